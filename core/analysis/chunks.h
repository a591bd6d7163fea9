/*
 * What lies between the objects of a process. It shares its malloc with the rest of the program, so
 * where no object is, there may be a buffer, a stack or a file's contents as well as free space.
 */
#ifndef HS_CHUNKS_H
#define HS_CHUNKS_H

#include "core/graph/graph.h"

enum hs_chunk_use { HS_USE_UNKNOWN, HS_IN_USE, HS_NOT_IN_USE };

/* For an address that no indexed object holds. Only glibc's malloc can be read. */
enum hs_chunk_use hs_chunk_use_at(const struct hs_graph *graph, hs_address address);

#endif
