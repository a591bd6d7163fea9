/* Giving a description's variables their values, by an expression or by a scan of the memory. */
#include "core/memory/search.h"
#include "core/runtimes/described/discovery.h"

enum { MOST_MATCHES = 64, MOST_LISTED = 3 };

#define STACK_SEARCHED HS_MIB(1)

struct scan {
    const struct hs_heap *heap;
    struct hs_task *task;
    const hs_expression *condition;
    hs_words matches;
};

static struct hs_error *try_address(struct scan *scan, hs_address address)
{
    struct hs_scope scope = described_scope_at(scan->heap, address);
    bool holds = address && hs_evaluate(&scope, scan->condition, 0) && !scope.failure;
    return holds && scan->matches.count < MOST_MATCHES ? HS_PUSH(&scan->matches, address) : NULL;
}

/* The expression's first test is made on the bytes themselves, which rules out nearly all. */
static struct hs_error *scan_region(struct scan *scan, struct hs_region region)
{
    struct hs_first_test test = hs_expression_first_test(scan->condition);
    unsigned step = scan->heap->runtime->word_size;
    uint64_t mask = hs_low_mask(8 * test.size);
    uint64_t quick_end = test.size && test.offset < region.size && region.size - test.offset >= 8
                             ? region.size - test.offset - 8
                             : 0;
    for (uint64_t at = -region.start % step; at < region.size; at += step) {
        HS_TRY(hs_tick_at(scan->task, at / step, "looking for the runtime", at, region.size));
        if (at >= quick_end || (hs_word_at(region.bytes + at + test.offset) & mask) == test.value)
            HS_TRY(try_address(scan, region.start + at));
    }
    return NULL;
}

static struct hs_error *scan_memory(struct scan *scan)
{
    HS_AUTO hs_ranges ranges = {0};
    HS_TRY(hs_search_ranges(&scan->heap->memory, &ranges));
    HS_EACH (rest, &ranges)
        for (struct hs_region region; hs_memory_next_saved(&scan->heap->memory, rest, &region);)
            HS_TRY(scan_region(scan, region));
    HS_SORT(&scan->matches, hs_compare_keys);
    return NULL;
}

static uint64_t count_mentions(const struct hs_heap *heap, const hs_threads *threads,
                               hs_address address)
{
    unsigned size = heap->runtime->word_size;
    uint64_t count = 0, word;
    HS_EACH (thread, threads) {
        const struct hs_mapping *stack = hs_memory_mapping(&heap->memory, thread->stack_pointer);
        uint64_t depth =
            stack ? HS_MIN(stack->range.end - thread->stack_pointer, STACK_SEARCHED) : 0;
        for (size_t i = 0; i < HS_THREAD_REGISTERS; i++)
            count += thread->registers[i] == address;
        for (uint64_t at = -thread->stack_pointer % size; at < depth; at += size)
            count += hs_read_number(&heap->memory, thread->stack_pointer + at, size, &word) &&
                     word == address;
    }
    return count;
}

/* The one that is running is the one that the threads mention most. */
static hs_address choose_match(const struct scan *scan, const hs_threads *threads, const char *name)
{
    hs_address best = *scan->matches.items;
    if (scan->matches.count == 1)
        return best;
    uint64_t most = 0, listed = 0;
    HS_EACH (match, &scan->matches) {
        uint64_t mentions = count_mentions(scan->heap, threads, *match);
        best = mentions > most ? *match : best;
        most = HS_MAX(most, mentions);
    }
    HS_AUTO_TEXT struct hs_text others = {0};
    HS_EACH (match, &scan->matches)
        if (*match != best && listed++ < MOST_LISTED)
            hs_text_printf(&others, "%s" HS_ADDRESS, others.length ? ", " : "", *match);
    hs_warn(scan->task,
            "%s's %s is taken to be " HS_ADDRESS
            ", but could also be %s%s; choose with option 'set' %s=ADDRESS",
            scan->heap->runtime->name, name, best, hs_text_string(&others),
            listed > MOST_LISTED ? " or others" : "", name);
    return best;
}

/*
 * Spares a scan where the program has merely run on. A match in a register is what it is working
 * on. Failing that the earlier one stands, if it still matches and has not been forgotten.
 */
