#include "dumps/process/process.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>

void hs_moment_deinit(struct hs_moment *moment)
{
    hs_mirror_deinit(&moment->mirror);
    free(moment->threads.items);
    *moment = (struct hs_moment){0};
}

/* The program has its machine and its threads already. */
static struct hs_error *describe_process(pid_t pid, const struct hs_mirror *mirror,
                                         struct hs_hints *hints, struct hs_program *program)
{
    HS_AUTO_TEXT struct hs_text auxiliary = {0}, command = {0};
    hs_proc_read(hs_label("/proc/%d/auxv", pid).text, &auxiliary);
    hs_program_read_auxiliary(program, hs_text_slice(&auxiliary));
    hs_proc_read(hs_label("/proc/%d/cmdline", pid).text, &command);
    hs_program_set_command(program, hs_text_slice(&command));
    program->pid = pid;
    HS_EACH (each, &mirror->areas)
        if (hs_area_has_path(&each->area))
            HS_TRY(
                hs_program_add_file(program, each->area.range, each->area.offset, each->area.name));
    hints->whole_process = hints->placed = true;
    return hs_program_hint(program, hints);
}

struct hs_error *hs_moment_lend(const struct hs_moment *moment, struct hs_heap *heap,
                                struct hs_program *program)
{
    hs_memory_deinit(&heap->memory);
    hs_heap_changed(heap);
    HS_TRY(hs_memory_view(&moment->mirror.memory, &heap->memory));
    heap->memory.ignored_bits = program->processor ? program->processor->ignored_bits : 0;
    program->pid = moment->pid;
    return HS_COPY(&program->threads, &moment->threads);
}

struct hs_error *hs_moment_read(const struct hs_moment *moment, struct hs_heap *heap,
                                struct hs_task *task, struct hs_hints *hints,
                                struct hs_program *program)
{
    struct hs_machine_type type = hs_machine_type_of(moment->pid);
    hs_program_set_machine(program, task, type.number, type.word_size);
    HS_TRY(hs_moment_lend(moment, heap, program));
    return describe_process(moment->pid, &moment->mirror, hints, program);
}

struct request {
    pid_t pid;
    struct hs_heap *heap;
    struct hs_task *task;
    struct hs_hints *hints;
    struct hs_program *program;
};

static struct hs_error *copy_process(const struct request *request)
{
    __attribute__((cleanup(hs_pause_end))) hs_pause pause = {0};
    __attribute__((cleanup(hs_mirror_deinit))) struct hs_mirror mirror = {0};
    HS_TRY(hs_pause_begin(&pause, request->pid, request->task, request->program));
    pid_t pid = hs_pause_witness(&pause, request->pid);
    if (!pause.count)
        return hs_process_refused(pid, errno);
    HS_TRY(hs_mirror_update(&mirror, pid, request->task));
    HS_TRY(hs_memory_view(&mirror.memory, &request->heap->memory));
    HS_TRY(hs_mirror_hand_over(&mirror, &request->heap->memory));
    return describe_process(pid, &mirror, request->hints, request->program);
}

static void *trace(void *request)
{
    return copy_process(request);
}

/*
 * A thread that never stopped cannot be detached, and would stop later for as long as we live. But
 * the kernel lets go of every tracee when its tracer ends, so the tracer is a thread of its own.
 */
struct hs_error *hs_process_read(pid_t pid, struct hs_heap *heap, struct hs_task *task,
                                 struct hs_hints *hints, struct hs_program *program)
{
    /* Ctrl-Z has to wait, or the process would stand still for as long as we do. */
    sigset_t suspension, before;
    sigemptyset(&suspension);
    sigaddset(&suspension, SIGTSTP);
    pthread_sigmask(SIG_BLOCK, &suspension, &before);
    pthread_t tracer;
    void *error = hs_no_memory();
    struct request request = {pid, heap, task, hints, program};
    if (pthread_create(&tracer, NULL, trace, &request) == 0)
        pthread_join(tracer, &error);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return error;
}
