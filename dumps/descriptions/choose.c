#include "dumps/descriptions/choose.h"

#include "dumps/descriptions/description.h"
#include "dumps/io/embed.h"
#include "dumps/io/text.h"

extern const struct hs_embedded hs_description_files[];

static struct hs_error *load_file(struct hs_slice name, struct hs_inputs *inputs,
                                  const struct hs_runtime **out)
{
    HS_AUTO char *path = strndup(name.bytes, name.length);
    HS_AUTO_FILE struct hs_file file = {inputs};
    struct hs_slice text = {0};
    HS_TRY(path ? hs_file_open_text(&file, path, "a runtime's description in JSON", &text)
                : hs_no_memory());
    return hs_description_load(text, file.name, out);
}

struct hs_error *hs_choose(struct hs_slice text, struct hs_inputs *inputs, struct hs_choice *out)
{
    HS_AUTO HS_VEC(const char *) others = {0};
    *out = (struct hs_choice){0};
    if (memchr(text.bytes, '/', text.length) || memmem(text.bytes, text.length, ".json", 5))
        return load_file(text, inputs, &out->runtime);
    for (const struct hs_embedded *each = hs_description_files; each->name; each++) {
        if (hs_slice_is(text, each->name) ||
            hs_slice_is(text, hs_label("%s:spec", each->name).text))
            return hs_description_load(hs_slice_of(each->text), each->name, &out->runtime);
        HS_TRY(HS_PUSH(&others, each->name));
    }
    HS_TRY(HS_PUSH(&others, NULL));
    return hs_choose_runtime(text, others.items, out);
}

void hs_list_runtimes(struct hs_text *out)
{
    HS_EACH_RUNTIME (built_in)
        hs_text_printf(out, "%s%s", built_in == hs_runtimes ? "" : ", ", built_in->runtime->name);
    for (const struct hs_embedded *each = hs_description_files; each->name; each++)
        hs_text_printf(out, ", %s", each->name);
}
