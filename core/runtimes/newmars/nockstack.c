/*
 * The NockStack struct is known by its values and never by its offsets, which are the Rust
 * compiler's to choose: a mapped base, a size in words, and pointers from which a chain of frames
 * leads back to the oldest. Until 2025 it also has the base again and the size in bytes. From 2026
 * it points at an Arena struct that has those, and may point at another for the persistent arena.
 *
 * So each page-aligned pointer is tried as the base, and the words in a window around it are cast
 * in the other parts in every way. Several casts may pass, since an old frame's pointers make a
 * sound chain too, and any small number is an offset. One wins outright if its pointers follow the
 * size in the order of their declaration and a Context surrounds them. Scores rank the rest: an
 * intact chain first, then pointers that lie at the edge of written memory, then that order, then
 * the cast whose words lie closest together.
 */
#include "core/memory/search.h"
#include "core/runtimes/newmars/context.h"
#include "core/runtimes/newmars/records.h"

enum {
    STRUCT_WORDS = 10,
    WINDOW = 2 * STRUCT_WORDS - 1,
    MIDDLE = STRUCT_WORDS - 1,
    FEWEST_WORDS = 8, /* of an arena */
    SCORE_INTACT = 1000,
    SCORE_BOUNDARY = 100,
    SCORE_IN_ORDER = 50,
    /* These are further apart than a struct's width, which is taken off each score. */
    SCORE_LOST = 2 * STRUCT_WORDS + 2,
    SCORE_DAMAGED = STRUCT_WORDS + 1,
};

/* The words around a base, and which of them have been given a part. */
struct window {
    uint64_t words[WINDOW];
    uint32_t taken;
    hs_address address;
    struct hs_range pma;
    bool has_arena; /* one of the words points at an Arena struct */
};

/* How many words lie from the first of these to the last. */
static int width_of(uint32_t taken)
{
    return 32 - __builtin_clz(taken) - __builtin_ctz(taken);
}

/* Whether anything was ever written just inside the boundary of a stretch that is in use. */
static bool is_real_boundary(const struct hs_memory *memory, struct hs_range used,
                             hs_address boundary)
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
        return newmars_is_damaged_frame(stack, pointers) ? SCORE_DAMAGED
               : newmars_is_lost_frame(stack, pointers)  ? SCORE_LOST
                                                         : -1;
    int score = SCORE_BOUNDARY * is_real_boundary(stack->memory, frame.nouns,
                                                  stack->split ? pointers.alloc : pointers.stack) +
                SCORE_BOUNDARY * is_real_boundary(stack->memory, frame.pushed, pointers.stack);
    while (newmars_read_parent(stack, &frame))
        continue;
    return score + (frame.oldest ? SCORE_INTACT : 0) + 2 * SCORE_LOST;
}

/*
 * The later dialect also keeps the least free space seen, in words, where the earlier has its
 * pre-copy flag. It is updated before an allocation, so it can be more than there is now.
 */
static bool has_least_space(const struct window *window, const struct newmars_arena *candidate)
{
    const struct newmars_pointers *own = &candidate->pointers;
    uint64_t room = hs_range_size(hs_range_between(own->stack, own->alloc)) / 8;
    uint64_t words = hs_range_size(candidate->stack.arena) / 8;
    int width = width_of(window->taken);
    for (unsigned i = 0; i < WINDOW; i++) {
        int wider = width_of(window->taken | 1U << i);
        bool is_no_flag =
            window->taken >> i == 0 && wider == width + 1 && (uint8_t)window->words[i] > 1;
        uint64_t most = own->pre_copy || is_no_flag ? words - 1 : room;
        uint64_t least = wider <= width + 1 ? 2 : most / 2;
        if (!(window->taken >> i & 1) && wider <= STRUCT_WORDS && window->words[i] >= least &&
            window->words[i] <= most)
            return true;
    }
    return false;
}

