#include "inspector/tui/keys.h"

#include <curses.h>

#include "inspector/tui/pen.h"
#include "inspector/tui/terminal.h"

static const struct binding {
    enum request request; /* none for a heading */
    const char *help;
    int keys[4];
} bindings[] = {
    {REQUEST_NONE, "Time"},
    {REQUEST_STEP, "one step forward; on a dump, carry on or start a collection", {'n', ' '}},
    {REQUEST_BACK, "one step back", {'b'}},
    {REQUEST_STATEMENT, "forward a whole statement or collection", {'N'}},
    {REQUEST_STATEMENT_BACK, "back a whole statement or collection", {'B'}},
    {REQUEST_PLAY, "play, or pause", {'c'}},
    {REQUEST_FASTER, "play faster", {'+', '='}},
    {REQUEST_SLOWER, "play slower", {'-'}},
    {REQUEST_GO_TO_STEP, "go to a step by its number", {'s'}},
    {REQUEST_FIRST_STEP, "go to the first step", {'<'}},
    {REQUEST_LAST_STEP, "go to the last step", {'>'}},
    {REQUEST_PROMPT, "run a statement on this heap", {':'}},

    {REQUEST_NONE, "Memory"},
    {REQUEST_ENTER,
     "follow the pointer, or go to the selected line's object",
     {'\r', '\n', SPECIAL(KEY_ENTER)}},
    {REQUEST_RETURN, "return to where you were", {SPECIAL(KEY_BACKSPACE), 0x7f, CONTROL('h')}},
    {REQUEST_GO_TO, "go to an address, a word or a root", {'g'}},
    {REQUEST_SEARCH, "search for text, a kind or a word", {'/'}},
    {REQUEST_SEARCH_AGAIN, "find the next", {'f'}},
    {REQUEST_UP, "up", {SPECIAL(KEY_UP), 'k'}},
    {REQUEST_DOWN, "down", {SPECIAL(KEY_DOWN), 'j'}},
    {REQUEST_RIGHT, "follow, or unfold a tree", {SPECIAL(KEY_RIGHT), 'l'}},
    {REQUEST_LEFT, "return, or fold a tree", {SPECIAL(KEY_LEFT), 'h'}},
    {REQUEST_PAGE_UP, "a page up", {SPECIAL(KEY_PPAGE), CONTROL('b'), CONTROL('u')}},
    {REQUEST_PAGE_DOWN, "a page down", {SPECIAL(KEY_NPAGE), CONTROL('f'), CONTROL('d')}},
    {REQUEST_TOP, "to the top", {SPECIAL(KEY_HOME)}},
    {REQUEST_BOTTOM, "to the bottom", {SPECIAL(KEY_END), 'G'}},
    {REQUEST_NEXT_PANE, "the next pane; at a prompt, complete the word", {'\t'}},
    {REQUEST_PREVIOUS_PANE, "the previous pane", {SPECIAL(KEY_BTAB)}},
    {REQUEST_VALUE, "the value under the cursor, as a tree", {'v'}},
    {REQUEST_SCRIPT, "the script", {'S'}},

    {REQUEST_NONE, "Views"},
    {REQUEST_OVERVIEW, "the overview", {'O'}},
    {REQUEST_NEIGHBOURS, "around this object: its referrers, and what it holds", {'a'}},
    {REQUEST_PICTURE, "the picture of the whole heap", {'P'}},
    {REQUEST_ZOOM_IN, "in the picture: zoom in", {'z'}},
    {REQUEST_ZOOM_OUT, "in the picture: zoom out", {'Z'}},
    {REQUEST_KINDS, "in the picture: show kinds, or states again", {'K'}},

    {REQUEST_NONE, "Breakpoints"},
    {REQUEST_BREAK, "set or clear one on an event, address, line or function", {'p'}},
    {REQUEST_WATCH, "watch the word under the cursor, or stop watching", {'w'}},
    {REQUEST_RUN, "run forward to a breakpoint", {'r'}},
    {REQUEST_RUN_BACK, "run back to a breakpoint", {'R'}},
    {REQUEST_LAST_WRITE, "go to the step that last wrote this word", {'W'}},

    {REQUEST_NONE, "The program's own code, which : runs with call, finish or resume"},
    {REQUEST_STEP_OUT, "step out of this function", {'u'}},
    {REQUEST_STEP_OUT_BACK, "go back to before this function was called", {'U'}},
    {REQUEST_RUN_TO_FUNCTION, "run to a function", {'F'}},
    {REQUEST_SENTENCE, "the verdict or any other step in full, with the C stack", {'V'}},

    {REQUEST_NONE, "Questions"},
    {REQUEST_INFO, "info: what was found, and any warnings", {'i'}},
    {REQUEST_OBJECTS, "objects: one a line", {'o'}},
    {REQUEST_CHECK, "check: what is broken", {'C', '!'}},
    {REQUEST_RETAINED, "top: what is big, as a tree of retained sizes", {'t'}},
    {REQUEST_TOP_REPORT, "top: census, roots and duplicates", {'T'}},
    {REQUEST_WHY, "why: how this object is reached", {'y'}},
    {REQUEST_EXPLAIN, "explain: what this address is", {'x'}},
    {REQUEST_DIFF, "diff: what changed since a step, or from a file", {'d'}},
    {REQUEST_QUERY, "query: any question, in SQL", {'Q'}},
    {REQUEST_LOOK_AGAIN, "open the process or a changed file again, and compare", {'L'}},

    {REQUEST_NONE, "Other"},
    {REQUEST_EXPORT, "export; the file's suffix chooses the format", {'e'}},
    {REQUEST_HELP, "this help", {'?', SPECIAL(KEY_F(1))}},
    {REQUEST_MENU, "the menu of demos", {'m'}},
    {REQUEST_CLOSE, "close a view, or cancel what is running", {KEY_ESCAPE}},
    {REQUEST_REDRAW, "draw the screen again", {CONTROL('l')}},
    {REQUEST_QUIT, "quit, or close a view", {'q'}},
};

