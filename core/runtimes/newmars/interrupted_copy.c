/*
 * Forwarding pointers from the current frame into its parent mean that the process stopped between
 * the copy and the pop. The result is held outside the arena, but it was the first to be copied.
 * Unset slots may hold the originals of earlier copies, which must not mislead.
 */
#include "core/memory/search.h"
#include "core/runtimes/newmars/collector.h"

struct move {
    uint64_t order; /* in which the copies were made */
    hs_address original, copy;
};

struct scene {
    const struct hs_memory *memory;
    struct newmars_frame dying, parent;
    bool rising;
    bool lacks_a_word; /* so whether a copy is under way is unknown */
    HS_VEC(struct move) moves;
};

static uint64_t word_at(struct scene *scene, hs_address address)
{
    scene->lacks_a_word |= hs_memory_lacks(scene->memory, address, 8);
    return hs_read_word_or(scene->memory, address, UINT64_MAX);
}

static uint64_t order_of(const struct scene *scene, hs_address copy)
{
    return scene->rising ? copy : ~copy;
}

/* A single stack's copy leaves its last work entry just past the frame, and has carried it out. */
static bool has_spent_work(const struct hs_heap *heap, struct scene *scene)
{
    hs_address entry = scene->dying.own.stack - (scene->dying.own.west ? 0 : WORK_ENTRY);
    uint64_t noun = word_at(scene, entry), destination = word_at(scene, entry + 8);
    scene->lacks_a_word |=
        noun_is_pointer(noun) && hs_memory_lacks(scene->memory, noun_address(noun) + HEAD, 8);
    uint64_t settled = hs_settle(heap, noun_value(noun)).word;
    if (hs_range_has(scene->parent.nouns, destination))
        return word_at(scene, destination) == settled;
    return settled != noun && hs_range_has(scene->dying.nouns, noun_address(noun));
}

static struct hs_error *find_moves(struct scene *scene)
{
    struct hs_sweep sweep = {.memory = scene->memory,
                             .ranges = &(hs_ranges){&scene->dying.nouns, 1, 1}};
    hs_address at;
    for (uint64_t word; hs_sweep_next(&sweep, &at, &word);) {
        hs_address original = at - HEAD, copy = noun_address(word);
        if (noun_is_forwarding(word) && hs_range_has(scene->parent.nouns, copy) &&
            word_at(scene, original) == word_at(scene, copy))
            HS_TRY(HS_PUSH(&scene->moves, (struct move){order_of(scene, copy), original, copy}));
    }
    HS_SORT(&scene->moves, hs_compare_keys);
    return NULL;
}

/* Parents are copied before children, so a copy that no earlier one reaches past is a result. */
static const struct move *last_result(struct scene *scene)
{
    const struct move *result = scene->moves.items;
    uint64_t horizon = 0;
    HS_EACH (move, &scene->moves) {
        result = move->order > horizon ? move : result;
        for (hs_address at = move->copy + HEAD; at <= move->copy + TAIL; at += 8) {
            uint64_t part = word_at(scene, at);
            if (noun_points_into(part, scene->parent.nouns))
                horizon = HS_MAX(horizon, order_of(scene, noun_address(part)));
        }
    }
    return result;
}

/* The size of what moved if it was an atom, whose data the original still has; otherwise 0. */
static uint64_t moved_atom_size(struct scene *scene, const struct move *move)
{
    uint64_t words = word_at(scene, move->copy + ATOM_LENGTH), top = 0;
    uint64_t room =
        HS_MIN(scene->dying.nouns.end - move->original, scene->parent.nouns.end - move->copy);
    if (move != &HS_LAST(&scene->moves) || room < CELL_SIZE || words > (room - ATOM_DATA) / 8)
        return 0;
    for (uint64_t offset = ATOM_DATA; offset < ATOM_DATA + 8 * words; offset += 8)
        if ((top = word_at(scene, move->copy + offset)) != word_at(scene, move->original + offset))
            return 0;
    bool is_a_tail = noun_is_direct(top) ||
                     (noun_is_pointer(top) && hs_memory_mapping(scene->memory, noun_address(top)));
    return !top || (words == 1 && is_a_tail) ? 0 : ATOM_DATA + 8 * words;
}

static void note_copy(struct hs_heap *heap, struct scene *scene)
{
    uint64_t *registers = heap->state.registers;
    const struct hs_range *nouns = &scene->parent.nouns;
    registers[COPY_START] = registers[COPY_CURSOR] = scene->rising ? nouns->end : nouns->start;
    newmars_resume_copy(heap, &scene->dying);
    if (!scene->moves.count)
        return;
    /* Only a single stack has its slots among the nouns; and unfinished copies reach nothing. */
    const struct move *result = scene->dying.own.pre_copy ? scene->moves.items : last_result(scene);
    uint64_t atom_size = heap->state.phase == COPYING ? 0 : moved_atom_size(scene, result);
    registers[RESULT] = noun_pointer(atom_size ? TAG_INDIRECT : TAG_CELL, result->copy);
    registers[COPY_START] = result->copy + (scene->rising ? 0 : HS_MAX(atom_size, CELL_SIZE));
}

static struct hs_error *examine(struct hs_heap *heap, struct scene *scene)
{
    struct newmars_stack stack = newmars_stack(heap);
    if (!newmars_read_frame(&stack, newmars_pointers(heap), &scene->dying)) {
        scene->lacks_a_word = newmars_lacks_saved_words(&stack, scene->dying.own);
        return NULL;
    }
    scene->parent = scene->dying;
    scene->rising = scene->dying.own.west == stack.split;
    if (!newmars_read_parent(&stack, &scene->parent)) {
        scene->lacks_a_word =
            !scene->dying.oldest && newmars_lacks_saved_words(&stack, scene->dying.parent);
        return NULL;
    }
    if (stack.split ? !scene->dying.own.pre_copy : !has_spent_work(heap, scene))
        return NULL;
    HS_TRY(find_moves(scene));
    if (scene->moves.count || stack.split)
        note_copy(heap, scene);
    return NULL;
}

struct hs_error *newmars_guess_copy(struct hs_heap *heap)
{
    struct scene scene = {.memory = &heap->memory};
    struct hs_error *error = examine(heap, &scene);
    struct hs_range work = newmars_work_range(heap);
    heap->memory.is_cut |=
        scene.lacks_a_word ||
        hs_memory_lacks(&heap->memory, work.start, HS_MIN(hs_range_size(work), WORK_ENTRY));
    free(scene.moves.items);
    return error;
}
