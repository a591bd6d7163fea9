/*
 * A VM with only cells, for any word size, which builds a list and then stops in the way that its
 * argument names. Compile it with -DLIBRARY to leave main() out, with -DHOST to keep only main(),
 * and with -DPLUGIN as well to have that load ./libcells.so.
 */
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

void run(const char *how);

#ifndef HOST

#ifndef STORAGE
#define STORAGE
#endif

/* A word with its lowest bit set is a number, and any other points to a cell. */
struct cell {
    uintptr_t kind;
    struct cell *next;
    uintptr_t head, tail;
};

#define NUMBER(n) ((uintptr_t)(n) << 1 | 1)

STORAGE uintptr_t root = NUMBER(0);
struct cell *all_cells;

static const struct cell constant = {1, NULL, NUMBER(40), NUMBER(41)};
const char motto[] = "no object holds this text";

static uintptr_t cons_in(struct cell *cell, uintptr_t head, uintptr_t tail)
{
    if (!cell || cell == MAP_FAILED)
        exit(1);
    *cell = (struct cell){1, all_cells, head, tail};
    all_cells = cell;
    return (uintptr_t)cell;
}

static uintptr_t cons(uintptr_t head, uintptr_t tail)
{
    return cons_in(malloc(sizeof(struct cell)), head, tail);
}

static pthread_barrier_t started;

/* Only a thread that is given a number uses the VM. */
static void *work(void *number)
{
    if (number)
        root = cons(NUMBER(*(int *)number), NUMBER(0));
    pthread_barrier_wait(&started);
    for (;;)
        pause();
}

static void start_threads(void)
{
    static int numbers[] = {101, 102};
    pthread_t thread;
    pthread_barrier_init(&started, NULL, 2);
    for (int i = 0; i < 3; i++) {
        pthread_create(&thread, NULL, work, i < 2 ? &numbers[i] : NULL);
        pthread_barrier_wait(&started);
    }
}

static volatile int *volatile nowhere;
static void (*volatile no_function)(void);

static inline __attribute__((always_inline)) void store(int value)
{
    nowhere[4] = value;
}

/* Each of these ends in a statement that keeps its call from becoming a jump. */
static __attribute__((noinline)) void descend(int depth)
{
    if (depth)
        descend(depth - 1);
    else
        store(depth);
    nowhere = NULL;
}

static void give_up(int signal)
{
    abort();
}

static __attribute__((noinline)) void stop(const char *how)
{
    if (strcmp(how, "wait") == 0) {
        puts("ready");
        fflush(stdout);
        pause();
    }
    if (strcmp(how, "wild") == 0)
        no_function();
    if (strcmp(how, "handled") == 0)
        signal(SIGSEGV, give_up);
    descend(strcmp(how, "deep") == 0 ? 5000 : 2);
    nowhere = NULL;
}

void run(const char *how)
{
    uintptr_t head = strcmp(how, "constant") == 0 ? (uintptr_t)&constant : NUMBER(7);
    if (strcmp(how, "threads") == 0 || strcmp(how, "wait") == 0)
        start_threads();
    if (strcmp(how, "hidden") == 0) {
        void *page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        madvise(page, 4096, MADV_DONTDUMP);
        head = cons_in(page, NUMBER(1), NUMBER(2));
    }
    root = cons(head, cons(NUMBER(8), NUMBER(9)));
#ifdef __aarch64__
    root |= UINT64_C(0xb4) << 56;
#endif
    stop(how);
    nowhere = NULL;
}

#endif
#ifndef LIBRARY

int main(int count, char **arguments)
{
#ifdef PLUGIN
    void (*run)(const char *) = dlsym(dlopen("./libcells.so", RTLD_NOW), "run");
#endif
    run(count > 1 ? arguments[1] : "");
    return 1;
}

#endif
