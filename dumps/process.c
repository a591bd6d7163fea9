#include "dumps/process.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <unistd.h>

enum { BATCH = 4096 }; /* pages */

struct copier {
    struct hs_heap *heap;
    int bytes, pages; /* /proc/PID/mem and /proc/PID/pagemap, which may be -1 */
    uint64_t page_size;
};

struct area {
    struct hs_range range;
    bool readable, writable;
    bool anonymous; /* so a page that is neither in memory nor in swap is zero */
};

/* START-END PERMISSIONS OFFSET DEVICE INODE [PATH] */
static bool read_area(struct hs_slice line, struct area *out)
{
    struct hs_slice words[5];
    for (size_t i = 0; i < HS_COUNT(words); i++)
        if (!hs_slice_next_word(&line, &words[i]))
            return false;
    char *dash;
    out->range.start = strtoull(words[0].bytes, &dash, 16);
    out->range.end = strtoull(dash + 1, NULL, 16);
    out->readable = words[1].bytes[0] == 'r';
    out->writable = words[1].bytes[1] == 'w';
    out->anonymous = hs_slice_is(words[4], "0");
    return out->range.end <= INT64_MAX;
}

/* Copies a stretch that is all touched or all untouched. What cannot be read stays unsaved. */
static struct hs_error *copy_run(const struct copier *copier, struct hs_region run, bool touched)
{
    struct hs_memory *memory = &copier->heap->memory;
    if (touched) {
        ssize_t count = pread(copier->bytes, run.bytes, run.size, (off_t)run.start);
        run.size = (uint64_t)HS_MAX(count, 0);
    } else {
        HS_TRY(HS_PUSH(&memory->blanks, (struct hs_range){run.start, run.start + run.size}));
    }
    return hs_memory_add_region(memory, run);
}

static struct hs_error *copy_batch(const struct copier *copier, struct hs_region batch,
                                   bool anonymous)
{
    uint64_t entries[BATCH], page = copier->page_size, count = batch.size / page;
    if (!anonymous || pread(copier->pages, entries, 8 * count, (off_t)(batch.start / page * 8)) !=
                          (ssize_t)(8 * count))
        return copy_run(copier, batch, true);
    for (uint64_t first = 0, end; first < count; first = end) {
        bool touched = entries[first] >> 62; /* present, or swapped */
        for (end = first + 1; end < count && (entries[end] >> 62 != 0) == touched;)
            end++;
        HS_TRY(copy_run(copier,
                        (struct hs_region){batch.start + first * page, (end - first) * page,
                                           batch.bytes + first * page},
                        touched));
    }
    return NULL;
}

static struct hs_error *copy_area(const struct copier *copier, const struct area *area)
{
    uint64_t size = hs_range_size(area->range), step = BATCH * copier->page_size;
    uint8_t *bytes = NULL;
    HS_TRY(hs_memory_allocate(&copier->heap->memory, size, &bytes));
    for (uint64_t done = 0; done < size; done += step) {
        HS_TRY(hs_heap_report(copier->heap, "copying the process", done, size));
        HS_TRY(copy_batch(
            copier,
            (struct hs_region){area->range.start + done, HS_MIN(step, size - done), bytes + done},
            area->anonymous));
    }
    return NULL;
}

/* The same as a core would hold: what can be written, and what no file has. */
static struct hs_error *copy_areas(const struct copier *copier, struct hs_slice maps,
                                   struct hs_program *program)
{
    struct area area;
    for (struct hs_slice line; hs_slice_next_line(&maps, &line);) {
        if (!read_area(line, &area))
            continue;
        bool has_headers = hs_range_has(area.range, program->headers);
        if (has_headers)
            program->base = area.range.start;
        HS_TRY(hs_memory_add_mapping(&copier->heap->memory, area.range.start,
                                     hs_range_size(area.range), area.writable));
        if (area.readable && (area.writable || area.anonymous || has_headers))
            HS_TRY(copy_area(copier, &area));
    }
    hs_memory_seal(&copier->heap->memory);
    return NULL;
}

static struct hs_error *copy_process(pid_t pid, struct hs_heap *heap, struct hs_hints *hints,
                                     struct hs_program *program)
{
    __attribute__((cleanup(hs_pause_end))) hs_pause pause = {0};
    HS_AUTO_TEXT struct hs_text maps = {0}, auxiliary = {0};
    HS_TRY(hs_pause_begin(&pause, pid, &hints->threads));
    pid = hs_pause_witness(&pause, pid);
    HS_AUTO_CLOSE int pages = open(hs_label("/proc/%d/pagemap", pid).text, O_RDONLY | O_CLOEXEC);
    HS_AUTO_CLOSE int bytes = open(hs_label("/proc/%d/mem", pid).text, O_RDONLY | O_CLOEXEC);
    if (bytes < 0 || !hs_proc_read(hs_label("/proc/%d/maps", pid).text, &maps) || !maps.length)
        return hs_process_refused(pid, errno);
    hs_proc_read(hs_label("/proc/%d/auxv", pid).text, &auxiliary);
    hs_program_read_auxiliary(program, hs_text_slice(&auxiliary));
    hs_text_printf(&program->path, "/proc/%d/exe", pid);
    hints->whole_process = hints->placed = true;
    HS_TRY(hs_text_status(&maps));
    return copy_areas(&(struct copier){heap, bytes, pages, (uint64_t)sysconf(_SC_PAGESIZE)},
                      hs_text_slice(&maps), program);
}

struct hs_error *hs_process_read(pid_t pid, struct hs_heap *heap, struct hs_hints *hints,
                                 struct hs_program *program)
{
    /* Ctrl-Z has to wait, or the process would stand still for as long as we do. */
    sigset_t suspension, before;
    sigemptyset(&suspension);
    sigaddset(&suspension, SIGTSTP);
    sigprocmask(SIG_BLOCK, &suspension, &before);
    struct hs_error *error = copy_process(pid, heap, hints, program);
    sigprocmask(SIG_SETMASK, &before, NULL);
    return error;
}
