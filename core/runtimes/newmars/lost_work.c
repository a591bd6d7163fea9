/*
 * From 2025-11 the copier's work list is a vector outside the arena, so a dump that stopped in a
 * copy has copies with unwritten words, and they hold any old thing. The list can be rebuilt.
 *
 * The copier goes depth first. It copies a cell, overwrites the original's head with the forwarding
 * pointer, and lists the tail and then the head. So each original still has its tail, and a copy's
 * tail is unwritten if it is not what that has become. A head is dealt with at once, so only the
 * newest cell's can be unwritten. That noun is now only in the vector, where it is found by the
 * words beside it:
 *
 *     | the tail | the address of the copy's tail | the head | the address of the copy's head |
 */
#include "core/memory/search.h"
#include "core/runtimes/newmars/collector.h"
#include "core/runtimes/newmars/reach.h"

static bool are_neighbours(const struct newmars_move *a, const struct newmars_move *b)
{
    return a->copy + newmars_move_size(a) == b->copy || b->copy + newmars_move_size(b) == a->copy;
}

/* Pointers into the persistent arena have two forms. */
static bool is_same_noun(const struct hs_heap *heap, uint64_t a, uint64_t b)
{
    return a == b ||
           (noun_is_pointer(a) && noun_is_pointer(b) && noun_is_cell(a) == noun_is_cell(b) &&
            noun_target(heap, a) == noun_target(heap, b));
}

/* Lists the entry unless it has been carried out. */
static struct hs_error *add_if_open(struct hs_heap *heap, struct hs_range dying,
                                    struct newmars_work work)
{
    uint64_t settled = hs_settle(heap, noun_value(work.noun)).word, written;
    if (!hs_read_word(&heap->memory, work.destination, &written) ||
        (is_same_noun(heap, written, settled) && !noun_points_into(settled, dying)))
        return NULL;
    return push_work(heap, copy_geometry_of(heap), work);
}

/* Adds each different head that some vector has for this copy. */
static struct hs_error *find_heads(const struct hs_heap *heap, struct hs_task *task,
                                   const struct newmars_move *move, hs_words *out)
{
    const struct hs_memory *memory = &heap->memory;
    HS_AUTO hs_ranges all = {0}, arenas = {0}, ranges = {0};
    HS_TRY(hs_search_ranges(memory, &all));
    HS_TRY(HS_PUSH(&arenas, newmars_stack(heap).arena));
    HS_TRY(HS_PUSH(&arenas, newmars_pma(heap)));
    hs_ranges_merge(&arenas);
    HS_EACH (range, &all)
        HS_TRY(hs_ranges_add_outside(&ranges, *range, &arenas));
    struct hs_sweep sweep = {.memory = memory, .ranges = &ranges};
    uint64_t tail = hs_read_word_or(memory, move->original + TAIL, 0), entries[4];
    hs_address at;
    for (uint64_t word, turn = 0; hs_sweep_next(&sweep, &at, &word); turn++) {
        HS_TRY(hs_tick(task, "looking for the copier's work", turn, 0));
        if (word == move->copy + TAIL && hs_read(memory, at - 8, sizeof entries, entries) &&
            entries[0] == tail && entries[3] == move->copy + HEAD &&
            (!out->count || HS_LAST(out) != entries[2]))
            HS_TRY(HS_PUSH(out, entries[2]));
    }
    return NULL;
}

/* A vector that has been freed may be from an earlier copy, so a finished one is left alone. */
static struct hs_error *recover_head(struct hs_heap *heap, struct hs_task *task,
                                     const struct newmars_move *move, struct hs_range dying)
{
    struct newmars_used used = newmars_used(heap);
    hs_address destination = move->copy + HEAD;
    uint64_t written = hs_read_word_or(&heap->memory, destination, 0);
    if (!newmars_has_work(heap) && !noun_is_forwarding(written) &&
        !noun_points_into(written, dying) && !(noun_points_into(written, used.room)))
        return NULL;
    HS_AUTO hs_words heads = {0};
    HS_TRY(find_heads(heap, task, move, &heads));
    if (heads.count == 1)
        return add_if_open(heap, dying, (struct newmars_work){heads.items[0], destination});
    heap->state.registers[LOST_WORD] = destination;
    hs_warn(task,
            "the process stopped in the middle of a copy, and the head of the cell at " HS_ADDRESS
            " was not written yet, and could not be recovered",
            move->copy);
    /* While there is work, the decoders read each word with care. This entry leads nowhere. */
    return newmars_has_work(heap)
               ? NULL
               : push_work(heap, copy_geometry_of(heap), (struct newmars_work){0});
}

/*
 * The copier links a new copy to its parent last of all, so that link may be missing. If the cell
 * copied just before still awaits its tail, and this is not that tail, then this is its head.
 */
static struct hs_error *recover_link(struct hs_heap *heap, const struct newmars_move *parent,
                                     const struct newmars_move *child, struct hs_range dying)
{
    struct newmars_work top;
    if (!newmars_work_entry(heap, heap->state.registers[WORK_COUNT] - 1, &top) ||
        top.destination != parent->copy + TAIL || noun_address(top.noun) == child->original)
        return NULL;
    uint64_t noun = noun_pointer(child->atom_size ? TAG_INDIRECT : TAG_CELL, child->original);
    return add_if_open(heap, dying, (struct newmars_work){noun, parent->copy + HEAD});
}

struct hs_error *newmars_recover_work(struct hs_heap *heap, struct hs_task *task,
                                      const newmars_moves *moves, struct hs_range dying)
{
    if (!moves->count)
        return NULL;
    /* Only the newest noun can be unfinished, and its copies lie side by side. */
    const struct newmars_move *newest = &HS_LAST(moves), *first = newest;
    while (first > moves->items && are_neighbours(first - 1, first))
        first--;
    for (const struct newmars_move *move = first; move <= newest; move++) {
        uint64_t tail;
        if (move == newest && move > first)
            HS_TRY(recover_link(heap, move - 1, move, dying));
        if (!move->atom_size && hs_read_word(&heap->memory, move->original + TAIL, &tail))
            HS_TRY(add_if_open(heap, dying, (struct newmars_work){tail, move->copy + TAIL}));
    }
    return newest->atom_size ? NULL : recover_head(heap, task, newest, dying);
}
