#include "core/analysis/place.h"
#include "core/graph/graph.h"
#include "core/graph/spans.h"
#include "dumps/json/records.h"
#include "inspector/reports/reports.h"

static void show_field(struct report *report, const struct hs_heap *heap,
                       const struct hs_place *place, bool marked)
{
    HS_AUTO_TEXT struct hs_text meaning = {0};
    uint64_t size = hs_range_size(place->range),
             offset = place->range.start - place->object.address;
    bool saved = place->kind != HS_PLACE_NOT_SAVED;
    struct hs_label hex =
        saved ? hs_label("0x%0*" PRIx64, 2 * (int)size, place->word) : hs_label("?");
    bool is_apart = place->field.is_apart;
    hs_place_meaning(heap, place, REPORT_PREVIEW, &meaning);
    if (!report->facts) {
        report_line(report, marked ? TONE_NOTABLE : TONE_PLAIN, place->range.start,
                    "%c %5s  %*s  %s%*s %s", marked ? '>' : ' ',
                    is_apart ? "" : hs_label("%+" PRId64, (int64_t)offset).text,
                    2 + 2 * (int)heap->runtime->word_size, hex.text,
                    PADDED(hs_place_name(place), 12), hs_text_string(&meaning));
        return;
    }
    hs_open_record(report->facts, NULL);
    hs_put_string(report->facts, "name", hs_place_name(place));
    if (is_apart)
        hs_put_address(report->facts, "address", place->range.start);
    else
        hs_put_number(report->facts, "offset", offset);
    hs_put_number(report->facts, "size", size);
    if (saved)
        hs_put_string(report->facts, "word", hex.text);
    hs_put_text(report->facts, "meaning", hs_text_slice(&meaning));
    hs_close(report->facts);
}

/* Those in the object's buffers, and any that a faulty compiler put past the bytes it requested. */
static void show_outer_fields(struct report *report, const struct hs_heap *heap,
                              struct hs_task *task, const struct hs_object *object,
                              hs_address marked)
{
    uint64_t count = 0;
    hs_address end = 0;
    HS_EACH_FIELD (field, heap, task, object) {
        hs_address start = object->address + field.offset;
        bool is_marked = marked - start < field.size;
        if (!field.saved || (!field.is_apart && (field.offset < object->size || field.size > 8)) ||
            (count++ >= report->limit && !is_marked))
            continue;
        struct hs_place place = hs_place_of_field(heap, object, &field, is_marked ? marked : start);
        if (!field.is_apart)
            place.field.note = "past the bytes requested";
        else if (!report->facts && start - end >= 2 * sizeof end)
            report_line(report, TONE_FAINT, start, "  at " HS_ADDRESS ":", start);
        show_field(report, heap, &place, is_marked);
        end = start + field.size;
    }
    if (!report->facts)
        report_rest(report, count, report->limit, "field");
}

void report_fields(struct report *report, const struct hs_heap *heap, struct hs_task *task,
                   const struct hs_object *object, hs_address first, hs_address marked)
{
    hs_address at = first, end = object->address + object->size;
    if (report->facts)
        hs_open_list(report->facts, "fields");
    else if (first > object->address)
        report_line(report, TONE_FAINT, 0, "  … the first %s left out",
                    hs_counted(first - object->address, "byte").text);
    for (uint64_t shown = 0; at < end && shown < report->limit; shown++) {
        struct hs_place place = hs_locate_in(heap, object, at);
        show_field(report, heap, &place, hs_range_has(place.range, marked));
        at = HS_MAX(place.range.end, at + 1);
    }
    if (first == object->address && at >= end)
        show_outer_fields(report, heap, task, object, marked);
    if (report->facts)
        hs_close(report->facts);
    else
        report_rest(report, end, at, "byte");
}

static bool has_word(const struct hs_place *place)
{
    return place->kind != HS_PLACE_NOT_SAVED && place->kind != HS_PLACE_UNMAPPED;
}

