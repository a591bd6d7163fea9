/*
 * Reading a page of a process faults it in, which for a page that the process has never touched can
 * make the kernel allocate one. So only the pages that pagemap shows in memory or in swap are read
 * that way. Any other is zero if the area is anonymous, and otherwise is read from the mapped file,
 * whose holes are zero too.
 */
#include "dumps/process/mirror.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include "dumps/process/proc.h"

enum { BATCH = 4096 }; /* pages */

struct copier {
    struct hs_mirror *mirror;
    struct hs_mirror *earlier; /* what it was, from which copies are taken over */
    struct hs_task *task;
    pid_t pid;
    int bytes, pages; /* /proc/PID/mem and /proc/PID/pagemap, which may be -1 */
    uint64_t page_size;
    uint64_t out_of_reach; /* bytes that only a fault could have given us */

    struct hs_area area; /* that is being copied */
    int file;            /* that is mapped there, or -1 */
    bool is_reused;      /* its copy holds earlier bytes, and not zeros */
};

void hs_mirror_deinit(struct hs_mirror *mirror)
{
    HS_EACH (each, &mirror->areas)
        if (each->copy.size)
            munmap(each->copy.bytes, each->copy.size);
    free(mirror->areas.items);
    hs_text_deinit(&mirror->listing);
    hs_memory_deinit(&mirror->memory);
    *mirror = (struct hs_mirror){0};
}

struct hs_error *hs_mirror_hand_over(struct hs_mirror *mirror, struct hs_memory *view)
{
    HS_EACH (each, &mirror->areas) {
        struct hs_backing copy = each->copy;
        each->copy = (struct hs_backing){0};
        HS_TRY(copy.size ? hs_memory_adopt(view, copy.bytes, copy.size) : NULL);
    }
    return NULL;
}

static struct hs_region after(struct hs_region run, uint64_t size)
{
    size = HS_MIN(size, run.size);
    return (struct hs_region){run.start + size, run.size - size, run.bytes + size};
}

/* Each `copy` fills in the bytes of a run, and adds what it could get to the memory. */
static struct hs_error *add_start(struct copier *copier, struct hs_region run, uint64_t size)
{
    run.size = HS_MIN(run.size, size);
    return run.size ? hs_memory_add_region(&copier->mirror->memory, run) : NULL;
}

static struct hs_error *copy_zeros(struct copier *copier, struct hs_region run, uint64_t size)
{
    struct hs_range range = {run.start, run.start + HS_MIN(run.size, size)};
    if (copier->is_reused)
        madvise(run.bytes, hs_range_size(range), MADV_DONTNEED);
    HS_TRY(HS_PUSH(&copier->mirror->memory.blanks, range));
    return add_start(copier, run, size);
}

/* The first way copies once, where /proc copies twice; but it heeds the pages' protection. */
static ssize_t read_process(const struct copier *copier, struct hs_region run)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): it is the other process's address */
    struct iovec to = {run.bytes, run.size}, from = {(void *)run.start, run.size};
    ssize_t count = process_vm_readv(copier->pid, &to, 1, &from, 1, 0);
    return count > 0 ? count : pread(copier->bytes, run.bytes, run.size, (off_t)run.start);
}

/* An unreadable page, such as a guard page, stays unsaved, and the copy goes on after it. */
static struct hs_error *copy_from_process(struct copier *copier, struct hs_region run)
{
    while (run.size) {
        ssize_t count = read_process(copier, run);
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
static bool map_file(const struct copier *copier, struct hs_backing *out)
{
    const struct hs_area *area = &copier->area;
    if (copier->file < 0 || area->writable || area->shared || area->has_own_pages || area->is_huge)
        return false;
    off_t end = lseek(copier->file, 0, SEEK_END);
    uint64_t held = end > (off_t)area->offset ? (uint64_t)end - area->offset : 0;
    size_t size = HS_MIN(hs_range_size(area->range), hs_round_up(held, copier->page_size));
    void *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_NORESERVE,
                       copier->file, (off_t)area->offset);
    if (bytes != MAP_FAILED)
        *out = (struct hs_backing){bytes, size};
    return bytes != MAP_FAILED;
}

static struct hs_error *make_room(struct hs_backing *copy, uint64_t size)
{
    if (copy->size == size)
        return NULL;
    void *bytes = copy->size ? mremap(copy->bytes, copy->size, size, MREMAP_MAYMOVE)
                             : mmap(NULL, size, PROT_READ | PROT_WRITE,
                                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (bytes == MAP_FAILED)
        return hs_error_within(hs_no_memory(), "cannot reserve %s", hs_bytes(size).text);
    *copy = (struct hs_backing){bytes, size};
    return NULL;
}

static struct hs_error *copy_area(struct copier *copier, struct hs_backing *copy)
{
    const struct hs_area *area = &copier->area;
    bool is_anonymous = hs_area_is_anonymous(area);
    copier->is_reused = copy->size > 0;
    HS_AUTO_CLOSE int file =
        is_anonymous || (copier->is_reused && !area->shared) ? -1 : hs_area_open(area, copier->pid);
    copier->file = file;
    if (map_file(copier, copy))
        return add_start(copier, (struct hs_region){area->range.start, copy->size, copy->bytes},
                         copy->size);

