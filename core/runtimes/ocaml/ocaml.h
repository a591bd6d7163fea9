/*
 * What dumps/descriptions/ocaml-heap.json cannot say: where OCaml keeps its heap and its roots.
 *
 * The runtime's own records are exact only at the points where it may collect, and a core can be
 * taken anywhere. A thread that waits in a system call is at such a point, and all that is wrong
 * with its heap is then reported. One that was running may have been halfway through a change, and
 * allowance is made for just those changes; see doubts.c.
 */
#ifndef HS_OCAML_H
#define HS_OCAML_H

#include "core/runtimes/described/helper.h"

enum { WORD = 8 };

enum ocaml_tag {
    TAG_CONTINUATION = 245,
    TAG_CLOSURE = 247,
    TAG_INFIX = 249,
    TAG_ABSTRACT = 251, /* from here on, a block holds no values */
    TAG_STRING = 252,
};

/* These are OCaml 4's. OCaml 5 changes the meaning of the first three at each cycle. */
enum ocaml_colour { WHITE, GREY, BLUE, BLACK };

/* The most that one allocation takes in the minor heap: its fields, and its bytes with a header. */
enum { MOST_YOUNG_WORDS = 256, NEWEST_BYTES = WORD * (MOST_YOUNG_WORDS + 1) };

static inline unsigned tag_of(uint64_t header)
{
    return header & 0xff;
}

static inline enum ocaml_colour colour_of(uint64_t header)
{
    return header >> 8 & 3;
}

static inline uint64_t words_of(uint64_t header)
{
    return header >> 10;
}

/* The number of the first field that is a value. It is past the last if the block has none. */
static inline uint64_t first_value(uint64_t header, uint64_t second_field)
{
    if (tag_of(header) == TAG_CLOSURE)
        return second_field << 8 >> 9;
    return tag_of(header) >= TAG_ABSTRACT ? words_of(header) : 0;
}

/* The members of a domain's state, as numbers of words. Those that a version lacks are 0. */
struct ocaml_state_layout {
    uint8_t young_ptr, young_start, young_end, gc_regs, local_roots, external_raise;
    uint8_t in_minor_collection, stack_low, stack_high, extern_sp;
    uint8_t top_of_stack, bottom_of_stack, last_return_address;
    uint8_t current_stack, c_stack, ephe_info, final_info, shared_heap, id;
};

struct ocaml_version {
    unsigned major, minor;
    const char *novelty; /* a function that no earlier version has */
    struct ocaml_state_layout state;
};

/* The places in `struct hs_thread` of the registers that have a fixed use on x86-64. */
enum { YOUNG_POINTER_REGISTER = 0, BYTECODE_STACK_REGISTER = 1, SYSTEM_CALL_REGISTER = 11 };

/* OCaml 4 has one of these. */
struct ocaml_domain {
    hs_address state;
    struct hs_range minor_heap;
    struct hs_range newest;         /* the part of that in which a block may be half made */
    const struct hs_thread *thread; /* that was running it, or NULL if that one was waiting */
    bool is_between_calls;          /* that thread has not left its place in the domain's state */
    bool is_promoting;              /* it is in the middle of a minor collection */
};

enum ocaml_space { CHUNK, MINOR_HEAP, POOL, LARGE_BLOCK };

/* Blocks that lie end to end, or in a pool one to each cell. */
struct ocaml_arena {
    struct hs_range range;
    enum ocaml_space space;
    uint64_t stride;
};

/* What notes.c keeps about a block whose header does not tell how to read it. */
enum ocaml_role { ORDINARY, EPHEMERON, SUSPENDED, UNFINISHED, PROMOTED };

struct ocaml_note {
    uint64_t block, role;
    uint64_t first, count; /* in `slots` */
};

/* A search of one dump. A block is the address of a header, and a value points just past that. */
struct ocaml {
    struct hs_heap *heap;
    struct hs_task *task;
    const hs_threads *threads;
    const struct ocaml_version *version;
    bool is_native;

    HS_VEC(struct ocaml_domain) domains;
    hs_address descriptors; /* the runtime's hash table of frames */
    uint64_t descriptor_mask;

    HS_VEC(struct ocaml_arena) arenas;
    hs_ranges extent;     /* of the whole heap, with the unused part of each minor heap */
    struct hs_set blocks; /* all that are allocated */
    hs_words continuations;
    enum ocaml_colour condemned; /* that of the dead blocks from `unswept` on */
    hs_address unswept;

    bool doubts_all; /* any block may be half made */

    HS_VEC(struct ocaml_note) notes;
    hs_words slots; /* the addresses at which noted blocks hold their values */
    struct hs_set noted;

    uint64_t steps_left; /* of the lists and stacks, which damage could make endless */
};

/* Word number `index` at an address, or 0 if the dump lacks it. */
static inline uint64_t ocaml_word(const struct ocaml *ocaml, hs_address address, uint64_t index)
{
    return hs_read_word_or(&ocaml->heap->memory, address + WORD * index, 0);
}

