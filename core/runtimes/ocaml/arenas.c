/* Memory in which blocks lie end to end, as they do in each chunk of OCaml 4's major heap. */
#include "core/runtimes/ocaml/ocaml.h"

#define KNOWN (UINT64_C(1) << 32) /* what a known block scores, where any other scores 1 */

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
 * blocks. So the place wanted is that from which the walk to the arena's end meets the most blocks
 * that `known` values point at, and then the most blocks. False headers also lie within true
 * blocks, such as new bytes, so a walk from the very start yields only to one that meets more of
 * the known.
 */
static struct hs_error *find_resumption(const struct ocaml *ocaml, const struct ocaml_arena *arena,
                                        const hs_words *known, hs_address *out)
{
    hs_address start = arena->range.start;
    size_t words = hs_range_size(arena->range) / WORD, best = words;
    HS_AUTO uint64_t *scores = hs_array_create(words + 1, sizeof *scores); /* 0 if a walk fails */
    if (!scores)
        return hs_no_memory();
    HS_EACH (value, known)
        if (hs_range_has(arena->range, *value - WORD))
            scores[(*value - WORD - start) / WORD] += KNOWN;
    scores[words] = 1;
    for (size_t i = words; i-- > 0;) {
        HS_TRY(hs_tick(ocaml->task, "looking for headers", words - i, words));
        size_t step = ocaml_room(ocaml, arena, start + WORD * i) / WORD;
        scores[i] = step && scores[i + step] ? scores[i] + 1 + scores[i + step] : 0;
        if (scores[i] >= scores[best])
            best = i;
    }
    *out = scores[0] && scores[0] / KNOWN == scores[best] / KNOWN ? start : start + WORD * best;
    return NULL;
}

struct hs_error *ocaml_add_around_gap(struct ocaml *ocaml, struct ocaml_arena arena,
                                      hs_address earliest, const hs_words *known,
                                      struct hs_range *gap)
{
    struct ocaml_arena before = arena, after = {{earliest, arena.range.end}, arena.space};
    if (!hs_is_saved(&ocaml->heap->memory, arena.range.start, hs_range_size(arena.range)))
        return ocaml_add_arena(ocaml, arena);
    HS_TRY(find_resumption(ocaml, &after, known, &before.range.end));
    after.range.start = before.range.end;
    before.range.end = ocaml_walk(ocaml, &before);
    *gap = (struct hs_range){before.range.end, after.range.start};
    HS_TRY(ocaml_add_arena(ocaml, before));
    return ocaml_add_arena(ocaml, after);
}

static bool is_in_hand(const struct ocaml_hand *hand, hs_address block)
{
    for (size_t i = 0; i < hand->count; i++)
        if (hand->words[i] == block || hand->words[i] == block + WORD)
            return true;
    return false;
}

/* A stale header may by chance span some true blocks, and end where the last of those does. */
static bool may_hide_blocks(const struct ocaml *ocaml, const struct ocaml_arena *chunk,
                            hs_address block)
{
    uint64_t room = ocaml_room(ocaml, chunk, block);
    for (uint64_t offset = 2 * WORD; offset < HS_MIN(room, NEWEST_BYTES); offset += WORD) {
        struct ocaml_arena rest = {{block + offset, block + room}, CHUNK};
        if (words_of(ocaml_word(ocaml, rest.range.start, 0)) &&
            ocaml_walk(ocaml, &rest) == rest.range.end)
            return true;
    }
    return false;
}

/*
 * A block is cut from the end of a free one, which is shortened before the new header is written.
 * These are the ends of the last free block that a walk meets, and of the last that is in hand.
 */
struct cuts {
    hs_address last, in_hand;
    bool may_hide_blocks; /* at one that is in hand */
};

static struct cuts find_cuts(const struct ocaml *ocaml, const struct ocaml_arena *chunk)
{
    struct ocaml_hand hand = ocaml_hand_of(ocaml, ocaml->domains.items);
    struct cuts cuts = {chunk->range.start};
    for (hs_address at = cuts.last, room; (room = ocaml_room(ocaml, chunk, at)); at += room) {
        uint64_t header = ocaml_word(ocaml, at, 0);
        bool is_blue =
            colour_of(header) == BLUE && (!tag_of(header) || tag_of(header) == TAG_ABSTRACT);
        bool is_remnant = !header || (colour_of(header) == WHITE && tag_of(header) == TAG_ABSTRACT);
        if (is_blue)
            cuts.last = at + room;
        if (!(is_blue || is_remnant) || !(is_in_hand(&hand, at) || is_in_hand(&hand, at + room)))
            continue;
        cuts.in_hand = at + room;
        cuts.may_hide_blocks |= may_hide_blocks(ocaml, chunk, at + room);
    }
    return cuts;
}

static bool is_allocating(const struct ocaml *ocaml)
{
    return ocaml_is_calling(ocaml, ocaml->domains.items, "caml_alloc_shr_for_minor_gc") ||
           ocaml_is_calling(ocaml, ocaml->domains.items, "caml_alloc_shr");
}

static struct hs_error *add_chunk(struct ocaml *ocaml, struct hs_range range)
{
    static const char splitting[] = "allocating in the major heap";
    struct ocaml_arena chunk = {range, CHUNK};
    HS_TRY(HS_PUSH(&ocaml->extent, range));
    if (!ocaml_is_running(ocaml))
        return ocaml_add_arena(ocaml, chunk);
    if (ocaml_walk(ocaml, &chunk) == range.end) {
        if (!ocaml->doubts_all && is_allocating(ocaml) && find_cuts(ocaml, &chunk).may_hide_blocks)
            ocaml_doubt_all(ocaml, splitting);
        return ocaml_add_arena(ocaml, chunk);
    }
    struct cuts cuts = find_cuts(ocaml, &chunk);
    hs_address earliest = ocaml->doubts_all ? cuts.last : cuts.in_hand;
    if (!earliest)
        return ocaml_add_arena(ocaml, chunk);
    if (!ocaml->doubts_all)
        ocaml_doubt_all(ocaml, splitting);
    return ocaml_add_around_gap(ocaml, chunk, earliest, &(hs_words){0}, &(struct hs_range){0});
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
