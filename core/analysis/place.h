/* What any address is: a field of an object, a slot, free space. */
#ifndef HS_PLACE_H
#define HS_PLACE_H

#include "core/analysis/chunks.h"

enum hs_place_kind {
    HS_PLACE_FIELD,
    HS_PLACE_PADDING,
    HS_PLACE_RECORD, /* a word of a frame, a stack, or the runtime's own records */
    HS_PLACE_FREE,
    HS_PLACE_UNCLAIMED,
    HS_PLACE_UNINDEXED, /* among objects that nobody has looked for yet */
    HS_PLACE_OUTSIDE,   /* saved, but no part of the heap, though it may lie between objects */
    HS_PLACE_NOT_SAVED,
    HS_PLACE_UNMAPPED,
};

struct hs_place {
    enum hs_place_kind kind;
    struct hs_range range;      /* at most a word: a small field, or a piece of a long one */
    uint64_t word;              /* those bytes, if saved */
    const struct hs_span *span; /* or NULL */
    struct hs_object object;    /* of size 0 outside any */
    struct hs_field field;      /* of a FIELD or a RECORD */
    enum hs_chunk_use use;      /* of one that is OUTSIDE and in a span */
};

/* The heap's spans must have been found. The index is used if it is there. */
struct hs_place hs_locate(const struct hs_graph *graph, hs_address address);

/* The same within an object that need not be indexed. */
struct hs_place hs_locate_in(const struct hs_heap *heap, const struct hs_object *object,
                             hs_address address);

/* The word at `address` of a field that holds it, which may lie outside its object. */
struct hs_place hs_place_of_field(const struct hs_heap *heap, const struct hs_object *object,
                                  const struct hs_field *field, hs_address address);

/* The stretch around `address` that no indexed object holds. */
struct hs_range hs_gap_around(const struct hs_graph *graph, hs_address address);

/* The object that keeps part of its value here, in a block of its own; of size 0 if none does. */
struct hs_error *hs_find_owner(struct hs_graph *graph, hs_address address, struct hs_object *out);

const char *hs_place_kind_name(enum hs_place_kind kind);

/* "tail", "slot[0]", "padding" */
#define hs_place_name(place) hs_place_name_in(place, &(struct hs_label){""})
const char *hs_place_name_in(const struct hs_place *place, struct hs_label *room);

/* What the bytes say, fit to show, with values previewed in about `limit` bytes. */
void hs_place_meaning(const struct hs_heap *heap, const struct hs_place *place, size_t limit,
                      struct hs_text *out);

/* The table that decodes the place's word, or NULL. */
const struct hs_word_table *hs_place_table(const struct hs_heap *heap,
                                           const struct hs_place *place);

/* Where the place's word leads, if anywhere. */
bool hs_place_target(const struct hs_heap *heap, const struct hs_place *place, hs_address *out);

/* One sentence on where `address`, which is in `place`, lies. */
void hs_place_describe(const struct hs_heap *heap, const struct hs_place *place, hs_address address,
                       struct hs_text *out);

/* "count 2", "marked", "bad size": what is worth saying beside an object's name. */
struct hs_label hs_object_remark(const struct hs_heap *heap, const struct hs_object *object);

#endif
