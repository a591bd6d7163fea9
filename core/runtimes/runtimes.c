#include "core/runtimes/runtimes.h"

#include "core/base/suggest.h"
#include "core/runtimes/described/helper.h"

extern const struct hs_runtime hs_newmars, hs_candy_v1, hs_candy_v2, hs_mellow, hs_btype;

const struct hs_built_in hs_runtimes[] = {
    {&hs_newmars, HS_BY_SEARCH},          {&hs_candy_v1, HS_BY_SEARCH},
    {&hs_candy_v2, HS_BY_THE_ONE_BEFORE}, {&hs_mellow, HS_BY_SEARCH},
    {&hs_btype, HS_BY_FIXED_RECORDS},     {0},
};

extern const struct described_helper hs_lua_helper, hs_ocaml_helper;

const struct described_helper *const described_helpers[] = {&hs_lua_helper, &hs_ocaml_helper, NULL};

static void list(struct hs_text *known, const char *name)
{
    hs_text_printf(known, "%s%s", known->length ? ", " : "", name);
}

static void offer(struct hs_suggestion *suggestion, struct hs_text *known, const char *name)
{
    hs_suggest(suggestion, name);
    list(known, name);
}

static struct hs_error *choose_dialect(struct hs_slice name, struct hs_choice *choice)
{
    HS_AUTO_TEXT struct hs_text known = {0};
    struct hs_suggestion suggestion = {.typed = name};
    for (choice->dialect = choice->runtime->dialects; choice->dialect->name; choice->dialect++) {
        if (hs_slice_is(name, choice->dialect->name))
            return NULL;
        offer(&suggestion, &known, choice->dialect->name);
    }
    return hs_bad_input("%s has no dialect '%.*s'%s; choose from %s", choice->runtime->name,
                        HS_SLICE(name), hs_suggestion_text(&suggestion).text,
                        hs_text_string(&known));
}

struct hs_error *hs_choose_runtime(struct hs_slice text, const char *const *others,
                                   struct hs_choice *out)
{
    const char *colon = memchr(text.bytes, ':', text.length);
    struct hs_slice name = {text.bytes, colon ? (size_t)(colon - text.bytes) : text.length};
    struct hs_slice dialect =
        colon ? (struct hs_slice){colon + 1, text.length - name.length - 1} : hs_slice_of("");
    HS_AUTO_TEXT struct hs_text known = {0};
    struct hs_suggestion suggestion = {.typed = name};
    HS_EACH_RUNTIME (built_in) {
        *out = (struct hs_choice){built_in->runtime, NULL};
        if (hs_slice_is(name, built_in->runtime->name))
            return colon ? choose_dialect(dialect, out) : NULL;
        offer(&suggestion, &known, built_in->runtime->name);
    }
    for (; others && *others; others++)
        offer(&suggestion, &known, *others);
    return hs_bad_input("there is no runtime '%.*s'%s; choose from %s", HS_SLICE(name),
                        hs_suggestion_text(&suggestion).text, hs_text_string(&known));
}
