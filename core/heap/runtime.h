/*
 * The runtime interface: all that the rest of Heapscope knows of a runtime. docs/architecture.md
 * has the checklist for adding one.
 *
 * Callbacks decode bytes that may be corrupt, so none may trust a length or loop without bound.
 * Those that take a const heap write nothing but their results, and may run in several threads at
 * once. Those marked "optional" may be NULL.
 */
#ifndef HS_RUNTIME_H
#define HS_RUNTIME_H

#include "core/base/scanner.h"
#include "core/heap/object.h"

struct hs_binding;
struct hs_candidate;
struct hs_checker;
struct hs_counter;
struct hs_graph;
struct hs_heap;
struct hs_hints;
struct hs_index;
struct hs_keeper;
struct hs_language;
struct hs_print_frame;
struct hs_printer;
struct hs_settings;
struct hs_stepper;
struct hs_task;
struct hs_typed_ops;
struct hs_usage;

struct hs_dialect {
    const char *name;
    const void *rules; /* the runtime's own struct */
};

enum { HS_EDGE_BATCH = 4 };

/* A pointer, and where it leads. */
struct hs_lead {
    struct hs_value value;
    hs_address target;
};

/* Words and objects. */
struct hs_layout_ops {
    const struct hs_word_table *(*inline_words)(const struct hs_heap *heap);
    const struct hs_word_table *(*header_words)(const struct hs_heap *heap);

    /* Whether the value is a pointer, and to the first byte of what. */
    bool (*target)(const struct hs_heap *heap, struct hs_value value, hs_address *out);

    /* The value that points at an object. */
    struct hs_value (*pointer)(const struct hs_heap *heap, const struct hs_object *object);

    /* Optional: the value after following a forwarding pointer. */
    struct hs_value (*settle)(const struct hs_heap *heap, struct hs_value value);

    /* Sizes what a pointer points at. `object` comes zeroed but for its address. */
    void (*inspect)(const struct hs_heap *heap, struct hs_value value, struct hs_object *object);

    /* Field number `index`, in rising order of offset; false past the last. Gaps are padding. */
    bool (*field)(const struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                  struct hs_field *out);

    /* Optional, for speed: the fields in turn, where `field` would begin afresh for each. */
    bool (*next_field)(const struct hs_heap *heap, const struct hs_object *object,
                       struct hs_field_cursor *cursor, struct hs_field *out);

    /* Optional: the name of the object's class, if it has one. It must not need the address. */
    bool (*class_name)(const struct hs_heap *heap, const struct hs_object *object,
                       struct hs_label *out);

    /*
     * Optional, for speed: the targets of all its strong fields, and how many. It may decline an
     * object, and must if it has an ephemeral field, by returning more than HS_EDGE_BATCH.
     */
    unsigned (*targets)(const struct hs_heap *heap, const struct hs_object *object,
                        hs_address out[HS_EDGE_BATCH]);

    /* Optional, for speed where objects are found by tracing: the same for all its pointers. */
    unsigned (*pointers)(const struct hs_heap *heap, const struct hs_object *object,
                         struct hs_lead out[HS_EDGE_BATCH]);

    /* Optional: the count or mark. `out` comes zeroed. */
    void (*status)(const struct hs_heap *heap, const struct hs_object *object,
                   struct hs_status *out);

    /*
     * Optional: adds the allocator's blocks for an object. First comes the one around it, whatever
     * its header says, which may be empty; then any others that hold part of its value.
     */
    struct hs_error *(*blocks)(const struct hs_heap *heap, const struct hs_object *object,
                               hs_ranges *out);

    /* The decoded contents, for a snapshot. The graph has its spans. */
    struct hs_error *(*contents)(const struct hs_graph *graph, const struct hs_object *object,
                                 struct hs_facts *facts);
};

/* Values as text. */
struct hs_notation_ops {
    /* Prints up to the frame's next child and returns it, or prints the rest and returns false. */
    bool (*print)(struct hs_printer *printer, const struct hs_print_frame *frame,
                  struct hs_print_frame *child);

    /*
     * Optional, for speed: appends what `print` would give, as far as a little past `limit` bytes,
     * if that is printable ASCII. It may give up at any point by returning false.
     */
    bool (*preview)(const struct hs_heap *heap, struct hs_value value, size_t limit,
                    struct hs_text *out);

    /* Reads a value and builds it in the heap. `type` is what the script declared, or 0. */
    struct hs_error *(*parse)(struct hs_stepper *stepper, struct hs_scanner *scanner, uint32_t type,
                              struct hs_value *out);

