/*
 * C code that a shipped description calls on, where saying it in JSON would make a program of it.
 * The description names it as its "helper". It lies in the runtime's own folder.
 */
#ifndef HS_DESCRIBED_HELPER_H
#define HS_DESCRIBED_HELPER_H

#include "core/heap/heap.h"
#include "core/layout/expression.h"

struct described_helper {
    const char *name;

    /*
     * What the description's expressions may call, up to one with no name. The scope's `context` is
     * the heap. They read memory through the scope, so that a snapshot keeps what they read.
     */
    const struct hs_function *functions;

    /*
     * Optional: supplies the variables, roots and items of the heap that have "from_helper". It
     * runs before any expression, and not at all on a snapshot. It clears `*is_found` for a dump of
     * something else, and should be quick to do so.
     */
    struct hs_error *(*find)(struct hs_heap *heap, const struct hs_hints *hints,
                             struct hs_task *task, bool *is_found);
};

/* runtimes.c: up to NULL. */
extern const struct described_helper *const described_helpers[];

/* Each of these takes the name of something that the description declares with "from_helper". */
struct hs_error *described_give_variable(struct hs_heap *heap, const char *name, uint64_t value);

/*
 * `held_at` is 0 for a word that is in a register. With HS_NONE as its `number`, the root takes the
 * name of any symbol that is there.
 */
struct hs_error *described_give_root(struct hs_heap *heap, const char *name, uint32_t number,
                                     hs_address held_at, uint64_t word);

/* An arena, or with a stride a pool. */
struct hs_error *described_give_objects(struct hs_heap *heap, const char *name,
                                        struct hs_range range, uint64_t stride);

/* What `find` leaves for the functions to look things up in. A snapshot keeps it. */
hs_words *described_notes(struct hs_heap *heap);
const hs_words *described_read_notes(const struct hs_heap *heap);

#endif
