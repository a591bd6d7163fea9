#include "core/step/breakpoint.h"

#include <ctype.h>

#include "core/base/suggest.h"
#include "core/graph/lookup.h"

struct hs_error *hs_breakpoint_parse(struct hs_machine *machine, struct hs_slice text,
                                     struct hs_breakpoint *out)
{
    struct hs_heap *heap = machine->heap;
    text = hs_slice_trim(text);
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
    return hs_bad_input("'%.*s' is no event%s; give an address, a name, line:N, or one of:%s",
                        HS_SLICE(text), hs_suggestion_text(&suggestion).text,
                        hs_text_string(&known));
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
