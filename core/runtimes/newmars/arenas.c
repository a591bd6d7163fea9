/*
 * The NockStack struct is known by its values and never by its offsets, which are the Rust
 * compiler's to choose: a mapped base stored twice, a size in bytes and in words, and pointers from
 * which a chain of frames leads back to the oldest. Without it, the oldest frame shows an arena.
 */
#include "core/runtimes/newmars/arenas.h"

#include "core/search.h"

enum {
    STRUCT_WORDS = 10,
    WINDOW = 2 * STRUCT_WORDS - 1,
    SCORE_INTACT = 1000,
    SCORE_BOUNDARY = 100,
    MOST_TOP_SLOTS = 4096,
    MOST_FLIPPED_SLOTS = 64, /* the loader's data, which may follow an arena, has look-alikes */
};

#define NEAR_AN_END HS_KIB(64)

/* The words around a base, and which of them have been given a part. */
struct window {
    uint64_t words[WINDOW];
    uint32_t taken;
    hs_address address;
};

static int width_of(uint32_t taken)
{
    return 32 - __builtin_clz(taken) - __builtin_ctz(taken);
}

struct newmars_pointers newmars_pointers_of(const struct newmars_stack *stack, hs_address frame,
                                            hs_address top, hs_address alloc)
{
    if (!stack->split)
        return (struct newmars_pointers){frame, top, 0, top > frame, false};
    struct newmars_frame read;
    struct newmars_pointers pointers = {frame, top, alloc, top < alloc, true};
    /* In a copy, the saved words lie between the nouns and the stack pointer. */
    uint64_t gap = pointers.west ? alloc - top : top - alloc;
    pointers.pre_copy = gap >= 24 && top != frame && gap % 16 == (pointers.west ? 0 : 8) &&
                        newmars_read_frame(stack, pointers, &read) &&
                        newmars_read_parent(stack, &read);
    if (top == alloc && !newmars_read_frame(stack, pointers, &read))
        pointers.west = true;
    return pointers;
}

/* Whether anything was ever written just inside the boundary of a stretch that is in use. */
static bool is_real_boundary(struct hs_memory *memory, struct hs_range used, hs_address boundary)
{
    uint64_t words[3] = {0}, size = HS_MIN(hs_range_size(used), sizeof words);
    return !size ||
           !hs_read(memory, boundary == used.start ? boundary : boundary - size, size, words) ||
           words[0] || words[1] || words[2];
}

/* Below 0 for pointers that cannot be a frame's. A broken chain scores too, for `check`. */
static int score_of(const struct newmars_stack *stack, struct newmars_pointers pointers)
{
    struct newmars_frame frame;
    if (!newmars_read_frame(stack, pointers, &frame))
        return newmars_is_damaged_frame(stack, pointers) ? WINDOW : -1;
    int score = SCORE_BOUNDARY * is_real_boundary(stack->memory, frame.nouns,
                                                  stack->split ? pointers.alloc : pointers.stack) +
                SCORE_BOUNDARY * is_real_boundary(stack->memory, frame.pushed, pointers.stack);
    while (newmars_read_parent(stack, &frame))
        continue;
    return score + (frame.oldest ? SCORE_INTACT : 0) + 2 * WINDOW;
}

/* The later dialect also keeps the least free space seen, in words. */
static bool has_least_space(const struct window *window, const struct newmars_arena *candidate)
{
    const struct newmars_pointers *own = &candidate->pointers;
    uint64_t room = (HS_MAX(own->stack, own->alloc) - HS_MIN(own->stack, own->alloc)) / 8;
    uint64_t most = own->pre_copy ? hs_range_size(candidate->stack.arena) / 8 - 1 : room;
    int width = width_of(window->taken);
    for (unsigned i = 0; i < WINDOW; i++) {
        int wider = width_of(window->taken | 1U << i);
        uint64_t least = wider <= width + 1 ? 2 : most / 2;
        if (!(window->taken >> i & 1) && wider <= STRUCT_WORDS && window->words[i] >= least &&
            window->words[i] <= most)
            return true;
    }
    return false;
}

