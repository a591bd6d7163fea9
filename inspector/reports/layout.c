#include "core/layout/layout.h"
#include "inspector/reports/reports.h"

/* A layout, and the same members in the other order: as declared if the compiler sorts, else
 * sorted. */
struct comparison {
    struct hs_types *types;
    const struct hs_layout *layout;
    struct hs_layout *other;
    bool sorts;
};

#define slot_name(slot) ((slot)->name ? (slot)->name : hs_label("%" PRIu32, (slot)->position).text)

static uint64_t saving(const struct comparison *comparison)
{
    uint64_t size = comparison->layout->size, other = comparison->other->size;
    /* A size that is summed wrongly owes nothing to the order. */
    const struct hs_arrangement *stored = comparison->layout->arrangements.items;
    if (hs_types_rules(comparison->types)->sizes_by_contents && stored->slots.count)
        size = HS_LAST(&stored->slots).offset + HS_LAST(&stored->slots).size;
    return comparison->sorts ? other - HS_MIN(size, other) : size - HS_MIN(size, other);
}

static void put_layout(struct hs_facts *facts, const struct comparison *comparison,
                       const char *name)
{
    const struct hs_layout *layout = comparison->layout;
    hs_open_record(facts, NULL);
    hs_put_string(facts, "name", name);
    hs_put_number(facts, "size", layout->size);
    hs_put_number(facts, "header", hs_types_rules(comparison->types)->header);
    hs_put_number(facts, comparison->sorts ? "saved_by_sorting" : "reordering_would_save",
                  saving(comparison));
    hs_open_list(facts, "fields");
    HS_EACH (arrangement, &layout->arrangements) {
        HS_EACH (slot, &arrangement->slots) {
            hs_open_record(facts, NULL);
            hs_put_string(facts, "name", slot_name(slot));
            hs_put_string(facts, "type", hs_type(comparison->types, slot->type)->name);
            hs_put_number(facts, "offset", slot->offset);
            hs_put_number(facts, "size", slot->size);
            hs_put_number(facts, "position", slot->position);
            if (layout->is_variant)
                hs_put_string(facts, "constructor", arrangement->name);
            hs_close(facts);
        }
    }
    hs_close(facts);
    hs_close(facts);
}

static char letter_of(const struct hs_slot *slot)
{
    return (char)('a' + slot->position % 26);
}

/* A character a byte: H for the header, a dot for padding, and ! where members collide. */
static void draw_bytes(struct report *report, const struct hs_types *types,
                       const struct hs_arrangement *arrangement, uint64_t size)
{
    enum { ROW = 64 };
    uint64_t header = hs_types_rules(types)->header;
    for (uint64_t start = 0; start < size; start += ROW) {
        char row[ROW + ROW / 8 + 1] = "", *end = row;
        for (uint64_t at = start; at < HS_MIN(start + ROW, size); at++) {
            *end = at < header ? 'H' : '.';
            HS_EACH (slot, &arrangement->slots)
                if (at - hs_slot_place(types, slot) < hs_type_width(types, slot->type))
                    *end = (char)(*end == '.' ? letter_of(slot) : '!');
            if (end++, at % 8 == 7)
                *end++ = ' ';
        }
        report_line(report, TONE_FAINT, 0, "  %s", row);
    }
}

static void show_gap(struct report *report, uint64_t from, uint64_t to, const char *what)
{
    if (from < to)
        report_line(report, TONE_FAINT, 0, "  %6" PRIu64 " %4" PRIu64 "  %s", from, to - from,
                    what);
}

static struct hs_label describe_slot(const struct hs_types *types, const struct hs_slot *slot)
{
    return hs_label("%c %.28s: %.30s", letter_of(slot), slot_name(slot),
                    hs_type(types, slot->type)->name);
}

