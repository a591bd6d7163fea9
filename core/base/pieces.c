#include "core/base/pieces.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>

enum { MOST_THREADS = 8, SLOTS_A_THREAD = 4 };

/* Piece N has slot N modulo their count, from when it is begun until it has been taken. */
struct slot {
    struct hs_piece piece;
    struct hs_task task;
    struct hs_error *error;
    bool is_made;
};

struct team {
    const struct hs_piecework *work;
    void *context;
    uint64_t count;
    struct hs_task *task;
    struct slot slots[MOST_THREADS * SLOTS_A_THREAD];
    size_t slot_count;

    pthread_mutex_t lock; /* guards the rest, and each `is_made` */
    pthread_cond_t change;
    uint64_t begun, taken;
    atomic_bool is_over;
};

static struct slot *slot_of(struct team *team, uint64_t number)
{
    return &team->slots[number % team->slot_count];
}

static bool helper_goes_on(void *team, const char *doing, uint64_t done, uint64_t total)
{
    return !((struct team *)team)->is_over;
}

/* A piece's own count would leap about, so the pieces that have been taken are shown instead. */
static bool caller_goes_on(void *context, const char *doing, uint64_t done, uint64_t total)
{
    const struct team *team = context;
    const struct hs_progress *progress = team->task ? &team->task->progress : NULL;
    return !progress || !progress->report ||
           progress->report(progress->context, team->work->doing, team->taken, team->count);
}

/* Call with the lock held. False if there is no piece to begin, or no room for one. */
static bool make_next(struct team *team, struct hs_progress progress)
{
    if (team->begun == team->count || team->begun - team->taken == team->slot_count)
        return false;
    struct slot *slot = slot_of(team, team->begun);
    slot->piece.number = team->begun++;
    slot->task.progress = progress;
    pthread_mutex_unlock(&team->lock);
    slot->error = team->work->make(team->context, &slot->piece);
    pthread_mutex_lock(&team->lock);
    slot->is_made = true;
    pthread_cond_broadcast(&team->change);
    return true;
}

static void *help(void *context)
{
    struct team *team = context;
    pthread_mutex_lock(&team->lock);
    while (!team->is_over && team->begun < team->count)
        if (!make_next(team, (struct hs_progress){helper_goes_on, team}))
            pthread_cond_wait(&team->change, &team->lock);
    pthread_mutex_unlock(&team->lock);
    return NULL;
}

/* Makes a piece, or else waits a moment. Returns whether the next to be taken is made. */
static bool await_next(struct team *team)
{
    enum { MOMENT = 5000000, SECOND = 1000000000 };
    const struct slot *slot = slot_of(team, team->taken);
    pthread_mutex_lock(&team->lock);
    if (!slot->is_made && !make_next(team, (struct hs_progress){caller_goes_on, team})) {
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_sec += (until.tv_nsec + MOMENT) / SECOND;
        until.tv_nsec = (until.tv_nsec + MOMENT) % SECOND;
        pthread_cond_timedwait(&team->change, &team->lock, &until);
    }
    bool is_made = slot->is_made;
    pthread_mutex_unlock(&team->lock);
    return is_made;
}

static struct hs_error *take_next(struct team *team)
{
    struct slot *slot = slot_of(team, team->taken);
    struct hs_error *error = slot->error;
    slot->error = NULL;
    hs_task_take_messages(team->task, &slot->task);
    HS_TRY(error);
    if (team->work->take)
        HS_TRY(team->work->take(team->context,
                                &(struct hs_piece){team->taken, team->task, slot->piece.result}));
    pthread_mutex_lock(&team->lock);
    slot->is_made = false;
    team->taken++;
    pthread_cond_broadcast(&team->change);
    pthread_mutex_unlock(&team->lock);
    return NULL;
}

static struct hs_error *lead(struct team *team)
{
    while (team->taken < team->count) {
        if (team->count > 1)
            HS_TRY(hs_show_progress(team->task, team->work->doing, team->taken, team->count));
        HS_TRY(await_next(team) ? take_next(team) : NULL);
    }
    return NULL;
}

static size_t count_threads(uint64_t pieces)
{
    cpu_set_t allowed;
    if (pieces < 2 || sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return 1;
    return HS_MIN(HS_MIN((size_t)CPU_COUNT(&allowed), MOST_THREADS), pieces);
}

/* Signals are for the program's own threads. A helper that cannot be started is done without. */
static size_t start_helpers(struct team *team, size_t wanted, pthread_t *out)
{
    sigset_t blocked, before;
    size_t count = 0;
    sigfillset(&blocked);
    sigdelset(&blocked, SIGBUS);
    sigdelset(&blocked, SIGSEGV);
    pthread_sigmask(SIG_BLOCK, &blocked, &before);
    while (count < wanted && pthread_create(&out[count], NULL, help, team) == 0)
        count++;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return count;
}

static void disband(struct team *team, const pthread_t *helpers, size_t count)
{
    pthread_mutex_lock(&team->lock);
    team->is_over = true;
    pthread_cond_broadcast(&team->change);
    pthread_mutex_unlock(&team->lock);
    while (count)
        pthread_join(helpers[--count], NULL);
    for (struct slot *slot = team->slots; slot < team->slots + team->slot_count; slot++) {
        if (team->work->result_deinit)
            team->work->result_deinit(slot->piece.result);
        hs_error_ignore(slot->error, "an earlier piece has failed, and that is what is told");
        hs_task_deinit(&slot->task);
    }
    pthread_cond_destroy(&team->change);
    pthread_mutex_destroy(&team->lock);
}

struct hs_error *hs_work_in_pieces(const struct hs_piecework *work, void *context, uint64_t count,
                                   struct hs_task *task)
{
    enum { APART = 128 }; /* so that no two results share a cache line */
    size_t threads = count_threads(count), stride = hs_round_up(work->result_size + APART, APART);
    struct team team = {work,
                        context,
                        count,
                        task,
                        .slot_count = threads > 1 ? threads * SLOTS_A_THREAD : 1,
                        .lock = PTHREAD_MUTEX_INITIALIZER,
                        .change = PTHREAD_COND_INITIALIZER};
    HS_AUTO char *results = calloc(team.slot_count, stride);
    if (!results)
        return hs_no_memory();
    for (size_t i = 0; i < team.slot_count; i++)
        team.slots[i].piece = (struct hs_piece){0, &team.slots[i].task, results + i * stride};
    pthread_t helpers[MOST_THREADS];
    size_t started = threads > 1 ? start_helpers(&team, threads - 1, helpers) : 0;
    struct hs_error *error = lead(&team);
    disband(&team, helpers, started);
    return error;
}
