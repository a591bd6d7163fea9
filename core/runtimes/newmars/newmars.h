/* New Mars and NockVM: nouns, the state of the two-stack arena, and what the folder shares. */
#ifndef HS_NEWMARS_H
#define HS_NEWMARS_H

#include "core/heap/heap.h"

struct newmars_rules {
    bool split;        /* slots and nouns on opposite sides, three saved words, a pre-copy state */
    bool work_outside; /* the copier's list is not in the arena, and a trivial copy is skipped */
};

enum newmars_dialect { NEWMARS_SPEC, NEWMARS_2025_05, NEWMARS_2025_11 };
enum newmars_kind { NEWMARS_ATOM, NEWMARS_CELL };
enum newmars_tag { TAG_DIRECT, TAG_INDIRECT, TAG_CELL, TAG_FORWARDING };

enum newmars_phase { IDLE, COPYING, POPPING, EVALUATING, RETURNING };

enum newmars_register {
    BASE,
    END,
    FRAME_POINTER,
    STACK_POINTER,
    ALLOC_POINTER,
    IS_WEST,
    PRE_COPY,
    /* A copy in progress: */
    COPY_START, /* where the parent's nouns ended before it; 0 when there is none */
    COPY_CURSOR,
    DYING_LOW,
    DYING_HIGH,
    WORK_ORIGIN,
    WORK_COUNT,
    RESULT,
    RESULT_VARIABLE, /* the destination that stands for RESULT in a work entry */
    SEQUEL,          /* what follows the pop: an enum newmars_sequel */
    /* The evaluator: */
    SUBJECT,
    FORMULA,
    REDUCTIONS,
    BUDGET,
};

enum newmars_sequel { SEQUEL_NONE, SEQUEL_RETURN, SEQUEL_SUBJECT, SEQUEL_SUBJECT_AND_FORMULA };

enum newmars_list {
    SLOT_COUNTS,  /* by frame, with the flags below: memory does not record them */
    FILLED_SLOTS, /* the addresses that `slot` has set in live frames */
    WORK_LIST,    /* noun, destination, ... where the copier keeps them outside the arena */
};

#define FRAME_IS_GUESSED (UINT64_C(1) << 62)
#define FRAME_IS_NOCK (UINT64_C(1) << 63)

enum { METADATA = 0, HEAD = 8, TAIL = 16, CELL_SIZE = 24, ATOM_LENGTH = 8, ATOM_DATA = 16 };

static const struct hs_word_kind newmars_tags[] = {
    {"direct_atom", TAG_DIRECT, UINT64_C(1) << 63, 0, {{"value", 0, 63, HS_BITS_UNSIGNED}}},
    {"indirect_atom",
     TAG_INDIRECT,
     UINT64_C(3) << 62,
     UINT64_C(2) << 62,
     {{"address", 0, 61, HS_BITS_ADDRESS, 3}}},
    {"cell",
     TAG_CELL,
     UINT64_C(7) << 61,
     UINT64_C(6) << 61,
     {{"address", 0, 61, HS_BITS_ADDRESS, 3}}},
    {"forwarding",
     TAG_FORWARDING,
     UINT64_C(7) << 61,
     UINT64_C(7) << 61,
     {{"address", 0, 61, HS_BITS_ADDRESS, 3}},
     "not a noun: a copy leaves it in word 1 of the original"},
};

static const struct hs_word_kind newmars_metadata = {
    "metadata",
    0,
    ~UINT64_C(0x17fffffff),
    0,
    {{"mug", 0, 31, HS_BITS_UNSIGNED, 0, (const char *const[]){"not cached"}, 1},
     {"mark", 32, 1, HS_BITS_FLAG}}};

static inline bool noun_has_tag(uint64_t word, enum newmars_tag tag)
{
    return (word & newmars_tags[tag].mask) == newmars_tags[tag].tag;
}

static inline bool noun_is_direct(uint64_t word)
{
    return noun_has_tag(word, TAG_DIRECT);
}

static inline bool noun_is_cell(uint64_t word)
{
    return noun_has_tag(word, TAG_CELL);
}

static inline bool noun_is_forwarding(uint64_t word)
{
    return noun_has_tag(word, TAG_FORWARDING);
}

static inline bool noun_is_pointer(uint64_t word)
{
    return !noun_is_direct(word) && !noun_is_forwarding(word);
}

static inline hs_address noun_address(uint64_t word)
{
    return hs_bits_get(&newmars_tags[TAG_CELL].fields[0], word);
}

static inline uint64_t noun_pointer(enum newmars_tag tag, hs_address address)
{
    return hs_word_encode(&newmars_tags[tag], address);
}

/* The same kind of pointer, at another address. */
static inline uint64_t noun_moved(uint64_t word, hs_address address)
{
    return noun_pointer(noun_is_cell(word) ? TAG_CELL : TAG_INDIRECT, address);
}

static inline struct hs_value noun_value(uint64_t word)
{
    return (struct hs_value){word, 0};
}

static inline bool metadata_is_valid(uint64_t word)
{
    return !(word & newmars_metadata.mask);
}

static inline uint32_t metadata_mug(uint64_t word)
{
    return (uint32_t)hs_bits_get(&newmars_metadata.fields[0], word);
}

static inline const struct newmars_rules *newmars_rules(const struct hs_heap *heap)
{
    return heap->dialect->rules;
}

extern const struct hs_runtime hs_newmars;

/* layout.c */
extern const struct hs_layout_ops newmars_layout;

/* A cell's head and tail, also while it is being copied. False if they cannot be read. */
bool newmars_split(struct hs_heap *heap, uint64_t noun, uint64_t *head, uint64_t *tail);

/* An atom's bytes, lowest first, with no zeros on top. They may lie in `scratch`. */
bool newmars_atom_bytes(struct hs_heap *heap, uint64_t noun, struct hs_text *scratch,
                        struct hs_slice *out);

/* print.c, parse.c */
bool newmars_print(struct hs_printer *printer, const struct hs_print_frame *frame,
                   struct hs_print_frame *child);
struct hs_error *newmars_parse(struct hs_heap *heap, struct hs_scanner *scanner, uint32_t type,
                               struct hs_value *out);

/* discovery.c, objects.c, husks.c, survey.c */
struct hs_error *newmars_discover(struct hs_heap *heap, struct hs_hints *hints, bool *found);
struct hs_error *newmars_objects(struct hs_heap *heap, struct hs_index *index);
struct hs_error *newmars_guess_slots(struct hs_heap *heap);
struct hs_error *newmars_guess_copy(struct hs_heap *heap);
extern const struct hs_discovery_ops newmars_discovery;

/* check.c, statements.c, jam.c */
extern const struct hs_check_ops newmars_check;
extern const struct hs_sim_ops newmars_sim;
extern const struct hs_codec newmars_jam;

#endif
