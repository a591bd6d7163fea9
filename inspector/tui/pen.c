#include "inspector/tui/pen.h"

#include <curses.h>
#include <wchar.h>

#include "core/base/unicode.h"
#include "inspector/tui/terminal.h"

/* Only colours that can be read on light and on dark, over the terminal's own background. */
static const struct {
    attr_t attributes;
    short colour;
} styles[STYLES] = {
    [STYLE_STRONG] = {A_BOLD},
    [STYLE_FAINT] = {A_DIM},
    [STYLE_NOTABLE] = {A_NORMAL, COLOR_MAGENTA},
    [STYLE_GRAVE] = {A_BOLD, COLOR_RED},
    [STYLE_WRITTEN] = {A_BOLD, COLOR_GREEN},
    [STYLE_FORWARD] = {A_BOLD, COLOR_MAGENTA},
    [STYLE_POINTER] = {A_NORMAL, COLOR_CYAN},
    [STYLE_BAR] = {A_REVERSE},
    [STYLE_FLASH] = {A_BOLD | A_REVERSE},
    [STYLE_RED] = {A_NORMAL, COLOR_RED},
    [STYLE_GREEN] = {A_NORMAL, COLOR_GREEN},
    [STYLE_YELLOW] = {A_NORMAL, COLOR_YELLOW},
    [STYLE_BLUE] = {A_BOLD, COLOR_BLUE},
};

static bool coloured;

void styles_init(void)
{
    const char *refusal = getenv("NO_COLOR");
    coloured =
        !(refusal && *refusal) && has_colors() && start_color() == OK && use_default_colors() == OK;
    for (int style = 0; coloured && style < STYLES; style++)
        if (styles[style].colour)
            init_pair((short)style, styles[style].colour, -1);
}

struct area whole_screen(void)
{
    return (struct area){0, 0, LINES, COLS};
}

struct pen pen_at(struct area area, int row)
{
    bool inside = row >= 0 && row < area.height;
    return (struct pen){area.y + row, area.x, area.x + (inside ? HS_MAX(area.width, 0) : 0)};
}

static const char *in_ascii(uint32_t code_point)
{
    static const struct {
        const wchar_t *glyphs;
        const char *ascii;
    } stand_ins[] = {
        {L"…", "~"},  {L"→", "->"},        {L"←", "<-"}, {L"×", "x"},  {L"─╌▃▄", "-"},
        {L"│┊", "|"}, {L"┌┐└┘├┤┬┴┼", "+"}, {L"█▇", "#"}, {L"▓", "%"},  {L"▒▅▆", "="},
        {L"░⋮", ":"}, {L"·▂", "."},        {L"▁", "_"},  {L"▸", ">"},  {L"◂", "<"},
        {L"▾↓", "v"}, {L"●", "@"},         {L"▞", "/"},  {L"»", ">"},  {L"■", "o"},
        {L"◆", "&"},  {L"≡", "H"},         {L"╭╮", "."}, {L"╰╯", "'"}, {L"↑", "^"},
    };
    for (size_t i = 0; i < HS_COUNT(stand_ins); i++)
        if (wcschr(stand_ins[i].glyphs, (wchar_t)code_point))
            return stand_ins[i].ascii;
    return NULL;
}

/* Afterwards every character is one that the terminal shows, with a width that we know. */
static void make_showable(const char *text, struct hs_text *out)
{
    HS_AUTO_TEXT struct hs_text escaped = {0};
    hs_text_escape(&escaped, hs_slice_of(text));
    struct hs_slice rest = hs_text_slice(&escaped);
    uint32_t code_point;
    for (size_t length; rest.length && (length = hs_utf8_decode(rest, &code_point));
         rest.bytes += length, rest.length -= length) {
        if (length == 1 || (!terminal_is_ascii() && wcwidth((wchar_t)code_point) >= 0))
            hs_text_append(out, rest.bytes, length);
        else if (in_ascii(code_point))
            hs_text_add(out, in_ascii(code_point));
        else
            hs_text_printf(out, "\\u{%" PRIx32 "}", code_point);
    }
}

/* The bytes of the longest start of showable text that takes at most `columns`. */
static size_t fitting(struct hs_slice text, int columns)
{
    size_t taken = 0;
    uint32_t code_point;
    for (size_t length;
         taken < text.length &&
         (length = hs_utf8_decode((struct hs_slice){text.bytes + taken, text.length - taken},
                                  &code_point));
         taken += length)
        if ((columns -= wcwidth((wchar_t)code_point)) < 0)
            break;
    return taken;
}

