/*
 * Like the NockStack, the Context is known by its values. The compiler may put its members
 * anywhere, but it keeps those of one size in order, so five of them always follow each other.
 */
#include "core/runtimes/newmars/context.h"

#include "core/memory/search.h"
#include "core/runtimes/newmars/reach.h"
#include "core/runtimes/newmars/tables.h"

/*
 * These are distances in words. The tables are looked for on both sides of the NockStack, and the
 * usual distance breaks a tie. The kernel is looked for after and before the tables.
 */
enum { CONTEXT_REACH = 12, USUAL_DISTANCE = 5, KERNEL_AFTER = 160, KERNEL_BEFORE = 24 };

static bool may_hold_a_node(const struct newmars_arena *arena, hs_address address)
{
    return address % 8 == 0 &&
           (hs_range_has(arena->stack.arena, address) || hs_range_has(arena->pma, address));
}

/* Until its file is found, nothing in the persistent arena can be read. */
static bool is_table(const struct newmars_arena *arena, hs_address address)
{
    uint64_t stem[2];
    if (!may_hold_a_node(arena, address))
        return false;
    if (!hs_read(arena->stack.memory, address, sizeof stem, stem))
        return true;
    return stem[1] ? may_hold_a_node(arena, stem[0]) && !(stem[1] >> 32 & ~stem[1]) : !stem[0];
}

static bool is_cold(const struct newmars_arena *arena, hs_address address)
{
    uint64_t tables[COLD_TABLES];
    return may_hold_a_node(arena, address) &&
           (!hs_read(arena->stack.memory, address, sizeof tables, tables) ||
            (is_table(arena, tables[0]) && is_table(arena, tables[1]) &&
             is_table(arena, tables[2])));
}

/* How many of the four tables look right, if the words may be theirs at all. */
static int count_tables(const struct newmars_arena *arena, hs_address address)
{
    uint64_t words[CONTEXT_WORDS];
    if (!hs_read(arena->stack.memory, address, sizeof words, words) ||
        may_hold_a_node(arena, words[SCRY_WORD]))
        return 0;
    return is_cold(arena, words[COLD_WORD]) + is_table(arena, words[WARM_WORD]) +
           may_hold_a_node(arena, words[HOT_WORD]) + is_table(arena, words[CACHE_WORD]);
}

void newmars_find_context(struct newmars_arena *arena)
{
    /* Three sound tables of four will do, so that `check` can report a damaged one. */
    int most = 2;
    for (uint64_t turn = 0; turn < 2 * (uint64_t)CONTEXT_REACH; turn++) {
        hs_address at = turn % 2 ? arena->record.start - 8 * (turn / 2 + CONTEXT_WORDS)
                                 : arena->record.end + 8 * (turn / 2);
        int count = count_tables(arena, at);
        if (count > most || (count == most && arena->tables && turn / 2 == USUAL_DISTANCE))
            arena->tables = at;
        most = HS_MAX(most, count);
    }
    arena->has_sound_tables = most == CACHE_WORD + 1;
    /* The table of test jets is declared last, and older versions have none. */
    for (uint64_t i = CONTEXT_WORDS;
         arena->tables && !arena->test_jets && i < 2 * (uint64_t)CONTEXT_WORDS; i++) {
        hs_address at = arena->tables + 8 * i;
        /* The stack's base is the address of a table at times. */
        if (!hs_range_has(arena->record, at) &&
            is_table(arena, hs_read_word_or(arena->stack.memory, at, 0)))
            arena->test_jets = at;
    }
}

/*
 * The links between nodes are addresses, so in the file of another run all of them are wrong. One
 * wrong link beside a right one is taken for damage. The file of an earlier event ends before the
 * newest nodes.
 */
