/* The runtimes that are built in, and choosing among them. */
#ifndef HS_RUNTIMES_H
#define HS_RUNTIMES_H

#include "core/heap/heap.h"

/* How a runtime is found in a dump when none was named. The earlier ways are tried first. */
enum hs_detection {
    HS_BY_FIXED_RECORDS, /* they lie at known addresses, which cannot mislead as a search can */
    HS_BY_SEARCH,
    HS_BY_THE_ONE_BEFORE, /* it is another version, and that one's `discover` tells them apart */
};

struct hs_built_in {
    const struct hs_runtime *runtime;
    enum hs_detection detection;
};

/* Up to one with no runtime. */
extern const struct hs_built_in hs_runtimes[];

#define HS_EACH_RUNTIME(built_in)                                                                  \
    for (const struct hs_built_in *built_in = hs_runtimes; (built_in)->runtime; (built_in)++)

/*
 * The runtimes that are made from descriptions. An implementation embeds this as its first member.
 */
struct hs_described_runtimes {
    /* Asks each that can be detected, or only that of this name, until `out` has been found. */
    struct hs_error *(*ask)(struct hs_described_runtimes *self, struct hs_heap *dump,
                            struct hs_task *task, const struct hs_hints *hints, const char *name,
                            struct hs_candidate *out);
    void (*list)(struct hs_text *out); /* appends ", NAME" for each that is shipped */
};

/* A runtime, and a dialect unless that is left to the dump. */
struct hs_choice {
    const struct hs_runtime *runtime;
    const struct hs_dialect *dialect;
    struct hs_described_runtimes *described; /* or NULL */
    bool has_fuller_form; /* `described` has one of this name that sees more, where it is found */
};

/* "NAME[:DIALECT]". `others`, up to NULL, are names that the caller would have taken too. */
struct hs_error *hs_choose_runtime(struct hs_slice text, const char *const *others,
                                   struct hs_choice *out);

/* detect.c: replaces `out` by this runtime's answer. It takes over one that has an `origin` if
 * told. */
struct hs_error *hs_ask_runtime(struct hs_heap *dump, struct hs_task *task, struct hs_choice choice,
                                bool takes_over, const struct hs_hints *hints,
                                struct hs_candidate *out);

/* Finds a heap's records again after its program has run. Where that fails, the old ones stand. */
struct hs_error *hs_rediscover(struct hs_heap *heap, struct hs_task *task, struct hs_hints hints,
                               bool *is_found);

/*
 * Finds the chosen runtime in a bare heap's memory or, with no choice, whichever is
 * there. `wants_symbols` is that of its candidate.
 */
struct hs_error *hs_detect(struct hs_heap *heap, struct hs_task *task, struct hs_choice choice,
                           struct hs_hints hints, bool *wants_symbols);

#endif
