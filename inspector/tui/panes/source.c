/* The pane of the source line that took the last step, or else of the instruction. */
#include "core/cpu/disassembly.h"
#include "dumps/program/source_file.h"
#include "inspector/tui/screen.h"

enum { MOST_KEPT = 16, TAB_STOP = 4, LONGEST_LINE = 1000 };

/* The files that were last looked for, found or not. A name is known by its address. */
struct state {
    const char *names[MOST_KEPT];
    struct hs_source_file files[MOST_KEPT];
    size_t reads;
};

/* Its address is that of the instruction under way, which in a caller is the call. */
static struct hs_frame frame_shown(struct screen *screen)
{
    struct hs_stepper *source = hs_machine_code(screen->machine);
    const hs_frames *frames = stack_frames(screen);
    if (screen->focus != PANE_STACK || !frames->count)
        return source->code->place(source);
    size_t index = selected_frame(screen), innermost = 0;
    struct hs_frame frame = frames->items[index];
    while (innermost < index && frames->items[innermost].is_inlined)
        innermost++;
    if (innermost < index)
        frame.address = hs_call_before(screen->heap, screen->dump->program.machine, frame.address);
    return frame;
}

static const struct hs_source_file *find_file(struct screen *screen, struct state *state,
                                              const struct hs_frame *frame)
{
    for (size_t i = 0; i < MOST_KEPT; i++)
        if (state->names[i] == frame->file)
            return &state->files[i];
    size_t oldest = state->reads++ % MOST_KEPT;
    state->names[oldest] = frame->file;
    hs_source_file_deinit(&state->files[oldest]);
    hs_error_ignore(hs_source_file_read(&screen->dump->program, frame, &state->files[oldest]),
                    "the instruction is shown instead");
    return &state->files[oldest];
}

/* NULL unless it has the frame's line. */
static const struct hs_source_file *file_of(struct screen *screen, struct pane *pane,
                                            const struct hs_frame *frame)
{
    if (!frame->file || !frame->line)
        return NULL;
    const struct hs_source_file *file = find_file(screen, pane->state, frame);
    return frame->line <= file->lines.count ? file : NULL;
}

static struct hs_label title(struct screen *screen, struct pane *pane)
{
    if (!hs_machine_code(screen->machine))
        return (struct hs_label){""};
    struct hs_frame frame = frame_shown(screen);
    const struct hs_source_file *file = file_of(screen, pane, &frame);
    const char *name = frame.function ? frame.function : "Code";
    if (frame.file && frame.line)
        return hs_label("%.28s, %.20s:%u%s", name, basename(frame.file), frame.line,
                        file && file->is_newer ? ", edited" : "");
    return frame.module ? hs_label("%.32s in %.26s", name, basename(frame.module))
                        : hs_label("%s", name);
}

static void expand_tabs(struct hs_slice line, struct hs_text *out)
{
    for (size_t i = 0; i < line.length && out->length < LONGEST_LINE; i++) {
        if (line.bytes[i] == '\t')
            hs_text_repeat(out, " ", TAB_STOP - out->length % TAB_STOP);
        else
            hs_text_append(out, &line.bytes[i], 1);
    }
}

static void draw_lines(struct area area, const struct hs_source_file *file, size_t current)
{
    size_t first = current - HS_MIN(current - 1, (size_t)area.height / 2);
    int digits = (int)strlen(hs_label("%zu", file->lines.count).text);
    for (int y = 0; y < area.height && first + (size_t)y <= file->lines.count; y++) {
        HS_AUTO_TEXT struct hs_text text = {0};
        size_t number = first + (size_t)y;
        struct pen pen = pen_at(area, y);
        expand_tabs(file->lines.items[number - 1], &text);
        pen_printf(&pen, number == current ? STYLE_WRITTEN : STYLE_FAINT, "%s%*zu ",
                   number == current ? "▸" : " ", digits, number);
        pen_put(&pen, number == current ? STYLE_STRONG : STYLE_PLAIN, hs_text_string(&text));
    }
}

/* The frame's own, and as many as fit of those that follow it in memory. */
static void draw_instructions(struct screen *screen, struct area area, hs_address address)
{
    size_t length = 1;
    for (int y = 0; y < area.height && length; y++, address += length) {
        HS_AUTO_TEXT struct hs_text text = {0};
        struct pen pen = pen_at(area, y);
        length = hs_disassemble(screen->heap, screen->dump->program.machine, address, &text);
        pen_printf(&pen, y ? STYLE_FAINT : STYLE_WRITTEN, "%s" HS_ADDRESS "  ", y ? " " : "▸",
                   address);
        pen_put(&pen, y ? STYLE_PLAIN : STYLE_STRONG, hs_text_string(&text));
    }
}

static void draw_excuse(struct pen pen, const struct hs_frame *frame)
{
    if (frame->file && frame->line)
        pen_printf(&pen, STYLE_FAINT, " The source %s was not found.", frame->file);
    else
        pen_put(&pen, STYLE_FAINT, " This code has no debug information; --symbols gives it some.");
}

static void draw(struct screen *screen, struct pane *pane)
{
    struct hs_frame frame = frame_shown(screen);
    const struct hs_source_file *file = file_of(screen, pane, &frame);
    struct area area = pane->area;
    if (file) {
        draw_lines(area, file, frame.line);
        return;
    }
    if (area.height > 1) {
        draw_excuse(pen_at(area, area.height - 1), &frame);
        area.height--;
    }
    draw_instructions(screen, area, frame.address);
}

static void state_deinit(void *state)
{
    for (size_t i = 0; i < MOST_KEPT; i++)
        hs_source_file_deinit(&((struct state *)state)->files[i]);
}

const struct pane_ops source_pane = {title, .draw = draw, .state_size = sizeof(struct state),
                                     .state_deinit = state_deinit};