static enum newmars_dialect dialect_of(const struct window *window,
                                       const struct newmars_arena *candidate)
{
    if (!candidate->stack.split)
        return NEWMARS_SPEC;
    if (window->has_arena)
        return NEWMARS_2026_05;
    return has_least_space(window, candidate) ? NEWMARS_2025_11 : NEWMARS_2025_05;
}

/*
 * Once sp has met alloc, NockVM takes a west frame for an east one, and may write a few words on
 * the wrong side before it runs out of memory. Only the frame's saved words can then be trusted.
 */
static bool empty_crossed_frame(const struct newmars_stack *stack, struct newmars_pointers *own)
{
    enum { NEAR = 1024 };
    struct newmars_frame frame;
    struct newmars_pointers empty = {own->frame, own->frame, own->frame, true, false};
    if (own->frame >= own->alloc || own->stack < own->alloc || own->stack - own->frame > NEAR ||
        !newmars_read_frame(stack, empty, &frame) || frame.nouns.end - own->frame > NEAR)
        return false;
    empty.alloc = frame.nouns.end;
    if (!newmars_read_parent(stack, &frame))
        return false;
    *own = empty;
    return true;
}

/*
 * A push moves the three pointers before it saves the old ones. For a process that stopped in
 * between, this goes back to the parent. Its sp has become alloc, and its fp is the nearest place
 * behind that from which the chain goes on. Slots that cannot be known are left to its nouns.
 */
static bool undo_push(const struct newmars_stack *stack, struct newmars_pointers *own)
{
    enum { MOST_PUSHED = 4096 };
    struct newmars_pointers parent = {own->alloc, own->alloc, 0, !own->west, false};
    struct newmars_record newest =
        newmars_read_record(stack->memory, parent.stack - (parent.west ? RECORD_SIZE : 0));
    uint64_t size =
        SPLIT_SAVED_SIZE +
        (newmars_record_restores(&newest) && newest.tag == RECORD_9 ? 8 * INTERPRETER_SLOTS : 0);
    parent.alloc = own->west ? own->frame - size : own->frame + size;
    for (unsigned i = 0; i < MOST_PUSHED; i++, parent.frame += parent.west ? -UINT64_C(8) : 8) {
        if (score_of(stack, parent) > SCORE_INTACT) {
            *own = parent;
            return true;
        }
    }
    return false;
}

static bool is_better_cast(const struct newmars_arena *cast, const struct newmars_arena *rival)
{
    return !cast->tables != !rival->tables ? cast->tables != 0 : cast->score > rival->score;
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
    candidate.pma = window.pma;
    bool is_in_order = stack.split && parts[0] && parts[1] == parts[0] + 1 &&
                       parts[2] == parts[1] + 1 &&
                       window.words[parts[0] - 1] == hs_range_size(stack.arena) / 8;
    candidate.has_crossed =
        is_in_order &&
        !newmars_read_frame(&stack, candidate.pointers, &(struct newmars_frame){0}) &&
        empty_crossed_frame(&stack, &candidate.pointers);
    candidate.score = score_of(&stack, candidate.pointers) - width_of(window.taken);
    candidate.record.start = window.address + 8 * (uint64_t)__builtin_ctz(window.taken);
    candidate.record.end = candidate.record.start + 8 * (uint64_t)width_of(window.taken);
    bool may_be_pushing = candidate.score < SCORE_INTACT && values[0] == values[1];
    if (is_in_order && (candidate.score > SCORE_LOST || may_be_pushing))
        newmars_find_context(&candidate);
    if (candidate.tables && may_be_pushing && undo_push(&stack, &candidate.pointers))
        candidate.score = score_of(&stack, candidate.pointers) - width_of(window.taken);
    if (is_in_order && candidate.score > SCORE_LOST)
        candidate.score += SCORE_IN_ORDER;
    else
        candidate.tables = candidate.test_jets = 0;
    if (!is_better_cast(&candidate, best))
        return;
    candidate.dialect = &newmars_dialects[dialect_of(&window, &candidate)];
    *best = candidate;
}

