/* A short choice, which stands over the last rows of the screen until it is made. */
#include <curses.h>

#include "inspector/tui/screen.h"
#include "inspector/tui/terminal.h"

static void draw_choices(const char *question, const struct lines *choices, size_t selected)
{
    int count = (int)choices->rows.count;
    struct area area = {HS_MAX(LINES - count - 2, 0), 0, HS_MIN(count + 2, LINES), COLS};
    for (int y = 0; y < area.height; y++) {
        struct pen pen = pen_at(area, y);
        pen.selected = (size_t)y == selected + 1;
        if (y == 0)
            pen_printf(&pen, STYLE_STRONG, " %s", question);
        else if (y <= count)
            pen_printf(&pen, STYLE_PLAIN, " %s %d %s", pen.selected ? "▸" : " ", y,
                       hs_text_string(&choices->rows.items[y - 1].text));
        else
            pen_put(&pen, STYLE_FAINT,
                    " Up and Down or a number choose  Enter starts  Esc cancels");
        pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
    }
}

bool choose(struct screen *screen, const char *question, const struct lines *choices, size_t *out)
{
    size_t count = choices->rows.count;
    enum request request = REQUEST_NONE;
    screen_say(screen, STYLE_PLAIN, " ");
    for (*out = 0;
         request != REQUEST_ENTER && request != REQUEST_CLOSE && request != REQUEST_QUIT;) {
        draw_screen(screen);
        draw_choices(question, choices, *out);
        int key = terminal_key(-1);
        bool is_number = key > '0' && (size_t)(key - '0') <= count;
        request = key == HUNG_UP                                 ? REQUEST_CLOSE
                  : is_number || request_of(key) == REQUEST_STEP ? REQUEST_ENTER
                                                                 : request_of(key);
        *out = is_number ? (size_t)(key - '1') : moved_cursor(*out, count, (int)count, request);
    }
    hs_text_truncate(&screen->message, 0);
    if (notice_changes(screen) || request != REQUEST_ENTER)
        return false;
    draw_screen(screen); /* what was chosen may take a while */
    return true;
}
