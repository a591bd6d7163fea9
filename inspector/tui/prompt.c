/* The line on which the user types an address, a statement or a file's name. */
#include <curses.h>

#include "core/base/unicode.h"
#include "inspector/tui/screen.h"
#include "inspector/tui/terminal.h"

struct editor {
    struct hs_text *text;
    size_t cursor;   /* in bytes */
    size_t recalled; /* the number of the earlier line on show */
};

static size_t move_over(const struct hs_text *text, size_t at, int direction)
{
    if (direction < 0 ? at == 0 : at == text->length)
        return at;
    do
        at += (size_t)direction;
    while (at > 0 && at < text->length && (text->bytes[at] & 0xc0) == 0x80);
    return at;
}

static void replace(struct editor *editor, size_t start, size_t end, struct hs_slice with)
{
    struct hs_text edited = {0};
    const char *old = hs_text_string(editor->text);
    hs_text_append(&edited, old, start);
    hs_text_append(&edited, with.bytes, with.length);
    editor->cursor = edited.length;
    hs_text_add(&edited, old + end);
    hs_text_deinit(editor->text);
    *editor->text = edited;
}

static size_t word_start(const struct editor *editor)
{
    size_t at = editor->cursor;
    while (at && editor->text->bytes[at - 1] == ' ')
        at--;
    while (at && editor->text->bytes[at - 1] != ' ')
        at--;
    return at;
}

static void edit(struct editor *editor, const struct hs_strings *earlier, int key)
{
    const struct hs_text *text = editor->text;
    const struct hs_slice nothing = hs_slice_of("");
    HS_AUTO_TEXT struct hs_text typed = {0};
    if (request_of(key) == REQUEST_RETURN) {
        replace(editor, move_over(text, editor->cursor, -1), editor->cursor, nothing);
    } else if (key == SPECIAL(KEY_DC)) {
        replace(editor, editor->cursor, move_over(text, editor->cursor, 1), nothing);
    } else if (key == CONTROL('u') || key == CONTROL('w')) {
        replace(editor, key == CONTROL('u') ? 0 : word_start(editor), editor->cursor, nothing);
    } else if (key == SPECIAL(KEY_LEFT) || key == SPECIAL(KEY_RIGHT)) {
        editor->cursor = move_over(text, editor->cursor, key == SPECIAL(KEY_LEFT) ? -1 : 1);
    } else if (key == SPECIAL(KEY_HOME) || key == CONTROL('a')) {
        editor->cursor = 0;
    } else if (key == SPECIAL(KEY_END) || key == CONTROL('e')) {
        editor->cursor = text->length;
    } else if ((key == SPECIAL(KEY_UP) && editor->recalled) ||
               (key == SPECIAL(KEY_DOWN) && editor->recalled < earlier->all.count)) {
        editor->recalled = key == SPECIAL(KEY_UP) ? editor->recalled - 1 : editor->recalled + 1;
        replace(editor, 0, text->length,
                editor->recalled < earlier->all.count
                    ? hs_slice_of(earlier->all.items[editor->recalled])
                    : nothing);
    } else if (key >= ' ') {
        hs_text_utf8(&typed, (uint32_t)key);
        replace(editor, editor->cursor, editor->cursor, hs_text_slice(&typed));
    }
}

/* Adds what all the matches share. If that leaves a choice, they stand in place of the hint. */
static void complete(struct screen *screen, struct editor *editor, completer *source)
{
    enum { LISTED_ROWS = 4 };
    __attribute__((cleanup(completion_deinit))) struct completion found;
    HS_AUTO_TEXT struct hs_text list = {0};
    completion_init(&found, screen, (struct hs_slice){hs_text_string(editor->text), editor->cursor},
                    source);
    size_t listed = 0;
    for (; listed < found.matches.all.count && list.length < LISTED_ROWS * (size_t)COLS; listed++)
        hs_text_printf(&list, "%s  ", found.matches.all.items[listed]);
    if (found.count > listed)
        hs_text_printf(&list, "… and %" PRIu64 " more", found.count - listed);
    if (found.count != 1)
        screen_say(screen, found.count ? STYLE_POINTER : STYLE_PLAIN, "%s",
                   found.count ? hs_text_string(&list) : "Nothing that is known here starts so.");
    if (found.common.length > found.word.length)
        replace(editor, found.before.length, editor->cursor, hs_text_slice(&found.common));
}

static void draw_prompt(const struct editor *editor, const char *label)
{
    struct pen pen = pen_at(whole_screen(), LINES - 1);
    move(pen.y, 0);
    clrtoeol();
    pen_put(&pen, STYLE_STRONG, label);

    /* As much of what is before the cursor as fits. */
    HS_AUTO_TEXT struct hs_text before = {0};
    hs_text_append(&before, hs_text_string(editor->text), editor->cursor);
    size_t start = before.length;
    while (start && pen_measure(before.bytes + move_over(&before, start, -1)) < pen.end - pen.x - 1)
        start = move_over(&before, start, -1);
    pen_put(&pen, STYLE_PLAIN, hs_text_string(&before) + start);
    int x = pen.x;
    pen_put(&pen, STYLE_PLAIN, hs_text_string(editor->text) + editor->cursor);
    move(pen.y, HS_MIN(x, COLS - 1));
}

bool prompt(struct screen *screen, struct question question, struct hs_text *out)
{
    struct editor editor = {out, out->length, screen->typed.all.count};
    int key = SPECIAL(KEY_RESIZE);
    curs_set(1);
    for (; request_of(key) != REQUEST_ENTER && key != KEY_ESCAPE && key != HUNG_UP;
         key = terminal_key(-1)) {
        bool completes = key == '\t' && question.complete;
        if (completes || key == SPECIAL(KEY_RESIZE)) {
            screen_say(screen, STYLE_PLAIN, "%s%s", question.hint,
                       question.complete ? " Tab completes." : "");
            if (completes)
                complete(screen, &editor, question.complete);
            draw_screen(screen);
        }
        edit(&editor, &screen->typed, key);
        draw_prompt(&editor, question.label);
    }
    curs_set(0);
    hs_text_truncate(&screen->message, 0);
    if (notice_changes(screen) || request_of(key) != REQUEST_ENTER) {
        hs_text_truncate(out, 0);
        return false;
    }
    struct hs_slice line = hs_slice_trim(hs_text_slice(out));
    replace(&editor, 0, out->length, line);
    if (out->length)
        hs_error_ignore(hs_strings_append(&screen->typed, hs_text_slice(out), &(uint32_t){0}),
                        "the line only cannot be recalled");
    return true;
}
