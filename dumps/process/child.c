/*
 * Only one event is told at a time. A thread that comes to a trap while the others are being
 * stopped is put back before it, and so comes to it again when it goes on. One that has
 * touched its watched word cannot be put back, and is held until its turn.
 */
#include "dumps/process/child.h"

#include <elf.h>
#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#define SIGNAL_BIT(number) (UINT64_C(1) << ((number)-1))

/* Those that an instruction raises. The kernel takes the handler of one that it finds blocked. */
#define FAULTS                                                                                     \
    (SIGNAL_BIT(SIGSEGV) | SIGNAL_BIT(SIGBUS) | SIGNAL_BIT(SIGILL) | SIGNAL_BIT(SIGFPE) |          \
     SIGNAL_BIT(SIGTRAP) | SIGNAL_BIT(SIGSYS))

static struct hs_child_thread *find_thread(const struct hs_child *child, pid_t id)
{
    HS_EACH (thread, &child->threads)
        if (thread->id == id)
            return thread;
    return NULL;
}

bool hs_child_has_thread(const struct hs_child *child, pid_t id)
{
    return find_thread(child, id) != NULL;
}

static void forget_thread(struct hs_child *child, pid_t id)
{
    struct hs_child_thread *thread = find_thread(child, id);
    if (thread)
        *thread = HS_POP(&child->threads);
}

static pid_t await(pid_t id, int *status, int options)
{
    pid_t found;
    while ((found = waitpid(id, status, __WALL | options)) < 0 && errno == EINTR)
        continue;
    return found;
}

static void await_end(struct hs_child *child)
{
    int status;
    for (pid_t id; child->event.stop != HS_AT_END && (id = await(-1, &status, 0)) > 0;) {
        if (WIFSTOPPED(status)) {
            ptrace(PTRACE_DETACH, id, NULL, NULL);
        } else if (id == child->pid) {
            child->status = status;
            child->event = (struct hs_child_event){HS_AT_END};
        }
    }
}

void hs_child_deinit(struct hs_child *child)
{
    if (child->pid && child->event.stop != HS_AT_END) {
        kill(child->pid, SIGKILL);
        await_end(child);
    }
    hs_traps_deinit(&child->traps);
    free(child->threads.items);
    *child = (struct hs_child){0};
}

static uint64_t register_in(const struct hs_child *child, struct hs_slice set, unsigned number)
{
    return hs_number_in(set, number, child->traps.processor->word_size);
}

static struct hs_child_event locate(const struct hs_child *child, enum hs_child_stop stop, pid_t id)
{
    const struct hs_processor *processor = child->traps.processor;
    struct hs_register_room room;
    struct hs_slice set = hs_fetch_register_set(id, NT_PRSTATUS, &room);
    return processor
               ? (struct hs_child_event){stop, id,
                                         register_in(child, set, processor->instruction_pointer),
                                         register_in(child, set, processor->stack_pointer)}
               : (struct hs_child_event){stop, id};
}

static void move_to(const struct hs_child *child, pid_t id, hs_address pc)
{
    const struct hs_processor *processor = child->traps.processor;
    struct hs_register_room room;
    struct iovec set = {&room, hs_fetch_register_set(id, NT_PRSTATUS, &room).length};
    memcpy((char *)&room + (size_t)processor->instruction_pointer * processor->word_size, &pc,
           processor->word_size);
    ptrace(PTRACE_SETREGSET, id, (long)NT_PRSTATUS, &set);
}

/* False for a SIGTRAP that is the program's own. */
static bool take_trap(const struct hs_child *child, pid_t id, struct hs_child_event *out)
{
    const struct hs_processor *processor = child->traps.processor;
    struct hs_child_event event = locate(child, HS_AT_TRAP, id);
    event.pc -= processor && processor->trap.is_passed ? processor->trap.size : 0;
    const struct hs_trap *trap = hs_trap_at(&child->traps, event.pc);
    if (trap)
        move_to(child, id, event.pc);
    if (trap && trap->uses)
        *out = event;
    return trap;
}

