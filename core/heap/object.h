/* The vocabulary in which every runtime describes its memory. */
#ifndef HS_OBJECT_H
#define HS_OBJECT_H

#include "core/layout/words.h"
#include "core/memory/memory.h"

#define HS_NONE UINT32_MAX

/*
 * A value as the runtime passes it around, never an address: ask the runtime for its target. Where
 * a word does not speak for itself, a declaration gives its `type`, or memory has a `tag` beside
 * it. So pass values on whole, and compare them with hs_same_value().
 */
struct hs_value {
    uint64_t word;
    uint32_t type; /* 0 where there is none, or nobody knows */
    uint32_t tag;  /* the runtime's `field` reads it, and its `target` and `inspect` go by it */
};

static inline bool hs_same_value(struct hs_value a, struct hs_value b)
{
    return a.word == b.word && a.type == b.type && a.tag == b.tag;
}

enum hs_damage { HS_INTACT, HS_BAD_HEADER, HS_BAD_SIZE, HS_LOST };

enum hs_object_flag {
    HS_FORWARDED = 1,  /* it has been copied, and holds a forwarding pointer */
    HS_UNLISTED = 2,   /* values lead through it, but the runtime's heap does not own it */
    HS_FREE_SPACE = 4, /* its header says that it is no object */
};

/* A damaged object has the size of what can be trusted, which may be the header alone. */
struct hs_object {
    hs_address address; /* of its first byte */
    uint64_t size;
    uint64_t owned;     /* bytes in buffers elsewhere, which are part of it to the user */
    uint32_t type, tag; /* of the values that point at it, where `pointer` or `field` needs them */
    uint16_t kind;      /* in the runtime's `kinds` */
    uint8_t flags;
    uint8_t damage;
};

/* Whether two objects differ in nothing but their addresses. */
static inline bool hs_same_shape(const struct hs_object *a, const struct hs_object *b)
{
    return a->size == b->size && a->owned == b->owned && a->type == b->type && a->tag == b->tag &&
           a->kind == b->kind && a->flags == b->flags && a->damage == b->damage;
}

/* What an object counts for in every total. */
static inline uint64_t hs_object_bytes(const struct hs_object *object)
{
    return object->size + object->owned;
}

static inline struct hs_range hs_object_range(const struct hs_object *object)
{
    return (struct hs_range){object->address, object->address + object->size};
}

enum hs_role {
    HS_ROLE_VALUE,   /* the only role that can refer to another object */
    HS_ROLE_HEADER,  /* decoded by `table` */
    HS_ROLE_NUMBER,  /* unsigned, unless `table` has a field that says otherwise */
    HS_ROLE_HEX,     /* a hash or a native address */
    HS_ROLE_TEXT,    /* of any size */
    HS_ROLE_BYTES,   /* of any size */
    HS_ROLE_NATIVE,  /* the host language's own representation: only the printed value compares */
    HS_ROLE_FORWARD, /* `target` is the copy */
    HS_ROLE_SPENT,   /* holds nothing that counts; `note` says why */
};

/* Whether a reference keeps its target alive. */
enum hs_hold {
    HS_STRONG,
    HS_WEAK,
    HS_EPHEMERAL, /* while its partner is alive or, with none, all that its object holds weakly */
};

struct hs_field {
    uint64_t offset, size; /* the object's address plus the offset is the field's, modulo 2^64 */
    const char *name;
    uint64_t position; /* in a sequence, plus one; 0 outside any */
    enum hs_role role;
    bool is_apart;         /* it lies outside the object, as in a buffer. Such fields come last */
    bool saved;            /* if not, nothing below is set */
    bool points;           /* at `target` */
    uint8_t hold;          /* an enum hs_hold */
    struct hs_value value; /* the field's bytes, where it has at most eight */
    hs_address target;
    uint64_t identity; /* the bits of a header, number, hex or pointer that are part of the value */
    uint64_t bookkeeping; /* the bits that `diff` passes over: marks and an allocator's links */
    const struct hs_word_table *table;
    const char *note;
    bool is_key, has_key;    /* it is a key in a map, or a value */
    struct hs_value partner; /* the other of the two */
};

static inline bool hs_has_partner(const struct hs_field *field)
{
    return field->is_key || field->has_key;
}

/* A place among an object's fields. Zero it to begin. */
struct hs_field_cursor {
    uint64_t index;       /* of the next field */
    bool only_references; /* the runtime may then pass over fields that hold none */

    /* For a runtime that has `next_field`: */
    bool is_empty;
    uint16_t part, member;
    uint64_t element, count, size, end;
    hs_address address;
};

/* What a collector keeps in an object. */
struct hs_status {
    bool counted, markable, marked;
    bool is_miscounted; /* the real runtime is known to get this object's count wrong */
    uint64_t count;
};

/*
 * Its name is NAME, NAME<number>, <group><N>.NAME<number>, or that with .MEMBER behind it. A value
 * in a map is NAME.KEY, and a root that goes by its word is NAME_<hex digits>.
 */
struct hs_root {
    struct hs_value value;
    hs_address held_at; /* 0 for outside the memory */
    const char *name;
    uint32_t group, number; /* or HS_NONE */
    uint64_t weight;        /* the counted references that it owns */
    bool guessed;
    uint8_t holder;      /* one more than its place among the runtime's `holders`, or 0 */
    bool is_last_resort; /* it is dropped once other roots are found to reach its object */
    bool has_key, goes_by_word;
    const char *member; /* or NULL */
    struct hs_value key;
};

typedef HS_VEC(struct hs_root) hs_roots;

/* A frame, a heap or a thread. */
struct hs_group {
    struct hs_label summary;
    struct hs_label task; /* what it is computing, or nothing */
    hs_address address;   /* where to look at it */
    bool current;
};

typedef HS_VEC(struct hs_group) hs_groups;

/* A line of a backtrace in the runtime's own language. */
struct hs_backtrace_line {
    struct hs_text text;
    hs_address address; /* of the object that it was read from */
};

typedef HS_VEC(struct hs_backtrace_line) hs_backtrace_lines;

#define HS_AUTO_BACKTRACE __attribute__((cleanup(hs_backtrace_lines_deinit)))

static inline void hs_backtrace_lines_deinit(hs_backtrace_lines *lines)
{
    HS_EACH (line, lines)
        hs_text_deinit(&line->text);
    free(lines->items);
}

enum hs_span_role {
    HS_SPAN_FREE,
    HS_SPAN_LINKS,   /* the runtime's own records */
    HS_SPAN_SLOTS,   /* values: slots or a stack */
    HS_SPAN_OBJECTS, /* what no object explains here is unclaimed */
    HS_SPAN_BLOCKS,  /* an allocator's: what no object explains here is free or its own */
    HS_SPAN_COPIES,
    HS_SPAN_WORK,
};

/* A stretch of memory with one use. Spans do not overlap. */
struct hs_span {
    struct hs_range range;
    enum hs_span_role role;
    uint32_t group; /* or HS_NONE */
    bool dying;
    uint8_t traits; /* the runtime's own, for its `span_word` */
    uint8_t space;  /* among the runtime's `spaces` */
    bool is_shared; /* with the program's other blocks, so a gap may be in use */
};

typedef HS_VEC(struct hs_span) hs_spans;

static inline bool hs_span_holds_objects(const struct hs_span *span)
{
    return span->role == HS_SPAN_OBJECTS || span->role == HS_SPAN_BLOCKS ||
           span->role == HS_SPAN_COPIES;
}

#endif
