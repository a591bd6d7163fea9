/* What the files of the picture's view share. */
#ifndef TUI_PICTURE_H
#define TUI_PICTURE_H

#include "inspector/tui/picture/grid.h"
#include "inspector/tui/screen.h"

struct picture {
    struct painter painter;
    struct grid grid;
    uint64_t zoom; /* the scale that the user has chosen, or 0 for the one at which all fits */
    bool by_kind;

    /* As it was last laid out: */
    struct area cells; /* the addresses stand to the left of it */
    int pitch;         /* rows of the terminal to a row of cells */
    uint64_t top;      /* the first row on show */
    struct layout_key {
        uint64_t extents_version, zoom, height, width;
    } key;
};

/* picture_draw.c */
int legend_height(const struct picture *picture, int width);
void draw_picture(struct screen *screen, struct pane *pane);

#endif
