/*
 * Forwarding pointers from the current frame into its parent mean that the process stopped in a
 * copy, or between that and the pop. The result is held outside the arena, but each noun is copied
 * before its parts. Unset slots may hold the originals of earlier copies, which must not mislead.
 *
 * After an event the oldest frame is emptied in the same way, to the other end of the arena or to
 * the persistent arena.
 */
#include "core/heap/names.h"
#include "core/memory/search.h"
#include "core/runtimes/newmars/collector.h"
#include "core/runtimes/newmars/records.h"

struct scene {
    const struct hs_heap *heap;
    const struct hs_memory *memory;
    struct newmars_frame dying;
    struct hs_range copies; /* where they may lie */
    bool rising;
    bool lacks_a_word; /* so whether a copy is under way is unknown */
    newmars_moves moves;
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
    if (hs_range_has(scene->copies, destination))
        return word_at(scene, destination) == settled;
    return settled != noun && hs_range_has(scene->dying.nouns, noun_address(noun));
}

/* The size of what moved if it was an atom, whose data the original still has; otherwise 0. */
static uint64_t moved_atom_size(struct scene *scene, const struct newmars_move *move)
{
    uint64_t words = word_at(scene, move->copy + ATOM_LENGTH), top = 0;
    uint64_t room = HS_MIN(scene->dying.nouns.end - move->original, scene->copies.end - move->copy);
    /* Copies do not overlap, which tells a cell such as [2 0] from an atom of two words. */
    const struct newmars_move *above = scene->rising ? move + 1 : move - 1;
    if (move != (scene->rising ? &HS_LAST(&scene->moves) : scene->moves.items))
        room = HS_MIN(room, above->copy - move->copy);
    if (room < CELL_SIZE || words > (room - ATOM_DATA) / 8)
        return 0;
    for (uint64_t offset = ATOM_DATA; offset < ATOM_DATA + 8 * words; offset += 8)
        if ((top = word_at(scene, move->copy + offset)) != word_at(scene, move->original + offset))
            return 0;
    bool is_a_tail =
        noun_is_direct(top) ||
        (noun_is_pointer(top) && hs_memory_mapping(scene->memory, noun_target(scene->heap, top)));
    return !top || (words == 1 && is_a_tail) ? 0 : ATOM_DATA + 8 * words;
}

static struct hs_error *find_moves(struct scene *scene, struct hs_task *task)
{
    struct hs_sweep sweep = {.memory = scene->memory,
                             .ranges = &(hs_ranges){&scene->dying.nouns, 1, 1}};
    hs_address at;
    for (uint64_t word, turn = 0; hs_sweep_next(&sweep, &at, &word); turn++) {
        HS_TRY(hs_tick(task, "looking for forwarding pointers", turn, 0));
        hs_address original = at - HEAD, copy = noun_address(word);
        if (noun_is_forwarding(word) && hs_range_has(scene->copies, copy) &&
            word_at(scene, original) == word_at(scene, copy))
            HS_TRY(HS_PUSH(&scene->moves,
                           (struct newmars_move){order_of(scene, copy), original, copy}));
    }
    HS_SORT(&scene->moves, hs_compare_keys);
    HS_EACH (move, &scene->moves)
        move->atom_size = moved_atom_size(scene, move);
    return NULL;
}

/* Parents are copied before children, so a copy that no earlier one reaches past is a result. */
static const struct newmars_move *last_result(struct scene *scene)
{
    const struct newmars_move *result = scene->moves.items;
    uint64_t horizon = 0;
    HS_EACH (move, &scene->moves) {
        result = move->order > horizon ? move : result;
        for (hs_address at = move->copy + HEAD; !move->atom_size && at <= move->copy + TAIL;
             at += 8) {
            uint64_t part = word_at(scene, at);
            if (newmars_pending(scene->heap, at, &part))
                part = hs_settle(scene->heap, noun_value(part)).word;
            if (noun_points_into(part, scene->copies))
                horizon = HS_MAX(horizon, order_of(scene, noun_address(part)));
        }
    }
    return result;
}

static uint64_t noun_of(const struct newmars_move *move)
{
    return noun_pointer(move->atom_size ? TAG_INDIRECT : TAG_CELL, move->copy);
}

/*
 * The interpreter copies its tables first, so the newest noun is the result only if they are done
 * and do not hold it. It gets a name, but is no root: the runtime does not count it as live yet.
 */
static struct hs_error *name_result(struct hs_heap *heap, struct scene *scene)
{
    const struct newmars_move *result = last_result(scene);
    HS_AUTO newmars_links links = {0};
    HS_TRY(newmars_copied_links(heap, &links));
    HS_EACH (link, &links) {
        hs_address target;
        if (hs_target(heap, hs_settle(heap, link->value), &target) &&
            (target == result->copy || hs_range_has(scene->dying.nouns, target)))
            return NULL;
    }
    HS_TRY(hs_name_add_root(heap, hs_slice_of("result"), noun_value(noun_of(result))));
    hs_name_find(heap, hs_slice_of("result"))->owned = 0;
    return NULL;
}

