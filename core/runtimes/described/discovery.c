/* Evaluating what a description says of the whole process: its base, its heap and its roots. */
#include <ctype.h>
#include <fnmatch.h>

#include "core/runtimes/described/described.h"

enum { MOST_ROOTS = 1 << 24 };

/* Why an expression about the whole process failed, and what to try. */
static void explain(const struct hs_heap *heap, const struct hs_scope *scope, struct hs_text *out)
{
    if (scope->failure == HS_SCOPE_NO_SYMBOL) {
        hs_symbols_explain_missing(scope->symbols, scope->symbol, out);
    } else if (scope->failure == HS_SCOPE_ZERO) {
        hs_text_add(out, "its expression divides by zero");
    } else {
        hs_text_printf(out, "it reads " HS_ADDRESS ", which %s; ", scope->unread,
                       scope->failure == HS_SCOPE_NOT_SAVED ? "the dump did not save"
                                                            : "is not mapped");
        if (!hs_explain_absence(heap, scope->unread, out))
            hs_text_add(out, "check the description against the program");
    }
}

static struct hs_error *require(const struct hs_heap *heap, const struct hs_scope *scope,
                                const char *path)
{
    if (!scope->failure)
        return NULL;
    HS_AUTO_TEXT struct hs_text reason = {0};
    explain(heap, scope, &reason);
    return hs_bad_input("%s's %s cannot be found: %s", heap->runtime->name, path,
                        hs_text_string(&reason));
}

static struct hs_error *find_walk(struct hs_heap *heap, struct hs_scope *scope, uint64_t source)
{
    const struct described_walk *walk = &described_of(heap)->walks[source];
    struct described_place place = {source,
                                    hs_untagged(&heap->memory, hs_evaluate(scope, &walk->first, 0)),
                                    hs_untagged(&heap->memory, hs_evaluate(scope, &walk->end, 0))};
    return scope->failure ? NULL : hs_list_add(&heap->state.lists[PLACES], &place, sizeof place);
}

/* Most threads never use their copy of a thread-local root, so an empty one counts only once. */
static struct hs_error *record_at(struct hs_heap *heap, struct hs_scope *scope, uint64_t source,
                                  uint32_t number, hs_address address)
{
    const struct described_member *member = described_of(heap)->roots[source].part.members;
    address = hs_untagged(&heap->memory, address);
    struct described_found_root root = {source, (uint64_t)scope->thread << 32 | number, address,
                                        hs_scope_load(scope, address, (unsigned)member->size),
                                        hs_evaluate(scope, &member->length, 0)};
    if (scope->failure || (scope->thread && !root.word))
        return NULL;
    return hs_list_add(&heap->state.lists[ROOTS], &root, sizeof root);
}

static struct hs_error *find_matching(struct hs_heap *heap, struct hs_scope *scope, uint64_t source,
                                      const char *pattern)
{
    struct hs_symbols *symbols = &heap->symbols;
    bool any = false;
    HS_EACH (symbol, &symbols->all) {
        if (!hs_symbol_has_address(symbol) || fnmatch(pattern, symbol->name, 0) != 0)
            continue;
        any = true;
        scope->thread = symbol->thread;
        HS_TRY(hs_symbols_prefer(symbols, symbol));
        HS_TRY(record_at(heap, scope, source, HS_NONE, symbol->address));
    }
    if (!any) {
        scope->failure = HS_SCOPE_NO_SYMBOL;
        scope->symbol = hs_slice_of(pattern);
    }
    return NULL;
}

static struct hs_error *find_run(struct hs_heap *heap, struct hs_scope *scope, uint64_t source)
{
    const struct described_part *part = &described_of(heap)->roots[source].part;
    hs_address start = hs_evaluate(scope, &part->at, 0);
    uint64_t count = hs_evaluate(scope, &part->count, 1);
    if (!scope->failure && count > MOST_ROOTS)
        return hs_bad_input("the count of the root '%s' comes to %" PRId64 ", and at most %d are "
                            "read; check $.roots[%" PRIu64 "].count against the program",
                            part->members->name, (int64_t)count, MOST_ROOTS, source);
    for (uint32_t i = 0; i < count && !scope->failure; i++)
        HS_TRY(record_at(heap, scope, source, part->count.count ? i : HS_NONE,
                         start + i * part->stride));
    return NULL;
}

