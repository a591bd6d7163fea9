/* Holding every thread of a process still. */
#include <dirent.h>
#include <errno.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

#include "dumps/process/process.h"

/* Without the registers, there is still the stack pointer, which is the last word but one here. */
static struct hs_error *add_stack_pointer(pid_t id, struct hs_program *program)
{
    HS_AUTO_TEXT struct hs_text call = {0};
    hs_proc_read(hs_label("/proc/%d/syscall", id).text, &call);
    struct hs_slice rest = hs_text_slice(&call), word, last = {0}, before = {0};
    for (; hs_slice_next_word(&rest, &word); last = word)
        before = last;
    if (!before.length || !program->processor)
        return NULL;
    struct hs_stopped_thread thread = {id};
    thread.registers[program->processor->stack_pointer] = strtoull(before.bytes, NULL, 0);
    return HS_PUSH(&program->threads, thread);
}

static struct hs_error *ask_to_stop(hs_pause *pause, pid_t id)
{
    HS_TRY(HS_RESERVE(pause, pause->count + 1));
    bool is_ours = ptrace(PTRACE_SEIZE, id, NULL, NULL) == 0;
    if (is_ours) {
        ptrace(PTRACE_INTERRUPT, id, NULL, NULL);
    } else {
        int cause = errno;
        struct hs_standing standing = hs_standing_of(id);
        if (standing.state != 't')
            return hs_has_ended(standing) ? NULL : hs_process_refused(id, cause);
    }
    pause->items[pause->count++] = (struct hs_paused_thread){id, 0, is_ours};
    return NULL;
}

/*
 * A thread that waits in the kernel, for a disk or for its child of vfork(), does not stop until
 * that wait ends. It runs none of the program's code first, so the copy can go ahead without it.
 * `time_left` is the microseconds that are left for all such waits.
 */
static struct hs_error *await_stop(struct hs_paused_thread *thread, long *time_left,
                                   struct hs_task *task, struct hs_program *program)
{
    enum { NAP = 200 };
    int status = 0;
    if (!thread->is_ours)
        return add_stack_pointer(thread->id, program);
    while (waitpid(thread->id, &status, __WALL | WNOHANG) == 0) {
        struct hs_standing standing = hs_standing_of(thread->id);
        if (hs_has_ended(standing))
            return NULL;
        if (*time_left <= 0 && standing.state != 't') {
            hs_warn(task,
                    "thread %d would not stop%s, so its registers are unknown; look again "
                    "when it runs",
                    thread->id, standing.state == 'D' ? " (it is waiting in the kernel)" : "");
            return add_stack_pointer(thread->id, program);
        }
        HS_TRY(hs_show_progress(task, "waiting for a thread to stop", (uint64_t)thread->id, 0));
        usleep(NAP);
        *time_left -= NAP;
    }
    if (!WIFSTOPPED(status))
        return NULL;
    thread->signal = status >> 16 == PTRACE_EVENT_STOP ? 0 : WSTOPSIG(status);
    struct hs_stopped_thread stopped;
    return hs_fetch_thread(thread->id, program->processor, &stopped)
               ? HS_PUSH(&program->threads, stopped)
               : NULL;
}

static void release_folder(DIR **folder)
{
    if (*folder)
        closedir(*folder);
}

/* The main thread may have ended, so any is asked. */
static void learn_machine(pid_t id, struct hs_task *task, struct hs_program *program)
{
    struct hs_machine_type type = hs_machine_type_of(id);
    hs_program_set_machine(program, task, type.number, type.word_size);
}

/* A thread may start another before it is stopped, so the list is read until it stays the same. */
struct hs_error *hs_pause_begin(hs_pause *pause, pid_t pid, struct hs_task *task,
                                struct hs_program *program)
{
    __attribute__((cleanup(release_folder))) DIR *tasks =
        opendir(hs_label("/proc/%d/task", pid).text);
    if (!tasks)
        return hs_process_refused(pid, errno);
    HS_AUTO_MAP struct hs_map seen = {0};
    long time_left = 1000000;
    for (size_t before = SIZE_MAX, awaited = 0; before != seen.count; rewinddir(tasks)) {
        before = seen.count;
        for (const struct dirent *entry; (entry = readdir(tasks));) {
            uint64_t id = strtoull(entry->d_name, NULL, 10);
            if (!id || hs_map_find(&seen, id))
                continue;
            HS_TRY(hs_map_put(&seen, id, 0));
            HS_TRY(ask_to_stop(pause, (pid_t)id));
        }
        if (pause->count && !program->word_size)
            learn_machine(pause->items[0].id, task, program);
        while (awaited < pause->count)
            HS_TRY(await_stop(&pause->items[awaited++], &time_left, task, program));
    }
    return NULL;
}

pid_t hs_pause_witness(const hs_pause *pause, pid_t pid)
{
    return pause->count && hs_standing_of(pid).state == 'Z' ? pause->items[0].id : pid;
}

void hs_pause_end(hs_pause *pause)
{
    HS_EACH (thread, pause)
        if (thread->is_ours)
            ptrace(PTRACE_DETACH, thread->id, NULL, (long)thread->signal);
    free(pause->items);
    *pause = (hs_pause){0};
}
