/* Reading `call`, `finish` and `resume`, and setting the engine at their starts. */
#include <ctype.h>

#include "core/cpu/source.h"
#include "core/graph/lookup.h"

#define OWN_STACK HS_MIB(64)

/* Up to the next blank. */
static bool scan_operand(struct hs_scanner *scanner, struct hs_slice *out)
{
    if (hs_scan_is_done(scanner))
        return false;
    struct hs_slice rest = {scanner->at, (size_t)(scanner->end - scanner->at)};
    hs_slice_next_word(&rest, out);
    scanner->at = out->bytes + out->length;
    return true;
}

static struct hs_error *find_function(struct cpu *cpu, struct hs_slice name, hs_address *out)
{
    struct hs_heap *heap = cpu->stepper.heap;
    HS_AUTO_SYMBOLS struct hs_symbols found = {0};
    struct hs_value value;
    if (isdigit((uint8_t)*name.bytes)) {
        HS_TRY(hs_parse_root(heap, cpu->stepper.task, name, &value));
        *out = value.word;
        return NULL;
    }
    HS_TRY(hs_symbols_select(&heap->symbols, cpu->stepper.task, name, &found));
    const struct hs_symbol *symbol = hs_symbol_named(&found, name, 0);
    if (symbol && symbol->is_variable)
        return hs_bad_input("'%s' is a variable; name a function", symbol->name);
    if (symbol) {
        *out = symbol->address;
        return NULL;
    }
    HS_AUTO_TEXT struct hs_text reason = {0};
    hs_symbols_explain_missing(&heap->symbols, name, &reason);
    return hs_bad_input(
        "%s. A function that was inlined everywhere has no symbol: call one that calls it",
        hs_text_string(&reason));
}

/* Leaves the engine where the program's own thread stands. */
static struct hs_error *load_thread(struct cpu *cpu)
{
    hs_words *saved = &cpu->state.lists[THREAD];
    HS_TRY(cpu_prepare(cpu));
    cpu->serial = 0;
    if (saved->count) {
        engine_restore(cpu->engine, saved);
        return NULL;
    }
    struct hs_stopped_thread thread = cpu_first_thread(cpu);
    engine_load(cpu->engine, &thread);
    return engine_save(cpu->engine, saved);
}

/* Runs from here on are of no more use once a statement has been put in before them. */
static struct hs_error *find_run(struct cpu *cpu, struct cpu_run **out)
{
    struct hs_heap *heap = cpu->stepper.heap;
    HS_EACH (run, &cpu->runs) {
        *out = *run;
        if ((*run)->first_step == cpu_now(cpu) &&
            (*run)->script_lines == cpu->machine->script.lines.count)
            return NULL;
    }
    while (cpu->runs.count && HS_LAST(&cpu->runs)->first_step >= cpu_now(cpu))
        cpu_run_destroy(HS_POP(&cpu->runs));
    HS_TRY(HS_RESERVE(&cpu->runs, cpu->runs.count + 1));
    if (hs_discovery(heap)->refresh)
        hs_discovery(heap)->refresh(heap);
    hs_heap_changed(heap);
    HS_TRY(hs_heap_prepare(heap, cpu->stepper.task, HS_FOR_READING));
    HS_TRY(cpu_run_create(cpu, out));
    cpu->runs.items[cpu->runs.count++] = *out;
    return NULL;
}

static struct hs_error *begin(struct cpu *cpu, enum cpu_phase phase)
{
    uint64_t *registers = cpu_registers(cpu);
    struct cpu_run *run;
    HS_TRY(find_run(cpu, &run));
    run->began_midway = phase == FINISHING;
    registers[USED] = run->before.bytes;
    registers[FIRST_STEP] = cpu_now(cpu);
    registers[PLACE] = engine_get(cpu->engine, cpu->isa->pc);
    registers[INSTRUCTIONS] = registers[HAS_MOVED] = registers[HAS_MOVED_AGAIN] =
        registers[LAST_COPY] = 0;
    cpu->state.phase = phase;
    return cpu_save(cpu);
}

/* A thread that runs on a stack of the runtime's own may have little room there. */
static struct hs_error *choose_stack(struct cpu *cpu, hs_address *out)
{
    *out = engine_get(cpu->engine, cpu->isa->sp);
    HS_TRY(hs_heap_prepare(cpu->stepper.heap, cpu->stepper.task, HS_FOR_READING));
    HS_TRY(hs_graph_find_objects(cpu->stepper.graph));
    const struct hs_mapping *mapping = hs_memory_mapping(&cpu->stepper.heap->memory, *out);
    const struct hs_index *index = &cpu->stepper.graph->index;
    if (mapping && hs_is_saved(&cpu->stepper.heap->memory, *out, 1) &&
        hs_index_from(index, mapping->range.start) == hs_index_from(index, mapping->range.end))
        return NULL;
    *out = cpu->exit;
    return cpu_provide(cpu, (struct hs_range){cpu->exit - OWN_STACK, cpu->exit});
}

