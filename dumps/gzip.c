/* libarchive verifies the checksums of zstd, xz and lz4, but passes over gzip's (RFC 1952). */
#include <unistd.h>

#include "core/search.h"
#include "dumps/file.h"

enum { LANES = 8, TRAILER = 8, BLOCK = 16 * HS_PAGE };

/* What a byte adds to the CRC-32 when so many more bytes follow it. */
struct tables {
    uint32_t lanes[LANES][256];
};

static void tables_init(struct tables *tables)
{
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (unsigned bit = 0; bit < 8 * LANES; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
            tables->lanes[bit / 8][byte] = crc;
        }
    }
}

static uint32_t add_bytes(const struct tables *tables, uint32_t crc, const uint8_t *bytes,
                          size_t size)
{
    for (; size >= LANES; bytes += LANES, size -= LANES) {
        uint64_t word = hs_word_at(bytes) ^ crc;
        crc = 0;
#pragma GCC unroll 8
        for (unsigned lane = 0; lane < LANES; lane++)
            crc ^= tables->lanes[LANES - 1 - lane][(uint8_t)(word >> 8 * lane)];
    }
    for (; size; bytes++, size--)
        crc = crc >> 8 ^ tables->lanes[0][(uint8_t)crc ^ *bytes];
    return crc;
}

bool hs_gzip_is_intact(struct hs_slice packed, int unpacked, uint64_t size)
{
    if (packed.length < TRAILER)
        return false;
    uint64_t trailer = hs_word_at((const uint8_t *)packed.bytes + packed.length - TRAILER);
    uint32_t length = (uint32_t)(trailer >> 32), crc = UINT32_MAX;
    if (length > size)
        return false;

    struct tables tables;
    tables_init(&tables);
    uint8_t block[BLOCK];
    /* The length is kept modulo 2^32. If it is not the whole's, it is that of the last member. */
    off_t at = length == (uint32_t)size ? 0 : (off_t)(size - length);
    for (ssize_t count; (count = pread(unpacked, block, sizeof block, at)) > 0; at += count)
        crc = add_bytes(&tables, crc, block, (size_t)count);
    return ~crc == (uint32_t)trailer;
}