static void take_signal(const struct hs_child *child, struct hs_child_thread *thread, int number,
                        struct hs_child_event *out)
{
    siginfo_t details = {0};
    ptrace(PTRACE_GETSIGINFO, thread->id, NULL, &details);
    thread->is_at_watch = number == SIGTRAP && details.si_code == TRAP_HWBKPT;
    if (thread->is_at_watch ||
        (number == SIGTRAP && details.si_code > 0 && take_trap(child, thread->id, out)))
        return;
    thread->signal = number;
    if (!((FAULTS | SIGNAL_BIT(SIGABRT)) & SIGNAL_BIT(number)) ||
        hs_standing_of(thread->id).handled_signals & SIGNAL_BIT(number))
        return;
    *out = locate(child, HS_AT_CRASH, thread->id);
    out->signal = (struct hs_signal){number,
                                     (number == SIGSEGV || number == SIGBUS) &&
                                         details.si_code > 0 && details.si_code != SI_KERNEL,
                                     (hs_address)details.si_addr};
}

static bool is_own_thread(const struct hs_child *child, pid_t id)
{
    return syscall(SYS_tgkill, child->pid, id, 0) == 0;
}

/* A clone that shares our child's memory takes its traps along, so they are set again. */
static void let_fork_go(const struct hs_child *child, pid_t id)
{
    hs_traps_remove_from_fork(&child->traps, id);
    HS_EACH (trap, &child->traps.all)
        if (trap->uses)
            hs_trap_cover(&child->traps, trap, true);
    ptrace(PTRACE_DETACH, id, NULL, NULL);
}

/* A new thread or process stops before its first instruction. That may have been seen already. */
static struct hs_error *take_offspring(struct hs_child *child, pid_t parent)
{
    unsigned long number = 0;
    int status;
    ptrace(PTRACE_GETEVENTMSG, parent, NULL, &number);
    pid_t id = (pid_t)number;
    if (!id || find_thread(child, id))
        return NULL;
    if (is_own_thread(child, id))
        return hs_standing_of(id).tracer
                   ? HS_PUSH(&child->threads, (struct hs_child_thread){id, true})
                   : NULL;
    if (await(id, &status, 0) == id && WIFSTOPPED(status))
        let_fork_go(child, id);
    return NULL;
}

/* Every other thread has ended, and the one that called exec() has taken the main one's id. */
static struct hs_error *take_exec(struct hs_child *child, struct hs_child_event *out)
{
    child->threads.count = 0;
    child->soloist = 0;
    *out = (struct hs_child_event){HS_AT_EXEC, child->pid};
    HS_TRY(HS_PUSH(&child->threads, (struct hs_child_thread){child->pid}));
    return hs_traps_attach(&child->traps, child->pid);
}

/* Notes what wait() has said of a thread. It fills in `out` if that is an event. */
static struct hs_error *take_status(struct hs_child *child, pid_t id, int status,
                                    struct hs_child_event *out)
{
    int reason = status >> 16, number = WSTOPSIG(status);
    if (!WIFSTOPPED(status) && id == child->pid) {
        child->status = status;
        child->threads.count = 0;
        *out = (struct hs_child_event){HS_AT_END};
        return NULL;
    }
    /* A main thread that ends before the others is never heard of again, so it is dropped here. */
    if (!WIFSTOPPED(status) || reason == PTRACE_EVENT_EXIT) {
        forget_thread(child, id);
        ptrace(id == child->pid ? PTRACE_CONT : PTRACE_DETACH, id, NULL, NULL);
        return NULL;
    }
    if (reason == PTRACE_EVENT_EXEC)
        return take_exec(child, out);
    if (!find_thread(child, id) && !is_own_thread(child, id)) {
        let_fork_go(child, id);
        return NULL;
    }
    HS_TRY(find_thread(child, id) ? NULL : HS_PUSH(&child->threads, (struct hs_child_thread){id}));
    struct hs_child_thread *thread = find_thread(child, id);
    bool was_suspended = thread->is_suspended;
    *thread = (struct hs_child_thread){id, false, reason == PTRACE_EVENT_STOP && number != SIGTRAP};
    if (thread->is_suspended && !was_suspended && thread == child->threads.items)
        *out = (struct hs_child_event){HS_AT_SUSPEND, id};
    if (!reason)
        take_signal(child, thread, number, out);
    return reason == PTRACE_EVENT_CLONE || reason == PTRACE_EVENT_FORK ? take_offspring(child, id)
                                                                       : NULL;
}

