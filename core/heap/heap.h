/*
 * A memory, and the runtime that gives it meaning. Decoders take it const and write nothing, so
 * threads can share one. What is worked out from it lies in a graph (core/graph/graph.h).
 */
#ifndef HS_HEAP_H
#define HS_HEAP_H

#include "core/base/task.h"
#include "core/heap/event.h"
#include "core/heap/hints.h"
#include "core/heap/runtime.h"
#include "core/heap/state.h"
#include "core/memory/symbols.h"

#define HS_LARGEST_ARENA (UINT64_C(1) << 40)

/* Something derived from the heap, and the age at which it was. A zeroed stamp is out of date. */
struct hs_stamp {
    uint64_t age;
};

struct hs_heap {
    struct hs_memory memory;
    struct hs_state state;
    const struct hs_runtime *runtime;
    const struct hs_dialect *dialect;
    struct hs_types *types; /* NULL for a runtime with no language */
    struct hs_symbols symbols;
    struct hs_strings names; /* of the state's bindings */

    struct hs_label found_by; /* the evidence on which discovery rests */
    hs_address scratch;       /* where a dump was given room to allocate in, or 0 */
    bool is_partial;          /* only what the roots lead to is known */
    bool is_mid_call;         /* the program's own code is changing it, so it need not be sound */
    bool guesses_roots;       /* because the user gave none */

    uint64_t age;      /* grows with every change */
    uint64_t timeline; /* grows with every change but a step of the runtime's own model */

    void *cache;              /* the runtime's; see hs_heap_prepare() */
    struct hs_stamp prepared; /* for reading */
    struct hs_holders {
        struct hs_map map; /* see names.c */
        struct hs_stamp stamp;
    } holders;
};

/*
 * What one runtime makes of a dump. `heap` comes with the runtime, any dialect that the user chose,
 * and a view of the dump's memory. Discovery works on that alone, so a runtime that turns out not
 * to be there leaves no trace. One that is there sets the state, the dialect and `found_by`.
 */
struct hs_candidate {
    struct hs_heap heap;
    bool is_found;
    bool owns_runtime;        /* until it is accepted: one that was made from a description */
    bool wants_symbols;       /* so it is worth a warning when the executable gave none */
    struct hs_range left_out; /* a heap that the runtime's records name and the dump lacks */
};

/* An empty address space, with no runtime yet. The heap must not move afterwards. */
void hs_heap_init(struct hs_heap *heap);
void hs_heap_deinit(struct hs_heap *heap);

/* Makes it a bare heap again, with only its memory and its symbols. */
void hs_heap_strip(struct hs_heap *heap);

/*
 * Gives a bare heap its runtime. The dialect may be NULL until discovery has chosen it.
 * The heap owns a runtime that has an `origin`.
 */
struct hs_error *hs_heap_set_runtime(struct hs_heap *heap, const struct hs_runtime *runtime,
                                     const struct hs_dialect *dialect);

/* The candidate borrows from the heap, which must have no state yet. The runtime is not owned. */
struct hs_error *hs_candidate_init(struct hs_candidate *candidate, const struct hs_heap *dump,
                                   const struct hs_runtime *runtime,
                                   const struct hs_dialect *dialect);
void hs_candidate_deinit(struct hs_candidate *candidate);

/* Makes the heap what the candidate has found it to be. */
struct hs_error *hs_candidate_accept(struct hs_candidate *candidate, struct hs_heap *dump);

/* Makes an empty arena in a bare heap that has its runtime. */
struct hs_error *hs_heap_create_arena(struct hs_heap *heap, uint64_t size,
                                      struct hs_settings *settings);

/* For a runtime's `create`: checks the size, takes the `base` setting, and maps the arena. */
struct hs_error *hs_heap_reserve_arena(struct hs_heap *heap, uint64_t size,
                                       struct hs_settings *settings, hs_address *base);

/* Call after changing the heap other than through a machine's step. */
void hs_heap_changed(struct hs_heap *heap);

/*
 * Builds what the decoders look things up in. Call it between a change and the next reading.
 * Where nothing has changed it writes nothing.
 */
struct hs_error *hs_heap_prepare(struct hs_heap *heap, struct hs_task *task,
                                 enum hs_purpose purpose);

