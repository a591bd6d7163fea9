/* The mappings of a running process, as /proc/PID/smaps tells of them. */
#ifndef HS_AREAS_H
#define HS_AREAS_H

#include <sys/types.h>

#include "core/memory/memory.h"

struct hs_area {
    struct hs_range range;
    bool readable, writable, executable, shared;
    bool is_device;     /* even reading it may have an effect */
    bool is_huge;       /* made of huge pages, which the counts below leave out */
    bool has_own_pages; /* that were written, and are in no file */
    uint64_t offset;    /* in its file */
    dev_t device;
    ino_t inode;
    struct hs_slice name; /* a path, a label such as "[heap]", or nothing */
};

/* Takes the next area off the front of the text of smaps, or of maps, which has no details. */
bool hs_area_next(struct hs_slice *smaps, struct hs_area *out);

static inline bool hs_area_has_path(const struct hs_area *area)
{
    return area->name.length && *area->name.bytes == '/';
}

/* Whether a page that the process has not touched is zero. */
bool hs_area_is_anonymous(const struct hs_area *area);

/* Whether its file has no name, as that behind shared anonymous memory has none. */
bool hs_area_is_nameless(const struct hs_area *area);

/* Opens the plain file that is mapped there, for reading. -1 if we cannot get at it. */
int hs_area_open(const struct hs_area *area, pid_t pid);

#endif
