/* What the files of this folder share. */
#ifndef HS_CPU_SOURCE_H
#define HS_CPU_SOURCE_H

#include "core/analysis/verdict.h"
#include "core/cpu/cpu.h"
#include "core/cpu/engine.h"

enum cpu_phase { IDLE, CALLING, FINISHING, RESUMING };

/* All that changes from step to step lies in the state, so that going back restores it. */
enum cpu_register {
    SERIAL,       /* of the saved processor; the engine holds the same one if it is `cpu.serial` */
    FIRST_STEP,   /* of the statement, by which its run is found */
    INSTRUCTIONS, /* in the statement so far */
    FUNCTION,     /* an instruction of the one that was called or is to be finished */
    GOAL_PC,      /* the statement ends here, if the stack pointer is at least... */
    GOAL_SP,
    PLACE, /* the instruction that took the last step */

    /* The call to the allocator that is under way. Nothing in it is a step. */
    SERVICE, /* an enum cpu_service, or 0 */
    SERVICE_PC,
    SERVICE_SP,
    SERVICE_ARGUMENTS, /* three */
    SERVICE_OLD_SIZE = SERVICE_ARGUMENTS + 3,

    USED,            /* bytes of objects, for the chart */
    HAS_MOVED,       /* an object has been copied or forwarded */
    HAS_MOVED_AGAIN, /* so that a forwarding pointer no longer tells where its object is */
    LAST_COPY,       /* where the last copy of an object went */
    HEAP_END,        /* as brk() last set it, or 0 */
    LAST_MAP,        /* the lowest address that mmap() has given, or 0 */
    CLOCK,           /* in nanoseconds */
    PRINTED_SIZE,
};

enum cpu_list {
    PROCESSOR, /* as the last step left it */
    THREAD,    /* where the program's own thread stands; empty until it has been run */
    PRINTED,   /* the start of what the last step printed */
};

/* The functions of the C library that are watched, or done in its place. */
enum cpu_service {
    NO_SERVICE,
    MALLOC,
    CALLOC,
    REALLOC,
    FREE,
    MEMALIGN,
    POSIX_MEMALIGN,
    MEMMOVE,
    MEMSET,
    CLOCK_GETTIME,
    GETTIMEOFDAY,
    TIME,
    PLAIN_VARIANT, /* the function is replaced by one that the emulator can run */
};

struct cpu_trap {
    enum cpu_service service;
    hs_address variant;
};

/* A step and the instruction that took it. Replaying repeats it, so it need not be undone. */
struct cpu_deed {
    uint64_t step; /* 0 if it has not happened */
    hs_address place;
};

/* What became of an object of the portrait. */
struct cpu_fate {
    struct cpu_deed gone;    /* it was freed or forwarded */
    struct cpu_deed changed; /* the last write to it */
    struct cpu_deed copied;
    struct cpu_deed let_go; /* the last write over a pointer to it */
    hs_address copy;
    uint64_t reused_at; /* the step from which its memory is another's */
    bool is_given_back; /* to malloc or to the kernel, so that nothing may touch it */
};

/* A root's slot, or a buffer. */
struct cpu_holding {
    struct hs_range range;
    uint32_t owner; /* its number in the portrait, or in `roots` */
};

typedef HS_VEC(struct cpu_holding) cpu_holdings;

/* One statement. What it began with does not change, and is kept for going back into it. */
struct cpu_run {
    uint64_t first_step, last_step; /* the last is 0 until the verdict is in */
    size_t script_lines;            /* while these stay as many, it is replayed as it was */
    struct hs_portrait before;
    struct cpu_fate *fates;
    struct hs_map copies; /* from where an object was forwarded to, to its number */
    hs_roots roots;
    cpu_holdings slots, buffers;
    struct hs_range stack;
    uint64_t budget;
    bool began_midway;
    struct hs_verdict verdict;
};

