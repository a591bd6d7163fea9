/* The callbacks that make a description a runtime. They read the dump and never write to it. */
#ifndef HS_DESCRIBED_H
#define HS_DESCRIBED_H

#include "core/runtimes/described/values.h"
#include "core/step/stepper.h"

enum described_phase { IDLE, MARKING };

static inline bool described_on_main_stack(const struct hs_heap *heap, hs_address address)
{
    const uint64_t *registers = heap->state.registers;
    return address >= registers[MAIN_STACK_START] && address < registers[MAIN_STACK_END];
}

/* Discovery leaves what it found in these, so that a snapshot needs no stack or symbol. */
enum described_list {
    ROOTS,   /* of struct described_found_root */
    PLACES,  /* of struct described_place */
    PENDING, /* the addresses that wait to be marked */
    MARKS,   /* a bit for each object in address order; empty until the first `collect` */
    VARIABLES,
    NOTES, /* the helper's own */
};

/* The sources from SOURCE_THREAD on are threads; those below are in `roots` or `walks`. */
#define SOURCE_THREAD (UINT64_C(1) << 32)

/* Below SOURCE_THREAD, a source has more than its place in the description. */
static const struct hs_bits SOURCE_NUMBER = {.low = 0, .width = 10},
                            SOURCE_STRIDE = {.low = 10, .width = 22}, /* of a pool */
    SOURCE_MEMBER = {.low = 10, .width = 8},                          /* of a root's element */
    SOURCE_IS_WEAK = {.low = 18, .width = 1}; /* or a key that is a number */

/*
 * `number` has its own in the low half, and in the high half the thread of a thread-local root.
 * `extra` is a buffer's length or a value's tag. An element's key comes before its other members.
 */
struct described_found_root {
    uint64_t source, number, held_at, word, extra;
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

/*
 * The objects that are being marked. A graph's index lapses at every step; marking moves nothing.
 */
struct described_cache {
    struct hs_index objects;
    struct hs_stamp stamp; /* of the timeline */
    uint64_t bytes;        /* of them all */

