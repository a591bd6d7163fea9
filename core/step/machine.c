#include "core/step/machine.h"

#include "core/base/suggest.h"
#include "core/graph/lookup.h"
#include "core/heap/print.h"
#include "core/layout/types.h"

const char *const hs_common_events[] = {"bind", "out-of-room", "fault", NULL};

static void describe_bind(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    const char *name = heap->names.all.items[operands[0]];
    struct hs_value value = {operands[1], (uint32_t)operands[2]};
    struct hs_object object;
    hs_text_printf(out, "%s is %s", name, hs_glimpse(heap, value).text);
    if (!hs_inspect(heap, value, &object))
        hs_text_add(out, ", which fits in its word and needs no object.");
    else if (object.damage)
        hs_text_add(out, ": no sound object is there.");
    else if (operands[3])
        hs_text_printf(out, ": the %s at %s. Building it took %s.", hs_class_name(heap, &object),
                       hs_short(heap, object.address).text, hs_bytes(operands[3]).text);
    else
        hs_text_printf(out, ": the %s at %s.", hs_class_name(heap, &object),
                       hs_short(heap, object.address).text);
}

static const struct hs_event_type bind_event = {
    "bind", describe_bind, {{"name", HS_FACT_TEXT}, {"word", HS_FACT_WORD}}};

static void describe_out_of_room(const struct hs_heap *heap, const uint64_t *operands,
                                 struct hs_text *out)
{
    hs_text_printf(out, "Out of room%s: %s needed, %" PRIu64 " free. Give a larger `arena`.",
                   heap->state.phase
                       ? hs_label(" while %s", heap->runtime->sim->phases[heap->state.phase]).text
                       : "",
                   hs_counted(operands[0], "byte").text, operands[1]);
}

const struct hs_event_type hs_out_of_room = {
    "out-of-room", describe_out_of_room, {{"needed", HS_FACT_NUMBER}, {"free", HS_FACT_NUMBER}}};

static void describe_fault(const struct hs_heap *heap, const uint64_t *operands,
                           struct hs_text *out)
{
    hs_text_printf(
        out, "The step touched " HS_ADDRESS ", which %s. Run `check` to see what points there.",
        operands[0],
        hs_memory_mapping(&heap->memory, operands[0]) ? "the dump did not save" : "is not mapped");
}

static const struct hs_event_type fault_event = {
    "fault", describe_fault, {{"address", HS_FACT_ADDRESS}}};

void hs_machine_deinit(struct hs_machine *machine)
{
    HS_EACH_SOURCE (source, machine)
        if ((*source)->code)
            (*source)->code->destroy(*source);
    hs_script_deinit(&machine->script);
    if (machine->recalled) {
        hs_text_deinit(&machine->recalled->sentence);
        hs_strings_deinit(&machine->recalled->names);
    }
    free(machine->recalled);
    *machine = (struct hs_machine){0};
}

void hs_machine_add_model(struct hs_machine *machine)
{
    machine->model = (struct hs_stepper){machine->heap->runtime->sim, &machine->heap->state};
    hs_machine_add_source(machine, &machine->model);
}

void hs_machine_add_source(struct hs_machine *machine, struct hs_stepper *source)
{
    size_t count = 0;
    HS_EACH_SOURCE (each, machine)
        count++;
    assert(count < HS_MOST_SOURCES && (count == 0) == (source == &machine->model));
    *source = (struct hs_stepper){source->ops,   source->state,  source->code,
                                  machine->heap, machine->graph, machine->task};
    machine->sources[count] = source;
}

uint64_t hs_machine_used(const struct hs_machine *machine)
{
    const struct hs_stepper *source = hs_machine_code(machine);
    if (source)
        return source->code->used(source);
    return machine->heap->is_partial ? 0 : machine->heap->runtime->sim->used(machine->heap);
}

bool hs_machine_has_found_errors(const struct hs_machine *machine)
{
    HS_EACH_SOURCE (source, machine)
        if ((*source)->code && (*source)->code->has_found_errors(*source))
            return true;
    return false;
}

