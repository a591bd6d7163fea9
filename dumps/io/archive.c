/* What libarchive unpacks: zstd, xz, lz4 and bzip2, and the dump in a tar or zip file. */
#include <archive.h>
#include <archive_entry.h>

#include "dumps/io/identify.h"
#include "dumps/io/unpack.h"

#define AUTO_ARCHIVE __attribute__((cleanup(release_archive)))
static void release_archive(struct archive **archive)
{
    archive_read_free(*archive);
}

static struct archive *create_stream_reader(void)
{
    struct archive *archive = archive_read_new();
    if (!archive)
        return NULL;
    archive_read_support_filter_zstd(archive);
    archive_read_support_filter_lz4(archive);
    archive_read_support_filter_xz(archive);
    archive_read_support_filter_bzip2(archive);
    archive_read_support_format_raw(archive);
    archive_read_support_format_empty(archive);
    return archive;
}

/* What came before a cut is still good. After any other fault, none of it can be trusted. */
static struct hs_error *judge_failure(struct hs_file *file, struct archive *archive)
{
    const char *reason =
        archive_error_string(archive) ? archive_error_string(archive) : "truncated";
    if (strcasestr(reason, "too much memory"))
        return hs_bad_input("%s was compressed with a longer window than libarchive reads; unpack "
                            "it first, with `zstd -d --long=31`",
                            file->name);
    if (strcasestr(reason, "passphrase") || strcasestr(reason, "unsupported"))
        return hs_bad_input("%s cannot be unpacked here (%s); unpack it first", file->name, reason);
    if (!strcasestr(reason, "truncated") && !strcasestr(reason, "no progress"))
        return hs_unpack_damaged(file, reason);
    file->cut_short = true;
    return NULL;
}

/* A sparse member comes as blocks at offsets, and tells its size by the offset of its end. */
static struct hs_error *copy_member(struct hs_file *file, struct hs_spool *spool,
                                    struct archive *archive)
{
    for (;;) {
        const void *block;
        size_t size = 0;
        la_int64_t offset = 0;
        int status = archive_read_data_block(archive, &block, &size, &offset);
        if (status != ARCHIVE_OK && status != ARCHIVE_EOF)
            return judge_failure(file, archive);
        HS_TRY(hs_spool_extend(spool, (uint64_t)offset));
        if (status == ARCHIVE_EOF)
            return NULL;
        if ((uint64_t)offset < spool->size)
            return hs_unpack_damaged(file, "its blocks are out of order");
        HS_TRY(hs_spool_add(spool, block, size));
    }
}

struct hs_error *hs_unpack_stream(struct hs_file *file, struct hs_spool *spool)
{
    AUTO_ARCHIVE struct archive *archive = create_stream_reader();
    struct hs_slice bytes = hs_skip_frames(hs_file_bytes(file));
    struct archive_entry *entry;
    if (!archive)
        return hs_no_memory();
    int status = archive_read_open_memory(archive, bytes.bytes, bytes.length);
    if (status == ARCHIVE_OK)
        status = archive_read_next_header(archive, &entry);
    if (status != ARCHIVE_OK && status != ARCHIVE_EOF)
        return judge_failure(file, archive);
    if (archive_filter_code(archive, 0) == ARCHIVE_FILTER_NONE)
        return hs_unpack_damaged(file, "its header is cut or wrong");
    if (status == ARCHIVE_OK)
        HS_TRY(copy_member(file, spool, archive));
    /* Some of libarchive's filters end without a word at a stream whose start is damaged. */
    if (!file->cut_short)
        hs_unpack_leftover(
            file, hs_skip_frames(hs_slice_after(bytes, (size_t)archive_filter_bytes(archive, -1))));
    return NULL;
}

static struct hs_error *open_archive(struct hs_file *file, struct archive **out)
{
    if (!(*out = archive_read_new()))
        return hs_no_memory();
    archive_read_support_format_tar(*out);
    archive_read_support_format_zip(*out);
    if (archive_read_open_memory(*out, file->bytes, file->size) == ARCHIVE_OK)
        return NULL;
    return hs_unpack_damaged(file, "it starts like an archive, but cannot be read as one");
}

static const char *name_of(struct archive_entry *entry)
{
    return archive_entry_pathname(entry) ? archive_entry_pathname(entry) : "?";
}

