/* New Mars and NockVM: nouns, the state of the two-stack arena, and what the folder shares. */
#ifndef HS_NEWMARS_H
#define HS_NEWMARS_H

#include "core/runtimes/newmars/words.h"
#include "core/step/stepper.h"

struct newmars_rules {
    bool split;        /* slots and nouns on opposite sides, three saved words, a pre-copy state */
    bool work_outside; /* the copier's list is not in the arena, and a trivial copy is skipped */
};

enum newmars_dialect { NEWMARS_SPEC, NEWMARS_2025_05, NEWMARS_2025_11 };
enum newmars_kind { NEWMARS_ATOM, NEWMARS_CELL };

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

static inline const struct newmars_rules *newmars_rules(const struct hs_heap *heap)
{
    return heap->dialect->rules;
}

/* runtime.c */
extern const struct hs_runtime hs_newmars;
extern const struct hs_dialect newmars_dialects[];

/* cache.c */
extern const struct hs_cache_ops newmars_cache_ops;

/* words.c */
const struct hs_word_table *newmars_inline_words(const struct hs_heap *heap);
const struct hs_word_table *newmars_header_words(const struct hs_heap *heap);

/* layout.c */
extern const struct hs_layout_ops newmars_layout;

/* A cell's head and tail, also while it is being copied. False if they cannot be read. */
bool newmars_split(const struct hs_heap *heap, uint64_t noun, uint64_t *head, uint64_t *tail);

/* An atom's bytes, lowest first, with no zeros on top. They may lie in `scratch`. */
bool newmars_atom_bytes(const struct hs_heap *heap, uint64_t noun, struct hs_text *scratch,
                        struct hs_slice *out);

/* print.c, parse.c */
/* "0x" and an atom's highest `most` bytes. */
void newmars_write_hex(struct hs_task *task, struct hs_slice bytes, size_t most,
                       struct hs_text *text);
bool newmars_print(struct hs_printer *printer, const struct hs_print_frame *frame,
                   struct hs_print_frame *child);
struct hs_error *newmars_parse(struct hs_stepper *stepper, struct hs_scanner *scanner,
                               uint32_t type, struct hs_value *out);
struct hs_error *newmars_axis(const struct hs_heap *heap, struct hs_slice text,
                              struct hs_value *value);
struct hs_error *newmars_value_facts(const struct hs_heap *heap, struct hs_task *task,
                                     struct hs_value value, struct hs_facts *facts);

/* discovery.c, objects.c, interrupted_copy.c, regions.c */
struct hs_error *newmars_discover(const struct hs_hints *hints, struct hs_task *task,
                                  struct hs_candidate *out);
struct hs_error *newmars_objects(struct hs_graph *graph, struct hs_index *index);
struct hs_error *newmars_guess_slots(struct hs_heap *heap, struct hs_task *task);
struct hs_error *newmars_guess_copy(struct hs_heap *heap);
extern const struct hs_discovery_ops newmars_discovery;

/* check.c, statements.c, jam.c */
extern const struct hs_check_ops newmars_check;
extern const struct hs_sim_ops newmars_sim;
extern const struct hs_codec newmars_jam;

#endif
