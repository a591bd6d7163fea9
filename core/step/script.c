#include "core/step/script.h"

#include "core/base/number.h"
#include "core/layout/types.h"

void hs_script_deinit(struct hs_script *script)
{
    free(script->lines.items);
    hs_strings_deinit(&script->storage);
    *script = (struct hs_script){0};
}

static struct hs_error *store(struct hs_script *script, struct hs_slice text, const char **out)
{
    uint32_t number = 0;
    HS_TRY(hs_strings_intern(&script->storage, text, &number));
    *out = script->storage.all.items[number];
    return NULL;
}

struct hs_error *hs_script_insert(struct hs_script *script, size_t position, struct hs_slice text,
                                  const char *file, size_t first_line)
{
    if (memchr(text.bytes, 0, text.length))
        return hs_bad_input("%s holds a NUL byte, so it is not a script; a dump is opened, not run",
                            file);
    struct hs_line line = {.number = first_line};
    HS_TRY(store(script, hs_slice_of(file), &line.file));
    HS_TRY(store(script, text, &text.bytes));
    for (; hs_slice_next_line(&text, &line.text); line.number++) {
        struct hs_slice content = hs_slice_trim(line.text);
        if (line.text.length > HS_LONGEST_LINE)
            return hs_line_locate(&line,
                                  hs_bad_input("the line is longer than %s; build the value over "
                                               "several lines",
                                               hs_bytes(HS_LONGEST_LINE).text));
        if (content.length && *content.bytes == '#') {
            const char *start = line.note.length ? line.note.bytes : content.bytes;
            line.note = (struct hs_slice){start, (size_t)(content.bytes + content.length - start)};
            continue;
        }
        if (content.length) {
            HS_TRY(HS_PUSH(&script->lines, line));
            struct hs_line *place = &script->lines.items[position++];
            memmove(place + 1, place, (script->lines.count - position) * sizeof *place);
            *place = line;
        }
        line.note.length = 0;
    }
    return NULL;
}

struct hs_scanner hs_line_scanner(const struct hs_line *line)
{
    return hs_scanner_of(line->text, line->file, line->number);
}

struct hs_error *hs_line_locate(const struct hs_line *line, struct hs_error *error)
{
    if (!line->file)
        return error;
    struct hs_scanner scanner = hs_line_scanner(line);
    hs_scan_peek(&scanner);
    return hs_scan_locate(&scanner, scanner.at, error);
}

/* `runtime = 1` binds a name; it is not the `runtime` statement. */
static bool scan_keyword(struct hs_scanner *scanner, const char *keyword)
{
    struct hs_scanner ahead = *scanner;
    if (!hs_scan(&ahead, keyword) || hs_scan_peek(&ahead) == '=')
        return false;
    *scanner = ahead;
    return true;
}

static struct hs_error *scan_token(struct hs_scanner *scanner, const char *what,
                                   struct hs_slice *out)
{
    if (hs_scan_is_done(scanner))
        return hs_scan_expected(scanner, what);
    struct hs_slice rest = {scanner->at, (size_t)(scanner->end - scanner->at)};
    hs_slice_next_word(&rest, out);
    scanner->at = rest.bytes;
    return NULL;
}

static struct hs_error *scan_arena(struct hs_scanner *scanner, struct hs_setup *setup)
{
    struct hs_slice key, value;
    if (hs_scan_number(scanner, &value)) {
        HS_TRY(hs_scan_locate(scanner, value.bytes, hs_parse_size(value, &setup->size)));
        if (!setup->size)
            return hs_scan_error(scanner, value.bytes, "expected a size above 0");
    }
    while (!hs_scan_is_done(scanner)) {
        if (!hs_scan_name(scanner, "", &key))
            return hs_scan_expected(scanner, "a size, or a setting such as 'base'");
        HS_TRY(scan_token(scanner, "the setting's value", &value));
        HS_TRY(hs_scan_locate(scanner, key.bytes, hs_settings_add(&setup->settings, key, value)));
    }
    return NULL;
}

struct hs_error *hs_script_take_setup(struct hs_script *script, struct hs_setup *out)
{
    size_t taken = 0;
    for (; taken < script->lines.count; taken++) {
        const struct hs_line *line = &script->lines.items[taken];
        struct hs_scanner scanner = hs_line_scanner(line);
        if (!out->runtime_line.file && scan_keyword(&scanner, "runtime")) {
            out->runtime_line = *line;
            HS_TRY(scan_token(&scanner, "a runtime, such as newmars", &out->runtime));
        } else if (!out->arena_line.file && scan_keyword(&scanner, "arena")) {
            out->arena_line = *line;
            HS_TRY(scan_arena(&scanner, out));
        } else {
            break;
        }
        HS_TRY(hs_scan_end(&scanner));
    }
    script->lines.count -= taken;
    if (taken)
        memmove(script->lines.items, script->lines.items + taken,
                script->lines.count * sizeof *script->lines.items);
    return NULL;
}

/* Where the braces that open on this line close, or else the end of the line. */
static const char *end_of_declaration(const struct hs_line *line)
{
    const char *end = line->text.bytes + line->text.length;
    size_t depth = 0;
    /* A line lies within its file's whole text, which ends in a NUL. */
    for (const char *at = line->text.bytes; *at && (at < end || depth); at++) {
        depth += *at == '{';
        if (*at == '}' && depth && !--depth && at >= end)
            return at + strcspn(at, "\n");
    }
    return end;
}

struct hs_error *hs_script_take_declarations(struct hs_script *script, struct hs_heap *heap)
{
    struct hs_error *error = NULL;
    size_t kept = 0;
    struct hs_range taken = {0};
    HS_EACH (line, &script->lines) {
        struct hs_scanner scanner = hs_line_scanner(line);
        if (hs_range_has(taken, (uintptr_t)line->text.bytes))
            continue;
        if (!heap->types || !hs_types_at_declaration(heap->types, scanner)) {
            script->lines.items[kept++] = *line;
        } else if (!error) {
            scanner.end = end_of_declaration(line);
            taken = (struct hs_range){(uintptr_t)line->text.bytes + 1, (uintptr_t)scanner.end};
            error = hs_types_declare(heap->types, &scanner);
            hs_heap_changed(heap);
        }
    }
    script->lines.count = kept;
    return error;
}