/* Tries every way of casting the remaining words as the frame, stack and alloc pointers. */
static void assign_pointers(struct window window, struct newmars_stack stack,
                            struct newmars_arena *best)
{
    for (unsigned frame = 0; frame < WINDOW; frame++) {
        for (unsigned top = 0; top < WINDOW; top++) {
            stack.split = false;
            if (!window.has_arena)
                consider(window, stack, (unsigned[]){frame, top, 0}, best);
            stack.split = true;
            for (unsigned alloc = 0; alloc < WINDOW; alloc++)
                consider(window, stack, (unsigned[]){frame, top, alloc}, best);
        }
    }
}

/* The same for the size in words and in bytes. Few will do: a struct has only one such pair. */
static void assign_sizes(const struct hs_memory *memory, struct window window, unsigned *tries,
                         struct newmars_arena *best)
{
    hs_address base = window.words[MIDDLE];
    uint32_t bases = window.taken;
    for (unsigned i = 0; i < WINDOW; i++) {
        uint64_t words = window.words[i];
        if (words < FEWEST_WORDS || words > HS_LARGEST_ARENA)
            continue;
        for (unsigned j = 0; j < WINDOW && *tries < STRUCT_WORDS; j++) {
            struct hs_range arena = {base, base + window.words[j]};
            window.taken = bases | 1U << i | 1U << j;
            if (window.words[j] != 8 * words || width_of(window.taken) > STRUCT_WORDS ||
                !hs_memory_mapping(memory, arena.end - 1))
                continue;
            ++*tries;
            assign_pointers(window, (struct newmars_stack){memory, arena, false}, best);
        }
    }
}

/*
 * The memory that an Arena struct describes, or nothing. After two reference counts it has the
 * mapping's address and length, and then the base again with the size in words.
 */
static struct hs_range read_arena_struct(const struct hs_memory *memory, hs_address address)
{
    enum { COUNTS = 2, WORDS = COUNTS + 9, MOST_REFERENCES = 1 << 20 };
    uint64_t words[WORDS];
    if (address % 8 || !hs_read(memory, address, sizeof words, words) || !words[0] ||
        words[0] > MOST_REFERENCES)
        return (struct hs_range){0};
    for (size_t first = COUNTS; first < WORDS; first++)
        for (size_t second = first + 2; words[first] % HS_PAGE == 0 && second < WORDS - 1;
             second++) {
            uint64_t base = words[first], size = words[second + 1];
            if (base && !(base >> 56) && words[second] == base && size >= FEWEST_WORDS &&
                size <= HS_LARGEST_ARENA && words[first + 1] >= 8 * size)
                return (struct hs_range){base, base + 8 * size};
        }
    return (struct hs_range){0};
}

/* For a struct of 2026. Its size must be the one that its Arena has. */
static void assign_arenas(const struct hs_memory *memory, struct window window,
                          struct newmars_arena *best)
{
    struct hs_range own = {0};
    window.taken = 1U << MIDDLE;
    window.has_arena = true;
    for (unsigned i = 0; i < WINDOW; i++) {
        struct hs_range range = read_arena_struct(memory, window.words[i]);
        own = range.start == window.words[MIDDLE] ? range : own;
        window.pma = range.start && range.start != window.words[MIDDLE] ? range : window.pma;
    }
    struct newmars_arena found = {0};
    for (unsigned i = 0; own.start && i < WINDOW; i++) {
        window.taken = 1U << MIDDLE | 1U << i;
        if (window.words[i] == hs_range_size(own) / 8 && hs_memory_mapping(memory, own.end - 1))
            assign_pointers(window, (struct newmars_stack){memory, own, true}, &found);
    }
    if (found.record.start && !is_better_cast(best, &found))
        *best = found;
}

