/*
 * Finding nouns in frames that cannot be parsed linearly. A tagged pointer anywhere in the arena
 * vouches for one object and its kind: an anchor. What lies between anchors is garbage only if
 * plausible nouns tile it exactly; otherwise it stays unclaimed.
 *
 * The real interpreter also leaves tables and half-used buffers among its nouns, whose stale words
 * would vouch for objects that are not there. But its roots are known. So there the anchors are
 * what the roots lead to, and other pointers count only within the gaps that those leave.
 */
#include "core/graph/graph.h"
#include "core/graph/spans.h"
#include "core/memory/search.h"
#include "core/runtimes/newmars/collector.h"
#include "core/runtimes/newmars/finder.h"

#define WIDEST_GAP HS_MIB(256)

struct finder finder_of(const struct hs_heap *heap, struct hs_task *task)
{
    return (struct finder){
        .heap = heap,
        .task = task,
        .used = newmars_used(heap),
        .anchors = newmars_starts_of(heap),
        .accepted = newmars_stack(heap).arena,
    };
}

void finder_deinit(struct finder *finder)
{
    newmars_starts_deinit(&finder->anchors);
    free(finder->tiles.items);
}

static uint64_t word_or_junk(struct finder *finder, hs_address address)
{
    return hs_read_word_or(&finder->heap->memory, address, UINT64_MAX);
}

/* An unset slot may still point at an atom whose place a cell has taken. */
static struct hs_error *anchor_guess(struct finder *finder, uint64_t word)
{
    hs_address address = noun_address(word);
    uint64_t length = word_or_junk(finder, address + ATOM_LENGTH);
    bool is_head = noun_is_pointer(length) && newmars_is_used(&finder->used, noun_address(length));
    if (hs_set_has(&finder->anchors.all, address) || (is_head && !noun_is_cell(word)))
        return NULL;
    return finder_anchor(finder, word);
}

static struct hs_error *gather_guesses(struct finder *finder, struct hs_range slots)
{
    struct hs_sweep sweep = {.memory = &finder->heap->memory, .ranges = &(hs_ranges){&slots, 1, 1}};
    hs_address at;
    for (uint64_t word; hs_sweep_next(&sweep, &at, &word);)
        HS_TRY(anchor_guess(finder, word));
    return NULL;
}

/* A plain address is a direct atom too, but it is what hash tables and saved words are made of. */
static bool is_plausible_noun(struct finder *finder, uint64_t word)
{
    if (noun_is_direct(word))
        return word % 8 ||
               !(hs_range_has(finder->used.arena, word) || hs_range_has(finder->used.pma, word));
    hs_address address = noun_target(finder->heap, word);
    return noun_is_pointer(word) && !hs_range_has(finder->used.room, address) &&
           metadata_is_valid(word_or_junk(finder, address));
}

/*
 * A slot points at what was allocated after it. A cell does so only if it was copied here, and then
 * its first child lies right beside it. Two zeros are more often unset slots than a cell's start.
 */
static bool points_like_slots(struct finder *finder, hs_address cell, const uint64_t parts[2])
{
    bool west = finder->frame->own.west, ahead = false;
    for (size_t i = 0; i < 2; i++) {
        struct hs_object child;
        if (!hs_inspect(finder->heap, noun_value(parts[i]), &child) ||
            !hs_range_has(finder->frame->nouns, child.address) || (child.address > cell) != west)
            continue;
        if (west ? child.address == cell + CELL_SIZE : child.address + child.size == cell)
            return false;
        ahead = true;
    }
    return ahead || (!parts[0] && (!parts[1] || noun_is_pointer(parts[1])));
}

/* Such a pointer is a fault, but the cell must be listed for `check` to find it. */
static bool escapes_the_pma(const struct finder *finder, hs_address cell, uint64_t word)
{
    enum { ADDRESS_BITS = 48 };
    return hs_range_has(finder->used.pma, cell) && noun_is_pointer(word) &&
           !(noun_address(word) >> ADDRESS_BITS) && noun_address(word) >= HS_MIB(4096);
}

static bool is_blank(struct finder *finder, hs_address address)
{
    return !word_or_junk(finder, address) && !word_or_junk(finder, address + HEAD) &&
           !word_or_junk(finder, address + TAIL);
}

