#include "core/analysis/diff.h"
#include "core/heap/print.h"
#include "dumps/json/records.h"
#include "inspector/reports/reports.h"

/* The side on which to look at an object. */
static enum hs_side side_of(enum hs_fate fate)
{
    return fate == HS_WENT ? HS_OLD : HS_NEW;
}

static void put_fates(struct hs_facts *facts, const uint64_t *counts)
{
    for (enum hs_fate fate = 0; fate < HS_FATES; fate++)
        hs_put_number(facts, hs_fate_name(fate), counts[fate]);
}

static void put_diff(struct hs_facts *facts, const struct hs_diff *diff,
                     struct hs_graph *const graphs[2])
{
    hs_open_record(facts, NULL);
    hs_open_record(facts, "totals");
    put_fates(facts, diff->totals);
    hs_close(facts);
    hs_open_list(facts, "kinds");
    HS_EACH (row, &diff->rows) {
        hs_open_record(facts, NULL);
        hs_put_string(facts, "kind", row->name);
        hs_put_number(facts, "old_count", row->counts[HS_OLD]);
        hs_put_number(facts, "new_count", row->counts[HS_NEW]);
        hs_put_number(facts, "old_bytes", row->bytes[HS_OLD]);
        hs_put_number(facts, "new_bytes", row->bytes[HS_NEW]);
        put_fates(facts, row->fates);
        hs_close(facts);
    }
    hs_close(facts);
    for (enum hs_fate fate = 0; fate < HS_UNCHANGED; fate++) {
        hs_open_list(facts, hs_fate_name(fate));
        HS_EACH (change, &diff->changes[fate]) {
            hs_open_record(facts, NULL);
            hs_put_identity(facts, graphs[side_of(fate)]->heap, &change->objects[side_of(fate)]);
            if (fate == HS_MOVED)
                hs_put_address(facts, "from", change->objects[HS_OLD].address);
            hs_close(facts);
        }
        hs_close(facts);
        hs_put_rest(facts, hs_fate_name(fate), diff->totals[fate], diff->changes[fate].count);
    }
    hs_close(facts);
}

/* A value may print the same after a change of its count or its cached hash. */
static struct hs_error *name_changed_fields(struct hs_graph *const graphs[2],
                                            const struct hs_change *change, struct hs_text *out)
{
    enum { MOST_NAMED = 3 };
    uint64_t index = 0, count = 0;
    for (struct hs_field field;
         hs_field(graphs[HS_NEW]->heap, &change->objects[HS_NEW], index++, &field) &&
         field.saved;) {
        bool differs;
        HS_TRY(hs_tick(graphs[HS_NEW]->task, "comparing a large object", index, 0));
        HS_TRY(hs_field_differs(graphs, &change->objects[HS_NEW], &field, &differs));
        if (differs && count++ < MOST_NAMED)
            hs_text_printf(out, "%s%s", count > 1 ? ", " : "  in ",
                           hs_field_title(graphs[HS_NEW]->heap, &field));
    }
    if (count > MOST_NAMED)
        hs_text_printf(out, " and %" PRIu64 " more", count - MOST_NAMED);
    return NULL;
}

static struct hs_error *show_change(struct report *report, struct hs_graph *const graphs[2],
                                    enum hs_fate fate, const struct hs_change *change,
                                    size_t columns)
{
    const struct hs_heap *heap = graphs[side_of(fate)]->heap;
    const struct hs_object *object = &change->objects[side_of(fate)],
                           *old = &change->objects[HS_OLD];
    HS_AUTO_TEXT struct hs_text detail = {0};
    if (fate == HS_MOVED)
        hs_text_printf(&detail, "  from " HS_ADDRESS, old->address);
    if (fate == HS_CHANGED)
        HS_TRY(name_changed_fields(graphs, change, &detail));
    if (fate == HS_CHANGED && strcmp(object_glimpse(graphs[HS_OLD]->heap, old).text,
                                     object_glimpse(heap, object).text) != 0)
        hs_text_printf(&detail, "; was %s", object_glimpse(graphs[HS_OLD]->heap, old).text);
    report_line(report, TONE_PLAIN, object->address, "  " HS_ADDRESS "  %s%*s %9s  %s%s",
                object->address, PADDED(hs_class_name(heap, object), columns),
                hs_bytes(hs_object_bytes(object)).text, object_glimpse(heap, object).text,
                hs_text_string(&detail));
    return NULL;
}

static struct hs_error *show_diff(struct report *report, const struct hs_diff *diff,
                                  struct hs_graph *const graphs[2])
{
    static const char *const headings[] = {"Appeared", "Went", "Moved", "Changed"};
    const uint64_t *totals = diff->totals;
    size_t columns = HS_MAX(class_columns(graphs[HS_OLD]), class_columns(graphs[HS_NEW]));
    report_line(report, TONE_HEADING, 0,
                "%" PRIu64 " appeared, %" PRIu64 " went, %" PRIu64 " moved, %" PRIu64
                " changed, %" PRIu64 " unchanged.",
                totals[HS_APPEARED], totals[HS_WENT], totals[HS_MOVED], totals[HS_CHANGED],
                totals[HS_UNCHANGED]);
    report_heading(report,
                   "       old      new       bytes appeared     went    moved  changed  kind");
    HS_EACH (row, &diff->rows)
        report_line(report, TONE_PLAIN, 0,
                    "  %8" PRIu64 " %8" PRIu64 " %+11" PRId64 " %8" PRIu64 " %8" PRIu64 " %8" PRIu64
                    " %8" PRIu64 "  %s",
                    row->counts[HS_OLD], row->counts[HS_NEW],
                    (int64_t)(row->bytes[HS_NEW] - row->bytes[HS_OLD]), row->fates[HS_APPEARED],
                    row->fates[HS_WENT], row->fates[HS_MOVED], row->fates[HS_CHANGED], row->name);
    for (enum hs_fate fate = 0; fate < HS_UNCHANGED; fate++) {
        if (totals[fate])
            report_heading(report, headings[fate]);
        HS_EACH (change, &diff->changes[fate])
            HS_TRY(show_change(report, graphs, fate, change, columns));
        report_rest(report, totals[fate], diff->changes[fate].count, "object");
    }
    return NULL;
}

struct hs_error *report_diff(struct report *report, struct hs_graph *old, struct hs_graph *new)
{
    __attribute__((cleanup(hs_diff_deinit))) struct hs_diff diff = {0};
    struct hs_graph *const graphs[] = {[HS_OLD] = old, [HS_NEW] = new};
    HS_TRY(hs_diff_init(&diff, old, new, report->limit));
    if (diff.partly_saved)
        hs_advise(new->task,
                  "%s could be compared only in part, since a dump lacks some of the bytes",
                  hs_counted(diff.partly_saved, "object").text);
    if (!report->facts)
        return show_diff(report, &diff, graphs);
    put_diff(report->facts, &diff, graphs);
    return NULL;
}
