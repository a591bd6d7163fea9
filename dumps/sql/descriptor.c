#include "dumps/sql/descriptor.h"

#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

struct file {
    sqlite3_file base;
    struct hs_descriptor_vfs *vfs;
};

static int descriptor_of(const sqlite3_file *file)
{
    return ((const struct file *)file)->vfs->descriptor;
}

static int fail(sqlite3_file *file)
{
    ((struct file *)file)->vfs->cause = errno;
    return SQLITE_IOERR;
}

static int read_bytes(sqlite3_file *file, void *bytes, int size, sqlite3_int64 offset)
{
    ssize_t length = pread(descriptor_of(file), bytes, (size_t)size, offset);
    if (length < 0)
        return fail(file);
    memset((char *)bytes + length, 0, (size_t)(size - length));
    return length < size ? SQLITE_IOERR_SHORT_READ : SQLITE_OK;
}

static int write_bytes(sqlite3_file *file, const void *bytes, int size, sqlite3_int64 offset)
{
    for (ssize_t done = 0, length; done < size; done += length)
        if ((length = pwrite(descriptor_of(file), (const char *)bytes + done, (size_t)(size - done),
                             offset + done)) <= 0)
            return fail(file);
    return SQLITE_OK;
}

static int set_size(sqlite3_file *file, sqlite3_int64 size)
{
    return ftruncate(descriptor_of(file), size) == 0 ? SQLITE_OK : fail(file);
}

static int get_size(sqlite3_file *file, sqlite3_int64 *out)
{
    struct stat status;
    if (fstat(descriptor_of(file), &status) != 0)
        return fail(file);
    *out = status.st_size;
    return SQLITE_OK;
}

/* Nobody else can open the file, so it needs no lock. Its owner syncs it and closes it. */
static int do_nothing(sqlite3_file *file)
{
    return 0;
}

static int do_nothing_at(sqlite3_file *file, int level)
{
    return SQLITE_OK;
}

static int is_locked(sqlite3_file *file, int *out)
{
    *out = false;
    return SQLITE_OK;
}

static int control(sqlite3_file *file, int operation, void *argument)
{
    return SQLITE_NOTFOUND;
}

static const sqlite3_io_methods methods = {
    .iVersion = 1,
    .xClose = do_nothing,
    .xRead = read_bytes,
    .xWrite = write_bytes,
    .xTruncate = set_size,
    .xSync = do_nothing_at,
    .xFileSize = get_size,
    .xLock = do_nothing_at,
    .xUnlock = do_nothing_at,
    .xCheckReservedLock = is_locked,
    .xFileControl = control,
    .xSectorSize = do_nothing,
    .xDeviceCharacteristics = do_nothing,
};

static int open_file(sqlite3_vfs *vfs, const char *name, sqlite3_file *file, int flags, int *given)
{
    bool is_database = flags & SQLITE_OPEN_MAIN_DB;
    *(struct file *)file =
        (struct file){{is_database ? &methods : NULL}, (struct hs_descriptor_vfs *)vfs};
    if (given)
        *given = flags;
    return is_database ? SQLITE_OK : SQLITE_CANTOPEN;
}

static int delete_file(sqlite3_vfs *vfs, const char *name, int syncs)
{
    return SQLITE_OK;
}

/* SQLite asks only after journals. */
static int exists(sqlite3_vfs *vfs, const char *name, int flags, int *out)
{
    *out = false;
    return SQLITE_OK;
}

static int full_path(sqlite3_vfs *vfs, const char *name, int size, char *out)
{
    snprintf(out, (size_t)size, "%s", name);
    return SQLITE_OK;
}

struct hs_error *hs_descriptor_vfs_init(struct hs_descriptor_vfs *vfs, int descriptor)
{
    const sqlite3_vfs *usual = sqlite3_vfs_find(NULL);
    if (!usual)
        return hs_no_memory();
    *vfs = (struct hs_descriptor_vfs){
        .base = {.iVersion = 1,
                 .szOsFile = sizeof(struct file),
                 .mxPathname = usual->mxPathname,
                 .zName = vfs->name.text,
                 .xOpen = open_file,
                 .xDelete = delete_file,
                 .xAccess = exists,
                 .xFullPathname = full_path,
                 .xRandomness = usual->xRandomness,
                 .xSleep = usual->xSleep,
                 .xCurrentTime = usual->xCurrentTime},
        .name = hs_label("heapscope-%d", descriptor),
        .descriptor = descriptor,
    };
    return sqlite3_vfs_register(&vfs->base, false) == SQLITE_OK ? NULL : hs_no_memory();
}

void hs_descriptor_vfs_deinit(struct hs_descriptor_vfs *vfs)
{
    if (vfs->base.zName)
        sqlite3_vfs_unregister(&vfs->base);
}