static void write_showable(struct pen *pen, enum style style, struct hs_slice text)
{
    attr_t attributes = styles[style].attributes;
    if (pen->selected)
        attributes = (attributes & A_BOLD) | A_REVERSE;
    else if (coloured && styles[style].colour)
        attributes |= COLOR_PAIR(style);
    attrset((int)attributes);
    mvaddnstr(pen->y, pen->x, text.bytes, (int)text.length);
    pen->x += (int)text_columns(text);
}

void pen_put(struct pen *pen, enum style style, const char *text)
{
    HS_AUTO_TEXT struct hs_text shown = {0};
    if (pen->x >= pen->end)
        return;
    make_showable(text, &shown);
    bool is_cut = fitting(hs_text_slice(&shown), pen->end - pen->x) < shown.length;
    if (is_cut) {
        hs_text_truncate(&shown, fitting(hs_text_slice(&shown), pen->end - pen->x - 1));
        make_showable("…", &shown);
    }
    if (shown.length)
        write_showable(pen, style, hs_text_slice(&shown));
    if (is_cut)
        pen_fill(pen, style, " ", pen->end);
}

void pen_printf(struct pen *pen, enum style style, const char *format, ...)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    va_list arguments;
    va_start(arguments, format);
    hs_text_vprintf(&text, format, arguments);
    va_end(arguments);
    pen_put(pen, style, hs_text_string(&text));
}

void pen_fill(struct pen *pen, enum style style, const char *glyph, int x)
{
    HS_AUTO_TEXT struct hs_text one = {0}, many = {0};
    int count = HS_MIN(x, pen->end) - pen->x;
    if (count <= 0)
        return;
    make_showable(glyph, &one);
    hs_text_repeat(&many, hs_text_string(&one), (size_t)count);
    write_showable(pen, style, hs_text_slice(&many));
}

int pen_measure(const char *text)
{
    HS_AUTO_TEXT struct hs_text shown = {0};
    make_showable(text, &shown);
    return (int)text_columns(hs_text_slice(&shown));
}

const char *line_glyph(unsigned ways, bool is_round)
{
    static const char *const glyphs[2][16] = {
        {" ", "│", "│", "│", "─", "┘", "┐", "┤", "─", "└", "┌", "├", "─", "┴", "┬", "┼"},
        {" ", "│", "│", "│", "─", "╯", "╮", "┤", "─", "╰", "╭", "├", "─", "┴", "┬", "┼"}};
    return glyphs[is_round][ways];
}

void pen_put_right(struct pen *pen, enum style style, const char *text)
{
    struct pen right = *pen;
    pen->end = right.x = HS_MAX(pen->x, pen->end - pen_measure(text));
    pen_put(&right, style, text);
}

/* A number stays with its unit. */
static bool may_break(const char *blank)
{
    size_t next = strcspn(blank + 1, " .,)");
    return *blank == ' ' && !(blank[-1] >= '0' && blank[-1] <= '9' && blank[next] == 'B');
}

/* The bytes of showable text, which starts with no blank, that go on its first row. */
static size_t first_row(struct hs_slice text, int columns)
{
    size_t length = fitting(text, columns);
    for (size_t end = length; length < text.length && end > 0; end--)
        if (may_break(text.bytes + end))
            return end;
    return length;
}

int pen_wrap(struct area area, enum style style, const char *text)
{
    HS_AUTO_TEXT struct hs_text shown = {0};
    make_showable(text, &shown);
    struct hs_slice rest = hs_slice_trim(hs_text_slice(&shown));
    int row = 0;
    for (; rest.length && area.width > 1; row++) {
        size_t length = first_row(rest, area.width);
        struct pen pen = pen_at(area, row);
        if (row == area.height - 1)
            pen_put(&pen, style, rest.bytes);
        else if (row < area.height)
            write_showable(&pen, style, (struct hs_slice){rest.bytes, length});
        rest = hs_slice_trim((struct hs_slice){rest.bytes + length, rest.length - length});
    }
    return row;
}

void pen_break(const char *text, int columns, struct hs_text *out)
{
    HS_AUTO_TEXT struct hs_text shown = {0};
    make_showable(text, &shown);
    for (struct hs_slice rest = hs_slice_trim(hs_text_slice(&shown)); rest.length;) {
        size_t length = first_row(rest, HS_MAX(columns, 2));
        hs_text_append(out, rest.bytes, length);
        hs_text_add(out, "\n");
        rest = hs_slice_trim((struct hs_slice){rest.bytes + length, rest.length - length});
    }
}
