/*
 * A miniature of New Mars's single stack that shares no code with Heapscope. It makes three frames,
 * prints their facts as "NAME 0xWORD" lines, and aborts. Its arguments vary what the core holds:
 *
 *   copied     the newest frame's result has been copied to its parent, and not yet popped
 *   pieces     the arena is three mappings, with a boundary inside an atom
 *   second     there is another arena, which holds [%second 2]
 *   anonymous  the NockStack struct is wiped
 *   sample     in place of all that, writes to standard output a core of the arena and struct alone
 */
#include <elf.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* NOLINTBEGIN(performance-no-int-to-ptr): tagged words are what a runtime is made of. */

#define INDIRECT (UINT64_C(4) << 61)
#define CELL (UINT64_C(6) << 61)
#define FORWARDING (UINT64_C(7) << 61)

enum { PAGE = 4096 };

typedef uint64_t noun;

/* In an order that the real runtime's compiler did not choose. */
struct stack {
    uint64_t *frame;
    uint64_t bytes;
    uint64_t *mapping;
    uint64_t west;
    uint64_t *top;
    uint64_t *start;
    uint64_t words;
};

static void *map_at(uintptr_t address, size_t size)
{
    void *bytes = mmap((void *)address, size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
    if (bytes == MAP_FAILED)
        exit(1);
    return bytes;
}

/* Word 0 is the saved stack pointer, word 1 the saved frame pointer, and the slots follow. */
static uint64_t *frame_word(const struct stack *stack, int index)
{
    return stack->west ? stack->frame + index : stack->frame - 1 - index;
}

static uint64_t *bump(uint64_t **pointer, bool west, size_t words)
{
    *pointer = west ? *pointer + words : *pointer - words;
    return west ? *pointer - words : *pointer;
}

static void open_frame(struct stack *stack, uint64_t *frame, size_t slots)
{
    struct stack parent = *stack;
    stack->frame = stack->top = frame;
    stack->west = !parent.west;
    bump(&stack->top, stack->west, 2 + slots);
    *frame_word(stack, 0) = (uintptr_t)parent.top;
    *frame_word(stack, 1) = (uintptr_t)parent.frame;
}

static void push(struct stack *stack, size_t slots)
{
    open_frame(stack, (uint64_t *)*frame_word(stack, 0), slots);
}

static struct stack *create(uintptr_t base, size_t bytes)
{
    struct stack *stack = map_at(base - 2 * (size_t)PAGE, PAGE);
    uint64_t *start = map_at(base, bytes);
    *stack = (struct stack){NULL, bytes, start, false, start + bytes / 8, start, bytes / 8};
    open_frame(stack, start, 1);
    return stack;
}

static noun tagged(uint64_t tag, const uint64_t *words)
{
    return tag | (uintptr_t)words >> 3;
}

static noun cons(struct stack *stack, noun head, noun tail)
{
    uint64_t *cell = bump(&stack->top, stack->west, 3);
    memcpy(cell, (uint64_t[]){0, head, tail}, 24);
    return tagged(CELL, cell);
}

static noun cord(struct stack *stack, const char *text)
{
    size_t length = strlen(text), words = (length + 7) / 8;
    uint64_t direct = 0, *atom = length > 8 ? bump(&stack->top, stack->west, 2 + words) : NULL;
    memcpy(atom ? atom + 2 : &direct, text, length);
    if (!atom)
        return direct;
    atom[1] = words;
    return tagged(INDIRECT, atom);
}

/* Leaves a west frame. The work stack, of (noun, destination), lies just past it. */
static noun copy_out(struct stack *stack, noun result)
{
    uint64_t *work = stack->top;
    *work++ = result;
    *work++ = (uintptr_t)&result;
    while (work > stack->top) {
        noun *destination = (noun *)*--work, word = *--work;
        uint64_t *old = (uint64_t *)(word << 3), tag = word & FORWARDING;
        bool dying = word >= INDIRECT && old >= stack->frame && old < stack->top;
        if (dying && old[1] < FORWARDING) {
            size_t words = tag == CELL ? 3 : 2 + old[1];
            uint64_t *copy = bump((uint64_t **)frame_word(stack, 0), false, words);
            memcpy(copy, old, 8 * words);
            for (int part = 2; tag == CELL && part >= 1; part--) {
                *work++ = old[part];
                *work++ = (uintptr_t)&copy[part];
            }
            old[1] = tagged(FORWARDING, copy);
        }
        *destination = dying ? tag | (old[1] & ~FORWARDING) : word;
    }
    return result;
}

static void write_sample(const struct stack *stack)
{
    struct {
        Elf64_Ehdr file;
        Elf64_Phdr loads[2];
    } headers = {
        {.e_ident = {ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2LSB, EV_CURRENT},
         .e_type = ET_CORE,
         .e_machine = EM_X86_64,
         .e_version = EV_CURRENT,
         .e_phoff = sizeof(Elf64_Ehdr),
         .e_ehsize = sizeof(Elf64_Ehdr),
         .e_phentsize = sizeof(Elf64_Phdr),
         .e_phnum = 2},
        {{PT_LOAD, PF_R | PF_W, sizeof headers, (uintptr_t)stack, 0, PAGE, PAGE, 1},
         {PT_LOAD, PF_R | PF_W, sizeof headers + PAGE, (uintptr_t)stack->start, 0, stack->bytes,
          stack->bytes, 1}}};
    if (!fwrite(&headers, sizeof headers, 1, stdout) || !fwrite(stack, PAGE, 1, stdout) ||
        !fwrite(stack->start, stack->bytes, 1, stdout))
        exit(1);
}

static bool asked(char **arguments, const char *word)
{
    while (*++arguments && strcmp(*arguments, word) != 0)
        continue;
    return *arguments != NULL;
}

static noun build_frames(struct stack *stack, const char *motto)
{
    noun planet = cons(stack, cord(stack, "mars"), cord(stack, motto));
    *frame_word(stack, 2) = planet;
    push(stack, 1);
    *frame_word(stack, 2) = cons(stack, cord(stack, "orbit"), planet);
    push(stack, 1);
    noun moons = cons(stack, cord(stack, "deimos"), 0);
    moons = cons(stack, cord(stack, "phobos"), moons);
    cons(stack, cord(stack, "draft"), moons);
    noun note = cord(stack, "both seen in 1877"), rest = cons(stack, moons, planet);
    return *frame_word(stack, 2) = cons(stack, moons, cons(stack, note, rest));
}

int main(int count, char **arguments)
{
    static char motto[PAGE + 1] = "the fourth planet";
    bool pieces = asked(arguments, "pieces");
    struct stack *stack = create(0x200000000000, pieces ? 3 * PAGE : PAGE);
    if (pieces) {
        memset(motto, '.', PAGE);
        madvise(stack->start + PAGE / 8, PAGE, MADV_DONTFORK);
    }
    noun result = build_frames(stack, motto);
    if (asked(arguments, "copied"))
        result = copy_out(stack, result);
    if (asked(arguments, "sample")) {
        write_sample(stack);
        return 0;
    }
    printf("result 0x%016" PRIx64 "\nfp %p\nsp %p\n", result, (void *)stack->frame,
           (void *)stack->top);
    if (asked(arguments, "second")) {
        struct stack *second = create(0x300000000000, PAGE);
        *frame_word(second, 2) = cons(second, cord(second, "second"), 2);
    }
    if (asked(arguments, "anonymous"))
        *stack = (struct stack){0};
    fflush(stdout);
    abort();
}

/* NOLINTEND(performance-no-int-to-ptr) */
