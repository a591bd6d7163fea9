/*
 * A sliding compactor, which leaves no forwarding pointer and puts other objects in the old places.
 */
#include <stdio.h>

enum { CELLS = 32, ROOTS = 3 };

struct cell {
    long number;
    struct cell *next, *new_place;
};

static struct cell cells[CELLS], *top = cells, *roots[ROOTS];

static void plan_moves(void)
{
    struct cell *to = cells;
    for (int i = 0; i < ROOTS; i++)
        for (struct cell *cell = roots[i]; cell; cell = cell->next)
            cell->new_place = cell;
    for (struct cell *cell = cells; cell < top; cell++)
        cell->new_place = cell->new_place ? to++ : NULL;
}

__attribute__((noinline)) static void collect(void)
{
    struct cell *end = top;
    plan_moves();
    for (int i = 0; i < ROOTS; i++)
        roots[i] = roots[i] ? roots[i]->new_place : NULL;
    for (struct cell *cell = cells; cell < end; cell++)
        cell->next = cell->next ? cell->next->new_place : NULL;
    top = cells;
    for (struct cell *cell = cells; cell < end; cell++)
        if (cell->new_place)
            *top++ = (struct cell){cell->number, cell->next};
}

int main(void)
{
    for (long round = 0; round < 3; round++) {
        for (long i = 0; i < 9; i++) {
            *top = (struct cell){10 * round + i, roots[i / 3]};
            roots[i / 3] = top++;
        }
        roots[0] = round ? NULL : roots[0];
        collect();
    }
    printf("%td\n", top - cells);
    return 0;
}
