#include "inspector/tui/menu.h"

#include <curses.h>

#include "inspector/demos.h"
#include "inspector/tui/screen.h"
#include "inspector/tui/terminal.h"

enum { FIRST_ROW = 4 };

struct menu {
    int cursor; /* a demo's number */
    int top;    /* a row's */
};

/* Without its dialect. */
static struct hs_slice runtime_of(int index)
{
    struct hs_slice name = demo_at((size_t)index).runtime;
    return (struct hs_slice){name.bytes, strcspn(name.bytes, ":\n")};
}

static bool has_heading(int index)
{
    struct hs_slice name = runtime_of(index);
    return !index || name.length != runtime_of(index - 1).length ||
           memcmp(name.bytes, runtime_of(index - 1).bytes, name.length) != 0;
}

/* Each runtime's heading takes a row too. */
static int row_of_demo(int index)
{
    int row = index;
    for (int i = 0; i <= index; i++)
        row += has_heading(i);
    return row;
}

static void draw_demo(struct area list, const struct menu *menu, int index)
{
    struct demo demo = demo_at((size_t)index);
    int row = row_of_demo(index) - menu->top;
    struct pen pen = pen_at(list, row - 1);
    if (has_heading(index) && row < list.height)
        pen_printf(&pen, STYLE_POINTER, " %.*s", HS_SLICE(runtime_of(index)));
    pen = pen_at(list, row);
    pen.selected = index == menu->cursor;
    pen_printf(&pen, STYLE_STRONG, " %s %-18s ", pen.selected ? "▸" : " ", demo.name);
    pen_printf(&pen, STYLE_PLAIN, "%.*s", HS_SLICE(demo.summary));
    pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
}

static void draw_menu(struct menu *menu)
{
    struct area list = {HS_MIN(FIRST_ROW, LINES - 1), 0, HS_MAX(LINES - FIRST_ROW - 2, 1), COLS};
    int count = (int)demo_count(), row = row_of_demo(menu->cursor), above = 0, below = 0;
    menu->top = HS_MIN(HS_MIN(menu->top, row - has_heading(menu->cursor)),
                       row_of_demo(count - 1) + 1 - list.height);
    menu->top = HS_MAX(menu->top, HS_MAX(row + 1 - list.height, 0));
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

    for (int i = 0; i < count; i++) {
        draw_demo(list, menu, i);
        above += row_of_demo(i) < menu->top;
        below += row_of_demo(i) >= menu->top + list.height;
    }
    pen = pen_at(whole_screen(), FIRST_ROW - 1);
    if (LINES > FIRST_ROW + 2 && above)
        pen_printf(&pen, STYLE_FAINT, " … %d more above", above);
    pen = pen_at(whole_screen(), LINES - 2);
    if (LINES > FIRST_ROW + 2 && below)
        pen_printf(&pen, STYLE_FAINT, " … %d more below", below);
}

static enum request use_mouse(struct menu *menu)
{
    MEVENT mouse;
    if (getmouse(&mouse) != OK)
        return REQUEST_NONE;
    if (!(mouse.bstate & BUTTON1_PRESSED))
        return mouse.bstate & BUTTON4_PRESSED   ? REQUEST_UP
               : mouse.bstate & BUTTON5_PRESSED ? REQUEST_DOWN
                                                : REQUEST_NONE;
    for (int i = 0; mouse.y >= FIRST_ROW && mouse.y < LINES - 2 && i < (int)demo_count(); i++) {
        if (row_of_demo(i) == menu->top + mouse.y - FIRST_ROW) {
            menu->cursor = i;
            return REQUEST_ENTER;
        }
    }
    return REQUEST_NONE;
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