/* Only a single stack has its slots among the nouns; and unfinished copies reach nothing. */
static void note_result(struct hs_heap *heap, struct scene *scene)
{
    uint64_t *registers = heap->state.registers;
    struct newmars_move result =
        scene->dying.own.pre_copy ? scene->moves.items[0] : *last_result(scene);
    /* An atom is a whole result, and is copied in one step. */
    if (heap->state.phase == COPYING || result.order != HS_LAST(&scene->moves).order)
        result.atom_size = 0;
    registers[RESULT] = noun_of(&result);
    registers[COPY_START] = result.copy + (scene->rising ? 0 : newmars_move_size(&result));
}

static struct hs_error *prepare_again(struct hs_heap *heap, struct hs_task *task)
{
    hs_heap_changed(heap);
    return hs_heap_prepare(heap, task, HS_FOR_STEPPING);
}

static struct hs_error *note_copy(struct hs_heap *heap, struct hs_task *task, struct scene *scene)
{
    uint64_t *registers = heap->state.registers;
    bool is_bounded = registers[TABLES_AT] || scene->dying.oldest;
    registers[COPY_CURSOR] = scene->rising ? scene->copies.end : scene->copies.start;
    registers[COPY_START] = !is_bounded     ? registers[COPY_CURSOR]
                            : scene->rising ? scene->copies.start
                                            : scene->copies.end;
    newmars_resume_copy(heap, &scene->dying);
    if (!scene->moves.count)
        return NULL;
    HS_TRY(prepare_again(heap, task));
    if (!is_bounded)
        note_result(heap, scene);
    if (newmars_rules(heap)->work_outside)
        HS_TRY(newmars_recover_work(heap, task, &scene->moves, scene->dying.nouns));
    HS_TRY(prepare_again(heap, task));
    return is_bounded && !scene->dying.oldest && heap->state.phase == IDLE
               ? name_result(heap, scene)
               : NULL;
}

/* The file is only appended to, so forwarding pointers that are not stale lead to its very end. */
static struct hs_error *examine_evacuation(struct hs_heap *heap, struct hs_task *task,
                                           struct scene *scene)
{
    scene->copies = newmars_pma(heap);
    scene->rising = true;
    HS_TRY(find_moves(scene, task));
    if (!scene->moves.count)
        return NULL;
    const struct newmars_move *newest = &HS_LAST(&scene->moves);
    uint64_t after = scene->copies.end - newest->copy - newmars_move_size(newest);
    return after <= CELL_SIZE ? newmars_recover_work(heap, task, &scene->moves, scene->dying.nouns)
                              : NULL;
}

/* False if no copy can be under way. */
static bool find_room_for_copies(const struct hs_heap *heap, struct scene *scene)
{
    struct newmars_stack stack = newmars_stack(heap);
    const struct newmars_frame *dying = &scene->dying;
    struct newmars_frame parent = *dying;
    scene->rising = dying->own.west == stack.split;
    if (dying->oldest) {
        scene->copies = hs_range_between(dying->own.west ? stack.arena.start : stack.arena.end,
                                         dying->parent.alloc);
        return dying->own.pre_copy;
    }
    if (!newmars_read_parent(&stack, &parent)) {
        scene->lacks_a_word = newmars_lacks_saved_words(&stack, dying->parent);
        return false;
    }
    scene->copies = parent.nouns;
    /* Copies start where the slots did, and under the interpreter no frame has more than two. */
    uint64_t above_frame = SPLIT_SAVED_SIZE + 8 * INTERPRETER_SLOTS;
    if (heap->state.registers[TABLES_AT] && scene->rising)
        scene->copies.start =
            HS_MIN(HS_MAX(dying->own.frame - above_frame, parent.nouns.start), parent.nouns.end);
    else if (heap->state.registers[TABLES_AT])
        scene->copies.end =
            HS_MAX(HS_MIN(dying->own.frame + above_frame, parent.nouns.end), parent.nouns.start);
    return stack.split ? dying->own.pre_copy : has_spent_work(heap, scene);
}

static struct hs_error *examine(struct hs_heap *heap, struct hs_task *task, struct scene *scene)
{
    struct newmars_stack stack = newmars_stack(heap);
    if (!newmars_read_frame(&stack, newmars_pointers(heap), &scene->dying)) {
        scene->lacks_a_word = newmars_lacks_saved_words(&stack, scene->dying.own);
        return NULL;
    }
    if (scene->dying.oldest && newmars_pma(heap).start)
        return examine_evacuation(heap, task, scene);
    if (!find_room_for_copies(heap, scene))
        return NULL;
    HS_TRY(find_moves(scene, task));
    return scene->moves.count || stack.split ? note_copy(heap, task, scene) : NULL;
}

struct hs_error *newmars_guess_copy(struct hs_heap *heap, struct hs_task *task)
{
    struct scene scene = {heap, &heap->memory};
    struct hs_error *error = examine(heap, task, &scene);
    struct hs_range work = newmars_work_range(heap);
    heap->memory.is_cut |=
        scene.lacks_a_word ||
        hs_memory_lacks(&heap->memory, work.start, HS_MIN(hs_range_size(work), WORK_ENTRY));
    free(scene.moves.items);
    return error ? error : prepare_again(heap, task);
}
