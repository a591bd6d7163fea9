/* Where and why the dumped program stopped. */
#include "dumps/program/backtrace.h"
#include "dumps/program/modules.h"
#include "inspector/tui/screen.h"

void stop_deinit(struct stop *stop)
{
    free(stop->frames.items);
    hs_backtrace_lines_deinit(&stop->calls);
    *stop = (struct stop){0};
}

struct hs_error *find_stop(struct screen *screen)
{
    const struct hs_heap *heap = screen->heap;
    struct stop *stop = &screen->stop;
    if (stop->is_known)
        return NULL;
    stop_deinit(stop);
    if (screen->dump->program.threads.count)
        HS_TRY(hs_program_backtrace(&screen->dump->program, 0, &stop->frames, &(const char *){0}));
    if (hs_discovery(heap)->backtrace)
        HS_TRY(hs_discovery(heap)->backtrace(heap, &stop->calls, NULL));
    stop->is_known = true;
    return NULL;
}

const char *stopped_collector(const struct screen *screen)
{
    for (size_t i = screen->stop.frames.count; i-- > 0;) {
        const char *function = screen->stop.frames.items[i].function;
        if (function && hs_is_collector(screen->heap, function))
            return function;
    }
    return NULL;
}

/* The innermost frame of the program's own, since abort() and what it calls tell nothing. */
static const struct hs_frame *telling_frame(const struct screen *screen)
{
    const hs_frames *frames = &screen->stop.frames;
    HS_EACH (frame, frames) {
        const struct hs_module *module = hs_module_at(&screen->dump->program, frame->address);
        if (frame->function && !(module && module->is_system))
            return frame;
    }
    return frames->count ? frames->items : NULL;
}

void describe_stop(const struct screen *screen, struct hs_text *out)
{
    const struct hs_program *program = &screen->dump->program;
    const struct hs_signal *signal = &program->signal;
    const struct hs_frame *frame = telling_frame(screen);
    if (signal->number)
        hs_text_printf(out, "by %s", hs_signal_name(signal->number).text);
    else
        hs_text_add(out, "with no signal");
    if (signal->number && signal->has_address)
        hs_text_printf(out, " at " HS_ADDRESS, signal->address);
    if (frame && frame->function)
        hs_text_printf(out, ", in %.100s", frame->function);
    else if (frame)
        hs_text_printf(out, ", in the code at " HS_ADDRESS, frame->address);
    if (frame && frame->file)
        hs_text_printf(out, " (%s:%u)", basename(frame->file), frame->line);
    if (!screen->machine->at.step && is_caught_collecting(screen))
        hs_text_add(out, ", halfway through a collection");
}

/* As far as main(), and with a run of recursive calls as one. */
void describe_callers(const struct screen *screen, struct hs_text *out)
{
    enum { MOST_NAMED = 12 };
    const struct hs_frame *frame = telling_frame(screen);
    if (!frame)
        return;
    const char *last = frame->function ? frame->function : "";
    for (unsigned named = 0; frame++ < &HS_LAST(&screen->stop.frames) && named < MOST_NAMED &&
                             strcmp(last, "main") != 0;) {
        if (!frame->function || strcmp(frame->function, last) == 0)
            continue;
        last = frame->function;
        hs_text_printf(out, "%s← %.60s", named++ ? " " : "", last);
    }
}