    /* Optional: the part of a value at a position, in a notation that numbers them. */
    struct hs_error *(*axis)(const struct hs_heap *heap, struct hs_slice axis,
                             struct hs_value *value);

    /* Optional: what else can be said of a whole value, such as its hash. */
    struct hs_error *(*facts)(const struct hs_heap *heap, struct hs_task *task,
                              struct hs_value value, struct hs_facts *facts);

    bool cycles_show_address;
};

/* The runtime's own serial format. */
struct hs_codec {
    const char *name;
    const char *const *suffixes;
    bool (*recognize)(struct hs_slice bytes);

    /* Makes an arena in an empty heap, with the value as its root. A size of 0 asks for enough. */
    struct hs_error *(*read)(struct hs_heap *heap, struct hs_task *task, struct hs_slice bytes,
                             uint64_t size);
    struct hs_error *(*write)(const struct hs_heap *heap, struct hs_task *task,
                              struct hs_value value, struct hs_text *out);
};

/* Where things are. A partial heap, known only from its roots, does without. */
struct hs_discovery_ops {
    /* Looks for the runtime in a dump, and says in the candidate what it found. */
    struct hs_error *(*discover)(const struct hs_hints *hints, struct hs_task *task,
                                 struct hs_candidate *out);

    /* Optional: the program's own code has changed its records. It is called often, so it is quick.
     */
    void (*refresh)(struct hs_heap *heap);

    /* Optional: calls hs_index_add() for every object. Without it, they are traced from roots. */
    struct hs_error *(*objects)(struct hs_graph *graph, struct hs_index *index);

    /* Optional: the roots that lie in memory or in the collector. Names are added for it. */
    struct hs_error *(*roots)(const struct hs_heap *heap, hs_roots *out);

    /* Optional: those that keep nothing alive, and that a collector must clear or update. */
    struct hs_error *(*weak_roots)(const struct hs_heap *heap, hs_roots *out);

    /* Optional: frames, heaps or threads. With `facts`, also one record for each. */
    struct hs_error *(*groups)(const struct hs_heap *heap, hs_groups *out, struct hs_facts *facts);

    /* Optional: in any order. Objects outside them get spans of their own. */
    struct hs_error *(*spans)(const struct hs_heap *heap, hs_spans *out);

    /* Optional: names a word that lies in a span but in no object, and gives it a role. */
    void (*span_word)(const struct hs_graph *graph, const struct hs_span *span, hs_address address,
                      struct hs_field *out);

    /* Optional: what was found, for `info`. */
    void (*facts)(const struct hs_heap *heap, struct hs_facts *facts);

    /* Optional: where the program is, innermost call first. With `facts`, a record for each. */
    struct hs_error *(*backtrace)(const struct hs_heap *heap, hs_backtrace_lines *out,
                                  struct hs_facts *facts);

    /* Optional: what a snapshot needs beyond the objects' bytes. A partial heap is asked too. */
    struct hs_error *(*keep)(struct hs_graph *graph, struct hs_keeper *keeper);
};

/* The runtime's own invariants. All are optional. */
struct hs_check_ops {
    /* It does nothing but report, since it may be run in any thread, and twice. */
    struct hs_error *(*object)(struct hs_checker *checker, const struct hs_object *object);
    struct hs_error *(*heap)(struct hs_checker *checker);

    /* Once there are findings: appends a sentence, if they look like a mistake in a description. */
    struct hs_error *(*blame)(const struct hs_checker *checker, struct hs_text *out);

    bool wants_adjacency; /* `heap` reads the checker's */
    bool has_plain_words; /* any word is a value, and `targets` leaves no pointer out */
};

/* For a runtime whose users ask where the memory went (core/analysis/usage.h). */
struct hs_usage_ops {
    /* Each list ends in NULL. What several holders reach is counted for the first of them. */
    const char *const *holders, *const *spaces;

    /* Appends a sentence on what fills the heap, and returns a word for that cause or NULL. */
    const char *(*diagnose)(const struct hs_heap *heap, const struct hs_usage *usage,
                            struct hs_text *out);
};

struct hs_statement {
    const char *name, *usage;
    bool yields; /* leaves a value in the heap's `state.result`, for `NAME = ...` */

    /* Reads its operands and takes the first step. It sets a phase if more steps follow. */
    struct hs_error *(*start)(struct hs_stepper *stepper, struct hs_scanner *scanner,
                              struct hs_event *event);
};

/* An entry of the collector's own stack, or one of its cursors. */
struct hs_work {
    struct hs_text *text;
    hs_address address;
};

