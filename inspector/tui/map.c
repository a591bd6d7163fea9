/*
 * The map: the whole heap in one row. Each part first gets the room for its label and then a share
 * by size, so that a small frame still shows in a huge arena.
 */
#include "core/analysis/place.h"
#include "core/graph/graph.h"
#include "core/graph/spans.h"
#include "inspector/tui/screen.h"

/* Up to this size, free space is drawn to the blocks' scale, so that no block shifts. */
enum { SMALL = 4096 };

struct part {
    struct hs_span span;
    uint64_t weight; /* its claim on the room that the labels leave */
    uint32_t groups; /* how many it stands for */
    int x, width;
};

typedef HS_VEC(struct part) parts;

/*
 * Whether objects lie in an allocator's blocks, and not in their groups. Records and stacks are
 * then only a margin to the map.
 */
static bool is_of_blocks(const struct hs_graph *graph)
{
    HS_EACH (span, &graph->spans)
        if (span->role == HS_SPAN_BLOCKS)
            return true;
    return !graph->heap->is_partial && !graph->heap->runtime->map_ends;
}

/* How a span is drawn. It shares a part with a neighbour that looks the same. */
static struct hs_span look_of(struct hs_span span, bool of_blocks)
{
    if (span.role == HS_SPAN_LINKS || span.role == HS_SPAN_SLOTS)
        span.role = of_blocks || span.group == HS_NONE ? HS_SPAN_LINKS : HS_SPAN_OBJECTS;
    if (of_blocks && span.role == HS_SPAN_FREE && hs_range_size(span.range) <= SMALL)
        span.role = HS_SPAN_BLOCKS;
    return span;
}

static struct hs_label label_of(const struct hs_heap *heap, const struct part *part)
{
    const struct hs_span *span = &part->span;
    if (span->role == HS_SPAN_LINKS && part->groups)
        return hs_label("%.20ss", heap->runtime->group_name);
    if (span->role == HS_SPAN_WORK || span->role == HS_SPAN_COPIES || span->role == HS_SPAN_LINKS)
        return hs_label("%s", hs_span_role_name(span->role));
    if (span->role == HS_SPAN_OBJECTS && span->space)
        return hs_label("%.10s", hs_span_owner(heap, span).text);
    if (span->role != HS_SPAN_OBJECTS || !part->groups)
        return (struct hs_label){""};
    if (part->groups > 1)
        return hs_counted(part->groups, heap->runtime->group_name);
    return hs_label("%.20s%s", group_tag(heap, span->group).text, span->dying ? " dying" : "");
}

static bool joins(const struct hs_span *last, const struct hs_span *span, bool coarse)
{
    bool touches = last->range.end == span->range.start;
    if ((last->role == HS_SPAN_BLOCKS || last->role == HS_SPAN_FREE) && span->role == HS_SPAN_LINKS)
        return touches; /* the allocator gave it out like any other block */
    if (last->role != span->role || last->dying != span->dying || last->space != span->space)
        return false;
    if (span->role == HS_SPAN_OBJECTS)
        return coarse || last->group == span->group;
    return touches || span->role == HS_SPAN_LINKS;
}

/* With `coarse`, neighbouring groups are one part. */
static void add_span(struct hs_span span, bool coarse, parts *out)
{
    uint64_t weight = span.role == HS_SPAN_LINKS ? 0 : hs_range_size(span.range);
    struct part *last = out->count ? &HS_LAST(out) : NULL;
    if (span.range.start == span.range.end)
        return;
    if (last && joins(&last->span, &span, coarse)) {
        last->weight += weight;
        last->groups += span.group != HS_NONE && span.group != last->span.group;
        last->span.range.end = span.range.end;
        last->span.group = span.group;
    } else {
        hs_error_ignore(HS_PUSH(out, (struct part){span, weight, span.group != HS_NONE}),
                        "the map is then drawn without this part");
    }
}

