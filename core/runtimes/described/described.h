/* The callbacks that make a description a runtime. They read the dump and never write to it. */
#ifndef HS_DESCRIBED_H
#define HS_DESCRIBED_H

#include "core/runtimes/described/description.h"
#include "core/step/stepper.h"

static inline const struct described *described_of(const struct hs_heap *heap)
{
    return (const struct described *)heap->runtime;
}

enum described_phase { IDLE, MARKING };

enum described_register {
    POINTER_BASE,
    MAIN_STACK_START, /* where the environment lies, and so no guess may lead */
    MAIN_STACK_END,
    LIVE_OBJECTS,
    LIVE_BYTES,
};

static inline bool described_on_main_stack(const struct hs_heap *heap, hs_address address)
{
    const uint64_t *registers = heap->state.registers;
    return address >= registers[MAIN_STACK_START] && address < registers[MAIN_STACK_END];
}

/* Discovery leaves what it found in the first two, so that a snapshot needs no stack or symbol. */
enum described_list {
    ROOTS,   /* of struct described_found_root */
    PLACES,  /* of struct described_place */
    PENDING, /* the addresses that wait to be marked */
    MARKS,   /* a bit for each object in address order; empty until the first `collect` */
};

/* The sources from SOURCE_THREAD on are threads; those below are in `roots` or `walks`. */
#define SOURCE_THREAD (UINT64_C(1) << 32)

/* `number` has its own in the low half, and in the high half the thread of a thread-local root. */
struct described_found_root {
    uint64_t source, number, held_at, word, length;
};

/* A walk's first object and its end, or a thread's stack. */
struct described_place {
    uint64_t source, start, end;
};

/* `record` points at each record of a list in turn. */
#define DESCRIBED_EACH(type, record, list)                                                         \
    for (const type *record = (const type *)(list)->items;                                         \
         (record) &&                                                                               \
         (size_t)((const uint64_t *)(record) - (list)->items) + sizeof(type) / 8 <= (list)->count; \
         (record)++)

/* A value's type says what its word cannot. */
enum {
    TYPE_TAGGED,
    TYPE_PRINTED, /* no value: a child that its parent has printed for it */
    TYPE_BARE,    /* the address of an object that has a header */
    TYPE_KIND,    /* plus N: the address of one of kind N; see described_bare() */

};

struct described_buffer {
    const struct described_kind *kind;
    uint64_t length;
};

/*
 * The objects that are being marked. A graph's index lapses at every step; marking moves nothing.
 */
struct described_cache {
    struct hs_index objects;
    struct hs_stamp stamp; /* of the timeline */
    uint64_t bytes;        /* of them all */
};

static inline const struct described_cache *described_cache(const struct hs_heap *heap)
{
    return heap->cache;
}

static inline struct hs_scope described_scope_at(const struct hs_heap *heap, hs_address self)
{
    return (struct hs_scope){&heap->memory, &heap->symbols, self};
}

/* collector.c */
extern const struct hs_cache_ops described_cache_ops;

/* words.c */
const struct hs_word_table *described_inline_words(const struct hs_heap *heap);
const struct hs_word_table *described_header_words(const struct hs_heap *heap);

/* values.c */

/* The value of a bare pointer to a `kind`, which is NULL where the header must tell. */
struct hs_value described_bare(const struct hs_heap *heap, hs_address address,
                               const struct described_kind *kind, uint64_t length);

/* What a value of this type is declared to point at. The kind may be NULL. */
struct described_buffer described_declared(const struct hs_heap *heap, struct hs_value value);

/* The kind that the header of the object at `address` gives, or NULL. */
const struct described_kind *described_kind_at(const struct hs_heap *heap, hs_address address);

bool described_target(const struct hs_heap *heap, struct hs_value value, hs_address *out);
struct hs_value described_pointer(const struct hs_heap *heap, const struct hs_object *object);
struct hs_value described_settle(const struct hs_heap *heap, struct hs_value value);

/* layout.c */

struct hs_scope described_scope_of(const struct hs_heap *heap, const struct hs_object *object);

/* The bytes that decoding the object reads. One of a bad size has more of them than its `size`. */
uint64_t described_bytes_read(const struct hs_heap *heap, const struct hs_object *object);

/* An item is one member of one element. `index` counts all or those shown; false past the last. */
bool described_item(const struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                    bool only_shown, struct hs_field *out);

extern const struct hs_layout_ops described_layout;

/* print.c */

bool described_print(struct hs_printer *printer, const struct hs_print_frame *frame,
                     struct hs_print_frame *child);

/* objects.c */

/* Visits each object of the heap's lists and arenas once, free ones too. Damage ends a walk. */
struct hs_error *described_walk(const struct hs_heap *heap, struct hs_task *task,
                                struct hs_error *(*visit)(const struct hs_object *object,
                                                          void *context),
                                void *context);
struct hs_error *described_objects(struct hs_graph *graph, struct hs_index *index);

/* discovery.c */
struct hs_error *described_discover(const struct hs_hints *hints, struct hs_task *task,
                                    struct hs_candidate *out);

/* symbols.c */
struct hs_error *described_want_symbols(struct hs_heap *heap, struct hs_task *task,
                                        struct hs_settings *settings);

/* guesses.c */

/* Records the threads, and each word in their registers and stacks that seems to be a pointer. */
struct hs_error *described_scan_threads(struct hs_heap *heap, struct hs_task *task,
                                        const hs_threads *threads);

/* A thread holds words as the runtime tags them, and as its C code has them: bare. */
struct hs_value described_guess(const struct hs_heap *heap, uint64_t word);

/* regions.c */
struct hs_error *described_roots(const struct hs_heap *heap, hs_roots *out);

/* For descriptions with a `heap`, and for those without. */
extern const struct hs_discovery_ops described_listing, described_tracing;

/* statements.c, check.c */
extern const struct hs_sim_ops described_sim;
extern const struct hs_check_ops described_check;

#endif
