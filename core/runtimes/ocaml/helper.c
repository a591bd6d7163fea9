/* The order of the search, and what it tells the description. */
#include "core/runtimes/ocaml/ocaml.h"

static void ocaml_deinit(struct ocaml *ocaml)
{
    free(ocaml->domains.items);
    free(ocaml->arenas.items);
    free(ocaml->extent.items);
    hs_set_deinit(&ocaml->blocks);
    free(ocaml->continuations.items);
    free(ocaml->notes.items);
    free(ocaml->slots.items);
    hs_set_deinit(&ocaml->noted);
}

/* No word of a sound process is read more than a few times. */
static uint64_t most_steps(const struct hs_memory *memory)
{
    uint64_t bytes = 0;
    HS_EACH (region, &memory->regions)
        bytes += region->size;
    return bytes;
}

/* OCaml 5 says what its colours mean. OCaml 4 sweeps white blocks, in order of address. */
static enum ocaml_colour read_colours(struct ocaml *ocaml)
{
    enum { MARKED, GARBAGE = 2, PHASE_SWEEP = 2 };
    if (ocaml_is_5(ocaml)) {
        hs_address colours = ocaml_symbol(ocaml, "caml_global_heap_state");
        ocaml->condemned = colour_of(ocaml_word(ocaml, colours, GARBAGE));
        return colour_of(ocaml_word(ocaml, colours, MARKED));
    }
    bool is_sweeping = (uint32_t)ocaml_variable(ocaml, "caml_gc_phase") == PHASE_SWEEP;
    ocaml->condemned = WHITE;
    ocaml->unswept = is_sweeping ? ocaml_variable(ocaml, "caml_gc_sweep_hp") : UINT64_MAX;
    return BLACK;
}

static struct hs_error *find_heap(struct ocaml *ocaml)
{
    ocaml_find_upheavals(ocaml);
    HS_EACH (domain, &ocaml->domains)
        HS_TRY(ocaml_find_minor_heap(ocaml, domain));
    HS_TRY(ocaml_is_5(ocaml) ? ocaml_find_pools(ocaml) : ocaml_find_chunks(ocaml));
    return ocaml_list_blocks(ocaml);
}

static struct hs_error *give_variables(const struct ocaml *ocaml, enum ocaml_colour marked)
{
    bool has_unfinished = false;
    HS_EACH (note, &ocaml->notes)
        has_unfinished |= note->role == UNFINISHED;
    const struct {
        const char *name;
        uint64_t value;
    } variables[] = {
        {"major_version", ocaml->version->major},
        {"minor_version", ocaml->version->minor},
        {"native", ocaml->is_native},
        {"marked", marked},
        {"no_key", ocaml_variable(ocaml, "caml_ephe_none")},
        {"has_unfinished", has_unfinished},
    };
    for (size_t i = 0; i < HS_COUNT(variables); i++)
        HS_TRY(described_give_variable(ocaml->heap, variables[i].name, variables[i].value));
    return NULL;
}

static struct hs_error *search(struct ocaml *ocaml)
{
    enum ocaml_colour marked = read_colours(ocaml);
    if (ocaml->is_native)
        ocaml_find_descriptors(ocaml);
    HS_TRY(find_heap(ocaml));
    HS_TRY(ocaml_note_promoted(ocaml));
    HS_TRY(ocaml_note_ephemerons(ocaml));
    HS_TRY(ocaml_note_continuations(ocaml));
    HS_TRY(ocaml_note_unfinished(ocaml));
    HS_TRY(ocaml_give_roots(ocaml));
    if (!ocaml->steps_left)
        hs_warn(ocaml->task, "OCaml's lists and stacks have no end, so some are left out");
    HS_TRY(ocaml_leave_notes(ocaml));
    return give_variables(ocaml, marked);
}

static struct hs_error *find(struct hs_heap *heap, const struct hs_hints *hints,
                             struct hs_task *task, bool *is_found)
{
    __attribute__((cleanup(ocaml_deinit))) struct ocaml ocaml = {
        .heap = heap,
        .task = task,
        .threads = &hints->threads,
        .blocks = {.shift = 3},
        .noted = {.shift = 3},
        .steps_left = most_steps(&heap->memory),
    };
    HS_TRY(ocaml_identify(&ocaml, hints));
    *is_found = false;
    if (!ocaml.version)
        return NULL;
    HS_TRY(ocaml_find_domains(&ocaml));
    *is_found = ocaml.domains.count > 0;
    if (*is_found)
        return search(&ocaml);
    hs_warn(task,
            "this is OCaml %u.%u, but its runtime has not started or is not laid out as in that "
            "release, so its heap cannot be walked",
            ocaml.version->major, ocaml.version->minor);
    return NULL;
}

const struct described_helper hs_ocaml_helper = {"ocaml", ocaml_functions, find};
