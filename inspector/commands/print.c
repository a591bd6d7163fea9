#include "core/heap/print.h"
#include "core/base/unicode.h"
#include "core/graph/graph.h"
#include "core/graph/lookup.h"
#include "dumps/json/records.h"
#include "inspector/commands/command.h"

enum { LENGTH_LIMIT = 8192, MOST_COUNTED = 50000 };

/* To count all that a huge value holds would take far longer than to print its start. */
static struct hs_error *count_object(const struct hs_object *object, void *seen)
{
    return ((const struct hs_set *)seen)->count > MOST_COUNTED ? hs_bad_input("there are more")
                                                               : NULL;
}

static struct hs_error *warn_of_cut(const struct hs_heap *heap, struct hs_task *task,
                                    const char *name, struct hs_value value,
                                    const struct hs_print_result *result)
{
    HS_AUTO_SET struct hs_set seen = hs_object_set(heap);
    bool is_counted;
    HS_TRY(hs_attempt(hs_trace(heap, task, &value, 1, &seen, count_object, &seen), &is_counted));
    uint64_t left_out = seen.count - HS_MIN(seen.count, result->objects);
    struct hs_label extent =
        is_counted
            ? hs_label(", leaving out %" PRIu64 " of %" PRIu64 " objects", left_out, seen.count)
            : hs_label(", in a value of over %d objects", MOST_COUNTED);
    console_say("note", "%s was cut after %s of text%s; --full prints it all", name,
                hs_bytes(LENGTH_LIMIT).text, left_out ? extent.text : "");
    return NULL;
}

/* A whole value can take gigabytes. A piece ends where a character does. */
static struct hs_error *escape_in_pieces(const struct hs_heap *heap, struct hs_task *task,
                                         struct hs_slice text, struct hs_text *out)
{
    for (size_t done = 0, end; done < text.length; done = end) {
        end = HS_MIN(done + HS_MIB(1), text.length);
        while (end < text.length && (text.bytes[end] & 0xc0) == 0x80)
            end++;
        HS_TRY(hs_show_progress(task, "printing", done, text.length));
        hs_text_escape(out, (struct hs_slice){text.bytes + done, end - done});
    }
    return hs_text_status(out);
}

static struct hs_error *print_value(struct invocation *invocation, const struct hs_heap *heap,
                                    struct hs_task *task, const char *name, struct hs_value value,
                                    bool with_name)
{
    const struct hs_notation_ops *notation = heap->runtime->notation;
    struct hs_print_options options = {given(invocation, OPTION_FULL) ? 0 : LENGTH_LIMIT,
                                       given(invocation, OPTION_PLAIN)};
    struct hs_facts *facts = invocation->report.facts;
    if (given(invocation, OPTION_AXIS) && !notation->axis)
        return hs_bad_input("%s values have no axes; leave --axis out", heap->runtime->name);
    if (given(invocation, OPTION_AXIS))
        HS_TRY(notation->axis(heap, hs_slice_of(given(invocation, OPTION_AXIS)), &value));

    HS_AUTO_TEXT struct hs_text text = {0}, line = {0};
    struct hs_print_result result;
    hs_address target;
    HS_TRY(hs_print(heap, task, value, options, &text, &result));
    if (result.lost)
        hs_advise_of_absence(heap, task, result.lost, "part of the value is not in the dump");
    if (facts) {
        hs_open_record(facts, NULL);
        hs_put_string(facts, "name", name);
        hs_put_value(facts, heap, value);
        if (hs_target(heap, value, &target))
            hs_put_address(facts, "target", target);
        hs_put_string(facts, "runtime", heap->runtime->name);
        hs_put_string(facts, "dialect", heap->dialect->name);
        hs_put_text(facts, "text", hs_text_slice(&text));
        hs_put_flag(facts, "truncated", result.cut);
        if (notation->facts)
            HS_TRY(notation->facts(heap, task, value, facts));
        hs_close(facts);
        return NULL;
    }
    if (result.is_ambiguous)
        hs_advise(task, "a text holds a quote or a backslash, which this notation does not "
                        "escape; --plain prints it so that it can be read back");
    if (with_name) {
        hs_text_escape(&line, hs_slice_of(name));
        hs_text_add(&line, " = ");
    }
    HS_TRY(escape_in_pieces(heap, task, hs_text_slice(&text), &line));
    invocation->report.emit(&invocation->report, &(struct line){hs_text_string(&line), TONE_PLAIN});
    return result.cut ? warn_of_cut(heap, task, name, value, &result) : NULL;
}

static struct hs_error *print_roots(struct invocation *invocation, struct hs_graph *graph)
{
    const struct hs_heap *heap = graph->heap;
    HS_AUTO hs_roots roots = {0};
    HS_TRY(hs_graph_find_roots(graph));
    if (!graph->roots.count)
        return hs_bad_input(
            "this heap has no roots to print; name a word, as in `print DUMP WORD%s`",
            heap->types ? ":TYPE" : "");
    HS_TRY(HS_COPY(&roots, &graph->roots));
    if (invocation->report.facts)
        hs_open_list(invocation->report.facts, NULL);
    HS_EACH (root, &roots)
        HS_TRY(print_value(invocation, heap, graph->task, hs_root_name(heap, root), root->value,
                           roots.count > 1));
    if (invocation->report.facts)
        hs_close(invocation->report.facts);
    return NULL;
}

/* `objects` lists addresses, which are easily given here in place of tagged words. */
static struct hs_error *notice_address(struct hs_graph *graph, struct hs_value value)
{
    const struct hs_heap *heap = graph->heap;
    if (value.type || hs_target(heap, value, &(hs_address){0}) ||
        !hs_memory_mapping(&heap->memory, value.word))
        return NULL;
    HS_TRY(hs_graph_find_objects(graph));
    uint32_t id = hs_index_find(&graph->index, value.word);
    if (id == HS_NONE)
        return NULL;
    struct hs_object object = hs_index_object(&graph->index, id);
    console_say("note", "this word is no pointer; for the %s at that address, give 0x%0*" PRIx64,
                hs_class_name(heap, &object), 2 * (int)heap->runtime->word_size,
                hs_pointer(heap, &object).word);
    return NULL;
}

static struct hs_error *run(struct invocation *invocation)
{
    struct hs_heap *heap = &invocation->dump.heap;
    struct hs_graph *graph = &invocation->dump.graph;
    struct hs_value value;
    HS_TRY(take_dump(invocation));
    const char *root = take_operand(invocation);
    invocation->source.only_root = root;
    HS_TRY(open_heap(invocation));
    begin_report(invocation, heap);
    if (!root)
        return print_roots(invocation, graph);
    HS_TRY(hs_parse_value(heap, graph, hs_slice_of(root), &value));
    HS_TRY(print_value(invocation, heap, &invocation->dump.task, root, value, false));
    return notice_address(graph, value);
}

const struct command command_print = {
    .name = "print",
    .operands = "DUMP [ROOT]",
    .summary = "Print a root or a word in the runtime's notation",
    .example = "core.1234 frame0.slot0 --axis 6",
    .options = DUMP_OPTIONS | TAKES(FULL) | TAKES(AXIS) | TAKES(PLAIN) | TAKES(JSON),
    .run = run,
};