static struct hs_error *look_nearby(struct scan *scan, const struct hs_hints *hints,
                                    hs_address earlier)
{
    const hs_threads *threads = &hints->threads;
    for (size_t i = 0; threads->count && i < HS_THREAD_REGISTERS && !scan->matches.count; i++)
        HS_TRY(try_address(scan, threads->items->registers[i]));
    return !scan->matches.count && count_mentions(scan->heap, threads, earlier)
               ? try_address(scan, earlier)
               : NULL;
}

static struct hs_error *scan_for(struct described_search *search, const struct hs_hints *hints,
                                 uint64_t *out)
{
    const struct hs_heap *heap = search->heap;
    const struct described_variable *variable = &described_of(heap)->variables[search->source];
    struct scan scan = {heap, search->task, &variable->scan};
    struct hs_error *error =
        hints->earlier
            ? look_nearby(&scan, hints, hints->earlier->lists[VARIABLES].items[search->source])
            : NULL;
    if (!error && !scan.matches.count)
        error = scan_memory(&scan);
    if (!error && scan.matches.count)
        *out = choose_match(&scan, &hints->threads, variable->name);
    else if (!error)
        error = hs_bad_input("no address passes %s's $.variables[%" PRIu64 "].scan; check it "
                             "against the program, or give option 'set' %s=ADDRESS",
                             heap->runtime->name, search->source, variable->name);
    free(scan.matches.items);
    return error;
}

/* Of the copies of a thread-local variable, the first that is in use. */
static struct hs_error *evaluate(struct described_search *search)
{
    struct hs_heap *heap = search->heap;
    uint64_t *value = &heap->state.lists[VARIABLES].items[search->source];
    uint64_t found =
        hs_evaluate(&search->scope, &described_of(heap)->variables[search->source].value, 0);
    *value = *value || search->scope.failure ? *value : found;
    return NULL;
}

static bool is_given(const struct hs_state *state, size_t number)
{
    return number < 64 && state->registers[GIVEN_VARIABLES] >> number & 1;
}

/* Our own marks would hide those of the program's collector. */
void described_refresh(struct hs_heap *heap)
{
    const struct described *description = described_of(heap);
    hs_words *values = &heap->state.lists[VARIABLES];
    heap->state.lists[MARKS].count = 0;
    for (size_t i = 0; i < HS_MIN(description->variable_count, values->count); i++) {
        struct hs_scope scope = described_scope_at(heap, 0);
        uint64_t value = hs_evaluate(&scope, &description->variables[i].value, values->items[i]);
        values->items[i] = scope.failure || is_given(&heap->state, i) ? values->items[i] : value;
    }
}

struct hs_error *described_find_variables(struct hs_heap *heap, const struct hs_hints *hints,
                                          struct hs_task *task)
{
    const struct described *description = described_of(heap);
    for (size_t i = 0; i < description->variable_count; i++) {
        const struct described_variable *variable = &description->variables[i];
        struct described_search search = {heap, task, .list = "variables", .source = i};
        uint64_t *value = &heap->state.lists[VARIABLES].items[i];
        if (hints->earlier &&
            ((variable->scan.count && !hints->has_run_far) || is_given(hints->earlier, i))) {
            *value = hints->earlier->lists[VARIABLES].items[i];
            heap->state.registers[GIVEN_VARIABLES] = hints->earlier->registers[GIVEN_VARIABLES];
        } else if (hs_setting(hints->settings, variable->name)) {
            heap->state.registers[GIVEN_VARIABLES] |= i < 64 ? UINT64_C(1) << i : 0;
            HS_TRY(hs_setting_word(hints->settings, variable->name, value));
        } else if (variable->scan.count) {
            HS_TRY(scan_for(&search, hints, value));
        } else if (variable->value.count) {
            HS_TRY(described_repeat(&search, &(struct described_loops){0}, &variable->value,
                                    evaluate));
            HS_TRY(described_require(&search.scope, hs_label("$.variables[%zu]", i).text));
        }
    }
    return NULL;
}

struct hs_error *described_give_variable(struct hs_heap *heap, const char *name, uint64_t value)
{
    const struct described *description = described_of(heap);
    for (size_t i = 0; i < description->variable_count; i++)
        if (strcmp(description->variables[i].name, name) == 0) {
            heap->state.lists[VARIABLES].items[i] = value;
            return NULL;
        }
    return hs_bad_input("the helper needs a variable called '%s'; add it to $.variables", name);
}
