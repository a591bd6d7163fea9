/* What each step of the program's own code says. source.h lists the operands. */
#include "core/base/unicode.h"
#include "core/cpu/disassembly.h"
#include "core/cpu/source.h"
#include "core/heap/print.h"

#define ADDRESS(key)                                                                               \
    {                                                                                              \
        key, HS_FACT_ADDRESS                                                                       \
    }
#define NUMBER(key)                                                                                \
    {                                                                                              \
        key, HS_FACT_NUMBER                                                                        \
    }
#define WORD(key)                                                                                  \
    {                                                                                              \
        key, HS_FACT_WORD                                                                          \
    }

/* clang-format off */
const struct hs_event_type
    cpu_call_event = {"call"},
    cpu_finish_event = {"finish"},
    cpu_resume_event = {"resume"},
    cpu_write_event = {"write", NULL, {ADDRESS("address"), WORD("old"), WORD("new"), NUMBER("size")}},
    cpu_mark_event = {"mark", NULL, {ADDRESS("address")}},
    cpu_forward_event = {"forward", NULL, {ADDRESS("from"), ADDRESS("to")}},
    cpu_free_event = {"free", NULL, {ADDRESS("address")}},
    cpu_copy_event = {"copy", NULL, {ADDRESS("to"), ADDRESS("from"), NUMBER("size")}},
    cpu_fill_event = {"fill", NULL, {ADDRESS("address"), NUMBER("size"), WORD("word")}},
    cpu_allocate_event = {"allocate", NULL, {ADDRESS("address"), NUMBER("size"), ADDRESS("replaces")}},
    cpu_release_event = {"release", NULL, {ADDRESS("address")}},
    cpu_map_event = {"map", NULL, {ADDRESS("address"), NUMBER("size")}},
    cpu_unmap_event = {"unmap", NULL, {ADDRESS("address"), NUMBER("size")}},
    cpu_output_event = {"output", NULL, {NUMBER("descriptor"), NUMBER("size")}},
    cpu_return_event = {"return", NULL, {WORD("value")}},
    cpu_use_event = {"use", NULL, {ADDRESS("address"), ADDRESS("touched"), {"is_write", HS_FACT_FLAG}}},
    cpu_outside_event = {"outside", NULL, {NUMBER("system_call")}},
    cpu_wait_event = {"wait"},
    cpu_crash_event = {"crash", NULL, {ADDRESS("address")}},
    cpu_missing_event = {"missing", NULL, {ADDRESS("address")}},
    cpu_unsupported_event = {"unsupported", NULL, {ADDRESS("address")}},
    cpu_budget_event = {"budget", NULL, {NUMBER("instructions")}};

const char *const cpu_event_names[] = {
    "call", "finish", "resume", "write", "mark", "forward", "free", "copy", "fill", "allocate",
    "release", "map", "unmap", "output", "return", "use", "outside", "wait", "crash", "missing",
    "unsupported", "budget", NULL,
};
/* clang-format on */

enum { MOST_FIELDS_SEARCHED = 512, MOST_CALLERS = 8 };

struct telling {
    struct cpu *cpu;
    const struct hs_heap *heap;
    const struct cpu_run *run;
    const uint64_t *operands;
    struct hs_text *out;
};

static void name_place(struct cpu *cpu, hs_address address, struct hs_text *out)
{
    struct hs_frame frame = cpu_locate(cpu, address);
    if (frame.function)
        hs_text_add(out, frame.function);
    else
        hs_text_printf(out, "the code at " HS_ADDRESS, address);
    if (frame.file && frame.line)
        hs_text_printf(out, " (%s:%u)", basename(frame.file), frame.line);
}

static bool is_gone(const struct telling *telling, uint32_t id)
{
    uint64_t step = telling->run->fates[id].gone.step;
    return step && step <= telling->cpu->machine->at.step;
}