static struct hs_error *read_arguments(struct cpu *cpu, struct hs_scanner *scanner, uint64_t *out)
{
    struct hs_slice text;
    for (unsigned count = 0; scan_operand(scanner, &text); count++) {
        struct hs_value value;
        if (count == ISA_ARGUMENTS)
            return hs_scan_error(scanner, text.bytes, "a call takes at most %d arguments",
                                 ISA_ARGUMENTS);
        HS_TRY(hs_scan_locate(scanner, text.bytes,
                              hs_parse_value(cpu->stepper.heap, cpu->stepper.graph, text, &value)));
        out[count] = value.word;
    }
    return NULL;
}

static struct hs_error *start_call(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                   struct hs_event *event)
{
    struct cpu *cpu = (struct cpu *)stepper;
    uint64_t arguments[ISA_ARGUMENTS] = {0}, *registers = cpu_registers(cpu);
    hs_address function = 0, stack;
    struct hs_slice name;
    HS_TRY(hs_scan_locate(scanner, scanner->start, load_thread(cpu)));
    if (!scan_operand(scanner, &name))
        return hs_scan_expected(scanner, "a function");
    HS_TRY(hs_scan_locate(scanner, name.bytes, find_function(cpu, name, &function)));
    HS_TRY(read_arguments(cpu, scanner, arguments));
    HS_TRY(choose_stack(cpu, &stack));
    HS_TRY(cpu_enter(cpu, function, arguments, stack));
    registers[FUNCTION] = function;
    registers[GOAL_PC] = cpu->exit;
    registers[GOAL_SP] = registers[SERVICE] = 0;
    HS_TRY(begin(cpu, CALLING));
    return HS_EMIT(event, cpu_call_event);
}

static struct hs_error *refuse_frame(const hs_frames *frames, struct hs_slice name)
{
    enum { MOST_NAMED = 12 };
    HS_AUTO_TEXT struct hs_text known = {0};
    for (size_t i = 0; i < HS_MIN(frames->count, MOST_NAMED); i++)
        if (frames->items[i].function && !frames->items[i].is_inlined)
            hs_text_printf(&known, "%s%s", known.length ? ", " : "", frames->items[i].function);
    return hs_bad_input("the thread is not in '%.*s'; use `call`%s%s", HS_SLICE(name),
                        known.length ? ", or name one of " : "", hs_text_string(&known));
}

/* An inlined function has no return of its own, so it is finished with the one that it is in. */
static struct hs_error *find_goal(struct cpu *cpu, struct hs_slice name)
{
    HS_AUTO hs_frames frames = {0};
    struct hs_stopped_thread thread = cpu_thread(cpu);
    HS_TRY(cpu->host->backtrace(cpu->host, &thread, &frames));
    size_t found = 0;
    while (name.length && found < frames.count &&
           !(frames.items[found].function && hs_slice_is(name, frames.items[found].function)))
        found++;
    if (found == frames.count)
        return refuse_frame(&frames, name);
    while (frames.items[found].is_inlined)
        found++;
    if (found + 1 == frames.count)
        return hs_bad_input(
            "the caller of that function cannot be found, so neither can its return; use `resume`");
    cpu_registers(cpu)[FUNCTION] = frames.items[found].address -
                                   (found && frames.items[found].address != frames.items->address);
    cpu_registers(cpu)[GOAL_PC] = frames.items[found + 1].address;
    cpu_registers(cpu)[GOAL_SP] = frames.items[found + 1].stack_pointer;
    return NULL;
}

static struct hs_error *start_finish(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                     struct hs_event *event)
{
    struct cpu *cpu = (struct cpu *)stepper;
    struct hs_slice name = {scanner->start, 0};
    HS_TRY(hs_scan_locate(scanner, scanner->start, load_thread(cpu)));
    scan_operand(scanner, &name);
    HS_TRY(hs_scan_end(scanner));
    HS_TRY(hs_scan_locate(scanner, name.bytes, find_goal(cpu, name)));
    HS_TRY(begin(cpu, FINISHING));
    return HS_EMIT(event, cpu_finish_event);
}

static struct hs_error *start_resume(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                     struct hs_event *event)
{
    struct cpu *cpu = (struct cpu *)stepper;
    HS_TRY(hs_scan_end(scanner));
    HS_TRY(hs_scan_locate(scanner, scanner->start, load_thread(cpu)));
    cpu_registers(cpu)[GOAL_PC] = 0;
    HS_TRY(begin(cpu, RESUMING));
    return HS_EMIT(event, cpu_resume_event);
}

const struct hs_statement cpu_statements[] = {
    {"call", "call FUNCTION [ARGUMENT]...", true, start_call},
    {"finish", "finish [FUNCTION]", true, start_finish},
    {"resume", "resume", false, start_resume},
    {0},
};
