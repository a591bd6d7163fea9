/*
 * Telling the dialects apart. The two versions give a header's bits different meanings, so the
 * objects fit their malloc chunks under only one of them. The dialects of version 2 agree on nearly
 * all sizes, and are told apart by where they keep the names of tags.
 */
#include "core/runtimes/candy/candy.h"

enum { SEARCHED = 256 }; /* bytes of an object, for a tag */

static bool fits_chunk(const struct hs_heap *heap, hs_address object, struct candy_header *header)
{
    return candy_read_header(heap, object, header) && header->kind != CANDY_INVALID &&
           hs_malloc_fits(heap, object, candy_size(heap, header));
}

size_t candy_count_fitting(const struct hs_heap *heap, const hs_words *objects)
{
    size_t count = 0;
    HS_EACH (object, objects)
        count += fits_chunk(heap, *object, &(struct candy_header){0});
    return count;
}

bool candy_find_inline_tag(const struct hs_heap *heap, const struct hs_object *object,
                           uint64_t *out)
{
    HS_EACH_FIELD (field, heap, NULL, object) {
        enum candy_inline kind;
        if (field.role == HS_ROLE_VALUE &&
            candy_inline_decode(heap, field.value.word, &kind, out) && kind == INLINE_TAG)
            return true;
        if (field.offset > SEARCHED)
            break;
    }
    return false;
}

/*
 * Whether the object is or holds no tag, or its tag has a plausible symbol. The header of a tag
 * that holds a text reads as that of symbol 0, Builtin, and few programs give that tag a value.
 */
static bool has_plausible_symbol(const struct hs_heap *heap, hs_address address,
                                 const struct candy_header *header)
{
    struct hs_object object = hs_object_of(heap, address);
    bool is_text = candy_rules(heap)->symbols_are_texts;
    uint64_t symbol = header->number;
    if (header->kind != CANDY_TAG) {
        if (!candy_find_inline_tag(heap, &object, &symbol))
            return true;
    } else if (is_text ? !hs_read_word(&heap->memory, address + candy_content(header), &symbol)
                       : !symbol) {
        return false;
    }
    return is_text ? candy_text_at(heap, symbol, &(struct hs_range){0})
                   : symbol < CANDY_MOST_SYMBOLS;
}

static size_t count_plausible(const struct hs_heap *heap, const hs_words *objects)
{
    size_t count = 0;
    struct candy_header header;
    HS_EACH (object, objects)
        count += fits_chunk(heap, *object, &header) && has_plausible_symbol(heap, *object, &header);
    return count;
}

static bool points_at_text(const struct hs_heap *heap, hs_address at, const char *wanted)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    hs_address object;
    struct hs_range bytes;
    return hs_read_word(&heap->memory, at, &object) && candy_text_at(heap, object, &bytes) &&
           hs_range_size(bytes) == strlen(wanted) &&
           hs_read_text(&heap->memory, bytes.start, strlen(wanted), &text) &&
           hs_slice_is(hs_text_slice(&text), wanted);
}

size_t candy_count_default_texts(const struct hs_heap *heap)
{
    size_t most = 0;
    HS_EACH (record, &heap->state.lists[HEAPS]) {
        size_t count = 0;
        for (size_t i = 0; i < CANDY_DEFAULT_TEXTS; i++)
            count +=
                points_at_text(heap, *record + HEAP_TABLES_END + 8 * i, candy_default_texts[i]);
        most = HS_MAX(most, count);
    }
    return most;
}

struct score {
    size_t fitting, plausible, default_texts;
};

static struct score score_as(struct hs_heap *heap, const struct hs_dialect *dialect,
                             const hs_words *objects)
{
    const struct hs_dialect *chosen = heap->dialect;
    heap->dialect = dialect;
    struct score score = {candy_count_fitting(heap, objects), count_plausible(heap, objects),
                          candy_rules(heap)->default_texts ? candy_count_default_texts(heap) : 0};
    heap->dialect = chosen;
    return score;
}

/*
 * The runtime's own records decide first: the default texts, or the symbol table. Where those are
 * damaged or missing, the tags and HIR ids among the objects do.
 */
const struct hs_dialect *candy_elect_dialect(struct hs_heap *heap, const hs_words *objects)
{
    const struct hs_dialect *v1 = &candy_v1_dialects[CANDY_AS_BUILT],
                            *older = &candy_v2_dialects[CANDY_AS_BUILT],
                            *newer = &candy_v2_dialects[CANDY_2025];
    struct score as_v1 = score_as(heap, v1, objects), as_older = score_as(heap, older, objects),
                 as_newer = score_as(heap, newer, objects);
    if (2 * as_newer.default_texts > CANDY_DEFAULT_TEXTS)
        return newer;

    bool has_table = heap->state.registers[SYMBOL_TABLE] != 0;
    bool is_newer = !has_table && as_newer.plausible > as_older.plausible;
    size_t as_v2 = is_newer ? as_newer.fitting : as_older.fitting;
    if (2 * HS_MAX(as_v1.fitting, as_v2) < objects->count && !has_table)
        return NULL; /* some other program's set of addresses */
    if (as_v1.fitting > as_v2 || (as_v1.fitting == as_v2 && !has_table))
        return v1;
    return is_newer ? newer : older;
}
