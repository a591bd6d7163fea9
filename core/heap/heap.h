/* A memory, the runtime that gives it meaning, and what has been worked out from the two. */
#ifndef HS_HEAP_H
#define HS_HEAP_H

#include "core/graph/index.h"
#include "core/heap/event.h"
#include "core/heap/hints.h"
#include "core/heap/runtime.h"
#include "core/heap/state.h"
#include "core/memory/symbols.h"

#define HS_LARGEST_ARENA (UINT64_C(1) << 40)

/* Long work reports here. To cancel it, return false from then on: some loops cannot stop at once.
 */
struct hs_progress {
    bool (*report)(void *context, const char *doing, uint64_t done, uint64_t total);
    void *context;
};

struct hs_error *hs_progress_report(struct hs_progress progress, const char *doing, uint64_t done,
                                    uint64_t total);

/* Something derived from the heap, and the age at which it was. A zeroed stamp is out of date. */
struct hs_stamp {
    uint64_t age;
};

struct hs_heap {
    struct hs_memory memory;
    struct hs_state state;
    const struct hs_runtime *runtime;
    const struct hs_dialect *dialect;
    void *context; /* the runtime's */

    struct hs_types *types; /* NULL for a runtime with no language */
    struct hs_symbols symbols;
    struct hs_strings names;
    struct hs_strings warnings;      /* and advice, as they are shown */
    struct hs_strings kept_warnings; /* as a snapshot has them */
    struct hs_label found_by;        /* the evidence on which discovery rests */
    hs_address scratch;              /* where a dump was given room to allocate in, or 0 */
    bool is_partial;                 /* only what the roots lead to is known */
    bool guesses_roots;              /* because the user gave none */

    struct hs_progress progress;
    struct hs_event failure; /* set by HS_FAIL */

    uint64_t age;      /* grows with every change */
    uint64_t timeline; /* grows when the heap changes other than by a step forward */

    struct hs_index index;
    hs_roots roots;
    hs_spans spans;
    uint8_t *reach;
    struct hs_map holders; /* see names.c */
    struct hs_stamp index_stamp, roots_stamp, spans_stamp, reach_stamp, holders_stamp;
};

#define HS_AUTO_HEAP __attribute__((cleanup(hs_heap_release)))
void hs_heap_release(struct hs_heap **heap);

/* An empty address space, with no runtime yet. */
struct hs_error *hs_heap_create_bare(struct hs_heap **out);

/*
 * Gives the heap a runtime, forgetting any earlier one and its state. The dialect may be NULL until
 * discovery has chosen it. The heap owns a runtime that has a `destroy`.
 */
struct hs_error *hs_heap_set_runtime(struct hs_heap *heap, const struct hs_runtime *runtime,
                                     const struct hs_dialect *dialect);

/* Makes an empty arena in a bare heap that has its runtime. */
struct hs_error *hs_heap_create_arena(struct hs_heap *heap, uint64_t size,
                                      struct hs_settings *settings);

/* For a runtime's `create`: checks the size, takes the `base` setting, and maps the arena. */
struct hs_error *hs_heap_reserve_arena(struct hs_heap *heap, uint64_t size,
                                       struct hs_settings *settings, hs_address *base);

/* Call after changing the heap other than through a machine's step. */
void hs_heap_changed(struct hs_heap *heap);

/*
 * Each of these leaves a message for the user, once. A warning tells of a limit of the dump or of
 * how it was read, so a snapshot keeps it. Advice is about this use of the heap, and is not kept.
 */
void hs_heap_warn(struct hs_heap *heap, const char *format, ...) HS_PRINTF(2, 3);
void hs_heap_advise(struct hs_heap *heap, const char *format, ...) HS_PRINTF(2, 3);

/* A warning that starts with `subject`, or with `role` in a snapshot, which holds no path. */
void hs_heap_warn_about(struct hs_heap *heap, const char *subject, const char *role,
                        const char *format, ...) HS_PRINTF(4, 5);

struct hs_error *hs_heap_report(struct hs_heap *heap, const char *doing, uint64_t done,
                                uint64_t total);

enum { HS_TURNS_A_REPORT = 16384 };

/* Cheap enough for an inner loop in which `turn` counts up by one. `total` is 0 if unknown. */
static inline struct hs_error *hs_heap_report_at(struct hs_heap *heap, uint64_t turn,
                                                 const char *doing, uint64_t done, uint64_t total)
{
    return (turn + 1) % HS_TURNS_A_REPORT ? NULL : hs_heap_report(heap, doing, done, total);
}

/* The same, where `done` is what counts up by one. */
static inline struct hs_error *hs_heap_tick(struct hs_heap *heap, const char *doing, uint64_t done,
                                            uint64_t total)
{
    return hs_heap_report_at(heap, done, doing, done, total);
}

