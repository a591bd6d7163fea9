/* Named values on their way out of the core, to become JSON or text without the core knowing. */
#ifndef HS_FACTS_H
#define HS_FACTS_H

#include "core/base/text.h"

enum hs_fact_type {
    HS_FACT_NUMBER,
    HS_FACT_ADDRESS,
    HS_FACT_WORD,
    HS_FACT_FLAG,
    HS_FACT_TEXT, /* any bytes */
    HS_FACT_NOTHING,
    HS_FACT_LIST,   /* opens; the items have no keys */
    HS_FACT_RECORD, /* opens */
    HS_FACT_CLOSE,
    HS_FACT_DECIMAL, /* a number that may be negative or have a fraction, as its text */
};

struct hs_fact {
    const char *key;
    enum hs_fact_type type;
    uint64_t number;
    struct hs_slice text;
    size_t key_length; /* if the key is one of our own literals, which need no escaping; or 0 */
};

/* A receiver embeds this as its first member. */
struct hs_facts {
    void (*put)(struct hs_facts *self, const struct hs_fact *fact);
};

#define HS_LITERAL_LENGTH(key) ((key) && __builtin_constant_p(strlen(key)) ? strlen(key) : 0)

__attribute__((always_inline)) static inline void hs_put(struct hs_facts *facts, const char *key,
                                                         enum hs_fact_type type, uint64_t number)
{
    facts->put(facts, &(struct hs_fact){.key = key,
                                        .type = type,
                                        .number = number,
                                        .key_length = HS_LITERAL_LENGTH(key)});
}

__attribute__((always_inline)) static inline void hs_put_text(struct hs_facts *facts,
                                                              const char *key, struct hs_slice text)
{
    facts->put(facts, &(struct hs_fact){.key = key,
                                        .type = HS_FACT_TEXT,
                                        .text = text,
                                        .key_length = HS_LITERAL_LENGTH(key)});
}

#define hs_put_number(facts, key, number) hs_put(facts, key, HS_FACT_NUMBER, number)
#define hs_put_address(facts, key, address) hs_put(facts, key, HS_FACT_ADDRESS, address)
#define hs_put_word(facts, key, word) hs_put(facts, key, HS_FACT_WORD, word)
#define hs_put_flag(facts, key, flag) hs_put(facts, key, HS_FACT_FLAG, (flag) != 0)
#define hs_put_string(facts, key, string) hs_put_text(facts, key, hs_slice_of(string))
#define hs_put_nothing(facts, key) hs_put(facts, key, HS_FACT_NOTHING, 0)
#define hs_open_list(facts, key) hs_put(facts, key, HS_FACT_LIST, 0)
#define hs_open_record(facts, key) hs_put(facts, key, HS_FACT_RECORD, 0)
#define hs_close(facts) hs_put(facts, NULL, HS_FACT_CLOSE, 0)

#endif