static inline bool hs_heap_is_prepared(const struct hs_heap *heap)
{
    return heap->prepared.age == heap->age;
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

static inline struct hs_collector_names hs_heap_collector_names(const struct hs_heap *heap)
{
    return heap->runtime->collector;
}

/* Whether the runtime names this function as one of its collector's. */
bool hs_is_collector(const struct hs_heap *heap, const char *function);

static inline bool hs_target(const struct hs_heap *heap, struct hs_value value, hs_address *out)
{
    return heap->runtime->layout->target(heap, value, out);
}

static inline struct hs_value hs_pointer(const struct hs_heap *heap, const struct hs_object *object)
{
    return heap->runtime->layout->pointer(heap, object);
}

static inline struct hs_value hs_settle(const struct hs_heap *heap, struct hs_value value)
{
    return heap->runtime->layout->settle ? heap->runtime->layout->settle(heap, value) : value;
}

static inline bool hs_field(const struct hs_heap *heap, const struct hs_object *object,
                            uint64_t index, struct hs_field *out)
{
    return heap->runtime->layout->field(heap, object, index, out);
}

/* For a loop over all of an object's fields, which in a huge array takes seconds. */
static inline bool hs_next_field(const struct hs_heap *heap, struct hs_task *task,
                                 const struct hs_object *object, struct hs_field_cursor *cursor,
                                 struct hs_field *out)
{
    const struct hs_layout_ops *layout = heap->runtime->layout;
    uint64_t index = cursor->index++;
    hs_pulse(task, "reading the fields of a large object", index, 0);
    return layout->next_field ? layout->next_field(heap, object, cursor, out)
                              : layout->field(heap, object, index, out);
}

#define HS_FIELD_LOOP(field, heap, task, object, only)                                             \
    for (struct hs_field_cursor cursor_ = {.only_references = (only)}; !cursor_.index;)            \
        for (struct hs_field field = {.saved = true};                                              \
             (field).saved && hs_next_field(heap, task, object, &cursor_, &(field));)

/* `field` is each field of the object, up to and including the first that was not saved. */
#define HS_EACH_FIELD(field, heap, task, object) HS_FIELD_LOOP (field, heap, task, object, false)

/* The same for those that point at something, whether or not they keep it alive. */
#define HS_EACH_POINTER(field, heap, task, object)                                                 \
    HS_FIELD_LOOP (field, heap, task, object, true)                                                \
        if (!(field).points) {                                                                     \
        } else

/* Decodes what a value points at, with no need of the index. False if it is not a pointer. */
bool hs_inspect(const struct hs_heap *heap, struct hs_value value, struct hs_object *out);

/* The same for a word of no known type. The object is zeroed if that is not a pointer. */
static inline struct hs_object hs_object_of(const struct hs_heap *heap, uint64_t word)
{
    struct hs_object object;
    hs_inspect(heap, (struct hs_value){word, 0}, &object);
    return object;
}

/*
 * Where a pointer leads, if that is to machine code rather than to the `object` that inspecting it
 * gave; otherwise 0. Some linkers put constants among the code, so a sound object there is no code.
 */
hs_address hs_code_behind(const struct hs_heap *heap, struct hs_value value,
                          const struct hs_object *object);

/*
 * Appends why the dump may lack an address that the process had. False if the process did not
 * have it, as far as can be told.
 */
bool hs_explain_absence(const struct hs_heap *heap, hs_address address, struct hs_text *out);

/* Advises of that reason, if there is one, behind the words of `effect`. */
void hs_advise_of_absence(const struct hs_heap *heap, struct hs_task *task, hs_address address,
                          const char *effect);

struct hs_status hs_status(const struct hs_heap *heap, const struct hs_object *object);

/* Replaces `out` by the object's own block and then its others. It is empty if none is known. */
static inline struct hs_error *hs_blocks(const struct hs_heap *heap, const struct hs_object *object,
                                         hs_ranges *out)
{
    out->count = 0;
    return heap->runtime->layout->blocks ? heap->runtime->layout->blocks(heap, object, out) : NULL;
}

/* For a runtime's `field`: reads the field that `out` outlines. It always returns true. */
static inline bool hs_field_read(const struct hs_heap *heap, const struct hs_object *object,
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

/* An empty set that can hold the address of any object. */
static inline struct hs_set hs_object_set(const struct hs_heap *heap)
{
    return (struct hs_set){.shift = (unsigned)__builtin_ctz(heap->runtime->word_size)};
}

static inline const char *hs_kind_name(const struct hs_heap *heap, const struct hs_object *object)
{
    return heap->runtime->kinds[object->kind];
}

bool hs_has_class(const struct hs_heap *heap, const struct hs_object *object);

/* The object's type or class if it has one, and otherwise its kind. It lasts as a field's name
 * does. */
#define hs_class_name(heap, object) hs_class_name_in(heap, object, &(struct hs_label){""})
const char *hs_class_name_in(const struct hs_heap *heap, const struct hs_object *object,
                             struct hs_label *room);

/* "head", "item[3]". A name is never cut. One that had to be made lasts to the end of the block. */
#define hs_field_name(field) hs_field_name_in(field, &(struct hs_label){""})
const char *hs_field_name_in(const struct hs_field *field, struct hs_label *room);

/* The last digits of an address: enough to tell the addresses of this heap apart by eye. */
struct hs_label hs_short(const struct hs_heap *heap, hs_address address);

#endif
