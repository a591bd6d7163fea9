/*
 * BType's asm.js heap. A pointer is a 32-bit offset into one buffer, so the heap always lies at 0.
 * An object starts with a type id and a count. The rules say where the real compilers differ.
 */
#ifndef HS_BTYPE_H
#define HS_BTYPE_H

#include "core/runtimes/btype/blocks.h"
#include "core/runtimes/common/counting.h"
#include "core/runtimes/common/typed.h"

enum btype_kind { BTYPE_OBJECT, BTYPE_TUPLE, BTYPE_ARRAY, BTYPE_STR, BTYPE_FUNC, BTYPE_UNTYPED };

enum btype_dialect { BTYPE_SPEC, BTYPE_2015_02, BTYPE_2015_03, BTYPE_2017_02 };

struct btype_rules {
    struct hs_layout_rules layout;
    bool writes_type_ids;
    bool records_room;        /* the actual length is what the block holds, not the assumed again */
    bool headless_functions;  /* a function reference has neither type id nor count */
    unsigned element_stride;  /* if not 0, an array is indexed by this whatever its elements are */
    unsigned string_overhead; /* what a string requests beyond its code units */
    unsigned buddy_slack;     /* what the buddy allocator adds to each request */

    bool never_frees;       /* the last drop leaves the count at 1 */
    bool tuples_borrow;     /* a tuple does not count its members */
    bool keeps_overwritten; /* an assignment does not drop the old reference */
    bool counts_new_twice;  /* when a new object initialises a variable */
};

enum { WORD = 4 };

/* Offsets in an object. */
enum { TYPE_ID = 0, COUNT = 4, HEADER = 8, ASSUMED_LENGTH = 8, ACTUAL_LENGTH = 12, ELEMENTS = 16 };

/* The positions of a function reference's members. */
enum { FUNC_INDEX, FUNC_CONTEXT };

/* The numbers of the primitive types that the runtime itself needs. */
enum { TYPE_INT = 1, TYPE_UNIT = 7 };

/* A string holds UTF-16, a code unit to a word. */
enum {
    HIGH_SURROGATES = 0xd800,
    LOW_SURROGATES = 0xdc00,
    PAST_SURROGATES = 0xe000,
    SURROGATES_OF_A_KIND = 0x400,
    FIRST_PAIRED = 0x10000,
};

enum btype_register {
    ALLOCATOR,
    HEAP_SIZE,
    BUDDY_SPACE,
    OWN_TYPE_IDS, /* the simulator made this heap, so a header's id is a type's number */
    BYTES_IN_USE,
};

/* Pairs of an address and a type: the closure contexts that a script built without type ids. */
enum btype_list { CONTEXTS = HS_PENDING_DROPS + 1 };

/* The types that follow from those of the roots. */
struct btype_inference {
    struct hs_map types; /* by address */
    hs_words strays;     /* the addresses among them that the allocator's walk missed */
    struct hs_stamp stamp;
};

struct btype_cache {
    struct hs_counting_cache counting;
    struct btype_blocks blocks;
    struct buddy_cursors cursors;
    struct btype_inference inferred;
};

static inline const struct btype_rules *btype_rules(const struct hs_heap *heap)
{
    return heap->dialect->rules;
}

static inline const struct btype_cache *btype_cache(const struct hs_heap *heap)
{
    return heap->cache;
}

static inline struct btype_cache *btype_cache_to_change(struct hs_heap *heap)
{
    return heap->cache;
}

/* The word at an address, or 0 where it was not saved. */
static inline uint64_t btype_peek(const struct hs_heap *heap, hs_address address)
{
    uint64_t word;
    return hs_read_number(&heap->memory, address, WORD, &word) ? word : 0;
}

static inline void btype_store(struct hs_heap *heap, hs_address address, uint64_t word)
{
    hs_store_number(&heap->memory, address, WORD, word);
}

static inline bool btype_is_sequence(const struct hs_object *object)
{
    return object->kind == BTYPE_ARRAY || object->kind == BTYPE_STR;
}

/* runtime.c */
extern const struct hs_runtime hs_btype;
extern const struct hs_dialect btype_dialects[];

/* words.c */
const struct hs_word_table *btype_inline_words(const struct hs_heap *heap);
const struct hs_word_table *btype_header_words(const struct hs_heap *heap);

/* language.c */
extern const struct hs_language btype_language;

/* order.c */
void btype_order_by_size(struct hs_slot *slots, size_t count);
void btype_order_as_equals(struct hs_slot *slots, size_t count);

/* layout.c */
extern const struct hs_layout_ops btype_layout;

/* An intact object of this type, at no address yet. Its size is what the compiler would request. */
struct hs_object btype_outline(const struct hs_heap *heap, uint32_t type, uint64_t length);

/* Of an intact array or string: its assumed length, and how many elements `room` bytes hold. */
uint64_t btype_length(const struct hs_heap *heap, const struct hs_object *object);
uint64_t btype_capacity(const struct hs_heap *heap, const struct hs_object *object, uint64_t room);

/* Where the last of its fields ends, which a real compiler can put past its size. */
uint64_t btype_extent(const struct hs_heap *heap, const struct hs_object *object);

bool btype_has_header(const struct hs_heap *heap, const struct hs_object *object);

/* Whether an untyped block has the bytes of a function reference with no header. */
bool btype_looks_headless(const struct hs_heap *heap, struct hs_range block);

bool btype_member(const struct hs_heap *heap, const struct hs_object *object, uint64_t position,
                  uint64_t *index);

/* type_inference.c */

struct hs_error *btype_infer_types(struct hs_heap *heap, struct hs_task *task);

/* After that: the type of the first path that reaches an address, or 0. */
uint32_t btype_type_at(const struct hs_heap *heap, hs_address address);

/* Whether a name or a field may hold a pointer that says nothing of its type. */
bool btype_has_untyped_values(const struct hs_heap *heap);

/* print.c, parse.c */
bool btype_print(struct hs_printer *printer, const struct hs_print_frame *frame,
                 struct hs_print_frame *child);
extern const struct hs_typed_ops btype_typed;

/* allocator.c */
struct hs_error *btype_create(struct hs_heap *heap, uint64_t size, struct hs_settings *settings);

/* Allocates a zeroed object with a count of 1. `length` is an array's or a string's. */
struct hs_error *btype_allocate(struct hs_heap *heap, uint32_t type, uint64_t length,
                                hs_address *out);
struct hs_error *btype_release(struct hs_heap *heap, const struct hs_object *object);

/* collector.c */
extern const struct hs_counter btype_counter;
struct hs_error *btype_share(struct hs_heap *heap, struct hs_value value, uint32_t holder);
struct hs_error *btype_overwrote(struct hs_heap *heap, struct hs_value value);
struct hs_error *btype_bind(struct hs_heap *heap, struct hs_binding *binding);

/* discovery.c, objects.c, regions.c */
struct hs_error *btype_discover(const struct hs_hints *hints, struct hs_task *task,
                                struct hs_candidate *out);
struct hs_error *btype_objects(struct hs_graph *graph, struct hs_index *index);
extern const struct hs_discovery_ops btype_discovery;

/* statements.c, check.c */
extern const struct hs_sim_ops btype_sim;
extern const struct hs_check_ops btype_check;

#endif
