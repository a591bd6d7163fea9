/*
 * A malloc for the runtimes that call one. Its chunks look like glibc's, and all its state lies in
 * simulated memory. Objects go in the arena, and the runtime's own tables in a second pool, so that
 * the arena shows objects alone.
 */
#ifndef HS_MALLOC_H
#define HS_MALLOC_H

#include "core/graph/keep.h"

/* A runtime that uses this leaves it the first registers: the addresses of the pools' records. */
enum hs_pool { HS_ARENA, HS_TABLES, HS_POOLS };

/* Their names in a snapshot. */
#define HS_POOL_REGISTERS "arena", "books"

/* For a runtime's `create`. A dump needs none: it gets its pools when it first allocates. */
struct hs_error *hs_malloc_create(struct hs_heap *heap, uint64_t size,
                                  struct hs_settings *settings);

/* The bytes are not cleared. It fails the step when there is no room. */
struct hs_error *hs_malloc(struct hs_heap *heap, enum hs_pool pool, uint64_t size, hs_address *out);
struct hs_error *hs_calloc(struct hs_heap *heap, enum hs_pool pool, uint64_t size, hs_address *out);

/*
 * Whole pages among the tables, never freed, which a snapshot keeps only if the runtime asks it to.
 */
struct hs_error *hs_malloc_pages(struct hs_heap *heap, uint64_t size, hs_address *out);

/* Whether the block lies in a pool, and is not a dump's own. */
bool hs_malloc_owns(const struct hs_heap *heap, hs_address block);

/* The first word is overwritten, as glibc's would be. A dump's own blocks are not used again. */
void hs_free(struct hs_heap *heap, hs_address block);

/* The chunk around a block, from its size word on. Empty where that word makes no sense. */
struct hs_range hs_malloc_chunk(const struct hs_heap *heap, hs_address block);

/* Whether a request for `size` bytes could have been given this block. */
bool hs_malloc_fits(const struct hs_heap *heap, hs_address block, uint64_t size);

/* For the runtime's callbacks of the same names. */
struct hs_error *hs_malloc_spans(const struct hs_heap *heap, hs_spans *out);
void hs_malloc_span_word(const struct hs_graph *graph, const struct hs_span *span,
                         hs_address address, struct hs_field *out);

/* Keeps the pools, and each object with its whole chunk and its attachments. */
struct hs_error *hs_malloc_keep(const struct hs_graph *graph, struct hs_keeper *keeper);

#endif
