/*
 * Blocks that a running thread has half made. Such a block still holds some of what its memory held
 * before, which would pass for damage. It is noted with just those of its fields that are values.
 *
 * To excuse a block is to risk hiding real damage, so only these are doubted:
 *   - the newest in a minor heap;
 *   - those that a running thread has in hand;
 *   - the copies that a minor collection has yet to fill;
 *   - all, with a warning, during the few tasks that leave the headers or many blocks in disorder.
 */
#include "core/runtimes/ocaml/ocaml.h"

void ocaml_doubt_all(struct ocaml *ocaml, const char *upheaval)
{
    ocaml->doubts_all = true;
    hs_warn(ocaml->task,
            "the program stopped in the middle of %s, so words that are no values are "
            "passed over: damage is not reported, and live blocks may seem to be garbage",
            upheaval);
}

static const char *upheaval_of(const struct ocaml *ocaml, const struct ocaml_domain *domain)
{
    static const char *const unmarshallers[] = {
        "caml_input_val",
        "caml_input_value",
        "caml_input_val_from_bytes",
        "caml_input_value_from_bytes",
        "caml_input_value_from_block",
        "caml_input_value_from_malloc",
    };
    /* One domain may have emptied its minor heap while another still points into it. */
    if (domain->is_promoting && ocaml->domains.count > 1)
        return "a minor collection of several domains";
    if (!domain->thread)
        return NULL;
    if (ocaml_is_calling(ocaml, domain, "caml_compact_heap"))
        return "a compaction";
    for (size_t i = 0; i < HS_COUNT(unmarshallers); i++)
        if (ocaml_is_calling(ocaml, domain, unmarshallers[i]))
            return "unmarshalling";
    return NULL;
}

void ocaml_find_upheavals(struct ocaml *ocaml)
{
    HS_EACH (domain, &ocaml->domains) {
        domain->is_promoting =
            ocaml_is_5(ocaml) ? ocaml_is_calling(ocaml, domain, "caml_empty_minor_heap_promote")
                              : OCAML_STATE(ocaml, domain, in_minor_collection) != 0;
        const char *upheaval = upheaval_of(ocaml, domain);
        if (upheaval)
            ocaml_doubt_all(ocaml, upheaval);
    }
}

/* Adds the slots of the fields of `block` from number `first` on that hold values. */
static struct hs_error *add_values(struct ocaml *ocaml, hs_address block, uint64_t first,
                                   uint64_t words)
{
    for (uint64_t i = first; i < words && ocaml_may_step(ocaml); i++)
        if (ocaml_is_value(ocaml, ocaml_word(ocaml, block, 1 + i)))
            HS_TRY(HS_PUSH(&ocaml->slots, block + WORD * (1 + i)));
    return NULL;
}

struct hs_error *ocaml_doubt(struct ocaml *ocaml, hs_address block)
{
    uint64_t header = ocaml_word(ocaml, block, 0), words = words_of(header);
    size_t start = ocaml->slots.count;
    if (!ocaml_is_well_formed(ocaml, block))
        return ocaml_note(ocaml, block, UNFINISHED, start);
    uint64_t first = first_value(header, ocaml_word(ocaml, block, 2));
    HS_TRY(add_values(ocaml, block, first, words));
    if (ocaml->slots.count - start < words - first)
        return ocaml_note(ocaml, block, UNFINISHED, start);
    ocaml->slots.count = start;
    return NULL;
}

/* Whether the copy's field is what promoting the original's has made of it. */
static bool is_carried_over(const struct ocaml *ocaml, uint64_t original, uint64_t copy)
{
    hs_address block = original == copy ? 0 : ocaml_block_of(ocaml, original);
    return original == copy || (block && !ocaml_word(ocaml, block, 0) &&
                                copy == ocaml_word(ocaml, block, 1) + (original - WORD - block));
}

/*
 * Promoting a block moves its first field to the copy, and leaves the address of the copy in its
 * place. The other fields follow later, and until then only the original has them.
 */
