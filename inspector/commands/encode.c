#include "core/graph/graph.h"
#include "core/graph/lookup.h"
#include "dumps/json/records.h"
#include "inspector/commands/command.h"

struct encoding {
    struct report *report;
    struct hs_graph *graph;
    uint64_t objects, bytes;
};

static void append_hex(const struct hs_memory *memory, struct hs_range range, struct hs_text *out)
{
    uint64_t byte;
    for (hs_address at = range.start; at < range.end && hs_read_number(memory, at, 1, &byte); at++)
        hs_text_printf(out, "%02" PRIx64, byte);
}

static struct hs_error *report_attachments(struct encoding *encoding,
                                           const struct hs_object *object)
{
    const struct hs_heap *heap = encoding->graph->heap;
    struct hs_facts *facts = encoding->report->facts;
    HS_AUTO hs_ranges blocks = {0};
    HS_TRY(hs_blocks(heap, object, &blocks));
    if (facts)
        hs_open_list(facts, "attachments");
    for (size_t i = 1; i < blocks.count; i++) {
        const struct hs_range *block = &blocks.items[i];
        HS_AUTO_TEXT struct hs_text hex = {0};
        append_hex(&heap->memory, *block, &hex);
        if (!facts) {
            report_line(encoding->report, TONE_PLAIN, 0, "  with %s at " HS_ADDRESS ": %s",
                        hs_bytes(hs_range_size(*block)).text, block->start, hs_text_string(&hex));
            continue;
        }
        hs_open_record(facts, NULL);
        hs_put_address(facts, "address", block->start);
        hs_put_text(facts, "bytes", hs_text_slice(&hex));
        hs_close(facts);
    }
    if (facts)
        hs_close(facts);
    return NULL;
}

static struct hs_error *report_object(const struct hs_object *object, void *context)
{
    struct encoding *encoding = context;
    struct report *report = encoding->report;
    const struct hs_heap *heap = encoding->graph->heap;
    encoding->bytes += object->size;
    if (encoding->objects++ >= report->limit)
        return NULL;
    if (report->facts) {
        HS_AUTO_TEXT struct hs_text hex = {0};
        append_hex(&heap->memory, hs_object_range(object), &hex);
        hs_open_record(report->facts, NULL);
        hs_put_identity(report->facts, heap, object);
        hs_put_text(report->facts, "bytes", hs_text_slice(&hex));
    } else {
        report_line(report, TONE_PLAIN, 0, " ");
        report_line(report, TONE_HEADING, 0, "%s at " HS_ADDRESS ", %s",
                    hs_class_name(heap, object), object->address,
                    hs_counted(object->size, "byte").text);
    }
    report_fields(report, heap, encoding->graph->task, object, object->address, 0);
    HS_TRY(report_attachments(encoding, object));
    if (report->facts)
        hs_close(report->facts);
    return NULL;
}

/* An arena with room for any value that this much text can write. */
static struct hs_error *open_arena(struct invocation *invocation, size_t length)
{
    enum { BYTES_PER_CHARACTER = 128 };
    uint64_t size = HS_MIB(1);
    while (size / BYTES_PER_CHARACTER < length)
        size *= 2;
    HS_TRY(hs_dump_open_bare(&invocation->dump, &invocation->source));
    return hs_heap_create_arena(&invocation->dump.heap, length < HS_KIB(1) ? 0 : size,
                                &(struct hs_settings){0});
}

static struct hs_error *run(struct invocation *invocation)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    struct hs_value value;
    HS_TRY(take_text(invocation, "the VALUE", &text));
    HS_TRY(open_arena(invocation, text.length));
    struct hs_heap *heap = &invocation->dump.heap;
    HS_TRY(hs_machine_bind(&invocation->dump.machine, hs_slice_of("value"),
                           hs_slice_of(hs_text_string(&text))));
    HS_TRY(hs_name_look_up(heap, &invocation->dump.graph, hs_slice_of("value"), &value));

    HS_AUTO_SET struct hs_set seen = hs_object_set(heap);
    struct encoding encoding = {begin_report(invocation, heap), &invocation->dump.graph};
    struct hs_facts *facts = encoding.report->facts;
    if (facts)
        hs_open_record(facts, NULL);
    report_word(encoding.report, heap->runtime->layout->inline_words(heap), value.word);
    if (facts)
        hs_open_list(facts, "objects");
    HS_TRY(hs_trace(heap, &invocation->dump.task, &value, 1, &seen, report_object, &encoding));
    if (facts) {
        hs_close(facts);
        hs_put_rest(facts, "objects", encoding.objects, encoding.report->limit);
        hs_put_number(facts, "size", encoding.bytes);
        hs_close(facts);
    } else {
        report_rest(encoding.report, encoding.objects, encoding.report->limit, "object");
    }
    return NULL;
}

const struct command command_encode = {
    .name = "encode",
    .operands = "-r RUNTIME VALUE",
    .summary = "Show the words and bytes of a value, annotated",
    .example = "-r newmars '[1 %two 3]'",
    .options = TAKES(RUNTIME) | TAKES(TYPES) | TAKES(LIMIT) | TAKES(JSON),
    .limit = 1000,
    .run = run,
};
