#include "inspector/reports/report.h"

#include <wchar.h>

#include "core/analysis/place.h"
#include "core/base/unicode.h"
#include "core/heap/print.h"

void report_line(struct report *report, enum tone tone, hs_address address, const char *format, ...)
{
    HS_AUTO_TEXT struct hs_text raw = {0}, safe = {0};
    va_list arguments;
    va_start(arguments, format);
    hs_text_vprintf(&raw, format, arguments);
    va_end(arguments);
    while (raw.length && raw.bytes[raw.length - 1] == ' ')
        raw.length--;
    hs_text_escape(&safe, hs_text_slice(&raw));
    report->emit(report, &(struct line){hs_text_string(&safe), tone, address});
}

void report_heading(struct report *report, const char *heading)
{
    report_line(report, TONE_PLAIN, 0, " ");
    report_line(report, TONE_HEADING, 0, "%s", heading);
}

void report_rest(struct report *report, uint64_t total, uint64_t shown, const char *noun)
{
    if (total > shown)
        report_line(report, TONE_FAINT, 0, "  … %s left out%s",
                    hs_counted(total - shown, hs_label("more %s", noun).text).text,
                    report->more ? report->more : "");
}

size_t text_columns(struct hs_slice text)
{
    size_t columns = 0;
    for (size_t length; text.length; text.bytes += length, text.length -= length) {
        uint32_t code_point = '?';
        length = hs_utf8_decode(text, &code_point);
        length += !length;
        int width = wcwidth((wchar_t)code_point);
        columns += width < 0 ? 1 : (size_t)width;
    }
    return columns;
}

int blanks_after(const char *text, size_t columns)
{
    HS_AUTO_TEXT struct hs_text safe = {0};
    hs_text_escape(&safe, hs_slice_of(text));
    size_t taken = text_columns(hs_text_slice(&safe));
    return (int)(columns - HS_MIN(columns, taken));
}

struct hs_label object_glimpse(const struct hs_heap *heap, const struct hs_object *object)
{
    if (object->damage)
        return hs_object_remark(heap, object);
    return hs_glimpse(heap, hs_pointer(heap, object));
}

size_t class_columns(const struct hs_graph *graph)
{
    enum { WIDEST = 24 };
    size_t columns = 0;
    HS_EACH (shape, &graph->index.shapes)
        columns = HS_MAX(columns, strlen(hs_class_name(graph->heap, &shape->like)));
    return HS_MIN(columns, WIDEST);
}

struct hs_label progress_label(const char *doing, uint64_t done, uint64_t total)
{
    if (!total)
        return hs_label("%s: %" PRIu64, doing, done);
    return hs_label("%s: %.0f%%", doing, 100 * (double)HS_MIN(done, total) / (double)total);
}