static struct hs_error *take_next(struct hs_child *child, int options, bool *has_news,
                                  struct hs_child_event *out)
{
    int status;
    pid_t id = await(-1, &status, options);
    *has_news = id > 0;
    if (id < 0)
        return hs_bad_input("the program's process has gone, and its status with it (%s); run "
                            "this again",
                            strerror(errno));
    return id ? take_status(child, id, status, out) : NULL;
}

static bool is_any_running(const struct hs_child *child)
{
    HS_EACH (thread, &child->threads)
        if (thread->is_running)
            return true;
    return false;
}

/* What ends the event's thread or its program takes the event's place. */
static struct hs_error *hold_all(struct hs_child *child)
{
    HS_EACH (thread, &child->threads)
        if (thread->is_running)
            ptrace(PTRACE_INTERRUPT, thread->id, NULL, NULL);
    while (is_any_running(child)) {
        struct hs_child_event other = {0};
        HS_TRY(take_next(child, 0, &(bool){false}, &other));
        if (other.stop == HS_AT_END || other.stop == HS_AT_EXEC)
            child->event = other;
    }
    bool has_thread = child->event.stop == HS_AT_END || find_thread(child, child->event.thread);
    child->event.stop = has_thread ? child->event.stop : HS_NO_STOP;
    return NULL;
}

static void resume(struct hs_child *child)
{
    HS_EACH (thread, &child->threads) {
        if (thread->is_running || (child->soloist && thread->id != child->soloist))
            continue;
        ptrace(thread->is_suspended ? PTRACE_LISTEN : PTRACE_CONT, thread->id, NULL,
               (long)thread->signal);
        thread->is_running = true;
        thread->signal = 0;
    }
}

/* Gives up on the soloist if it sleeps, since it may be waiting for a thread that is held. */
static void watch_soloist(struct hs_child *child, double *waited)
{
    const double shortest = 20e-6, longest = 2e-3;
    double nap = HS_MIN(HS_MAX(*waited / 4, shortest), longest);
    struct hs_standing standing = hs_standing_of(child->soloist);
    if (standing.state == 'S' || hs_has_ended(standing) || *waited > child->patience)
        child->soloist = 0;
    else
        usleep((useconds_t)(nap * 1e6));
    *waited += nap;
}

static bool take_watch(struct hs_child *child)
{
    HS_EACH (thread, &child->threads)
        if (thread->is_at_watch) {
            thread->is_at_watch = false;
            child->event = locate(child, HS_AT_WATCH, thread->id);
            return true;
        }
    return false;
}

static struct hs_error *run_to_event(struct hs_child *child)
{
    double waited = 0;
    child->event = (struct hs_child_event){0};
    while (!child->event.stop) {
        bool has_news = true;
        child->soloist = find_thread(child, child->soloist) ? child->soloist : 0;
        bool holds_others = child->soloist && child->threads.count > 1;
        if (!take_watch(child)) {
            resume(child);
            HS_TRY(take_next(child, holds_others ? WNOHANG : 0, &has_news, &child->event));
        }
        if (!has_news)
            watch_soloist(child, &waited);
        enum hs_child_stop stop = child->event.stop;
        if (stop == HS_AT_TRAP || stop == HS_AT_WATCH || stop == HS_AT_CRASH)
            HS_TRY(hold_all(child));
    }
    return NULL;
}

/*
 * Runs one instruction. If the thread stops for another reason, that is left for wait() to tell
 * again, and the thread counts as running until then.
 */
static bool step(struct hs_child_thread *thread)
{
    siginfo_t stop = {0};
    while (stop.si_status != SIGTRAP) {
        ptrace(PTRACE_SINGLESTEP, thread->id, NULL, NULL);
        while (waitid(P_PID, (id_t)thread->id, &stop, WSTOPPED | WEXITED | WNOWAIT | __WALL) != 0)
            if (errno != EINTR)
                return false;
        bool is_late_interrupt = stop.si_status == (SIGTRAP | PTRACE_EVENT_STOP << 8);
        if (stop.si_code != CLD_TRAPPED || (stop.si_status != SIGTRAP && !is_late_interrupt)) {
            thread->is_running = true;
            return false;
        }
        await(thread->id, &(int){0}, 0);
    }
    return true;
}

