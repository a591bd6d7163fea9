/*
 * Runtimes on corrupt memory. Random bytes are never taken for a heap, so a script builds a sound
 * one, and the bytes after it say how to damage that:
 *
 *     FLAGS  STEP  { HARM  WORD:2  OPERAND:8 }...
 *
 * The damage is done after STEP steps, which may be within a collection, and the script goes on.
 */
#include <sys/mman.h>

#include "core/heap/names.h"
#include "core/layout/types.h"
#include "core/memory/search.h"
#include "core/runtimes/runtimes.h"
#include "dumps/descriptions/description.h"
#include "tests/fuzz/fuzz.h"

enum flag { FORGETS = 1, AS_IMAGE = 2, UNNAMED = 4, WITHOUT_ROOTS = 8, WITHOUT_SYMBOLS = 16 };
enum harm { SET, SET_LOW_HALF, SET_BYTE, FLIP, ADD, COPY, POINT, LOSE, HARMS };

/* Sweeping the pages that no step has touched would take most of a run's time. */
static struct hs_error *find_blanks(struct hs_memory *memory)
{
    static uint8_t resident[FUZZ_LARGEST_HEAP / HS_PAGE];
    HS_EACH (region, &memory->regions) {
        if (region->size > FUZZ_LARGEST_HEAP || mincore(region->bytes, region->size, resident) != 0)
            continue;
        for (uint64_t at = 0; at + HS_PAGE <= region->size; at += HS_PAGE)
            if (!(resident[at / HS_PAGE] & 1))
                HS_TRY(HS_PUSH(&memory->blanks, (struct hs_range){region->start + at,
                                                                  region->start + at + HS_PAGE}));
    }
    hs_memory_seal(memory);
    return NULL;
}

/* The words that hold something, and the one after each. */
static struct hs_error *list_words(const struct hs_memory *memory, hs_words *out)
{
    HS_AUTO hs_ranges ranges = {0};
    HS_TRY(hs_search_ranges(memory, &ranges));
    struct hs_sweep sweep = {memory, &ranges};
    for (hs_address at; hs_sweep_next(&sweep, &at, &(uint64_t){0});) {
        if (!out->count || HS_LAST(out) != at)
            HS_TRY(HS_PUSH(out, at));
        HS_TRY(HS_PUSH(out, at + 8));
    }
    return NULL;
}

/* As a truncated core has it: the rest of the region is mapped, and not saved. */
static void lose_from(struct hs_memory *memory, hs_address address)
{
    HS_EACH (region, &memory->regions)
        if (address - region->start < region->size)
            region->size = address - region->start;
    hs_memory_seal(memory);
}

static void harm_word(struct hs_memory *memory, const hs_words *words, struct hs_slice *input)
{
    enum harm harm = (enum harm)(fuzz_take(input, 1) % HARMS);
    hs_address at = words->items[fuzz_take(input, 2) % words->count];
    uint64_t operand = fuzz_take(input, 8), word = hs_load(memory, at);
    hs_address other = words->items[(uint16_t)operand % words->count];
    const uint64_t results[] = {[SET] = operand,
                                [FLIP] = word ^ UINT64_C(1) << operand % 64,
                                [ADD] = word + hs_sign_extend((uint8_t)operand, 8),
                                [COPY] = hs_load(memory, other),
                                [POINT] = other};
    if (harm == LOSE)
        lose_from(memory, at + operand % 8);
    else if (harm == SET_BYTE)
        hs_store_number(memory, at + operand % 8, 1, operand >> 8);
    else if (harm == SET_LOW_HALF)
        hs_store_number(memory, at, 4, operand);
    else
        hs_store(memory, at, results[harm]);
    memory->faulted = false;
}

static uint64_t register_named(const struct hs_heap *heap, const char *name)
{
    for (size_t i = 0; heap->runtime->sim->registers[i]; i++)
        if (strcmp(heap->runtime->sim->registers[i], name) == 0)
            return heap->state.registers[i];
    return 0;
}

/* A simulation keeps in registers what a real New Mars process has in its NockStack struct. */
static struct hs_error *add_nock_stack(struct hs_heap *heap)
{
    enum { PLACE = 0x10000 };
    uint64_t base = register_named(heap, "base"), size = register_named(heap, "end") - base;
    uint64_t words[] = {base,
                        size / 8,
                        register_named(heap, "frame_pointer"),
                        register_named(heap, "stack_pointer"),
                        register_named(heap, "alloc_pointer"),
                        base,
                        size};
    for (size_t i = 2; words[4] && i <= 4; i++)
        words[i] = (words[i] - base) / 8;
    HS_TRY(hs_memory_reserve(&heap->memory, PLACE, sizeof words));
    hs_store_bytes(&heap->memory, PLACE, words, sizeof words);
    return NULL;
}