    struct hs_reads *reads; /* only in the copy of the heap by which a snapshot learns of them */
};

static inline const struct described_cache *described_cache(const struct hs_heap *heap)
{
    return heap->cache;
}

static inline struct hs_scope described_scope_for(const struct hs_heap *heap, hs_address self,
                                                  uint64_t length)
{
    return (struct hs_scope){&heap->memory, &heap->symbols,
                             self,          &heap->state.lists[VARIABLES],
                             heap,          described_cache(heap)->reads,
                             length};
}

static inline struct hs_scope described_scope_at(const struct hs_heap *heap, hs_address self)
{
    return described_scope_for(heap, self, 0);
}

/* collector.c */
extern const struct hs_cache_ops described_cache_ops;

/* words.c */
const struct hs_word_table *described_inline_words(const struct hs_heap *heap);
const struct hs_word_table *described_header_words(const struct hs_heap *heap);

static inline const struct described_kind *described_kind_of(const struct hs_heap *heap,
                                                             const struct hs_object *object)
{
    return &described_of(heap)->kinds[object->kind];
}

static inline struct hs_scope described_scope_of(const struct hs_heap *heap,
                                                 const struct hs_object *object)
{
    bool is_buffer = object->type && described_kind_of(heap, object)->is_buffer;
    uint64_t length =
        is_buffer ? described_declared(heap, described_pointer(heap, object)).length : 0;
    return described_scope_for(heap, object->address, length);
}

/* elements.c */

bool described_is_mapped(const struct hs_memory *memory, hs_address start, uint64_t size);

/* Where the elements of one part lie. */
struct described_run {
    hs_address start;
    uint64_t count;
    bool exists;
    bool is_broken; /* it is indirect and led nowhere, so it is taken to be empty */
    bool is_lost;   /* that is because the dump lacks what tells */
};

/* `end` is the offset at which the part before ends, and becomes that of this one. */
struct described_run described_place(struct hs_scope *scope, const struct described_part *part,
                                     uint64_t *end);

/* The bytes that a run counts for beyond its object's own. A wild capacity breaks the run. */
uint64_t described_owned(struct hs_scope *scope, const struct described_part *part,
                         struct described_run *run);

/* Which elements an advance stops at. The last two pass over empty slots. */
enum described_filter { EVERY_ELEMENT, WITH_REFERENCES, WITH_SHOWN_ITEMS };

/* Moves the cursor, and the scope with it, to the next element. False past the last. */
bool described_advance(struct hs_scope *scope, const struct described_kind *kind,
                       struct hs_field_cursor *cursor, enum described_filter filter);

/* Moves a zeroed cursor to the member that is field number `index`. */
bool described_seek(struct hs_scope *scope, const struct described_kind *kind,
                    struct hs_field_cursor *cursor, uint64_t index);

#define DESCRIBED_EACH_ELEMENT(cursor, scope, kind, filter)                                        \
    for (struct hs_field_cursor cursor = {0}; described_advance(scope, kind, &(cursor), filter);)

static inline const struct described_part *described_part_at(const struct described_kind *kind,
                                                             const struct hs_field_cursor *cursor)
{
    return &kind->parts[cursor->part - 1];
}

/* What a member of the scope's element holds. */
struct hs_value described_load(struct hs_scope *scope, const struct described_member *member);

/* The field that a member of the cursor's element is. */
void described_read(struct hs_scope *scope, const struct described_kind *kind,
                    const struct hs_field_cursor *cursor, const struct described_member *member,
                    struct hs_field *out);

/* layout.c */

/* The bytes that decoding the object reads. One of a bad size has more of them than its `size`. */
uint64_t described_bytes_read(const struct hs_heap *heap, const struct hs_object *object);

/* The part that gives an object its bad size, or NULL where it is the kind's `size`. */
const struct described_part *described_bad_part(const struct hs_heap *heap,
                                                const struct hs_object *object);

/* Whether the object at `address` says that it lies outside the heap. */
bool described_is_constant(const struct hs_heap *heap, hs_address address);

/* The count and the mark as the runtime's own collector left them. `out` comes zeroed. */
void described_own_status(const struct hs_heap *heap, const struct hs_object *object,
                          struct hs_status *out);

/* The next item that a sound object shows, and the member that it is; or NULL past the last. */
const struct described_member *described_next_item(const struct hs_heap *heap,
                                                   const struct hs_object *object,
                                                   struct hs_field_cursor *cursor,
                                                   struct hs_field *out);

extern const struct hs_layout_ops described_layout;

/* pointers.c */
unsigned described_targets(const struct hs_heap *heap, const struct hs_object *object,
                           hs_address out[HS_EDGE_BATCH]);
unsigned described_pointers(const struct hs_heap *heap, const struct hs_object *object,
                            struct hs_lead out[HS_EDGE_BATCH]);

/* Moves a cursor on within a plain part, to an element that is worth a field. */
void described_skip_inline_words(const struct hs_heap *heap, const struct described_part *part,
                                 struct hs_field_cursor *cursor);

/* classes.c */

/* Records in the object where its class has its name. */
void described_find_class(struct hs_scope *scope, const struct described_kind *kind,
                          struct hs_object *object);
bool described_class_name(const struct hs_heap *heap, const struct hs_object *object,
                          struct hs_label *out);

/* The first text that an object holds. False if it holds none. */
bool described_text_of(const struct hs_heap *heap, const struct hs_object *object,
                       struct hs_range *out);

/* contents.c */
struct hs_error *described_contents(const struct hs_graph *graph, const struct hs_object *object,
                                    struct hs_facts *facts);

/* print.c */

bool described_print(struct hs_printer *printer, const struct hs_print_frame *frame,
                     struct hs_print_frame *child);

/* objects.c */

typedef struct hs_error *described_visitor(const struct hs_object *object,
                                           const struct described_place *place, void *context);

/* Only a pool can be walked past damage, and not into memory that is missing. */
static inline bool described_ends_walk(const struct hs_object *object,
                                       const struct described_place *place)
{
    return object->damage &&
           (object->damage == HS_LOST || !hs_bits_get(&SOURCE_STRIDE, place->source));
}

/* Visits each object of the heap once, free ones too. */
struct hs_error *described_walk(const struct hs_heap *heap, struct hs_task *task,
                                described_visitor *visit, void *context);
struct hs_error *described_objects(struct hs_graph *graph, struct hs_index *index);

/* discovery.c */
struct hs_error *described_discover(const struct hs_hints *hints, struct hs_task *task,
                                    struct hs_candidate *out);

/* variables.c: works out those that have a `value` again. */
void described_refresh(struct hs_heap *heap);

/* roots.c */
struct hs_error *described_roots(const struct hs_heap *heap, hs_roots *out);
struct hs_error *described_weak_roots(const struct hs_heap *heap, hs_roots *out);

/* Whether it is one of some `symbols`, or one that a helper gave with no number. */
bool described_is_named_by_symbol(const struct hs_heap *heap,
                                  const struct described_found_root *found);

/* guesses.c */

/* Records the threads, and each word in their registers and stacks that seems to be a pointer. */
struct hs_error *described_scan_threads(struct hs_heap *heap, struct hs_task *task,
                                        const hs_threads *threads);

/* A thread holds words as the runtime tags them, and as its C code has them: bare. */
struct hs_value described_guess(const struct hs_heap *heap, uint64_t word);

/* regions.c: for descriptions with a `heap`, and for those without. */
extern const struct hs_discovery_ops described_listing, described_tracing;

/* marks.c */

/* Records what the threads and `marking_done` say of the runtime's own collector. */
struct hs_error *described_find_mark_stage(struct hs_heap *heap);
struct hs_error *described_check_marks(struct hs_checker *checker);

/* blame.c */

/* "$.objects[2].parts[1]"; with no part, "$.objects[2].size". */
struct hs_label described_path(const struct described *description,
                               const struct described_kind *kind,
                               const struct described_part *part);
struct hs_error *described_blame(const struct hs_checker *checker, struct hs_text *out);

/* statements.c, check.c */
extern const struct hs_sim_ops described_sim;
extern const struct hs_check_ops described_check;

#endif