/* Why the engine was stopped. */
enum cpu_halt {
    GOES_ON,
    HAS_WRITTEN,
    HAS_TOUCHED,
    AT_GOAL,
    AT_RETURN,
    AT_TRAP,
    AT_INSTRUCTION,
    AT_PAUSE
};

struct cpu_write {
    hs_address address;
    unsigned size;
    uint8_t old[64];
};

struct cpu {
    struct hs_stepper stepper;
    struct hs_state state;
    struct hs_machine *machine;
    struct hs_cpu_host *host;
    HS_VEC(struct cpu_run *) runs;

    /* Made for the first statement: */
    const struct isa *isa;
    struct engine *engine;
    uint64_t serial, last_serial;
    struct hs_system_libraries system;
    struct hs_set trapped;
    struct hs_map trap_numbers;
    HS_VEC(struct cpu_trap) traps;
    bool has_chunk_headers; /* malloc is the C library's, which keeps a block's size before it */
    hs_address exit;        /* a page of no code, to which a call returns */
    hs_address first_map;   /* below which mmap() gives memory */
    struct hs_map place_numbers;
    hs_frames places;

    /* While the engine runs: */
    struct cpu_watcher {
        struct engine_watcher callbacks;
        struct cpu *cpu;
    } watcher;
    struct cpu_run *run;
    enum cpu_halt halt;
    hs_address pc;
    uint64_t pause_at;
    bool passes_trap; /* that at the first instruction, which has been seen to */
    struct isa_instruction instruction;
    struct cpu_write write;
    struct cpu_touch {
        const struct cpu_run *run;
        uint32_t id;
        hs_address address;
        bool is_write;
    } touch;
};

static inline uint64_t *cpu_registers(struct cpu *cpu)
{
    return cpu->state.registers;
}

/* The number of the step that is being taken. */
static inline uint64_t cpu_now(const struct cpu *cpu)
{
    return cpu->machine->at.step + 1;
}

static inline bool cpu_is_in(const hs_ranges *merged, hs_address address)
{
    size_t below = HS_UPPER_BOUND(merged, address);
    return below && address < merged->items[below - 1].end;
}

/* An event with no type is no step: the code goes on. */

/* statements.c */
extern const struct hs_statement cpu_statements[];

/* cpu.c */

/* The run that the state is in or has last ended, or NULL. */
struct cpu_run *cpu_current_run(const struct cpu *cpu);

/* Brings the engine to where the state is, and the state to where the engine is. */
void cpu_restore(struct cpu *cpu);
struct hs_error *cpu_save(struct cpu *cpu);

struct hs_stopped_thread cpu_thread(struct cpu *cpu);
struct hs_frame cpu_locate(struct cpu *cpu, hs_address address);
struct hs_error *cpu_backtrace(struct cpu *cpu, hs_frames *out);

/* The function that the statement is about, and not one that is inlined in it; or NULL. */
const char *cpu_function_name(struct cpu *cpu);

/* Has the runtime find its records again, and prepares the heap for reading. */
struct hs_error *cpu_refresh_heap(struct cpu *cpu, struct hs_task *task);

/* thread.c */
struct hs_stopped_thread cpu_first_thread(const struct cpu *cpu);

/* libraries.c */

/* Starts the engine, and finds the functions that are trapped. */
struct hs_error *cpu_prepare(struct cpu *cpu);

/* calls.c: the processor's conventions. */

uint64_t cpu_argument(struct cpu *cpu, unsigned number);
hs_address cpu_return_address(struct cpu *cpu);
hs_address cpu_call_before(struct cpu *cpu, hs_address return_address);

/* Sets the engine at the start of a function, on the stack below `top`, to return to the exit. */
struct hs_error *cpu_enter(struct cpu *cpu, hs_address function, const uint64_t *arguments,
                           hs_address top);

/* Returns from the function at whose start the engine is. */
void cpu_leave(struct cpu *cpu, uint64_t result);

/* run.c */
struct hs_error *cpu_step(struct hs_stepper *stepper, struct hs_event *event);

