/*
 * host [ADDRESS FILE]...: a process that has these files' bytes in its memory, a secret beside them
 * and two more threads. It then aborts, so that a core can be taken.
 */
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static char *volatile secret;

static void *idle(void *unused)
{
    for (;;)
        pause();
}

static void load(const char *address, const char *path)
{
    int file = open(path, O_RDONLY);
    size_t size = (size_t)lseek(file, 0, SEEK_END);
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): the image must lie at its own address. */
    void *place = mmap((void *)strtoull(address, NULL, 0), size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
    if (place == MAP_FAILED || pread(file, place, size, 0) != (ssize_t)size) {
        perror(path);
        exit(1);
    }
}

int main(int count, char **arguments)
{
    for (int i = 1; i + 1 < count; i += 2)
        load(arguments[i], arguments[i + 1]);
    secret = strdup("a secret of the host's");

    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 1 << 17);
    for (int i = 0; i < 2; i++)
        pthread_create(&(pthread_t){0}, &attributes, idle, NULL);
    abort();
}