static void consider(struct window window, struct newmars_stack stack, const unsigned parts[3],
                     struct newmars_arena *best)
{
    hs_address values[3] = {0};
    for (unsigned i = 0; i < (stack.split ? 3U : 2U); i++) {
        uint64_t word = window.words[parts[i]];
        values[i] = stack.split ? stack.arena.start + 8 * word : word;
        if (window.taken >> parts[i] & 1 ||
            (stack.split && word > hs_range_size(stack.arena) / 8) ||
            values[i] < stack.arena.start || values[i] > stack.arena.end)
            return;
        window.taken |= 1U << parts[i];
    }
    if (width_of(window.taken) > STRUCT_WORDS)
        return;
    struct newmars_arena candidate = {stack,
                                      newmars_pointers_of(&stack, values[0], values[1], values[2])};
    candidate.score = score_of(&stack, candidate.pointers) - width_of(window.taken);
    if (candidate.score <= best->score)
        return;
    candidate.record = window.address + 8 * (uint64_t)__builtin_ctz(window.taken);
    candidate.dialect =
        &hs_newmars.dialects[!stack.split                           ? NEWMARS_SPEC
                             : has_least_space(&window, &candidate) ? NEWMARS_2025_11
                                                                    : NEWMARS_2025_05];
    *best = candidate;
}

/* Tries every way of casting the remaining words as the frame, stack and alloc pointers. */
static void assign_pointers(struct window window, struct newmars_stack stack,
                            struct newmars_arena *best)
{
    for (unsigned i = 0; i < WINDOW * WINDOW; i++) {
        stack.split = false;
        consider(window, stack, (unsigned[]){i / WINDOW, i % WINDOW, 0}, best);
        stack.split = true;
        for (unsigned alloc = 0; alloc < WINDOW; alloc++)
            consider(window, stack, (unsigned[]){i / WINDOW, i % WINDOW, alloc}, best);
    }
}

static void recognize(struct hs_memory *memory, hs_address address, hs_address base,
                      struct newmars_arena *best)
{
    enum { MIDDLE = STRUCT_WORDS - 1 };
    struct window window = {.address = address - 8 * (uint64_t)MIDDLE};
    for (unsigned i = 0; i < WINDOW; i++)
        if (!hs_read_word(memory, window.address + 8 * (uint64_t)i, &window.words[i]))
            window.words[i] = UINT64_MAX;
    for (unsigned twin = MIDDLE + 1, tries = 0; twin < WINDOW; twin++) {
        for (unsigned i = 0;
             window.words[twin] == base && i < WINDOW * WINDOW && tries < STRUCT_WORDS; i++) {
            uint64_t words = window.words[i / WINDOW], bytes = window.words[i % WINDOW];
            window.taken = 1U << MIDDLE | 1U << twin | 1U << i / WINDOW | 1U << i % WINDOW;
            if (words < 8 || words > HS_LARGEST_ARENA || bytes != 8 * words ||
                width_of(window.taken) > STRUCT_WORDS ||
                !hs_memory_mapping(memory, base + bytes - 1))
                continue;
            tries++;
            assign_pointers(window, (struct newmars_stack){memory, {base, base + bytes}, false},
                            best);
        }
    }
}

struct newmars_arena *newmars_arena_holding(newmars_arenas *found, hs_address address)
{
    HS_EACH (candidate, found)
        if (hs_range_has(candidate->stack.arena, address))
            return candidate;
    return NULL;
}

/* Addresses and sizes turn up in any process. A tagged pointer into its own arena does not. */
static bool holds_a_noun(const struct newmars_stack *stack)
{
    struct hs_range arena = stack->arena;
    uint64_t near = HS_MIN(hs_range_size(arena), NEAR_AN_END), word;
    struct hs_range ends[] = {{arena.start, arena.start + near}, {arena.end - near, arena.end}};
    struct hs_sweep sweep = {.memory = stack->memory, .ranges = &(hs_ranges){ends, 2, 2}};
    for (hs_address at; hs_sweep_next(&sweep, &at, &word);)
        if (noun_is_pointer(word) && hs_range_has(arena, noun_address(word)))
            return true;
    return false;
}

