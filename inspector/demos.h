/* The demos: the scripts in demos/, built into the program. */
#ifndef INSPECTOR_DEMOS_H
#define INSPECTOR_DEMOS_H

#include "dumps/dump.h"

struct demo {
    const char *name, *script;
    struct hs_slice summary, runtime;
};

size_t demo_count(void);
struct demo demo_at(size_t index);
struct hs_error *demo_find(const char *name, struct demo *out);
struct hs_error *demo_open(const struct demo *demo, const struct hs_source *source,
                           struct hs_dump *out);

#endif
