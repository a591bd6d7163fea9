/* Evaluating what a description says of the whole process: its base, its heap and its roots. */
#include <ctype.h>
#include <fnmatch.h>

#include "core/runtimes/described/described.h"

enum { MOST_ROOTS = 1 << 24 };

/* Why an expression about the whole process failed, and what to try. */
static void explain(const struct described_scope *scope, struct hs_text *out)
{
    if (scope->failure == SCOPE_NO_SYMBOL)
        hs_text_printf(out, "there is no symbol '%.*s'; %s", HS_SLICE(scope->symbol),
                       scope->heap->symbols.addresses.count ? "check its name against `nm`"
                                                            : "give the executable with --symbols");
    else if (scope->failure == SCOPE_ZERO)
        hs_text_add(out, "its expression divides by zero");
    else
        hs_text_printf(out, "it reads " HS_ADDRESS ", which %s", scope->unread,
                       scope->failure == SCOPE_NOT_SAVED
                           ? "the dump did not save"
                           : "is not mapped; check the description against the program");
}

static struct hs_error *require(const struct described_scope *scope, const char *path)
{
    if (!scope->failure)
        return NULL;
    HS_AUTO_TEXT struct hs_text reason = {0};
    explain(scope, &reason);
    return hs_bad_input("%s's %s cannot be found: %s", scope->heap->runtime->name, path,
                        hs_text_string(&reason));
}

static struct hs_error *find_walks(struct hs_heap *heap)
{
    const struct described *description = described_of(heap);
    for (size_t i = 0; i < description->walk_count; i++) {
        struct described_scope scope = {heap};
        struct described_place place = {i,
                                        described_evaluate(&scope, &description->walks[i].first, 0),
                                        described_evaluate(&scope, &description->walks[i].end, 0)};
        HS_TRY(require(&scope, hs_label("$.heap[%zu]", i).text));
        HS_TRY(hs_list_add(&heap->state.lists[PLACES], &place, sizeof place));
    }
    return NULL;
}

static struct hs_error *record_at(struct described_scope *scope, uint64_t source, uint64_t number,
                                  hs_address address)
{
    const struct described_member *member = described_of(scope->heap)->roots[source].part.members;
    struct described_found_root root = {source, number, address,
                                        described_load(scope, address, (unsigned)member->size),
                                        described_evaluate(scope, &member->length, 0)};
    return scope->failure ? NULL
                          : hs_list_add(&scope->heap->state.lists[ROOTS], &root, sizeof root);
}

static struct hs_error *find_matching(struct described_scope *scope, uint64_t source,
                                      const char *pattern)
{
    struct hs_symbols *symbols = &scope->heap->symbols;
    bool any = false;
    for (size_t i = 0; i < symbols->addresses.count; i++) {
        if (fnmatch(pattern, symbols->names.all.items[i], 0) != 0)
            continue;
        any = true;
        HS_TRY(record_at(scope, source, HS_NONE, symbols->addresses.items[i]));
    }
    if (!any) {
        scope->failure = SCOPE_NO_SYMBOL;
        scope->symbol = hs_slice_of(pattern);
    }
    return NULL;
}

static struct hs_error *find_run(struct described_scope *scope, uint64_t source,
                                 const struct described_part *part)
{
    hs_address start = described_evaluate(scope, &part->at, 0);
    uint64_t count = described_evaluate(scope, &part->count, 1);
    if (!scope->failure && count > MOST_ROOTS)
        return hs_bad_input("the count of the root '%s' comes to %" PRId64 ", and at most %d are "
                            "read; check $.roots[%" PRIu64 "].count against the program",
                            part->members->name, (int64_t)count, MOST_ROOTS, source);
    for (uint64_t i = 0; i < count && !scope->failure; i++)
        HS_TRY(record_at(scope, source, part->count.count ? i : HS_NONE, start + i * part->stride));
    return NULL;
}

/* Clears `*complete` if it could not find them all. */
static struct hs_error *find_roots(struct hs_heap *heap, bool *complete)
{
    const struct described *description = described_of(heap);
    for (size_t i = 0; i < description->root_count; i++) {
        const struct described_root *root = &description->roots[i];
        struct described_scope scope = {heap};
        HS_TRY(root->symbols ? find_matching(&scope, i, root->symbols)
                             : find_run(&scope, i, &root->part));
        if (!scope.failure)
            continue;
        HS_AUTO_TEXT struct hs_text reason = {0};
        explain(&scope, &reason);
        hs_heap_warn(heap, "the root '%s' is left out: %s", root->part.members->name,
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

struct hs_error *described_discover(struct hs_heap *heap, struct hs_hints *hints, bool *found)
{
    const struct described *description = described_of(heap);
    heap->dialect = heap->runtime->dialects;
    struct described_scope scope = {heap};
    heap->state.registers[POINTER_BASE] = described_evaluate(&scope, &description->base, 0);
    HS_TRY(require(&scope, "$.base"));

    struct hs_error *error = find_walks(heap);
    if (error && error->code == HS_ERROR_INPUT && hints->may_be_loose) {
        hs_heap_warn(heap, "%s", error->message);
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
        HS_TRY(find_roots(heap, &complete));
    bool guesses =
        wants_roots && may_need_guesses(heap, hints) && (description->scans_threads || !complete);
    if (guesses)
        HS_TRY(described_scan_threads(heap, &hints->threads));
    heap->guesses_roots = guesses;

    if (guesses && !hints->may_be_loose && !description->walk_count &&
        !heap->state.lists[ROOTS].count)
        return hs_bad_input("no root was found: %s; give %s--root WORD, or --symbols and --root "
                            "SYMBOL",
                            hints->threads.count ? "no stack or register points at an object"
                                                 : "this dump has no threads to scan",
                            hints->placed ? "" : "--base ADDRESS and ");
    if (!hints->placed)
        hs_heap_warn(heap, "the image is taken to start at address 0; if it does not, give --base");
    heap->found_by = hs_label(description->walk_count ? "the walk that the description gives"
                                                      : "following the roots");
    *found = true;
    return NULL;
}
