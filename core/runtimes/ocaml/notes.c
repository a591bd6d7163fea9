/*
 * What the description asks about a block after the search is over, or in a snapshot. The notes
 * are:
 *
 *   the number of ranges, the number of noted blocks, where the young blocks start and end,
 *   the heap's ranges, the noted blocks, their slots
 *
 * Ranges and blocks are in order of address. A snapshot's notes can hold anything.
 */
#include "core/runtimes/ocaml/ocaml.h"

enum { COUNTS = 4, RANGE_WORDS = 2, NOTE_WORDS = sizeof(struct ocaml_note) / WORD };

struct hs_error *ocaml_note(struct ocaml *ocaml, hs_address block, enum ocaml_role role,
                            size_t first)
{
    if (hs_set_has(&ocaml->noted, block)) {
        ocaml->slots.count = first;
        return NULL;
    }
    HS_TRY(hs_set_add(&ocaml->noted, block));
    return HS_PUSH(&ocaml->notes,
                   (struct ocaml_note){block, role, first, ocaml->slots.count - first});
}

static struct hs_error *append(hs_words *out, const void *words, size_t count)
{
    HS_TRY(HS_RESERVE(out, out->count + count));
    if (count)
        memcpy(out->items + out->count, words, WORD * count);
    out->count += count;
    return NULL;
}

struct hs_error *ocaml_leave_notes(struct ocaml *ocaml)
{
    hs_words *out = described_notes(ocaml->heap);
    struct hs_range young = {UINT64_MAX, 0};
    HS_EACH (arena, &ocaml->arenas)
        if (arena->space == MINOR_HEAP)
            young = (struct hs_range){HS_MIN(young.start, arena->range.start),
                                      HS_MAX(young.end, arena->range.end)};
    HS_SORT(&ocaml->notes, hs_compare_keys);
    HS_TRY(append(
        out, (uint64_t[COUNTS]){ocaml->extent.count, ocaml->notes.count, young.start, young.end},
        COUNTS));
    HS_TRY(append(out, ocaml->extent.items, RANGE_WORDS * ocaml->extent.count));
    HS_TRY(append(out, ocaml->notes.items, NOTE_WORDS * ocaml->notes.count));
    return append(out, ocaml->slots.items, ocaml->slots.count);
}

struct reading {
    struct {
        const struct hs_range *items;
        size_t count;
    } ranges;
    struct {
        const struct ocaml_note *items;
        size_t count;
    } notes;
    struct {
        const uint64_t *items;
        size_t count;
    } slots;
    struct hs_range young;
};

static struct reading read_notes(const struct hs_scope *scope)
{
    const hs_words *all = described_read_notes(scope->context);
    if (all->count < COUNTS || all->items[0] > all->count || all->items[1] > all->count)
        return (struct reading){0};
    size_t notes = COUNTS + RANGE_WORDS * all->items[0], slots = notes + NOTE_WORDS * all->items[1];
    if (slots > all->count)
        return (struct reading){0};
    return (struct reading){{(const struct hs_range *)(all->items + COUNTS), all->items[0]},
                            {(const struct ocaml_note *)(all->items + notes), all->items[1]},
                            {all->items + slots, all->count - slots},
                            {all->items[2], all->items[3]}};
}

static struct ocaml_note note_of(const struct reading *reading, hs_address block)
{
    size_t before = HS_UPPER_BOUND(&reading->notes, block);
    struct ocaml_note none = {block, ORDINARY};
    if (!reading->notes.count || !before)
        return none;
    struct ocaml_note note = reading->notes.items[before - 1];
    bool has_its_slots =
        note.first <= reading->slots.count && note.count <= reading->slots.count - note.first;
    return note.block == block && has_its_slots ? note : none;
}

static uint64_t in_heap(struct hs_scope *scope, const uint64_t *arguments)
{
    struct reading reading = read_notes(scope);
    size_t before = HS_UPPER_BOUND(&reading.ranges, arguments[0]);
    return reading.ranges.count && before &&
           hs_range_has(reading.ranges.items[before - 1], arguments[0]);
}

static bool has_role(const struct hs_scope *scope, hs_address block, enum ocaml_role role)
{
    struct reading reading = read_notes(scope);
    return note_of(&reading, block).role == role;
}

static uint64_t is_ephemeron(struct hs_scope *scope, const uint64_t *arguments)
{
    return has_role(scope, arguments[0], EPHEMERON);
}

static uint64_t is_unfinished(struct hs_scope *scope, const uint64_t *arguments)
{
    return has_role(scope, arguments[0], UNFINISHED);
}

/* While the runtime's own code is stepped, blocks are promoted that no search has noted. */
static uint64_t is_promoted(struct hs_scope *scope, const uint64_t *arguments)
{
    const struct hs_heap *heap = scope->context;
    struct hs_range young = read_notes(scope).young;
    if (has_role(scope, arguments[0], PROMOTED))
        return true;
    if (!heap->is_mid_call || arguments[0] < young.start || arguments[0] >= young.end)
        return false;
    uint64_t copy = hs_read_word_or(&heap->memory, arguments[0] + WORD, 0);
    return copy % WORD == 0 && !hs_range_has(young, copy) && in_heap(scope, &copy);
}

static uint64_t slot_count(struct hs_scope *scope, const uint64_t *arguments)
{
    struct reading reading = read_notes(scope);
    return note_of(&reading, arguments[0]).count;
}

static uint64_t slot(struct hs_scope *scope, const uint64_t *arguments)
{
    struct reading reading = read_notes(scope);
    struct ocaml_note note = note_of(&reading, arguments[0]);
    return arguments[1] < note.count ? reading.slots.items[note.first + arguments[1]] : 0;
}

const struct hs_function ocaml_functions[] = {
    {"in_heap", 1, in_heap},
    {"is_ephemeron", 1, is_ephemeron},
    {"is_unfinished", 1, is_unfinished},
    {"is_promoted", 1, is_promoted},
    {"slot_count", 1, slot_count},
    {"slot", 2, slot},
    {NULL},
};
