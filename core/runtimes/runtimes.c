#include "core/runtimes/runtimes.h"

#include "core/base/suggest.h"

extern const struct hs_runtime hs_newmars, hs_candy_v1, hs_candy_v2, hs_mellow, hs_btype;

const struct hs_runtime *const hs_runtimes[] = {&hs_newmars, &hs_candy_v1, &hs_candy_v2,
                                                &hs_mellow,  &hs_btype,    NULL};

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
    for (const struct hs_runtime *const *runtime = hs_runtimes; *runtime; runtime++) {
        *out = (struct hs_choice){*runtime, NULL};
        if (hs_slice_is(name, (*runtime)->name))
            return colon ? choose_dialect(dialect, out) : NULL;
        offer(&suggestion, &known, (*runtime)->name);
    }
    for (; others && *others; others++)
        offer(&suggestion, &known, *others);
    return hs_bad_input("there is no runtime '%.*s'%s; choose from %s", HS_SLICE(name),
                        hs_suggestion_text(&suggestion).text, hs_text_string(&known));
}

static struct hs_error *try_those(struct hs_heap *heap, bool with_fixed_records,
                                  struct hs_hints *hints, bool *found)
{
    for (const struct hs_runtime *const *runtime = hs_runtimes; *runtime && !*found; runtime++) {
        bool was_asked = runtime > hs_runtimes && runtime[-1]->discovery == (*runtime)->discovery;
        if (was_asked || (*runtime)->discovery->has_fixed_records != with_fixed_records)
            continue;
        HS_TRY(hs_heap_set_runtime(heap, *runtime, NULL));
        HS_TRY((*runtime)->discovery->discover(heap, hints, found));
    }
    return NULL;
}

static struct hs_error *try_each(struct hs_heap *heap, struct hs_hints *hints, bool *found)
{
    HS_TRY(try_those(heap, true, hints, found));
    return try_those(heap, false, hints, found);
}

static struct hs_error *refuse_left_out(const struct hs_hints *hints)
{
    return hs_bad_input("the runtime's records tell of a heap of %s at " HS_ADDRESS
                        ", which the dump does not hold in full; " HS_WHY_NOT_SAVED
                        ". Take the core again with that memory, or use --pid",
                        hs_bytes(hs_range_size(hints->left_out)).text, hints->left_out.start);
}

/* gdb leaves no trace of a mapping that it left out, so that can only be suspected. */
static const char *suspicion(const struct hs_heap *heap, const struct hs_hints *hints)
{
    return heap->memory.is_cut ? ". The core is incomplete, and may have lost the runtime's records"
           : hints->whole_process ? ". A heap marked with MADV_DONTDUMP is not in a core"
                                  : "";
}

static struct hs_error *detect_any(struct hs_heap *heap, struct hs_hints *hints)
{
    bool found = false;
    HS_TRY(try_each(heap, hints, &found));
    if (found)
        return NULL;
    if (hints->left_out.end)
        return refuse_left_out(hints);
    HS_AUTO_TEXT struct hs_text known = {0};
    for (const struct hs_runtime *const *runtime = hs_runtimes; *runtime; runtime++)
        list(&known, (*runtime)->name);
    return hs_bad_input(
        "%s none of the runtimes that can be detected (%s); name one with -r and give --root, "
        "or describe yours with -r FILE.json%s",
        hints->whole_process ? "this process has"
                             : "this is no ELF core, snapshot or script, and as a raw image it has",
        hs_text_string(&known), suspicion(heap, hints));
}

static struct hs_error *explain_absence(struct hs_heap *heap, struct hs_hints *hints)
{
    struct hs_label wanted = hs_label("%s", heap->runtime->name);
    bool found = false;
    hints->named = false;
    hs_error_destroy(try_each(heap, hints, &found));
    if (found)
        return hs_bad_input(
            "this holds no %s heap, but it has one of %s; give -r %s, or leave -r out", wanted.text,
            heap->runtime->name, heap->runtime->name);
    return hs_bad_input(
        "no %s heap was found in it; to decode single values all the same, give %s--root WORD%s",
        wanted.text, hints->placed ? "" : "--base ADDRESS and ", suspicion(heap, hints));
}

struct hs_error *hs_detect(struct hs_heap *heap, struct hs_choice choice, struct hs_hints *hints)
{
    hints->named = choice.runtime != NULL;
    if (!choice.runtime)
        return detect_any(heap, hints);

    bool found = false;
    HS_TRY(hs_heap_set_runtime(heap, choice.runtime, choice.dialect));
    HS_TRY(choice.runtime->discovery->discover(heap, hints, &found));
    if (found)
        return NULL;
    if (!hints->may_be_partial)
        return hints->left_out.end ? refuse_left_out(hints) : explain_absence(heap, hints);
    heap->is_partial = true;
    heap->dialect = choice.dialect ? choice.dialect : choice.runtime->dialects;
    heap->found_by = hs_label("following the given roots");
    hs_heap_warn(heap,
                 "the runtime's own records were not found, so only what the roots lead to is "
                 "shown, read as %s",
                 hs_heap_title(heap).text);
    return NULL;
}
