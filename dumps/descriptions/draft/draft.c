#include <ctype.h>

#include "dumps/descriptions/draft/parts.h"

void hs_draft_deinit(struct hs_draft *draft)
{
    hs_text_deinit(&draft->json);
    hs_text_deinit(&draft->summary);
    hs_text_deinit(&draft->doubts);
}

static void drafter_deinit(struct drafter *drafter)
{
    HS_EACH (kind, &drafter->kinds)
        draft_free_parts(&kind->parts);
    draft_free_parts(&drafter->header_parts);
    draft_free_parts(&drafter->roots);
    draft_free_shapes(drafter);
    hs_inventory_deinit(&drafter->inventory);
    hs_strings_deinit(&drafter->strings);
    free(drafter->layouts.items);
    free(drafter->tags.items);
    free(drafter->kinds.items);
    free(drafter->words.items);
    free(drafter->sites.items);
    free(drafter->spaces.items);
}

void draft_keep_error(struct drafter *drafter, struct hs_error *error)
{
    if (drafter->error)
        hs_error_ignore(error, "the first is reported");
    else
        drafter->error = error;
}

HS_PRINTF(2, 0)
static const char *keep_text(struct drafter *drafter, const char *format, va_list arguments)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    uint32_t number = 0;
    hs_text_vprintf(&text, format, arguments);
    draft_keep_error(drafter, hs_text_status(&text));
    draft_keep_error(drafter, hs_strings_intern(&drafter->strings, hs_text_slice(&text), &number));
    return drafter->error ? "" : drafter->strings.all.items[number];
}

const char *draft_text(struct drafter *drafter, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *text = keep_text(drafter, format, arguments);
    va_end(arguments);
    return text;
}

void draft_report(struct drafter *drafter, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    hs_text_printf(&drafter->out->summary, "%s\n", keep_text(drafter, format, arguments));
    va_end(arguments);
}

const char *draft_doubt(struct drafter *drafter, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *doubt = keep_text(drafter, format, arguments);
    va_end(arguments);
    if (!strstr(hs_text_string(&drafter->out->doubts), doubt))
        hs_text_printf(&drafter->out->doubts, "%s\n", doubt);
    return doubt;
}

/* How likely a function is to run one whole collection. */
static int rate_collector(const char *name)
{
    static const char usual[] = "collect collection gc fullgc garbage full major run do start";
    struct hs_label words = name_words(name), rest = name_without(name, usual);
    const char *last = strrchr(words.text, '_');
    if (!name_has(name, "collect gc fullgc") ||
        name_has(name, "should need maybe check init free new alloc step enable"))
        return 0;
    return 4 + 4 * name_has(name, "garbage full") + 2 * name_has(name, "collect") +
           6 * name_has(last ? last : name, usual) +
           (!*rest.text              ? 3
            : strchr(rest.text, '_') ? -3
                                     : 0);
}

static void find_collector(struct drafter *drafter)
{
    int best = 0;
    HS_EACH (function, &drafter->inventory.functions) {
        int rating = rate_collector(*function);
        if (rating > best) {
            best = rating;
            drafter->collector = *function;
        }
    }
    if (drafter->collector)
        draft_report(drafter, "collector: %s()", drafter->collector);
}

/* "vm", of build/libvm.so.1 */
static struct hs_label runtime_name(const char *path)
{
    struct hs_slice file = hs_slice_of(path + hs_folder_length(path));
    if (strstr(file.bytes, ".so"))
        hs_slice_take(&file, "lib");
    size_t length = 0;
    while (length < 32 && (isalnum((unsigned char)file.bytes[length]) ||
                           file.bytes[length] == '_' || file.bytes[length] == '-'))
        length++;
    return length ? hs_label("%.*s", (int)length, file.bytes) : hs_label("vm");
}

static struct hs_error *run_stages(struct drafter *drafter, const char *path)
{
    HS_TRY(hs_inventory_take(drafter->program, &drafter->inventory));
    if (!drafter->inventory.has_units)
        return hs_bad_input("%s has no debug information; build it with -g, or better -g3, and do "
                            "not strip it, or give its debug file with option 'symbols'",
                            path);
    draft_find_shapes(drafter);
    if (!draft_header(drafter) && !drafter->error)
        return hs_bad_input(
            "%s has no struct that looks like the header of an object: one with a tag, a mark or a "
            "link, that other structs start with or that holds a union. Check that the VM's own "
            "files were compiled with -g; if the VM is in a library, describe that. Otherwise "
            "write the description by hand, as own-runtimes.md tells",
            path);
    if (drafter->error)
        return NULL;
    draft_kinds(drafter);
    draft_values(drafter);
    draft_roots(drafter);
    draft_objects(drafter);
    draft_spaces(drafter);
    find_collector(drafter);
    draft_write(drafter, runtime_name(path).text);
    return NULL;
}

struct hs_error *hs_draft_program(struct hs_program *program, const char *path,
                                  struct hs_draft *out)
{
    struct drafter drafter = {.program = program, .out = out};
    draft_keep_error(&drafter, run_stages(&drafter, path));
    draft_keep_error(&drafter, hs_text_status(&out->json));
    draft_keep_error(&drafter, hs_text_status(&out->summary));
    draft_keep_error(&drafter, hs_text_status(&out->doubts));
    drafter_deinit(&drafter);
    return drafter.error;
}
