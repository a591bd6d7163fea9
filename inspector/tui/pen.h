/* Putting text on the screen: escaped, clipped, and in ASCII where that is all there is. */
#ifndef TUI_PEN_H
#define TUI_PEN_H

#include "inspector/reports/report.h"

/* The first ones are the tones of a report. None is told from another by colour alone. */
enum style {
    STYLE_PLAIN = TONE_PLAIN,
    STYLE_STRONG = TONE_HEADING,
    STYLE_FAINT = TONE_FAINT,
    STYLE_NOTABLE = TONE_NOTABLE,
    STYLE_GRAVE = TONE_GRAVE,
    STYLE_WRITTEN,
    STYLE_FORWARD,
    STYLE_POINTER,
    STYLE_BAR,
    STYLE_FLASH,

    /* For the picture, whose glyphs tell its colours apart. */
    STYLE_RED,
    STYLE_GREEN,
    STYLE_YELLOW,
    STYLE_BLUE,
    STYLES,
};

void styles_init(void);

/* It may be empty, or have a negative size. */
struct area {
    int y, x, height, width;
};

struct area whole_screen(void);

static inline bool area_has(struct area area, int y, int x)
{
    return y >= area.y && y < area.y + area.height && x >= area.x && x < area.x + area.width;
}

/* It writes from `x` up to `end`. */
struct pen {
    int y, x, end;
    bool selected;
};

/* A row outside the area gives a pen with no room. */
struct pen pen_at(struct area area, int row);

/* Text that does not fit ends in an ellipsis. */
void pen_put(struct pen *pen, enum style style, const char *text);
void pen_printf(struct pen *pen, enum style style, const char *format, ...) HS_PRINTF(3, 4);

/* Repeats a one-column string up to column `x`. */
void pen_fill(struct pen *pen, enum style style, const char *glyph, int x);

/* Writes at the pen's far end, and takes that room away from it. */
void pen_put_right(struct pen *pen, enum style style, const char *text);

int pen_measure(const char *text);

/* The glyph for lines that leave a cell in these ways. It is a blank for none. */
enum { NORTH = 1, SOUTH = 2, WEST = 4, EAST = 8 };
const char *line_glyph(unsigned ways, bool is_round);

/* Breaks text between words, and returns the rows that all of it takes, shown or not. */
int pen_wrap(struct area area, enum style style, const char *text);

/* Appends the rows that pen_wrap() would draw, each with a newline. */
void pen_break(const char *text, int columns, struct hs_text *out);

#endif
