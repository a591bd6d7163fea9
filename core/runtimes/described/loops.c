/* Repeating a search in each thread, and in each turn of a description's loops. */
#include "core/runtimes/described/discovery.h"

struct nest {
    struct described_search *search;
    const struct described_loops *loops;
    described_finder *find;
};

static struct hs_error *run_loop(const struct nest *nest, size_t depth);

static struct hs_error *take_turn(const struct nest *nest, size_t depth, uint64_t value)
{
    struct described_search *search = nest->search;
    struct hs_heap *heap = search->heap;
    if (search->turns++ == DESCRIBED_MOST_TURNS)
        return hs_bad_input("the loops have not ended after %d turns; check $.%s[%" PRIu64
                            "].each against the program",
                            DESCRIBED_MOST_TURNS, search->list, search->source);
    HS_TRY(hs_tick(search->task, "following the description's loops", search->turns, 0));
    heap->state.lists[VARIABLES].items[described_of(heap)->variable_count + depth] = value;
    return run_loop(nest, depth + 1);
}

/* A list that is a ring ends where it began. */
static struct hs_error *run_loop(const struct nest *nest, size_t depth)
{
    if (depth == nest->loops->count)
        return nest->find(nest->search);
    const struct described_loop *loop = &nest->loops->items[depth];
    struct hs_scope *scope = &nest->search->scope;
    uint64_t count = hs_evaluate(scope, &loop->count, 0);
    for (uint64_t i = 0; i < count && !scope->failure; i++)
        HS_TRY(take_turn(nest, depth, i));

    uint64_t first = hs_evaluate(scope, &loop->first, 0), end = hs_evaluate(scope, &loop->end, 0);
    for (uint64_t node = first; node && node != end && !scope->failure;) {
        HS_TRY(take_turn(nest, depth, node));
        node = hs_evaluate(scope, &loop->next, 0);
        node = node == first ? 0 : node;
    }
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
 * A thread that runs no VM holds a null pointer in place of one, and is passed over unless that is
 * so of them all.
 */
struct hs_error *described_repeat(struct described_search *search,
                                  const struct described_loops *loops, const hs_expression *place,
                                  described_finder *find)
{
    const struct hs_heap *heap = search->heap;
    const struct nest nest = {search, loops, find};
    if (loops->count)
        place = loops->items->count.count ? &loops->items->count : &loops->items->first;
    search->scope = described_scope_at(heap, 0);
    uint32_t first = next_thread(heap, place, 0);
    if (first == HS_NONE)
        return run_loop(&nest, 0);
    struct hs_scope idle = search->scope, failed = search->scope, *scope = &search->scope;
    bool any = false;
    for (uint32_t thread = first; thread != HS_NONE;
         thread = next_thread(heap, place, thread + 1)) {
        *scope = described_scope_at(heap, 0);
        scope->thread = thread;
        search->found = 0;
        HS_TRY(run_loop(&nest, 0));
        any |= !scope->failure;
        if (scope->failure)
            *(scope->failure == HS_SCOPE_UNMAPPED && scope->unread < HS_MIB(1) ? &idle : &failed) =
                *scope;
    }
    *scope = any || failed.failure ? failed : idle;
    return NULL;
}
