/* Evaluating what a description says of the whole process: its base, its heap and its roots. */
#include <ctype.h>
#include <fnmatch.h>

#include "core/runtimes/described/described.h"

enum { MOST_ROOTS = 1 << 24 };

/* Why an expression about the whole process failed, and what to try. */
static void explain(const struct hs_scope *scope, struct hs_text *out)
{
    if (scope->failure == HS_SCOPE_NO_SYMBOL)
        hs_text_printf(out, "there is no symbol '%.*s'; %s", HS_SLICE(scope->symbol),
                       scope->symbols->addresses.count
                           ? "check its name against `nm`"
                           : "give the executable with option 'symbols'");
    else if (scope->failure == HS_SCOPE_ZERO)
        hs_text_add(out, "its expression divides by zero");
    else
        hs_text_printf(out, "it reads " HS_ADDRESS ", which %s", scope->unread,
                       scope->failure == HS_SCOPE_NOT_SAVED
                           ? "the dump did not save"
                           : "is not mapped; check the description against the program");
}

static struct hs_error *require(const struct hs_heap *heap, const struct hs_scope *scope,
                                const char *path)
{
    if (!scope->failure)
        return NULL;
    HS_AUTO_TEXT struct hs_text reason = {0};
    explain(scope, &reason);
    return hs_bad_input("%s's %s cannot be found: %s", heap->runtime->name, path,
                        hs_text_string(&reason));
}

static struct hs_error *find_walks(struct hs_heap *heap)
{
    const struct described *description = described_of(heap);
    for (size_t i = 0; i < description->walk_count; i++) {
        struct hs_scope scope = described_scope_at(heap, 0);
        struct described_place place = {i, hs_evaluate(&scope, &description->walks[i].first, 0),
                                        hs_evaluate(&scope, &description->walks[i].end, 0)};
        HS_TRY(require(heap, &scope, hs_label("$.heap[%zu]", i).text));
        HS_TRY(hs_list_add(&heap->state.lists[PLACES], &place, sizeof place));
    }
    return NULL;
}

static struct hs_error *record_at(struct hs_heap *heap, struct hs_scope *scope, uint64_t source,
                                  uint64_t number, hs_address address)
{
    const struct described_member *member = described_of(heap)->roots[source].part.members;
    struct described_found_root root = {source, number, address,
                                        hs_scope_load(scope, address, (unsigned)member->size),
                                        hs_evaluate(scope, &member->length, 0)};
    return scope->failure ? NULL : hs_list_add(&heap->state.lists[ROOTS], &root, sizeof root);
}

static struct hs_error *find_matching(struct hs_heap *heap, struct hs_scope *scope, uint64_t source,
                                      const char *pattern)
{
    struct hs_symbols *symbols = &heap->symbols;
    bool any = false;
    for (size_t i = 0; i < symbols->addresses.count; i++) {
        if (fnmatch(pattern, symbols->names.all.items[i], 0) != 0)
            continue;
        any = true;
        HS_TRY(record_at(heap, scope, source, HS_NONE, symbols->addresses.items[i]));
    }
    if (!any) {
        scope->failure = HS_SCOPE_NO_SYMBOL;
        scope->symbol = hs_slice_of(pattern);
    }
    return NULL;
}

static struct hs_error *find_run(struct hs_heap *heap, struct hs_scope *scope, uint64_t source,
                                 const struct described_part *part)
{
    hs_address start = hs_evaluate(scope, &part->at, 0);
    uint64_t count = hs_evaluate(scope, &part->count, 1);
    if (!scope->failure && count > MOST_ROOTS)
        return hs_bad_input("the count of the root '%s' comes to %" PRId64 ", and at most %d are "
                            "read; check $.roots[%" PRIu64 "].count against the program",
                            part->members->name, (int64_t)count, MOST_ROOTS, source);
    for (uint64_t i = 0; i < count && !scope->failure; i++)
        HS_TRY(record_at(heap, scope, source, part->count.count ? i : HS_NONE,
                         start + i * part->stride));
    return NULL;
}

/* Clears `*complete` if it could not find them all. */
static struct hs_error *find_roots(struct hs_heap *heap, struct hs_task *task, bool *complete)
{
    const struct described *description = described_of(heap);
    for (size_t i = 0; i < description->root_count; i++) {
        const struct described_root *root = &description->roots[i];
        struct hs_scope scope = described_scope_at(heap, 0);
        HS_TRY(root->symbols ? find_matching(heap, &scope, i, root->symbols)
                             : find_run(heap, &scope, i, &root->part));
        if (!scope.failure)
            continue;
        HS_AUTO_TEXT struct hs_text reason = {0};
        explain(&scope, &reason);
        hs_warn(task, "the root '%s' is left out: %s", root->part.members->name,
                hs_text_string(&reason));
        *complete = false;
    }
    return NULL;
}

/* Guessing walks the whole heap, which is a waste where one root is wanted and it is no guess. */
static bool may_need_guesses(const struct hs_heap *heap, const struct hs_hints *hints)
{
    return !hints->only_root ||
           (*hints->only_root == *heap->runtime->group_name && strchr(hints->only_root, '.'));
}

struct hs_error *described_discover(const struct hs_hints *hints, struct hs_task *task,
                                    struct hs_candidate *out)
{
    struct hs_heap *heap = &out->heap;
    const struct described *description = described_of(heap);
    heap->dialect = heap->runtime->dialects;
    struct hs_scope scope = described_scope_at(heap, 0);
    heap->state.registers[POINTER_BASE] = hs_evaluate(&scope, &description->base, 0);
    HS_TRY(require(heap, &scope, "$.base"));

    struct hs_error *error = find_walks(heap);
    if (error && error->code == HS_ERROR_INPUT && hints->may_be_partial) {
        hs_warn(task, "%s", error->message);
        hs_error_destroy(error);
        heap->state.lists[PLACES].count = 0;
        return NULL;
    }
    HS_TRY(error);

    /* Where every object is listed, to leave these roots out would turn live ones into garbage. */
    bool complete = true;
    bool wants_roots =
        !hints->has_roots && !(hints->only_root && isdigit((uint8_t)*hints->only_root));
    if (wants_roots || description->walk_count)
        HS_TRY(find_roots(heap, task, &complete));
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
    if (!hints->placed)
        hs_warn(task,
                "the image is taken to start at address 0; if it does not, give option 'base'");
    heap->found_by = hs_label(description->walk_count ? "the walk that the description gives"
                                                      : "following the roots");
    out->is_found = true;
    return NULL;
}
