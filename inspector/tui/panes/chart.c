/* The chart of memory in use over the run, with the current step marked. */
#include "inspector/tui/screen.h"

static uint64_t sample_count(const struct hs_history *history)
{
    return (history->last_step - history->first_step) / history->sample_steps + 1;
}

static uint64_t peak_of(const struct hs_history *history, uint64_t from, uint64_t end)
{
    uint64_t peak = 0;
    for (uint64_t i = from; i < HS_MAX(end, from + 1); i++)
        peak = HS_MAX(peak, history->samples[i]);
    return peak;
}

void draw_chart(const struct screen *screen, struct area area)
{
    static const char *const eighths[] = {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    const struct hs_history *history = &screen->history;
    if (area.width <= 0 || area.height <= 0)
        return;
    uint64_t count = sample_count(history), width = (uint64_t)area.width,
             peak = HS_MAX(peak_of(history, 0, count), 1);
    uint64_t now = (screen->machine->at.step - history->first_step) / history->sample_steps;
    uint64_t marked = HS_MIN((2 * now + 1) * width / (2 * count), width - 1);
    for (int y = 0; y < area.height; y++) {
        struct pen pen = pen_at(area, y);
        for (uint64_t x = 0; x < width; x++) {
            double share =
                (double)peak_of(history, x * count / width, (x + 1) * count / width) / (double)peak;
            int level = 1 + (int)(share * (8 * area.height - 1)) - 8 * (area.height - 1 - y);
            if (x == marked)
                pen_put(&pen, STYLE_FORWARD,
                        area.height == 1 || (level > 0 && level <= 8) ? "●" : "│");
            else
                pen_put(&pen, x < marked ? STYLE_POINTER : STYLE_FAINT,
                        eighths[HS_MAX(HS_MIN(level, 8), 0)]);
        }
    }
}

static struct hs_label title(struct screen *screen, struct pane *pane)
{
    const struct hs_history *history = &screen->history;
    if (history->last_step == history->first_step || !peak_of(history, 0, sample_count(history)))
        return (struct hs_label){""};
    return hs_label("In use %s, peak %s", hs_bytes(hs_machine_used(screen->machine)).text,
                    hs_bytes(peak_of(history, 0, sample_count(history))).text);
}

static void draw(struct screen *screen, struct pane *pane)
{
    draw_chart(screen, pane->area);
}

const struct pane_ops chart_pane = {title, .draw = draw};
