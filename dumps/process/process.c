/*
 * Reading a page through /proc/PID/mem faults it in, which for a page that the process has never
 * touched can make the kernel allocate one. So only the pages that pagemap shows in memory or in
 * swap are read that way. Any other is zero if the area is anonymous, and otherwise is read from
 * the mapped file, whose holes are zero too.
 */
#include "dumps/process/process.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "dumps/process/areas.h"

enum { BATCH = 4096 }; /* pages */

struct copier {
    struct hs_heap *heap;
    struct hs_task *task;
    pid_t pid;
    int bytes, pages; /* /proc/PID/mem and /proc/PID/pagemap, which may be -1 */
    uint64_t page_size;
    uint64_t out_of_reach; /* bytes that only a fault could have given us */

    struct hs_area area; /* that is being copied */
    int file;            /* that is mapped there, or -1 */
};

static struct hs_region after(struct hs_region run, uint64_t size)
{
    size = HS_MIN(size, run.size);
    return (struct hs_region){run.start + size, run.size - size, run.bytes + size};
}

/* Each `copy` fills in the bytes of a run, and adds what it could get to the memory. */
static struct hs_error *add_start(struct copier *copier, struct hs_region run, uint64_t size)
{
    run.size = HS_MIN(run.size, size);
    return run.size ? hs_memory_add_region(&copier->heap->memory, run) : NULL;
}

static struct hs_error *copy_zeros(struct copier *copier, struct hs_region run, uint64_t size)
{
    struct hs_range range = {run.start, run.start + HS_MIN(run.size, size)};
    HS_TRY(HS_PUSH(&copier->heap->memory.blanks, range));
    return add_start(copier, run, size);
}

/* An unreadable page, such as a guard page, stays unsaved, and the copy goes on after it. */
static struct hs_error *copy_from_process(struct copier *copier, struct hs_region run)
{
    while (run.size) {
        ssize_t count = pread(copier->bytes, run.bytes, run.size, (off_t)run.start);
        HS_TRY(add_start(copier, run, (uint64_t)HS_MAX(count, 0)));
        run = after(run, count > 0 ? (uint64_t)count : copier->page_size);
    }
    return NULL;
}

/* The process itself cannot read the pages past the file's end. */
static struct hs_error *copy_from_file(struct copier *copier, struct hs_region run)
{
    uint64_t page = copier->page_size;
    uint64_t end = hs_round_up((uint64_t)HS_MAX(lseek(copier->file, 0, SEEK_END), 0), page);
    while (run.size) {
        uint64_t offset = copier->area.offset + (run.start - copier->area.range.start);
        if (offset >= end)
            break;
        off_t data = lseek(copier->file, (off_t)offset, SEEK_DATA);
        uint64_t size = data >= 0 ? (uint64_t)data - offset : errno == ENXIO ? end - offset : 0;
        if ((size -= size % page)) {
            HS_TRY(copy_zeros(copier, run, size));
        } else {
            off_t hole = data >= 0 ? lseek(copier->file, data, SEEK_HOLE) : -1;
            size = hole > 0 ? hs_round_up((uint64_t)hole - offset, page) : end - offset;
            ssize_t count = pread(copier->file, run.bytes, HS_MIN(size, run.size), (off_t)offset);
            size = hs_round_up((uint64_t)HS_MAX(count, 0), page);
            HS_TRY(add_start(copier, run, size));
        }
        run = after(run, HS_MAX(size, page));
    }
    return NULL;
}

/* A fault in a private mapping of a file only lends the process a page of the file's cache. */
static struct hs_error *copy_untouched(struct copier *copier, struct hs_region run)
{
    const struct hs_area *area = &copier->area;
    if (hs_area_is_anonymous(area))
        return copy_zeros(copier, run, run.size);
    if (copier->file >= 0)
        return copy_from_file(copier, run);
    if (!area->shared && !area->is_huge)
        return copy_from_process(copier, run);
    copier->out_of_reach += run.size;
    return NULL;
}

static struct hs_error *copy_batch(struct copier *copier, struct hs_region batch)
{
    uint64_t entries[BATCH], page = copier->page_size, count = batch.size / page;
    if (pread(copier->pages, entries, 8 * count, (off_t)(batch.start / page * 8)) !=
        (ssize_t)(8 * count))
        return (copier->area.shared ? copy_untouched : copy_from_process)(copier, batch);
    for (uint64_t first = 0, end; first < count; first = end) {
        bool touched = entries[first] >> 62; /* present, or swapped */
        for (end = first + 1; end < count && (entries[end] >> 62 != 0) == touched;)
            end++;
        struct hs_region run = {batch.start + first * page, (end - first) * page,
                                batch.bytes + first * page};
        HS_TRY((touched ? copy_from_process : copy_untouched)(copier, run));
    }
    return NULL;
}

