#include "inspector/signals.h"

#include <errno.h>
#include <signal.h>
#include <unistd.h>

#include "inspector/console.h"

static const int relayed[] = {SIGHUP,  SIGINT,   SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2,
                              SIGALRM, SIGWINCH, SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT};

static struct sigaction inherited[NSIG];
static volatile sig_atomic_t child_id, was_told_to_stop;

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

static bool is_from_job_control(int number)
{
    return number == SIGTSTP || number == SIGTTIN || number == SIGTTOU;
}

/*
 * What the terminal or the child sends to the whole process group has reached the child already.
 * A hangup is sent to the session's leader alone, which we may be.
 */
static void relay(int number, siginfo_t *details, void *context)
{
    int cause = errno;
    bool has_reached_child = details->si_code == SI_KERNEL
                                 ? number != SIGALRM && !(number == SIGHUP && getsid(0) == getpid())
                                 : details->si_pid == child_id;
    if (is_from_job_control(number) || number == SIGCONT)
        was_told_to_stop = number != SIGCONT;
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

/* Whoever has stopped only the child will resume only the child, and we must be there for that. */
void signals_follow_suspension(int number)
{
    if (was_told_to_stop || (is_from_job_control(number) && tcgetpgrp(STDIN_FILENO) == getpgrp()))
        raise(SIGSTOP);
}