    HS_TRY(make_room(copy, hs_range_size(area->range)));
    struct hs_region whole = {area->range.start, copy->size, copy->bytes};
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

/* The same mapping at the last update. Only an anonymous one may have changed its size. */
static struct hs_mirrored_area *find_earlier(const struct copier *copier,
                                             const struct hs_area *area)
{
    size_t below = HS_UPPER_BOUND(&copier->earlier->areas, area->range.start);
    struct hs_mirrored_area *found = below ? &copier->earlier->areas.items[below - 1] : NULL;
    const struct hs_area *was = found ? &found->area : NULL;
    return was && was->range.start == area->range.start && was->inode == area->inode &&
                   was->device == area->device && was->offset == area->offset &&
                   was->readable == area->readable && was->writable == area->writable &&
                   was->shared == area->shared &&
                   (was->range.end == area->range.end || hs_area_is_anonymous(area))
               ? found
               : NULL;
}

static struct hs_error *update_area(struct copier *copier, struct hs_backing *copy)
{
    const struct hs_area *area = &copier->area;
    struct hs_mirrored_area *earlier = find_earlier(copier, area);
    if (earlier) {
        *copy = earlier->copy;
        earlier->copy = (struct hs_backing){0};
    }
    if (!copy->size || area->writable || area->shared || hs_area_is_anonymous(area))
        return copy_area(copier, copy);
    struct hs_range rest = area->range;
    for (struct hs_region run; hs_memory_next_saved(&copier->earlier->memory, &rest, &run);)
        HS_TRY(add_start(copier, run, run.size));
    return NULL;
}

/* We leave out devices, reserved address space and read-only shared files. */
static bool is_wanted(const struct hs_mirror *mirror, const struct hs_area *area)
{
    if (area->is_device ||
        (mirror->largest_area && hs_range_size(area->range) > mirror->largest_area))
        return false;
    return area->writable || area->has_own_pages ||
           (area->shared ? hs_area_is_nameless(area) : area->readable);
}

static struct hs_error *list_areas(struct copier *copier, const char *file)
{
    struct hs_mirror *mirror = copier->mirror;
    hs_text_truncate(&mirror->listing, 0);
    mirror->areas.count = 0;
    if (!hs_proc_read(hs_label("/proc/%d/%s", copier->pid, file).text, &mirror->listing) ||
        !mirror->listing.length)
        return hs_process_refused(copier->pid, errno);
    struct hs_slice rest = hs_text_slice(&mirror->listing);
    for (struct hs_area area; hs_area_next(&rest, &area) && area.range.end <= INT64_MAX;)
        HS_TRY(HS_PUSH(&mirror->areas, (struct hs_mirrored_area){area}));
    return hs_text_status(&mirror->listing);
}

/* For smaps the kernel walks every page. So it is read only if an area's details are not known. */
static struct hs_error *find_areas(struct copier *copier)
{
    if (!copier->earlier->areas.count)
        return list_areas(copier, "smaps");
    HS_TRY(list_areas(copier, "maps"));
    HS_EACH (each, &copier->mirror->areas) {
        struct hs_area *area = &each->area;
        const struct hs_mirrored_area *earlier = find_earlier(copier, area);
        if (hs_area_is_anonymous(area)) {
            area->has_own_pages = area->readable;
            continue;
        }
        if (!earlier)
            return list_areas(copier, "smaps");
        area->is_device = earlier->area.is_device;
        area->is_huge = earlier->area.is_huge;
        area->has_own_pages = earlier->area.has_own_pages || area->writable;
    }
    return NULL;
}

struct hs_error *hs_mirror_update(struct hs_mirror *mirror, pid_t pid, struct hs_task *task)
{
    __attribute__((cleanup(hs_mirror_deinit))) struct hs_mirror earlier = *mirror;
    *mirror = (struct hs_mirror){earlier.largest_area};
    HS_AUTO_CLOSE int pages = open(hs_label("/proc/%d/pagemap", pid).text, O_RDONLY | O_CLOEXEC);
    HS_AUTO_CLOSE int bytes = open(hs_label("/proc/%d/mem", pid).text, O_RDONLY | O_CLOEXEC);
    if (bytes < 0)
        return hs_process_refused(pid, errno);
    struct copier copier = {
        mirror, &earlier, task, pid, bytes, pages, (uint64_t)sysconf(_SC_PAGESIZE)};
    HS_TRY(find_areas(&copier));
    HS_EACH (each, &mirror->areas) {
        const struct hs_area *area = &each->area;
        copier.area = *area;
        HS_TRY(hs_memory_add_mapping(&mirror->memory, area->range.start, hs_range_size(area->range),
                                     hs_access_of(area->writable, area->executable)));
        HS_TRY(is_wanted(mirror, area) ? update_area(&copier, &each->copy) : NULL);
    }
    hs_memory_seal(&mirror->memory);
    if (copier.out_of_reach)
        hs_warn(task,
                "%s of shared memory that the process has not touched count as not saved, "
                "since reading them would allocate them; root can read them without that",
                hs_bytes(copier.out_of_reach).text);
    return NULL;
}