/* What it holds is shown only while that can be trusted. */
static void name_object(const struct telling *telling, const struct hs_object *object,
                        bool is_whole)
{
    const struct hs_heap *heap = telling->heap;
    struct hs_label glimpse =
        is_whole ? hs_glimpse(heap, hs_pointer(heap, object)) : (struct hs_label){""};
    const char *name = is_whole ? hs_class_name(heap, object) : hs_kind_name(heap, object);
    bool is_named = strncmp(glimpse.text, name, strlen(name)) == 0 || *glimpse.text == '<';
    if (!*glimpse.text || strncmp(glimpse.text, "<bad", strlen("<bad")) == 0)
        hs_text_printf(telling->out, "the %s at %s", name, hs_short(heap, object->address).text);
    else if (is_named)
        hs_text_printf(telling->out, "%s at %s", glimpse.text,
                       hs_short(heap, object->address).text);
    else
        hs_text_printf(telling->out, "the %s %s at %s", name, glimpse.text,
                       hs_short(heap, object->address).text);
}

static void name_old_object(const struct telling *telling, hs_address address)
{
    uint32_t id = hs_index_find(&telling->run->before.index, address);
    struct hs_object object = hs_index_object_at(&telling->run->before.index, id, address);
    name_object(telling, &object, !is_gone(telling, id));
}

static bool find_field(const struct hs_heap *heap, const struct hs_object *object,
                       hs_address address, struct hs_field *out)
{
    unsigned count = 0;
    HS_EACH_FIELD (field, heap, NULL, object) {
        *out = field;
        if (address - object->address - field.offset < field.size)
            return true;
        if (count++ == MOST_FIELDS_SEARCHED)
            break;
    }
    return false;
}

/* The copy that begins last at or below an address, which may not have been forwarded to yet. */
static hs_address copy_below(const struct telling *telling, hs_address address)
{
    hs_address newest = telling->cpu->state.registers[LAST_COPY];
    unsigned size = telling->heap->runtime->word_size;
    for (unsigned i = 0; telling->run->copies.count && i < MOST_FIELDS_SEARCHED; i++) {
        hs_address start = address - address % size - i * (uint64_t)size;
        if (start == newest || hs_map_find(&telling->run->copies, start))
            return start;
    }
    return newest;
}

/* The object of the portrait that has this byte or owns it, or else a copy. */
static bool find_owner(const struct telling *telling, hs_address address, struct hs_object *out)
{
    const struct hs_heap *heap = telling->heap;
    const struct cpu_holding *buffer = cpu_holding_at(&telling->run->buffers, address);
    uint32_t id =
        buffer ? buffer->owner : hs_index_containing(&telling->run->before.index, address);
    if (id != HS_NONE && !is_gone(telling, id)) {
        *out = hs_index_object(&telling->run->before.index, id);
        return true;
    }
    const struct hs_object like = {copy_below(telling, address), .kind = UINT16_MAX};
    return heap->runtime->origin && like.address &&
           hs_inspect(heap, hs_pointer(heap, &like), out) && !out->damage &&
           hs_range_has(hs_object_range(out), address);
}

/* Appends what lies at an address. `field` is set if it is one, and otherwise has a size of 0. */
static void name_location(const struct telling *telling, hs_address address, struct hs_field *field)
{
    const struct hs_heap *heap = telling->heap;
    const struct cpu_holding *slot = cpu_holding_at(&telling->run->slots, address);
    const char *symbol = hs_symbol_at(&heap->symbols, address);
    struct hs_object object;
    *field = (struct hs_field){0};
    if (find_owner(telling, address, &object)) {
        bool is_field = find_field(heap, &object, address, field);
        field->size = is_field ? field->size : 0;
        if (is_field)
            hs_text_printf(telling->out, "%s of ", hs_field_title(heap, field));
        else if (hs_range_has(hs_object_range(&object), address))
            hs_text_printf(telling->out, "offset %" PRIu64 " of ", address - object.address);
        else
            hs_text_printf(telling->out, "%s in a buffer of ", hs_short(heap, address).text);
        name_object(telling, &object, false);
    } else if (slot) {
        hs_text_printf(telling->out, "the root %s",
                       hs_root_name(heap, &telling->run->roots.items[slot->owner]));
    } else if (symbol) {
        hs_text_add(telling->out, symbol);
    } else {
        hs_text_printf(telling->out, "the word at %s", hs_short(heap, address).text);
    }
}

