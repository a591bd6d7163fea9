/* OCaml 5's major heap: pools of cells of one size, and large blocks from malloc. */
#include "core/runtimes/ocaml/ocaml.h"

enum { CLASSES = 32, POOL_WORDS = 4096, LARGEST_CELL = 128 };

/* These number the words of the runtime's records. */
enum { POOL_NEXT, POOL_FREE_CELL, POOL_OWNER, POOL_CLASS, POOL_RECORD };
enum { LARGE_OWNER, LARGE_NEXT, LARGE_RECORD };

/* A record has sets of pools, each with a list for every class, and then lists of large blocks. */
struct lists {
    unsigned first, sets_of_pools, lists_of_large;
};

static const struct lists of_a_domain = {0, 4, 2};
static const struct lists of_ended_domains = {14, 2, 1}; /* after a lock, a list and statistics */

static uint64_t cell_words(const struct ocaml *ocaml, uint64_t class)
{
    static const uint8_t before_5_2[CLASSES] = {1,  2,  3,  4,  5,  6,  7,  8,   9,   10, 12,
                                                14, 16, 18, 20, 23, 26, 29, 33,  37,  42, 47,
                                                53, 59, 65, 73, 81, 89, 99, 108, 118, 128};
    static const uint8_t since[CLASSES] = {1,  2,  3,  4,  5,  6,  7,  8,   10,  12, 14,
                                           16, 17, 19, 22, 25, 28, 32, 33,  37,  42, 47,
                                           53, 59, 65, 73, 81, 89, 99, 108, 118, 128};
    return (ocaml->version->minor < 2 ? before_5_2 : since)[class];
}

static uint64_t class_of(const struct ocaml *ocaml, hs_address pool)
{
    return (uint32_t)ocaml_word(ocaml, pool, POOL_CLASS);
}

static bool is_pool(const struct ocaml *ocaml, hs_address pool)
{
    return pool && pool % HS_PAGE == 0 && class_of(ocaml, pool) < CLASSES &&
           hs_is_saved(&ocaml->heap->memory, pool, WORD * POOL_WORDS);
}

/* The words that are left over came after the cells until 5.2, and now come before them. */
static struct ocaml_arena cells_of(const struct ocaml *ocaml, hs_address pool)
{
    uint64_t words = cell_words(ocaml, class_of(ocaml, pool));
    uint64_t spare = (POOL_WORDS - POOL_RECORD) % words;
    hs_address first = pool + WORD * (POOL_RECORD + (ocaml->version->minor < 2 ? 0 : spare));
    return (struct ocaml_arena){
        {first, first + WORD * (POOL_WORDS - POOL_RECORD - spare)}, POOL, WORD * words};
}

static bool has_sound_cells(const struct ocaml *ocaml, hs_address pool)
{
    struct ocaml_arena cells = cells_of(ocaml, pool);
    for (hs_address at = cells.range.start; at < cells.range.end; at += cells.stride) {
        uint64_t header = ocaml_word(ocaml, at, 0);
        if (header && (!words_of(header) || words_of(header) >= cells.stride / WORD))
            return false;
    }
    return true;
}

static struct ocaml_arena large_block_of(const struct ocaml *ocaml, hs_address record)
{
    hs_address block = record + WORD * LARGE_RECORD;
    uint64_t words = words_of(ocaml_word(ocaml, block, 0));
    bool is_sound = record % WORD == 0 && words >= LARGEST_CELL &&
                    words < HS_LARGEST_ARENA / WORD &&
                    hs_memory_mapping(&ocaml->heap->memory, block + WORD * words);
    return (struct ocaml_arena){{block, is_sound ? block + WORD * (words + 1) : block},
                                LARGE_BLOCK};
}

struct search {
    struct ocaml *ocaml;
    struct hs_set seen;
};

static void search_deinit(struct search *search)
{
    hs_set_deinit(&search->seen);
}

static struct hs_error *add(struct search *search, struct ocaml_arena arena)
{
    if (hs_set_has(&search->seen, arena.range.start))
        return NULL;
    HS_TRY(hs_set_add(&search->seen, arena.range.start));
    HS_TRY(HS_PUSH(&search->ocaml->extent, arena.range));
    return ocaml_add_arena(search->ocaml, arena);
}

