/* Mellow: typed objects, a heap for each green thread, and mark and sweep. */
#ifndef HS_MELLOW_H
#define HS_MELLOW_H

#include "core/runtimes/common/malloc.h"
#include "core/runtimes/common/typed.h"

enum mellow_kind {
    MELLOW_UNKNOWN,
    MELLOW_STRING,
    MELLOW_ARRAY,
    MELLOW_STRUCT,
    MELLOW_TUPLE,
    MELLOW_VARIANT,
    MELLOW_CHANNEL,
    MELLOW_FUNCTION,
    MELLOW_KINDS,
};

enum mellow_dialect { MELLOW_SPEC, MELLOW_AS_BUILT };

struct mellow_rules {
    struct hs_layout_rules layout;
    bool has_closures;
    bool lists_channels; /* a channel is an object like any other */
    bool marks_exactly;  /* from every thread's stack, past null fields, through channels */
    bool sweeps_exactly; /* the entry on which the cursors meet is tested too */
};

/* Offsets in an object. */
enum { MARK_FUNCTION = 0, HEADER_WORD = 8, CONTENT = 16, ENVIRONMENT = 16, CODE = 24 };
enum { FUNCTION_SIZE = 32 };

/* The mark function and the header word are fields 0 and 1 of every object. */
enum { FIRST_MEMBER = 2 };

/* The header word. */
#define MARK_BIT (UINT64_C(1) << 63)
#define ENVIRONMENT_BIT (UINT64_C(1) << 62)
#define LENGTH_MASK ((UINT64_C(1) << 56) - 1)
enum { TAG_MASK = 0xffff, CONTAINS_BIT = 1, MUTEX_SHIFT = 16 };

enum mellow_phase { IDLE, SCANNING, MARKING, SWEEPING, FILLING, CLEARING };

enum mellow_register {
    MANAGER = HS_POOLS,
    CURRENT_THREAD,
    UNTYPED,     /* the dump came without symbols that fit it */
    STRING_MARK, /* in that case, the mark function that is taken for the string's */
    NEXT_MUTEX,
    BYTES_IN_USE,

    /* Of the collection in progress: */
    COLLECTED_THREAD,
    SCANNED_THREAD,
    SCAN_CURSOR,
    LOW_CURSOR, /* the high one is always the list's last entry */
    FREED_OBJECTS,
    FREED_BYTES,
    FOREIGN_MARKS,
};

enum mellow_list {
    THREADS,    /* see threads.h */
    MARK_STACK, /* see collector.h */
    DOOMED,     /* reachable but unmarked, in address order */
};

/* See owners.c. */
struct mellow_owners {
    struct hs_map rows; /* the first cell of each */
    hs_ids cells;       /* 0, or one more than an index in `distinct` */
    hs_words distinct;
    struct hs_map numbers; /* the inverse of `distinct` */
    struct hs_stamp stamp;
};

void mellow_owners_deinit(struct mellow_owners *owners);

struct mellow_cache {
    struct hs_map marks; /* see symbols.c */
    size_t symbols_read;
    struct mellow_owners owners;
};

static inline const struct mellow_rules *mellow_rules(const struct hs_heap *heap)
{
    return heap->dialect->rules;
}

static inline const struct mellow_cache *mellow_cache(const struct hs_heap *heap)
{
    return heap->cache;
}

/* 0 where it was not saved. */
static inline uint64_t mellow_word(const struct hs_heap *heap, hs_address address)
{
    return hs_read_word_or(&heap->memory, address, 0);
}

static inline bool mellow_is_marked(const struct hs_heap *heap, hs_address object)
{
    return mellow_word(heap, object + HEADER_WORD) & MARK_BIT;
}

/* Whether a header word has no bits but those of a channel that was never marked. */
static inline bool mellow_is_channel_header(uint64_t word)
{
    return !(word & ~((uint64_t)UINT16_MAX << MUTEX_SHIFT | CONTAINS_BIT));
}

static inline bool mellow_is_channel(const struct hs_heap *heap, struct hs_value value)
{
    return hs_type(heap->types, value.type)->form == HS_FORM_CHANNEL;
}

