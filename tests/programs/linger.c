/*
 * Linked into a program that would crash, this keeps it alive at that point. It then echoes each
 * byte of its input, which shows that it runs. Two bytes do more: `p` makes it private, and `x`
 * ends its main thread.
 */
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

/* NOLINTBEGIN(bugprone-signal-handler): the program raises the signal itself, outside stdio. */
static void linger(int signal_number)
{
    puts("lingering");
    fflush(stdout);
    for (char byte; read(STDIN_FILENO, &byte, 1) == 1;) {
        if (byte == 'p')
            prctl(PR_SET_DUMPABLE, 0);
        if (write(STDOUT_FILENO, &byte, 1) != 1 || byte == 'x')
            syscall(SYS_exit, 0);
    }
    _exit(0);
}
/* NOLINTEND(bugprone-signal-handler) */

__attribute__((constructor)) static void prepare(void)
{
    /* Under Yama, only this lets the test's other children look at us. */
    prctl(PR_SET_PTRACER, getppid());
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    signal(SIGABRT, linger);
    signal(SIGILL, linger);
    signal(SIGTRAP, linger);
}
