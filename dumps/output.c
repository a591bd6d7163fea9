#include "dumps/output.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <signal.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dumps/file.h"

void hs_output_deinit(struct hs_output *output)
{
    if (output->stream && output->stream != stdout)
        fclose(output->stream);
    free(output->target);
    *output = (struct hs_output){0};
}

static struct hs_error *cannot_write(const struct hs_output *output)
{
    bool full = errno == ENOSPC || errno == EDQUOT || errno == EFBIG;
    return hs_bad_input("cannot write %s: %s; %s", output->name, strerror(errno),
                        full ? "make room, or write it somewhere else"
                             : "check the path and its permissions");
}

struct hs_error *hs_output_open(struct hs_output *output, const char *path)
{
    if (!path || strcmp(path, "-") == 0) {
        *output = (struct hs_output){stdout, "standard output"};
        return NULL;
    }
    struct stat status;
    bool exists = stat(path, &status) == 0;
    output->name = path;
    if (exists && !S_ISREG(status.st_mode))
        return (output->stream = fopen(path, "we")) ? NULL : cannot_write(output);
    if (exists && access(path, W_OK) != 0)
        return cannot_write(output);

    output->target = exists ? realpath(path, NULL) : strdup(path);
    HS_AUTO char *folder = output->target ? strdup(output->target) : NULL;
    int descriptor = folder ? hs_temporary_open(dirname(folder)) : -1;
    if (descriptor < 0)
        return cannot_write(output);
    mode_t mask = umask(0);
    umask(mask);
    fchmod(descriptor, exists ? status.st_mode & 0777 : 0666 & ~mask);
    if ((output->stream = fdopen(descriptor, "w")))
        return NULL;
    close(descriptor);
    return hs_no_memory();
}

/* For file systems on which a file with no name cannot be given one. */
static bool copy_to(int source, const char *path)
{
    struct stat status;
    if (fstat(source, &status) != 0)
        return false;
    HS_AUTO_CLOSE int copy =
        open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, status.st_mode & 0777);
    for (off_t done = 0; copy >= 0 && done < status.st_size;)
        if (sendfile(copy, source, &done, (size_t)(status.st_size - done)) <= 0)
            return false;
    return copy >= 0 && fsync(copy) == 0;
}

static struct hs_error *put_in_place(const struct hs_output *output)
{
    int source = fileno(output->stream);
    HS_AUTO_TEXT struct hs_text beside = {0};
    hs_text_printf(
        &beside, "%.*s.heapscope-%d",
        (int)(strrchr(output->target, '/') ? strrchr(output->target, '/') + 1 - output->target : 0),
        output->target, getpid());
    HS_TRY(hs_text_status(&beside));
    bool named = linkat(AT_FDCWD, hs_label("/proc/self/fd/%d", source).text, AT_FDCWD, beside.bytes,
                        AT_SYMLINK_FOLLOW) == 0 ||
                 copy_to(source, beside.bytes);
    if (named && rename(beside.bytes, output->target) == 0)
        return NULL;
    struct hs_error *error = cannot_write(output);
    unlink(beside.bytes);
    return error;
}

struct hs_error *hs_output_commit(struct hs_output *output)
{
    if (fflush(output->stream) != 0 || ferror(output->stream))
        return cannot_write(output);
    if (!output->target)
        return NULL;
    if (fsync(fileno(output->stream)) != 0)
        return cannot_write(output);

    /* For a moment the file has a name that is not its own, and no signal may end us then. */
    sigset_t all, before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    struct hs_error *error = put_in_place(output);
    sigprocmask(SIG_SETMASK, &before, NULL);
    return error;
}
