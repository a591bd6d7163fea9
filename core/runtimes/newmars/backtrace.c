/*
 * The Hoon backtrace. While the body of a %spot, %mean or like hint runs, the interpreter keeps
 * [tag clue] on a list, the trace. A %spot's clue is [path [line column] line column].
 */
#include "core/base/unicode.h"
#include "core/heap/print.h"
#include "core/runtimes/newmars/records.h"

enum { MOST_CALLS = 100000, MOST_SEGMENTS = 32, LONGEST_SEGMENT = 128, CLUE_PREVIEW = 60 };

#define SPOT UINT64_C(0x746f7073) /* %spot */
#define MEAN UINT64_C(0x6e61656d) /* %mean */

struct spot {
    uint64_t path, line, column, end_line, end_column;
};

static bool read_spot(const struct hs_heap *heap, uint64_t item, struct spot *out)
{
    uint64_t tag, rest, start;
    return newmars_split(heap, item, &tag, &rest) && tag == SPOT &&
           newmars_split(heap, rest, &out->path, &rest) &&
           newmars_split(heap, rest, &start, &rest) &&
           newmars_split(heap, start, &out->line, &out->column) &&
           newmars_split(heap, rest, &out->end_line, &out->end_column) &&
           noun_is_direct(out->line | out->column | out->end_line | out->end_column);
}

static void write_path(const struct hs_heap *heap, uint64_t path, struct hs_text *out)
{
    HS_AUTO_TEXT struct hs_text scratch = {0};
    uint64_t segment;
    for (unsigned i = 0; i < MOST_SEGMENTS && newmars_split(heap, path, &segment, &path); i++) {
        struct hs_slice bytes;
        if (!newmars_atom_bytes(heap, segment, &scratch, &bytes))
            bytes = hs_slice_of("?");
        hs_text_add(out, "/");
        hs_text_escape(out, (struct hs_slice){bytes.bytes, HS_MIN(bytes.length, LONGEST_SEGMENT)});
    }
}

struct hs_label newmars_place_in_source(const struct hs_heap *heap, uint64_t trace)
{
    enum { MOST_ITEMS = 8, LONGEST_NAME = 24 };
    struct spot spot;
    uint64_t item;
    for (unsigned i = 0; i < MOST_ITEMS && newmars_split(heap, trace, &item, &trace); i++) {
        if (!read_spot(heap, item, &spot))
            continue;
        HS_AUTO_TEXT struct hs_text path = {0};
        write_path(heap, spot.path, &path);
        /* In Urbit's paths the file's type is a segment of its own. */
        const char *name = strrchr(hs_text_string(&path), '/');
        if (name && name != path.bytes && strcmp(name, "/hoon") == 0)
            hs_text_truncate(&path, (size_t)(name - path.bytes));
        name = strrchr(hs_text_string(&path), '/');
        return hs_label("%.*s:%" PRIu64, LONGEST_NAME, name ? name + 1 : "line", spot.line);
    }
    return (struct hs_label){""};
}

static void put_spot(const struct spot *spot, struct hs_slice path, struct hs_facts *facts)
{
    hs_put_text(facts, "path", path);
    hs_put_number(facts, "line", spot->line);
    hs_put_number(facts, "column", spot->column);
    hs_put_number(facts, "end_line", spot->end_line);
    hs_put_number(facts, "end_column", spot->end_column);
}

/* A spot is written as Hoon writes it. */
static void describe(const struct hs_heap *heap, uint64_t item, struct hs_text *out,
                     struct hs_facts *facts)
{
    struct spot spot;
    uint64_t tag, clue;
    if (facts)
        hs_open_record(facts, NULL);
    if (read_spot(heap, item, &spot)) {
        write_path(heap, spot.path, out);
        if (facts)
            put_spot(&spot, hs_text_slice(out), facts);
        hs_text_printf(out, ":<[%" PRIu64 " %" PRIu64 "].[%" PRIu64 " %" PRIu64 "]>", spot.line,
                       spot.column, spot.end_line, spot.end_column);
    } else if (newmars_split(heap, item, &tag, &clue) && tag == MEAN && noun_is_cell(clue)) {
        hs_text_add(out, "%mean, whose message is computed only after a crash");
    } else {
        hs_preview(heap, noun_value(item), CLUE_PREVIEW, out);
    }
    if (facts) {
        hs_put_text(facts, "text", hs_text_slice(out));
        hs_put_word(facts, "word", item);
        hs_close(facts);
    }
}

static struct hs_error *add_trace(const struct hs_heap *heap, uint64_t trace,
                                  hs_backtrace_lines *out, struct hs_facts *facts)
{
    for (uint64_t item; out->count < MOST_CALLS && newmars_split(heap, trace, &item, &trace);) {
        HS_TRY(HS_PUSH(out, (struct hs_backtrace_line){
                                .address = noun_is_pointer(item) ? noun_target(heap, item) : 0}));
        describe(heap, item, &HS_LAST(out).text, facts);
    }
    return NULL;
}

/* A frame starts with its caller's trace, unless a jet has called the interpreter anew. */
struct hs_error *newmars_backtrace(const struct hs_heap *heap, hs_backtrace_lines *out,
                                   struct hs_facts *facts)
{
    HS_AUTO newmars_frames frames = {0};
    HS_TRY(newmars_list_frames(heap, &frames));
    for (bool is_innermost = true; frames.count; frames.count--) {
        const struct newmars_frame *frame = &HS_LAST(&frames);
        if (!newmars_record_count(frame))
            continue;
        if (is_innermost)
            HS_TRY(add_trace(heap, newmars_trace_of(heap, frame), out, facts));
        is_innermost = newmars_record_of(heap, frame, 0).tag == RECORD_DONE;
    }
    return NULL;
}
