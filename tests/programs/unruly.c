/* Functions that do what a dump's code must not be trusted with. It stops for its core at once. */
#include <fcntl.h>
#include <math.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

struct cell {
    struct cell *next;
} cell, *root = &cell;

pthread_mutex_t held = PTHREAD_MUTEX_INITIALIZER;
volatile long counter;

int create_file(void)
{
    return open("created", O_CREAT | O_WRONLY, 0600);
}

long read_at(const long *address)
{
    return *address;
}

int jump_to(int (*function)(void))
{
    return function() + 1;
}

int wait_for_lock(void)
{
    return pthread_mutex_lock(&held);
}

void count_for_ever(void)
{
    for (;;)
        counter++;
}

long descend(long depth)
{
    return depth ? descend(depth - 1) + 1 : 0;
}

long nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (now.tv_sec + time(NULL)) % 1000 * 1000000000 + now.tv_nsec;
}

/* Nothing has called these yet, so each goes through the lazy binder with its arguments in hand. */
int greet(long number)
{
    int length = printf("\033[2J%ld %.2f\n", number, pow((double)number, 0.5));
    fflush(stdout);
    return length;
}

/* Through brk(), mmap() and mremap(), and the string functions. It returns `size`. */
size_t use_memory(size_t size)
{
    char *blocks[64],
        *mapped = mmap(NULL, size + 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    for (size_t i = 0; i < 64; i++)
        blocks[i] = calloc(1, 100000);
    char *small = malloc(200000), *text = realloc(small, size + 1);
    if (!text || mapped == MAP_FAILED)
        abort();
    memset(text, 'x', size);
    memcpy(mapped, text, size);
    size_t length = strlen(mapped) + (size_t)(strchr(mapped, 'y') != NULL);
    for (size_t i = 64; i-- > 0;)
        free(blocks[i]);
    free(text);
    munmap(mapped, size + 1);
    return length;
}

#ifdef __x86_64__
void use_avx(void)
{
    __asm__ volatile("vpxor %xmm1, %xmm2, %xmm0");
}

/* The bytes ff e8 stand in two instructions, and then in one that no processor runs. */
void jump_far(long is_malformed)
{
    __asm__ volatile("sub $16, %%rsp; add $-1, %%eax; call 1f; 1: add $24, %%rsp" : : : "rax");
    if (is_malformed)
        __asm__ volatile("nop; .byte 0xff, 0xe8");
}

void lock_a_comparison(void)
{
    __asm__ volatile("nop; .byte 0xf0; cmp %eax, (%rsp)");
}
#endif

int main(void)
{
    pthread_mutex_lock(&held);
    abort();
}