const char *hs_machine_phase(const struct hs_machine *machine)
{
    const struct hs_stepper *running = hs_machine_running(machine);
    return running ? running->ops->phases[running->state->phase] : "";
}

const struct hs_statement *hs_machine_statement(const struct hs_machine *machine, size_t index)
{
    HS_EACH_SOURCE (source, machine)
        for (const struct hs_statement *each = (*source)->ops->statements; each->name; each++)
            if (!index--)
                return each;
    return NULL;
}

const char *hs_machine_event_name(const struct hs_machine *machine, size_t index)
{
    HS_EACH_SOURCE (source, machine)
        for (const char *const *each = (*source)->ops->events; *each; each++)
            if (!index--)
                return *each;
    return NULL;
}

bool hs_machine_is_done(const struct hs_machine *machine)
{
    bool has_line = machine->at.next_line < machine->script.lines.count;
    bool busy = hs_machine_is_busy(machine);
    if (machine->at.failed)
        return busy || !has_line || !machine->script.lines.items[machine->at.next_line].resumes;
    return !busy && !has_line;
}

static struct hs_error *bind(struct hs_heap *heap, uint32_t name, struct hs_value value,
                             uint64_t allocated, struct hs_event *event)
{
    struct hs_binding *binding;
    HS_TRY(hs_name_bind(heap, name, value, &binding));
    if (heap->runtime->sim->bind)
        HS_TRY(heap->runtime->sim->bind(heap, binding));
    return HS_EMIT(event, bind_event, name, value.word, value.type, allocated);
}

static struct hs_error *bind_value(struct hs_machine *machine, struct hs_scanner *scanner,
                                   struct hs_slice name, uint32_t type, struct hs_event *event)
{
    struct hs_heap *heap = machine->heap;
    const struct hs_runtime *runtime = heap->runtime;
    if (!runtime->notation->parse)
        return hs_scan_error(scanner, scanner->at,
                             "%s cannot build values; name one with option 'root'", runtime->name);
    struct hs_value value;
    uint32_t number = 0;
    uint64_t before = runtime->sim->used(heap);
    HS_TRY(runtime->notation->parse(&machine->model, scanner, type, &value));
    HS_TRY(hs_scan_end(scanner));
    HS_TRY(hs_strings_intern(&heap->names, name, &number));
    return bind(heap, number, value, runtime->sim->used(heap) - before, event);
}

struct hs_error *hs_machine_bind(struct hs_machine *machine, struct hs_slice name,
                                 struct hs_slice value)
{
    struct hs_scanner scanner = hs_scanner_of(value, "value", 1);
    if (hs_machine_is_busy(machine) && !machine->at.failed)
        return hs_bad_input("a statement is in progress; step to its end before building a value");
    HS_TRY(hs_heap_prepare(machine->heap, machine->task, HS_FOR_STEPPING));
    struct hs_error *error = bind_value(machine, &scanner, name, 0, &(struct hs_event){0});
    machine->heap->age++;
    return hs_machine_pause(machine, error);
}

/* A statement, and the source that offers it. */
struct offer {
    const struct hs_statement *statement;
    struct hs_stepper *source;
};

static struct offer find_statement(const struct hs_machine *machine, struct hs_slice name)
{
    HS_EACH_SOURCE (source, machine)
        for (const struct hs_statement *each = (*source)->ops->statements; each->name; each++)
            if (hs_slice_is(name, each->name))
                return (struct offer){each, *source};
    return (struct offer){0};
}

/* The model keeps the runtime's cache up to date as it goes. No other source knows how to. */
static struct hs_error *after_step_of(struct hs_machine *machine, const struct hs_stepper *source,
                                      struct hs_error *error)
{
    machine->at.source = source != &machine->model && (!error || error->failure.type);
    machine->heap->timeline += source != &machine->model;
    machine->heap->is_mid_call = source->code && source->state->phase;
    return error;
}

