/* Candy, both versions: one implementation, with all that differs kept in a row of rules. */
#ifndef HS_CANDY_H
#define HS_CANDY_H

#include "core/runtimes/common/counting.h"
#include "core/runtimes/common/malloc.h"

enum candy_inline {
    INLINE_POINTER,
    INLINE_INT,
    INLINE_BUILTIN,
    INLINE_TAG,
    INLINE_SEND,
    INLINE_RECEIVE,
    INLINE_HANDLE,
};

enum candy_kind {
    CANDY_INT,
    CANDY_LIST,
    CANDY_STRUCT,
    CANDY_TEXT,
    CANDY_SYMBOL,
    CANDY_TAG,
    CANDY_CLOSURE,
    CANDY_FUNCTION,
    CANDY_HIR_ID,
    CANDY_INVALID,
};

enum candy_dialect { CANDY_SPEC, CANDY_AS_BUILT, CANDY_2025 };

struct candy_rules {
    unsigned version;
    const struct hs_word_table *inline_words, *header_words;
    bool hashes;                 /* a struct stores its keys' hashes */
    bool pads_text;              /* with zeros, to a whole word */
    bool instructions_in_place;  /* in a closure, and not behind a Vec */
    bool inline_tags;            /* a tag without a value is written as one */
    bool constants_waste_a_word; /* room for a count is allocated, and left at the end */
    bool symbols_are_texts;      /* which a tag holds a reference to; there is no symbol table */
    bool shares_modules;         /* a HIR id holds its module through an Arc */
    bool comma_after_one_item;   /* a list of one is shown as (5,) */
    unsigned tag_words;
    unsigned default_texts;             /* the constants that every Heap starts with */
    uint8_t hash_of[INLINE_HANDLE + 1]; /* what each inline kind's hash starts with */
};

enum candy_register {
    VEC_ORDER = HS_POOLS, /* see rust.h; with all these at 0, the layouts are those of rustc 1.95 */
    MASK_FIRST,
    WIDE_INSTRUCTIONS,
    SEEN_INLINE_TAGS,
    SYMBOL_TABLE,
    MAIN_HEAP,
    CONSTANT_HEAP,
    BYTES_IN_USE,
};

enum candy_list { HEAPS = HS_PENDING_DROPS + 1 };

/*
 * A Heap starts with two hash tables: a set of addresses, and a map from channels to counts. Where
 * handles have replaced ports, that map counts handles, and "channel" here means a handle's id.
 * Pointers to any default texts come next.
 */
enum { HEAP_OBJECTS = 0, HEAP_CHANNELS = 32, HEAP_TABLES_END = 64 };
enum { OBJECT_ENTRY = 8, CHANNEL_ENTRY = 16, CHANNEL_COUNT = 8 };

enum { COUNT = 8 }; /* the offset in an object that has one */

/* Offsets in the content of an int. */
enum { INT_SIGN = 24, INT_CONTENT = 32, SIGN_NEGATIVE = 0, SIGN_POSITIVE = 2 };

struct candy_cache {
    struct hs_counting_cache counting;
    size_t recent_heap; /* from which an object was last freed; it is searched first */
};

/* What a header says. */
struct candy_header {
    enum candy_kind kind;
    bool counted;
    uint64_t number; /* the length, the symbol, or the captures */
    uint64_t arguments;
    uint64_t instructions; /* not in the header, but needed for the size */
};

static inline const struct candy_rules *candy_rules(const struct hs_heap *heap)
{
    return heap->dialect->rules;
}

static inline const struct candy_cache *candy_cache(const struct hs_heap *heap)
{
    return heap->cache;
}

/* The offset of the content. */
static inline uint64_t candy_content(const struct candy_header *header)
{
    return header->counted ? COUNT + 8 : COUNT;
}

/* Whether an inline word of this kind has a count in a Heap's second table. */
static inline bool candy_has_channel(enum candy_inline kind)
{
    return kind == INLINE_SEND || kind == INLINE_RECEIVE || kind == INLINE_HANDLE;
}

/* runtime.c */
extern const struct hs_runtime hs_candy_v1, hs_candy_v2;
extern const struct hs_dialect candy_v1_dialects[], candy_v2_dialects[];

/* words.c */
const struct hs_word_table *candy_inline_words(const struct hs_heap *heap);
const struct hs_word_table *candy_header_words(const struct hs_heap *heap);
extern const struct hs_word_table candy_v1_words, candy_v1_words_as_built, candy_v1_headers;
extern const struct hs_word_table candy_v2_words, candy_v2_words_as_built, candy_v2_headers;
extern const struct hs_word_table candy_2025_words, candy_2025_headers;
extern const char *const candy_standard_symbols[], *const candy_default_texts[];
enum { CANDY_MOST_SYMBOLS = 1 << 24, CANDY_STANDARD_SYMBOLS = 21, CANDY_DEFAULT_TEXTS = 31 };

/* Gives an inline word's kind and payload, or false for a pattern that is none. */
bool candy_inline_decode(const struct hs_heap *heap, uint64_t word, enum candy_inline *kind,
                         uint64_t *payload);

/* False if the version has no such kind, or the payload does not fit. */
bool candy_inline_encode(const struct hs_heap *heap, enum candy_inline kind, uint64_t payload,
                         uint64_t *out);

/* The field of a handle's word that holds its argument count, or NULL if there are no handles. */
const struct hs_bits *candy_handle_arguments(const struct hs_heap *heap);

struct candy_header candy_header_decode(const struct candy_rules *rules, uint64_t word);
bool candy_header_encode(const struct candy_rules *rules, const struct candy_header *header,
                         uint64_t *out);