/* A process has large blocks that are no objects. They become parts, which can be drawn narrow. */
static void add_blocks(const struct hs_graph *graph, struct hs_span span, parts *out)
{
    enum { PROBES = 16 };
    const struct hs_range whole = span.range;
    uint64_t stride = hs_range_size(whole) / PROBES;
    for (unsigned i = 0; i < PROBES && hs_graph_is_indexed(graph); i++) {
        hs_address probe = whole.start + i * stride;
        struct hs_range gap = hs_gap_around(graph, probe);
        gap = (struct hs_range){HS_MAX(gap.start, span.range.start), HS_MIN(gap.end, whole.end)};
        if (!hs_range_has(gap, probe) || hs_range_size(gap) <= HS_MAX(SMALL, 2 * stride))
            continue;
        add_span((struct hs_span){{span.range.start, gap.start}, HS_SPAN_BLOCKS, HS_NONE}, false,
                 out);
        add_span((struct hs_span){gap, HS_SPAN_FREE, HS_NONE, .is_shared = span.is_shared}, false,
                 out);
        span.range.start = gap.end;
    }
    add_span(span, false, out);
}

static void gather(const struct hs_graph *graph, bool coarse, parts *out)
{
    bool of_blocks = is_of_blocks(graph);
    out->count = 0;
    HS_EACH (span, &graph->spans) {
        if (span->role == HS_SPAN_BLOCKS)
            add_blocks(graph, *span, out);
        else
            add_span(look_of(*span, of_blocks), coarse, out);
    }
}

/* However much is free, blocks keep half of the room. */
static void favour_blocks(parts *all)
{
    double blocks = 0, free_bytes = 0;
    HS_EACH (part, all) {
        blocks += part->span.role == HS_SPAN_BLOCKS ? (double)part->weight : 0;
        free_bytes += part->span.role == HS_SPAN_FREE ? (double)part->weight : 0;
    }
    HS_EACH (part, all)
        if (part->span.role == HS_SPAN_FREE && blocks > 0 && free_bytes > blocks)
            part->weight = (uint64_t)((double)part->weight * blocks / free_bytes);
}

static int least_width(const struct hs_heap *heap, const struct part *part)
{
    return (int)strlen(label_of(heap, part).text) + 2;
}

static void lay_out(const struct hs_graph *graph, struct pen pen, parts *out)
{
    int64_t spare = -1;
    for (int coarse = 0; coarse < 2 && spare < 0; coarse++) {
        gather(graph, coarse, out);
        spare = pen.end - pen.x;
        for (size_t i = 0; i < out->count && spare >= 0; i++)
            spare -= least_width(graph->heap, &out->items[i]);
    }
    favour_blocks(out);
    bool labelled = spare >= 0;
    double total = 0, passed = 0;
    int start = pen.x, fixed = 0;
    HS_EACH (part, out)
        total += (double)part->weight;
    HS_EACH (part, out) {
        passed += (double)part->weight;
        fixed += labelled ? least_width(graph->heap, part) : 0;
        part->x = pen.x;
        pen.x =
            start + fixed +
            (int)(passed / HS_MAX(total, 1) * (double)(labelled ? spare : pen.end - start) + 0.5);
        part->width = pen.x - part->x;
    }
}

static hs_address address_at(const struct part *part, int x)
{
    return part->span.range.start + (uint64_t)((unsigned __int128)hs_range_size(part->span.range) *
                                               (unsigned)(x - part->x) / (unsigned)part->width);
}

/* A column of an allocator's blocks: in use if any object reaches into it. */
static void put_block(struct pen *pen, const struct hs_graph *graph, struct hs_range range)
{
    if (!hs_graph_is_indexed(graph)) {
        pen_put(pen, STYLE_FAINT, "░");
        return;
    }
    uint32_t id = hs_index_containing(&graph->index, range.start);
    if (id == HS_NONE && (id = hs_index_from(&graph->index, range.start)) ==
                             hs_index_from(&graph->index, range.end)) {
        const struct hs_span *span = hs_span_at(graph, range.start);
        bool is_taken =
            span && (span->is_shared ? hs_locate(graph, range.start).kind != HS_PLACE_FREE
                                     : span->role == HS_SPAN_LINKS);
        pen_put(pen, STYLE_FAINT, is_taken ? "░" : "·");
        return;
    }
    struct hs_object object = hs_index_object(&graph->index, id);
    bool marked = hs_status(graph->heap, &object).marked;
    pen_put(pen, marked ? STYLE_WRITTEN : STYLE_POINTER, marked ? "▓" : "█");
}