/* The first thread from `thread` on that has a copy of a thread-local variable in `place`. */
static uint32_t next_thread(const struct hs_heap *heap, const hs_expression *place, uint32_t thread)
{
    HS_EACH (operation, place) {
        const struct hs_symbol *symbol =
            operation->code == HS_OP_SYMBOL
                ? hs_symbol_named(&heap->symbols, operation->symbol, thread)
                : NULL;
        if (symbol && symbol->is_thread_local)
            return symbol->thread;
    }
    return HS_NONE;
}

/*
 * Finds a root or a walk, once for each thread if its `place` is thread-local. A thread that runs
 * no VM holds a null pointer in place of one, and is passed over unless that is so of them all.
 */
static struct hs_error *
find_in_threads(struct hs_heap *heap, const hs_expression *place, uint64_t source,
                struct hs_error *(*find)(struct hs_heap *, struct hs_scope *, uint64_t),
                struct hs_scope *out)
{
    uint32_t first = next_thread(heap, place, 0);
    if (first == HS_NONE)
        return find(heap, out, source);
    struct hs_scope idle = *out;
    bool any = false;
    for (uint32_t thread = first; thread != HS_NONE;
         thread = next_thread(heap, place, thread + 1)) {
        struct hs_scope scope = described_scope_at(heap, 0);
        scope.thread = thread;
        HS_TRY(find(heap, &scope, source));
        any |= !scope.failure;
        if (scope.failure)
            *(scope.failure == HS_SCOPE_UNMAPPED && scope.unread < HS_MIB(1) ? &idle : out) = scope;
    }
    if (!any && !out->failure)
        *out = idle;
    return NULL;
}

static struct hs_error *find_walks(struct hs_heap *heap)
{
    const struct described *description = described_of(heap);
    for (size_t i = 0; i < description->walk_count; i++) {
        struct hs_scope scope = described_scope_at(heap, 0);
        HS_TRY(find_in_threads(heap, &description->walks[i].first, i, find_walk, &scope));
        HS_TRY(require(heap, &scope, hs_label("$.heap[%zu]", i).text));
    }
    return NULL;
}

/* The whole reason may name files, which a snapshot must not. */
static void warn_of_root(const struct hs_heap *heap, struct hs_task *task,
                         const struct hs_scope *scope, const char *name)
{
    HS_AUTO_TEXT struct hs_text shown = {0}, kept = {0};
    hs_text_printf(&shown, "the root '%s' is left out: ", name);
    hs_text_add(&kept, hs_text_string(&shown));
    explain(heap, scope, &shown);
    if (scope->failure == HS_SCOPE_NO_SYMBOL)
        hs_text_printf(&kept, "there is no symbol '%.*s'", HS_SLICE(scope->symbol));
    else if (scope->failure == HS_SCOPE_ZERO)
        explain(heap, scope, &kept);
    else
        hs_text_printf(&kept, "it reads " HS_ADDRESS ", which is not in the dump", scope->unread);
    hs_warn_about(task, hs_text_string(&shown), hs_text_string(&kept), "%s", "");
}

/* Clears `*complete` if it could not find them all. */
static struct hs_error *find_roots(struct hs_heap *heap, struct hs_task *task, bool *complete)
{
    const struct described *description = described_of(heap);
    for (size_t i = 0; i < description->root_count; i++) {
        const struct described_root *root = &description->roots[i];
        struct hs_scope scope = described_scope_at(heap, 0);
        HS_TRY(root->symbols ? find_matching(heap, &scope, i, root->symbols)
                             : find_in_threads(heap, &root->part.at, i, find_run, &scope));
        if (!scope.failure)
            continue;
        warn_of_root(heap, task, &scope, root->part.members->name);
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
    if (hints->is_32_bit && !description->states_word_size)
        hs_warn(task,
                "this is a 32-bit program, but %s's words are taken to have 8 bytes; "
                "give the description a \"word_size\"",
                heap->runtime->name);
    HS_TRY(described_want_symbols(heap, task, hints->settings));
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
