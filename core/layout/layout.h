/* Where the members of a struct, a tuple or a variant lie. A dialect's way is one row of rules. */
#ifndef HS_LAYOUT_H
#define HS_LAYOUT_H

#include "core/layout/types.h"

struct hs_slot;

struct hs_layout_rules {
    unsigned header;
    unsigned slot, pointer;           /* the room a reference takes, and how much of that is used */
    bool aligns;                      /* each member to its own size */
    bool pads_tail;                   /* a struct, to a multiple of its largest member */
    bool sorts_structs, sorts_tuples; /* by size, largest first, stably */
    unsigned tuple_stride; /* if not 0, member i of a tuple is at i times this, whatever its size */
    bool rounds_down;      /* an access drops the low bits of an unaligned offset */
    bool sizes_by_contents; /* a struct's size counts what its references point at */
    unsigned most_members;  /* if not 0, the order of any more is not defined */

    /* Optional: puts a struct's members in a faulty compiler's order, in place of any sort. */
    void (*order_members)(struct hs_slot *slots, size_t count);
};

/* Offsets and sizes include the header. */
struct hs_slot {
    const char *name; /* NULL for a member known by its position */
    uint32_t type;
    uint32_t position; /* as declared */
    uint64_t offset, size;
};

/* Its name, or else its position. One that had to be made lasts to the end of the statement. */
#define hs_slot_name(slot)                                                                         \
    ((slot)->name ? (slot)->name : hs_label("%" PRIu32, (slot)->position).text)

struct hs_arrangement {
    const char *name;
    HS_VEC(struct hs_slot) slots; /* by rising offset */
    hs_ids declared;              /* the index in `slots` of each member as declared */
    uint64_t size;
};

/* One arrangement for each constructor. */
struct hs_layout {
    uint64_t size;
    bool is_variant;
    HS_VEC(struct hs_arrangement) arrangements;
};

void hs_layout_destroy(struct hs_layout *layout);

static inline const struct hs_layout_rules *hs_types_rules(const struct hs_types *types)
{
    return types->language->rules(*types->dialect);
}

/* The bytes that hold a value of this type in a field. */
uint64_t hs_type_width(const struct hs_types *types, uint32_t type);

/* Lays a tuple, a channel or a declared type out by any rules. The caller destroys the result. */
struct hs_error *hs_layout_create(struct hs_types *types, uint32_t type,
                                  const struct hs_layout_rules *rules, struct hs_layout **out);

/* The same by the dialect's rules; the type keeps the result. */
struct hs_error *hs_layout_find(struct hs_types *types, uint32_t type,
                                const struct hs_layout **out);

/* Lays out each type that is new since the last call, and that can be. */
struct hs_error *hs_types_lay_out(struct hs_types *types);

/* After that, for decoders: NULL where there is none. */
static inline const struct hs_layout *hs_layout_of(const struct hs_types *types, uint32_t type)
{
    return hs_type(types, type)->layout;
}

/* Says why a type has none. */
HS_NEW_ERROR struct hs_error *hs_layout_obstacle(const struct hs_types *types, uint32_t type);

/* Where the slot's bytes really are: the compiler's offset, unless an access rounds it down. */
uint64_t hs_slot_place(const struct hs_types *types, const struct hs_slot *slot);

#endif