#define OCAML_STATE(ocaml, domain, member)                                                         \
    ocaml_word(ocaml, (domain)->state, (ocaml)->version->state.member)

static inline bool ocaml_is_5(const struct ocaml *ocaml)
{
    return ocaml->version->major == 5;
}

static inline bool ocaml_may_step(struct ocaml *ocaml)
{
    return ocaml->steps_left && ocaml->steps_left--;
}

/* Finds a cycle in a list without marking it (Brent). It starts zeroed. */
struct ocaml_lap {
    hs_address mark;
    uint64_t steps;
};

static inline bool ocaml_goes_on(struct ocaml *ocaml, struct ocaml_lap *lap, hs_address item)
{
    if (!item || item == lap->mark || !hs_is_saved(&ocaml->heap->memory, item, WORD))
        return false;
    lap->steps++;
    if (!(lap->steps & (lap->steps - 1)))
        lap->mark = item;
    return ocaml_may_step(ocaml);
}

/* `item` is each record of a list that is linked at word `link`. A cycle ends in a few laps. */
#define OCAML_EACH(item, ocaml, first, link)                                                       \
    for (struct ocaml_lap item##_lap = {0}, *item##_once = &item##_lap; item##_once;               \
         item##_once = NULL)                                                                       \
        for (hs_address item = (first); ocaml_goes_on(ocaml, &item##_lap, item);                   \
             (item) = ocaml_word(ocaml, item, link))

/* version.c */

/* Sets `version` and `is_native`, unless this is no OCaml that can be read. */
struct hs_error *ocaml_identify(struct ocaml *ocaml, const struct hs_hints *hints);

/* symbols.c */

/* The address of one of the runtime's symbols, or 0. */
hs_address ocaml_symbol(const struct ocaml *ocaml, const char *name);

/* The word that is stored there, or 0. */
uint64_t ocaml_variable(const struct ocaml *ocaml, const char *name);

/* The code from a function's start up to that of the next function which has a symbol. */
struct hs_range ocaml_code(const struct ocaml *ocaml, hs_address function);

typedef bool ocaml_test(const struct ocaml *ocaml, hs_address address);

/*
 * A static variable, which has no symbol once the program is stripped: `user` is a function that
 * refers to it. 0 if none `fits`, as is so of a list or a table that is empty.
 */
hs_address ocaml_static(const struct ocaml *ocaml, const char *name, hs_address user,
                        ocaml_test *fits);

/* domains.c */
struct hs_error *ocaml_find_domains(struct ocaml *ocaml);

/* Whether any domain's thread was running. */
bool ocaml_is_running(const struct ocaml *ocaml);

/* A C function that was called directly has pushed OCaml's registers beyond its own arrays. */
enum { HAND_WORDS = 96, DIRECT_CALL_WORDS = 512 };

/* What a running thread is working on: its registers, and then the top of its stack. */
struct ocaml_hand {
    uint64_t words[HS_THREAD_REGISTERS + DIRECT_CALL_WORDS];
    size_t count;
};

struct ocaml_hand ocaml_hand_of(const struct ocaml *ocaml, const struct ocaml_domain *domain);

/* Whether the domain's thread is running within a call of this function of the runtime. */
bool ocaml_is_calling(const struct ocaml *ocaml, const struct ocaml_domain *domain,
                      const char *function);

bool ocaml_is_compiled_code(const struct ocaml *ocaml, hs_address address);

/* arenas.c, pools.c, minor_heap.c */
struct hs_error *ocaml_add_arena(struct ocaml *ocaml, struct ocaml_arena arena);

/* The bytes from a header to the next, or 0 if no block of this arena can start there. */
uint64_t ocaml_room(const struct ocaml *ocaml, const struct ocaml_arena *arena, hs_address block);

/* Where a walk from the arena's start comes to an end. */
hs_address ocaml_walk(const struct ocaml *ocaml, const struct ocaml_arena *arena);

/*
 * Adds an arena in which, somewhere from `earliest` on, a stretch may have no headers yet. `known`
 * has words that are likely to be values.
 */
struct hs_error *ocaml_add_around_gap(struct ocaml *ocaml, struct ocaml_arena arena,
                                      hs_address earliest, const hs_words *known,
                                      struct hs_range *gap);

struct hs_error *ocaml_find_chunks(struct ocaml *ocaml);
struct hs_error *ocaml_find_pools(struct ocaml *ocaml);
struct hs_error *ocaml_find_minor_heap(struct ocaml *ocaml, struct ocaml_domain *domain);

/* blocks.c */

/* Fills `blocks` and `continuations` from the arenas, and gives those to the description. */
struct hs_error *ocaml_list_blocks(struct ocaml *ocaml);

/* Whether what a string or a closure says of its own length agrees with its header. */
bool ocaml_is_well_formed(const struct ocaml *ocaml, hs_address block);

bool ocaml_in_heap(const struct ocaml *ocaml, hs_address address);

/* The allocated block that a word points at, or into if it is a closure; otherwise 0. */
hs_address ocaml_block_of(const struct ocaml *ocaml, uint64_t word);

/* The same, but 0 for a block that the collector has condemned and has yet to sweep. */
hs_address ocaml_survivor_of(const struct ocaml *ocaml, uint64_t word);

/* Whether a word is an integer, or points at a survivor or at static data. */
bool ocaml_is_value(const struct ocaml *ocaml, uint64_t word);
bool ocaml_is_closure(const struct ocaml *ocaml, uint64_t word);

/* doubts.c */

/* Warns that the program stopped in the middle of this, and sets `doubts_all`. */
void ocaml_doubt_all(struct ocaml *ocaml, const char *upheaval);

/* Finds what each domain was in the middle of. It comes before the heap is read. */
void ocaml_find_upheavals(struct ocaml *ocaml);

struct hs_error *ocaml_note_promoted(struct ocaml *ocaml);
struct hs_error *ocaml_note_unfinished(struct ocaml *ocaml);

/* Notes a block as unfinished if it is malformed, or holds a word that is no value. */
struct hs_error *ocaml_doubt(struct ocaml *ocaml, hs_address block);

/* frames.c */
void ocaml_find_descriptors(struct ocaml *ocaml);

/* Where a native stack stands: just above a return address, with its saved registers or 0. */
struct ocaml_frame {
    hs_address sp, registers;
};

/*
 * Adds the addresses of the values in this frame and its callers, if `out` is not NULL. `high` ends
 * an OCaml 5 fibre. Clears `*is_whole` if a frame is not known.
 */
struct hs_error *ocaml_unwind(struct ocaml *ocaml, struct ocaml_frame frame, hs_address high,
                              hs_words *out, bool *is_whole);

/* The frame of an OCaml 5 stack that was suspended with this stack pointer. */
hs_address ocaml_above_return(const struct ocaml *ocaml, hs_address sp);

/* stacks.c */

/* The addresses at which a stack holds values, and those at which it may. */
struct ocaml_stack {
    hs_words slots, guesses;
    bool is_unsure; /* even a slot may be left over, so one that holds no value is no damage */
};

#define AUTO_STACK __attribute__((cleanup(ocaml_stack_deinit)))
void ocaml_stack_deinit(struct ocaml_stack *stack);

struct hs_error *ocaml_scan_domain(struct ocaml *ocaml, const struct ocaml_domain *domain,
                                   struct ocaml_stack *out);

/* Native frames, from a place that was saved. If they do not unwind, they are guessed at. */
struct hs_error *ocaml_scan_frames(struct ocaml *ocaml, struct ocaml_frame frame, hs_address high,
                                   struct ocaml_stack *out);

/* Adds the address of each word that points into the heap. */
struct hs_error *ocaml_scan_words(struct ocaml *ocaml, struct hs_range range, hs_words *out);

/* A suspended fibre of OCaml 5, and its parents. */
struct hs_error *ocaml_scan_fibres(struct ocaml *ocaml, hs_address fibre, hs_address registers,
                                   struct ocaml_stack *out);

/* The memory for the frames of an OCaml 5 fibre. */
struct hs_range ocaml_fibre_range(const struct ocaml *ocaml, hs_address fibre);

struct hs_error *ocaml_note_continuations(struct ocaml *ocaml);

/* roots.c, systhreads.c, finalisers.c */

/* Counts the roots of each name. */
struct ocaml_roots {
    struct ocaml *ocaml;
    uint32_t stack, local, guess, thread, finaliser, finalised;
};

struct hs_error *ocaml_give_roots(struct ocaml *ocaml);

/* The word at `slot`, if it is a pointer. With no `count`, any symbol there names the root. */
struct hs_error *ocaml_give_root(struct ocaml *ocaml, const char *name, uint32_t *count,
                                 hs_address slot);

struct hs_error *ocaml_give_stack(struct ocaml_roots *roots, const struct ocaml_stack *stack);
struct hs_error *ocaml_give_locals(struct ocaml_roots *roots, hs_address first, bool is_running);
struct hs_error *ocaml_give_systhreads(struct ocaml_roots *roots);
struct hs_error *ocaml_give_finalisers(struct ocaml_roots *roots);
struct hs_error *ocaml_note_ephemerons(struct ocaml *ocaml);

/* notes.c */
extern const struct hs_function ocaml_functions[];

/* Gives a block a role, unless it has one. Its slots are those from number `first` on. */
struct hs_error *ocaml_note(struct ocaml *ocaml, hs_address block, enum ocaml_role role,
                            size_t first);
struct hs_error *ocaml_leave_notes(struct ocaml *ocaml);

#endif