static struct hs_label show_word(const struct hs_heap *heap, uint64_t word)
{
    if (word >= HS_PAGE && hs_memory_mapping(&heap->memory, word))
        return hs_short(heap, word);
    return hs_label(word >> 20 ? "0x%" PRIx64 : "%" PRIu64, word);
}

static void tell_write(const struct telling *telling)
{
    const struct hs_heap *heap = telling->heap;
    uint64_t address = telling->operands[0], old = telling->operands[1], new = telling->operands[2];
    struct hs_field field;
    hs_text_add(telling->out, " set ");
    name_location(telling, address, &field);
    bool is_inline =
        field.size && field.role == HS_ROLE_VALUE && !field.points && !field.value.type;
    hs_text_printf(telling->out, " to %s",
                   (is_inline ? hs_glimpse(heap, field.value) : show_word(heap, new)).text);
    if (!is_inline)
        hs_text_printf(telling->out, "; it was %s", show_word(heap, old).text);
}

static void tell_copy(const struct telling *telling)
{
    uint64_t to = telling->operands[0], from = telling->operands[1], size = telling->operands[2];
    bool is_object = hs_index_find(&telling->run->before.index, from) != HS_NONE;
    hs_text_printf(telling->out, " copied %s %s ", hs_counted(size, "byte").text,
                   is_object ? "of" : "from");
    if (is_object)
        name_old_object(telling, from);
    else
        hs_text_add(telling->out, hs_short(telling->heap, from).text);
    hs_text_printf(telling->out, " to %s", hs_short(telling->heap, to).text);
}

static void tell_forward(const struct telling *telling)
{
    hs_text_add(telling->out, " forwarded ");
    name_old_object(telling, telling->operands[0]);
    hs_text_printf(telling->out, " to its copy at %s",
                   hs_short(telling->heap, telling->operands[1]).text);
}

static void tell_mark(const struct telling *telling)
{
    hs_text_add(telling->out, " marked ");
    name_old_object(telling, telling->operands[0]);
}

static void tell_free(const struct telling *telling)
{
    uint32_t id = hs_index_find(&telling->run->before.index, telling->operands[0]);
    hs_text_add(telling->out, " freed ");
    name_old_object(telling, telling->operands[0]);
    if (telling->run->before.reach[id] == HS_FROM_A_ROOT)
        hs_text_add(telling->out, ", which was reachable when this began");
}

static void tell_release(const struct telling *telling)
{
    const struct cpu_holding *buffer = cpu_holding_at(&telling->run->buffers, telling->operands[0]);
    if (!buffer) {
        hs_text_printf(telling->out, " freed the block at %s",
                       hs_short(telling->heap, telling->operands[0]).text);
        return;
    }
    struct hs_object owner = hs_index_object(&telling->run->before.index, buffer->owner);
    hs_text_add(telling->out, " freed a buffer of ");
    name_object(telling, &owner, false);
}

static void tell_allocate(const struct telling *telling)
{
    uint64_t block = telling->operands[0], size = telling->operands[1], old = telling->operands[2];
    if (old)
        hs_text_printf(telling->out, " resized the block at %s to %s",
                       hs_short(telling->heap, old).text, hs_bytes(size).text);
    else
        hs_text_printf(telling->out, " allocated %s", hs_bytes(size).text);
    if (old != block)
        hs_text_printf(telling->out, "%s at %s", old ? ", now" : "",
                       hs_short(telling->heap, block).text);
}

static void tell_fill(const struct telling *telling)
{
    hs_text_printf(telling->out, " filled %s at %s with 0x%" PRIx64,
                   hs_counted(telling->operands[1], "byte").text,
                   hs_short(telling->heap, telling->operands[0]).text, telling->operands[2]);
}

static void tell_mapping(const struct telling *telling)
{
    hs_text_printf(telling->out, " %s %s at " HS_ADDRESS,
                   telling->cpu->machine->at.event.type == &cpu_map_event ? "mapped" : "unmapped",
                   hs_bytes(telling->operands[1]).text, telling->operands[0]);
}