static struct hs_error *start_offer(struct hs_machine *machine, struct offer offer,
                                    struct hs_scanner *scanner, struct hs_event *event)
{
    return after_step_of(machine, offer.source,
                         offer.statement->start(offer.source, scanner, event));
}

static struct hs_error *refuse_statement(const struct hs_machine *machine,
                                         struct hs_scanner *scanner, struct hs_slice name)
{
    if (hs_slice_is(name, "runtime") || hs_slice_is(name, "arena"))
        return hs_scan_error(scanner, name.bytes, "'%.*s' comes once, before all other statements",
                             HS_SLICE(name));
    HS_AUTO_TEXT struct hs_text known = {0};
    struct hs_suggestion suggestion = {.typed = name};
    const struct hs_statement *each;
    for (size_t i = 0; (each = hs_machine_statement(machine, i)); i++) {
        hs_text_printf(&known, ", %s", each->name);
        hs_suggest(&suggestion, each->name);
    }
    return hs_scan_error(
        scanner, name.bytes, "expected a statement (NAME = VALUE%s), found '%.*s'%s",
        hs_text_string(&known), HS_SLICE(name), hs_suggestion_text(&suggestion).text);
}

/* `NAME [: TYPE] = VALUE` or `NAME = STATEMENT`, the scanner being just past the name. */
static struct hs_error *start_binding(struct hs_machine *machine, struct hs_scanner *scanner,
                                      struct hs_slice name, struct hs_event *event)
{
    struct hs_heap *heap = machine->heap;
    uint32_t number = 0, type = 0;
    if (heap->types && hs_scan(scanner, ":"))
        HS_TRY(heap->types->language->parse_type(heap->types, scanner, 0, &type));
    HS_TRY(hs_scan_require(scanner, "="));

    struct hs_scanner ahead = *scanner;
    struct hs_slice word;
    struct offer offer =
        hs_scan_name(&ahead, "", &word) ? find_statement(machine, word) : (struct offer){0};
    if (offer.statement && offer.statement->yields &&
        !(hs_name_find(heap, word) && hs_scan_is_done(&ahead))) {
        *scanner = ahead;
        HS_TRY(hs_strings_intern(&heap->names, name, &number));
        HS_TRY(start_offer(machine, offer, scanner, event));
        heap->state.awaited = number + 1;
        return NULL;
    }
    return bind_value(machine, scanner, name, type, event);
}

static struct hs_error *start_statement(struct hs_machine *machine, const struct hs_line *line,
                                        struct hs_event *event)
{
    struct hs_heap *heap = machine->heap;
    struct hs_scanner scanner = hs_line_scanner(line);
    struct hs_slice name;
    if (!hs_scan_name(&scanner, "", &name))
        return hs_scan_expected(&scanner, "a statement or a name");
    struct offer offer = find_statement(machine, name);
    if (heap->is_partial && !(offer.source && offer.source->code))
        return hs_scan_error(&scanner, name.bytes,
                             "only some objects are known here, not the "
                             "runtime's own records; statements need a whole core or arena");
    heap->memory.blanks.count = 0; /* from here on, anything may be written */
    const char *after_name = scanner.at;
    char next = hs_scan_peek(&scanner);
    if (next == '=' || (next == ':' && heap->types)) {
        HS_TRY(start_binding(machine, &scanner, name, event));
    } else if (offer.statement) {
        HS_TRY(start_offer(machine, offer, &scanner, event));
    } else if ((next == '.' || next == '[') && scanner.at == after_name &&
               heap->runtime->sim->assign) {
        struct hs_value object;
        HS_TRY(hs_scan_locate(&scanner, name.bytes,
                              hs_name_look_up(heap, machine->graph, name, &object)));
        HS_TRY(heap->runtime->sim->assign(&machine->model, object, &scanner, event));
    } else {
        return refuse_statement(machine, &scanner, name);
    }
    return hs_scan_end(&scanner);
}

