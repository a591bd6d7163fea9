/* Bit-field tables. One table drives encoding, decoding and the bit ruler. */
#ifndef HS_WORDS_H
#define HS_WORDS_H

#include "core/base/facts.h"

enum hs_bits_format {
    HS_BITS_UNSIGNED,
    HS_BITS_SIGNED,
    HS_BITS_HEX,
    HS_BITS_ADDRESS,
    HS_BITS_FLAG,
    HS_BITS_FLOAT, /* 32 or 64 bits wide */
};

/* The field's value is its bits, sign-extended if signed, shifted left by `shift`. */
struct hs_bits {
    const char *name;
    uint8_t low, width;
    enum hs_bits_format format;
    uint8_t shift;
    const char *const *names; /* of the values from 0 on; an entry may be NULL */
    size_t name_count;
};

enum { HS_MOST_BITS = 8 };

/* A word is of this kind when `word & mask == tag`. */
struct hs_word_kind {
    const char *name;
    unsigned id; /* the runtime's own */
    uint64_t mask, tag;
    struct hs_bits fields[HS_MOST_BITS]; /* up to the first with no name */
    const char *note;
};

/* The first kind that matches wins. */
struct hs_word_table {
    const struct hs_word_kind *kinds;
    size_t count;
    unsigned bits;
    const char *otherwise; /* what the runtime calls the remaining patterns */
};

#define HS_WORD_TABLE(kinds, bits, otherwise)                                                      \
    {                                                                                              \
        kinds, HS_COUNT(kinds), bits, otherwise                                                    \
    }

/* `field` points at each field of `kind` in turn. */
#define HS_EACH_BITS(field, kind)                                                                  \
    for (const struct hs_bits *field = (kind)->fields;                                             \
         (field) < (kind)->fields + HS_MOST_BITS && (field)->name; (field)++)

static inline uint64_t hs_low_mask(unsigned width)
{
    return width >= 64 ? UINT64_MAX : (UINT64_C(1) << width) - 1;
}

static inline uint64_t hs_sign_extend(uint64_t bits, unsigned width)
{
    uint64_t sign = UINT64_C(1) << (width - 1);
    return (bits ^ sign) - sign;
}

static inline uint64_t hs_bits_get(const struct hs_bits *field, uint64_t word)
{
    uint64_t bits = word >> field->low & hs_low_mask(field->width);
    return (field->format == HS_BITS_SIGNED ? hs_sign_extend(bits, field->width) : bits)
           << field->shift;
}

/* The bits that hold `value`, in place. What does not fit is lost. */
static inline uint64_t hs_bits_put(const struct hs_bits *field, uint64_t value)
{
    return (value >> field->shift & hs_low_mask(field->width)) << field->low;
}

static inline bool hs_bits_fit(const struct hs_bits *field, uint64_t value)
{
    return hs_bits_get(field, hs_bits_put(field, value)) == value;
}

/* NULL for a pattern that the table does not know. */
static inline const struct hs_word_kind *hs_word_classify(const struct hs_word_table *table,
                                                          uint64_t word)
{
    for (size_t i = 0; i < table->count; i++)
        if ((word & table->kinds[i].mask) == table->kinds[i].tag)
            return &table->kinds[i];
    return NULL;
}

/* A word of `kind` whose first field holds `value`. */
static inline uint64_t hs_word_encode(const struct hs_word_kind *kind, uint64_t value)
{
    return kind->tag | hs_bits_put(&kind->fields[0], value);
}

const struct hs_word_kind *hs_word_kind_by_id(const struct hs_word_table *table, unsigned id);
const char *hs_word_kind_name(const struct hs_word_table *table, uint64_t word);

/* The name of the field's value, or NULL. */
const char *hs_bits_name(const struct hs_bits *field, uint64_t word);

/* Appends the field's value, by name where it has one. */
void hs_bits_format(const struct hs_bits *field, uint64_t word, struct hs_text *out);

/* "list, length 3" */
void hs_word_summarize(const struct hs_word_table *table, uint64_t word, struct hs_text *out);

/* One fact for each field. Values that may pass 2^53 are text. */
void hs_word_facts(const struct hs_word_table *table, uint64_t word, struct hs_facts *facts);

/* The bits, highest first, and under each the letter of what it belongs to. */
struct hs_ruler {
    char bits[72], owners[72];
    char letters[HS_MOST_BITS]; /* by field; 0 for one that other fields cover */
};

enum { HS_RULER_TAG = '^', HS_RULER_UNUSED = '.' };

struct hs_ruler hs_word_ruler(const struct hs_word_table *table, uint64_t word);

#endif
