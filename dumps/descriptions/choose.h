/* What the option 'runtime' names: a runtime in C, a description that is shipped, or a file. */
#ifndef HS_CHOOSE_H
#define HS_CHOOSE_H

#include "core/runtimes/runtimes.h"
#include "dumps/descriptions/resolve.h"
#include "dumps/io/inputs.h"

/* Loads descriptions for one dump. It must outlive the choices that it makes. */
struct hs_chooser {
    struct hs_described_runtimes described;
    struct hs_inputs *inputs;
    struct hs_c_names names;
};

struct hs_chooser hs_chooser(struct hs_inputs *inputs, struct hs_c_names names);

/*
 * "NAME[:DIALECT]" or a description's file. With no text, the runtime is left to detection. Give
 * the choice to a heap at once.
 */
struct hs_error *hs_choose(struct hs_chooser *chooser, struct hs_slice text, struct hs_choice *out);

/*
 * Adds the collector functions that a runtime names, or with no text those of all the shipped ones.
 * It needs no dump, and so resolves no C name.
 */
struct hs_error *hs_list_collectors(struct hs_inputs *inputs, const char *text,
                                    struct hs_strings *out);

/* Appends the name of every runtime, parted by commas. */
void hs_list_runtimes(struct hs_text *out);

#endif
