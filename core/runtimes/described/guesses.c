/* Guessing roots from the threads' registers and stacks. */
#include "core/graph/graph.h"
#include "core/graph/guess_filter.h"
#include "core/runtimes/described/described.h"

enum {
    RED_ZONE = 128, /* bytes below the stack pointer that a leaf function may use */
    FIELDS_TRIED = 64,
};

#define DEEPEST_STACK HS_MIB(64)

struct hs_value described_guess(const struct hs_heap *heap, uint64_t word)
{
    hs_address target;
    struct hs_value tagged = {word, TYPE_TAGGED};
    return hs_target(heap, tagged, &target) ? tagged : described_bare(heap, word, NULL, 0);
}

struct scan {
    struct hs_heap *heap;
    struct hs_task *task;
    struct hs_set listed, taken;
    struct hs_guess_filter filter;
};

static void scan_deinit(struct scan *scan)
{
    hs_set_deinit(&scan->listed);
    hs_set_deinit(&scan->taken);
    hs_guess_filter_deinit(&scan->filter);
}

static struct hs_error *note_listed(const struct hs_object *object,
                                    const struct described_place *place, void *context)
{
    struct scan *scan = context;
    HS_TRY(hs_set_add(&scan->listed, object->address));
    return hs_guess_filter_add_object(&scan->filter, object);
}

/* What is certain: the objects that the heap lists or, without a list, those that roots lead to. */
static struct hs_error *find_known(struct scan *scan)
{
    HS_AUTO hs_roots roots = {0};
    hs_guess_filter_init(&scan->filter, scan->heap, scan->task);
    if (scan->heap->runtime->lists_objects)
        return described_walk(scan->heap, scan->task, note_listed, scan);
    HS_TRY(described_roots(scan->heap, &roots));
    HS_EACH (root, &roots)
        HS_TRY(hs_guess_filter_add_root(&scan->filter, root->value));
    return NULL;
}

/* Almost any bytes pass for a header, so the object must also hold something, and hold sense. */
static bool is_plausible(const struct hs_heap *heap, const struct hs_object *object)
{
    const struct described *description = described_of(heap);
    const struct hs_mapping *mapping = hs_memory_mapping(&heap->memory, object->address);
    if (!mapping || !mapping->writable || object->address % heap->runtime->word_size)
        return false;
    uint64_t count = 0;
    HS_EACH_FIELD (field, heap, NULL, object) {
        struct hs_object child = {0};
        bool is_word = field.role != HS_ROLE_VALUE || field.value.type ||
                       hs_word_classify(described_inline_words(heap), field.value.word);
        if (field.points)
            hs_inspect(heap, field.value, &child);
        if (!field.saved || !is_word || child.damage == HS_LOST || child.damage == HS_BAD_SIZE)
            return false;
        if (++count == FIELDS_TRIED)
            break;
    }
    return !description->kinds[object->kind].header ||
           object->size > description->header_offset + description->header_size;
}

static struct hs_error *try_word(struct scan *scan, struct described_found_root root)
{
    struct hs_heap *heap = scan->heap;
    struct hs_object object;
    if (!hs_inspect(heap, described_guess(heap, root.word), &object) || object.damage ||
        described_of(heap)->kinds[object.kind].is_free || hs_set_has(&scan->taken, object.address))
        return NULL;
    bool would_be_listed =
        heap->runtime->lists_objects && described_of(heap)->kinds[object.kind].header;
    if (would_be_listed ? !hs_set_has(&scan->listed, object.address) : !is_plausible(heap, &object))
        return NULL;
    HS_TRY(hs_set_add(&scan->taken, object.address));
    bool is_sound = true;
    if (scan->filter.covered.count)
        HS_TRY(hs_guess_filter_test(&scan->filter, described_guess(heap, root.word), &is_sound));
    return is_sound ? hs_list_add(&heap->state.lists[ROOTS], &root, sizeof root) : NULL;
}

static struct hs_error *scan_thread(struct scan *scan, const struct hs_thread *thread,
                                    uint64_t source)
{
    struct hs_heap *heap = scan->heap;
    unsigned size = heap->runtime->word_size;
    const struct hs_mapping *stack = hs_memory_mapping(&heap->memory, thread->stack_pointer);
    struct hs_range range = {0};
    if (stack) {
        range.start = thread->stack_pointer - thread->stack_pointer % size;
        range.end = range.start + HS_MIN(stack->range.end - range.start, DEEPEST_STACK);
        range.start -= HS_MIN(range.start - stack->range.start, RED_ZONE);
    }
    struct described_place place = {source, range.start, range.end};
    HS_TRY(hs_list_add(&heap->state.lists[PLACES], &place, sizeof place));

    for (uint64_t i = 0; i < HS_THREAD_REGISTERS; i++)
        HS_TRY(try_word(scan, (struct described_found_root){
                                  source, i, 0, thread->registers[i] & hs_low_mask(8 * size)}));
    for (uint64_t i = 0, word; i < hs_range_size(range) / size; i++) {
        hs_address at = range.start + i * size;
        HS_TRY(hs_tick(scan->task, "scanning a stack", i, hs_range_size(range) / size));
        if (hs_read_number(&heap->memory, at, size, &word))
            HS_TRY(try_word(scan, (struct described_found_root){source, i, at, word}));
    }
    return NULL;
}

struct hs_error *described_scan_threads(struct hs_heap *heap, struct hs_task *task,
                                        const hs_threads *threads)
{
    __attribute__((cleanup(scan_deinit))) struct scan scan = {heap, task, hs_object_set(heap),
                                                              hs_object_set(heap)};
    hs_address highest = 0;
    HS_EACH (thread, threads)
        highest = HS_MAX(highest, thread->stack_pointer);
    const struct hs_mapping *main_stack = hs_memory_mapping(&heap->memory, highest);
    if (main_stack) {
        heap->state.registers[MAIN_STACK_START] = main_stack->range.start;
        heap->state.registers[MAIN_STACK_END] = main_stack->range.end;
    }
    HS_TRY(find_known(&scan));
    for (size_t i = 0; i < threads->count; i++)
        HS_TRY(scan_thread(&scan, &threads->items[i], SOURCE_THREAD + i));
    return NULL;
}
