/*
 * Writes a heap as an ELF core, and prints the word of its root.
 *
 *     generate graph SHAPE COUNT FILE         the bare graph, for a peer
 *     generate newmars SHAPE COUNT FILE       cells in the only frame
 *     generate candy SHAPE COUNT FILE         Candy v2 objects in malloc's chunks
 *     generate frames SHAPE COUNT FILE SIZE   cells in a second frame, in an arena of SIZE bytes
 *     generate hoon SHAPE COUNT FILE          NockVM compiling: see write_hoon()
 *
 * SHAPE is tree, scattered, list, chain or ladder.
 */
#include <elf.h>

#include "bench.h"

#define RECORD_ADDRESS UINT64_C(0x550000000000)
#define FX_MULTIPLIER UINT64_C(0x517cc1b727220a95)

struct graph {
    struct node *nodes;
    uint32_t count;
    uint64_t seed;
};

static uint32_t random_below(struct graph *graph, uint32_t limit)
{
    graph->seed = graph->seed * UINT64_C(6364136223846793005) + 1;
    return (uint32_t)((graph->seed >> 32) * limit >> 32);
}

static uint32_t add_node(struct graph *graph, uint32_t head, uint32_t tail)
{
    graph->nodes[graph->count] = (struct node){{head, tail}};
    return graph->count++;
}

/* A fifth of the leaves point to a random earlier node. */
static uint32_t random_leaf(struct graph *graph)
{
    return graph->count && !random_below(graph, 5) ? random_below(graph, graph->count) : LEAF;
}

/* Built as a recursive function would build it, so a subtree's nodes lie together. */
static uint32_t grow_tree(struct graph *graph, uint32_t count)
{
    if (!count)
        return random_leaf(graph);
    uint32_t in_head = random_below(graph, count), head = grow_tree(graph, in_head);
    return add_node(graph, head, grow_tree(graph, count - 1 - in_head));
}

/* Joins subtrees picked at random, so hardly any reference is to a neighbour. */
static void grow_scattered(struct graph *graph, uint32_t count)
{
    uint32_t *pool = allocate(count + 1, sizeof *pool), pair[2];
    memset(pool, 0xff, (count + 1) * sizeof *pool);
    for (uint32_t size = count + 1; size > 1;) {
        for (int i = 0; i < 2; i++) {
            uint32_t *picked = &pool[random_below(graph, size)];
            pair[i] = *picked == LEAF ? random_leaf(graph) : *picked;
            *picked = pool[--size];
        }
        pool[size++] = add_node(graph, pair[0], pair[1]);
    }
    free(pool);
}

/*
 * Each tail is the next node. In a chain each head points back, at a random node between itself and
 * the root; in a ladder it points on, at one between itself and the end.
 */
static void grow_list(struct graph *graph, uint32_t count, const char *shape)
{
    bool is_chain = strcmp(shape, "chain") == 0, is_ladder = strcmp(shape, "ladder") == 0;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t head = is_chain         ? i + random_below(graph, count - i)
                        : is_ladder && i ? random_below(graph, i)
                                         : LEAF;
        add_node(graph, head, i ? i - 1 : LEAF);
    }
}

static struct graph grow(const char *shape, uint32_t count)
{
    struct graph graph = {allocate(count, sizeof(struct node)), 0, 1};
    if (strcmp(shape, "tree") == 0)
        grow_tree(&graph, count);
    else if (strcmp(shape, "scattered") == 0)
        grow_scattered(&graph, count);
    else
        grow_list(&graph, count, shape);
    return graph;
}

static void write_at(FILE *file, uint64_t offset, const void *bytes, size_t size)
{
    if (fseeko(file, (off_t)offset, SEEK_SET) != 0 || fwrite(bytes, 1, size, file) != size)
        err(1, "cannot write");
}

static uint64_t whole_pages(uint64_t size)
{
    return (size + PAGE - 1) / PAGE * PAGE;
}

/* A page for the runtime's own record, and the heap. What is never written stays a hole. */
static void write_core(FILE *file, const uint64_t *record, size_t record_size, uint64_t heap_size)
{
    const Elf64_Phdr segments[] = {
        {PT_LOAD, PF_R | PF_W, PAGE, RECORD_ADDRESS, 0, PAGE, PAGE, PAGE},
        {PT_LOAD, PF_R | PF_W, HEAP_OFFSET, ARENA_BASE, 0, heap_size, heap_size, PAGE},
    };
    const Elf64_Ehdr header = {
        .e_ident = {ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2LSB, EV_CURRENT},
        .e_type = ET_CORE,
        .e_machine = EM_X86_64,
        .e_version = EV_CURRENT,
        .e_phoff = sizeof header,
        .e_ehsize = sizeof header,
        .e_phentsize = sizeof *segments,
        .e_phnum = 2,
    };
    write_at(file, 0, &header, sizeof header);
    write_at(file, sizeof header, segments, sizeof segments);
    write_at(file, PAGE + PAGE / 2, record, record_size);
    if (ftruncate(fileno(file), (off_t)(HEAP_OFFSET + heap_size)) != 0)
        err(1, "cannot make a file of %" PRIu64 " bytes", heap_size);
}

