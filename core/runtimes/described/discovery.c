#include "core/runtimes/described/discovery.h"

#include <ctype.h>

void described_explain(const struct hs_scope *scope, struct hs_text *out)
{
    if (scope->failure == HS_SCOPE_NO_SYMBOL) {
        hs_symbols_explain_missing(scope->symbols, scope->symbol, out);
    } else if (scope->failure == HS_SCOPE_ZERO) {
        hs_text_add(out, "its expression divides by zero");
    } else {
        hs_text_printf(out, "it reads " HS_ADDRESS ", which %s; ", scope->unread,
                       scope->failure == HS_SCOPE_NOT_SAVED ? "the dump did not save"
                                                            : "is not mapped");
        if (!hs_explain_absence(scope->context, scope->unread, out))
            hs_text_add(out, "check the description against the program");
    }
}

struct hs_error *described_require(const struct hs_scope *scope, const char *path)
{
    const struct hs_heap *heap = scope->context;
    if (!scope->failure)
        return NULL;
    HS_AUTO_TEXT struct hs_text reason = {0};
    described_explain(scope, &reason);
    return hs_bad_input("%s's %s cannot be found: %s", heap->runtime->name, path,
                        hs_text_string(&reason));
}

hs_words *described_notes(struct hs_heap *heap)
{
    return &heap->state.lists[NOTES];
}

const hs_words *described_read_notes(const struct hs_heap *heap)
{
    return &heap->state.lists[NOTES];
}

/* Gathers the symbols that the description names, from the user's settings and the libraries. */
static struct hs_error *want_symbols(struct hs_heap *heap, struct hs_task *task,
                                     struct hs_settings *settings)
{
    const struct described *description = described_of(heap);
    HS_EACH (name, &description->symbols) {
        HS_TRY(hs_settings_give_symbols(settings, *name, &heap->symbols));
        HS_TRY(hs_symbols_want(&heap->symbols, task, *name));
    }
    for (size_t i = 0; i < description->root_count; i++) {
        const char *pattern = description->roots[i].symbols;
        if (!pattern)
            continue;
        HS_TRY(hs_settings_give_symbols(settings, hs_slice_of(pattern), &heap->symbols));
        HS_TRY(hs_symbols_want_matching(&heap->symbols, pattern));
    }
    return NULL;
}

/* Fails unless the variables can be found and `detect` holds. */
static struct hs_error *match(struct hs_heap *heap, const struct hs_hints *hints,
                              struct hs_task *task)
{
    const struct described *description = described_of(heap);
    HS_TRY(described_find_variables(heap, hints, task));
    struct hs_scope scope = described_scope_at(heap, 0);
    bool holds = hs_evaluate(&scope, &description->detect, 1);
    HS_TRY(described_require(&scope, "$.detect"));
    return holds ? NULL
                 : hs_bad_input("%s's $.detect does not hold of this dump", heap->runtime->name);
}

/* A description with `detect` expects dumps of other things, and only says why if it was named. */
static struct hs_error *recognise(struct hs_heap *heap, const struct hs_hints *hints,
                                  struct hs_task *task, bool *is_found)
{
    const struct described *description = described_of(heap);
    HS_TRY(want_symbols(heap, task, hints->settings));
    while (heap->state.lists[VARIABLES].count < description->variable_count + DESCRIBED_MOST_LOOPS)
        HS_TRY(HS_PUSH(&heap->state.lists[VARIABLES], 0));
    *is_found = true;
    if (description->helper && description->helper->find)
        HS_TRY(description->helper->find(heap, hints, task, is_found));
    struct hs_error *error = *is_found ? match(heap, hints, task) : NULL;
    if (!error || error->code != HS_ERROR_INPUT ||
        !(description->detect.count || hints->may_be_partial))
        return error;
    if (hints->named)
        hs_advise(task, "%s", error->message);
    hs_error_destroy(error);
    *is_found = false;
    return NULL;
}

/* Guessing walks the whole heap, which is a waste where one root is wanted and it is no guess. */
static bool may_need_guesses(const struct hs_heap *heap, const struct hs_hints *hints)
{
    return !hints->only_root ||
           (*hints->only_root == *heap->runtime->group_name && strchr(hints->only_root, '.'));
}

static struct hs_error *find_any_roots(struct hs_heap *heap, const struct hs_hints *hints,
                                       struct hs_task *task)
{
    const struct described *description = described_of(heap);
    /* Where every object is listed, to leave these roots out would turn live ones into garbage. */
    bool complete = true;
    bool wants_roots =
        !hints->has_roots && !(hints->only_root && isdigit((uint8_t)*hints->only_root));
    if (wants_roots || description->walk_count)
        HS_TRY(described_find_roots(heap, task, &complete));
    bool guesses =
        wants_roots && may_need_guesses(heap, hints) && (description->scans_threads || !complete);
    if (guesses)
        HS_TRY(described_scan_threads(heap, task, &hints->threads));
    heap->guesses_roots = guesses;

    if (guesses && !hints->may_be_partial && !description->walk_count &&
        !heap->state.lists[ROOTS].count)
        return hs_bad_input("no root was found: %s; give %soption 'root' WORD, or option 'symbols' "
                            "and option 'root' "
                            "SYMBOL",
                            hints->threads.count ? "no stack or register points at an object"
                                                 : "this dump has no threads to scan",
                            hints->placed ? "" : "option 'base' ADDRESS and ");
    return NULL;
}

struct hs_error *described_discover(const struct hs_hints *hints, struct hs_task *task,
                                    struct hs_candidate *out)
{
    struct hs_heap *heap = &out->heap;
    const struct described *description = described_of(heap);
    bool is_recognised = false;
    heap->dialect = heap->runtime->dialects;
    if (!hints->named &&
        (!description->detect.count || hints->is_32_bit != (heap->runtime->word_size == 4)))
        return NULL;
    if (hints->is_32_bit && !description->states_word_size)
        hs_warn(task,
                "this is a 32-bit program, but %s's words are taken to have 8 bytes; "
                "give the description a \"word_size\"",
                heap->runtime->name);
    HS_TRY(recognise(heap, hints, task, &is_recognised));
    if (!is_recognised)
        return NULL;
    struct hs_scope scope = described_scope_at(heap, 0);
    heap->state.registers[POINTER_BASE] = hs_evaluate(&scope, &description->base, 0);
    HS_TRY(described_require(&scope, "$.base"));

    struct hs_error *error = described_find_walks(heap, task);
    if (error && error->code == HS_ERROR_INPUT && hints->may_be_partial) {
        hs_warn(task, "%s", error->message);
        hs_error_destroy(error);
        heap->state.lists[PLACES].count = 0;
        return NULL;
    }
    HS_TRY(error);
    HS_TRY(find_any_roots(heap, hints, task));
    HS_TRY(hints->only_root || (hints->earlier && !description->marking_done.count)
               ? NULL
               : described_find_mark_stage(heap));
    heap->state.lists[VARIABLES].count = description->variable_count;
    if (!hints->placed)
        hs_warn(task,
                "the image is taken to start at address 0; if it does not, give option 'base'");
    heap->found_by = hs_label(description->walk_count ? "the walk that the description gives"
                                                      : "following the roots");
    out->is_found = true;
    return NULL;
}
