#include "dumps/file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

void hs_descriptor_release(const int *descriptor)
{
    if (*descriptor >= 0)
        close(*descriptor);
}

int hs_temporary_open(const char *folder)
{
    int descriptor = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (descriptor >= 0 || (errno != EOPNOTSUPP && errno != EISDIR))
        return descriptor;
    HS_AUTO_TEXT struct hs_text path = {0};
    hs_text_printf(&path, "%s/.heapscope-XXXXXX", folder);
    descriptor = path.failed ? -1 : mkostemp(path.bytes, O_CLOEXEC);
    if (descriptor >= 0)
        unlink(path.bytes);
    return descriptor;
}

static void unmap(struct hs_file *file)
{
    if (file->bytes && !file->adopted)
        munmap(file->bytes, file->size);
    file->bytes = NULL;
    file->size = file->holes.count = 0;
}

void hs_file_deinit(struct hs_file *file)
{
    unmap(file);
    free(file->holes.items);
    hs_text_deinit(&file->converted);
}

static struct hs_error *find_holes(struct hs_file *file, int descriptor)
{
    off_t size = (off_t)file->size;
    for (off_t start, end = 0; (start = lseek(descriptor, end, SEEK_HOLE)) >= 0 && start < size;) {
        end = lseek(descriptor, start, SEEK_DATA);
        if (end < 0 && errno == ENXIO)
            end = size;
        if (end <= start)
            break;
        HS_TRY(HS_PUSH(&file->holes, (struct hs_range){(uint64_t)start, (uint64_t)end}));
    }
    return NULL;
}

static struct hs_error *map(struct hs_file *file, int descriptor)
{
    unmap(file);
    off_t size = lseek(descriptor, 0, SEEK_END);
    if (size == 0)
        return NULL;
    void *bytes = mmap(NULL, (size_t)size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_NORESERVE,
                       descriptor, 0);
    if (bytes == MAP_FAILED)
        return hs_bad_input("cannot map %s: %s; raise `ulimit -v`, or copy it to a local disk",
                            file->name, strerror(errno));
    file->bytes = bytes;
    file->size = (size_t)size;
    return find_holes(file, descriptor);
}

struct hs_error *hs_file_open(struct hs_file *file, const char *path)
{
    bool standard = strcmp(path, "-") == 0;
    file->name = standard ? "standard input" : path;
    HS_AUTO_CLOSE int input = standard ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    HS_AUTO_CLOSE int spooled = -1, unpacked = -1;
    struct stat status;
    if (input < 0 || fstat(input, &status) != 0)
        return hs_bad_input("cannot open %s: %s; check the path and its permissions", file->name,
                            strerror(errno));
    if (S_ISDIR(status.st_mode))
        return hs_bad_input("%s is a folder (a directory); name a file in it", file->name);
    if (!standard && (S_ISCHR(status.st_mode) || S_ISBLK(status.st_mode)))
        return hs_bad_input("%s is a device; name a file, or give - for standard input", path);

    if (!S_ISREG(status.st_mode) || !status.st_size)
        HS_TRY(hs_spool_stream(file, input, &spooled));
    HS_TRY(map(file, spooled < 0 ? input : spooled));
    if (!hs_is_packed(hs_file_bytes(file)))
        return NULL;
    HS_TRY(hs_spool_unpacked(file, &unpacked));
    return map(file, unpacked);
}

struct hs_error *hs_file_lend(struct hs_file *file, struct hs_memory *memory, hs_address address,
                              uint64_t offset, uint64_t size)
{
    if (!file->adopted) {
        file->adopted = true;
        HS_TRY(hs_memory_adopt(memory, file->bytes, file->size));
    }
    size = HS_MIN(size, UINT64_MAX - address);
    size_t below = HS_UPPER_BOUND(&file->holes, offset);
    for (size_t i = below ? below - 1 : 0; i < file->holes.count; i++) {
        uint64_t start = HS_MAX(file->holes.items[i].start, offset);
        uint64_t end = HS_MIN(file->holes.items[i].end, offset + size);
        if (start >= offset + size)
            break;
        if (start < end)
            HS_TRY(HS_PUSH(&memory->blanks, (struct hs_range){address + (start - offset),
                                                              address + (end - offset)}));
    }
    return hs_memory_add_region(memory, (struct hs_region){address, size, file->bytes + offset});
}
