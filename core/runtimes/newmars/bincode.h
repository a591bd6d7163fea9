/* Reading what Rust's bincode writes with its standard settings, as NockVM's nodes use it. */
#ifndef HS_NEWMARS_BINCODE_H
#define HS_NEWMARS_BINCODE_H

#include "core/base/text.h"

enum { BINCODE_HASH_SIZE = 32 };

/* Once a read has failed, the rest give nothing. */
struct bincode {
    struct hs_slice rest;
    bool failed;
};

static inline struct hs_slice bincode_bytes(struct bincode *reader, uint64_t size)
{
    reader->failed |= size > reader->rest.length;
    struct hs_slice taken = {reader->rest.bytes, reader->failed ? 0 : size};
    reader->rest = hs_slice_after(reader->rest, taken.length);
    return taken;
}

/* A number below 251 is one byte. 251, 252 and 253 announce two, four and eight. */
static inline uint64_t bincode_number(struct bincode *reader)
{
    enum { FIRST_MARK = 251, LAST_MARK = 253 };
    struct hs_slice bytes = bincode_bytes(reader, 1);
    uint8_t first = bytes.length ? (uint8_t)*bytes.bytes : 0;
    if (first < FIRST_MARK)
        return first;
    reader->failed |= first > LAST_MARK;
    bytes = bincode_bytes(reader, UINT64_C(2) << (first - FIRST_MARK));
    uint64_t number = 0;
    memcpy(&number, bytes.bytes, HS_MIN(bytes.length, sizeof number));
    return number;
}

/* A file begins with a number whose bytes spell its kind. This takes it, if it is that one. */
static inline bool bincode_take_magic(struct bincode *reader, const char *magic)
{
    struct bincode ahead = *reader;
    uint64_t wanted = 0;
    memcpy(&wanted, magic, HS_MIN(strlen(magic), sizeof wanted));
    if (bincode_number(&ahead) != wanted)
        return false;
    *reader = ahead;
    return true;
}

#endif