/* A frame is two saved words and one slot, which holds the root, and then its cells. */
static uint64_t frame_size(const struct graph *graph)
{
    return CELL_SIZE * (graph->count + UINT64_C(1));
}

/* A west frame grows up from `edge`, and an east frame down. Returns the root. */
static uint64_t write_frame(FILE *file, const struct graph *graph, uint64_t edge, bool west,
                            uint64_t saved_stack, uint64_t saved_frame)
{
    uint64_t(*rows)[3] = allocate(graph->count + 1, CELL_SIZE);
    uint64_t start = west ? edge : edge - frame_size(graph), stride = west ? 3 : -UINT64_C(3);
    uint64_t first = CELL_TAG | (west ? edge / 8 + 3 : edge / 8 - 6);
    for (uint32_t i = 0; i < graph->count; i++) {
        uint64_t *cell = rows[west ? i + 1 : graph->count - 1 - i];
        for (int side = 0; side < 2; side++) {
            uint32_t child = graph->nodes[i].children[side];
            cell[1 + side] = child == LEAF ? i % 1000 + 1 : first + stride * child;
        }
    }
    uint64_t root = first + stride * (graph->count - 1), *links = rows[west ? 0 : graph->count];
    links[west ? 0 : 2] = saved_stack;
    links[1] = saved_frame;
    links[west ? 2 : 0] = root;
    write_at(file, HEAP_OFFSET + start - ARENA_BASE, rows, frame_size(graph));
    free(rows);
    return root;
}

/* `east` may be NULL. */
static uint64_t write_newmars(FILE *file, const struct graph *west, const struct graph *east,
                              uint64_t size)
{
    if (size % PAGE || size < frame_size(west) + (east ? frame_size(east) : 0))
        errx(2, "the arena is whole pages, and large enough for its frames");
    uint64_t base = ARENA_BASE, end = base + size, west_top = base + frame_size(west);
    const uint64_t stack[] = {
        base, size / 8, east ? end - frame_size(east) : west_top, east ? end : base, base,
        size, !east};
    write_core(file, stack, sizeof stack, size);
    uint64_t root = write_frame(file, west, base, true, end, 0);
    return east ? write_frame(file, east, end, false, west_top, base) : root;
}

/* One end of a split stack, as far as it has been filled. */
struct side {
    uint64_t *words, count;
};

struct arena {
    struct side west, east; /* the east's words are kept in falling order */
    uint64_t size;
};

/* Allocates at one end, and returns the address. */
static uint64_t put(struct arena *arena, bool west, const uint64_t *words, uint64_t count)
{
    struct side *side = west ? &arena->west : &arena->east;
    for (uint64_t i = 0; i < count; i++)
        side->words[side->count++] = words[west ? i : count - 1 - i];
    return west ? ARENA_BASE + 8 * (side->count - count)
                : ARENA_BASE + arena->size - 8 * side->count;
}

/* Writes the nodes as cells, and notes their words in `nouns`. */
static void put_cells(struct arena *arena, const struct graph *graph, uint64_t *nouns)
{
    for (uint32_t i = 0; i < graph->count; i++) {
        uint64_t cell[3] = {0};
        for (int side = 0; side < 2; side++) {
            uint32_t child = graph->nodes[i].children[side];
            cell[1 + side] = child == LEAF ? i % 1000 + 1 : nouns[child];
        }
        nouns[i] = CELL_TAG | put(arena, false, cell, 3) / 8;
    }
}

/* Fills in the stem of a table that has `count` pairs. */
static void put_stem(struct arena *arena, const uint64_t *pairs, uint64_t count, uint64_t stem[2])
{
    enum { WIDTH = 32 };
    uint64_t entries[WIDTH][2], width = count < WIDTH ? count : WIDTH, typemap = 0;
    for (uint64_t i = 0, done = 0; i < width; i++) {
        uint64_t share = count * (i + 1) / width - done;
        entries[i][0] = 1;
        if (share == 1)
            entries[i][1] = put(arena, false, pairs + 2 * done, 2);
        else
            put_stem(arena, pairs + 2 * done, share, entries[i]);
        typemap |= (uint64_t)(share > 1) << i;
        done += share;
    }
    stem[0] = width ? put(arena, false, entries[0], 2 * width) : 0;
    stem[1] = typemap << 32 | ((UINT64_C(1) << width) - 1);
}

