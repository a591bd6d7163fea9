/* What a runtime is told beyond the bytes: the user's settings, and what the dump's file held. */
#ifndef HS_HINTS_H
#define HS_HINTS_H

#include "core/heap/state.h"
#include "core/memory/companions.h"
#include "core/memory/symbols.h"

enum { HS_MOST_SETTINGS = 16 };

/* From the option 'set', or from `arena ... KEY VALUE`. The text belongs to the caller. */
struct hs_settings {
    size_t count;
    struct hs_setting {
        struct hs_slice key, value;
        bool used;
    } items[HS_MOST_SETTINGS];
};

struct hs_error *hs_settings_add(struct hs_settings *settings, struct hs_slice key,
                                 struct hs_slice value);

/* The last value given for `key`, which now counts as used, or NULL. */
const struct hs_slice *hs_setting(struct hs_settings *settings, const char *key);

/* Leaves `out` alone where the key was not given. */
struct hs_error *hs_setting_word(struct hs_settings *settings, const char *key, uint64_t *out);

/* Takes each setting whose key matches a shell pattern as the address of that symbol. */
struct hs_error *hs_settings_give_symbols(struct hs_settings *settings, struct hs_slice pattern,
                                          struct hs_symbols *symbols);

/* Fails on a key that nobody asked for, and names the `known` ones. */
struct hs_error *hs_settings_finish(const struct hs_settings *settings, const char *known);

enum { HS_THREAD_REGISTERS = 31 };

struct hs_thread {
    hs_address stack_pointer, instruction_pointer;
    uint64_t registers[HS_THREAD_REGISTERS]; /* the general ones; any beyond them are 0 */
};

typedef HS_VEC(struct hs_thread) hs_threads;

struct hs_hints {
    bool whole_process;    /* a core or a live process, not an image of one arena */
    bool placed;           /* the addresses are the real ones; if not, the image lies at 0 */
    bool named;            /* the user chose the runtime, so weaker evidence will do */
    bool has_roots;        /* the user gave some, which replace the guessed ones */
    bool may_be_partial;   /* there is a value to decode even if no heap is found */
    const char *only_root; /* if not NULL, the one root or word that the caller will ask for */
    bool is_32_bit;        /* the process was */
    const char *processor; /* such as "x86-64", which orders the registers; or NULL */
    hs_threads threads;
    struct hs_settings *settings; /* each is marked as it is used */
    struct hs_companions *companions;
    const struct hs_state *earlier; /* if not NULL, what was found before the program ran on */
    bool has_run_far;               /* since then: it may now be working on another of its heaps */
};

#endif