static struct hs_slice printed(const struct cpu *cpu)
{
    return (struct hs_slice){(const char *)cpu->state.lists[PRINTED].items,
                             cpu->state.registers[PRINTED_SIZE]};
}

static void tell_output(const struct telling *telling)
{
    hs_text_add(telling->out, " printed ");
    hs_text_quote(telling->out, printed(telling->cpu), '"');
    hs_text_add(telling->out, telling->operands[1] > printed(telling->cpu).length ? "…" : "");
}

static void tell_culprit(struct cpu *cpu, struct cpu_deed deed, struct hs_text *out)
{
    if (!deed.place)
        return;
    hs_text_printf(out, " at step %" PRIu64 ", by ", deed.step);
    name_place(cpu, deed.place, out);
}

static void tell_verdict(const struct telling *telling)
{
    const struct hs_verdict *verdict = &telling->run->verdict;
    const char *name = cpu_function_name(telling->cpu);
    struct hs_text *out = telling->out;
    hs_text_printf(out, "%s returned %s. It freed %s (%s)", name ? name : "The function",
                   show_word(telling->heap, telling->operands[0]).text,
                   hs_counted(verdict->freed, "object").text, hs_bytes(verdict->freed_bytes).text);
    if (verdict->moved)
        hs_text_printf(out, " and moved %" PRIu64 " (%s)", verdict->moved,
                       hs_bytes(verdict->moved_bytes).text);
    hs_text_add(out, verdict->harmed.count ? "" : ", and harmed nothing that was alive");
    HS_EACH (harmed, &verdict->harmed) {
        const struct hs_finding *finding = &harmed->finding;
        struct cpu_deed deed = cpu_culprit(telling->run, harmed);
        hs_text_printf(out, ". %s: %s at " HS_ADDRESS ": %s",
                       finding->severity == HS_ERROR ? "Error" : "Warning", finding->code,
                       finding->address, hs_text_string(&finding->message));
        hs_text_add(out, deed.place ? "; done" : "");
        tell_culprit(telling->cpu, deed, out);
    }
}

static const struct cpu_run *run_of_grave(const struct cpu *cpu, const uint64_t *operands)
{
    const struct cpu_run *found = NULL;
    HS_EACH (run, &cpu->runs)
        found = (*run)->first_step == operands[3] ? *run : found;
    return found;
}

static void tell_use(const struct telling *telling)
{
    const struct cpu_run *run = run_of_grave(telling->cpu, telling->operands);
    uint32_t id = hs_index_find(&run->before.index, telling->operands[0]);
    const struct cpu_fate *fate = &run->fates[id];
    hs_text_printf(
        telling->out, " %s offset %" PRIu64 " of the %s at " HS_ADDRESS ", which was %s",
        telling->operands[2] ? "wrote to" : "read", telling->operands[1] - telling->operands[0],
        hs_kind_name(telling->heap, hs_index_shape(&run->before.index, id)), telling->operands[0],
        fate->copy ? hs_label("moved to " HS_ADDRESS, fate->copy).text : "freed");
    tell_culprit(telling->cpu, fate->gone.place ? fate->gone : fate->let_go, telling->out);
}

static void tell_outside(const struct telling *telling)
{
    const uint64_t *operands = telling->operands;
    const struct isa_call_number *known = telling->cpu->isa->calls;
    while (known->name && known->number != operands[0])
        known++;
    if (known->call == SYS_EXIT)
        hs_text_printf(telling->out, " ended the program, with status %d", (int)operands[1]);
    else if (known->name && known->call == SYS_KILL)
        hs_text_printf(telling->out, " raised signal %d",
                       (int)operands[strcmp(known->name, "kill") == 0 ? 2 : 3]);
    else
        hs_text_printf(telling->out, " needs the outside world, for the system call %s",
                       known->name ? known->name : hs_label("%" PRIu64, operands[0]).text);
}

static void tell_wait(const struct telling *telling)
{
    hs_text_add(telling->out, " waits for another thread, and only this one is run");
}

