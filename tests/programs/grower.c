/*
 * A New Mars stack of one frame, whose slot holds a list. It conses the next number onto the list
 * and prints a line; then it does so again for each line that it reads.
 */
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>

enum { WORDS = 512, SLOT = 2 };

struct noun {
    uint64_t raw;
};

struct {
    uint64_t *start, size, west, *stack_pointer, *frame_pointer;
} stack;

void grown(struct noun list)
{
    printf("%#lx\n", list.raw);
    fflush(stdout);
}

int main(void)
{
    uint64_t *arena =
        mmap(NULL, 8 * WORDS, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (arena == MAP_FAILED)
        return 1;
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    arena[0] = (uintptr_t)(arena + WORDS);
    stack.start = stack.frame_pointer = arena;
    stack.size = WORDS;
    stack.west = 1;
    stack.stack_pointer = arena + SLOT + 1;
    for (uint64_t number = 1; number == 1 || (number < WORDS / 4 && getchar() != EOF); number++) {
        uint64_t *cell = stack.stack_pointer;
        stack.stack_pointer += 3;
        cell[1] = number;
        cell[2] = arena[SLOT];
        arena[SLOT] = UINT64_C(6) << 61 | (uintptr_t)cell >> 3;
        grown((struct noun){arena[SLOT]});
    }
    return 0;
}