bool newmars_tables_fit(const struct newmars_arena *arena, struct hs_slice pma)
{
    static const uint64_t first_link[] = {
        [COLD_WORD] = 0, [WARM_WORD] = 0, [HOT_WORD] = 24, [CACHE_WORD] = 0};
    unsigned fits = 0, misfits = 0;
    for (size_t i = COLD_WORD; arena->tables && i <= CACHE_WORD; i++) {
        hs_address node = hs_read_word_or(arena->stack.memory, arena->tables + 8 * i, 0);
        uint64_t offset = node - arena->pma.start + first_link[i];
        if (!hs_range_has(arena->pma, node))
            continue;
        if (offset + 8 > pma.length)
            return false;
        hs_address link = hs_word_at((const uint8_t *)pma.bytes + offset);
        fits += may_hold_a_node(arena, link);
        misfits += link ? !may_hold_a_node(arena, link) : i == COLD_WORD;
    }
    return misfits <= HS_MIN(fits, 1);
}

/* A kernel is [battery [state context]], and outlives every frame but the oldest. */
static bool is_kernel(const struct hs_heap *heap, const newmars_frames *frames, uint64_t word)
{
    struct newmars_used used = newmars_used(heap);
    hs_address address = noun_target(heap, word);
    uint64_t battery, payload;
    if (!noun_is_cell(word) || !newmars_is_used(&used, address) ||
        (frames->count > 1 && frames->items[0].oldest && !hs_range_has(used.pma, address) &&
         !hs_range_has(frames->items[0].nouns, address)))
        return false;
    if (hs_memory_lacks(&heap->memory, address, CELL_SIZE))
        return true;
    return newmars_split(heap, hs_settle(heap, noun_value(word)).word, &battery, &payload) &&
           noun_is_cell(battery) && noun_is_cell(payload);
}

/* Words before the Context come last, since those of a function's frame may lie there. */
struct hs_error *newmars_find_kernel(struct hs_heap *heap)
{
    uint64_t *registers = heap->state.registers;
    HS_AUTO newmars_frames frames = {0};
    if (!registers[TABLES_AT])
        return NULL;
    HS_TRY(newmars_list_frames(heap, &frames));
    for (uint64_t i = CONTEXT_WORDS; !registers[KERNEL_AT] && i < KERNEL_AFTER + KERNEL_BEFORE;
         i++) {
        hs_address at = registers[TABLES_AT] + 8 * (i < KERNEL_AFTER ? i : KERNEL_AFTER - 1 - i);
        if (is_kernel(heap, &frames, hs_read_word_or(&heap->memory, at, 0)))
            registers[KERNEL_AT] = at;
    }
    return NULL;
}

size_t newmars_context_roots(const struct hs_heap *heap, struct hs_root out[CONTEXT_ROOTS])
{
    static const struct {
        const char *name;
        enum newmars_register base;
        unsigned word;
        uint32_t tag;
        enum newmars_holder holder;
    } places[CONTEXT_ROOTS] = {
        {"kernel", KERNEL_AT, 0, 0, HELD_BY_KERNEL},
        {"cache", TABLES_AT, CACHE_WORD, NODE_TAG(NEWMARS_TABLE, VALUES_ARE_NOUNS, 1),
         HELD_BY_CACHE},
        {"cold", TABLES_AT, COLD_WORD, NEWMARS_COLD, HELD_BY_JET_TABLES},
        {"warm", TABLES_AT, WARM_WORD, NODE_TAG(NEWMARS_TABLE, NEWMARS_WARM_ENTRY, 1),
         HELD_BY_JET_TABLES},
        {"hot", TABLES_AT, HOT_WORD, NEWMARS_HOT_ENTRY, HELD_BY_JET_TABLES},
        {"test_jets", TEST_JETS_AT, 0, NODE_TAG(NEWMARS_TABLE, VALUES_ARE_ABSENT, 1),
         HELD_BY_JET_TABLES},
        {"scry_stack", TABLES_AT, SCRY_WORD, 0, HELD_BY_FRAMES},
    };
    size_t count = 0;
    for (size_t i = 0; i < CONTEXT_ROOTS; i++) {
        hs_address base = heap->state.registers[places[i].base];
        out[count] = (struct hs_root){.value.tag = places[i].tag,
                                      .held_at = base + 8 * (uint64_t)places[i].word,
                                      .name = places[i].name,
                                      .group = HS_NONE,
                                      .number = HS_NONE,
                                      .weight = 1,
                                      .holder = (uint8_t)places[i].holder};
        count += base && hs_read_word(&heap->memory, out[count].held_at, &out[count].value.word);
    }
    return count;
}
