/* What the readers of a description share: JSON values that know their path, read by type. */
#ifndef HS_DESCRIPTIONS_NODE_H
#define HS_DESCRIPTIONS_NODE_H

#include <cjson/cJSON.h>

#include "core/runtimes/described/description.h"

/* A place in the document. It must not outlive its parent. */
struct node {
    struct described *description; /* which is being filled in, and owns all that is read */
    const cJSON *json;             /* NULL where the key was left out */
    const struct node *parent;
    const char *key; /* NULL in an array */
    size_t index;
};

/* A member or an item, in a node that lasts as long as the enclosing block. */
#define MEMBER(from, name)                                                                         \
    (&(const struct node){(from)->description,                                                     \
                          cJSON_GetObjectItemCaseSensitive((from)->json, name), from, name})
#define ITEM(from, index)                                                                          \
    (&(const struct node){(from)->description, cJSON_GetArrayItem((from)->json, (int)(index)),     \
                          from, NULL, index})

/* "$.objects[2].size: ..." */
HS_NEW_ERROR struct hs_error *node_error(const struct node *node, const char *format, ...)
    HS_PRINTF(2, 3);

/* Puts the path in front of an error. NULL stays NULL. */
struct hs_error *node_locate(const struct node *node, struct hs_error *error);

/*
 * Requires an object whose keys are among `keys`, up to NULL, or "note". It must have those that
 * are written with a "!" in front. One with a "?" has been resolved away, and is only suggested.
 */
struct hs_error *node_keys(const struct node *node, const char *const *keys);
#define NODE_KEYS(node, ...) node_keys(node, (const char *const[]){__VA_ARGS__, NULL})

/* Fails if the key is there, saying why it must not be. */
struct hs_error *node_forbid(const struct node *node, const char *why);

/* Each of these leaves `out` alone where the key was left out. */
struct hs_error *node_array(const struct node *node, size_t least, size_t most, size_t *out);
struct hs_error *node_flag(const struct node *node, bool *out);
struct hs_error *node_number(const struct node *node, uint64_t most, uint64_t *out);
struct hs_error *node_string(const struct node *node, const char **out);
struct hs_error *node_name(const struct node *node, const char **out);
struct hs_error *node_expression(const struct node *node, struct hs_resolver *names,
                                 hs_expression *out);

/* The name of an array's item, which no earlier item may have. */
struct hs_error *node_unique_name(const struct node *item, const char **out);

/* The place of a string among `count` names that lie `stride` bytes apart. */
struct hs_error *node_choice(const struct node *node, const char *const *names, size_t count,
                             size_t stride, size_t *out);

/* Sets `pointer` to zeroed items that the description owns, and evaluates to an error or NULL. */
#define NODE_ALLOCATE(node, pointer, count)                                                        \
    (((pointer) = described_allocate((node)->description, count, sizeof *(pointer)))               \
         ? NULL                                                                                    \
         : hs_no_memory())

/* words.c */

/* The kind of object that a string names. */
struct hs_error *read_object_name(const struct node *node, const struct described_kind **out);

/* The bit fields of a word that is `bits` wide. */
struct hs_error *read_fields(const struct node *node, unsigned bits, struct hs_word_kind *out);

/* Adds a word or an object to `table`, whose kinds are `kinds`, unless its tag is taken. */
struct hs_error *read_tag(const struct node *item, struct hs_word_kind *kinds,
                          struct hs_word_table *table);

struct hs_error *read_value_layout(const struct node *node);
struct hs_error *read_words(const struct node *node);

/* A size in bytes, from `least` to 8. */
struct hs_error *read_power_of_two(const struct node *node, uint64_t least, unsigned *out);

/* names.c */

/* The names that an expression can use. Pass `&names.resolver` to node_expression(). */
struct names {
    struct hs_resolver resolver;
    struct described *description;
    struct described_kind *kind;         /* NULL outside an object */
    const struct hs_word_kind *header;   /* or NULL */
    struct described_part *element;      /* the part in whose elements it is asked, or NULL */
    const struct described_loops *loops; /* or NULL */
    bool has_symbols;                    /* any other name is one */
    bool prefers_object;                 /* its names come before the element's */
    uint64_t header_bits_used;
};

struct names names_in(struct described *description, const struct hs_word_kind *header,
                      struct described_kind *kind);

/* Those of the whole process. */
struct names names_outside(struct described *description, const struct described_loops *loops);

/* parts.c */

/* The keys that a part and a root have in common. */
#define RUN_KEYS                                                                                   \
    "!name", "as", "at", "count", "end", "link", "stride", "parts", "key", "from", "when",         \
        "empty", "weak", "tag", "object", "length", "?member"

/* What a part or a root says with no expression: its members, and how they repeat. */
struct hs_error *read_element(const struct node *node, struct described_part *out);

/* The rest, once all that the expressions may name has been read. */
struct hs_error *compile_part(const struct node *node, const struct names *names,
                              struct described_part *part);

/* Gives the kind the header and the parts that go with it, in order of offset. */
struct hs_error *read_common_parts(const struct node *header, struct described_kind *out);

/* Adds the parts to those that the kind has. */
struct hs_error *read_parts(const struct node *node, const struct names *names);

/* printing.c: a kind's "type" and "print". */
struct hs_error *read_printing(const struct node *node, struct names *names);

/* sources.c */

struct hs_error *read_variables(const struct node *node);
struct hs_error *read_collector(const struct node *top, struct hs_collector_names *out);

/* `header` has the names that all objects with a header share. */
struct hs_error *read_sources(const struct node *top, const struct names *header);

#endif