/* runtime.c */
extern const struct hs_runtime hs_mellow;
extern const struct hs_dialect mellow_dialects[];

/* words.c */
const struct hs_word_table *mellow_inline_words(const struct hs_heap *heap);
const struct hs_word_table *mellow_header_words(const struct hs_heap *heap);
extern const struct hs_word_table mellow_headers[MELLOW_KINDS];

/* language.c */
extern const struct hs_language mellow_language;

/* What follows a `!`: one type, or several in brackets. */
struct hs_error *mellow_scan_arguments(struct hs_types *types, struct hs_scanner *scanner,
                                       unsigned depth, hs_ids *out);

/* symbols.c */

/* Adds the libraries' symbols, unless the executable has the mark functions. */
struct hs_error *mellow_want_symbols(struct hs_heap *heap);

/* Learns the types that the symbols spell, as far as it has not yet. */
struct hs_error *mellow_read_symbols(struct hs_heap *heap);

/* Sets the type and kind that a mark function's symbol gives, or returns false. */
bool mellow_identify(const struct hs_heap *heap, hs_address mark_function,
                     struct hs_object *object);

/* The address of a type's mark function, or of a named one. It is made up if there is none. */
struct hs_error *mellow_mark_function(struct hs_heap *heap, uint32_t type, hs_address *out);
struct hs_error *mellow_function(struct hs_heap *heap, struct hs_slice name, hs_address *out);

/* The symbol that a code address lies under, or 0. */
hs_address mellow_function_around(const struct hs_heap *heap, hs_address code);

/* Its name without any local label, or nothing. */
struct hs_label mellow_function_name(const struct hs_heap *heap, hs_address code);

struct hs_error *mellow_keep_mark_functions(const struct hs_heap *heap, struct hs_keeper *keeper);

/* layout.c */
extern const struct hs_layout_ops mellow_layout;

/* The kind of a type's objects. A named type that was not declared counts as a struct. */
enum mellow_kind mellow_kind_of(const struct hs_types *types, uint32_t type);

/* Decodes an entry of an allocation list. `type` is what a reference says of it, or 0. */
struct hs_object mellow_listed_object(const struct hs_heap *heap, hs_address address, uint64_t size,
                                      uint32_t type);

/* The size that an intact object's type and header ask for, or 0 where they do not tell. */
uint64_t mellow_natural_size(const struct hs_heap *heap, const struct hs_object *object);

/* The members of a struct, a tuple, or a variant's present constructor. NULL if not known. */
const struct hs_arrangement *mellow_arrangement(const struct hs_heap *heap,
                                                const struct hs_object *object);

/* Whether its members are unknown, so that each word is a reference if it looks like one. */
bool mellow_is_opaque(const struct hs_heap *heap, const struct hs_object *object);

/* Whether its type rules out references, however long it is. */
bool mellow_is_leaf(const struct hs_heap *heap, const struct hs_object *object);

bool mellow_member(const struct hs_heap *heap, const struct hs_object *object, uint64_t position,
                   uint64_t *index);

/* print.c, parse.c */
bool mellow_print(struct hs_printer *printer, const struct hs_print_frame *frame,
                  struct hs_print_frame *child);
extern const struct hs_typed_ops mellow_typed;

/* "Tree!(int) at …0040", short enough for a sentence. */
struct hs_label mellow_title(const struct hs_heap *heap, uint32_t type, hs_address address);

/* discovery.c, objects.c, regions.c */
struct hs_error *mellow_discover(const struct hs_hints *hints, struct hs_task *task,
                                 struct hs_candidate *out);
struct hs_error *mellow_objects(struct hs_graph *graph, struct hs_index *index);
extern const struct hs_discovery_ops mellow_discovery;

/* Tells the user what to supply so that this opaque object can be decoded. */
void mellow_ask_for_type(const struct hs_heap *heap, struct hs_task *task,
                         const struct hs_object *object);

/* statements.c, check.c */
extern const struct hs_sim_ops mellow_sim;
extern const struct hs_check_ops mellow_check;

#endif