static struct hs_error *put_place(struct report *report, const struct hs_graph *graph,
                                  const struct hs_place *place)
{
    const struct hs_heap *heap = graph->heap;
    struct hs_facts *facts = report->facts;
    hs_address target;
    hs_put_string(facts, "place", hs_place_kind_name(place->kind));
    if (place->kind == HS_PLACE_FIELD || place->kind == HS_PLACE_RECORD)
        hs_put_string(facts, "field", hs_place_name(place));
    if (place->kind == HS_PLACE_OUTSIDE && place->span)
        hs_put_string(facts, "use", hs_place_name(place));
    if (place->span)
        hs_put_string(facts, "span", hs_span_role_name(place->span->role));
    if (place->span && place->span->group != HS_NONE)
        hs_put_number(facts, heap->runtime->group_name, place->span->group);
    if (hs_place_target(heap, place, &target))
        hs_put_address(facts, "target", target);
    if (hs_place_table(heap, place))
        report_word(report, hs_place_table(heap, place), place->word);
    else if (has_word(place))
        hs_put_word(facts, "word", place->word);
    if (place->object.size) {
        hs_open_record(facts, "object");
        HS_TRY(hs_put_object(facts, graph, hs_index_find(&graph->index, place->object.address),
                             &place->object));
        hs_close(facts);
    }
    return NULL;
}

static void show_place(struct report *report, const struct hs_graph *graph,
                       const struct hs_place *place)
{
    const struct hs_heap *heap = graph->heap;
    enum { LEAD = 64 };
    const struct hs_object *object = &place->object;
    if (object->size) {
        struct hs_label remark = hs_object_remark(heap, object);
        bool reachable = graph->reach[hs_index_find(&graph->index, object->address)];
        report_line(report, TONE_PLAIN, 0, " ");
        report_line(report, TONE_HEADING, object->address, "%s at " HS_ADDRESS ", %s%s%s",
                    hs_class_name(heap, object), object->address,
                    reachable ? "reachable" : "unreachable", *remark.text ? ", " : "", remark.text);
        bool is_far =
            place->range.start - object->address > 2 * LEAD && report->limit != UINT64_MAX;
        report_fields(report, heap, graph->task, object,
                      is_far ? hs_locate_in(heap, object, place->range.start - LEAD).range.start
                             : object->address,
                      place->range.start);
    } else if (has_word(place)) {
        HS_AUTO_TEXT struct hs_text meaning = {0};
        hs_place_meaning(heap, place, REPORT_PREVIEW, &meaning);
        report_line(report, TONE_PLAIN, place->range.start, "It holds 0x%0*" PRIx64 "%s%s",
                    2 * (int)hs_range_size(place->range), place->word, meaning.length ? ": " : ".",
                    hs_text_string(&meaning));
    }
    if (hs_place_table(heap, place)) {
        report_line(report, TONE_PLAIN, 0, " ");
        if (!object->size && place->kind != HS_PLACE_RECORD)
            report_line(report, TONE_FAINT, 0, "Were it a value, it would mean:");
        report_word(report, hs_place_table(heap, place), place->word);
    }
}

struct hs_error *report_explain(struct report *report, struct hs_graph *graph, hs_address address)
{
    const struct hs_heap *heap = graph->heap;
    HS_TRY(hs_graph_find_reach(graph));
    HS_TRY(hs_graph_find_spans(graph));
    struct hs_place place = hs_locate(graph, address);
    const char *symbol = hs_symbol_at(&heap->symbols, address);
    HS_AUTO_TEXT struct hs_text sentence = {0};
    struct hs_object owner = {0};
    if (!place.object.size && has_word(&place))
        HS_TRY(hs_find_owner(graph, address, &owner));
    if (owner.size)
        hs_text_printf(&sentence,
                       HS_ADDRESS " is in a block that belongs to the %s at " HS_ADDRESS ".",
                       address, hs_class_name(heap, &owner), owner.address);
    else
        hs_place_describe(heap, &place, address, &sentence);
    if (symbol)
        hs_text_printf(&sentence, " Its symbol is %s.", symbol);
    if (!report->facts) {
        report_line(report, TONE_PLAIN, owner.size ? owner.address : address, "%s",
                    hs_text_string(&sentence));
        if (owner.owned)
            report_fields(report, heap, graph->task, &owner, owner.address, address);
        else
            show_place(report, graph, &place);
        return NULL;
    }
    hs_open_record(report->facts, NULL);
    hs_put_address(report->facts, "address", address);
    hs_put_text(report->facts, "text", hs_text_slice(&sentence));
    if (owner.size)
        hs_put_address(report->facts, "owner", owner.address);
    HS_TRY(put_place(report, graph, &place));
    hs_close(report->facts);
    return NULL;
}
