/* New Mars and NockVM: nouns, the state of the two-stack arena, and what the folder shares. */
#ifndef HS_NEWMARS_H
#define HS_NEWMARS_H

#include "core/runtimes/newmars/words.h"
#include "core/step/stepper.h"

struct newmars_rules {
    bool split;        /* slots and nouns on opposite sides, three saved words, a pre-copy state */
    bool work_outside; /* the copier's list is not in the arena, and a trivial copy is skipped */
    bool has_offsets;  /* a pointer may be an offset into the persistent arena */
};

enum newmars_dialect { NEWMARS_SPEC, NEWMARS_2025_05, NEWMARS_2025_11, NEWMARS_2026_05 };

enum newmars_kind {
    NEWMARS_ATOM,
    NEWMARS_CELL,
    /* The nodes of the interpreter's tables (tables.h): */
    NEWMARS_TABLE,
    NEWMARS_ENTRIES,
    NEWMARS_PAIRS,
    NEWMARS_COLD,
    NEWMARS_NOUN_LIST,
    NEWMARS_BATTERIES_LIST,
    NEWMARS_BATTERIES,
    NEWMARS_WARM_ENTRY,
    NEWMARS_HOT_ENTRY,
};

/* In the order of the lists in diagnosis.c. The holders count from 1. */
enum newmars_holder { HELD_BY_KERNEL = 1, HELD_BY_JET_TABLES, HELD_BY_FRAMES, HELD_BY_CACHE };
enum newmars_space { SPACE_STACK, SPACE_PMA };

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
    /* The real interpreter (context.h). Each is 0 where it was not found. */
    TABLES_AT, /* the address of the Context's cold, warm, hot and cache pointers */
    TEST_JETS_AT,
    KERNEL_AT,
    RUNNING_SUBJECT,
    LOST_WORD, /* the address of a word that an interrupted copy had yet to write, value unknown */
    CROSSED_FRAME, /* the fp of a frame whose sp had passed its alloc pointer */
    /* The persistent arena: its start, the end of what is in use, and the end of its room. */
    PMA_BASE,
    PMA_END,
    PMA_LIMIT,
};

enum newmars_sequel { SEQUEL_NONE, SEQUEL_RETURN, SEQUEL_SUBJECT, SEQUEL_SUBJECT_AND_FORMULA };

enum newmars_list {
    SLOT_COUNTS,  /* by frame, with the flags below: memory does not record them */
    FILLED_SLOTS, /* the addresses that `slot` has set in live frames */
    WORK_LIST,    /* noun, destination, ... where the copier keeps them outside the arena */
    AGENDA,       /* what a pop will copy once the work stack is empty: see table_copy.c */
};

#define FRAME_HAS_RECORDS (UINT64_C(1) << 61) /* it is the real interpreter's (records.h) */
#define FRAME_IS_GUESSED (UINT64_C(1) << 62)
#define FRAME_IS_NOCK (UINT64_C(1) << 63)

enum { METADATA = 0, HEAD = 8, TAIL = 16, CELL_SIZE = 24, ATOM_LENGTH = 8, ATOM_DATA = 16 };

static inline const struct newmars_rules *newmars_rules(const struct hs_heap *heap)
{
    return heap->dialect->rules;
}

/* The part of the persistent arena that is in use. It is empty if there is none. */
static inline struct hs_range newmars_pma(const struct hs_heap *heap)
{
    return (struct hs_range){heap->state.registers[PMA_BASE], heap->state.registers[PMA_END]};
}

/* Where a pointer of either form leads. With no persistent arena, an offset leads nowhere. */
static inline hs_address noun_target(const struct hs_heap *heap, uint64_t noun)
{
    hs_address base = heap->state.registers[PMA_BASE];
    return base && noun_is_offset(noun) ? base + noun_offset(noun) : noun_address(noun);
}

/* Whether some words of the newest copies are not written yet. See newmars_pending(). */
static inline bool newmars_has_work(const struct hs_heap *heap)
{
    return heap->state.registers[WORK_COUNT] != 0;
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
bool newmars_preview(const struct hs_heap *heap, struct hs_value value, size_t limit,
                     struct hs_text *out);
struct hs_error *newmars_parse(struct hs_stepper *stepper, struct hs_scanner *scanner,
                               uint32_t type, struct hs_value *out);
struct hs_error *newmars_axis(const struct hs_heap *heap, struct hs_slice text,
                              struct hs_value *value);
struct hs_error *newmars_value_facts(const struct hs_heap *heap, struct hs_task *task,
                                     struct hs_value value, struct hs_facts *facts);

/* Fails for one of the interpreter's tables, which is a value but no noun. */
struct hs_error *newmars_require_noun(struct hs_value value);

/* discovery.c, objects.c, slots.c, interrupted_copy.c, roots.c, groups.c, backtrace.c, regions.c */
struct hs_error *newmars_discover(const struct hs_hints *hints, struct hs_task *task,
                                  struct hs_candidate *out);
struct hs_error *newmars_objects(struct hs_graph *graph, struct hs_index *index);
struct hs_error *newmars_guess_slots(struct hs_heap *heap, struct hs_task *task);
struct hs_error *newmars_guess_copy(struct hs_heap *heap, struct hs_task *task);
struct hs_error *newmars_roots(const struct hs_heap *heap, hs_roots *out);
struct hs_error *newmars_groups(const struct hs_heap *heap, hs_groups *out, struct hs_facts *facts);
struct hs_error *newmars_backtrace(const struct hs_heap *heap, hs_backtrace_lines *out,
                                   struct hs_facts *facts);
extern const struct hs_discovery_ops newmars_discovery;

/* backtrace.c: "file:line" for the newest %spot near the top of a trace, or nothing. */
struct hs_label newmars_place_in_source(const struct hs_heap *heap, uint64_t trace);

/* check.c, diagnosis.c, statements.c, jam.c */
extern const struct hs_check_ops newmars_check;
extern const struct hs_usage_ops newmars_usage;
extern const struct hs_sim_ops newmars_sim;
extern const struct hs_codec newmars_jam;

#endif
