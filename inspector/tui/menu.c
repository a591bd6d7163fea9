#include "inspector/tui/menu.h"

#include <curses.h>

#include "inspector/demos.h"
#include "inspector/tui/screen.h"
#include "inspector/tui/terminal.h"

enum { FIRST_ROW = 4 };

struct menu {
    int cursor, top;
};

static void draw_menu(struct menu *menu)
{
    struct area list = {HS_MIN(FIRST_ROW, LINES - 1), 0, HS_MAX(LINES - FIRST_ROW - 2, 1), COLS};
    int count = (int)demo_count();
    menu->top = HS_MAX(HS_MIN(HS_MIN(menu->top, menu->cursor), count - list.height),
                       HS_MAX(menu->cursor + 1 - list.height, 0));
    erase();
    struct pen pen = pen_at(whole_screen(), 0);
    pen.selected = true;
    pen_put(&pen, STYLE_STRONG, " heapscope");
    pen_put(&pen, STYLE_PLAIN, "  demos");
    pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
    pen = pen_at(whole_screen(), 2);
    pen_put(&pen, STYLE_PLAIN,
            " Choose a demo to step through. For a dump of your own, run heapscope FILE.");
    pen = pen_at(whole_screen(), LINES - 1);
    pen_put(&pen, STYLE_FAINT,
            " Up and Down choose  Enter opens  m returns here from a demo  q quits");

    for (int y = 0; y < list.height && menu->top + y < count; y++) {
        struct demo demo = demo_at((size_t)menu->top + (size_t)y);
        pen = pen_at(list, y);
        pen.selected = menu->top + y == menu->cursor;
        pen_printf(&pen, STYLE_STRONG, "%s%-20s ", pen.selected ? "▸" : " ", demo.name);
        if (COLS >= 100)
            pen_printf(&pen, STYLE_FAINT, "%-18.*s", HS_SLICE(demo.runtime));
        pen_printf(&pen, STYLE_PLAIN, "%.*s", HS_SLICE(demo.summary));
        pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
    }
    pen = pen_at(whole_screen(), LINES - 2);
    if (LINES > FIRST_ROW + 2 && menu->top + list.height < count)
        pen_printf(&pen, STYLE_FAINT, " … %d more below", count - menu->top - list.height);
}

static enum request use_mouse(struct menu *menu)
{
    MEVENT mouse;
    if (getmouse(&mouse) != OK)
        return REQUEST_NONE;
    int index = menu->top + mouse.y - FIRST_ROW;
    if (!(mouse.bstate & BUTTON1_PRESSED))
        return mouse.bstate & BUTTON4_PRESSED   ? REQUEST_UP
               : mouse.bstate & BUTTON5_PRESSED ? REQUEST_DOWN
                                                : REQUEST_NONE;
    if (mouse.y < FIRST_ROW || mouse.y >= LINES - 2 || index >= (int)demo_count())
        return REQUEST_NONE;
    menu->cursor = index;
    return REQUEST_ENTER;
}

/* False if the user quits. */
static bool choose_demo(struct menu *menu)
{
    int last = (int)demo_count() - 1;
    for (;;) {
        draw_menu(menu);
        int key = terminal_key(-1), page = HS_MAX(LINES - FIRST_ROW - 3, 1);
        enum request request = key == SPECIAL(KEY_MOUSE) ? use_mouse(menu) : request_of(key);
        if (request == REQUEST_QUIT || key == HUNG_UP)
            return false;
        if (request == REQUEST_ENTER || request == REQUEST_RIGHT)
            return true;
        const int moves[REQUESTS] = {
            [REQUEST_UP] = -1,          [REQUEST_DOWN] = 1,    [REQUEST_PAGE_UP] = -page,
            [REQUEST_PAGE_DOWN] = page, [REQUEST_TOP] = -last, [REQUEST_BOTTOM] = last};
        menu->cursor = HS_MAX(HS_MIN(menu->cursor + moves[request], last), 0);
    }
}

static struct hs_error *show_demos(void)
{
    struct menu menu = {0};
    for (enum outcome outcome = TO_MENU; outcome == TO_MENU && choose_demo(&menu);) {
        HS_AUTO_DUMP struct hs_dump dump = {0};
        const struct hs_source source = {0};
        struct demo demo = demo_at((size_t)menu.cursor);
        HS_TRY(demo_open(&demo, &source, &dump));
        HS_TRY(screen_run(&dump, &source, demo.name, 0, &outcome));
    }
    return NULL;
}

struct hs_error *tui_run(struct hs_dump *dump, const struct hs_source *source, const char *title,
                         uint64_t step, const char *instead)
{
    enum outcome outcome = TO_MENU;
    HS_TRY(terminal_open(instead));
    styles_init();
    struct hs_error *error = dump ? screen_run(dump, source, title, step, &outcome) : NULL;
    if (!error && outcome == TO_MENU)
        error = show_demos();
    terminal_close();
    return error;
}