/* The same for a loop that cannot fail. The work is then cancelled at the next report that can. */
static inline void hs_heap_pulse(struct hs_heap *heap, const char *doing, uint64_t done,
                                 uint64_t total)
{
    if (__builtin_expect((done + 1) % HS_TURNS_A_REPORT == 0, 0))
        hs_error_destroy(hs_heap_report(heap, doing, done, total));
}

/* Ends the step with a failing event: `return HS_FAIL(heap, no_room, needed, free);`. */
#define HS_FAIL(heap, type, ...) hs_heap_fail(heap, (struct hs_event){&(type), {__VA_ARGS__}})
HS_NEW_ERROR struct hs_error *hs_heap_fail(struct hs_heap *heap, struct hs_event event);

/* "newmars:spec" */
struct hs_label hs_heap_title(const struct hs_heap *heap);

static inline const struct hs_discovery_ops *hs_discovery(const struct hs_heap *heap)
{
    static const struct hs_discovery_ops none = {0};
    return heap->is_partial ? &none : heap->runtime->discovery;
}

static inline bool hs_target(struct hs_heap *heap, struct hs_value value, hs_address *out)
{
    return heap->runtime->layout->target(heap, value, out);
}

static inline struct hs_value hs_pointer(struct hs_heap *heap, const struct hs_object *object)
{
    return heap->runtime->layout->pointer(heap, object);
}

static inline struct hs_value hs_settle(struct hs_heap *heap, struct hs_value value)
{
    return heap->runtime->layout->settle ? heap->runtime->layout->settle(heap, value) : value;
}

static inline bool hs_field(struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                            struct hs_field *out)
{
    return heap->runtime->layout->field(heap, object, index, out);
}

/* For a loop over all of an object's fields, which in a huge array takes seconds. */
static inline bool hs_next_field(struct hs_heap *heap, const struct hs_object *object,
                                 uint64_t *index, struct hs_field *out)
{
    hs_heap_pulse(heap, "reading the fields of a large object", *index, 0);
    return hs_field(heap, object, (*index)++, out);
}

/* `field` is each field of the object, up to and including the first that was not saved. */
#define HS_EACH_FIELD(field, heap, object)                                                         \
    for (struct hs_field field = {.saved = true}, number_ = {0};                                   \
         (field).saved && hs_next_field(heap, object, &number_.position, &(field));)

/* Decodes what a value points at, with no need of the index. False if it is not a pointer. */
bool hs_inspect(struct hs_heap *heap, struct hs_value value, struct hs_object *out);

/* The same for a word of no known type. The object is zeroed if that is not a pointer. */
static inline struct hs_object hs_object_of(struct hs_heap *heap, uint64_t word)
{
    struct hs_object object;
    hs_inspect(heap, (struct hs_value){word, 0}, &object);
    return object;
}

/*
 * Where a pointer leads, if that is to machine code rather than to the `object` that inspecting it
 * gave; otherwise 0. Some linkers put constants among the code, so a sound object there is no code.
 */
hs_address hs_code_behind(struct hs_heap *heap, struct hs_value value,
                          const struct hs_object *object);

struct hs_status hs_status(struct hs_heap *heap, const struct hs_object *object);

/* For a runtime's `field`: reads the field that `out` outlines. It always returns true. */
static inline bool hs_field_read(struct hs_heap *heap, const struct hs_object *object,
                                 struct hs_field *out)
{
    hs_address at = object->address + out->offset;
    if (out->size == 8)
        out->saved = hs_read_word(&heap->memory, at, &out->value.word);
    else if (out->size < 8)
        out->saved = hs_read_number(&heap->memory, at, out->size, &out->value.word);
    else
        out->saved = hs_memory_saved(&heap->memory, at, out->size) == out->size;
    if (out->saved && out->role == HS_ROLE_VALUE)
        out->points = hs_target(heap, out->value, &out->target);
    return true;
}

static inline const char *hs_kind_name(const struct hs_heap *heap, const struct hs_object *object)
{
    return heap->runtime->kinds[object->kind];
}

/* The object's type if it has one, and otherwise its kind. */
const char *hs_class_name(const struct hs_heap *heap, const struct hs_object *object);

/* "head", "item[3]". A name is never cut. One that had to be made lasts to the end of the block. */
#define hs_field_name(field) hs_field_name_in(field, &(struct hs_label){""})
const char *hs_field_name_in(const struct hs_field *field, struct hs_label *room);

/* The last digits of an address: enough to tell the addresses of this heap apart by eye. */
struct hs_label hs_short(const struct hs_heap *heap, hs_address address);

#endif
