/*
 * The map: the whole heap in one row. Each part first gets the room for its label and then a share
 * by size, so that a small frame still shows in a huge arena.
 */
#include <curses.h>

#include "core/heap/graph.h"
#include "core/heap/spans.h"
#include "inspector/tui/screen.h"

struct part {
    struct hs_span span;
    uint64_t size; /* without any gaps */
    int x, width;
};

typedef HS_VEC(struct part) parts;

/* A group's records and slots are drawn as one with its objects. */
static enum hs_span_role look_of(const struct hs_span *span)
{
    if (span->role != HS_SPAN_LINKS && span->role != HS_SPAN_SLOTS)
        return span->role;
    return span->group == HS_NONE ? HS_SPAN_LINKS : HS_SPAN_OBJECTS;
}

static struct hs_label label_of(const struct hs_heap *heap, const struct hs_span *span)
{
    if (span->role == HS_SPAN_WORK || span->role == HS_SPAN_COPIES || span->role == HS_SPAN_LINKS)
        return hs_label("%s", hs_span_role_name(span->role));
    if (span->role != HS_SPAN_OBJECTS || span->group == HS_NONE)
        return (struct hs_label){""};
    return hs_label("%.20s%s", group_tag(heap, span->group).text, span->dying ? " dying" : "");
}

/* Neighbours that look alike are one part; with `coarse`, also those of different groups. */
static void gather(const struct hs_heap *heap, bool coarse, parts *out)
{
    out->count = 0;
    HS_EACH (each, &heap->spans) {
        struct hs_span span = *each, *last = out->count ? &HS_LAST(out).span : NULL;
        span.role = look_of(each);
        if (last && last->role == span.role && last->dying == span.dying &&
            (coarse || last->group == span.group) &&
            (last->range.end == span.range.start || span.role == HS_SPAN_OBJECTS)) {
            HS_LAST(out).size += hs_range_size(span.range);
            last->range.end = span.range.end;
            last->group = last->group == span.group ? span.group : HS_NONE;
        } else {
            hs_error_destroy(HS_PUSH(out, (struct part){span, hs_range_size(span.range)}));
        }
    }
}

static int least_width(const struct hs_heap *heap, const struct part *part)
{
    return (int)strlen(label_of(heap, &part->span).text) + 2;
}

static void lay_out(const struct hs_heap *heap, struct pen pen, parts *out)
{
    int64_t spare = -1;
    for (int coarse = 0; coarse < 2 && spare < 0; coarse++) {
        gather(heap, coarse, out);
        spare = pen.end - pen.x;
        for (size_t i = 0; i < out->count && spare >= 0; i++)
            spare -= least_width(heap, &out->items[i]);
    }
    bool labelled = spare >= 0;
    double total = 0, passed = 0;
    int start = pen.x, fixed = 0;
    HS_EACH (part, out)
        total += (double)part->size;
    HS_EACH (part, out) {
        passed += (double)part->size;
        fixed += labelled ? least_width(heap, part) : 0;
        part->x = pen.x;
        pen.x = start + fixed +
                (int)(passed / total * (double)(labelled ? spare : pen.end - start) + 0.5);
        part->width = pen.x - part->x;
    }
}

static hs_address address_at(const struct part *part, int x)
{
    return part->span.range.start + (uint64_t)((unsigned __int128)hs_range_size(part->span.range) *
                                               (unsigned)(x - part->x) / (unsigned)part->width);
}

/* A column of an allocator's blocks: in use if any object reaches into it. */
static void put_block(struct pen *pen, struct hs_heap *heap, struct hs_range range)
{
    if (!hs_heap_is_indexed(heap)) {
        pen_put(pen, STYLE_FAINT, "░");
        return;
    }
    uint32_t id = hs_index_containing(&heap->index, range.start);
    if (id == HS_NONE &&
        (id = hs_index_from(&heap->index, range.start)) == hs_index_from(&heap->index, range.end)) {
        pen_put(pen, STYLE_FAINT, "·");
        return;
    }
    struct hs_object object = hs_index_object(&heap->index, id);
    bool marked = hs_status(heap, &object).marked;
    pen_put(pen, marked ? STYLE_WRITTEN : STYLE_POINTER, marked ? "▓" : "█");
}