/* Adds zeroed memory wherever the range has none. */
struct hs_error *cpu_provide(struct cpu *cpu, struct hs_range range);

/* services.c: each is called with the engine at the trap, the return or the instruction. */
struct hs_error *cpu_serve_trap(struct cpu *cpu, struct hs_event *event);
struct hs_error *cpu_end_service(struct cpu *cpu, struct hs_event *event);
struct hs_error *cpu_serve_instruction(struct cpu *cpu, struct hs_event *event);

/* kernel.c */
struct hs_error *cpu_serve_system_call(struct cpu *cpu, struct hs_event *event);

/* The fixed clock moves on a microsecond each time that it is read. */
uint64_t cpu_read_clock(struct cpu *cpu);
void cpu_store_time(struct cpu *cpu, hs_address address, uint64_t unit);

/* deeds.c: what a change to memory means to the heap. */

struct hs_error *cpu_run_create(struct cpu *cpu, struct cpu_run **out);
void cpu_run_destroy(struct cpu_run *run);

const struct cpu_holding *cpu_holding_at(const cpu_holdings *holdings, hs_address address);
bool cpu_is_visible(const struct cpu *cpu, hs_address place, hs_address address);

struct hs_error *cpu_recognise_write(struct cpu *cpu, struct hs_event *event);
struct hs_error *cpu_recognise_copy(struct cpu *cpu, struct hs_range to, hs_address from,
                                    struct hs_event *event);

/* The objects in a block are gone. It returns the address of the first, or 0. */
hs_address cpu_note_release(struct cpu *cpu, struct hs_range block);
void cpu_note_reuse(struct cpu *cpu, struct hs_range block);

/* Whether this access is to an object that is gone. If so, it sets `cpu->touch`. */
bool cpu_touches_grave(struct cpu *cpu, hs_address address, bool is_write);

struct hs_error *cpu_judge(struct cpu *cpu);

/* The step that a finding is blamed on, which may be none. */
struct cpu_deed cpu_culprit(const struct cpu_run *run, const struct hs_harmed *harmed);

/* events.c: each is declared with its operands. The first three begin a statement. */
extern const struct hs_event_type cpu_call_event, cpu_finish_event, cpu_resume_event;
extern const struct hs_event_type cpu_write_event;   /* address, old word, new word, size */
extern const struct hs_event_type cpu_mark_event;    /* object */
extern const struct hs_event_type cpu_forward_event; /* object, copy */
extern const struct hs_event_type cpu_free_event;    /* object */
extern const struct hs_event_type cpu_copy_event;    /* to, from, size */
extern const struct hs_event_type cpu_fill_event;    /* address, size, byte */
extern const struct hs_event_type
    cpu_allocate_event; /* block, size, the block that it replaces or 0 */
extern const struct hs_event_type cpu_release_event;              /* a block that is no object */
extern const struct hs_event_type cpu_map_event, cpu_unmap_event; /* address, size */
extern const struct hs_event_type cpu_output_event;               /* descriptor */
extern const struct hs_event_type cpu_return_event;               /* value */

/* These end a statement before its time. */
extern const struct hs_event_type
    cpu_use_event; /* object, address, whether it wrote, the step that took the object */
extern const struct hs_event_type
    cpu_outside_event; /* the system call's number, its first and its last argument of note */
extern const struct hs_event_type cpu_wait_event;
extern const struct hs_event_type cpu_crash_event;       /* address, an engine_halt's `why` */
extern const struct hs_event_type cpu_missing_event;     /* address, likewise */
extern const struct hs_event_type cpu_unsupported_event; /* address */
extern const struct hs_event_type cpu_budget_event;      /* instructions */

extern const char *const cpu_event_names[];

void cpu_describe(struct hs_stepper *stepper, const struct hs_event *event, struct hs_text *out);
void cpu_facts(struct hs_stepper *stepper, const struct hs_event *event, struct hs_facts *facts);

#endif