static struct hs_error *doubt_copy(struct ocaml *ocaml, hs_address original)
{
    enum { LONGEST_CODE = 3 }; /* the words that one function takes in a closure */
    hs_address copy = ocaml_word(ocaml, original, 1) - WORD;
    uint64_t header = ocaml_word(ocaml, copy, 0), words = words_of(header);
    bool is_filled = true;
    if (!hs_set_has(&ocaml->blocks, copy) || tag_of(header) >= TAG_ABSTRACT)
        return NULL;
    for (uint64_t i = 2; i <= words && is_filled; i++)
        is_filled =
            is_carried_over(ocaml, ocaml_word(ocaml, original, i), ocaml_word(ocaml, copy, i));
    if (is_filled)
        return ocaml_doubt(ocaml, copy);
    size_t start = ocaml->slots.count;
    uint64_t first = first_value(header, ocaml_word(ocaml, original, 2));
    /* Pointers to the inner functions of a closure lead to the copy before their headers do. */
    if (tag_of(header) == TAG_CLOSURE && first > LONGEST_CODE)
        ocaml_doubt_all(ocaml, "promoting mutually recursive functions");
    HS_TRY(add_values(ocaml, copy, first, 1));
    HS_TRY(add_values(ocaml, original, HS_MAX(first, 1), words));
    return ocaml_note(ocaml, copy, UNFINISHED, start);
}

static struct hs_error *doubt_copies(struct ocaml *ocaml, struct hs_range young)
{
    for (hs_address at = young.start; (at = hs_set_next(&ocaml->blocks, at, young.end)) < young.end;
         at += WORD)
        if (!ocaml_word(ocaml, at, 0)) {
            HS_TRY(ocaml_note(ocaml, at, PROMOTED, ocaml->slots.count));
            HS_TRY(doubt_copy(ocaml, at));
        }
    return NULL;
}

struct hs_error *ocaml_note_promoted(struct ocaml *ocaml)
{
    HS_EACH (domain, &ocaml->domains)
        HS_TRY(doubt_copies(ocaml, domain->minor_heap));
    return NULL;
}

/* `is_expected` if an unfinished block is usual at such a moment, and so worth no warning. */
static struct hs_error *doubt_block(struct ocaml *ocaml, hs_address block, bool is_expected)
{
    size_t before = ocaml->notes.count;
    HS_TRY(ocaml_doubt(ocaml, block));
    if (ocaml->notes.count > before && !is_expected)
        hs_warn(ocaml->task,
                "the block at " HS_ADDRESS " is not sound; a running thread may have been making "
                "it, so it is taken to be unfinished, but it may be damaged",
                block);
    return NULL;
}

static struct hs_error *doubt_range(struct ocaml *ocaml, struct hs_range range, bool is_expected)
{
    for (hs_address at = range.start; (at = hs_set_next(&ocaml->blocks, at, range.end)) < range.end;
         at += WORD)
        HS_TRY(doubt_block(ocaml, at, is_expected));
    return NULL;
}

/* C code holds a block by its header as often as by its value. */
static struct hs_error *doubt_hand(struct ocaml *ocaml, const struct ocaml_domain *domain)
{
    struct ocaml_hand hand = ocaml_hand_of(ocaml, domain);
    for (size_t i = 0; i < 2 * hand.count; i++) {
        hs_address block = ocaml_survivor_of(ocaml, hand.words[i / 2] + i % 2 * WORD);
        HS_TRY(block ? doubt_block(ocaml, block, domain->is_promoting) : NULL);
    }
    return NULL;
}

/* Compiled code and the interpreter are often caught filling a block, but C code seldom is. */
static bool expects_unfinished(const struct ocaml *ocaml, const struct ocaml_domain *domain)
{
    return domain->is_between_calls || domain->is_promoting || !ocaml->is_native ||
           ocaml_is_calling(ocaml, domain, "caml_garbage_collection");
}

struct hs_error *ocaml_note_unfinished(struct ocaml *ocaml)
{
    HS_EACH (range, &ocaml->extent)
        HS_TRY(ocaml->doubts_all ? doubt_range(ocaml, *range, true) : NULL);
    HS_EACH (domain, &ocaml->domains) {
        HS_TRY(doubt_range(ocaml, domain->newest, expects_unfinished(ocaml, domain)));
        HS_TRY(domain->is_between_calls ? NULL : doubt_hand(ocaml, domain));
    }
    return NULL;
}
