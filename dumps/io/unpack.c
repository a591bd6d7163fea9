#include "dumps/io/unpack.h"

#include "dumps/io/identify.h"

static const struct {
    struct hs_magic magic;
    struct hs_wrapping wrapping;
} signatures[] = {
    {HS_MAGIC(0, "\x28\xb5\x2f\xfd"), {"zstd", hs_unpack_stream}},
    {HS_MAGIC(0, "\x04\x22\x4d\x18"), {"lz4", hs_unpack_stream}},
    {HS_MAGIC(0, "\x02\x21\x4c\x18"), {"lz4", hs_unpack_stream}}, /* its legacy form */
    {HS_MAGIC(0, "\xfd\x37zXZ"), {"xz", hs_unpack_stream}},
    {HS_MAGIC(0, "\x1f\x8b\x08"), {"gzip", hs_unpack_gzip}},
    {HS_MAGIC(0, "PK\x03\x04"), {"zip", hs_unpack_archive}},
    {HS_MAGIC(257, "ustar\0"), {"tar", hs_unpack_archive}},
    {HS_MAGIC(257, "ustar  \0"), {"tar", hs_unpack_archive}}, /* GNU's */
    {HS_MAGIC(0, "ProblemType:"), {"Apport report", hs_unpack_apport}},
};

/* "BZh", the level, and the mark of a first block or of the end. */
static bool is_bzip2(struct hs_slice bytes)
{
    return bytes.length >= 10 && memcmp(bytes.bytes, "BZh", 3) == 0 && bytes.bytes[3] >= '1' &&
           bytes.bytes[3] <= '9' &&
           (memcmp(bytes.bytes + 4, "1AY&SY", 6) == 0 ||
            memcmp(bytes.bytes + 4, "\x17\x72\x45\x38\x50\x90", 6) == 0);
}

/* A frame has one of sixteen magic numbers, a length, and that many bytes (RFC 8878, 3.1.2). */
struct hs_slice hs_skip_frames(struct hs_slice bytes)
{
    for (uint32_t header[2]; bytes.length >= sizeof header;) {
        memcpy(header, bytes.bytes, sizeof header);
        if (header[0] >> 4 != 0x184d2a5 || header[1] > bytes.length - sizeof header)
            break;
        bytes = hs_slice_after(bytes, sizeof header + header[1]);
    }
    return bytes;
}

const struct hs_wrapping *hs_wrapping_of(struct hs_slice bytes)
{
    static const struct hs_wrapping bzip2 = {"bzip2", hs_unpack_stream};
    if (hs_is_elf(bytes))
        return NULL;
    for (size_t i = 0; i < HS_COUNT(signatures); i++) {
        struct hs_slice data =
            signatures[i].wrapping.unpack == hs_unpack_stream ? hs_skip_frames(bytes) : bytes;
        if (hs_has_magic(data, signatures[i].magic))
            return &signatures[i].wrapping;
    }
    return is_bzip2(bytes) ? &bzip2 : NULL;
}

void hs_unpack_leftover(struct hs_file *file, struct hs_slice rest)
{
    if (!hs_is_zero(rest.bytes, rest.length))
        file->ignored += rest.length;
}

struct hs_error *hs_unpack_damaged(const struct hs_file *file, const char *reason)
{
    return hs_bad_input("%s is packed, but damaged (%s); copy it again from its source", file->name,
                        reason);
}
