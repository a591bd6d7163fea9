/*
 * Finding arenas. A NockStack struct is best, since only it tells the current frame. An image has
 * none, but the oldest frame's saved words are zeros and one of the arena's own ends, at a known
 * place. That is little to go on, so the arena that they imply must be a likely one, and in a whole
 * process it must also hold a noun.
 */
#include "core/runtimes/newmars/arenas.h"

#include "core/memory/search.h"

enum {
    MOST_TOP_SLOTS = 4096,
    MOST_FLIPPED_SLOTS = 64, /* the loader's data, which may follow an arena, has look-alikes */
};

#define NEAR_AN_END HS_KIB(64)

/* In a copy, the saved words lie between the nouns and the stack pointer. */
static bool is_in_a_copy(const struct newmars_stack *stack, struct newmars_pointers pointers)
{
    struct newmars_frame frame;
    uint64_t gap = hs_range_size(hs_range_between(pointers.stack, pointers.alloc));
    uint64_t saved = newmars_moved_words_size(pointers.west);
    pointers.pre_copy = true;
    return gap >= saved && (gap - saved) % WORK_ENTRY == 0 && pointers.stack != pointers.frame &&
           newmars_read_frame(stack, pointers, &frame) &&
           (frame.oldest ? gap == saved : newmars_read_parent(stack, &frame));
}

static bool leads_to_a_parent(const struct newmars_stack *stack, struct newmars_pointers pointers)
{
    struct newmars_frame frame;
    return newmars_read_frame(stack, pointers, &frame) &&
           (frame.oldest || newmars_read_parent(stack, &frame));
}

struct newmars_pointers newmars_pointers_of(const struct newmars_stack *stack, hs_address frame,
                                            hs_address top, hs_address alloc)
{
    if (!stack->split)
        return (struct newmars_pointers){frame, top, 0, top > frame, false};
    /* In a full arena sp has met alloc. Then fp tells the polarity, unless it has met them too. */
    struct newmars_pointers pointers = {frame, top, alloc,
                                        top == alloc ? frame < top : top < alloc};
    if (frame == top && top == alloc)
        pointers.west = !leads_to_a_parent(stack, pointers);
    pointers.pre_copy = is_in_a_copy(stack, pointers);
    return pointers;
}

struct newmars_arena *newmars_arena_holding(newmars_arenas *found, hs_address address)
{
    HS_EACH (candidate, found)
        if (hs_range_has(candidate->stack.arena, address))
            return candidate;
    return NULL;
}

bool newmars_holds_a_noun(const struct newmars_stack *stack)
{
    struct hs_range arena = stack->arena;
    uint64_t near = HS_MIN(hs_range_size(arena), NEAR_AN_END), word;
    struct hs_range ends[] = {{arena.start, arena.start + near}, {arena.end - near, arena.end}};
    struct hs_sweep sweep = {.memory = stack->memory, .ranges = &(hs_ranges){ends, 2, 2}};
    for (hs_address at; hs_sweep_next(&sweep, &at, &word);)
        if (noun_points_into(word, arena))
            return true;
    return false;
}

/* Where an oldest frame is looked for. Bytes that are not `placed` lie at 0, and are one arena. */
struct site {
    const struct hs_memory *memory;
    const struct hs_hints *hints;
    struct hs_range mapping;
    struct hs_range stretch; /* with its writable neighbours, over which an arena may be split */
};

/* The base that an image gives itself rests on one word, so that word has to be a likely one. */
static bool is_likely(const struct site *site, struct hs_range arena)
{
    const struct hs_hints *hints = site->hints;
    hs_address lowest = hints->named || hints->placed ? HS_PAGE : HS_MIB(4096);
    return arena.start >= lowest && arena.start < arena.end && !(arena.end >> 56) &&
           hs_range_size(arena) <= HS_LARGEST_ARENA &&
           arena.start % (hints->named && hints->placed ? 8 : HS_PAGE) == 0 &&
           arena.end % (hints->named ? 8 : HS_PAGE) == 0;
}

/* A single stack begins with (the arena's end, 0). */
static bool recognize_single(const struct site *site, struct newmars_arena *out)
{
    uint64_t saved[2];
    if (!hs_read(site->memory, site->mapping.start, sizeof saved, saved) || saved[1])
        return false;
    struct hs_range arena = {site->mapping.start, saved[0]};
    if (!site->hints->placed)
        arena.start = arena.end - hs_range_size(site->mapping);
    *out = (struct newmars_arena){{site->memory, arena, false},
                                  {arena.start, arena.end, 0, true, false},
                                  &newmars_dialects[NEWMARS_SPEC]};
    return is_likely(site, arena) &&
           (!site->hints->whole_process || arena.end <= site->stretch.end);
}

