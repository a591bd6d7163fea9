#include "core/analysis/census.h"
#include "core/graph/spans.h"
#include "core/heap/print.h"
#include "dumps/json/records.h"
#include "inspector/reports/reports.h"

enum { KEY_COLUMNS = 18 };

/* Facts as lines of KEY VALUE. What is nested runs on in its line, as far as there is room. */
struct table {
    struct hs_facts facts;
    struct report *report;
    unsigned depth;
    uint64_t items, shown;
    struct hs_text line;
};

static void add_value(struct hs_text *line, const struct hs_fact *fact)
{
    if (fact->type == HS_FACT_NUMBER)
        hs_text_printf(line, "%" PRIu64, fact->number);
    else if (fact->type == HS_FACT_ADDRESS || fact->type == HS_FACT_WORD)
        hs_text_printf(line, HS_ADDRESS, fact->number);
    else if (fact->type == HS_FACT_TEXT)
        hs_text_printf(line, "%.*s", (int)HS_MIN(fact->text.length, 400), fact->text.bytes);
    else
        hs_text_add(line, fact->type == HS_FACT_NOTHING ? "none" : fact->number ? "yes" : "no");
}

static void put_in_table(struct hs_facts *facts, const struct hs_fact *fact)
{
    enum { ROOM = 64 };
    struct table *table = (struct table *)facts;
    bool opens = fact->type == HS_FACT_LIST || fact->type == HS_FACT_RECORD;
    if (!table->depth) {
        struct hs_label key = hs_label("%-*s", KEY_COLUMNS, fact->key);
        for (char *underscore; (underscore = strchr(key.text, '_'));)
            *underscore = ' ';
        hs_text_truncate(&table->line, 0);
        hs_text_printf(&table->line, "%s ", key.text);
        table->items = table->shown = 0;
    }
    if (fact->type == HS_FACT_CLOSE) {
        table->depth--;
    } else if (opens) {
        table->depth++;
    } else if (!table->items++ || table->line.length < ROOM) {
        hs_text_printf(&table->line, "%s%s%s", table->shown++ ? ", " : "",
                       table->depth && fact->key ? fact->key : "",
                       table->depth && fact->key ? ": " : "");
        add_value(&table->line, fact);
    }
    if (!table->depth)
        report_line(table->report, TONE_PLAIN, 0, "%s%s", hs_text_string(&table->line),
                    table->items > table->shown
                        ? hs_label(" and %" PRIu64 " more", table->items - table->shown).text
                    : table->items ? ""
                                   : "none");
}

/* What both forms of the report have in common. */
static struct hs_error *put_summary(struct hs_facts *facts, struct hs_dump *dump)
{
    const struct hs_heap *heap = &dump->heap;
    struct hs_graph *graph = &dump->graph;
    __attribute__((cleanup(hs_census_deinit))) struct hs_census census = {0};
    struct hs_tally live = {0};
    uint64_t saved = 0;
    HS_TRY(hs_census_init(&census, graph));
    HS_TRY(hs_tally_reachable(graph, &live));
    HS_EACH (region, &heap->memory.regions)
        saved += region->size;
    HS_EACH (range, &heap->memory.borrowed)
        saved -= hs_range_size(*range);
    HS_AUTO_TEXT struct hs_text symbol_source = {0};
    hs_program_symbol_source(&dump->program, &symbol_source);

    hs_put_string(facts, "source", dump->form.text);
    if (*heap->found_by.text)
        hs_put_string(facts, "found_by", heap->found_by.text);
    if (symbol_source.length)
        hs_put_text(facts, "symbols_from", hs_text_slice(&symbol_source));
    hs_put_number(facts, "mappings", heap->memory.mappings.count);
    hs_put_number(facts, "saved_bytes", saved);
    if (heap->state.phase)
        hs_put_string(facts, "phase", heap->runtime->sim->phases[heap->state.phase]);
    if (hs_discovery(heap)->facts)
        hs_discovery(heap)->facts(heap, facts);
    hs_put_number(facts, "objects", census.total.count);
    hs_put_number(facts, "bytes", census.total.bytes);
    hs_put_number(facts, "reachable_objects", live.count);
    hs_put_number(facts, "reachable_bytes", live.bytes);
    if (hs_garbage_obstacle(graph))
        hs_put_string(facts, "garbage_unknown", hs_garbage_obstacle(graph));
    return NULL;
}

/* The bytes of a span that no object explains. */
static uint64_t unclaimed(const struct hs_graph *graph, const struct hs_span *span)
{
    uint64_t claimed = 0, size = hs_range_size(span->range);
    if (span->role != HS_SPAN_OBJECTS)
        return 0;
    for (uint32_t id = hs_index_from(&graph->index, span->range.start),
                  end = hs_index_from(&graph->index, span->range.end);
         id < end; id++)
        claimed += hs_index_shape(&graph->index, id)->size;
    return size - HS_MIN(size, claimed);
}

/* A run of equal calls takes one line. */
static void show_calls(struct report *report, const hs_backtrace_lines *calls)
{
    size_t shown = 0;
    for (uint64_t lines = 0; shown < calls->count && lines < report->limit; lines++) {
        const struct hs_backtrace_line *call = &calls->items[shown];
        size_t first = shown++;
        while (shown < calls->count &&
               hs_slice_is(hs_text_slice(&calls->items[shown].text), hs_text_string(&call->text)))
            shown++;
        report_line(report, TONE_PLAIN, call->address, "  #%-3zu %s%s", first,
                    hs_text_string(&call->text),
                    shown - first > 1 ? hs_label(", %zu times", shown - first).text : "");
    }
    report_rest(report, calls->count, shown, "call");
}

