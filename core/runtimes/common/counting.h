/*
 * Reference counting, a step for each change of a count and each free. An object whose count has
 * reached 0 drops its children in memory order, depth first, and is freed after them.
 */
#ifndef HS_COUNTING_H
#define HS_COUNTING_H

#include "core/step/stepper.h"

/* A runtime that uses this leaves it the first phase and the first list. */
enum { HS_DROPPING = 1, HS_PENDING_DROPS = 0 };

#define HS_COUNTING_PHASES "idle", "dropping"
#define HS_COUNTING_LISTS "pending_drops"
#define HS_COUNTING_EVENTS "dup", "drop", "free", "uncounted", "double-drop", "use-after-free"
/* clang-format off */
#define HS_COUNTING_STATEMENTS                                                                     \
    {"dup", "dup NAME|WORD", false, hs_start_dup}, {"drop", "drop NAME|WORD", false, hs_start_drop}
/* clang-format on */

struct hs_counter {
    unsigned offset, width; /* of the count in an object */

    /* Whether the allocator still has an object here. */
    bool (*is_live)(const struct hs_heap *heap, hs_address address);
    struct hs_error *(*release)(struct hs_heap *heap, const struct hs_object *object);

    /* Optional: an inline value that is counted elsewhere, and the step that changes its count. */
    bool (*is_counted_inline)(const struct hs_heap *heap, struct hs_value value);
    struct hs_error *(*count_inline)(struct hs_heap *heap, struct hs_value value, bool up,
                                     struct hs_event *event);

    /* Optional: whether the runtime leaves the last count in place and frees nothing. */
    bool (*never_frees)(const struct hs_heap *heap);
};

/* It must be the first member of the runtime's cache. */
struct hs_counting_cache {
    struct hs_map cursors; /* dying object -> how many of its fields it has dealt with */
    struct hs_stamp stamp;
};

struct hs_error *hs_counting_prepare(struct hs_heap *heap);

struct hs_error *hs_start_dup(struct hs_stepper *stepper, struct hs_scanner *scanner,
                              struct hs_event *event);
struct hs_error *hs_start_drop(struct hs_stepper *stepper, struct hs_scanner *scanner,
                               struct hs_event *event);

/* Reads a bound name, a root's name or a word. `binding` is its name, if it has one. */
struct hs_error *hs_scan_counted(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                 struct hs_value *value, struct hs_binding **binding);

/* Fails the step if the name's object has been freed. */
struct hs_error *hs_require_alive(struct hs_heap *heap, const struct hs_binding *binding);

/* Adds a reference, as part of some other step. */
struct hs_error *hs_count_up(struct hs_heap *heap, struct hs_value value);

/* Has the next steps drop a reference. */
struct hs_error *hs_count_down_later(struct hs_heap *heap, struct hs_value value);

/* Frees an object whatever its count, and reports that as the step. */
struct hs_error *hs_count_free(struct hs_heap *heap, const struct hs_object *object,
                               struct hs_event *event);

/* For the runtime's `field`, last of all: a child that was dropped is no longer referred to. */
void hs_counting_adjust_field(const struct hs_heap *heap, const struct hs_object *object,
                              uint64_t index, struct hs_field *field);

/* For the runtime's callbacks of the same names. */
struct hs_error *hs_counting_step(struct hs_stepper *stepper, struct hs_event *event);
struct hs_collection_plan hs_counting_collection(const struct hs_heap *heap);
bool hs_counting_work(const struct hs_stepper *stepper, uint64_t index, struct hs_work *out);
struct hs_error *hs_counting_roots(const struct hs_heap *heap, hs_roots *out);

#endif