/*
 * A split stack has (the base, 0, 0) after its slots or, flipped, (0, 0, the end) before them. This
 * looks `depth` words in from that end of the mapping.
 */
static bool recognize_split(const struct site *site, bool flipped, uint64_t depth,
                            struct newmars_arena *out)
{
    uint64_t saved[3], size = hs_range_size(site->mapping);
    hs_address at = flipped ? site->mapping.end - 8 * (depth + 3) : site->mapping.start + 8 * depth;
    if (8 * (depth + 3) > size || !hs_read(site->memory, at, sizeof saved, saved) || saved[1] ||
        saved[flipped ? 0 : 2])
        return false;
    hs_address edge = saved[flipped ? 2 : 0];
    struct hs_range arena = flipped ? (struct hs_range){site->stretch.start, edge}
                                    : (struct hs_range){edge, site->stretch.end};
    if (!site->hints->placed) {
        arena.start = flipped ? edge - size : edge;
        arena.end = arena.start + size;
        at += arena.start;
    } else if (flipped) {
        if (edge > site->mapping.end || (edge - at - sizeof saved) / 8 > MOST_FLIPPED_SLOTS)
            return false;
    } else if (edge != site->mapping.start) {
        return false;
    }
    hs_address frame = flipped ? at : at + sizeof saved;
    *out =
        (struct newmars_arena){{site->memory, arena, true}, {frame, frame, frame, !flipped, false}};
    return is_likely(site, arena);
}

static bool find_split(const struct site *site, bool flipped, struct newmars_arena *out)
{
    for (uint64_t depth = 0; depth < MOST_TOP_SLOTS; depth++)
        if (recognize_split(site, flipped, depth, out))
            return true;
    return false;
}

static bool recognize_oldest(const struct site *site, struct newmars_arena *out)
{
    if (recognize_single(site, out))
        return true;
    struct newmars_arena west, east;
    bool has_west = find_split(site, false, &west), has_east = find_split(site, true, &east);
    /* A flip erases nothing, so the frame from before it may still tell the other end. */
    if (has_west && has_east && site->hints->placed)
        east.stack.arena.start = west.stack.arena.start;
    else if (has_west && has_east) /* three words of a noun must not move an image */
        has_east = east.stack.arena.start == west.stack.arena.start;
    if (has_west || has_east)
        *out = has_east ? east : west;
    return has_west || has_east;
}

static struct hs_error *find_oldest_frames(const struct hs_heap *heap, const struct hs_hints *hints,
                                           newmars_arenas *found)
{
    const struct hs_memory *memory = &heap->memory;
    HS_AUTO hs_ranges stretches = {0};
    HS_EACH (mapping, &memory->mappings)
        HS_TRY(mapping->writable ? HS_PUSH(&stretches, mapping->range) : NULL);
    hs_ranges_merge(&stretches);
    HS_EACH (mapping, &memory->mappings) {
        hs_address start = mapping->range.start;
        if (!mapping->writable || !hs_memory_at(memory, start, SINGLE_SAVED_SIZE) ||
            newmars_arena_holding(found, start))
            continue;
        struct site site = {memory, hints, mapping->range,
                            stretches.items[HS_UPPER_BOUND(&stretches, start) - 1]};
        struct newmars_arena arena;
        if (recognize_oldest(&site, &arena) &&
            (!hints->whole_process || newmars_holds_a_noun(&arena.stack)))
            HS_TRY(HS_PUSH(found, arena));
    }
    return NULL;
}

struct hs_error *newmars_find_arenas(struct hs_heap *heap, struct hs_task *task,
                                     const struct hs_hints *hints, newmars_arenas *out,
                                     struct hs_range *left_out)
{
    if (hints->whole_process)
        HS_TRY(newmars_find_structs(heap, task, hints, out, left_out));
    if (!out->count)
        HS_TRY(find_oldest_frames(heap, hints, out));
    if (out->count && !hints->placed)
        hs_memory_move(&heap->memory, out->items[0].stack.arena.start);
    return NULL;
}
