#include "dumps/io/output.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <signal.h>
#include <sys/sendfile.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "dumps/io/file.h"
#include "dumps/io/permissions.h"

void hs_output_deinit(struct hs_output *output)
{
    if (output->stream && output->stream != stdout)
        fclose(output->stream);
    hs_text_deinit(&output->target);
    *output = (struct hs_output){0};
}

struct hs_error *hs_output_failure(const struct hs_output *output)
{
    bool full = errno == ENOSPC || errno == EDQUOT || errno == EFBIG;
    return hs_bad_input("cannot write %s: %s; %s", output->name, strerror(errno),
                        full ? "make room, or write it somewhere else"
                             : "check the path and its permissions");
}

bool hs_is_standard_output(const char *path)
{
    struct stat named, standard;
    return !path || strcmp(path, "-") == 0 ||
           (stat(path, &named) == 0 && fstat(STDOUT_FILENO, &standard) == 0 &&
            hs_is_same_file(&named, &standard));
}

static bool is_in_proc(const char *path)
{
    HS_AUTO_TEXT struct hs_text folder = {0};
    struct statfs system;
    return statfs(hs_path_beside(path, ".", &folder), &system) == 0 &&
           system.f_type == PROC_SUPER_MAGIC;
}

/*
 * Follows symbolic links to the name that is to be written, which need not exist yet. A link in
 * /proc, where /dev/stdout and /dev/fd/N lead, stands for an open descriptor and is not followed.
 */
static struct hs_error *follow_links(const char *path, struct hs_text *out)
{
    enum { MOST_LINKS = 40 };
    char link[PATH_MAX];
    hs_text_add(out, path);
    for (unsigned i = 0; i < MOST_LINKS && !out->failed && !is_in_proc(out->bytes); i++) {
        ssize_t length = readlink(out->bytes, link, sizeof link);
        if (length <= 0)
            break;
        hs_text_truncate(out, *link == '/' ? 0 : hs_folder_length(out->bytes));
        hs_text_append(out, link, (size_t)length);
    }
    return hs_text_status(out);
}

/* One of our own descriptors is shared rather than opened again, so that its position holds. */
static int open_directly(const char *target)
{
    HS_AUTO_TEXT struct hs_text room = {0};
    struct stat folder, own;
    if (stat(hs_path_beside(target, ".", &room), &folder) == 0 &&
        stat("/proc/self/fd", &own) == 0 && hs_is_same_file(&folder, &own))
        return fcntl((int)strtol(target + hs_folder_length(target), NULL, 10), F_DUPFD_CLOEXEC, 0);
    return open(target, O_WRONLY | O_APPEND | O_NOCTTY | O_CLOEXEC);
}

static struct hs_error *open_stream(struct hs_output *output, int descriptor)
{
    if (descriptor >= 0 && (output->stream = fdopen(descriptor, "w")))
        return NULL;
    struct hs_error *error = hs_output_failure(output);
    hs_descriptor_release(&descriptor);
    return error;
}

struct hs_error *hs_output_open(struct hs_output *output, const char *path,
                                const struct hs_inputs *inputs)
{
    struct stat status;
    if (!path || strcmp(path, "-") == 0) {
        *output = (struct hs_output){stdout, "standard output", inputs};
        return fstat(STDOUT_FILENO, &status) == 0 ? hs_inputs_protect(inputs, &status, output->name)
                                                  : hs_output_failure(output);
    }
    *output = (struct hs_output){NULL, path, inputs};
    /* The kernel follows the links first, so that one which it would refuse is refused here too. */
    bool exists = stat(path, &status) == 0;
    if (exists)
        HS_TRY(hs_inputs_protect(inputs, &status, path));
    else if (errno != ENOENT || !*path)
        return hs_output_failure(output);

    HS_AUTO_TEXT struct hs_text room = {0};
    HS_TRY(follow_links(path, &output->target));
    const char *target = output->target.bytes;
    if (exists && (!S_ISREG(status.st_mode) || is_in_proc(target))) {
        int descriptor = open_directly(target);
        hs_text_truncate(&output->target, 0);
        return open_stream(output, descriptor);
    }
    if (exists && access(target, W_OK) != 0)
        return hs_output_failure(output);
    return open_stream(output, hs_temporary_open(hs_path_beside(target, ".", &room)));
}

/* The room is taken first, so that a full disk leaves `copy` as it was. */
static bool copy_bytes(int source, int copy)
{
    off_t size = lseek(source, 0, SEEK_END);
    if (size && fallocate(copy, FALLOC_FL_KEEP_SIZE, 0, size) != 0 && errno != EOPNOTSUPP)
        return false;
    for (off_t done = 0; done < size;)
        if (sendfile(copy, source, &done, (size_t)(size - done)) <= 0)
            return false;
    return ftruncate(copy, size) == 0 && fsync(copy) == 0;
}

/* Only root can give a file away, so another user's file keeps its owner by being written into. */
static struct hs_error *overwrite(const struct hs_output *output)
{
    HS_AUTO_CLOSE int old = open(output->target.bytes, O_WRONLY | O_CLOEXEC);
    if (old >= 0 && !hs_permit_only(old, output->inputs->audience))
        return hs_bad_input("%s belongs to another user, and more people can read it than can read "
                            "the dump; give another name",
                            output->name);
    return old >= 0 && copy_bytes(fileno(output->stream), old) ? NULL : hs_output_failure(output);
}

/* Names the finished bytes, by a copy on file systems that cannot link them. -1 on failure. */
static int give_name(int source, const char *path)
{
    if (linkat(AT_FDCWD, hs_label("/proc/self/fd/%d", source).text, AT_FDCWD, path,
               AT_SYMLINK_FOLLOW) == 0)
        return fcntl(source, F_DUPFD_CLOEXEC, 0);
    int copy = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (copy < 0 || copy_bytes(source, copy))
        return copy;
    int cause = errno;
    close(copy);
    errno = cause;
    return -1;
}

/* The draft starts out private, and is never open to more readers than it ends up with. */
static struct hs_error *put_in_place(const struct hs_output *output, const char *draft)
{
    const char *target = output->target.bytes;
    struct hs_audience audience = output->inputs->audience;
    HS_AUTO_CLOSE int named = give_name(fileno(output->stream), draft);
    if (named < 0)
        return hs_output_failure(output);
    if (access(target, F_OK) != 0)
        hs_permit_as_new(named, audience);
    else if (!hs_permit_like(named, target, audience))
        return overwrite(output);
    return rename(draft, target) == 0 ? NULL : hs_output_failure(output);
}

struct hs_error *hs_output_commit(struct hs_output *output)
{
    HS_TRY(hs_inputs_verify(output->inputs));
    if (fflush(output->stream) != 0 || ferror(output->stream))
        return hs_output_failure(output);
    if (!output->target.length)
        return NULL;
    if (fsync(fileno(output->stream)) != 0)
        return hs_output_failure(output);
    HS_AUTO_TEXT struct hs_text draft = {0};
    hs_path_beside(output->target.bytes, hs_label(".heapscope-%d", getpid()).text, &draft);
    HS_TRY(hs_text_status(&draft));

    /* For a moment the file has a name that is not its own, and no signal may end us then. */
    sigset_t all, before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    struct hs_error *error = put_in_place(output, draft.bytes);
    unlink(draft.bytes);
    sigprocmask(SIG_SETMASK, &before, NULL);
    return error;
}
