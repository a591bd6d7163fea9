/*
 * copy CORE ROOT: New Mars's copy out of an east frame as a plain loop, with no checks and no
 * steps. It maps the core as Heapscope does, and prints the result and how many bytes were copied.
 */
#include "bench.h"

#define TAG_MASK (UINT64_C(7) << 61)
#define FORWARDING_TAG TAG_MASK

/*
 * Positions are in words from the arena's base. The work stack grows down from `dying`, and the
 * copies up from `top`, whose new value is returned.
 */
static uint64_t copy(uint64_t *arena, uint64_t dying, uint64_t top, uint64_t *result)
{
    const uint64_t base = ARENA_BASE / 8;
    struct work {
        uint64_t noun, *destination;
    } *const bottom = (struct work *)&arena[dying], *work = bottom;
    *--work = (struct work){*result, result};
    while (work < bottom) {
        struct work next = *work++;
        uint64_t from = (next.noun & ~TAG_MASK) - base;
        if ((next.noun & TAG_MASK) != CELL_TAG || from < dying) {
            *next.destination = next.noun;
        } else if ((arena[from + 1] & TAG_MASK) == FORWARDING_TAG) {
            *next.destination = CELL_TAG | (arena[from + 1] & ~TAG_MASK);
        } else {
            arena[top] = arena[from];
            *--work = (struct work){arena[from + 1], &arena[top + 1]};
            *--work = (struct work){arena[from + 2], &arena[top + 2]};
            arena[from + 1] = FORWARDING_TAG | (base + top);
            *next.destination = CELL_TAG | (base + top);
            top += 3;
        }
    }
    return top;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        errx(2, "usage: copy CORE ROOT");
    size_t size;
    uint64_t *core = map_file(argv[1], &size), result = strtoull(argv[2], NULL, 0);

    /* The root was allocated last, and the frame's first saved word is its parent's top. */
    uint64_t start = (core[size / 8 - 1] - ARENA_BASE) / 8;
    uint64_t end =
        copy(core + HEAP_OFFSET / 8, (result & ~TAG_MASK) - ARENA_BASE / 8, start, &result);
    printf("{\"word\": \"0x%" PRIx64 "\", \"bytes\": %" PRIu64 "}\n", result, 8 * (end - start));
    return 0;
}
