/* Pipes and compressed files become sparse temporary files, which can be mapped. */
#include <archive.h>
#include <errno.h>
#include <unistd.h>

#include "dumps/file.h"

enum { BLOCK = 256 * HS_PAGE };

struct spool {
    struct hs_file *file;
    const char *folder, *doing;
    int descriptor;
    uint64_t size;
};

bool hs_is_packed(struct hs_slice bytes)
{
    static const char *const magics[] = {
        "\x28\xb5\x2f\xfd", "\x50\x2a\x4d\x18", /* zstd, and as pzstd starts it */
        "\x04\x22\x4d\x18", "\x02\x21\x4c\x18", /* lz4, and its legacy form */
        "\xfd\x37zXZ",      "\x1f\x8b\x08",     "BZh9",
    };
    for (size_t i = 0; i < HS_COUNT(magics); i++)
        if (bytes.length >= strlen(magics[i]) &&
            memcmp(bytes.bytes, magics[i], strlen(magics[i])) == 0)
            return true;
    return false;
}

static struct hs_error *cannot_write(const struct spool *spool)
{
    return hs_bad_input("cannot keep %s in a temporary file in %s: %s; make room there, or set "
                        "TMPDIR to a folder that has some",
                        spool->file->name, spool->folder, strerror(errno));
}

static struct hs_error *begin(struct spool *spool, int *out)
{
    const char *folder = getenv("TMPDIR");
    spool->folder = folder && *folder ? folder : "/tmp";
    *out = spool->descriptor = hs_temporary_open(spool->folder);
    return *out < 0 ? cannot_write(spool) : NULL;
}

static bool is_blank(const char *bytes, size_t size)
{
    return !*bytes && memcmp(bytes, bytes + 1, size - 1) == 0;
}

static struct hs_error *append(struct spool *spool, const char *bytes, size_t size)
{
    const struct hs_file *file = spool->file;
    uint64_t most = file->most_unpacked ? file->most_unpacked : HS_MOST_UNPACKED;
    if (spool->size + size > most)
        return hs_bad_input("%s comes to more than the limit of %s; if that is right, raise it "
                            "with --max-unpacked SIZE",
                            file->name, hs_bytes(most).text);
    for (size_t start = 0, end; start < size; start = end + HS_PAGE) {
        for (end = start; end < size && !is_blank(bytes + end, HS_MIN(size - end, HS_PAGE));)
            end += HS_MIN(size - end, HS_PAGE);
        for (ssize_t written; start < end; start += (size_t)written)
            if ((written = pwrite(spool->descriptor, bytes + start, end - start,
                                  (off_t)(spool->size + start))) < 0)
                return cannot_write(spool);
    }
    spool->size += size;
    if (file->progress.report &&
        !file->progress.report(file->progress.context, spool->doing, spool->size, 0))
        return hs_error_create(HS_ERROR_CANCELLED, "cancelled while %s", spool->doing);
    return NULL;
}

static struct hs_error *finish(const struct spool *spool)
{
    return ftruncate(spool->descriptor, (off_t)spool->size) == 0 ? NULL : cannot_write(spool);
}

struct hs_error *hs_spool_stream(struct hs_file *file, int stream, int *out)
{
    struct spool spool = {file, .doing = "reading"};
    HS_AUTO char *block = malloc(BLOCK);
    HS_TRY(block ? begin(&spool, out) : hs_no_memory());
    for (ssize_t count; (count = read(stream, block, BLOCK)) != 0;) {
        if (count < 0 && errno != EINTR)
            return hs_bad_input("cannot read %s: %s; save it to a file first", file->name,
                                strerror(errno));
        HS_TRY(append(&spool, block, (size_t)HS_MAX(count, 0)));
    }
    return finish(&spool);
}

static void release_archive(struct archive **archive)
{
    archive_read_free(*archive);
}

/* What came before a cut is still good. After any other fault, none of it can be trusted. */
static struct hs_error *judge_failure(struct spool *spool, struct archive *archive)
{
    const char *reason =
        archive_error_string(archive) ? archive_error_string(archive) : "truncated";
    if (strcasestr(reason, "too much memory"))
        return hs_bad_input("%s was compressed with a longer window than libarchive reads; unpack "
                            "it first, with `zstd -d --long=31`",
                            spool->file->name);
    bool cut = strcasestr(reason, "truncated") || strcasestr(reason, "no progress");
    spool->file->cut_short = cut;
    if (cut && spool->size)
        return finish(spool);
    return hs_bad_input("%s is compressed, but %s (%s); copy it again from its source",
                        spool->file->name,
                        cut ? "truncated before any of it can be unpacked" : "damaged", reason);
}

struct hs_error *hs_spool_unpacked(struct hs_file *file, int *out)
{
    struct spool spool = {file, .doing = "unpacking"};
    __attribute__((cleanup(release_archive))) struct archive *archive = archive_read_new();
    HS_TRY(archive ? begin(&spool, out) : hs_no_memory());
    archive_read_support_filter_zstd(archive);
    archive_read_support_filter_lz4(archive);
    archive_read_support_filter_xz(archive);
    archive_read_support_filter_gzip(archive);
    archive_read_support_filter_bzip2(archive);
    archive_read_support_format_raw(archive);
    archive_read_support_format_empty(archive);

    struct archive_entry *entry;
    int status = archive_read_open_memory(archive, file->bytes, file->size);
    if (status == ARCHIVE_OK)
        status = archive_read_next_header(archive, &entry);
    if (status == ARCHIVE_OK && archive_filter_code(archive, 0) != ARCHIVE_FILTER_NONE)
        file->packing = hs_label("%s", archive_filter_name(archive, 0));
    while (status == ARCHIVE_OK) {
        const void *block;
        size_t size;
        la_int64_t offset;
        status = archive_read_data_block(archive, &block, &size, &offset);
        if (status == ARCHIVE_OK)
            HS_TRY(append(&spool, block, size));
    }
    if (status != ARCHIVE_EOF)
        return judge_failure(&spool, archive);
    HS_TRY(finish(&spool));
    if (archive_filter_count(archive) == 2 &&
        archive_filter_code(archive, 0) == ARCHIVE_FILTER_GZIP &&
        !hs_gzip_is_intact(hs_file_bytes(file), spool.descriptor, spool.size))
        return hs_bad_input("%s is compressed, but damaged (its gzip checksum does not match); "
                            "copy it again from its source",
                            file->name);
    return NULL;
}
