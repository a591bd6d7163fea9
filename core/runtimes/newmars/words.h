/* A noun's word and an object's metadata. The tables are here so that tests of them fold away. */
#ifndef HS_NEWMARS_WORDS_H
#define HS_NEWMARS_WORDS_H

#include "core/heap/object.h"

enum newmars_tag {
    TAG_DIRECT,
    TAG_INDIRECT,
    TAG_CELL,
    TAG_FORWARDING,
    TAG_OFFSET_ATOM,
    TAG_OFFSET_CELL
};

#define NEWMARS_PLAIN_TAGS                                                                         \
    {"direct_atom", TAG_DIRECT, UINT64_C(1) << 63, 0, {{"value", 0, 63, HS_BITS_UNSIGNED}}},       \
        {"indirect_atom",                                                                          \
         TAG_INDIRECT,                                                                             \
         UINT64_C(3) << 62,                                                                        \
         UINT64_C(2) << 62,                                                                        \
         {{"address", 0, 61, HS_BITS_ADDRESS, 3}}},                                                \
        {"cell",                                                                                   \
         TAG_CELL,                                                                                 \
         UINT64_C(7) << 61,                                                                        \
         UINT64_C(6) << 61,                                                                        \
         {{"address", 0, 61, HS_BITS_ADDRESS, 3}}},                                                \
        {"forwarding",                                                                             \
         TAG_FORWARDING,                                                                           \
         UINT64_C(7) << 61,                                                                        \
         UINT64_C(7) << 61,                                                                        \
         {{"address", 0, 61, HS_BITS_ADDRESS, 3}},                                                 \
         "not a noun: a copy leaves it in word 1 of the original"},

static const struct hs_word_kind newmars_tags[] = {NEWMARS_PLAIN_TAGS};

static const struct hs_word_kind newmars_metadata = {
    "metadata",
    0,
    ~UINT64_C(0x17fffffff),
    0,
    {{"mug", 0, 31, HS_BITS_UNSIGNED, 0, (const char *const[]){"not cached"}, 1},
     {"mark", 32, 1, HS_BITS_FLAG}}};

static inline bool noun_has_tag(uint64_t word, enum newmars_tag tag)
{
    return (word & newmars_tags[tag].mask) == newmars_tags[tag].tag;
}

static inline bool noun_is_direct(uint64_t word)
{
    return noun_has_tag(word, TAG_DIRECT);
}

static inline bool noun_is_cell(uint64_t word)
{
    return noun_has_tag(word, TAG_CELL);
}

static inline bool noun_is_forwarding(uint64_t word)
{
    return noun_has_tag(word, TAG_FORWARDING);
}

static inline bool noun_is_pointer(uint64_t word)
{
    return !noun_is_direct(word) && !noun_is_forwarding(word);
}

/* Of a plain pointer. noun_target() also resolves an offset. */
static inline hs_address noun_address(uint64_t word)
{
    return hs_bits_get(&newmars_tags[TAG_CELL].fields[0], word);
}

/* This bit makes the rest of a pointer a number of words from the persistent arena's start. */
enum { OFFSET_BIT = 60 };

static inline bool noun_is_offset(uint64_t pointer)
{
    return pointer >> OFFSET_BIT & 1;
}

/* In bytes. */
static inline uint64_t noun_offset(uint64_t pointer)
{
    return 8 * (pointer & hs_low_mask(OFFSET_BIT));
}

static inline bool noun_points_into(uint64_t word, struct hs_range range)
{
    return noun_is_pointer(word) && hs_range_has(range, noun_address(word));
}

static inline uint64_t noun_pointer(enum newmars_tag tag, hs_address address)
{
    return hs_word_encode(&newmars_tags[tag], address);
}

static inline uint64_t noun_offset_pointer(enum newmars_tag tag, uint64_t offset)
{
    return noun_pointer(tag, offset) | UINT64_C(1) << OFFSET_BIT;
}

/* The same kind of pointer, at another address. */
static inline uint64_t noun_moved(uint64_t word, hs_address address)
{
    return noun_pointer(noun_is_cell(word) ? TAG_CELL : TAG_INDIRECT, address);
}

static inline struct hs_value noun_value(uint64_t word)
{
    return (struct hs_value){word, 0};
}

static inline bool metadata_is_valid(uint64_t word)
{
    return !(word & newmars_metadata.mask);
}

static inline uint32_t metadata_mug(uint64_t word)
{
    return (uint32_t)hs_bits_get(&newmars_metadata.fields[0], word);
}

#endif
