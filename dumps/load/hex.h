/* Memory as text: what debuggers and hex dumpers print, as people paste it. */
#ifndef HS_HEX_H
#define HS_HEX_H

#include "core/heap/heap.h"

bool hs_looks_like_hex(struct hs_slice text);

/* `placed` says whether the text gave real addresses, as a debugger does, or offsets in a file. */
struct hs_error *hs_hex_read(struct hs_slice text, const char *file, struct hs_heap *heap,
                             struct hs_task *task, bool *placed);

/*
 * The text without what copying adds: escape sequences, no-break spaces and the marks of quoting.
 * It also takes out the backtick that WinDbg puts in the middle of a word. The result lies in
 * `room`.
 */
struct hs_slice hs_paste_clean(struct hs_slice text, struct hs_text *room);

/* Takes any debuggers' prompts off the front of a line, and says whether there was one. */
bool hs_paste_take_prompt(struct hs_slice *line);

#endif