bool finder_is_plausible_cell(struct finder *finder, hs_address cell, hs_address end)
{
    uint64_t parts[2] = {word_or_junk(finder, cell + HEAD), word_or_junk(finder, cell + TAIL)};
    if (end - cell < CELL_SIZE || !metadata_is_valid(word_or_junk(finder, cell)))
        return false;
    if (noun_is_forwarding(parts[0]))
        return hs_set_has(&finder->anchors.all, noun_address(parts[0])) &&
               !hs_set_has(&finder->anchors.atoms, noun_address(parts[0]));
    for (size_t i = 0; i < 2; i++)
        if (!is_plausible_noun(finder, parts[i]) && !escapes_the_pma(finder, cell, parts[i]))
            return false;
    if (finder->frame)
        return !points_like_slots(finder, cell, parts);
    /* One [0 0] may be a noun. A run of them is memory that was never written. */
    return !(is_blank(finder, cell) && end - cell >= 2 * (uint64_t)CELL_SIZE &&
             is_blank(finder, cell + CELL_SIZE));
}

uint64_t finder_plausible_atom_size(struct finder *finder, hs_address atom, hs_address end)
{
    uint64_t words = word_or_junk(finder, atom + ATOM_LENGTH);
    if (end - atom < CELL_SIZE || !metadata_is_valid(word_or_junk(finder, atom)))
        return 0;
    if (noun_is_forwarding(words) && hs_set_has(&finder->anchors.atoms, noun_address(words)))
        words = word_or_junk(finder, noun_address(words) + ATOM_LENGTH);
    if (!words || words > (end - atom - ATOM_DATA) / 8)
        return 0;
    uint64_t top = 0;
    if (!hs_read_word(&finder->heap->memory, atom + ATOM_LENGTH + 8 * words, &top) || !top ||
        (words == 1 && noun_is_direct(top)) || noun_points_into(top, finder->used.arena))
        return 0;
    return ATOM_DATA + 8 * words;
}

struct hs_error *finder_clear_tiles(struct finder *finder, struct hs_range gap)
{
    size_t words = hs_range_size(gap) / 8;
    HS_TRY(HS_RESERVE(&finder->tiles, words + 1));
    memset(finder->tiles.items, NO_TILE, words + 1);
    return NULL;
}

struct hs_error *finder_tile_to_end(struct finder *finder, struct hs_range gap)
{
    HS_TRY(finder_clear_tiles(finder, gap));
    uint8_t *tiles = finder->tiles.items;
    size_t words = hs_range_size(gap) / 8;
    tiles[words] = GAP_END;
    for (size_t i = words; i-- > 0;) {
        HS_TRY(hs_tick(finder->task, "finding garbage", words - i, words));
        hs_address at = gap.start + 8 * i;
        uint64_t size;
        if (i + CELL_WORDS <= words && tiles[i + CELL_WORDS] &&
            finder_is_plausible_cell(finder, at, gap.end))
            tiles[i] = CELL_TILE;
        else if ((size = finder_plausible_atom_size(finder, at, gap.end)) && tiles[i + size / 8])
            tiles[i] = ATOM_TILE;
    }
    return NULL;
}

static inline struct hs_object object_at(struct finder *finder, hs_address address, bool is_atom)
{
    struct hs_object object = {.address = address};
    newmars_layout.inspect(finder->heap,
                           noun_value(noun_pointer(is_atom ? TAG_INDIRECT : TAG_CELL, address)),
                           &object);
    return object;
}

static struct hs_error *add_tiles(struct finder *finder, struct hs_range gap,
                                  struct hs_index *index)
{
    if (gap.start + CELL_SIZE > gap.end || hs_range_size(gap) > WIDEST_GAP ||
        !hs_is_saved(&finder->heap->memory, gap.start, hs_range_size(gap)))
        return NULL;
    HS_TRY(finder_tile_to_end(finder, gap));
    hs_address at = gap.start;
    /* In the persistent arena each state follows an event's tables, and nothing points at it. */
    while (hs_range_has(finder->used.pma, at) &&
           finder->tiles.items[(at - gap.start) / 8] == NO_TILE)
        at += 8;
    while (at < gap.end) {
        enum tile tile = finder->tiles.items[(at - gap.start) / 8];
        if (tile == NO_TILE)
            break;
        struct hs_object object = object_at(finder, at, tile == ATOM_TILE);
        HS_TRY(hs_tick(finder->task, "listing garbage", index->count, 0));
        HS_TRY(hs_index_add(index, &object));
        at += object.size;
    }
    return NULL;
}