static void draw_part(struct pen pen, struct hs_heap *heap, const struct part *part)
{
    static const struct {
        const char *glyph;
        enum style style;
    } looks[] = {
        [HS_SPAN_FREE] = {"·", STYLE_FAINT},      [HS_SPAN_LINKS] = {"░", STYLE_FAINT},
        [HS_SPAN_OBJECTS] = {"█", STYLE_POINTER}, [HS_SPAN_COPIES] = {"▒", STYLE_WRITTEN},
        [HS_SPAN_WORK] = {"░", STYLE_NOTABLE},
    };
    const struct hs_span *span = &part->span;
    pen.x = part->x;
    pen.end = HS_MIN(pen.end, part->x + part->width);
    if (span->role == HS_SPAN_BLOCKS) {
        for (int x = pen.x; x < pen.end; x++)
            put_block(&pen, heap, (struct hs_range){address_at(part, x), address_at(part, x + 1)});
        return;
    }
    bool dying = span->dying && span->role == HS_SPAN_OBJECTS;
    const char *glyph = dying ? "▓" : looks[span->role].glyph;
    enum style style = dying ? STYLE_GRAVE : looks[span->role].style;
    struct hs_label label = label_of(heap, span);
    int spare = part->width - (int)strlen(label.text);
    if (spare >= 2) {
        pen_fill(&pen, style, glyph, pen.x + spare / 2);
        pen_put(&pen, style, label.text);
    }
    pen_fill(&pen, style, glyph, pen.end);
}

/* Draws what stands at the ends, and leaves the pen on the room between. */
static struct pen draw_ends(struct screen *screen)
{
    struct hs_heap *heap = screen->heap;
    const char *ends = heap->loose ? NULL : heap->runtime->map_ends;
    struct pen pen = pen_at(screen->map, 0);
    uint64_t free_bytes = 0, used = 0;
    bool has_blocks = false;
    HS_EACH (span, &heap->spans) {
        free_bytes += span->role == HS_SPAN_FREE ? hs_range_size(span->range) : 0;
        has_blocks |= span->role == HS_SPAN_BLOCKS;
    }
    bool by_use = has_blocks || !ends;
    if (by_use && hs_heap_is_indexed(heap))
        HS_EACH (shape, &heap->index.shapes)
            used += shape->count * shape->like.size;
    if (pen.end >= 50)
        pen_put_right(&pen, STYLE_PLAIN,
                      hs_label("%10s %s ",
                               by_use && !hs_heap_is_indexed(heap)
                                   ? "?"
                                   : hs_bytes(by_use ? used : free_bytes).text,
                               by_use ? "used" : "free")
                          .text);
    pen_put(&pen, STYLE_STRONG, ends ? hs_label(" %c ", ends[0]).text : " ");
    pen_put_right(&pen, STYLE_STRONG, ends ? hs_label(" %c", ends[1]).text : "");
    return pen;
}

/* The mark goes on the border below, wherever that is bare. */
static void mark_cursor(const struct screen *screen, const struct part *part)
{
    double share = (double)(screen->memory.cursor - part->span.range.start) /
                   (double)hs_range_size(part->span.range);
    struct pen pen = {screen->map.y + 1, part->x + (int)(share * part->width), COLS};
    wchar_t glyph[2] = L"";
    mvinnwstr(pen.y, pen.x, glyph, 1);
    if (*glyph == L'─' || *glyph == L'-')
        pen_put(&pen, STYLE_STRONG, "▲");
}

void draw_map(struct screen *screen)
{
    HS_AUTO parts all = {0};
    struct pen pen = draw_ends(screen);
    lay_out(screen->heap, pen, &all);
    HS_EACH (part, &all) {
        if (part->width > 0)
            draw_part(pen, screen->heap, part);
        if (hs_range_has(part->span.range, screen->memory.cursor))
            mark_cursor(screen, part);
    }
}

bool map_address_at(struct screen *screen, int x, hs_address *out)
{
    HS_AUTO parts all = {0};
    lay_out(screen->heap, draw_ends(screen), &all);
    HS_EACH (part, &all) {
        if (x >= part->x && x < part->x + part->width) {
            *out = address_at(part, x);
            return true;
        }
    }
    return false;
}
