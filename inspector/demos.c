#include "inspector/demos.h"

#include "core/base/suggest.h"
#include "dumps/io/embed.h"

/* A file is named ORDER-NAME, and its first line is "# SUMMARY". */
extern const struct hs_embedded hs_demo_files[];

size_t demo_count(void)
{
    size_t count = 0;
    while (hs_demo_files[count].name)
        count++;
    return count;
}

static struct hs_slice line_after(const char *text, const char *start)
{
    const char *found = strstr(text, start);
    found = found ? found + strlen(start) : "";
    return (struct hs_slice){found, strcspn(found, "\n")};
}

struct demo demo_at(size_t index)
{
    const struct hs_embedded *file = &hs_demo_files[index];
    return (struct demo){file->name + strspn(file->name, "0123456789-"), file->text,
                         line_after(file->text, "# "), line_after(file->text, "\nruntime ")};
}

struct hs_error *demo_find(const char *name, struct demo *out)
{
    struct hs_suggestion suggestion = {.typed = hs_slice_of(name)};
    for (size_t i = 0; i < demo_count(); i++) {
        *out = demo_at(i);
        if (strcmp(out->name, name) == 0)
            return NULL;
        hs_suggest(&suggestion, out->name);
    }
    return hs_bad_input("there is no demo '%s'%s; `heapscope demo` lists them", name,
                        hs_suggestion_text(&suggestion).text);
}

struct hs_error *demo_open(const struct demo *demo, const struct hs_source *source,
                           struct hs_dump *out)
{
    HS_TRY(hs_script_insert(&out->machine.script, 0, hs_slice_of(demo->script), demo->name, 1));
    return hs_dump_open(out, source);
}