/* Moves to the next member that holds bytes. macOS adds a "._NAME" to each, which is no member. */
static int next_member(struct archive *archive, struct archive_entry **entry)
{
    for (;;) {
        int status = archive_read_next_header(archive, entry);
        if (status != ARCHIVE_OK && status != ARCHIVE_WARN)
            return status;
        const char *slash = strrchr(name_of(*entry), '/');
        if (archive_entry_filetype(*entry) == AE_IFREG &&
            (archive_entry_size(*entry) || !archive_entry_size_is_set(*entry)) &&
            strncmp(slash ? slash + 1 : name_of(*entry), "._", 2) != 0)
            return ARCHIVE_OK;
    }
}

struct member_reader {
    struct archive *archive;
    char block[HS_PAGE];
};

static la_ssize_t read_member(struct archive *stream, void *context, const void **block)
{
    struct member_reader *reader = context;
    *block = reader->block;
    return archive_read_data(reader->archive, reader->block, sizeof reader->block);
}

/* A member is judged by its first bytes, which may have to be unpacked in turn. */
static bool is_core(struct archive *archive)
{
    AUTO_ARCHIVE struct archive *stream = create_stream_reader();
    struct member_reader reader = {archive};
    struct archive_entry *entry;
    char start[64];
    return stream && archive_read_support_filter_gzip(stream) == ARCHIVE_OK &&
           archive_read_open(stream, &reader, NULL, read_member, NULL) == ARCHIVE_OK &&
           archive_read_next_header(stream, &entry) == ARCHIVE_OK &&
           archive_read_data(stream, start, sizeof start) == sizeof start &&
           hs_is_core((struct hs_slice){start, sizeof start});
}

/* Some of an archive's members. */
struct members {
    uint64_t count, last; /* `last` counts among all the members, from 0 */
    struct hs_text names;
};

static void members_deinit(struct members *members)
{
    hs_text_deinit(&members->names);
}

static void add_member(struct members *members, uint64_t number, const char *name)
{
    enum { MOST_NAMED = 5 };
    members->last = number;
    if (members->count++ <= MOST_NAMED)
        hs_text_printf(&members->names, "%s%s", members->count > 1 ? ", " : "",
                       members->count > MOST_NAMED ? "..." : name);
}

/* The only core, or failing any the only file. */
static struct hs_error *choose_member(struct hs_file *file, struct hs_spool *spool, uint64_t *out)
{
    __attribute__((cleanup(members_deinit))) struct members all = {0}, cores = {0};
    AUTO_ARCHIVE struct archive *archive = NULL;
    struct archive_entry *entry;
    int status;
    HS_TRY(open_archive(file, &archive));
    while ((status = next_member(archive, &entry)) == ARCHIVE_OK) {
        HS_TRY(hs_spool_report(spool, (uint64_t)archive_filter_bytes(archive, -1), file->size));
        if (is_core(archive))
            add_member(&cores, all.count, name_of(entry));
        add_member(&all, all.count, name_of(entry));
    }
    if (status != ARCHIVE_EOF)
        HS_TRY(judge_failure(file, archive));
    const struct members *choice = cores.count ? &cores : &all;
    *out = choice->last;
    if (choice->count == 1)
        return NULL;
    if (!all.count)
        return hs_bad_input("%s is an archive that is empty or truncated; pack the dump again",
                            file->name);
    return hs_bad_input("%s is an archive with %s%s (%s); take out the one that you want, and give "
                        "that",
                        file->name, cores.count ? "" : "no core among its ",
                        hs_counted(choice->count, cores.count ? "core" : "file").text,
                        hs_text_string(&choice->names));
}

struct hs_error *hs_unpack_archive(struct hs_file *file, struct hs_spool *spool)
{
    AUTO_ARCHIVE struct archive *archive = NULL;
    struct archive_entry *entry;
    uint64_t chosen = 0;
    HS_TRY(choose_member(file, spool, &chosen));
    HS_TRY(open_archive(file, &archive));
    for (uint64_t number = 0; number <= chosen; number++)
        if (next_member(archive, &entry) != ARCHIVE_OK)
            return judge_failure(file, archive);
    return copy_member(file, spool, archive);
}