/* The garbage that the gap's own pointers vouch for, with whatever tiles the rest. */
static struct hs_error *add_vouched_garbage(struct finder *finder, struct hs_range gap,
                                            struct hs_index *index)
{
    hs_address explained = finder->accepted.start = gap.start;
    finder->accepted.end = gap.end;
    HS_TRY(finder_gather(finder, gap));
    for (hs_address at = gap.start;
         (at = hs_set_next(&finder->anchors.all, at, gap.end)) < gap.end;) {
        HS_TRY(hs_tick(finder->task, "listing garbage", index->count, 0));
        bool is_atom = hs_set_has(&finder->anchors.atoms, at);
        if (is_atom ? !finder_plausible_atom_size(finder, at, gap.end)
                    : !finder_is_plausible_cell(finder, at, gap.end)) {
            at += 8;
            continue;
        }
        struct hs_object object = object_at(finder, at, is_atom);
        HS_TRY(add_tiles(finder, (struct hs_range){explained, at}, index));
        HS_TRY(hs_index_add(index, &object));
        at = explained = at + object.size;
    }
    /* In the stack, the caller has tried to tile the whole gap already. */
    if (explained == gap.start && !hs_range_has(finder->used.pma, gap.start))
        return NULL;
    return add_tiles(finder, (struct hs_range){explained, gap.end}, index);
}

static struct hs_error *add_garbage(struct finder *finder, struct hs_range gap,
                                    struct hs_index *index)
{
    uint32_t before = index->count;
    if (hs_range_has(finder->used.pma, gap.start))
        return gap.start < gap.end ? add_vouched_garbage(finder, gap, index) : NULL;
    HS_TRY(add_tiles(finder, gap, index));
    bool may_hold_two = gap.start + 2 * (uint64_t)CELL_SIZE <= gap.end;
    return finder->is_traced && index->count == before && may_hold_two
               ? add_vouched_garbage(finder, gap, index)
               : NULL;
}

struct hs_object finder_anchored_object(struct finder *finder, hs_address address, hs_address end)
{
    if (hs_set_has(&finder->anchors.nodes, address)) {
        struct hs_object node;
        hs_inspect(
            finder->heap,
            (struct hs_value){address, 0, (uint32_t)*hs_map_find(&finder->anchors.tags, address)},
            &node);
        return node;
    }
    struct hs_object object =
        object_at(finder, address, hs_set_has(&finder->anchors.atoms, address));
    if (object.size > end - address && object.kind == NEWMARS_ATOM) {
        object.size = ATOM_DATA;
        object.damage = HS_BAD_SIZE;
    }
    return object;
}

static bool ends_well(struct finder *finder, const struct hs_object *object, hs_address end)
{
    hs_address after = object->address + object->size;
    return after == end || (after < end && hs_set_has(&finder->anchors.all, after));
}

bool finder_is_credible(struct finder *finder, const struct hs_object *object, hs_address end)
{
    if (object->damage == HS_LOST || object->size > end - object->address)
        return false;
    if (ends_well(finder, object, end))
        return true;
    hs_address inner =
        hs_set_next(&finder->anchors.all, object->address + 8, object->address + object->size);
    if (object->damage == HS_BAD_HEADER || inner == object->address + object->size)
        return object->damage != HS_BAD_HEADER;
    struct hs_object rival = finder_anchored_object(finder, inner, end);
    return object->kind == NEWMARS_ATOM || rival.damage || !ends_well(finder, &rival, end);
}

/* Where to go on after an object. A corrupt length must not swallow the neighbours. */
static hs_address resume_after(struct finder *finder, const struct hs_object *object,
                               hs_address end)
{
    hs_address after = object->address + object->size;
    for (hs_address at = object->address + ATOM_DATA;
         object->kind == NEWMARS_ATOM &&
         (at = hs_set_next(&finder->anchors.all, at, after)) < after;
         at += 8) {
        struct hs_object inner = finder_anchored_object(finder, at, end);
        if (!inner.damage && inner.size <= end - at &&
            (ends_well(finder, &inner, end) || !ends_well(finder, object, end)) &&
            (inner.kind == NEWMARS_ATOM || finder_is_plausible_cell(finder, at, end)))
            return at;
    }
    return after;
}

/* How many plain cells, each of them anchored, lie end to end from here. Most of a heap is such. */
static uint32_t count_cells(const struct finder *finder, struct hs_range range)
{
    const struct newmars_starts *anchors = &finder->anchors;
    uint64_t most = HS_MIN(hs_range_size(range) / CELL_SIZE, HS_TURNS_A_REPORT);
    const uint8_t *bytes = hs_memory_at(&finder->heap->memory, range.start, most * CELL_SIZE);
    uint32_t count = 0;
    for (hs_address at = range.start; bytes && count < most; at += CELL_SIZE, bytes += CELL_SIZE) {
        if (!hs_set_has(&anchors->all, at) || hs_set_has(&anchors->atoms, at) ||
            hs_set_has(&anchors->nodes, at) || !metadata_is_valid(hs_word_at(bytes)) ||
            noun_is_forwarding(hs_word_at(bytes + HEAD)))
            break;
        count++;
    }
    return count;
}

