/* Memory in which blocks lie end to end, and OCaml 4's major heap, which is a list of such chunks.
 */
#include "core/runtimes/ocaml/ocaml.h"

struct hs_error *ocaml_add_arena(struct ocaml *ocaml, struct ocaml_arena arena)
{
    return arena.range.start < arena.range.end ? HS_PUSH(&ocaml->arenas, arena) : NULL;
}

/* A promoted block has a header of 0, and its first field points at the copy. */
static uint64_t young_words(const struct ocaml *ocaml, hs_address block, uint64_t header)
{
    bool is_promoting = false;
    HS_EACH (domain, &ocaml->domains)
        is_promoting |= domain->is_promoting;
    if (header || !is_promoting)
        return colour_of(header) == WHITE ? words_of(header) : 0;
    hs_address copy = ocaml_word(ocaml, block, 1);
    return copy % WORD ? 0 : words_of(ocaml_word(ocaml, copy - WORD, 0));
}

uint64_t ocaml_room(const struct ocaml *ocaml, const struct ocaml_arena *arena, hs_address block)
{
    uint64_t header;
    if (!hs_read_word(&ocaml->heap->memory, block, &header) || tag_of(header) == TAG_INFIX)
        return 0;
    bool is_young = arena->space == MINOR_HEAP;
    uint64_t words = is_young ? young_words(ocaml, block, header) : words_of(header);
    bool is_possible = is_young ? words && words <= MOST_YOUNG_WORDS
                                : words || !tag_of(header) || tag_of(header) == TAG_ABSTRACT;
    return is_possible && words < (arena->range.end - block) / WORD ? WORD * (words + 1) : 0;
}

hs_address ocaml_walk(const struct ocaml *ocaml, const struct ocaml_arena *arena)
{
    hs_address at = arena->range.start;
    for (uint64_t room = 1; at < arena->range.end && room; at += room)
        room = ocaml_room(ocaml, arena, at);
    return at;
}

/*
 * Where the blocks start again after a gap. What the memory held before is still in the gap, and
 * some of that passes for headers, but a walk from a false one either fails or leaps over true
 * blocks. So the place wanted is that from which the walk to the arena's end meets the most blocks.
 */
static struct hs_error *find_resumption(const struct ocaml *ocaml, const struct ocaml_arena *arena,
                                        hs_address earliest, hs_address *out)
{
    size_t words = (arena->range.end - earliest) / WORD, best = words;
    HS_AUTO uint32_t *lengths = hs_array_create(words + 1, sizeof *lengths); /* 0 if it fails */
    if (!lengths)
        return hs_no_memory();
    lengths[words] = 1;
    for (size_t i = words; i-- > 0;) {
        HS_TRY(hs_tick(ocaml->task, "looking for headers", words - i, words));
        size_t step = ocaml_room(ocaml, arena, earliest + WORD * i) / WORD;
        lengths[i] = step && lengths[i + step] ? lengths[i + step] + 1 : 0;
        if (lengths[i] >= lengths[best])
            best = i;
    }
    *out = earliest + WORD * best;
    return NULL;
}

struct hs_error *ocaml_add_around_gap(struct ocaml *ocaml, struct ocaml_arena arena,
                                      hs_address earliest, struct hs_range *gap)
{
    struct ocaml_arena before = arena, after = arena;
    if (!hs_is_saved(&ocaml->heap->memory, arena.range.start, hs_range_size(arena.range)))
        return ocaml_add_arena(ocaml, arena);
    HS_TRY(find_resumption(ocaml, &arena, earliest, &after.range.start));
    before.range.end = after.range.start;
    before.range.end = ocaml_walk(ocaml, &before);
    *gap = (struct hs_range){before.range.end, after.range.start};
    HS_TRY(ocaml_add_arena(ocaml, before));
    return ocaml_add_arena(ocaml, after);
}

/* A block is cut from the end of a free one, so a gap lies after the last that a walk meets. */
static hs_address after_last_free(const struct ocaml *ocaml, const struct ocaml_arena *chunk)
{
    hs_address last = chunk->range.start;
    for (hs_address at = last, room; (room = ocaml_room(ocaml, chunk, at)); at += room) {
        uint64_t header = ocaml_word(ocaml, at, 0);
        if (colour_of(header) == BLUE && (!tag_of(header) || tag_of(header) == TAG_ABSTRACT))
            last = at + room;
    }
    return last;
}

static struct hs_error *add_chunk(struct ocaml *ocaml, struct hs_range range)
{
    struct ocaml_arena chunk = {range, CHUNK};
    struct hs_range gap = {0};
    HS_TRY(HS_PUSH(&ocaml->extent, range));
    if (!(ocaml_is_running(ocaml) || ocaml->doubts_all) || ocaml_walk(ocaml, &chunk) == range.end)
        return ocaml_add_arena(ocaml, chunk);
    hs_address earliest = after_last_free(ocaml, &chunk);
    HS_TRY(ocaml_add_around_gap(ocaml, chunk, earliest, &gap));
    if (!gap.end || ocaml->doubts_all)
        return NULL;
    bool is_for_a_copy = ocaml->domains.items->is_promoting && gap.end - earliest <= NEWEST_BYTES;
    if (!is_for_a_copy)
        hs_warn(ocaml->task,
                "there is no header at " HS_ADDRESS "; the program was running, so it is taken to "
                "have been allocating there, but the heap may be damaged",
                gap.start);
    hs_address nearby = gap.start - HS_MIN(gap.start - earliest, NEWEST_BYTES);
    return HS_PUSH(&ocaml->doubts, (struct hs_range){nearby, gap.end + NEWEST_BYTES});
}

struct hs_error *ocaml_find_chunks(struct ocaml *ocaml)
{
    /* A chunk's record lies just before it, and 4.14 made that one word longer. */
    enum { SIZE = 2, NEXT = 3 };
    uint64_t record_size = ocaml->version->minor == 13 ? 6 * WORD : 7 * WORD;
    hs_address chunk = ocaml_variable(ocaml, "caml_heap_start");

    /* They are listed in order of address. */
    for (hs_address end = record_size; chunk;) {
        uint64_t size = ocaml_word(ocaml, chunk - record_size, SIZE);
        if (chunk < end || (chunk | size) % WORD || !size || size > HS_LARGEST_ARENA ||
            __builtin_add_overflow(chunk, size, &end)) {
            hs_warn(ocaml->task,
                    "the list of the heap's chunks cannot be followed at " HS_ADDRESS
                    ", so any later blocks are missing",
                    chunk);
            break;
        }
        HS_TRY(add_chunk(ocaml, (struct hs_range){chunk, end}));
        chunk = ocaml_word(ocaml, chunk - record_size, NEXT);
    }
    return NULL;
}