/* Code and constants are the file's own bytes and can be huge, so we map the file. */
static struct hs_error *map_file(struct copier *copier, bool *mapped)
{
    const struct hs_area *area = &copier->area;
    off_t end = lseek(copier->file, 0, SEEK_END);
    uint64_t held = end > (off_t)area->offset ? (uint64_t)end - area->offset : 0;
    struct hs_region region = {area->range.start, HS_MIN(hs_range_size(area->range),
                                                         hs_round_up(held, copier->page_size))};
    region.bytes = mmap(NULL, region.size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_NORESERVE,
                        copier->file, (off_t)area->offset);
    if (!(*mapped = region.bytes != MAP_FAILED))
        return NULL;
    HS_TRY(hs_memory_adopt(&copier->heap->memory, region.bytes, region.size));
    return hs_memory_add_region(&copier->heap->memory, region);
}

static struct hs_error *copy_area(struct copier *copier)
{
    const struct hs_area *area = &copier->area;
    bool is_anonymous = hs_area_is_anonymous(area), mapped = false;
    HS_AUTO_CLOSE int file = is_anonymous ? -1 : hs_area_open(area, copier->pid);
    copier->file = file;
    if (file >= 0 && !area->writable && !area->shared && !area->has_own_pages && !area->is_huge)
        HS_TRY(map_file(copier, &mapped));
    if (mapped)
        return NULL;

    struct hs_region whole = {area->range.start, hs_range_size(area->range)};
    HS_TRY(hs_memory_allocate(&copier->heap->memory, whole.size, &whole.bytes));
    if (is_anonymous && !area->has_own_pages && !area->is_huge)
        return copy_zeros(copier, whole, whole.size);
    for (uint64_t done = 0, step = BATCH * copier->page_size; done < whole.size; done += step) {
        struct hs_region batch = after(whole, done);
        batch.size = HS_MIN(batch.size, step);
        HS_TRY(hs_show_progress(copier->task, "copying the process", done, whole.size));
        HS_TRY(copy_batch(copier, batch));
    }
    return NULL;
}

/* We leave out devices, reserved address space and read-only shared files. */
static bool is_wanted(const struct hs_area *area)
{
    if (area->is_device)
        return false;
    return area->writable || area->has_own_pages ||
           (area->shared ? hs_area_is_nameless(area) : area->readable);
}

static struct hs_error *copy_areas(struct copier *copier, struct hs_slice smaps,
                                   struct hs_program *program)
{
    const struct hs_area *area = &copier->area;
    while (hs_area_next(&smaps, &copier->area) && area->range.end <= INT64_MAX) {
        if (area->name.length && *area->name.bytes == '/')
            HS_TRY(hs_program_add_file(program, area->range, area->offset, area->name));
        HS_TRY(hs_memory_add_mapping(&copier->heap->memory, area->range.start,
                                     hs_range_size(area->range),
                                     hs_access_of(area->writable, area->executable)));
        HS_TRY(is_wanted(area) ? copy_area(copier) : NULL);
    }
    hs_memory_seal(&copier->heap->memory);
    if (copier->out_of_reach)
        hs_warn(copier->task,
                "%s of shared memory that the process has not touched count as not saved, "
                "since reading them would allocate them; root can read them without that",
                hs_bytes(copier->out_of_reach).text);
    return NULL;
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
    HS_AUTO_TEXT struct hs_text smaps = {0}, auxiliary = {0}, command = {0};
    HS_TRY(hs_pause_begin(&pause, request->pid, request->task, request->program));
    pid_t pid = hs_pause_witness(&pause, request->pid);
    HS_AUTO_CLOSE int pages = open(hs_label("/proc/%d/pagemap", pid).text, O_RDONLY | O_CLOEXEC);
    HS_AUTO_CLOSE int bytes = open(hs_label("/proc/%d/mem", pid).text, O_RDONLY | O_CLOEXEC);
    if (bytes < 0 || !hs_proc_read(hs_label("/proc/%d/smaps", pid).text, &smaps) || !smaps.length ||
        !pause.count)
        return hs_process_refused(pid, errno);
    hs_proc_read(hs_label("/proc/%d/auxv", pid).text, &auxiliary);
    hs_program_read_auxiliary(request->program, hs_text_slice(&auxiliary));
    hs_proc_read(hs_label("/proc/%d/cmdline", pid).text, &command);
    hs_program_set_command(request->program, hs_text_slice(&command));
    request->program->pid = pid;
    HS_TRY(hs_program_hint(request->program, request->hints));
    request->hints->whole_process = request->hints->placed = true;
    HS_TRY(hs_text_status(&smaps));
    struct copier copier = {request->heap, request->task, pid,
                            bytes,         pages,         (uint64_t)sysconf(_SC_PAGESIZE)};
    return copy_areas(&copier, hs_text_slice(&smaps), request->program);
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
