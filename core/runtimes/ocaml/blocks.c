/* Which blocks there are, and so which words can be values. */
#include "core/runtimes/ocaml/ocaml.h"

static bool is_allocated(const struct ocaml_arena *arena, uint64_t header)
{
    if (arena->space == CHUNK)
        return words_of(header) && colour_of(header) != BLUE;
    return header || arena->space == MINOR_HEAP;
}

bool ocaml_is_well_formed(const struct ocaml *ocaml, hs_address block)
{
    uint64_t header = ocaml_word(ocaml, block, 0), words = words_of(header);
    if (tag_of(header) == TAG_STRING)
        return ocaml_word(ocaml, block, words) >> 56 < WORD;
    if (tag_of(header) != TAG_CLOSURE)
        return true;
    uint64_t second = ocaml_word(ocaml, block, 2);
    return words >= 2 && second & 1 && first_value(header, second) <= words;
}

static struct hs_error *list_block(struct ocaml *ocaml, hs_address block, uint64_t header)
{
    HS_TRY(hs_tick(ocaml->task, "listing blocks", ocaml->blocks.count, 0));
    if (tag_of(header) == TAG_CONTINUATION && ocaml_is_5(ocaml))
        HS_TRY(HS_PUSH(&ocaml->continuations, block));
    return hs_set_add(&ocaml->blocks, block);
}

static struct hs_error *give(struct ocaml *ocaml, hs_address start, hs_address end, uint64_t stride)
{
    return start < end ? described_give_objects(ocaml->heap, "blocks",
                                                (struct hs_range){start, end}, stride)
                       : NULL;
}

/*
 * The description's walk is given the runs between what it could not step over: a free cell, which
 * has no size, and a malformed block, which is given apart so that it hides none of its neighbours.
 */
static struct hs_error *list_arena(struct ocaml *ocaml, const struct ocaml_arena *arena)
{
    hs_address run = arena->range.start;
    for (hs_address at = run, room; at < arena->range.end; at += room) {
        uint64_t header = ocaml_word(ocaml, at, 0);
        if (!(room = arena->stride ? arena->stride : ocaml_room(ocaml, arena, at)))
            break;
        bool is_block = is_allocated(arena, header);
        HS_TRY(is_block ? list_block(ocaml, at, header) : NULL);
        if (arena->stride ? is_block : !is_block || ocaml_is_well_formed(ocaml, at))
            continue;
        HS_TRY(give(ocaml, run, at, arena->stride));
        HS_TRY(is_block ? give(ocaml, at, at + WORD, WORD) : NULL);
        run = at + room;
    }
    return give(ocaml, run, arena->range.end, arena->stride);
}

struct hs_error *ocaml_list_blocks(struct ocaml *ocaml)
{
    hs_ranges_merge(&ocaml->extent);
    HS_EACH (arena, &ocaml->arenas)
        HS_TRY(list_arena(ocaml, arena));
    return NULL;
}

bool ocaml_in_heap(const struct ocaml *ocaml, hs_address address)
{
    size_t before = HS_UPPER_BOUND(&ocaml->extent, address);
    return before && hs_range_has(ocaml->extent.items[before - 1], address);
}

hs_address ocaml_block_of(const struct ocaml *ocaml, uint64_t word)
{
    hs_address block = word - WORD;
    if (word % WORD || hs_set_has(&ocaml->blocks, block))
        return word % WORD ? 0 : block;
    uint64_t infix = ocaml_word(ocaml, block, 0);
    block -= WORD * words_of(infix);
    if (tag_of(infix) != TAG_INFIX || !hs_set_has(&ocaml->blocks, block))
        return 0;
    uint64_t header = ocaml_word(ocaml, block, 0);
    return !header || (tag_of(header) == TAG_CLOSURE && words_of(header) > words_of(infix)) ? block
                                                                                            : 0;
}

static bool is_young(const struct ocaml *ocaml, hs_address block)
{
    HS_EACH (domain, &ocaml->domains)
        if (hs_range_has(domain->minor_heap, block))
            return true;
    return false;
}

static bool is_condemned(const struct ocaml *ocaml, hs_address block)
{
    uint64_t header = ocaml_word(ocaml, block, 0);
    return colour_of(header) == ocaml->condemned && block >= ocaml->unswept &&
           !is_young(ocaml, block);
}

static bool has_lost_its_copy(const struct ocaml *ocaml, hs_address block)
{
    return !ocaml_word(ocaml, block, 0) &&
           !hs_set_has(&ocaml->blocks, ocaml_word(ocaml, block, 1) - WORD);
}

/* A survivor points only at survivors, so it is safe to guess that one is a root. */
hs_address ocaml_survivor_of(const struct ocaml *ocaml, uint64_t word)
{
    hs_address block = ocaml_block_of(ocaml, word);
    return block && !is_condemned(ocaml, block) && !has_lost_its_copy(ocaml, block) ? block : 0;
}

static bool is_static(const struct ocaml *ocaml, uint64_t word)
{
    uint64_t header = ocaml_word(ocaml, word - WORD, 0);
    return word % WORD == 0 && (colour_of(header) == BLACK || tag_of(header) == TAG_INFIX) &&
           words_of(header) <= UINT32_MAX && !ocaml_in_heap(ocaml, word - WORD);
}

bool ocaml_is_value(const struct ocaml *ocaml, uint64_t word)
{
    return word & 1 || ocaml_survivor_of(ocaml, word) || is_static(ocaml, word);
}

/* While the blocks are moved, their tags cannot be had. */
bool ocaml_is_closure(const struct ocaml *ocaml, uint64_t word)
{
    uint64_t header = ocaml_word(ocaml, word - WORD, 0);
    return (ocaml_block_of(ocaml, word) || is_static(ocaml, word)) &&
           (!header || tag_of(header) == TAG_CLOSURE || tag_of(header) == TAG_INFIX);
}
