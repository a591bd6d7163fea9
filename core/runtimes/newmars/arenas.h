/* The arenas that a dump's bytes give away, before the user's settings have had their say. */
#ifndef HS_NEWMARS_ARENAS_H
#define HS_NEWMARS_ARENAS_H

#include "core/runtimes/newmars/stack.h"

struct newmars_arena {
    struct newmars_stack stack;
    struct newmars_pointers pointers; /* without a struct, the oldest frame's at its largest */
    const struct hs_dialect *dialect; /* NULL where the bytes do not tell */
    struct hs_range record;           /* the NockStack struct's known words, or nothing */
    struct hs_range pma;              /* the persistent arena's room, or nothing */
    hs_address tables, test_jets;     /* in the Context, or 0 */
    bool has_sound_tables;            /* not even one of them is damaged */
    bool has_crossed; /* sp and alloc had, so the newest frame is taken to be empty */
    int score;
};

typedef HS_VEC(struct newmars_arena) newmars_arenas;

/* An image that is not `placed` is moved to where its arena belongs. */
struct hs_error *newmars_find_arenas(struct hs_heap *heap, struct hs_task *task,
                                     const struct hs_hints *hints, newmars_arenas *out,
                                     struct hs_range *left_out);

struct newmars_arena *newmars_arena_holding(newmars_arenas *arenas, hs_address address);

/* Works out the polarity, and whether a copy has begun, from the three pointers. */
struct newmars_pointers newmars_pointers_of(const struct newmars_stack *stack, hs_address frame,
                                            hs_address top, hs_address alloc);

/* Addresses and sizes turn up in any process. A tagged pointer into its own arena does not. */
bool newmars_holds_a_noun(const struct newmars_stack *stack);

/* nockstack.c: adds each struct's arena. If the user named the runtime, a weak one will do. */
struct hs_error *newmars_find_structs(const struct hs_heap *heap, struct hs_task *task,
                                      const struct hs_hints *hints, newmars_arenas *found,
                                      struct hs_range *left_out);

#endif
