/* Reading a runtime's description from JSON. docs/own-runtimes.md has the format. */
#ifndef HS_DESCRIPTION_H
#define HS_DESCRIPTION_H

#include "core/base/intern.h"
#include "core/heap/runtime.h"

/*
 * Makes a runtime, which hs_heap_set_runtime() takes over or its origin's `destroy` frees. A
 * mistake is reported as "FILE: $.JSON.PATH: what is wrong".
 */
struct hs_error *hs_description_load(struct hs_slice json, const char *file,
                                     const struct hs_runtime **out);

/* Adds the functions that it names as its `collector`, and reads nothing else. */
struct hs_error *hs_description_collectors(struct hs_slice json, const char *file,
                                           struct hs_strings *out);

#endif