/* Takes the word at `address` for a struct's base, or for the first of its two copies. */
static void recognize(const struct hs_memory *memory, hs_address address,
                      struct newmars_arena *best)
{
    struct window window = {.address = address - 8 * (uint64_t)MIDDLE};
    bool has_size = false;
    for (unsigned i = 0; i < WINDOW; i++)
        window.words[i] = hs_read_word_or(memory, window.address + 8 * (uint64_t)i, UINT64_MAX);
    for (unsigned i = 0; i < WINDOW; i++)
        has_size |= window.words[i] >= FEWEST_WORDS && window.words[i] <= HS_LARGEST_ARENA;
    /* An Arena struct has the base twice and both sizes, as a NockStack of 2025 does. */
    if (!has_size ||
        (window.words[MIDDLE + 2] == window.words[MIDDLE] && window.words[MIDDLE - 1] &&
         read_arena_struct(memory, address - 24).start == window.words[MIDDLE]))
        return;
    unsigned tries = 0;
    for (unsigned twin = MIDDLE + 1; twin < WINDOW; twin++) {
        window.taken = 1U << MIDDLE | 1U << twin;
        if (window.words[twin] == window.words[MIDDLE])
            assign_sizes(memory, window, &tries, best);
    }
    assign_arenas(memory, window, best);
    if (best->record.start && best->stack.split && !best->tables)
        newmars_find_context(best);
}

static uint64_t room_in(const struct newmars_arena *arena)
{
    struct newmars_frame frame;
    newmars_read_frame(&arena->stack, arena->pointers, &frame);
    hs_address far = arena->stack.split ? frame.own.alloc : frame.parent.stack;
    return hs_range_size(hs_range_between(far, frame.own.stack));
}

/*
 * Rust moves a struct by copying it, and the copies that are left on a thread's stack show the
 * arena as it was at the start: with one frame, and with tables that have since been overwritten or
 * moved to the persistent arena. So a busy stack is believed even if its chain is broken.
 */
static uint64_t rank_of(const struct newmars_arena *arena)
{
    struct newmars_frame frame;
    bool is_busy = newmars_read_frame(&arena->stack, arena->pointers, &frame) && !frame.oldest;
    hs_address warm =
        hs_read_word_or(arena->stack.memory, arena->tables + 8 * (uint64_t)WARM_WORD, 0);
    const bool merits[] = {arena->tables && (is_busy || arena->pointers.pre_copy),
                           arena->score > SCORE_INTACT,
                           arena->tables && hs_range_has(arena->pma, warm),
                           arena->has_sound_tables,
                           arena->tables != 0,
                           arena->pma.start != 0,
                           arena->dialect == &newmars_dialects[NEWMARS_2026_05]};
    uint64_t rank = 0;
    for (size_t i = 0; i < HS_COUNT(merits); i++)
        rank = 2 * rank + merits[i];
    return rank << 32 | (uint32_t)arena->score;
}

static bool is_better(const struct newmars_arena *arena, const struct newmars_arena *rival)
{
    uint64_t own = rank_of(arena), other = rank_of(rival);
    return own != other ? own > other : room_in(arena) < room_in(rival);
}

/* Small mappings come first, so a struct is usually met before its arena, which is then skipped. */
struct hs_error *newmars_find_structs(const struct hs_heap *heap, struct hs_task *task,
                                      const struct hs_hints *hints, newmars_arenas *found,
                                      struct hs_range *left_out)
{
    HS_AUTO hs_ranges ranges = {0};
    HS_TRY(hs_search_ranges(&heap->memory, &ranges));
    struct hs_sweep sweep = {.memory = &heap->memory, .ranges = &ranges};
    hs_address address, checked = 0;
    for (uint64_t word, count = 0; hs_sweep_next(&sweep, &address, &word); count++) {
        HS_TRY(hs_tick(task, "looking for a NockStack", count, 0));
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
        recognize(&heap->memory, address, &best);
        bool is_lost = best.score > SCORE_DAMAGED && best.score <= SCORE_LOST;
        if (is_lost)
            *left_out = best.stack.arena;
        if (!best.record.start || is_lost ||
            (best.score < SCORE_INTACT && !hints->named && !best.tables &&
             !newmars_holds_a_noun(&best.stack)))
            continue;
        known = newmars_arena_holding(found, word);
        if (!known)
            HS_TRY(HS_PUSH(found, best));
        else if (is_better(&best, known))
            *known = best;
    }
    return NULL;
}
