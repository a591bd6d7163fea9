/* The public functions that read bytes, values and objects. */
#include "core/base/unicode.h"
#include "core/graph/lookup.h"
#include "core/heap/print.h"
#include "dumps/json/records.h"
#include "dumps/library/handle.h"
#include "dumps/library/record.h"

struct hs_error *hs_heap_print(struct hs_heap *heap, const char *root, size_t limit, char **text)
{
    HS_AUTO_TEXT struct hs_text raw = {0}, escaped = {0};
    HS_AUTO_REQUEST struct hs_request request;
    struct hs_value value;
    struct hs_print_result result;
    hs_request_begin(&request, heap);
    HS_TRY(hs_parse_value(heap, &request.handle->dump.graph, hs_slice_of(root), &value));
    hs_request_unlock(&request);
    HS_TRY(hs_print(heap, &request.task, value, (struct hs_print_options){.limit = limit}, &raw,
                    &result));
    hs_text_escape(&escaped, hs_text_slice(&raw));
    HS_TRY(hs_text_status(&escaped));
    *text = strdup(hs_text_string(&escaped));
    return *text ? NULL : hs_no_memory();
}

struct hs_error *hs_heap_read(struct hs_heap *heap, uint64_t address, size_t size, void *bytes)
{
    if (hs_read(&heap->memory, address, size, bytes))
        return NULL;
    return hs_bad_input("the heap has no byte at " HS_ADDRESS "; read within an object",
                        address + hs_memory_saved(&heap->memory, address, size));
}

struct hs_error *hs_heap_decode(struct hs_heap *heap, uint64_t word, bool is_header,
                                struct hs_record **out)
{
    const struct hs_layout_ops *layout = heap->runtime->layout;
    const struct hs_word_table *table =
        (is_header ? layout->header_words : layout->inline_words)(heap);
    struct hs_recorder recorder;
    *out = NULL;
    if (!table)
        return hs_bad_input("%s has no header word; decode it as an inline one",
                            heap->runtime->name);
    if (word & ~hs_low_mask(table->bits))
        return hs_bad_input("0x%" PRIx64
                            " does not fit in this word of %u bits; give one word at a time",
                            word, table->bits);
    hs_put_decoded_word(hs_recorder_init(&recorder), table, word);
    return hs_recorder_finish(&recorder, NULL, out);
}

struct hs_error *hs_heap_address(struct hs_heap *heap, const char *root, uint64_t *out)
{
    HS_AUTO_REQUEST struct hs_request request;
    struct hs_value value;
    hs_request_begin(&request, heap);
    HS_TRY(hs_parse_value(heap, &request.handle->dump.graph, hs_slice_of(root), &value));
    if (hs_target(heap, value, out))
        return NULL;
    return hs_bad_input("'%s' is no pointer, so it has no object; hs_heap_print() gives its value",
                        root);
}

/* It needs no index, unless the roots are guessed from counts. */
struct hs_error *hs_heap_outline(struct hs_heap *heap, struct hs_record **out)
{
    HS_AUTO_REQUEST struct hs_request request;
    struct hs_recorder recorder;
    *out = NULL;
    hs_request_begin(&request, heap);
    HS_TRY(hs_heap_prepare(heap, &request.task, HS_FOR_READING));
    HS_TRY(hs_graph_find_roots(&request.handle->dump.graph));
    hs_request_unlock(&request);
    struct hs_facts *facts = hs_recorder_init(&recorder);
    hs_put_roots(facts, &request.graph);
    return hs_recorder_finish(&recorder, hs_put_outline(facts, heap), out);
}

struct hs_error *hs_heap_object(struct hs_heap *heap, uint64_t address, struct hs_record **out)
{
    HS_AUTO_REQUEST struct hs_request request;
    struct hs_recorder recorder;
    struct hs_node node;
    *out = NULL;
    HS_TRY(hs_request_begin_reading(&request, heap));
    HS_TRY(hs_request_object(&request, address, &node));
    struct hs_object object = hs_node_object(&request.graph, node);
    struct hs_facts *facts = hs_recorder_init(&recorder);
    return hs_recorder_finish(&recorder, hs_put_object(facts, &request.graph, node.id, &object),
                              out);
}

static void put_field(struct hs_facts *facts, const struct hs_heap *heap, hs_address object,
                      const struct hs_field *field)
{
    hs_put_string(facts, "name", hs_field_name(field));
    if (field->is_apart)
        hs_put_address(facts, "address", object + field->offset);
    else
        hs_put_number(facts, "offset", field->offset);
    hs_put_number(facts, "size", field->size);
    hs_put_flag(facts, "saved", field->saved);
    if (field->saved && field->size <= sizeof field->value.word)
        hs_put_value(facts, heap, field->value);
    if (field->saved && (field->points || field->role == HS_ROLE_FORWARD))
        hs_put_address(facts, "target", field->target);
    if (field->hold)
        hs_put_string(facts, "hold", field->hold == HS_WEAK ? "weak" : "ephemeron");
    if (field->note)
        hs_put_string(facts, "note", field->note);
}

struct hs_error *hs_heap_field(struct hs_heap *heap, uint64_t address, uint64_t index,
                               struct hs_record **out)
{
    HS_AUTO_REQUEST struct hs_request request;
    struct hs_recorder recorder;
    struct hs_node node;
    struct hs_field field;
    *out = NULL;
    HS_TRY(hs_request_begin_reading(&request, heap));
    HS_TRY(hs_request_object(&request, address, &node));
    struct hs_object object = hs_node_object(&request.graph, node);
    /* No object has so many, and decoders multiply the index. */
    if (index > HS_MOST_MEMORY || !hs_field(heap, &object, index, &field))
        return NULL;
    put_field(hs_recorder_init(&recorder), heap, object.address, &field);
    return hs_recorder_finish(&recorder, NULL, out);
}

struct hs_error *hs_heap_walk(struct hs_heap *heap,
                              bool (*visit)(const struct hs_visit *object, void *context),
                              void *context)
{
    HS_AUTO hs_words references = {0};
    HS_AUTO_REQUEST struct hs_request request;
    HS_TRY(hs_request_begin_reading(&request, heap));
    const struct hs_graph *graph = &request.graph;
    HS_EACH_OBJECT (at, &graph->index) {
        hs_address target;
        HS_TRY(hs_tick(&request.task, "visiting objects", at.id, graph->index.count));
        references.count = 0;
        HS_EACH_EDGE (target, graph, at.object)
            HS_TRY(HS_PUSH(&references, target));
        struct hs_visit object = {at.object.address,
                                  hs_object_bytes(&at.object),
                                  hs_kind_name(heap, &at.object),
                                  graph->reach[at.id] != HS_UNREACHABLE,
                                  references.count,
                                  references.items};
        if (!visit(&object, context))
            break;
    }
    return hs_inputs_verify(&request.handle->dump.inputs);
}
