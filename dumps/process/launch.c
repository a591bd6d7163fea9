/* Starting a child under ptrace. */
#include <errno.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <unistd.h>

#include "dumps/process/child.h"

enum { NOT_RUN = 127 };

/* It waits until it is traced, and says through the channel why exec() failed. */
static _Noreturn void become(char *const *arguments, void (*prepare)(void), int channel)
{
    if (read(channel, &(char){0}, 1) == 1) {
        prepare();
        execvp(*arguments, arguments);
        (void)!write(channel, &(int){errno}, sizeof(int));
    }
    _Exit(NOT_RUN);
}

static struct hs_error *refuse_tracing(pid_t pid, int cause)
{
    long tracer = hs_standing_of(pid).tracer;
    HS_AUTO_TEXT struct hs_text scope = {0};
    hs_proc_read("/proc/sys/kernel/yama/ptrace_scope", &scope);
    if (tracer)
        return hs_bad_input("the program cannot be traced, since process %ld traces it already; "
                            "run this outside that debugger or strace",
                            tracer);
    return hs_bad_input("the kernel does not let us trace the program: %s. %s", strerror(cause),
                        scope.length && *scope.bytes > '1'
                            ? "kernel.yama.ptrace_scope forbids it; set that to 1, or run as root"
                            : "A sandbox may forbid ptrace; in a container, allow it with "
                              "--cap-add=SYS_PTRACE or a looser seccomp profile");
}

static struct hs_error *refuse_program(const char *name, int cause)
{
    bool is_here = cause == ENOENT && !strchr(name, '/') && access(name, X_OK) == 0;
    return hs_bad_input("cannot run %s: %s; %s", name, strerror(cause),
                        is_here ? "write ./ before a program in this folder"
                                : "check its path and its permissions");
}

struct hs_error *hs_child_start(struct hs_child *child, char *const *arguments,
                                void (*prepare)(void))
{
    const long options = PTRACE_O_EXITKILL | PTRACE_O_TRACEEXEC | PTRACE_O_TRACECLONE |
                         PTRACE_O_TRACEFORK | PTRACE_O_TRACEEXIT;
    int ends[2], cause = 0;
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return refuse_program(*arguments, errno);
    HS_AUTO_CLOSE int channel = ends[0];
    pid_t pid = fork();
    if (pid == 0) {
        close(channel);
        become(arguments, prepare, ends[1]);
    }
    cause = errno;
    close(ends[1]);
    if (pid < 0)
        return refuse_program(*arguments, cause);
    child->pid = pid;
    if (ptrace(PTRACE_SEIZE, pid, NULL, options) != 0)
        return refuse_tracing(pid, errno);
    HS_TRY(HS_PUSH(&child->threads, (struct hs_child_thread){pid, true}));
    send(channel, "", 1, MSG_NOSIGNAL);
    HS_TRY(hs_child_run(child));
    bool has_failed = child->event.stop == HS_AT_END && read(channel, &cause, sizeof cause) > 0;
    return has_failed ? refuse_program(*arguments, cause) : NULL;
}
