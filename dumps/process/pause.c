/* Holding every thread of a process still. */
#include <dirent.h>
#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "dumps/process/process.h"

#ifdef __aarch64__
enum { OWN_MACHINE = EM_AARCH64 };
#else
enum { OWN_MACHINE = EM_X86_64 };
#endif

bool hs_proc_read(const char *path, struct hs_text *out)
{
    HS_AUTO_CLOSE int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    char block[HS_PAGE];
    ssize_t count = -1;
    while (descriptor >= 0 && (count = read(descriptor, block, sizeof block)) > 0)
        hs_text_append(out, block, (size_t)count);
    return count == 0;
}

struct standing {
    char state;
    long tracer;
};

static struct standing standing_of(pid_t id)
{
    HS_AUTO_TEXT struct hs_text status = {0};
    hs_proc_read(hs_label("/proc/%d/status", id).text, &status);
    const char *state = strstr(hs_text_string(&status), "\nState:\t");
    const char *tracer = strstr(hs_text_string(&status), "\nTracerPid:\t");
    return (struct standing){(char)(state ? strchr(state, '\t')[1] : 'X'),
                             tracer ? strtol(strchr(tracer, '\t'), NULL, 10) : 0};
}

static bool has_ended(char state)
{
    return state == 'X' || state == 'Z';
}

struct hs_error *hs_process_refused(pid_t pid, int cause)
{
    struct standing standing = standing_of(pid);
    HS_AUTO_TEXT struct hs_text scope = {0};
    hs_proc_read("/proc/sys/kernel/yama/ptrace_scope", &scope);
    if (standing.state == 'X')
        return hs_bad_input("there is no process %d; look its id up with `pgrep`", pid);
    if (standing.state == 'Z')
        return hs_bad_input("process %d has exited, and its memory is gone; look for a core of it",
                            pid);
    if (pid == getpid())
        return hs_bad_input("process %d is this very program; give the id of another", pid);
    if (standing.tracer && standing.state != 't')
        return hs_bad_input("process %d is running under a debugger or tracer (process %ld); "
                            "interrupt it there, or detach that",
                            pid, standing.tracer);
    return hs_bad_input("the kernel does not let us read process %d: %s. It must be yours%s; run "
                        "as root (in a container, with CAP_SYS_PTRACE), or take a core of it",
                        pid, strerror(cause),
                        scope.length && *scope.bytes != '0'
                            ? ", and kernel.yama.ptrace_scope allows not even that"
                            : " and dumpable");
}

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
        char state = standing_of(id).state;
        if (state != 't')
            return has_ended(state) ? NULL : hs_process_refused(id, cause);
    }
    pause->items[pause->count++] = (struct hs_paused_thread){id, 0, is_ours};
    return NULL;
}

struct register_room {
    uint64_t words[HS_VECTOR_BYTES / 8];
};

/* Empty if the thread has no such set. */
static struct hs_slice fetch_set(pid_t id, unsigned type, struct register_room *room)
{
    struct iovec set = {room, sizeof *room};
    bool is_fetched = ptrace(PTRACE_GETREGSET, id, (long)type, &set) == 0;
    return (struct hs_slice){(const char *)room, is_fetched ? set.iov_len : 0};
}

static struct hs_error *add_registers(pid_t id, struct hs_program *program)
{
    const struct hs_processor *processor = program->processor;
    struct hs_stopped_thread thread = {id};
    struct register_room room = {{0}};
    if (!processor ||
        !hs_thread_read_registers(&thread, processor, fetch_set(id, NT_PRSTATUS, &room)))
        return NULL;
    if (processor->thread_note)
        hs_thread_read_pointer(&thread, processor, fetch_set(id, processor->thread_note, &room));
    hs_thread_read_vectors(&thread, fetch_set(id, NT_PRFPREG, &room));
    return HS_PUSH(&program->threads, thread);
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
        char state = standing_of(thread->id).state;
        if (has_ended(state))
            return NULL;
        if (*time_left <= 0 && state != 't') {
            hs_warn(task,
                    "thread %d would not stop%s, so its registers are unknown; look again "
                    "when it runs",
                    thread->id, state == 'D' ? " (it is waiting in the kernel)" : "");
            return add_stack_pointer(thread->id, program);
        }
        HS_TRY(hs_show_progress(task, "waiting for a thread to stop", (uint64_t)thread->id, 0));
        usleep(NAP);
        *time_left -= NAP;
    }
    if (!WIFSTOPPED(status))
        return NULL;
    thread->signal = status >> 16 == PTRACE_EVENT_STOP ? 0 : WSTOPSIG(status);
    return add_registers(thread->id, program);
}

static void release_folder(DIR **folder)
{
    if (*folder)
        closedir(*folder);
}

/* A 64-bit kernel also runs 32-bit programs. The main thread may have ended, so any is asked. */
static void learn_machine(pid_t id, struct hs_task *task, struct hs_program *program)
{
    HS_AUTO_CLOSE int file = open(hs_label("/proc/%d/exe", id).text, O_RDONLY | O_CLOEXEC);
    Elf64_Ehdr header;
    if (read(file, &header, sizeof header) != sizeof header)
        header = (Elf64_Ehdr){.e_machine = OWN_MACHINE};
    hs_program_set_machine(program, task, header.e_machine,
                           header.e_ident[EI_CLASS] == ELFCLASS32 ? 4 : 8);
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
    return pause->count && standing_of(pid).state == 'Z' ? pause->items[0].id : pid;
}

void hs_pause_end(hs_pause *pause)
{
    HS_EACH (thread, pause)
        if (thread->is_ours)
            ptrace(PTRACE_DETACH, thread->id, NULL, (long)thread->signal);
    free(pause->items);
    *pause = (hs_pause){0};
}