static struct hs_error *take_steps(struct hs_machine *machine, uint64_t most, uint64_t *taken)
{
    struct hs_heap *heap = machine->heap;
    struct hs_event *event = &machine->at.event;
    struct hs_stepper *running = hs_machine_running(machine);
    machine->at.began_line = !running && !heap->state.awaited;
    if (running)
        return after_step_of(machine, running,
                             most > 1 && running->ops->steps
                                 ? running->ops->steps(running, most, taken, event)
                                 : running->ops->step(running, event));
    machine->at.source = 0;
    HS_TRY(hs_heap_prepare(heap, machine->task, HS_FOR_STEPPING));
    if (machine->at.began_line) {
        machine->at.line_start = machine->at.step;
        return start_statement(machine, &machine->script.lines.items[machine->at.next_line++],
                               event);
    }
    uint32_t name = heap->state.awaited - 1;
    heap->state.awaited = 0;
    return bind(heap, name, heap->state.result, 0, event);
}

/* A step that failed or faulted still happened. Any other error is passed on. */
static struct hs_error *settle_failure(struct hs_machine *machine, struct hs_error *error)
{
    struct hs_heap *heap = machine->heap;
    struct hs_event failure = error ? error->failure : (struct hs_event){0};
    if (heap->memory.faulted)
        failure = (struct hs_event){&fault_event, {heap->memory.fault}};
    heap->memory.faulted = false;

    if (!failure.type)
        return error;
    hs_error_ignore(error, "the event now tells of it");
    machine->at.event = failure;
    machine->at.failed = true;
    if (!hs_machine_running(machine))
        heap->state.awaited = 0;
    return NULL;
}

/* Takes one step, or up to `most` if their source can take them together. */
static struct hs_error *step_on(struct hs_machine *machine, uint64_t most)
{
    struct hs_heap *heap = machine->heap;
    uint64_t taken = 1;
    if (!machine->graph->has_first_guesses) {
        HS_TRY(hs_heap_prepare(heap, machine->task, HS_FOR_READING));
        HS_TRY(hs_graph_name_guesses(machine->graph));
    }
    machine->at.failed = false;
    struct hs_error *error = take_steps(machine, most, &taken);
    heap->age += taken;
    machine->at.step += taken - 1;
    if (error || heap->memory.faulted)
        HS_TRY(settle_failure(machine, error));
    machine->at.step++;
    return NULL;
}

struct hs_error *hs_machine_step(struct hs_machine *machine)
{
    return step_on(machine, 1);
}

/* With no task it cannot be cancelled, since the caller must be able to read the heap. */
struct hs_error *hs_machine_pause(struct hs_machine *machine, struct hs_error *error)
{
    struct hs_stepper *running = hs_machine_running(machine);
    struct hs_error *unprepared = running && running->code
                                      ? running->code->pause(running)
                                      : hs_heap_prepare(machine->heap, NULL, HS_FOR_READING);
    if (!unprepared)
        return error;
    hs_error_ignore(error, "a heap that cannot be read is the graver news");
    return unprepared;
}

struct hs_error *hs_machine_advance(struct hs_machine *machine, uint64_t stop)
{
    struct hs_error *error = NULL;
    while (!error && machine->at.step < stop && !hs_machine_is_done(machine)) {
        uint64_t step = machine->at.step,
                 until_tick = HS_TURNS_A_REPORT - (step + 1) % HS_TURNS_A_REPORT;
        if (!(error = hs_tick(machine->task, "running", step, 0)))
            error = step_on(machine, HS_MIN(stop - step, until_tick));
    }
    return hs_machine_pause(machine, error);
}

struct hs_error *hs_machine_run(struct hs_machine *machine, uint64_t stop)
{
    HS_TRY(hs_machine_advance(machine, stop));
    return hs_machine_failure(machine);
}