static uint64_t put_table(struct arena *arena, const uint64_t *pairs, uint64_t count)
{
    uint64_t stem[2];
    put_stem(arena, pairs, count, stem);
    return put(arena, false, stem, 2);
}

/*
 * The shape of a core of the Hoon compiler: an arena of 8 GiB and 270 frames. The first twentieth
 * of the nodes are the kernel, and the frames hold some of those. The rest are in the memo cache,
 * which has a pair for every 32 of them.
 */
static uint64_t write_hoon(FILE *file, struct graph *graph)
{
    enum { FRAMES = 270, NOUNS_A_PAIR = 32, NOCK_9 = 12, RESTORE = 2 };
    uint32_t count = graph->count, old = count / 20, pair_count = 0;
    struct arena arena = {{allocate(32, FRAMES * sizeof(uint64_t))},
                          {allocate(4 * (size_t)count + 32 * (size_t)FRAMES, 8)},
                          UINT64_C(8) << 30};
    uint64_t *nouns = allocate(count, 8), *pairs = allocate(count, 8);
    graph->count = 0;
    grow_tree(graph, old);
    while (count - graph->count >= 2) {
        uint32_t size =
            count - graph->count < 2 * NOUNS_A_PAIR ? count - graph->count : NOUNS_A_PAIR;
        pairs[pair_count++] = grow_tree(graph, size / 2);
        pairs[pair_count++] = grow_tree(graph, size - size / 2);
    }
    put_cells(&arena, graph, nouns);
    for (uint32_t i = 0; i < pair_count; i++)
        pairs[i] = nouns[pairs[i]];
    uint64_t empty = put_table(&arena, NULL, 0), cache = put_table(&arena, pairs, pair_count / 2);
    uint64_t cold = put(&arena, false, (uint64_t[]){empty, empty, empty}, 3);
    uint64_t hot = put(&arena, false, (uint64_t[]){0x401000, 0, 1, 0}, 4);

    uint64_t frame = put(&arena, true, (uint64_t[]){ARENA_BASE, 0, 0}, 3) + 24, top = frame;
    uint64_t alloc = ARENA_BASE + arena.size - 8 * arena.east.count;
    for (uint32_t depth = 1; depth < FRAMES; depth++) {
        bool west = depth % 2 == 0;
        uint64_t start = put(&arena, west,
                             west ? (uint64_t[]){0, 0, alloc, top, frame}
                                  : (uint64_t[]){frame, top, alloc, 0, 0},
                             5);
        put(&arena, west, (uint64_t[]){depth > 1, 0, 0, 0, 0}, 5);
        uint64_t call = put(
            &arena, west, (uint64_t[]){NOCK_9, 2, nouns[random_below(graph, old)], RESTORE, 0}, 5);
        alloc = top;
        frame = start + (west ? 40 : 0);
        top = call + (west ? 40 : 0);
    }
    const uint64_t context[] = {0,
                                ARENA_BASE,
                                arena.size,
                                ARENA_BASE,
                                arena.size / 8,
                                (frame - ARENA_BASE) / 8,
                                (top - ARENA_BASE) / 8,
                                (alloc - ARENA_BASE) / 8,
                                1000,
                                0,
                                1,
                                0,
                                0,
                                cold,
                                empty,
                                hot,
                                cache,
                                0,
                                0,
                                0,
                                0,
                                0,
                                empty,
                                nouns[old - 1]};
    write_core(file, context, sizeof context, arena.size);
    for (uint64_t i = 0, j = arena.east.count - 1; i < j; i++, j--) {
        uint64_t word = arena.east.words[i];
        arena.east.words[i] = arena.east.words[j];
        arena.east.words[j] = word;
    }
    write_at(file, HEAP_OFFSET, arena.west.words, 8 * arena.west.count);
    write_at(file, HEAP_OFFSET + arena.size - 8 * arena.east.count, arena.east.words,
             8 * arena.east.count);
    uint64_t kernel = nouns[old - 1];
    free(arena.west.words);
    free(arena.east.words);
    free(nouns);
    free(pairs);
    return kernel;
}