/* A new pool joins the first set before its cells are laid out, and has no free cell till then. */
static bool is_being_laid_out(const struct ocaml *ocaml, hs_address pool, unsigned list)
{
    return list < CLASSES &&
           (class_of(ocaml, pool) != list ||
            (!ocaml_word(ocaml, pool, POOL_FREE_CELL) && !has_sound_cells(ocaml, pool)));
}

static struct hs_error *add_lists(struct search *search, hs_address record, struct lists lists)
{
    struct ocaml *ocaml = search->ocaml;
    unsigned pool_lists = CLASSES * lists.sets_of_pools;
    for (unsigned i = 0; i < pool_lists; i++)
        OCAML_EACH (pool, ocaml, ocaml_word(ocaml, record, lists.first + i), POOL_NEXT)
            if (is_pool(ocaml, pool) && !is_being_laid_out(ocaml, pool, i))
                HS_TRY(add(search, cells_of(ocaml, pool)));
    for (unsigned i = pool_lists; i < pool_lists + lists.lists_of_large; i++)
        OCAML_EACH (large, ocaml, ocaml_word(ocaml, record, lists.first + i), LARGE_NEXT)
            HS_TRY(add(search, large_block_of(ocaml, large)));
    return NULL;
}

static bool holds_orphans(const struct ocaml *ocaml, hs_address record)
{
    unsigned first = of_ended_domains.first, pool_lists = CLASSES * of_ended_domains.sets_of_pools;
    hs_address large = ocaml_word(ocaml, record, first + pool_lists);
    bool has_any = large != 0;
    for (unsigned i = 0; i < pool_lists; i++) {
        hs_address pool = ocaml_word(ocaml, record, first + i);
        if (pool && (!is_pool(ocaml, pool) || class_of(ocaml, pool) != i % CLASSES))
            return false;
        has_any |= pool != 0;
    }
    return has_any && (!large || hs_range_size(large_block_of(ocaml, large).range));
}

static bool is_owner(const struct ocaml *ocaml, hs_address state)
{
    HS_EACH (domain, &ocaml->domains)
        if (domain->state == state)
            return true;
    return false;
}

/* What is being swept is on no list. An adopted pool has no owner, and neither has an empty one. */
static struct hs_error *add_from_hand(struct search *search, const struct ocaml_domain *domain)
{
    const struct ocaml *ocaml = search->ocaml;
    struct ocaml_hand hand = ocaml_hand_of(ocaml, domain);
    for (size_t i = 0; i < hand.count; i++) {
        hs_address word = hand.words[i], owner = ocaml_word(ocaml, word, POOL_OWNER);
        if (is_pool(ocaml, word) && (!owner || is_owner(ocaml, owner)) && class_of(ocaml, word) &&
            has_sound_cells(ocaml, word))
            HS_TRY(add(search, cells_of(ocaml, word)));
        else if (i < HS_THREAD_REGISTERS && is_owner(ocaml, ocaml_word(ocaml, word, LARGE_OWNER)) &&
                 ocaml_is_calling(ocaml, domain, "caml_sweep"))
            HS_TRY(add(search, large_block_of(ocaml, word)));
    }
    return NULL;
}

struct hs_error *ocaml_find_pools(struct ocaml *ocaml)
{
    __attribute__((cleanup(search_deinit))) struct search search = {ocaml, {.shift = 3}};
    hs_address orphans = ocaml_static(
        ocaml, "pool_freelist", ocaml_symbol(ocaml, "caml_accum_orphan_heap_stats"), holds_orphans);
    if (orphans)
        HS_TRY(add_lists(&search, orphans, of_ended_domains));
    HS_EACH (domain, &ocaml->domains)
        HS_TRY(add_lists(&search, OCAML_STATE(ocaml, domain, shared_heap), of_a_domain));
    HS_EACH (domain, &ocaml->domains)
        if (!domain->is_between_calls)
            HS_TRY(add_from_hand(&search, domain));
    return NULL;
}
