/* What the option 'runtime' names: a runtime in C, a description that is built in, or a file. */
#ifndef HS_CHOOSE_H
#define HS_CHOOSE_H

#include "core/runtimes/runtimes.h"
#include "dumps/io/inputs.h"

/* "NAME[:DIALECT]" or a description's file. Give the choice to a heap at once. */
struct hs_error *hs_choose(struct hs_slice text, struct hs_inputs *inputs, struct hs_choice *out);

/* Appends the name of every runtime, parted by commas. */
void hs_list_runtimes(struct hs_text *out);

#endif
