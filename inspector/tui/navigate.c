/* Moving through memory: to an address, back again, to a match, and to what a step did. */
#include "core/analysis/filter.h"
#include "core/analysis/place.h"
#include "core/base/number.h"
#include "core/graph/lookup.h"
#include "core/graph/spans.h"
#include "inspector/tui/screen.h"

struct hs_error *go_to(struct screen *screen, enum request request)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    if (!prompt(
            screen,
            (struct question){
                "Go to: ",
                "An address, its last digits as they are shown, a tagged word, a root's name or a "
                "symbol.",
                complete_place},
            &text) ||
        !text.length)
        return NULL;
    struct hs_slice typed = hs_text_slice(&text);
    const char *digits = typed.bytes + strspn(typed.bytes, "…~.");
    size_t count = strlen(digits);
    hs_address address;
    HS_AUTO hs_words endings = {0};
    if (count >= 3 && count < 12 && !hs_name_find(screen->heap, typed))
        HS_TRY(hs_addresses_ending_in(screen->graph, hs_slice_of(digits), &endings));
    if (endings.count > 1)
        screen_say(screen, STYLE_NOTABLE, "This is " HS_ADDRESS "; " HS_ADDRESS " ends alike.",
                   endings.items[0], endings.items[1]);
    if (endings.count)
        return visit(screen, endings.items[0]);
    HS_TRY(hs_parse_address(screen->heap, screen->graph, typed, &address));
    return visit(screen, address);
}

/* Where in the object the query is met, or 0. `word` is NULL unless the query is a number. */
static hs_address match(const struct hs_graph *graph, uint32_t id, const char *query,
                        const uint64_t *word)
{
    const struct hs_heap *heap = graph->heap;
    struct hs_object object = hs_index_object(&graph->index, id);
    if (word)
        HS_EACH_FIELD (field, heap, graph->task, &object)
            if (field.saved && ((field.size <= 8 && field.value.word == *word) ||
                                (field.points && field.target == *word)))
                return object.address + field.offset;
    bool found = strstr(hs_class_name(heap, &object), query) ||
                 strstr(hs_object_remark(heap, &object).text, query) ||
                 hs_filter_passes(graph, &(struct hs_filter){.text = query}, id, &object);
    return found ? object.address : 0;
}

struct hs_error *search(struct screen *screen, enum request request)
{
    struct hs_graph *graph = screen->graph;
    HS_AUTO_TEXT struct hs_text text = {0};
    if ((request == REQUEST_SEARCH || !screen->search.length) &&
        !prompt(
            screen,
            (struct question){
                "/",
                "Text or a number in an object, a kind or type, a word in hex, or a remark such as "
                "forwarded. Then f finds the next.",
                complete_class},
            &text))
        return NULL;
    if (text.length) {
        hs_text_truncate(&screen->search, 0);
        hs_text_add(&screen->search, text.bytes);
    }
    const char *query = hs_text_string(&screen->search);
    uint64_t word;
    bool is_word = strncmp(query, "0x", 2) == 0 && hs_is_word(hs_slice_of(query), &word);

    long_work_begin(screen, 0);
    HS_TRY(hs_graph_find_objects(graph));
    uint32_t count = graph->index.count, first = hs_index_from(&graph->index, screen->cursor + 1);
    for (uint32_t i = 0; *query && i < count; i++) {
        HS_TRY(hs_tick(screen->task, "searching", (uint64_t)i * 16 + 15, (uint64_t)count * 16));
        hs_address found = match(graph, (first + i) % count, query, is_word ? &word : NULL);
        if (found)
            return visit(screen, found);
    }
    screen_say(screen, STYLE_PLAIN, "No object matches '%s'.", query);
    return NULL;
}

/* A count, a length or a forwarding pointer comes just after an object's start, and is the news. */
static hs_address first_written(struct screen *screen, hs_address address)
{
    unsigned size = screen->heap->runtime->word_size;
    for (uint64_t offset = 0; offset < 16; offset += size)
        if (hs_journal_wrote(&screen->history.journal, address + offset, size))
            return address + offset;
    return address;
}

/* Where to look at a step that names no address and writes none, or 0. */
static hs_address scene_of(struct screen *screen)
{
    const struct hs_heap *heap = screen->heap;
    const struct hs_graph *graph = screen->graph;
    const struct hs_event *event = &screen->machine->at.event;
    hs_address target;
    for (size_t i = 0; event->type && i < HS_OPERANDS; i++)
        if (event->type->operands[i].type == HS_FACT_WORD &&
            hs_target(heap, (struct hs_value){event->operands[i]}, &target) &&
            hs_span_at(graph, target))
            return target;
    HS_EACH (span, &graph->spans)
        if (event->type == &hs_out_of_room && span->role == HS_SPAN_FREE &&
            hs_span_at(graph, span->range.start - 1))
            return span->range.start - heap->runtime->word_size;
    hs_address work = hs_machine_running(screen->machine) ? next_work_address(screen) : 0;
    return work && hs_span_at(graph, work) ? work : current_group_address(screen);
}

void show_step(struct screen *screen)
{
    const struct hs_event *event = &screen->machine->at.event;
    bool has_cursor = false;
    hs_address focus;
    bool is_code = hs_machine_code(screen->machine);
    if (is_code && hs_heap_is_prepared(screen->heap))
        work_at_once(screen);
    memory_begin_step(screen);
    struct hs_error *error =
        hs_heap_is_prepared(screen->heap) ? hs_graph_find_spans(screen->graph) : hs_no_memory();
    if (error) {
        hs_error_ignore(error, "the cursor stays, and the next drawing meets it again");
        return;
    }
    if (hs_machine_focus(screen->machine, &focus))
        memory_offer(screen, first_written(screen, focus), false, &has_cursor);
    for (size_t i = 0; event->type && i < HS_OPERANDS; i++)
        if (event->type->operands[i].type == HS_FACT_ADDRESS)
            memory_offer(screen, event->operands[i], false, &has_cursor);
    /* What the program's own code wrote besides is malloc's, or on the C stack. */
    HS_EACH (write, &screen->history.journal.writes)
        if (event->type && !is_code && hs_span_at(screen->graph, write->address))
            memory_offer(screen, write->address, true, &has_cursor);
    if (!has_cursor && (event->type || screen->dump->is_script) && (focus = scene_of(screen)))
        memory_offer(screen, focus, false, &has_cursor);
}

bool value_under_cursor(struct screen *screen, struct hs_value *out)
{
    struct hs_place place = hs_locate(screen->graph, screen->cursor);
    if (place.object.size)
        *out = hs_pointer(screen->heap, &place.object);
    else
        *out = place.kind == HS_PLACE_UNINDEXED ? (struct hs_value){place.word} : place.field.value;
    return place.object.size || place.kind == HS_PLACE_UNINDEXED ||
           (place.kind == HS_PLACE_RECORD && place.field.role == HS_ROLE_VALUE);
}
