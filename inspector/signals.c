#include "inspector/signals.h"

#include <errno.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "dumps/process/proc.h"
#include "inspector/console.h"

static const int relayed[] = {SIGHUP,  SIGINT,   SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2,
                              SIGALRM, SIGWINCH, SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT};

static struct sigaction inherited[NSIG];
static volatile sig_atomic_t child_id, waker_id;

static void report_lost_file(int number)
{
    static const char message[] = "heapscope: an input file shrank or became unreadable while it "
                                  "was open; wait until it has been written, and try again\n";
    (void)!write(STDERR_FILENO, message, sizeof message - 1);
    _exit(EXIT_USAGE);
}

void signals_init(void)
{
    for (int number = 1; number < NSIG; number++)
        sigaction(number, NULL, &inherited[number]);
    signal(SIGPIPE, SIG_DFL);
    signal(SIGCHLD, SIG_DFL);
    signal(SIGXFSZ, SIG_IGN);
    signal(SIGBUS, report_lost_file);
}

void signals_restore(void)
{
    for (int number = 1; number < NSIG; number++)
        sigaction(number, &inherited[number], NULL);
}

/*
 * What the terminal or the child sends to the whole process group has reached the child already.
 * A hangup is sent to the session's leader alone, which we may be.
 */
static void relay(int number, siginfo_t *details, void *context)
{
    int cause = errno;
    bool has_reached_child =
        details->si_code == SI_KERNEL
            ? number != SIGALRM && !(number == SIGHUP && getsid(0) == getpid())
            : details->si_pid == child_id || (waker_id && details->si_pid == waker_id);
    if (!has_reached_child)
        kill(child_id, number);
    errno = cause;
}

void signals_relay_to(pid_t child)
{
    const struct sigaction relaying = {.sa_sigaction = relay, .sa_flags = SA_SIGINFO | SA_RESTART};
    child_id = child ? child : child_id;
    for (size_t i = 0; i < HS_COUNT(relayed); i++)
        sigaction(relayed[i], child ? &relaying : &inherited[relayed[i]], NULL);
}

/* SIGCONT stays pending in a traced child until we pass it on, which is how it can be seen. */
static _Noreturn void wake_with_child(pid_t parent)
{
    enum { NAP = 20000 };
    signals_restore();
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    while (getppid() == parent) {
        struct hs_standing child = hs_standing_of(child_id);
        if (hs_has_ended(child) || child.pending_signals >> (SIGCONT - 1) & 1 ||
            child.pending_signals >> (SIGKILL - 1) & 1)
            kill(parent, SIGCONT);
        usleep(NAP);
    }
    _exit(0);
}

/* Whoever resumes only the child must not find it waiting for us, so a process watches for that. */
void signals_follow_suspension(void)
{
    pid_t self = getpid(), waker = fork();
    if (waker == 0)
        wake_with_child(self);
    if (waker < 0)
        return;
    waker_id = waker;
    raise(SIGSTOP);
    kill(waker, SIGKILL);
    waitpid(waker, NULL, 0);
}
