/*
 * A processor that runs on an address space in place. Unicorn is the emulator, and only engine.c
 * knows that. Nothing that the code does reaches the host: it has no way to make a system call.
 */
#ifndef HS_CPU_ENGINE_H
#define HS_CPU_ENGINE_H

#include "core/cpu/isa.h"

struct engine;

/* An implementation embeds this as its first member. */
struct engine_watcher {
    /* Before each instruction, of which `code` has ISA_LONGEST bytes. True stops in front of it. */
    bool (*instruction)(struct engine_watcher *self, hs_address pc, const uint8_t *code);

    /* Before each write and, if it is set, each read. */
    void (*write)(struct engine_watcher *self, hs_address address, unsigned size, bool changes);
    void (*read)(struct engine_watcher *self, hs_address address, unsigned size);

    /* Memory is missing here. True if it has been added. */
    bool (*grow)(struct engine_watcher *self, hs_address address);
};

struct engine_halt {
    enum {
        ENGINE_STOPPED,
        ENGINE_BAD_READ,
        ENGINE_BAD_WRITE,
        ENGINE_BAD_JUMP,
        ENGINE_BAD_INSTRUCTION,
        ENGINE_TRAP,
        ENGINE_FULL
    } why;
    hs_address address; /* that could not be reached */
};

/* Fails with advice where Heapscope was built without Unicorn, or it is not installed. */
struct hs_error *engine_create(const struct isa *isa, struct hs_memory *memory,
                               struct engine **out);
void engine_destroy(struct engine *engine);

/* Call after changing what a mapping allows. */
void engine_remap(struct engine *engine);

uint64_t engine_get(struct engine *engine, unsigned number);
void engine_set(struct engine *engine, unsigned number, uint64_t value);
void engine_get_vector(struct engine *engine, unsigned number, uint8_t out[16]);
void engine_set_vector(struct engine *engine, unsigned number, const uint8_t value[16]);

void engine_load(struct engine *engine, const struct hs_stopped_thread *thread);

/* Its general registers. */
void engine_read(struct engine *engine, struct hs_stopped_thread *out);

/* All of the processor's state, in a form that only this engine reads. */
struct hs_error *engine_save(struct engine *engine, hs_words *out);
void engine_restore(struct engine *engine, const hs_words *saved);

/* Runs from the program counter. Writes go through the memory's journal. */
struct engine_halt engine_run(struct engine *engine, struct engine_watcher *watcher);

#endif
