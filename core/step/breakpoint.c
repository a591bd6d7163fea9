#include "core/step/breakpoint.h"

#include <ctype.h>

#include "core/base/suggest.h"
#include "core/graph/lookup.h"

struct hs_error *hs_breakpoint_within(struct hs_slice function, struct hs_breakpoint *out)
{
    function = hs_slice_trim(function);
    if (!function.length || function.length >= sizeof out->function.text)
        return hs_bad_input("expected a function's name, of at most %zu bytes",
                            sizeof out->function.text - 1);
    *out = (struct hs_breakpoint){HS_WITHIN_FUNCTION,
                                  .function = hs_label("%.*s", HS_SLICE(function))};
    return NULL;
}

/* A frame is known by where it was called from, and an inlined one by the lines that led to it. */
static uint64_t identity_of(const hs_frames *frames, size_t index)
{
    uint64_t hash = 0;
    for (; index + 1 < frames->count; index++) {
        const struct hs_frame *caller = &frames->items[index + 1];
        if (!frames->items[index].is_inlined)
            return hs_hash_word(hs_hash_word(hash, caller->address), caller->stack_pointer);
        hash = hs_hash_word(hash, caller->line);
    }
    return hash;
}

struct hs_breakpoint hs_breakpoint_outside(const hs_frames *frames, size_t index)
{
    const char *function = frames->items[index].function;
    return (struct hs_breakpoint){HS_OUTSIDE_FRAME, .number = identity_of(frames, index),
                                  .function = hs_label("%s", function ? function : "the function")};
}

struct hs_error *hs_breakpoint_parse(struct hs_machine *machine, struct hs_slice text,
                                     struct hs_breakpoint *out)
{
    struct hs_heap *heap = machine->heap;
    text = hs_slice_trim(text);
    if (hs_slice_take(&text, "function:"))
        return hs_breakpoint_within(text, out);
    struct hs_scanner scanner = hs_scanner_of(text, "breakpoint", 1);
    if (hs_scan(&scanner, "line")) {
        *out = (struct hs_breakpoint){.on = HS_ON_LINE};
        hs_scan(&scanner, ":");
        HS_TRY(hs_scan_word(&scanner, "a line's number", &out->number));
        return hs_scan_end(&scanner);
    }
    if (text.length && isdigit((uint8_t)*text.bytes)) {
        *out = (struct hs_breakpoint){.on = HS_ON_ADDRESS};
        return hs_parse_address(heap, machine->graph, text, &out->number);
    }

    HS_AUTO_TEXT struct hs_text known = {0};
    struct hs_suggestion suggestion = {.typed = text};
    const char *event;
    for (size_t i = 0, common = 0;
         (event = hs_machine_event_name(machine, i)) || (event = hs_common_events[common++]); i++) {
        *out = (struct hs_breakpoint){.on = HS_ON_EVENT, .event = event};
        if (hs_slice_is(text, event))
            return NULL;
        hs_suggest(&suggestion, event);
        hs_text_printf(&known, " %s", event);
    }
    *out = (struct hs_breakpoint){.on = HS_ON_ADDRESS};
    struct hs_error *error = hs_parse_address(heap, machine->graph, text, &out->number);
    if (!error || error->code != HS_ERROR_INPUT)
        return error;
    hs_error_ignore(error, "the message below covers events too");
    return hs_bad_input(
        "'%.*s' is no event%s; give an address, a name, line:N, function:NAME, or one of:%s",
        HS_SLICE(text), hs_suggestion_text(&suggestion).text, hs_text_string(&known));
}

struct hs_label hs_breakpoint_name(const struct hs_breakpoint *breakpoint)
{
    switch (breakpoint->on) {
    case HS_ON_EVENT:
        return hs_label("event %s", breakpoint->event);
    case HS_ON_ADDRESS:
        return hs_label("an event about " HS_ADDRESS, breakpoint->number);
    case HS_ON_LINE:
        return hs_label("line %" PRIu64, breakpoint->number);
    case HS_ON_WRITE:
        return hs_label("a write to " HS_ADDRESS, breakpoint->number);
    case HS_WITHIN_FUNCTION:
        return hs_label("function %.54s", breakpoint->function.text);
    case HS_OUTSIDE_FUNCTION:
    case HS_OUTSIDE_FRAME:
        return hs_label("leaving %.55s", breakpoint->function.text);
    default:
        return hs_label("the end of a statement");
    }
}

static bool is_about(struct hs_machine *machine, hs_address address)
{
    const struct hs_event *event = &machine->at.event;
    for (size_t i = 0; i < HS_OPERANDS; i++)
        if (event->type->operands[i].type == HS_FACT_ADDRESS && event->operands[i] == address)
            return true;
    hs_address focus;
    return hs_machine_focus(machine, &focus) && focus == address;
}

/* The symbol of a function that the compiler has split or specialised is like sweep.part.0. */
static bool is_named(const struct hs_frame *frame, const char *name)
{
    struct hs_slice rest = hs_slice_of(frame->function ? frame->function : "");
    return hs_slice_take(&rest, name) && (!rest.length || *rest.bytes == '.');
}

/* Once a statement has ended, the stack is no longer that of its last step. */
static hs_frames frames_of_step(struct hs_machine *machine)
{
    hs_frames frames = {0};
    struct hs_stepper *source = hs_machine_code(machine);
    if (source && source == hs_machine_running(machine))
        hs_error_ignore(source->code->backtrace(source, &frames), "the frames so far will do");
    return frames;
}

static bool is_within_function(struct hs_machine *machine, const char *name)
{
    struct hs_stepper *source = hs_machine_code(machine);
    struct hs_frame place = source ? source->code->place(source) : (struct hs_frame){0};
    if (is_named(&place, name))
        return true;
    HS_AUTO hs_frames frames = frames_of_step(machine);
    HS_EACH (frame, &frames)
        if (is_named(frame, name))
            return true;
    return false;
}

static bool is_within_frame(struct hs_machine *machine, uint64_t identity)
{
    HS_AUTO hs_frames frames = frames_of_step(machine);
    for (size_t i = 0; i < frames.count; i++)
        if (identity_of(&frames, i) == identity)
            return true;
    return frames.count >= HS_MOST_FRAMES;
}

static bool is_hit(struct hs_machine *machine, const struct hs_breakpoint *breakpoint)
{
    const struct hs_heap *heap = machine->heap;
    switch (breakpoint->on) {
    case HS_ON_EVENT:
        return strcmp(machine->at.event.type->name, breakpoint->event) == 0;
    case HS_ON_ADDRESS:
        return is_about(machine, breakpoint->number);
    case HS_ON_LINE:
        return machine->at.began_line && hs_machine_line(machine)->number == breakpoint->number;
    case HS_ON_WRITE:
        return hs_journal_wrote(heap->memory.journal, breakpoint->number, heap->runtime->word_size);
    case HS_WITHIN_FUNCTION:
        return is_within_function(machine, breakpoint->function.text);
    case HS_OUTSIDE_FUNCTION:
        return !is_within_function(machine, breakpoint->function.text);
    case HS_OUTSIDE_FRAME:
        return !is_within_frame(machine, breakpoint->number);
    default:
        return !hs_machine_is_busy(machine);
    }
}

const struct hs_breakpoint *hs_breakpoint_hit(struct hs_machine *machine,
                                              const hs_breakpoints *breakpoints)
{
    HS_EACH (breakpoint, breakpoints)
        if (machine->at.event.type && is_hit(machine, breakpoint))
            return breakpoint;
    return NULL;
}
