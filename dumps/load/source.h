/* What to open, and all that the user has said of it. */
#ifndef HS_SOURCE_H
#define HS_SOURCE_H

#include "core/step/machine.h"
#include "dumps/io/inputs.h"

typedef HS_VEC(const char *) hs_arguments;

/* Each member may be zero. The strings belong to the caller. A copy shares the lists. */
struct hs_source {
    const char *path;
    pid_t pid;
    const struct hs_moment *moment; /* of a child that we trace, in place of either */
    const char *runtime, *sysroot, *base;
    hs_arguments symbols, types, roots, root_files;
    struct hs_settings settings;
    hs_ranges own_memory; /* of this very program, to be copied in place of a dump */
    uint64_t stop;
    bool has_stop;
    const char *only_root; /* the one root or word to be decoded, which may not need the records */
    bool runs_script;   /* the caller adds the roots after its script, whose values they may name */
    bool is_one_of_two; /* `base`, `settings` and `symbols` may be meant for the other dump */
    uint64_t most_unpacked;
    struct hs_progress progress;
};

void hs_source_deinit(struct hs_source *source);

/* Takes an option by its name in docs/library.md, which is that of the program's flag. */
struct hs_error *hs_source_set(struct hs_source *source, const char *name, const char *value);

/* The step at which a script is to stop. */
static inline uint64_t hs_source_stop(const struct hs_source *source)
{
    return source->has_stop ? source->stop : UINT64_MAX;
}

/* For an option that counts something. */
struct hs_error *hs_parse_count(const char *name, const char *value, uint64_t *out);

/* Records the files that the source names, without reading them. */
struct hs_error *hs_source_list_inputs(const struct hs_source *source, struct hs_inputs *out);

/* roots.c: gives the heap the source's roots. `first` is left alone if `roots` has none. */
struct hs_error *hs_source_add_roots(const struct hs_source *source, struct hs_machine *machine,
                                     struct hs_inputs *inputs, struct hs_value *first);

#endif