static uint64_t room_in(const struct newmars_arena *arena)
{
    struct newmars_frame frame;
    newmars_read_frame(&arena->stack, arena->pointers, &frame);
    hs_address far = arena->stack.split ? frame.own.alloc : frame.parent.stack;
    return HS_MAX(far, frame.own.stack) - HS_MIN(far, frame.own.stack);
}

/* Rust moves a new struct by copying it, which can leave one behind that shows an empty arena. */
static bool is_better(const struct newmars_arena *arena, const struct newmars_arena *rival)
{
    return arena->score != rival->score ? arena->score > rival->score
                                        : room_in(arena) < room_in(rival);
}

/* Small mappings come first, so a struct is usually met before its arena, which is then skipped. */
static struct hs_error *find_structs(struct hs_heap *heap, bool named, newmars_arenas *found)
{
    HS_AUTO hs_ranges ranges = {0};
    HS_TRY(hs_search_ranges(&heap->memory, &ranges));
    struct hs_sweep sweep = {.memory = &heap->memory, .ranges = &ranges};
    hs_address address, checked = 0;
    for (uint64_t word, count = 0; hs_sweep_next(&sweep, &address, &word); count++) {
        HS_TRY(hs_heap_tick(heap, "looking for a NockStack", count, 0));
        struct newmars_arena *known =
            address / HS_PAGE == checked ? NULL : newmars_arena_holding(found, address);
        checked = address / HS_PAGE;
        if (known) {
            hs_sweep_skip_to(&sweep, known->stack.arena.end);
            continue;
        }
        if (word % HS_PAGE || !hs_memory_mapping(&heap->memory, word))
            continue;
        struct newmars_arena best = {0};
        recognize(&heap->memory, address, word, &best);
        if (!best.record || (best.score < SCORE_INTACT && !named && !holds_a_noun(&best.stack)))
            continue;
        if (!(known = newmars_arena_holding(found, word)))
            HS_TRY(HS_PUSH(found, best));
        else if (is_better(&best, known))
            *known = best;
    }
    return NULL;
}

/* Where an oldest frame is looked for. Bytes that are not `placed` lie at 0, and are one arena. */
struct site {
    struct hs_memory *memory;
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
                                  &hs_newmars.dialects[NEWMARS_SPEC]};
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
    } else if (flipped
                   ? (edge - at - sizeof saved) / 8 > MOST_FLIPPED_SLOTS || edge > site->mapping.end
                   : edge != site->mapping.start) {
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

static struct hs_error *find_oldest_frames(struct hs_heap *heap, const struct hs_hints *hints,
                                           newmars_arenas *found)
{
    struct hs_memory *memory = &heap->memory;
    HS_AUTO hs_ranges stretches = {0};
    HS_EACH (mapping, &memory->mappings)
        HS_TRY(mapping->writable ? HS_PUSH(&stretches, mapping->range) : NULL);
    hs_ranges_merge(&stretches);
    HS_EACH (mapping, &memory->mappings) {
        hs_address start = mapping->range.start;
        if (!mapping->writable || !hs_memory_at(memory, start, 16) ||
            newmars_arena_holding(found, start))
            continue;
        struct site site = {memory, hints, mapping->range,
                            stretches.items[HS_UPPER_BOUND(&stretches, start) - 1]};
        struct newmars_arena arena;
        if (recognize_oldest(&site, &arena) &&
            (!hints->whole_process || holds_a_noun(&arena.stack)))
            HS_TRY(HS_PUSH(found, arena));
    }
    return NULL;
}

struct hs_error *newmars_find_arenas(struct hs_heap *heap, const struct hs_hints *hints,
                                     newmars_arenas *out)
{
    if (hints->whole_process)
        HS_TRY(find_structs(heap, hints->named, out));
    if (!out->count)
        HS_TRY(find_oldest_frames(heap, hints, out));
    if (out->count && !hints->placed)
        hs_memory_move(&heap->memory, out->items[0].stack.arena.start);
    return NULL;
}
