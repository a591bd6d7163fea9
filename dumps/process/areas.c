#include "dumps/process/areas.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/sysmacros.h>

#include "dumps/io/file.h"

/* START-END PERMISSIONS OFFSET MAJOR:MINOR INODE [NAME] */
static bool read_heading(struct hs_slice line, struct hs_area *out)
{
    struct hs_slice words[5];
    for (size_t i = 0; i < HS_COUNT(words); i++)
        if (!hs_slice_next_word(&line, &words[i]))
            return false;
    const char *permissions = words[1].bytes;
    char *dash, *colon;
    hs_address start = strtoull(words[0].bytes, &dash, 16);
    unsigned major = (unsigned)strtoul(words[3].bytes, &colon, 16);
    *out = (struct hs_area){
        .range = {start, strtoull(dash + 1, NULL, 16)},
        .readable = permissions[0] == 'r',
        .writable = permissions[1] == 'w',
        .executable = permissions[2] == 'x',
        .shared = permissions[3] == 's',
        .offset = strtoull(words[2].bytes, NULL, 16),
        .device = makedev(major, (unsigned)strtoul(colon + 1, NULL, 16)),
        .inode = strtoull(words[4].bytes, NULL, 10),
        .name = hs_slice_trim(line),
    };
    return true;
}

/* "Key: value". False for any other line, which begins the next area. */
static bool read_detail(struct hs_slice line, struct hs_area *area)
{
    struct hs_slice key;
    if (!hs_slice_next_word(&line, &key) || key.bytes[key.length - 1] != ':')
        return false;
    if (hs_slice_is(key, "Anonymous:") || hs_slice_is(key, "Swap:"))
        area->has_own_pages |= strtoull(line.bytes, NULL, 10) > 0;
    for (struct hs_slice flag; hs_slice_is(key, "VmFlags:") && hs_slice_next_word(&line, &flag);) {
        area->is_device |= hs_slice_is(flag, "io") || hs_slice_is(flag, "pf");
        area->is_huge |= hs_slice_is(flag, "ht");
    }
    return true;
}

bool hs_area_next(struct hs_slice *smaps, struct hs_area *out)
{
    struct hs_slice line;
    if (!hs_slice_next_line(smaps, &line) || !read_heading(line, out))
        return false;
    for (struct hs_slice rest = *smaps; hs_slice_next_line(&rest, &line) && read_detail(line, out);)
        *smaps = rest;
    return true;
}

bool hs_area_is_anonymous(const struct hs_area *area)
{
    struct hs_slice name = area->name;
    return !area->shared &&
           (!name.length || hs_slice_is(name, "[heap]") || hs_slice_is(name, "/dev/zero") ||
            hs_slice_take(&name, "[stack") || hs_slice_take(&name, "[anon:") ||
            hs_slice_take(&name, "/anon_hugepage"));
}

bool hs_area_is_nameless(const struct hs_area *area)
{
    static const char deleted[] = " (deleted)";
    struct hs_slice name = area->name;
    return hs_slice_is(hs_slice_after(name, name.length - (sizeof deleted - 1)), deleted) ||
           hs_slice_take(&name, "[anon_shmem:");
}

/* What must match smaps. On overlays and btrfs, stat() gives another device than smaps does. */
enum proof { PROOF_NONE, PROOF_INODE, PROOF_INODE_AND_DEVICE };

/* Opening a device or a FIFO can have effects, so the file is examined before it is opened. */
static int open_if_mapped(const struct hs_area *area, int folder, const char *path,
                          enum proof proof)
{
    HS_AUTO_CLOSE int place = openat(folder, path, O_PATH | O_CLOEXEC);
    struct stat status;
    if (fstat(place, &status) != 0 || !S_ISREG(status.st_mode) ||
        (proof >= PROOF_INODE && status.st_ino != area->inode) ||
        (proof == PROOF_INODE_AND_DEVICE && status.st_dev != area->device))
        return -1;
    return open(hs_label("/proc/self/fd/%d", place).text, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
}

/* A memfd or a deleted file has no path, but the process may still have it open. */
static int open_by_descriptor(const struct hs_area *area, pid_t pid)
{
    DIR *folder = opendir(hs_label("/proc/%d/fd", pid).text);
    int file = -1;
    if (!folder)
        return -1;
    for (const struct dirent *entry; file < 0 && (entry = readdir(folder));)
        file = open_if_mapped(area, dirfd(folder), entry->d_name, PROOF_INODE_AND_DEVICE);
    closedir(folder);
    return file;
}

/* map_files always has the very file, but only root may use it. */
int hs_area_open(const struct hs_area *area, pid_t pid)
{
    HS_AUTO_TEXT struct hs_text path = {0};
    hs_text_printf(&path, "/proc/%d/map_files/%" PRIx64 "-%" PRIx64, pid, area->range.start,
                   area->range.end);
    int file = open_if_mapped(area, AT_FDCWD, hs_text_string(&path), PROOF_NONE);
    if (file >= 0)
        return file;
    if (hs_area_is_nameless(area))
        return open_by_descriptor(area, pid);
    hs_text_truncate(&path, 0);
    hs_text_printf(&path, "/proc/%d/root%.*s", pid, (int)area->name.length, area->name.bytes);
    return open_if_mapped(area, AT_FDCWD, hs_text_string(&path), PROOF_INODE);
}