static void draw_part(struct pen pen, const struct hs_graph *graph, const struct part *part)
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
    if (span->role == HS_SPAN_BLOCKS || span->is_shared) {
        for (int x = pen.x; x < pen.end; x++)
            put_block(&pen, graph, (struct hs_range){address_at(part, x), address_at(part, x + 1)});
        return;
    }
    bool dying = span->dying && span->role == HS_SPAN_OBJECTS;
    const char *glyph = dying ? "▓" : looks[span->role].glyph;
    enum style style = dying ? STYLE_GRAVE : looks[span->role].style;
    struct hs_label label = label_of(graph->heap, part);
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
    const struct hs_heap *heap = screen->heap;
    const struct hs_graph *graph = screen->graph;
    const char *ends = heap->is_partial ? NULL : heap->runtime->map_ends;
    struct pen pen = pen_at(screen->map, 0);
    uint64_t free_bytes = 0, used = 0;
    HS_EACH (span, &graph->spans)
        free_bytes += span->role == HS_SPAN_FREE && !span->space ? hs_range_size(span->range) : 0;
    bool by_use = is_of_blocks(graph) || !ends;
    if (by_use && hs_graph_is_indexed(graph))
        HS_EACH (shape, &graph->index.shapes)
            used +=
                shape->like.flags & HS_UNLISTED ? 0 : shape->count * hs_object_bytes(&shape->like);
    if (pen.end >= 50)
        pen_put_right(&pen, STYLE_PLAIN,
                      hs_label(" %9s %s ",
                               by_use && !hs_graph_is_indexed(graph)
                                   ? "?"
                                   : hs_bytes(by_use ? used : free_bytes).text,
                               by_use ? "used" : "free")
                          .text);
    pen_put(&pen, STYLE_STRONG, ends ? hs_label(" %c ", ends[0]).text : " ");
    pen_put_right(&pen, STYLE_STRONG, ends ? hs_label(" %c", ends[1]).text : "");
    return pen;
}

/* The mark steps aside for a label. */
static void mark_cursor(const struct screen *screen, const struct part *part)
{
    /* The last column that address_at() does not put past the cursor. */
    unsigned __int128 passed = screen->cursor - part->span.range.start + 1;
    int x = (int)((passed * (unsigned)part->width - 1) / hs_range_size(part->span.range));
    int length = (int)strlen(label_of(screen->heap, part).text), start = (part->width - length) / 2;
    if (start > 0 && x >= start && x < start + length)
        x = x < start + length / 2 ? start - 1 : start + length;
    pen_put(&(struct pen){screen->map.y, part->x + x, part->x + part->width}, STYLE_STRONG, "●");
}

void draw_map(struct screen *screen)
{
    HS_AUTO parts all = {0};
    struct pen pen = draw_ends(screen);
    lay_out(screen->graph, pen, &all);
    HS_EACH (part, &all) {
        if (part->width <= 0)
            continue;
        draw_part(pen, screen->graph, part);
        if (hs_range_has(part->span.range, screen->cursor))
            mark_cursor(screen, part);
    }
}

bool map_address_at(struct screen *screen, int x, hs_address *out)
{
    HS_AUTO parts all = {0};
    lay_out(screen->graph, draw_ends(screen), &all);
    HS_EACH (part, &all) {
        if (x >= part->x && x < part->x + part->width) {
            /* A part may bridge gaps between its spans. */
            const hs_spans *spans = &screen->graph->spans;
            *out = address_at(part, x);
            if (!hs_span_at(screen->graph, *out))
                *out = spans->items[HS_UPPER_BOUND(spans, *out)].range.start;
            return true;
        }
    }
    return false;
}