static const char *const signs[][2] = {
    {"█ ·", "on the map: in use, free"},
    {"▓", "a frame that is being popped, or a marked object"},
    {"▒ ░", "copies; the runtime's own records and work"},
    {"●", "the cursor on the map, and this step on the chart"},
    {"* !", "the last step wrote this; a breakpoint or watchpoint"},
    {"╰─▸ ↑ ↓", "where this object's pointers lead: on show, above, below"},
    {"◂ name", "a root that points at this object"},
    {"?name ×2", "a root that is only a guess; one that holds two references"},
    {"…02b8", "the last digits of an address"},
};

enum request request_of(int key)
{
    for (size_t i = 0; key != NO_KEY && i < HS_COUNT(bindings); i++)
        for (size_t j = 0; j < HS_COUNT(bindings[i].keys); j++)
            if (bindings[i].keys[j] == key)
                return bindings[i].request;
    return REQUEST_NONE;
}

/* Nothing for a key that is another's double. */
static struct hs_label name_key(int key)
{
    static const struct {
        int key;
        const char *name;
    } names[] = {
        {' ', "Space"},
        {'\r', "Enter"},
        {'\t', "Tab"},
        {KEY_ESCAPE, "Esc"},
        {SPECIAL(KEY_BACKSPACE), "Backspace"},
        {SPECIAL(KEY_UP), "Up"},
        {SPECIAL(KEY_DOWN), "Down"},
        {SPECIAL(KEY_LEFT), "Left"},
        {SPECIAL(KEY_RIGHT), "Right"},
        {SPECIAL(KEY_PPAGE), "PageUp"},
        {SPECIAL(KEY_NPAGE), "PageDown"},
        {SPECIAL(KEY_HOME), "Home"},
        {SPECIAL(KEY_END), "End"},
        {SPECIAL(KEY_BTAB), "Shift-Tab"},
        {SPECIAL(KEY_F(1)), "F1"},
        {'\n', ""},
        {CONTROL('h'), ""},
    };
    for (size_t i = 0; i < HS_COUNT(names); i++)
        if (names[i].key == key)
            return hs_label("%s", names[i].name);
    if (key <= 0 || key == 0x7f)
        return (struct hs_label){""};
    return key < ' ' ? hs_label("^%c", key + '@') : hs_label("%c", key);
}

void report_keys(struct report *report)
{
    report_line(report, TONE_PLAIN, 0,
                "A click selects, and a second follows. End leads to what the signs mean.");
    for (const struct binding *binding = bindings; binding < bindings + HS_COUNT(bindings);
         binding++) {
        HS_AUTO_TEXT struct hs_text keys = {0};
        for (size_t i = 0; i < HS_COUNT(binding->keys); i++)
            if (*name_key(binding->keys[i]).text)
                hs_text_printf(&keys, "%s ", name_key(binding->keys[i]).text);
        if (binding->request)
            report_line(report, TONE_PLAIN, 0, "  %-16s%s", hs_text_string(&keys), binding->help);
        else
            report_heading(report, binding->help);
    }
    report_heading(report, "Signs");
    for (size_t i = 0; i < HS_COUNT(signs); i++)
        report_line(report, TONE_PLAIN, 0, "  %s%*s%s", signs[i][0], 16 - pen_measure(signs[i][0]),
                    "", signs[i][1]);
}