/* Signals that came while the thread was held must wait, or a timer would never let it pass. */
static bool step_over_trap(struct hs_child *child)
{
    const struct hs_child_event event = child->event;
    const struct hs_trap *trap = hs_trap_at(&child->traps, event.pc);
    uint64_t mask = 0;
    child->event.stop = HS_NO_STOP;
    if (event.stop != HS_AT_TRAP || !trap->uses)
        return true;
    ptrace(PTRACE_GETSIGMASK, event.thread, sizeof mask, &mask);
    ptrace(PTRACE_SETSIGMASK, event.thread, sizeof mask, &(uint64_t){mask | ~FAULTS});
    hs_trap_cover(&child->traps, trap, false);
    bool has_passed = step(find_thread(child, event.thread));
    hs_trap_cover(&child->traps, trap, true);
    ptrace(PTRACE_SETSIGMASK, event.thread, sizeof mask, &mask);
    if (!has_passed)
        child->held_up = event;
    return has_passed;
}

static bool has_been_told(struct hs_child *child)
{
    const struct hs_child_event *event = &child->event, *earlier = &child->held_up;
    bool is_same = event->stop == HS_AT_TRAP && event->thread == earlier->thread &&
                   event->pc == earlier->pc && event->stack_pointer == earlier->stack_pointer;
    if (is_same)
        child->held_up = (struct hs_child_event){0};
    return is_same;
}

struct hs_error *hs_child_run(struct hs_child *child)
{
    do {
        step_over_trap(child);
        HS_TRY(run_to_event(child));
    } while (has_been_told(child));
    return NULL;
}

bool hs_child_step_up(struct hs_child *child)
{
    enum { MOST_STEPS = 1000 };
    const struct hs_child_event start = child->event;
    bool goes_on = step_over_trap(child);
    for (unsigned count = 0; goes_on && count < MOST_STEPS; count++) {
        child->event = locate(child, HS_NO_STOP, start.thread);
        const struct hs_trap *trap = hs_trap_at(&child->traps, child->event.pc);
        if (child->event.stack_pointer > start.stack_pointer)
            return true;
        goes_on = !(trap && trap->uses) && step(find_thread(child, start.thread));
    }
    return false;
}

void hs_child_release(struct hs_child *child)
{
    hs_traps_lift(&child->traps, UINT_MAX);
    HS_EACH (thread, &child->threads)
        ptrace(PTRACE_DETACH, thread->id, NULL, (long)thread->signal);
    child->threads.count = 0;
    await_end(child);
}

struct hs_error *hs_child_take_moment(const struct hs_child *child, struct hs_task *task,
                                      struct hs_moment *moment)
{
    const struct hs_processor *processor = child->traps.processor;
    pid_t first = child->event.thread;
    struct hs_stopped_thread stopped;
    moment->pid = find_thread(child, child->pid) ? child->pid : first;
    moment->threads.count = 0;
    if (!hs_fetch_thread(first, processor, &stopped))
        return hs_process_refused(first, errno);
    HS_TRY(HS_PUSH(&moment->threads, stopped));
    HS_EACH (thread, &child->threads)
        if (thread->id != first && hs_fetch_thread(thread->id, processor, &stopped))
            HS_TRY(HS_PUSH(&moment->threads, stopped));
    HS_TRY(hs_mirror_update(&moment->mirror, moment->pid, task));
    hs_traps_remove_from_mirror(&child->traps, &moment->mirror.memory);
    return NULL;
}

bool hs_child_find_return(const struct hs_child *child, hs_address *pc, hs_address *stack_pointer)
{
    const struct hs_processor *processor = child->traps.processor;
    struct hs_register_room room;
    *pc = 0;
    *stack_pointer = child->event.stack_pointer;
    if (processor->link_register) {
        *pc = register_in(child, hs_fetch_register_set(child->event.thread, NT_PRSTATUS, &room),
                          processor->link_register);
        return *pc != 0;
    }
    *stack_pointer += processor->word_size;
    return pread(child->traps.memory, pc, processor->word_size, (off_t)child->event.stack_pointer) >
           0;
}
