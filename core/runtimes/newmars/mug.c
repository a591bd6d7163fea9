/* The mug: a noun's 31-bit hash, which an allocated one caches in its metadata. */
#include "core/graph/graph.h"
#include "core/runtimes/newmars/noun.h"
#include "core/runtimes/newmars/stack.h"

static uint32_t rotate(uint32_t word, unsigned bits)
{
    return word << bits | word >> (32 - bits);
}

static uint32_t scramble(uint32_t block)
{
    return rotate(block * 0xcc9e2d51U, 15) * 0x1b873593U;
}

uint32_t newmars_murmur(struct hs_task *task, struct hs_slice bytes, uint32_t hash)
{
    size_t blocks = bytes.length / 4;
    uint32_t block, rest = 0;
    for (size_t i = 0; i < blocks; i++) {
        hs_pulse(task, "hashing a large atom", i, blocks);
        memcpy(&block, bytes.bytes + 4 * i, sizeof block);
        hash = rotate(hash ^ scramble(block), 13) * 5 + 0xe6546b64U;
    }
    if (bytes.length % 4)
        memcpy(&rest, bytes.bytes + 4 * blocks, bytes.length % 4);
    hash ^= scramble(rest) ^ (uint32_t)bytes.length;
    hash = (hash ^ hash >> 16) * 0x85ebca6bU;
    hash = (hash ^ hash >> 13) * 0xc2b2ae35U;
    return hash ^ hash >> 16;
}

/* 0 means "not cached", so it is never a mug. */
static uint32_t fold_to_31_bits(uint32_t hash, uint32_t instead_of_zero)
{
    uint32_t mug = hash >> 31 ^ (hash & 0x7fffffff);
    return mug ? mug : instead_of_zero;
}

static uint32_t mug_of_bytes(struct hs_task *task, struct hs_slice bytes)
{
    return fold_to_31_bits(newmars_murmur(task, bytes, 0xcafebabe), 0x7fff);
}

uint32_t newmars_mug_pair(uint32_t head, uint32_t tail)
{
    uint64_t both = (uint64_t)tail << 32 | head;
    struct hs_slice bytes = {(const char *)&both, significant_bytes(both)};
    return fold_to_31_bits(newmars_murmur(NULL, bytes, 0xdeadbeef), 0xfffe);
}

struct mugger {
    struct newmars_folder folder;
    struct hs_map *known;
};

#define NO_MUG UINT64_MAX

static bool recall(struct newmars_folder *folder, uint64_t noun, uint64_t *out)
{
    const uint64_t *mug =
        noun_is_pointer(noun) ? hs_map_find(((struct mugger *)folder)->known, noun) : NULL;
    *out = mug ? *mug : 0;
    return mug != NULL;
}

static struct hs_error *remember(struct newmars_folder *folder, uint64_t noun, uint64_t mug)
{
    return noun_is_direct(noun) ? NULL : hs_map_put(((struct mugger *)folder)->known, noun, mug);
}

static struct hs_error *mug_atom(struct newmars_folder *folder, uint64_t noun,
                                 struct hs_slice bytes, uint64_t *out)
{
    *out = mug_of_bytes(folder->task, bytes);
    return remember(folder, noun, *out);
}

static struct hs_error *mug_cell(struct newmars_folder *folder, uint64_t noun, uint64_t head,
                                 uint64_t tail, uint64_t *out)
{
    *out = head == NO_MUG || tail == NO_MUG ? NO_MUG
                                            : newmars_mug_pair((uint32_t)head, (uint32_t)tail);
    return remember(folder, noun, *out);
}

/* Or every cell above a broken one would walk down to it again. */
static void remember_failure(struct newmars_folder *folder, uint64_t noun)
{
    hs_error_ignore(remember(folder, noun, NO_MUG), "it only saves time, and the fold has failed");
}

static struct hs_error *refuse_unreadable(void)
{
    return hs_error_create(HS_ERROR_FAULT,
                           "part of the noun cannot be read, or contains itself; run `check`");
}

struct hs_error *newmars_mug_afresh(const struct hs_heap *heap, struct hs_task *task, uint64_t noun,
                                    struct hs_map *known, uint32_t *out)
{
    struct mugger mugger = {{heap, task, recall, mug_atom, mug_cell, remember_failure}, known};
    uint64_t result = 0;
    HS_TRY(newmars_fold(&mugger.folder, noun, &result));
    *out = (uint32_t)result;
    return result == NO_MUG ? refuse_unreadable() : NULL;
}

