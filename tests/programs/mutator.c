/*
 * A small VM that collects often, and in the awkward ways that real ones do. Its collector marks
 * and sweeps, in one call or a step at a time. Each argument names a scene to play. At the end it
 * prints how many times the collector was called, and how many objects it freed.
 */
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

enum { ROUNDS = 10, THREADS = 3, MOST_GRAY = 1 << 21 };

enum kind { NUMBER, PAIR, BOX };

struct object {
    enum kind kind;
    bool marked;
    struct object *next;
};

struct number {
    struct object object;
    long value;
};

struct pair {
    struct object object;
    struct object *first, *second;
};

struct box {
    struct object object;
    struct object *content;
};

static struct vm {
    struct object *objects;
    struct object *stack[16];
    size_t depth;
    struct object *result;
} vm;

/* The collector's own. Its gray stack is opaque, so that nobody takes it for roots. */
static void *gray[MOST_GRAY];
static size_t gray_count;
static bool is_marking;
static long calls, freed;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static jmp_buf *escape;

/* The collector */

static void mark(struct object *object)
{
    if (object && !object->marked) {
        object->marked = true;
        gray[gray_count++] = object;
    }
}

static void mark_roots(void)
{
    for (size_t i = 0; i < vm.depth; i++)
        mark(vm.stack[i]);
    mark(vm.result);
}

static void trace(struct object *object)
{
    if (object->kind == PAIR) {
        mark(((struct pair *)object)->first);
        mark(((struct pair *)object)->second);
    } else if (object->kind == BOX) {
        mark(((struct box *)object)->content);
    }
}

static void finish_cycle(void)
{
    mark_roots();
    while (gray_count)
        trace(gray[--gray_count]);
    for (struct object **link = &vm.objects, *object; (object = *link);) {
        if (object->marked) {
            object->marked = false;
            link = &object->next;
        } else {
            *link = object->next;
            free(object);
            freed++;
        }
    }
    is_marking = false;
}

__attribute__((noinline)) static void collect(void)
{
    calls++;
    finish_cycle();
    if (escape)
        longjmp(*escape, 1);
}

/* One step: the roots, or one gray object, or else the end of the cycle. */
__attribute__((noinline)) static void collect_step(void)
{
    calls++;
    if (!is_marking) {
        is_marking = true;
        mark_roots();
    } else if (gray_count) {
        trace(gray[--gray_count]);
    } else {
        finish_cycle();
    }
}

__attribute__((noinline)) static void lock_and_collect(void)
{
    pthread_mutex_lock(&lock);
    collect();
    pthread_mutex_unlock(&lock);
}

/* Making objects */

static void push(struct object *object)
{
    vm.stack[vm.depth++] = object;
}

static struct object *pop(void)
{
    return vm.stack[--vm.depth];
}

static void *create(enum kind kind, size_t size)
{
    struct object *object = calloc(1, size);
    if (!object)
        abort();
    *object = (struct object){kind, false, vm.objects};
    return vm.objects = object;
}

static void push_number(long value)
{
    struct number *number = create(NUMBER, sizeof *number);
    number->value = value;
    push(&number->object);
}

static void make_pair(void)
{
    struct pair *pair = create(PAIR, sizeof *pair);
    pair->second = pop();
    pair->first = pop();
    push(&pair->object);
}

static void make_box(void)
{
    struct box *box = create(BOX, sizeof *box);
    box->content = pop();
    push(&box->object);
}

static void set_content(struct box *box, struct object *content)
{
    if (is_marking)
        mark(content);
    box->content = content;
}

/* The list at the bottom of the stack grows by a number and a pair, and one number is dropped. */
static void grow_list(long value)
{
    push_number(value);
    make_pair();
    push_number(-value);
    pop();
}

/* Scenes */

static void keep_across_a_collection(void)
{
    push_number(7);
    struct object *temporary = vm.stack[vm.depth - 1];
    collect();
    vm.result = temporary == pop() ? temporary : NULL;
}

/* Collection 4 is the first to meet a box, and 6 a result. A temporary is held across 8 and 10. */
static void play_rounds(void)
{
    for (long round = 1; round <= ROUNDS; round++) {
        grow_list(round);
        if (round == 4) {
            push_number(4);
            make_box();
            make_pair();
        } else if (round == 6) {
            push_number(6);
            vm.result = pop();
        }
        if (round == 8 || round == 10)
            keep_across_a_collection();
        else
            collect();
    }
}

/* The box is traced by step 2, and only then given its content. Step 3 or 4 ends the cycle. */
static void play_steps(void)
{
    push(NULL);
    make_box();
    collect_step();
    collect_step();
    push_number(1);
    set_content((struct box *)vm.stack[vm.depth - 2], vm.stack[vm.depth - 1]);
    pop();
    while (is_marking)
        collect_step();
}

static void collect_and_escape(void)
{
    jmp_buf landing;
    escape = &landing;
    if (!setjmp(landing))
        collect();
    escape = NULL;
}

static void play_escapes(void)
{
    for (long round = 1; round <= ROUNDS; round++) {
        grow_list(round);
        collect_and_escape();
    }
}

static void *work(void *collects_outside_lock)
{
    for (long round = 1; round <= ROUNDS; round++) {
        pthread_mutex_lock(&lock);
        grow_list(round);
        if (!collects_outside_lock)
            collect();
        pthread_mutex_unlock(&lock);
        if (collects_outside_lock)
            lock_and_collect();
    }
    return NULL;
}

static void run_threads(void *argument)
{
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, work, argument);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
}

static void play_threads(void)
{
    run_threads(NULL);
}

static void play_contention(void)
{
    run_threads(&lock);
}

static void play_fork(void)
{
    int status = -1;
    fflush(stdout);
    if (fork() == 0) {
        play_rounds();
        _exit(3);
    }
    wait(&status);
    printf("child %d\n", WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status));
}

static volatile sig_atomic_t signals_had;

static void count_signal(int number)
{
    signals_had += number != SIGALRM;
}

/* The timer is due many times over during each stop. */
static void play_signals(void)
{
    signal(SIGALRM, count_signal);
    signal(SIGTRAP, count_signal);
    signal(SIGUSR1, count_signal);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 500}, {0, 500}}, NULL);
    raise(SIGTRAP);
    raise(SIGUSR1);
    play_rounds();
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 0}, {0, 0}}, NULL);
    printf("signals %d\n", signals_had);
}

static void play_waiting(void)
{
    char line[64];
    printf("pid %d\n", getpid());
    for (fflush(stdout); fgets(line, sizeof line, stdin); fflush(stdout)) {
        collect();
        printf("read %s", line);
    }
}

static void play_crash(void)
{
    raise(SIGSEGV);
}

static void play_large(void)
{
    const char *count = getenv("PAIRS");
    for (long i = count ? strtol(count, NULL, 10) : 0; i > 0; i--)
        grow_list(i);
}

int play(char **scenes)
{
    static const struct {
        const char *name;
        void (*play)(void);
    } all[] = {{"rounds", play_rounds},         {"steps", play_steps},
               {"escapes", play_escapes},       {"threads", play_threads},
               {"contention", play_contention}, {"fork", play_fork},
               {"signals", play_signals},       {"waiting", play_waiting},
               {"crash", play_crash},           {"large", play_large}};
    push(NULL);
    for (; *scenes; scenes++)
        for (size_t i = 0; i < sizeof all / sizeof all[0]; i++)
            if (strcmp(*scenes, all[i].name) == 0)
                all[i].play();
    printf("calls %ld freed %ld\n", calls, freed);
    return 0;
}

int main(int count, char **arguments)
{
    return play(arguments + (count > 0));
}
