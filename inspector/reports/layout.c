#include "core/layout/reordering.h"
#include "dumps/json/records.h"
#include "inspector/reports/reports.h"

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
    return hs_label("%c %.28s: %.30s", letter_of(slot), hs_slot_name(slot),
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
                        hs_slot_name(slot), slot->offset, place);
        if (place + hs_type_width(types, slot->type) > arrangement->size)
            report_line(report, TONE_NOTABLE, 0, "  Member %s ends past the bytes requested.",
                        hs_slot_name(slot));
    }
}

static void show_arrangement(struct report *report, const struct hs_reordering *reordering,
                             size_t index)
{
    const struct hs_arrangement *stored = &reordering->layout->arrangements.items[index],
                                *other = &reordering->other->arrangements.items[index];
    uint64_t end = hs_types_rules(reordering->types)->header;
    if (reordering->layout->is_variant)
        report_line(report, TONE_NOTABLE, 0, "  %s (tag %zu)", stored->name, index);
    report_line(report, TONE_PLAIN, 0, "  offset size  %s",
                reordering->sorts ? "as stored                    offset  as declared" : "member");
    show_gap(report, 0, end, "H header");
    for (size_t i = 0; i < stored->slots.count; i++) {
        const struct hs_slot *slot = &stored->slots.items[i], *beside = &other->slots.items[i];
        show_gap(report, end, slot->offset, ". padding");
        report_line(report, TONE_PLAIN, 0, "  %6" PRIu64 " %4" PRIu64 "  %s%*s %6s  %s",
                    slot->offset, slot->size,
                    PADDED(describe_slot(reordering->types, slot).text, 28),
                    reordering->sorts ? hs_label("%" PRIu64, beside->offset).text : "",
                    reordering->sorts ? describe_slot(reordering->types, beside).text : "");
        end = HS_MAX(end, slot->offset + slot->size);
    }
    show_gap(report, end, reordering->layout->size, ". padding");
    draw_bytes(report, reordering->types, stored, HS_MAX(end, reordering->layout->size));
    show_faults(report, reordering->types, stored);
}

static void show_layout(struct report *report, const struct hs_reordering *reordering,
                        const char *name)
{
    HS_AUTO_TEXT struct hs_text order = {0};
    report_line(report, TONE_HEADING, 0, "%s: %s", name,
                hs_counted(reordering->layout->size, "byte").text);
    for (size_t i = 0; i < reordering->layout->arrangements.count; i++)
        show_arrangement(report, reordering, i);
    if (!reordering->layout->is_variant)
        HS_EACH (slot, &reordering->other->arrangements.items->slots)
            hs_text_printf(&order, "%s%s", order.length ? ", " : ": ", hs_slot_name(slot));
    if (reordering->sorts)
        report_line(report, TONE_PLAIN, 0,
                    "  Sorting saves %s: as declared it would take %" PRIu64 ".",
                    hs_counted(reordering->saving, "byte").text, reordering->other->size);
    else if (reordering->saving)
        report_line(report, TONE_NOTABLE, 0, "  Reordering would save %s%s",
                    hs_counted(reordering->saving, "byte").text,
                    order.length ? order.bytes : ": put the largest members first");
    else
        report_line(report, TONE_PLAIN, 0, "  Reordering would save nothing.");
}

struct hs_error *report_layout(struct report *report, struct hs_types *types, uint32_t type)
{
    __attribute__((cleanup(hs_reordering_deinit))) struct hs_reordering reordering;
    HS_TRY(hs_reordering_init(&reordering, types, type));
    if (!report->facts) {
        show_layout(report, &reordering, hs_type(types, type)->name);
        return NULL;
    }
    hs_open_record(report->facts, NULL);
    hs_put_layout(report->facts, &reordering);
    hs_close(report->facts);
    return NULL;
}
