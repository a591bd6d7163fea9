/* The parts of a row that several panes have. Each fills as many columns as it is given. */
#include "core/analysis/place.h"
#include "core/heap/print.h"
#include "inspector/tui/screen.h"

void describe_share(uint64_t part, uint64_t whole, struct hs_text *out)
{
    size_t filled =
        part ? (size_t)(1 + (SHARE_BAR - 1) * (double)part / (double)HS_MAX(whole, part)) : 0;
    hs_text_printf(out, "%10s ", hs_bytes(part).text);
    hs_text_repeat(out, "█", filled);
    hs_text_repeat(out, "·", SHARE_BAR - filled);
}

void describe_contents(const struct hs_heap *heap, const struct hs_object *object, int columns,
                       struct hs_text *out)
{
    struct hs_value value = hs_pointer(heap, object);
    hs_address copy;
    if (object->damage)
        hs_text_add(out, hs_object_remark(heap, object).text);
    else if (object->flags & HS_FORWARDED && hs_target(heap, hs_settle(heap, value), &copy))
        hs_text_printf(out, "→ %s", hs_short(heap, copy).text);
    else
        hs_preview(heap, value, (size_t)HS_MAX(columns, 1), out);
}

void describe_object(const struct hs_heap *heap, const struct hs_object *object, int columns,
                     struct hs_text *out)
{
    size_t start = out->length;
    hs_text_printf(out, "%s %s ", hs_class_name(heap, object),
                   hs_short(heap, object->address).text);
    describe_contents(heap, object, columns - pen_measure(hs_text_string(out) + start), out);
}

void describe_value(const struct hs_heap *heap, struct hs_value value, int columns,
                    struct hs_text *out)
{
    struct hs_object object;
    if (hs_inspect(heap, hs_settle(heap, value), &object) && !object.damage)
        describe_object(heap, &object, columns, out);
    else
        hs_preview(heap, value, (size_t)HS_MAX(columns, 1), out);
}