uint32_t newmars_mug_at_hand(const struct hs_heap *heap, uint64_t noun)
{
    uint64_t metadata = 0;
    if (noun_is_direct(noun))
        return mug_of_bytes(NULL, (struct hs_slice){(const char *)&noun, significant_bytes(noun)});
    hs_read_word(&heap->memory, noun_target(heap, hs_settle(heap, noun_value(noun)).word),
                 &metadata);
    return metadata_mug(metadata);
}

/*
 * The runtime keeps the nouns that await a mug in a frame of their own. That is popped unerased,
 * and shows in the unset slots of later frames, so we leave the same trail as far as it fits.
 */
struct agenda {
    hs_words nouns;
    struct hs_range trail;
    bool upward;
};

static struct hs_error *place_trail(struct hs_heap *heap, struct agenda *agenda)
{
    enum { FRAME_SIZE = SPLIT_SAVED_SIZE }; /* as is that of a single stack, with its one slot */
    struct newmars_stack stack = newmars_stack(heap);
    struct newmars_frame frame;
    if (heap->state.registers[COPY_START] || newmars_has_work(heap) ||
        hs_range_size(newmars_free_space(heap)) < FRAME_SIZE)
        return NULL;
    HS_TRY(newmars_push(heap, stack.split ? 0 : 1, 0));
    HS_TRY(newmars_current_frame(heap, &frame));
    if (!stack.split)
        hs_store(&heap->memory, frame.slots.start, frame.parent.stack);
    agenda->trail = newmars_free_space(heap);
    agenda->upward = frame.own.west == stack.split;
    newmars_leave(heap, &frame);
    return NULL;
}

static struct hs_error *await_mug(struct hs_heap *heap, struct agenda *agenda, uint64_t noun)
{
    hs_address edge = agenda->upward ? agenda->trail.start : agenda->trail.end;
    if (8 * agenda->nouns.count < hs_range_size(agenda->trail))
        hs_store(&heap->memory, newmars_word_from(edge, agenda->upward, agenda->nouns.count), noun);
    return HS_PUSH(&agenda->nouns, hs_settle(heap, noun_value(noun)).word);
}

/* The mug of an atom, or of a cell whose parts have theirs. Otherwise 0. */
static uint32_t mug_in_one_step(const struct hs_heap *heap, struct hs_task *task, uint64_t noun,
                                struct hs_text *scratch)
{
    uint64_t head, tail;
    struct hs_slice bytes;
    if (!newmars_split(heap, noun, &head, &tail))
        return newmars_atom_bytes(heap, noun, scratch, &bytes) ? mug_of_bytes(task, bytes) : 0;
    uint32_t head_mug = newmars_mug_at_hand(heap, head), tail_mug = newmars_mug_at_hand(heap, tail);
    return head_mug && tail_mug ? newmars_mug_pair(head_mug, tail_mug) : 0;
}

static struct hs_error *cache_mugs(struct hs_heap *heap, struct hs_task *task,
                                   struct agenda *agenda)
{
    HS_AUTO_SET struct hs_set opened = hs_object_set(heap);
    HS_AUTO_TEXT struct hs_text scratch = {0};
    for (uint64_t turn = 0; agenda->nouns.count; turn++) {
        hs_pulse(task, "computing mugs", turn, 0);
        uint64_t noun = HS_LAST(&agenda->nouns), head, tail;
        hs_address address = noun_target(heap, noun);
        if (newmars_mug_at_hand(heap, noun)) {
            agenda->nouns.count--;
            continue;
        }
        uint32_t mug = mug_in_one_step(heap, task, noun, &scratch);
        if (mug) {
            hs_store(&heap->memory, address, hs_load(&heap->memory, address) | mug);
            agenda->nouns.count--;
            continue;
        }
        if (!newmars_split(heap, noun, &head, &tail) || hs_set_has(&opened, address))
            return refuse_unreadable();
        HS_TRY(hs_set_add(&opened, address));
        HS_TRY(await_mug(heap, agenda, tail));
        HS_TRY(await_mug(heap, agenda, head));
    }
    return NULL;
}

struct hs_error *newmars_mug_and_cache(struct hs_heap *heap, struct hs_task *task, uint64_t noun,
                                       uint32_t *out)
{
    if ((*out = newmars_mug_at_hand(heap, noun)))
        return NULL;
    struct agenda agenda = {0};
    HS_TRY(place_trail(heap, &agenda));
    HS_TRY(await_mug(heap, &agenda, noun));
    struct hs_error *error = cache_mugs(heap, task, &agenda);
    free(agenda.nouns.items);
    *out = newmars_mug_at_hand(heap, noun);
    return error;
}
