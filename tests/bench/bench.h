/* What the benchmark's programs share. None of them uses any of Heapscope's code. */
#ifndef BENCH_H
#define BENCH_H

#include <err.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define CELL_TAG (UINT64_C(6) << 61)
#define ARENA_BASE UINT64_C(0x7e0000000000)

enum { PAGE = 4096, CELL_SIZE = 24, HEAP_OFFSET = 2 * PAGE /* in the core's file */ };

/* A graph is an array of these. Its root is the last. */
struct node {
    uint32_t children[2];
};

#define LEAF UINT32_MAX

static inline void *allocate(size_t count, size_t size)
{
    void *block = calloc(count ? count : 1, size);
    if (!block)
        err(1, "cannot allocate %zu items", count);
    return block;
}

/* Writes to the mapping do not reach the file. */
static inline void *map_file(const char *path, size_t *size)
{
    int file = open(path, O_RDONLY);
    *size = (size_t)lseek(file, 0, SEEK_END);
    void *bytes = mmap(NULL, *size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_NORESERVE, file, 0);
    if (bytes == MAP_FAILED)
        err(1, "cannot map %s", path);
    close(file);
    return bytes;
}

static inline double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

#endif