struct hs_error *hs_machine_failure(const struct hs_machine *machine)
{
    if (!machine->at.failed)
        return NULL;
    HS_AUTO_TEXT struct hs_text sentence = {0};
    hs_machine_describe(machine, &sentence);
    struct hs_error *error = hs_error_create(HS_ERROR_FAULT, "%s", hs_text_string(&sentence));
    const struct hs_line *line = hs_machine_line(machine);
    return line ? hs_line_locate(line, error) : error;
}

static struct hs_error *recall_name(struct hs_recalled *recalled, const char *name,
                                    const char **out)
{
    HS_TRY(hs_strings_append(&recalled->names, hs_slice_of(name), &(uint32_t){0}));
    *out = HS_LAST(&recalled->names.all);
    return NULL;
}

struct hs_error *hs_machine_recall_failure(struct hs_machine *machine, uint64_t step,
                                           const char *event, struct hs_slice sentence)
{
    struct hs_recalled *recalled = machine->recalled = calloc(1, sizeof *recalled);
    if (!recalled)
        return hs_no_memory();
    HS_TRY(recall_name(recalled, event, &recalled->type.name));
    hs_text_append(&recalled->sentence, sentence.bytes, sentence.length);
    machine->at = (struct hs_position){.step = step, .event.type = &recalled->type, .failed = true};
    return hs_text_status(&recalled->sentence);
}

struct hs_error *hs_machine_recall_operand(struct hs_machine *machine, const char *key,
                                           enum hs_fact_type type, uint64_t operand)
{
    struct hs_recalled *recalled = machine->recalled;
    size_t count = recalled->names.all.count - 1;
    if (count == HS_OPERANDS)
        return NULL;
    recalled->type.operands[count].type = type;
    machine->at.event.operands[count] = operand;
    return recall_name(recalled, key, &recalled->type.operands[count].key);
}

const struct hs_line *hs_machine_line(const struct hs_machine *machine)
{
    return machine->at.next_line ? &machine->script.lines.items[machine->at.next_line - 1] : NULL;
}

void hs_machine_describe(const struct hs_machine *machine, struct hs_text *out)
{
    if (machine->recalled && machine->at.event.type == &machine->recalled->type)
        hs_text_append(out, machine->recalled->sentence.bytes, machine->recalled->sentence.length);
    else if (!machine->at.event.type->describe)
        hs_machine_code(machine)->code->describe(hs_machine_code(machine), &machine->at.event, out);
    else
        machine->at.event.type->describe(machine->heap, machine->at.event.operands, out);
}

void hs_machine_facts(const struct hs_machine *machine, struct hs_facts *facts)
{
    const struct hs_event *event = &machine->at.event;
    hs_put_number(facts, "step", machine->at.step);
    hs_put_string(facts, "event", event->type->name);
    for (size_t i = 0; i < HS_OPERANDS; i++) {
        struct hs_operand operand = event->type->operands[i];
        if (operand.key && operand.type == HS_FACT_TEXT)
            hs_put_string(facts, operand.key, machine->heap->names.all.items[event->operands[i]]);
        else if (operand.key)
            hs_put(facts, operand.key, operand.type, event->operands[i]);
    }
    if (hs_machine_code(machine) && !event->type->describe)
        hs_machine_code(machine)->code->facts(hs_machine_code(machine), event, facts);
    if (hs_machine_line(machine))
        hs_put_number(facts, "line", hs_machine_line(machine)->number);
    HS_AUTO_TEXT struct hs_text sentence = {0};
    hs_machine_describe(machine, &sentence);
    hs_put_text(facts, "text", hs_text_slice(&sentence));
}

bool hs_machine_focus(const struct hs_machine *machine, hs_address *out)
{
    const struct hs_event *event = &machine->at.event;
    if (event->type == &bind_event)
        return hs_target(machine->heap,
                         (struct hs_value){event->operands[1], (uint32_t)event->operands[2]}, out);
    for (size_t i = 0; event->type && i < HS_OPERANDS; i++) {
        if (event->type->operands[i].type == HS_FACT_ADDRESS) {
            *out = event->operands[i];
            return true;
        }
    }
    return false;
}