static struct hs_error *report_backtrace(struct report *report, const struct hs_heap *heap)
{
    HS_AUTO_BACKTRACE hs_backtrace_lines calls = {0};
    if (!hs_discovery(heap)->backtrace)
        return NULL;
    if (report->facts)
        hs_open_list(report->facts, "backtrace");
    HS_TRY(hs_discovery(heap)->backtrace(heap, &calls, report->facts));
    if (report->facts) {
        hs_close(report->facts);
    } else if (calls.count) {
        report_heading(report, heap->runtime->backtrace_title);
        show_calls(report, &calls);
    }
    return NULL;
}

/* Where the limit leaves some out, the current one is kept. */
static struct hs_error *show_groups(struct report *report, const struct hs_heap *heap)
{
    HS_AUTO hs_groups groups = {0};
    HS_TRY(hs_heap_groups(heap, &groups, NULL));
    size_t first = 0, shown = HS_MIN(groups.count, report->limit);
    for (size_t i = shown; i < groups.count; i++)
        first = groups.items[i].current ? i + 1 - shown : first;
    if (groups.count)
        report_heading(report, heap->runtime->group_title);
    for (size_t i = first; i < first + shown; i++) {
        const struct hs_group *group = &groups.items[i];
        report_line(report, TONE_PLAIN, group->address, "  %s %zu at " HS_ADDRESS ": %s%s%s%s",
                    heap->runtime->group_name, i, group->address, group->summary.text,
                    group->current ? " (current)" : "", *group->task.text ? ", " : "",
                    group->task.text);
    }
    report_rest(report, groups.count, shown, heap->runtime->group_name);
    return NULL;
}

static struct hs_error *put_info(struct report *report, struct hs_dump *dump)
{
    struct hs_facts *facts = report->facts;
    const struct hs_heap *heap = &dump->heap;
    const struct hs_graph *graph = &dump->graph;
    hs_open_record(facts, NULL);
    HS_TRY(hs_put_outline(facts, heap));
    HS_TRY(put_summary(facts, dump));
    hs_open_list(facts, "regions");
    HS_EACH (span, &graph->spans) {
        hs_open_record(facts, NULL);
        hs_put_address(facts, "address", span->range.start);
        hs_put_number(facts, "size", hs_range_size(span->range));
        hs_put_string(facts, "use", hs_span_role_name(span->role));
        if (span->group != HS_NONE)
            hs_put_number(facts, heap->runtime->group_name, span->group);
        hs_put_number(facts, "unclaimed", unclaimed(graph, span));
        hs_close(facts);
    }
    hs_close(facts);
    hs_put_roots(facts, graph);
    HS_TRY(report_backtrace(report, heap));
    HS_TRY(put_program(facts, &dump->program));
    hs_close(facts);
    return NULL;
}

static void show_spans(struct report *report, const struct hs_graph *graph)
{
    if (graph->spans.count)
        report_heading(report, "Regions");
    for (size_t i = 0; i < HS_MIN(graph->spans.count, report->limit); i++) {
        const struct hs_span *span = &graph->spans.items[i];
        uint64_t rest = unclaimed(graph, span);
        report_line(report, TONE_PLAIN, span->range.start, "  " HS_ADDRESS " %10s  %-8s %s%s%s",
                    span->range.start, hs_bytes(hs_range_size(span->range)).text,
                    hs_span_role_name(span->role), hs_span_owner(graph->heap, span).text,
                    span->dying ? ", dying" : "",
                    rest ? hs_label("  (%s unclaimed)", hs_bytes(rest).text).text : "");
    }
    report_rest(report, graph->spans.count, report->limit, "region");
}

static void show_roots(struct report *report, const struct hs_graph *graph)
{
    const struct hs_heap *heap = graph->heap;
    report_heading(report, "Roots");
    for (size_t i = 0; i < HS_MIN(graph->roots.count, report->limit); i++) {
        const struct hs_root *root = &graph->roots.items[i];
        report_line(report, TONE_PLAIN, hs_node_of(graph, root->value).address,
                    "  %s%*s 0x%0*" PRIx64 "  %s%s", PADDED(hs_root_name(heap, root), 16),
                    2 * (int)heap->runtime->word_size, root->value.word,
                    root->guessed ? "guessed  " : "", hs_glimpse(heap, root->value).text);
    }
    report_rest(report, graph->roots.count, report->limit, "root");
    if (!graph->roots.count)
        report_line(report, TONE_FAINT, 0, "  none; give them with --root or --roots");
}

struct hs_error *report_info(struct report *report, struct hs_dump *dump)
{
    const struct hs_heap *heap = &dump->heap;
    struct hs_graph *graph = &dump->graph;
    HS_TRY(hs_graph_find_reach(graph));
    HS_TRY(hs_graph_find_spans(graph));
    if (report->facts)
        return put_info(report, dump);

    struct table table = {{put_in_table}, report};
    hs_put_string(&table.facts, "runtime", hs_heap_title(heap).text);
    put_program_summary(&table.facts, &dump->program);
    struct hs_error *error = put_summary(&table.facts, dump);
    hs_text_deinit(&table.line);
    HS_TRY(error);

    HS_TRY(report_backtrace(report, heap));
    HS_TRY(show_groups(report, heap));
    show_spans(report, graph);
    show_roots(report, graph);
    return show_program(report, &dump->program);
}
