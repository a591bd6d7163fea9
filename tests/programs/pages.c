/*
 * Keeps a string in each kind of memory that is awkward to copy, and prints "NAME ADDRESS" for
 * each. With an argument, a thread then waits in vfork(), where it cannot be stopped, until a byte
 * comes on standard input. Link it with linger.c.
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LARGE = 64 << 20, GUARD_INSTALL = 102 /* madvise(), from Linux 6.13 on */ };

static const _Alignas(8) char constant[16] = "constant";
static const char *const relocated[] = {constant};

static char *map(size_t size, int flags, int file)
{
    char *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, flags | MAP_NORESERVE, file, 0);
    if (bytes == MAP_FAILED)
        exit(1);
    return bytes;
}

static char *keep(char *place, const char *name)
{
    memcpy(place, name, strlen(name) + 1);
    printf("%s %p\n", name, (void *)place);
    fflush(stdout);
    return place;
}

/* A child writes it, so the page is not among this process's own. */
static void keep_by_child(char *place, const char *name)
{
    if (fork() == 0)
        _exit(!keep(place, name));
    wait(NULL);
}

static void *wait_in_vfork(void *unused)
{
    char byte;
    /* NOLINTBEGIN(clang-analyzer-*fork): the child is there only to keep its parent waiting. */
    if (vfork() == 0)
        _exit(read(STDIN_FILENO, &byte, 1) != 1);
    /* NOLINTEND(clang-analyzer-*fork) */
    puts("released");
    fflush(stdout);
    return NULL;
}

int main(int count, char **arguments)
{
    size_t page = (size_t)getpagesize();
    char *shared = keep(map(LARGE, MAP_SHARED | MAP_ANONYMOUS, -1), "shared");
    keep_by_child(shared + LARGE / 2, "by-child");
    printf("untouched %p\n", (void *)(shared + LARGE / 4));

    int file = memfd_create("pages", 0);
    if (ftruncate(file, LARGE) != 0)
        return 1;
    printf("relocated %p\n", (const void *)relocated);
    printf("constant %p\n", (const void *)constant);
    fflush(stdout);
    keep_by_child(map(LARGE, MAP_SHARED, file) + LARGE / 2, "memfd");

    mprotect(keep(map(page, MAP_PRIVATE | MAP_ANONYMOUS, -1), "no-read"), page, PROT_NONE);

    char *guarded = map(3 * page, MAP_PRIVATE | MAP_ANONYMOUS, -1);
    memset(guarded, 1, 2 * page);
    keep(guarded + 2 * page, "guarded");
    madvise(guarded + page, page, GUARD_INSTALL);

    pthread_t thread;
    if (count > 1 && pthread_create(&thread, NULL, wait_in_vfork, NULL) == 0) {
        puts("lingering");
        fflush(stdout);
        pthread_join(thread, NULL);
    }
    abort();
}