/* Gives a heap that has been found again the declarations, and the names as roots. */
static struct hs_error *carry_over(const struct hs_heap *old, bool with_roots, struct hs_heap *new)
{
    for (size_t i = 0; old->types && i < old->types->declarations.count; i++) {
        struct hs_scanner scanner =
            hs_scanner_of(hs_text_slice(&old->types->declarations.items[i]->source), "source", 1);
        HS_TRY(hs_types_declare(new->types, &scanner));
    }
    HS_EACH (binding, &old->state.bindings) {
        struct hs_value value = binding->value;
        if (!with_roots || binding->status != HS_BOUND)
            continue;
        if (value.type)
            HS_TRY(hs_types_parse(new->types, hs_slice_of(hs_type(old->types, value.type)->name),
                                  &value.type));
        HS_TRY(hs_name_add_root(new, hs_slice_of(hs_binding_name(old, binding)), value));
    }
    return NULL;
}

/* Takes the memory and the rest of the script, and finds the heap in that as in a dump. */
static struct hs_error *discover_again(struct hs_machine *machine, uint64_t flags,
                                       struct hs_dump *out)
{
    struct hs_heap *heap = machine->heap;
    static const char *const pointers[][2] = {
        {"fp", "frame_pointer"}, {"sp", "stack_pointer"}, {"alloc", "alloc_pointer"}};
    struct hs_label values[HS_COUNT(pointers)];
    struct hs_hints hints = {!(flags & AS_IMAGE), true, .has_roots = !(flags & WITHOUT_ROOTS),
                             .settings = &(struct hs_settings){0}};
    for (size_t i = 0; flags & AS_IMAGE && i < HS_COUNT(pointers); i++) {
        values[i] = hs_label(HS_ADDRESS, register_named(heap, pointers[i][1]));
        HS_TRY(hs_settings_add(hints.settings, hs_slice_of(pointers[i][0]),
                               hs_slice_of(values[i].text)));
    }
    hints.whole_process &= !hs_memory_at(&heap->memory, 0, 1); /* no process has that address */
    hs_dump_init(out);
    HS_TRY(hs_memory_view(&heap->memory, &out->heap.memory));
    if (!(flags & WITHOUT_SYMBOLS)) {
        out->heap.symbols = heap->symbols;
        heap->symbols = (struct hs_symbols){0};
    }
    out->machine.script = machine->script;
    out->machine.at.next_line = machine->at.next_line;
    machine->script = (struct hs_script){0};

    struct hs_choice choice = {flags & UNNAMED ? NULL : heap->runtime, heap->dialect};
    HS_TRY(hs_detect(&out->heap, &out->task, choice, hints, &(bool){false}));
    hs_machine_add_model(&out->machine);
    out->heap.guesses_roots = !hints.has_roots;
    return out->heap.runtime == heap->runtime ? carry_over(heap, hints.has_roots, &out->heap)
                                              : NULL;
}

struct hs_error *fuzz_corrupt_script(struct hs_slice input)
{
    HS_AUTO_DUMP struct hs_dump dump = {0};
    HS_AUTO hs_words words = {0};
    HS_TRY(fuzz_load(&dump, fuzz_take_text(&input)));
    struct hs_heap *heap = &dump.heap;
    uint64_t flags = fuzz_take(&input, 1);
    HS_TRY(hs_machine_advance(&dump.machine, fuzz_take(&input, 1)));
    if (flags & FORGETS && register_named(heap, "frame_pointer"))
        HS_TRY(add_nock_stack(heap));
    HS_TRY(find_blanks(&heap->memory));
    HS_TRY(list_words(&heap->memory, &words));
    while (words.count && input.length)
        harm_word(&heap->memory, &words, &input);
    HS_AUTO_DUMP struct hs_dump again = {0};
    struct hs_machine *machine = flags & FORGETS ? &again.machine : &dump.machine;
    if (flags & FORGETS)
        HS_TRY(discover_again(&dump.machine, flags, &again));
    hs_heap_changed(machine->heap);
    HS_TRY(hs_machine_pause(machine, NULL));
    if (!hs_machine_is_done(machine))
        fuzz_walk(machine);
    fuzz_run(machine);
    return NULL;
}

/* The image is at once the heap, the one thread's stack and what each symbol names. */
struct hs_error *fuzz_corrupt_image(struct hs_slice input)
{
    enum { BASE = 0x10000 };
    HS_AUTO_DUMP struct hs_dump dump = {0};
    hs_dump_init(&dump);
    struct hs_heap *heap = &dump.heap;
    struct hs_slice description = fuzz_take_text(&input);
    HS_TRY(hs_memory_reserve(&heap->memory, BASE, HS_MAX(input.length, 1)));
    hs_store_bytes(&heap->memory, BASE, input.bytes, input.length);
    HS_TRY(hs_symbols_add(&heap->symbols, hs_slice_of("vm"), (struct hs_symbol){BASE}));
    HS_TRY(hs_symbols_add(&heap->symbols, hs_slice_of("camlMain__gc_roots"),
                          (struct hs_symbol){BASE}));

    struct hs_choice choice = {0};
    struct hs_hints hints = {true, true, .threads = {&(struct hs_thread){BASE}, 1},
                             .settings = &(struct hs_settings){0}};
    HS_TRY(hs_description_load(description, "description", &choice.runtime));
    HS_TRY(hs_detect(heap, &dump.task, choice, hints, &(bool){false}));
    hs_machine_add_model(&dump.machine);
    HS_TRY(hs_script_insert(&dump.machine.script, 0, hs_slice_of("collect"), "script", 1));
    fuzz_run(&dump.machine);
    return NULL;
}