static void tell_crash(const struct telling *telling)
{
    uint64_t address = telling->operands[0], why = telling->operands[1];
    if (why == ENGINE_TRAP)
        hs_text_add(telling->out, " crashed on a trap, such as a breakpoint or a division by zero");
    else
        hs_text_printf(telling->out, " crashed: it %s " HS_ADDRESS ", which %s",
                       why == ENGINE_BAD_JUMP   ? "jumped to"
                       : why == ENGINE_BAD_READ ? "read"
                                                : "touched",
                       address,
                       !hs_memory_mapping(&telling->heap->memory, address) ? "is not mapped"
                       : why == ENGINE_BAD_JUMP                            ? "is no code"
                       : why == ENGINE_BAD_READ                            ? "cannot be read"
                                                                           : "is read-only");
}

static void tell_missing(const struct telling *telling)
{
    if (telling->operands[1] == ENGINE_FULL) {
        hs_text_add(telling->out, " has used more separate mappings than the emulator can hold");
        return;
    }
    hs_text_printf(telling->out, " needs the %s at " HS_ADDRESS ", which the dump lacks: ",
                   telling->operands[1] == ENGINE_BAD_JUMP ? "code" : "memory",
                   telling->operands[0]);
    hs_explain_absence(telling->heap, telling->operands[0], telling->out);
}

static void tell_unsupported(const struct telling *telling)
{
    uint8_t code[6] = {0};
    hs_read(&telling->heap->memory, telling->operands[0], sizeof code, code);
    bool is_avx = !telling->cpu->isa->link && (*code == 0xc4 || *code == 0xc5 || *code == 0x62);
    hs_text_printf(telling->out, " has come to %s instruction at " HS_ADDRESS " (",
                   is_avx ? "an AVX" : "an", telling->operands[0]);
    hs_disassemble(telling->heap, telling->cpu->isa->machine, telling->operands[0], telling->out);
    hs_text_add(telling->out, "), which the emulator cannot be trusted with; build the program "
                              "without -march=native, or take the core at another moment");
}

static void tell_budget(const struct telling *telling)
{
    hs_text_printf(telling->out,
                   " is still running after %" PRIu64
                   " instructions; allow more with option 'set' budget=COUNT",
                   telling->operands[0]);
}

static void tell_start(const struct telling *telling)
{
    const struct hs_event_type *type = telling->cpu->machine->at.event.type;
    const char *name = cpu_function_name(telling->cpu);
    hs_text_add(telling->out, type == &cpu_call_event ? " begins" : " goes on");
    if (type == &cpu_finish_event)
        hs_text_printf(telling->out, " until %s returns", name ? name : "its function");
    hs_text_printf(telling->out, ", on a heap of %s",
                   hs_counted(telling->run->before.index.count, "object").text);
}

static const struct sentence {
    const struct hs_event_type *type;
    void (*tell)(const struct telling *telling);
    bool has_callers;
} sentences[] = {
    {&cpu_write_event, tell_write},
    {&cpu_mark_event, tell_mark},
    {&cpu_free_event, tell_free},
    {&cpu_forward_event, tell_forward},
    {&cpu_copy_event, tell_copy},
    {&cpu_fill_event, tell_fill},
    {&cpu_allocate_event, tell_allocate},
    {&cpu_release_event, tell_release},
    {&cpu_map_event, tell_mapping},
    {&cpu_unmap_event, tell_mapping},
    {&cpu_output_event, tell_output},
    {&cpu_call_event, tell_start},
    {&cpu_finish_event, tell_start},
    {&cpu_resume_event, tell_start},
    {&cpu_return_event, tell_verdict},
    {&cpu_use_event, tell_use, true},
    {&cpu_outside_event, tell_outside, true},
    {&cpu_wait_event, tell_wait, true},
    {&cpu_crash_event, tell_crash, true},
    {&cpu_missing_event, tell_missing, true},
    {&cpu_unsupported_event, tell_unsupported, true},
    {&cpu_budget_event, tell_budget, true},
};

