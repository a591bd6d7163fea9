#include "dumps/io/file.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "dumps/io/unpack.h"

size_t hs_folder_length(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? (size_t)(slash + 1 - path) : 0;
}

const char *hs_path_beside(const char *path, const char *name, struct hs_text *room)
{
    hs_text_truncate(room, 0);
    hs_text_append(room, path, hs_folder_length(path));
    hs_text_add(room, name);
    return hs_text_string(room);
}

void hs_descriptor_release(const int *descriptor)
{
    if (*descriptor >= 0)
        close(*descriptor);
}

/* To open a device, a FIFO or one of the kernel's own files can have effects, or block. */
int hs_open_plain(const char *path, struct stat *status)
{
    HS_AUTO_CLOSE int place = open(path, O_PATH | O_CLOEXEC);
    struct statfs system;
    if (place < 0 || fstat(place, status) != 0 || fstatfs(place, &system) != 0)
        return -1;
    if (!S_ISREG(status->st_mode) || !status->st_size || system.f_type == PROC_SUPER_MAGIC ||
        system.f_type == SYSFS_MAGIC) {
        errno = ENOENT;
        return -1;
    }
    return open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
}

const char *hs_temporary_folder(void)
{
    const char *folder = getenv("TMPDIR");
    return folder && *folder ? folder : "/tmp";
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

static struct hs_error *map_copy(struct hs_file *file, const struct hs_spool *spool)
{
    HS_TRY(hs_spool_finish(spool));
    file->is_copy = true;
    return map(file, spool->descriptor);
}

static struct hs_error *map_stream(struct hs_file *file, int stream)
{
    HS_AUTO_SPOOL struct hs_spool spool = {.descriptor = -1};
    HS_TRY(hs_spool_init(&spool, file, "reading"));
    HS_TRY(hs_spool_add_stream(&spool, stream));
    return map_copy(file, &spool);
}

/* One wrapping at a time, since a compressed archive may hold a compressed core. */
static struct hs_error *unwrap(struct hs_file *file)
{
    enum { MOST_WRAPPINGS = 8 };
    unsigned count = 0;
    for (const struct hs_wrapping *wrapping; (wrapping = hs_wrapping_of(hs_file_bytes(file)));) {
        if (++count > MOST_WRAPPINGS)
            return hs_bad_input("%s is packed more than %d times over; unpack it first", file->name,
                                MOST_WRAPPINGS);
        HS_AUTO_SPOOL struct hs_spool spool = {.descriptor = -1};
        HS_TRY(hs_spool_init(&spool, file, "unpacking"));
        HS_TRY(wrapping->unpack(file, &spool));
        if (file->cut_short && !spool.size)
            return hs_bad_input("%s is truncated before any of it can be unpacked; copy it again "
                                "from its source",
                                file->name);
        file->packing =
            hs_label("%s%s%s", wrapping->name, count > 1 ? ", " : "", file->packing.text);
        HS_TRY(map_copy(file, &spool));
    }
    return NULL;
}

struct hs_error *hs_file_open(struct hs_file *file, const char *path)
{
    bool standard = strcmp(path, "-") == 0;
    file->name = standard ? "standard input" : path;
    HS_AUTO_CLOSE int input = standard ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (input < 0 || fstat(input, &status) != 0)
        return hs_bad_input("cannot open %s: %s; check the path and its permissions", file->name,
                            strerror(errno));
    if (S_ISDIR(status.st_mode))
        return hs_bad_input("%s is a folder (a directory); name a file in it", file->name);
    if (!standard && (S_ISCHR(status.st_mode) || S_ISBLK(status.st_mode)))
        return hs_bad_input("%s is a device; name a file, or give - for standard input", path);
    if (file->inputs)
        HS_TRY(hs_inputs_add(file->inputs, path, input));
    if (file->inputs && file->is_dump)
        hs_inputs_restrict(file->inputs, input);

    HS_TRY(S_ISREG(status.st_mode) && status.st_size ? map(file, input) : map_stream(file, input));
    return unwrap(file);
}

struct hs_error *hs_file_lend(struct hs_file *file, struct hs_memory *memory, hs_address address,
                              uint64_t offset, uint64_t size)
{
    if (!file->adopted) {
        file->adopted = true;
        if (file->inputs && !file->is_copy)
            HS_LAST(&file->inputs->files).is_mapped = true;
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