/* How the model collects a heap that was opened from a dump. */
struct hs_collection_plan {
    struct hs_label statement; /* it ends in a blank if the user must give an operand */
    bool is_under_way;         /* the program stopped within one, which the statement carries on */
};

/*
 * What a source of steps can do (core/step/stepper.h). A runtime's model of its collector is one.
 * Any other needs only `statements`, `step`, `phases` and `events`.
 */
struct hs_sim_ops {
    /* Optional: makes an empty arena. A size of 0 asks for the default. */
    struct hs_error *(*create)(struct hs_heap *heap, uint64_t size, struct hs_settings *settings);

    const struct hs_statement *statements; /* up to one with no name */

    /* Optional: `NAME.FIELD = VALUE` or `NAME[INDEX] = VALUE`, the scanner being just past NAME. */
    struct hs_error *(*assign)(struct hs_stepper *stepper, struct hs_value object,
                               struct hs_scanner *scanner, struct hs_event *event);

    /* Optional: a name has just been given its value. */
    struct hs_error *(*bind)(struct hs_heap *heap, struct hs_binding *binding);

    /* One visible step, while the phase is not 0. */
    struct hs_error *(*step)(struct hs_stepper *stepper, struct hs_event *event);

    /*
     * Optional, for speed: up to `most` steps, of which the last may fail or fault, and at least
     * one. It says how many it took, and gives the event of the last.
     */
    struct hs_error *(*steps)(struct hs_stepper *stepper, uint64_t most, uint64_t *taken,
                              struct hs_event *event);

    /* Row `index` of the work pane, the next to be done first; false past the last. */
    bool (*work)(const struct hs_stepper *stepper, uint64_t index, struct hs_work *out);

    /* Optional. It may give no statement. */
    struct hs_collection_plan (*collection)(const struct hs_heap *heap);

    /* Bytes in use, in constant time. */
    uint64_t (*used)(const struct hs_heap *heap);

    /* Snapshots and breakpoints use these names, so they never change. Each list ends in NULL. */
    const char *const *phases, *const *registers, *const *lists, *const *events;
    const char *work_title;
};

enum hs_purpose {
    HS_FOR_STEPPING, /* what a statement, a step and its sentence decode */
    HS_FOR_READING,  /* anything at all */
};

/* Tables that the decoders need and cannot build, since they only read. It starts zeroed. */
struct hs_cache_ops {
    size_t size;

    /* Called often, so it stamps each table and builds only those that are out of date. */
    struct hs_error *(*prepare)(struct hs_heap *heap, struct hs_task *task,
                                enum hs_purpose purpose);
    void (*deinit)(void *cache);
};

/* The program's own collector. Each member may be NULL. */
struct hs_collector_names {
    const char *const *functions; /* up to NULL: each runs a collection, or a step of one */
    const char *call;             /* the statement that starts a whole one */
};

struct hs_runtime {
    const char *name;
    const struct hs_dialect *dialects; /* `spec` first, up to one with no name */
    const char *const *kinds;
    const char *group_name, *group_title; /* "frame", "Frames" */
    const char *backtrace_title;          /* for one that has a `backtrace` */
    const char *settings;                 /* the keys that a dump and `arena` take, for messages */
    const char *map_ends; /* optional: a letter for the arena's low end, and one for its high */
    unsigned word_size;
    bool counts_references;
    bool may_forward; /* its layout has forwarding pointers, so its collector moves objects */
    bool never_moves; /* an object keeps its address for life */

    bool traces_in_any_order; /* which pointer to an object is met first does not change its size */
    bool lists_objects;       /* it has an exact list of them, so none rests on a guess */
    bool has_weak_references, has_weak_fields; /* the first counts roots too */
    bool needs_reach; /* to tell which references count: it has ephemerons or last-resort roots */
    struct hs_collector_names collector;

    const struct hs_language *language; /* optional */
    const struct hs_codec *codec;       /* optional */
    const struct hs_usage_ops *usage;   /* optional */
    const struct hs_counter *counter;   /* for those that use common/counting.h */
    const struct hs_typed_ops *typed;   /* for those that use common/typed.h */
    const struct hs_cache_ops *cache;
    const struct hs_layout_ops *layout;
    const struct hs_notation_ops *notation;
    const struct hs_discovery_ops *discovery;
    const struct hs_check_ops *check;
    const struct hs_sim_ops *sim;

    const struct hs_origin *origin; /* NULL for a runtime that is written in C */
};

/* A runtime that was made from a description belongs to its heap. */
struct hs_origin {
    const char *text;
    void (*destroy)(const struct hs_runtime *runtime);
};

#endif
