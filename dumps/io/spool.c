#include "dumps/io/spool.h"

#include <errno.h>
#include <unistd.h>

static struct hs_error *cannot_write(const struct hs_spool *spool)
{
    return hs_bad_input("cannot keep %s in a temporary file in %s: %s; make room there, or set "
                        "TMPDIR to a folder that has some",
                        spool->file->name, spool->folder, strerror(errno));
}

struct hs_error *hs_spool_init(struct hs_spool *spool, const struct hs_file *file,
                               const char *doing)
{
    const char *folder = hs_temporary_folder();
    *spool = (struct hs_spool){hs_temporary_open(folder), file, folder, doing};
    return spool->descriptor < 0 ? cannot_write(spool) : NULL;
}

void hs_spool_deinit(struct hs_spool *spool)
{
    hs_descriptor_release(&spool->descriptor);
}

struct hs_error *hs_spool_report(const struct hs_spool *spool, uint64_t done, uint64_t total)
{
    return hs_show_progress(spool->file->task, spool->doing, done, total);
}

struct hs_error *hs_spool_extend(struct hs_spool *spool, uint64_t size)
{
    const struct hs_file *file = spool->file;
    uint64_t most = file->most_unpacked ? file->most_unpacked : HS_MOST_UNPACKED;
    if (size > most)
        return hs_bad_input("%s comes to more than the limit of %s; if that is right, raise it "
                            "with option 'max-unpacked' SIZE",
                            file->name, hs_bytes(most).text);
    spool->size = HS_MAX(spool->size, size);
    return hs_spool_report(spool, spool->size, 0);
}

struct hs_error *hs_spool_add(struct hs_spool *spool, const void *block, size_t size)
{
    const char *bytes = block;
    uint64_t offset = spool->size;
    HS_TRY(hs_spool_extend(spool, offset + size));
    for (size_t start = 0, end; start < size; start = end + HS_PAGE) {
        for (end = start; end < size && !hs_is_zero(bytes + end, HS_MIN(size - end, HS_PAGE));)
            end += HS_MIN(size - end, HS_PAGE);
        for (ssize_t written; start < end; start += (size_t)written)
            if ((written = pwrite(spool->descriptor, bytes + start, end - start,
                                  (off_t)(offset + start))) < 0)
                return cannot_write(spool);
    }
    return NULL;
}

struct hs_error *hs_spool_add_stream(struct hs_spool *spool, int stream)
{
    HS_AUTO char *block = malloc(HS_SPOOL_BLOCK);
    if (!block)
        return hs_no_memory();
    for (ssize_t count; (count = read(stream, block, HS_SPOOL_BLOCK)) != 0;) {
        if (count < 0 && errno != EINTR)
            return hs_bad_input("cannot read %s: %s; save it to a file first", spool->file->name,
                                strerror(errno));
        HS_TRY(hs_spool_add(spool, block, (size_t)HS_MAX(count, 0)));
    }
    return NULL;
}

struct hs_error *hs_spool_finish(const struct hs_spool *spool)
{
    return ftruncate(spool->descriptor, (off_t)spool->size) == 0 ? NULL : cannot_write(spool);
}