/* hashbrown: entries below the control bytes, and a search by groups in triangular steps. */
static void insert(uint8_t *control, uint64_t mask, uint64_t address)
{
    enum { GROUP = 16, EMPTY = 0xff };
    uint64_t hash = address * FX_MULTIPLIER, slot = hash & mask;
    for (uint64_t tried = 1; control[slot] != EMPTY; tried++)
        slot = (slot + 1 + (tried % GROUP ? 0 : tried - GROUP)) & mask;
    control[slot] = control[((slot - GROUP) & mask) + GROUP] = (uint8_t)(hash >> 57);
    memcpy(control - 8 * (slot + 1), &address, 8);
}

/* A node with no children is a text, and the others are lists and functions by turns. */
static void build_candy_object(uint64_t *object, uint32_t number, const uint64_t children[2])
{
    enum { COUNTED = 8, TEXT = 2, FUNCTION = 3, LIST = 4 };
    if (children[0] & children[1] & 1) {
        int length = sprintf((char *)&object[2], "some text %" PRIu32, number);
        object[0] = (uint64_t)length << 4 | COUNTED | TEXT;
        return;
    }
    bool is_function = number % 2;
    object[0] = COUNTED | (is_function ? UINT64_C(2) << 32 | FUNCTION : 2 << 4 | LIST);
    object[2] = number % 100;
    memcpy(&object[2 + is_function], children, 16);
}

static uint64_t write_candy(FILE *file, const struct graph *graph)
{
    enum { CHUNK = 48, PREVIOUS_IN_USE = 1 }; /* every object is of 25 to 40 bytes */
    uint64_t slots = 16;
    while (slots / 8 * 7 < graph->count)
        slots *= 2;
    uint64_t control = 16 + CHUNK * (uint64_t)graph->count + 8 * slots;
    uint64_t size = whole_pages(control + slots + 16), address = 0;
    uint64_t(*chunks)[CHUNK / 8] = allocate(size, 1);
    memset((uint8_t *)chunks + control, 0xff, slots + 16);
    for (uint32_t i = 0; i < graph->count; i++) {
        uint64_t children[2];
        for (int side = 0; side < 2; side++) {
            uint64_t child = graph->nodes[i].children[side];
            children[side] = child == LEAF ? i << 3 | 1 : ARENA_BASE + CHUNK * child + 16;
        }
        uint64_t *object = (uint64_t *)chunks + CHUNK / 8 * (size_t)i + 2;
        build_candy_object(object, i, children);
        object[-1] = CHUNK | PREVIOUS_IN_USE;
        address = ARENA_BASE + CHUNK * (uint64_t)i + 16;
        insert((uint8_t *)chunks + control, slots - 1, address);
    }
    for (uint32_t i = 0; i < graph->count; i++)
        for (int side = 0; side < 2; side++)
            if (graph->nodes[i].children[side] != LEAF)
                chunks[graph->nodes[i].children[side]][3]++;
    chunks[graph->count - 1][3]++; /* the reference from outside that makes it a root */

    /* The set of objects, and the channels' table, which never grew. */
    const uint64_t heap[8] = {ARENA_BASE + control, slots - 1, slots / 8 * 7 - graph->count,
                              graph->count, RECORD_ADDRESS + 16};
    write_core(file, heap, sizeof heap, size);
    write_at(file, HEAP_OFFSET, chunks, size);
    free(chunks);
    return address;
}

int main(int argc, char **argv)
{
    bool two_frames = argc > 1 && strcmp(argv[1], "frames") == 0;
    if (argc != 5 + two_frames)
        errx(2, "usage: generate graph|newmars|candy|frames|hoon SHAPE COUNT FILE [SIZE]");
    struct graph graph = grow(argv[2], (uint32_t)strtoul(argv[3], NULL, 0)), few = grow("tree", 8);
    FILE *file = fopen(argv[4], "w");
    if (!file)
        err(1, "cannot create %s", argv[4]);
    uint64_t root = graph.count - 1;
    if (two_frames)
        root = write_newmars(file, &few, &graph, strtoull(argv[5], NULL, 0));
    else if (strcmp(argv[1], "newmars") == 0)
        root = write_newmars(file, &graph, NULL, whole_pages(2 * frame_size(&graph)));
    else if (strcmp(argv[1], "hoon") == 0)
        root = write_hoon(file, &graph);
    else if (strcmp(argv[1], "candy") == 0)
        root = write_candy(file, &graph);
    else
        write_at(file, 0, graph.nodes, graph.count * sizeof *graph.nodes);

    /* Left to the kernel, the writing would go on while something else is being timed. */
    if (fflush(file) != 0 || fsync(fileno(file)) != 0 || fclose(file) != 0)
        err(1, "cannot write %s", argv[4]);
    printf("0x%" PRIx64 "\n", root);
    free(graph.nodes);
    free(few.nodes);
    return 0;
}