/* What a faulty compiler does to members that it has not aligned, or not made room for. */
static void show_faults(struct report *report, const struct hs_types *types,
                        const struct hs_arrangement *arrangement)
{
    HS_EACH (slot, &arrangement->slots) {
        uint64_t place = hs_slot_place(types, slot);
        if (place != slot->offset)
            report_line(report, TONE_NOTABLE, 0,
                        "  Member %s is not aligned: an access rounds %" PRIu64 " down to %" PRIu64
                        ".",
                        slot_name(slot), slot->offset, place);
        if (place + hs_type_width(types, slot->type) > arrangement->size)
            report_line(report, TONE_NOTABLE, 0, "  Member %s ends past the bytes requested.",
                        slot_name(slot));
    }
}

static void show_arrangement(struct report *report, const struct comparison *comparison,
                             size_t index)
{
    const struct hs_arrangement *stored = &comparison->layout->arrangements.items[index],
                                *other = &comparison->other->arrangements.items[index];
    uint64_t end = hs_types_rules(comparison->types)->header;
    if (comparison->layout->is_variant)
        report_line(report, TONE_NOTABLE, 0, "  %s (tag %zu)", stored->name, index);
    report_line(report, TONE_PLAIN, 0, "  offset size  %s",
                comparison->sorts ? "as stored                    offset  as declared" : "member");
    show_gap(report, 0, end, "H header");
    for (size_t i = 0; i < stored->slots.count; i++) {
        const struct hs_slot *slot = &stored->slots.items[i], *beside = &other->slots.items[i];
        show_gap(report, end, slot->offset, ". padding");
        report_line(report, TONE_PLAIN, 0, "  %6" PRIu64 " %4" PRIu64 "  %s%*s %6s  %s",
                    slot->offset, slot->size,
                    PADDED(describe_slot(comparison->types, slot).text, 28),
                    comparison->sorts ? hs_label("%" PRIu64, beside->offset).text : "",
                    comparison->sorts ? describe_slot(comparison->types, beside).text : "");
        end = HS_MAX(end, slot->offset + slot->size);
    }
    show_gap(report, end, comparison->layout->size, ". padding");
    draw_bytes(report, comparison->types, stored, HS_MAX(end, comparison->layout->size));
    show_faults(report, comparison->types, stored);
}

static void show_layout(struct report *report, const struct comparison *comparison,
                        const char *name)
{
    HS_AUTO_TEXT struct hs_text order = {0};
    report_line(report, TONE_HEADING, 0, "%s: %s", name,
                hs_counted(comparison->layout->size, "byte").text);
    for (size_t i = 0; i < comparison->layout->arrangements.count; i++)
        show_arrangement(report, comparison, i);
    if (!comparison->layout->is_variant)
        HS_EACH (slot, &comparison->other->arrangements.items->slots)
            hs_text_printf(&order, "%s%s", order.length ? ", " : ": ", slot_name(slot));
    if (comparison->sorts)
        report_line(report, TONE_PLAIN, 0,
                    "  Sorting saves %s: as declared it would take %" PRIu64 ".",
                    hs_counted(saving(comparison), "byte").text, comparison->other->size);
    else if (saving(comparison))
        report_line(report, TONE_NOTABLE, 0, "  Reordering would save %s%s",
                    hs_counted(saving(comparison), "byte").text,
                    order.length ? order.bytes : ": put the largest members first");
    else
        report_line(report, TONE_PLAIN, 0, "  Reordering would save nothing.");
}

struct hs_error *report_layout(struct report *report, struct hs_types *types, uint32_t type)
{
    struct hs_layout_rules rules = *hs_types_rules(types);
    struct comparison comparison = {types, .sorts = hs_type(types, type)->form == HS_FORM_TUPLE
                                                        ? rules.sorts_tuples
                                                        : rules.sorts_structs};
    HS_TRY(hs_layout_find(types, type, &comparison.layout));
    rules.sorts_structs = rules.sorts_tuples = !comparison.sorts;
    rules.aligns |= comparison.sorts;
    rules.most_members = 0;
    rules.order_members = NULL;
    rules.sizes_by_contents = false;
    struct hs_error *error = hs_layout_create(types, type, &rules, &comparison.other);
    if (!error && report->facts)
        put_layout(report->facts, &comparison, hs_type(types, type)->name);
    else if (!error)
        show_layout(report, &comparison, hs_type(types, type)->name);
    hs_layout_destroy(comparison.other);
    return error;
}
