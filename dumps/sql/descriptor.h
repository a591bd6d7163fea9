/*
 * A file system for SQLite that has one file: an open descriptor. SQLite's own wants a path, and an
 * export has no name until it is whole.
 */
#ifndef HS_SQL_DESCRIPTOR_H
#define HS_SQL_DESCRIPTOR_H

#include <sqlite3.h>

#include "core/base/text.h"

/* A zeroed one is unused. One in use must not move. */
struct hs_descriptor_vfs {
    sqlite3_vfs base;
    struct hs_label name; /* by which a connection asks for it */
    int descriptor;       /* of an empty file, for reading and writing; it stays the caller's */
    int cause;            /* the errno of a read or a write that failed, or 0 */
};

struct hs_error *hs_descriptor_vfs_init(struct hs_descriptor_vfs *vfs, int descriptor);
void hs_descriptor_vfs_deinit(struct hs_descriptor_vfs *vfs);

#endif
