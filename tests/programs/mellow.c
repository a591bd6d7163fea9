/*
 * Lays memory out as a Mellow program would, prints where, and traps. Its argument says when:
 *
 *     (none)    while thread 0 runs C code
 *     stale     the same, with a mark left on thread 1's string
 *     marking   part of the way through marking thread 0's heap
 *     NUMBER    as with none, but a third thread has a table of so many strings, for the benchmark
 *     sweep     just before the sweep, a null field having hidden a live string
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define MARK (UINT64_C(1) << 63)

enum { PAGE = 4096, LOG_STACK = 12, CAPACITY = 64 };

struct object {
    void (*mark)(struct object *);
    uint64_t header;
    union {
        struct object *object;
        uint64_t number;
    } words[];
};

struct env {
    struct entry {
        struct object *object;
        uint64_t size;
    } * list;
    uint64_t count, capacity;
    void *set;
    uint64_t last_collection, allocated;
};

struct thread {
    struct env *env;
    void (*resume)(void);
    void **bottom, **rsp;
    char *mapping;
    void *rbp;
    uint8_t yielded, log_size;
    uint32_t argument_bytes;
    void *arguments;
};

static struct manager {
    struct thread **threads;
    uint32_t capacity, count;
} * g_threadManager;

struct thread *currentthread;

/* The names are the point. NOLINTBEGIN(bugprone-reserved-identifier) */
void __mellow_GC_mark_S(struct object *string)
{
    string->header |= MARK;
}

void __mellow_GC_mark_AS(struct object *array)
{
    uint64_t length = array->header;
    array->header |= MARK;
    for (uint64_t i = 0; i < length && array->words[i].object; i++)
        array->words[i].object->mark(array->words[i].object);
}

void __mellow_GC_mark_AAS(struct object *table)
{
    table->header |= MARK;
    for (uint64_t i = 0; i < (table->header & ~MARK); i++)
        __mellow_GC_mark_AS(table->words[i].object);
}

void __mellow_GC_mark_R4Note(struct object *note)
{
    note->header |= MARK;
    note->words[1].object->mark(note->words[1].object);
}

void __mellow_GC_mark_F1BIYBI(struct object *function)
{
    function->header |= MARK;
}

void __GC_sweep(void)
{
    __builtin_trap();
}
/* NOLINTEND(bugprone-reserved-identifier) */

int twice(int number)
{
    return 2 * number;
}

void worker(void)
{
}

static void spawn(uint64_t capacity)
{
    struct thread *thread = currentthread = calloc(1, sizeof *thread);
    thread->env = calloc(1, sizeof *thread->env);
    thread->env->list = calloc(capacity, sizeof *thread->env->list);
    thread->env->capacity = capacity;
    thread->resume = worker;
    thread->mapping = mmap(NULL, PAGE + (1 << LOG_STACK), PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    thread->bottom = thread->rsp = (void **)(thread->mapping + PAGE + (1 << LOG_STACK));
    thread->log_size = LOG_STACK;
    g_threadManager->threads[g_threadManager->count++] = thread;
}

static struct object *push(struct object *object)
{
    *--currentthread->rsp = object;
    return object;
}

static struct object *allocate(const char *name, void (*mark)(struct object *), uint64_t header,
                               uint64_t content)
{
    struct env *env = currentthread->env;
    struct object *object = calloc(1, 16 + content);
    object->mark = mark;
    object->header = header;
    env->list[env->count++] = (struct entry){object, 16 + content};
    env->allocated += 16 + content;
    if (env->capacity == CAPACITY)
        printf("at %s %p\n", name, (void *)object);
    return object;
}

static struct object *string(const char *text)
{
    struct object *object = allocate(text, __mellow_GC_mark_S, strlen(text), strlen(text) + 1);
    memcpy(object->words, text, strlen(text));
    return object;
}

static void build_table(uint64_t rows)
{
    enum { COLUMNS = 4 };
    spawn(CAPACITY + 1 + rows * (1 + COLUMNS));
    struct object *table = push(allocate("table", __mellow_GC_mark_AAS, rows, 8 * rows));
    for (uint64_t i = 0; i < rows; i++) {
        struct object *row = allocate("row", __mellow_GC_mark_AS, COLUMNS, sizeof(void *[COLUMNS]));
        for (int column = 0; column < COLUMNS; column++)
            row->words[column].object = string("an entry");
        table->words[i].object = row;
    }
    currentthread->yielded = 1;
}

int main(int count, char **arguments)
{
    const char *when = count > 1 ? arguments[1] : "";
    g_threadManager = calloc(1, sizeof *g_threadManager);
    g_threadManager->threads = calloc(g_threadManager->capacity = 4, sizeof(struct thread *));

    spawn(CAPACITY);
    string("litter");
    struct object *row = push(allocate("row", __mellow_GC_mark_AS, 3, 24));
    row->words[0].object = string("before");
    row->words[2].object = string("after");
    struct object *note = push(allocate("note", __mellow_GC_mark_R4Note, 0, 16));
    note->words[0].number = 7;
    note->words[1].object = string("title");
    struct object *function = push(allocate("function", __mellow_GC_mark_F1BIYBI, 0, 16));
    function->words[1].number = (uintptr_t)twice;
    push(NULL); /* where the way back from C code would be */

    spawn(CAPACITY);
    struct object *other = push(string("other"));
    currentthread->yielded = 1;
    if (strtoull(when, NULL, 10))
        build_table(strtoull(when, NULL, 10) / 4);
    currentthread = g_threadManager->threads[0];
    fflush(stdout);

    if (strcmp(when, "stale") == 0)
        other->mark(other);
    if (strcmp(when, "marking") == 0 || strcmp(when, "sweep") == 0) {
        function->mark(function);
        note->mark(note);
    }
    if (strcmp(when, "sweep") == 0) {
        row->mark(row);
        __GC_sweep();
    }
    __builtin_trap();
}
