#include "dumps/io/inputs.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "dumps/io/file.h"
#include "dumps/io/permissions.h"

void hs_inputs_deinit(struct hs_inputs *inputs)
{
    HS_EACH (input, &inputs->files) {
        free(input->path);
        hs_descriptor_release(&input->descriptor);
    }
    free(inputs->files.items);
    *inputs = (struct hs_inputs){0};
}

struct hs_error *hs_inputs_add(struct hs_inputs *inputs, const char *path, int descriptor)
{
    struct hs_input input = {0};
    if (fstat(descriptor, &input.status) != 0 || !S_ISREG(input.status.st_mode))
        return NULL;
    HS_TRY(HS_RESERVE(&inputs->files, inputs->files.count + 1));
    if ((input.descriptor = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)) < 0)
        return hs_bad_input("cannot keep %s open: %s; raise `ulimit -n`", path, strerror(errno));
    input.path = strdup(path);
    inputs->files.items[inputs->files.count++] = input;
    return input.path ? NULL : hs_no_memory();
}

struct hs_error *hs_inputs_add_mapped(struct hs_inputs *inputs, const char *path,
                                      const struct stat *status)
{
    HS_TRY(HS_PUSH(&inputs->files, (struct hs_input){NULL, -1, *status, .is_mapped = true}));
    return (HS_LAST(&inputs->files).path = strdup(path)) ? NULL : hs_no_memory();
}

struct hs_error *hs_inputs_add_path(struct hs_inputs *inputs, const char *path)
{
    if (!path)
        return NULL;
    if (strcmp(path, "-") == 0)
        return hs_inputs_add(inputs, path, STDIN_FILENO);
    HS_AUTO_CLOSE int descriptor = open(path, O_PATH | O_CLOEXEC);
    return descriptor < 0 ? NULL : hs_inputs_add(inputs, path, descriptor);
}

void hs_inputs_restrict(struct hs_inputs *inputs, int descriptor)
{
    struct hs_audience *ours = &inputs->audience, its = hs_audience_of(descriptor);
    if (its.extent > ours->extent)
        *ours = its;
    else if (its.extent == HS_ONE_GROUP && its.group != ours->group)
        ours->extent = HS_OWNER_ONLY;
}

struct hs_error *hs_inputs_protect(const struct hs_inputs *inputs, const struct stat *status,
                                   const char *name)
{
    HS_EACH (input, &inputs->files)
        if (hs_is_same_file(&input->status, status))
            return hs_bad_input(
                "%s is an input, and inputs are never overwritten; give another name", name);
    return NULL;
}

static bool is_modified(const struct stat *then, const struct stat *now)
{
    return now->st_size != then->st_size || now->st_mtim.tv_sec != then->st_mtim.tv_sec ||
           now->st_mtim.tv_nsec != then->st_mtim.tv_nsec;
}

static enum hs_file_change change_of(const struct hs_input *input)
{
    const struct stat *then = &input->status;
    struct stat opened, named;
    bool has_name = input->path && strcmp(input->path, "-") != 0 && stat(input->path, &named) == 0;
    bool is_replaced = has_name && !hs_is_same_file(then, &named);
    if (input->descriptor >= 0
            ? fstat(input->descriptor, &opened) != 0 || is_modified(then, &opened)
            : has_name && !is_replaced && is_modified(then, &named))
        return input->is_mapped ? HS_FILE_REWRITTEN : HS_FILE_OUTDATED;
    return is_replaced ? HS_FILE_OUTDATED : HS_FILE_UNCHANGED;
}

enum hs_file_change hs_inputs_changed(const struct hs_inputs *inputs, const char **path)
{
    enum hs_file_change gravest = HS_FILE_UNCHANGED;
    HS_EACH (input, &inputs->files) {
        enum hs_file_change change = change_of(input);
        if (change > gravest) {
            gravest = change;
            *path = input->path;
        }
    }
    return gravest;
}

struct hs_error *hs_inputs_verify(const struct hs_inputs *inputs)
{
    const char *path;
    if (hs_inputs_changed(inputs, &path) != HS_FILE_REWRITTEN)
        return NULL;
    return hs_bad_input("%s changed while it was being read, so the results may be wrong; wait "
                        "until it has been written, and try again",
                        path);
}
