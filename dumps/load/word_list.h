/* The words that `decode` is given: typed, or pasted with a debugger's prompts and labels. */
#ifndef HS_WORD_LIST_H
#define HS_WORD_LIST_H

#include "core/heap/heap.h"

/* Binary in groups, as the layout documents write it: one word, though it has blanks. */
bool hs_is_grouped_binary(struct hs_slice text);

/* Appends each word of `size` bytes. The heap is told of any that could be read in two ways. */
struct hs_error *hs_word_list_read(const struct hs_heap *heap, struct hs_task *task,
                                   struct hs_slice text, unsigned size, hs_words *out);

#endif