static const struct sentence *sentence_for(const struct hs_event *event)
{
    const struct sentence *sentence = sentences;
    while (sentence->type != event->type)
        sentence++;
    return sentence;
}

static void tell_callers(struct cpu *cpu, struct hs_text *out)
{
    HS_AUTO hs_frames frames = {0};
    hs_error_ignore(cpu_backtrace(cpu, &frames), "the sentence does without");
    for (size_t i = 0; frames.count > 1 && i < HS_MIN(frames.count, MOST_CALLERS); i++) {
        const struct hs_frame *frame = &frames.items[i];
        hs_text_printf(out, "%s%s", i ? " ← " : ". The stack: ",
                       frame->function ? frame->function
                                       : hs_label(HS_ADDRESS, frame->address).text);
    }
    hs_text_add(out, frames.count > MOST_CALLERS ? " ← …" : "");
}

void cpu_describe(struct hs_stepper *stepper, const struct hs_event *event, struct hs_text *out)
{
    struct cpu *cpu = (struct cpu *)stepper;
    const struct sentence *sentence = sentence_for(event);
    const char *called = event->type == &cpu_call_event ? cpu_function_name(cpu) : NULL;
    if (called)
        hs_text_add(out, called);
    else if (event->type != &cpu_return_event)
        name_place(cpu, cpu_registers(cpu)[PLACE], out);
    sentence->tell(
        &(struct telling){cpu, stepper->heap, cpu_current_run(cpu), event->operands, out});
    if (sentence->has_callers)
        tell_callers(cpu, out);
    hs_text_add(out, ".");
}

/* A step's `line` is that of the script, so that of the source goes by another name. */
static void put_place(struct hs_facts *facts, struct hs_frame frame)
{
    hs_put_address(facts, "instruction", frame.address);
    if (frame.function)
        hs_put_string(facts, "function", frame.function);
    if (frame.file && frame.line) {
        hs_put_string(facts, "file", frame.file);
        hs_put_number(facts, "source_line", frame.line);
    }
}

static void put_verdict(struct cpu *cpu, const struct cpu_run *run, struct hs_facts *facts)
{
    hs_put_number(facts, "freed", run->verdict.freed);
    hs_put_number(facts, "freed_bytes", run->verdict.freed_bytes);
    hs_put_number(facts, "moved", run->verdict.moved);
    hs_put_number(facts, "moved_bytes", run->verdict.moved_bytes);
    hs_put_number(facts, "instructions", cpu_registers(cpu)[INSTRUCTIONS]);
    hs_open_list(facts, "findings");
    HS_EACH (harmed, &run->verdict.harmed) {
        struct cpu_deed deed = cpu_culprit(run, harmed);
        hs_open_record(facts, NULL);
        hs_put_finding(facts, &harmed->finding);
        hs_put_number(facts, "count", harmed->count);
        if (deed.place) {
            hs_put_number(facts, "step", deed.step);
            put_place(facts, cpu_locate(cpu, deed.place));
        }
        hs_close(facts);
    }
    hs_close(facts);
}

void cpu_facts(struct hs_stepper *stepper, const struct hs_event *event, struct hs_facts *facts)
{
    struct cpu *cpu = (struct cpu *)stepper;
    HS_AUTO hs_frames frames = {0};
    struct hs_frame place = cpu_locate(cpu, cpu_registers(cpu)[PLACE]);
    if (event->type == &cpu_return_event)
        place = (struct hs_frame){place.address, cpu_function_name(cpu)};
    put_place(facts, place);
    if (event->type == &cpu_return_event)
        put_verdict(cpu, cpu_current_run(cpu), facts);
    if (event->type == &cpu_output_event)
        hs_put_text(facts, "output", printed(cpu));
    if (!sentence_for(event)->has_callers)
        return;
    hs_error_ignore(cpu_backtrace(cpu, &frames), "the list is then short");
    hs_open_list(facts, "backtrace");
    HS_EACH (frame, &frames) {
        hs_open_record(facts, NULL);
        put_place(facts, *frame);
        hs_close(facts);
    }
    hs_close(facts);
}
