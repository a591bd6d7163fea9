/* gzip goes through zlib, which verifies each member's checksum and length. libarchive does not. */
#define ZLIB_CONST
#include <zlib.h>

#include "dumps/io/unpack.h"

enum { GZIP_ONLY = 16 + MAX_WBITS };

static void release_stream(z_stream *stream)
{
    inflateEnd(stream);
}

/* Takes one member off the front of `rest`. */
static struct hs_error *unpack_member(struct hs_file *file, struct hs_spool *spool,
                                      z_stream *stream, Bytef *block, struct hs_slice *rest)
{
    for (int status = inflateReset(stream); status != Z_STREAM_END;) {
        stream->next_in = (const Bytef *)rest->bytes;
        stream->avail_in = (uInt)HS_MIN(rest->length, HS_SPOOL_BLOCK);
        stream->next_out = block;
        stream->avail_out = HS_SPOOL_BLOCK;
        status = inflate(stream, Z_NO_FLUSH);
        *rest = hs_slice_after(*rest, (size_t)((const char *)stream->next_in - rest->bytes));
        HS_TRY(hs_spool_add(spool, block, HS_SPOOL_BLOCK - stream->avail_out));
        if (status == Z_BUF_ERROR) {
            file->cut_short = true;
            break;
        }
        if (status == Z_MEM_ERROR)
            return hs_no_memory();
        if (status != Z_OK && status != Z_STREAM_END)
            return hs_unpack_damaged(file, !stream->msg || strstr(stream->msg, "check")
                                               ? "its gzip checksum does not match"
                                               : stream->msg);
    }
    return NULL;
}

struct hs_error *hs_unpack_gzip(struct hs_file *file, struct hs_spool *spool)
{
    __attribute__((cleanup(release_stream))) z_stream stream = {0};
    HS_AUTO Bytef *block = malloc(HS_SPOOL_BLOCK);
    if (!block || inflateInit2(&stream, GZIP_ONLY) != Z_OK)
        return hs_no_memory();
    struct hs_slice rest = hs_file_bytes(file);
    do {
        HS_TRY(unpack_member(file, spool, &stream, block, &rest));
        while (rest.length && !*rest.bytes)
            rest = hs_slice_after(rest, 1);
    } while (rest.length && memcmp(rest.bytes, "\x1f\x8b", HS_MIN(rest.length, 2)) == 0);
    hs_unpack_leftover(file, rest);
    return NULL;
}