static struct hs_error *add_range(struct finder *finder, struct hs_range range,
                                  struct hs_index *index)
{
    hs_address explained = range.start;
    for (hs_address at = range.start, turn = 0;
         (at = hs_set_next(&finder->anchors.all, at, range.end)) < range.end; turn++) {
        HS_TRY(hs_tick_at(finder->task, turn, "finding objects", index->count,
                          finder->anchors.all.count));
        struct hs_object object = finder_anchored_object(finder, at, range.end);
        bool follows_on =
            at == explained && object.damage != HS_LOST && object.size <= range.end - at;
        if (!follows_on && !finder_is_credible(finder, &object, range.end)) {
            at += 8;
            continue;
        }
        if (at > explained)
            HS_TRY(add_garbage(finder, (struct hs_range){explained, at}, index));
        HS_TRY(hs_index_add(index, &object));
        at = resume_after(finder, &object, range.end);
        bool is_plain = object.kind == NEWMARS_CELL && !object.flags && !object.damage &&
                        index->last_address == object.address;
        uint32_t more = is_plain ? count_cells(finder, (struct hs_range){at, range.end}) : 0;
        HS_TRY(hs_index_repeat(index, more));
        HS_TRY(more < HS_TURNS_A_REPORT / 16
                   ? NULL
                   : hs_show_progress(finder->task, "finding objects", index->count,
                                      finder->anchors.all.count));
        explained = at += (uint64_t)more * CELL_SIZE;
    }
    return add_garbage(finder, (struct hs_range){explained, range.end}, index);
}

static struct hs_error *anchor_value(struct finder *finder, struct hs_value value)
{
    return finder->is_traced
               ? newmars_trace(finder->heap, finder->task, &finder->used, value, &finder->anchors)
               : finder_anchor(finder, value.word);
}

/* For what is held outside the frames' nouns. */
static struct hs_error *anchor_roots(struct finder *finder, const hs_roots *roots)
{
    const struct hs_heap *heap = finder->heap;
    HS_EACH (root, roots)
        if (!root->guessed || finder->is_traced)
            HS_TRY(anchor_value(finder, root->value));
    HS_EACH (binding, &heap->state.bindings)
        if (binding->status == HS_BOUND)
            HS_TRY(anchor_value(finder, binding->value));
    if (heap->state.registers[COPY_START])
        HS_TRY(anchor_value(finder, noun_value(heap->state.registers[RESULT])));
    struct newmars_work work;
    for (uint64_t i = 0; newmars_work_entry(heap, i, &work); i++)
        HS_TRY(anchor_value(finder, noun_value(work.noun)));
    return NULL;
}

static struct hs_error *anchor_all_pointers(struct finder *finder, const hs_spans *spans)
{
    const hs_words *frames = &finder->heap->state.lists[SLOT_COUNTS];
    HS_EACH (span, spans)
        if (hs_span_holds_objects(span))
            HS_TRY(finder_gather(finder, span->range));
    HS_EACH (span, spans)
        if (span->role == HS_SPAN_SLOTS && span->group < frames->count &&
            frames->items[span->group] & FRAME_IS_GUESSED)
            HS_TRY(gather_guesses(finder, span->range));
    return NULL;
}

/* Where a dump's copy began is not known to the word, so an object may lie across that edge. */
static struct hs_error *add_spans(struct finder *finder, const hs_spans *spans,
                                  struct hs_index *index)
{
    for (size_t i = 0; i < spans->count; i++) {
        const struct hs_span *span = &spans->items[i], *next = span + 1;
        struct hs_range range = span->range;
        if (!hs_span_holds_objects(span))
            continue;
        if (i + 1 < spans->count && next->range.start == range.end && next->group == span->group &&
            next->space == span->space && hs_span_holds_objects(next))
            range.end = spans->items[++i].range.end;
        HS_TRY(add_range(finder, range, index));
    }
    return NULL;
}

struct hs_error *newmars_objects(struct hs_graph *graph, struct hs_index *index)
{
    AUTO_FINDER struct finder finder = finder_of(graph->heap, graph->task);
    HS_TRY(hs_graph_find_spans(graph));
    HS_TRY(hs_graph_find_roots(graph));
    finder.is_traced = finder.used.pma.start != 0;
    HS_EACH (root, &graph->roots)
        finder.is_traced |= root->holder != 0;
    HS_TRY(anchor_roots(&finder, &graph->roots));
    if (!finder.is_traced)
        HS_TRY(anchor_all_pointers(&finder, &graph->spans));
    return add_spans(&finder, &graph->spans, index);
}
