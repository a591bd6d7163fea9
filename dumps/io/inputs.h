/*
 * The files that a command has read, whether the user named them or we found them. No output may
 * replace one, none may be more readable than the dump, and a file that changes must be noticed.
 */
#ifndef HS_INPUTS_H
#define HS_INPUTS_H

#include <sys/stat.h>

#include "core/base/text.h"

/* Who may read something, beside its owner. A zeroed audience is everyone. */
struct hs_audience {
    enum { HS_EVERYONE, HS_ONE_GROUP, HS_OWNER_ONLY } extent;
    gid_t group;
};

struct hs_input {
    char *path;
    int descriptor;     /* kept open, so that the file can be examined after a rename; or -1 */
    struct stat status; /* when it was read */
    bool is_mapped;     /* a heap reads its bytes in place, and so would see them change */
};

/* A zeroed one is empty and ready. */
struct hs_inputs {
    HS_VEC(struct hs_input) files; /* regular ones only */
    struct hs_audience audience;   /* of the dump */
};

#define HS_AUTO_INPUTS __attribute__((cleanup(hs_inputs_deinit)))
void hs_inputs_deinit(struct hs_inputs *inputs);

/* Records an open file. The caller keeps its descriptor. */
struct hs_error *hs_inputs_add(struct hs_inputs *inputs, const char *path, int descriptor);

/* Records one of a program's files. It may have hundreds, so no descriptor is kept. */
struct hs_error *hs_inputs_add_mapped(struct hs_inputs *inputs, const char *path,
                                      const struct stat *status);

/* Records a file that has yet to be read. A path that is NULL or leads nowhere adds nothing. */
struct hs_error *hs_inputs_add_path(struct hs_inputs *inputs, const char *path);

/* Narrows the audience to those who may read this open file too. */
void hs_inputs_restrict(struct hs_inputs *inputs, int descriptor);

/* Fails if the file with this status, which the user calls `name`, is one of the inputs. */
struct hs_error *hs_inputs_protect(const struct hs_inputs *inputs, const struct stat *status,
                                   const char *name);

enum hs_file_change {
    HS_FILE_UNCHANGED,
    HS_FILE_OUTDATED,  /* it differs now, but we still have the bytes that we read */
    HS_FILE_REWRITTEN, /* the bytes have changed under the heap, which can no longer be trusted */
};

/* The gravest change to any input, and the path of that input. */
enum hs_file_change hs_inputs_changed(const struct hs_inputs *inputs, const char **path);

/* Fails if an input has been rewritten. */
struct hs_error *hs_inputs_verify(const struct hs_inputs *inputs);

#endif