/* layout.c */
extern const struct hs_layout_ops candy_layout;

/* False if it was not saved. */
bool candy_read_header(const struct hs_heap *heap, hs_address object, struct candy_header *out);
uint64_t candy_size(const struct hs_heap *heap, const struct candy_header *header);
uint64_t candy_instruction_size(const struct hs_heap *heap);

/*
 * The index for `field` at which the children start: items, keys and then values, captures, or a
 * tag's text, where it has one, and its value.
 */
uint64_t candy_first_child(const struct hs_heap *heap, const struct candy_header *header);
uint64_t candy_child_count(const struct hs_heap *heap, const struct candy_header *header);

/* Whether the object is a tag that holds 0 where it has no value. */
static inline bool candy_may_lack_value(const struct hs_heap *heap,
                                        const struct candy_header *header)
{
    return header->kind == CANDY_TAG && !candy_rules(heap)->symbols_are_texts;
}

/* symbols.c */

/* The bytes of the text at an address. False if no sound text is there. */
bool candy_text_at(const struct hs_heap *heap, hs_address object, struct hs_range *out);

/* These three are for the dialects that number their symbols. */
bool candy_symbol_name(const struct hs_heap *heap, uint64_t id, struct hs_text *out);
bool candy_symbol_is_lost(const struct hs_heap *heap, uint64_t id); /* the dump lacks its name */
struct hs_error *candy_symbol_intern(struct hs_heap *heap, struct hs_slice name, uint64_t *out);

/* hash.c: false where the real hash is not known, and `*out` is then only a stand-in. */
bool candy_hash(const struct hs_heap *heap, uint64_t word, uint64_t *out);

/* hir.c */
uint64_t candy_hir_size(const struct hs_heap *heap);
uint64_t candy_hir_first_string(const struct hs_heap *heap); /* its offset in the content */
void candy_hir_name_word(const struct hs_heap *heap, uint64_t offset, struct hs_field *out);
bool candy_hir_print(const struct hs_heap *heap, hs_address content, struct hs_text *out);
struct hs_error *candy_hir_build(struct hs_heap *heap, hs_address content, struct hs_slice text);
struct hs_error *candy_hir_blocks(const struct hs_heap *heap, hs_address content, hs_ranges *out);

/* Gives up a dying id's share of its module, and adds the blocks that are now to be freed. */
struct hs_error *candy_hir_release(struct hs_heap *heap, hs_address content, hs_ranges *out);

/* print.c, parse.c */
bool candy_print(struct hs_printer *printer, const struct hs_print_frame *frame,
                 struct hs_print_frame *child);
struct hs_error *candy_parse(struct hs_stepper *stepper, struct hs_scanner *scanner, uint32_t type,
                             struct hs_value *out);

/* allocator.c */
struct hs_error *candy_create(struct hs_heap *heap, uint64_t size, struct hs_settings *settings);

/* Allocates an object with this header, with a count of 1 if it has one, in the fitting Heap. */
struct hs_error *candy_allocate(struct hs_heap *heap, const struct candy_header *header,
                                hs_address *out);

/* Frees an object and its attachments, and takes it out of its Heap. */
struct hs_error *candy_release(struct hs_heap *heap, const struct hs_object *object);

uint64_t candy_heap_size(const struct hs_heap *heap);

/* The two tables of the Heap at `record`. False for one that makes no sense. */
struct rust_table;
bool candy_read_objects(const struct hs_heap *heap, hs_address record, struct rust_table *out);
bool candy_read_channels(const struct hs_heap *heap, hs_address record, struct rust_table *out);

/* The Heap whose set has this object, or 0. `recent`, at first 0, remembers where to look first. */
hs_address candy_heap_of(const struct hs_heap *heap, hs_address object, size_t *recent);

/* A channel's entry in the first table that has one, or 0; and a new entry, with no count yet. */
hs_address candy_find_channel(const struct hs_heap *heap, uint64_t channel,
                              struct rust_table *table);
struct hs_error *candy_add_channel(struct hs_heap *heap, uint64_t channel, struct rust_table *table,
                                   hs_address *entry);

/* The ports that all Heaps together have counted for a channel. */
uint64_t candy_channel_count(const struct hs_heap *heap, uint64_t channel);

/*
 * dialects.c: the dialect that a sample of the objects shows, or NULL if they are not Candy's. The
 * heap's own dialect is left as it was.
 */
const struct hs_dialect *candy_elect_dialect(struct hs_heap *heap, const hs_words *objects);

/* How many of the objects, as the heap would now read them, fit their malloc chunks. */
size_t candy_count_fitting(const struct hs_heap *heap, const hs_words *objects);

/* The most of the default texts that any one Heap points at, each from its proper place. */
size_t candy_count_default_texts(const struct hs_heap *heap);

/* The payload of an inline tag among the object's first fields. False if there is none. */
bool candy_find_inline_tag(const struct hs_heap *heap, const struct hs_object *object,
                           uint64_t *out);

/* discovery.c, objects.c, regions.c */
struct hs_error *candy_discover(const struct hs_hints *hints, struct hs_task *task,
                                struct hs_candidate *out);
struct hs_error *candy_objects(struct hs_graph *graph, struct hs_index *index);
extern const struct hs_discovery_ops candy_discovery;

/* collector.c, statements.c, check.c */
extern const struct hs_counter candy_counter;
extern const struct hs_sim_ops candy_sim;
extern const struct hs_check_ops candy_check;

#endif
