/* A heap as it was before a collection: as much of it as judging that collection takes. */
#ifndef HS_PORTRAIT_H
#define HS_PORTRAIT_H

#include "core/graph/graph.h"

/* A field that pointed at something. */
struct hs_past_reference {
    uint32_t key;    /* see hs_field_key() */
    uint32_t target; /* HS_NONE if that was no object, or was held only weakly */
};

typedef HS_VEC(struct hs_past_reference) hs_past_references;

struct hs_past_root {
    uint64_t key; /* see hs_root_key() */
    uint32_t target;
    bool is_in_memory; /* and the key is its address */
};

/* Its arrays go by the numbers in its own index. Only reachable objects are described in full. */
struct hs_portrait {
    struct hs_index index;
    uint8_t *reach;
    uint64_t *digests;
    uint64_t *first_references; /* with one more entry at the end */
    hs_past_references references;
    HS_VEC(struct hs_past_root) roots; /* in order of key */
    uint64_t objects, bytes, reachable;
};

/* The heap must be prepared for reading. */
struct hs_error *hs_portrait_init(struct hs_portrait *portrait, const struct hs_heap *heap,
                                  struct hs_task *task);
void hs_portrait_deinit(struct hs_portrait *portrait);

/*
 * For a heap in which nothing has moved: appends the reachable objects that differ from what they
 * were. `places` has each object's address, or 0 for one that is gone.
 */
struct hs_error *hs_portrait_compare(const struct hs_portrait *portrait, const struct hs_graph *now,
                                     const hs_address *places, hs_ids *changed);

/* What a field or a root is known by, wherever its object has moved and whatever it holds. */
uint32_t hs_field_key(const struct hs_field *field);
uint64_t hs_root_key(const struct hs_heap *heap, const struct hs_root *root);

/* What a field that is no reference adds to its object's digest. A collector leaves that alone. */
uint64_t hs_field_digest(const struct hs_heap *heap, const struct hs_object *object,
                         const struct hs_field *field);

#endif
