/* The one table of panes. A new pane needs a file in this folder, and a row here. */
#ifndef TUI_PANES_H
#define TUI_PANES_H

/* Where a pane is put when the terminal has room for it; draw.c shares that out. */
enum placement {
    IN_THE_MIDDLE,
    ON_THE_LEFT,  /* from the top down */
    ON_THE_RIGHT, /* from the bottom up, so that Tab goes round */
    BELOW,
    BELOW_RIGHT,
    OVER_ALL, /* a view, which covers the others while it has the focus */
};

/* Tab visits those of the first three placements, in this order. */
#define PANE_TABLE(ROW)                                                                            \
    ROW(PANE_MEMORY, memory_pane, IN_THE_MIDDLE)                                                   \
    ROW(PANE_GROUPS, groups_pane, ON_THE_LEFT)                                                     \
    ROW(PANE_ROOTS, roots_pane, ON_THE_LEFT)                                                       \
    ROW(PANE_WORK, work_pane, ON_THE_LEFT)                                                         \
    ROW(PANE_STACK, stack_pane, ON_THE_LEFT)                                                       \
    ROW(PANE_VALUE, value_pane, ON_THE_RIGHT)                                                      \
    ROW(PANE_SCRIPT, script_pane, ON_THE_RIGHT)                                                    \
    ROW(PANE_SOURCE, source_pane, BELOW)                                                           \
    ROW(PANE_WORD, word_pane, BELOW)                                                               \
    ROW(PANE_CHART, chart_pane, BELOW_RIGHT)                                                       \
    ROW(PANE_OVERVIEW, overview_pane, OVER_ALL)                                                    \
    ROW(PANE_PICTURE, picture_pane, OVER_ALL)                                                      \
    ROW(PANE_NEIGHBOURS, neighbours_pane, OVER_ALL)                                                \
    ROW(PANE_REPORT, report_pane, OVER_ALL)                                                        \
    ROW(PANE_RETAINED, retained_pane, OVER_ALL)

#define PANE_ID(id, ops, placement) id,
enum pane_id { PANE_TABLE(PANE_ID) PANES };

#endif
