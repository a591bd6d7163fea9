#include "core/graph/graph.h"
#include "core/graph/keep.h"
#include "core/graph/spans.h"
#include "core/layout/types.h"
#include "dumps/io/base64.h"
#include "dumps/json/lists.h"
#include "dumps/json/records.h"
#include "dumps/json/writer.h"
#include "dumps/snapshot/snapshot.h"

#define MOST_IN_A_RECORD HS_KIB(768)

static struct hs_error *put_object(struct hs_writer *writer, const struct hs_graph *graph,
                                   const struct hs_cursor *at, const void *unlisted)
{
    hs_prefetch_references(graph, at);
    if ((at->object.flags & HS_UNLISTED) != *(const unsigned *)unlisted)
        return NULL;
    hs_open_record(&writer->facts, NULL);
    HS_TRY(hs_put_object(&writer->facts, graph, at->id, &at->object));
    hs_close(&writer->facts);
    return NULL;
}

static struct hs_error *put_objects(struct hs_facts *facts, const struct hs_graph *graph,
                                    unsigned unlisted)
{
    if (unlisted && !graph->index.has_unlisted)
        return NULL;
    hs_open_list(facts, unlisted ? "unlisted_objects" : "objects");
    HS_TRY(hs_write_each(hs_writer_of(facts), graph, put_object, &unlisted));
    hs_close(facts);
    return NULL;
}

static void put_state(struct hs_facts *facts, struct hs_machine *machine)
{
    const struct hs_heap *heap = machine->heap;
    const struct hs_sim_ops *sim = heap->runtime->sim;
    hs_open_record(facts, "state");
    hs_put_string(facts, "found_by", heap->found_by.text);
    hs_put_flag(facts, "loose", heap->is_partial);
    if (heap->memory.is_cut)
        hs_put_flag(facts, "cut", true);
    if (heap->is_mid_call)
        hs_put_flag(facts, "mid_call", true);
    if (heap->memory.ignored_bits)
        hs_put_address(facts, "ignored_bits", heap->memory.ignored_bits);
    hs_put_flag(facts, "guesses_roots", heap->guesses_roots);
    hs_put_address(facts, "scratch", heap->scratch);
    hs_put_string(facts, "phase", sim->phases[heap->state.phase]);
    if (hs_state_is_busy(&heap->state)) {
        hs_open_record(facts, "statement");
        hs_put_number(facts, "step", machine->at.step);
        hs_put_number(facts, "awaited", heap->state.awaited);
        hs_put_value(facts, heap, heap->state.result);
        hs_close(facts);
    }
    if (machine->at.failed) {
        hs_open_record(facts, "failure");
        hs_machine_facts(machine, facts);
        hs_close(facts);
    }
    hs_open_record(facts, "registers");
    for (size_t i = 0; sim->registers[i]; i++)
        hs_put_address(facts, sim->registers[i], heap->state.registers[i]);
    hs_close(facts);
    hs_close(facts);

    hs_open_record(facts, "lists");
    for (size_t i = 0; sim->lists[i]; i++) {
        hs_open_list(facts, sim->lists[i]);
        HS_EACH (word, &heap->state.lists[i])
            hs_put_address(facts, NULL, *word);
        hs_close(facts);
    }
    hs_close(facts);
}

static void put_names(struct hs_facts *facts, const struct hs_heap *heap)
{
    hs_open_list(facts, "names");
    for (size_t i = 0; i < heap->names.all.count; i++) {
        const struct hs_binding *binding =
            i < heap->state.bindings.count ? &heap->state.bindings.items[i] : NULL;
        hs_open_record(facts, NULL);
        hs_put_string(facts, "name", heap->names.all.items[i]);
        if (binding && binding->status != HS_UNBOUND) {
            hs_put_value(facts, heap, binding->value);
            hs_put_number(facts, "references", binding->owned);
            hs_put_address(facts, "slot", binding->slot);
            hs_put_flag(facts, "stale", binding->status == HS_STALE);
        }
        hs_close(facts);
    }
    hs_close(facts);
}

/* A heap may hold the numbers of types, so all are listed, in the order that numbers them. */
static void put_types(struct hs_facts *facts, struct hs_types *types)
{
    hs_open_list(facts, "types");
    HS_EACH (type, &types->all)
        hs_put_string(facts, NULL, (*type)->name);
    hs_close(facts);
    hs_open_list(facts, "built_in_types");
    HS_EACH (type, &types->all)
        if (hs_types_primitive(types, hs_slice_of((*type)->name)))
            hs_put_string(facts, NULL, (*type)->name);
    hs_close(facts);
    hs_open_list(facts, "declarations");
    HS_EACH (declaration, &types->declarations) {
        hs_open_record(facts, NULL);
        hs_put_text(facts, "source", hs_text_slice(&(*declaration)->source));
        hs_close(facts);
    }
    hs_close(facts);
}

static void put_symbols(struct hs_facts *facts, const struct hs_heap *heap,
                        const hs_words *addresses)
{
    hs_open_list(facts, "symbols");
    HS_EACH (address, addresses) {
        const char *name = hs_symbol_at(&heap->symbols, *address);
        if (!name)
            continue;
        hs_open_record(facts, NULL);
        hs_put_address(facts, "address", *address);
        hs_put_string(facts, "name", name);
        if (hs_is_function(&heap->symbols, *address))
            hs_put_flag(facts, "function", true);
        hs_close(facts);
    }
    hs_close(facts);
}

static void open_range(struct hs_facts *facts, struct hs_range range)
{
    hs_open_record(facts, NULL);
    hs_put_address(facts, "address", range.start);
    hs_put_number(facts, "size", hs_range_size(range));
}

/* Merged, so that how the dump's file was cut into segments leaves no trace. */
static struct hs_error *keep_saved(const struct hs_memory *memory, hs_ranges *ranges)
{
    HS_AUTO hs_ranges saved = {0};
    HS_EACH (rest, ranges)
        for (struct hs_region piece; hs_memory_next_saved(memory, rest, &piece);)
            HS_TRY(HS_PUSH(&saved, (struct hs_range){piece.start, rest->start}));
    hs_ranges_merge(&saved);
    return HS_COPY(ranges, &saved);
}

static struct hs_error *put_memory(struct hs_facts *facts, const struct hs_heap *heap,
                                   struct hs_task *task, struct hs_keeper *keeper)
{
    HS_TRY(keep_saved(&heap->memory, &keeper->extent));
    HS_TRY(keep_saved(&heap->memory, &keeper->bytes));
    hs_open_list(facts, "mappings");
    HS_EACH (mapping, &heap->memory.mappings) {
        open_range(facts, mapping->range);
        hs_put_flag(facts, "writable", mapping->writable);
        if (mapping->executable)
            hs_put_flag(facts, "executable", true);
        hs_close(facts);
    }
    hs_close(facts);
    hs_open_list(facts, "regions");
    HS_EACH (range, &keeper->extent) {
        open_range(facts, *range);
        hs_close(facts);
    }
    hs_close(facts);

    HS_AUTO_TEXT struct hs_text bytes = {0}, encoded = {0};
    hs_open_list(facts, "memory");
    HS_EACH (range, &keeper->bytes) {
        for (hs_address at = range->start; at < range->end; at += bytes.length) {
            HS_TRY(
                hs_show_progress(task, "writing memory", at - range->start, hs_range_size(*range)));
            hs_text_truncate(&bytes, 0);
            hs_text_truncate(&encoded, 0);
            hs_read_text(&heap->memory, at, HS_MIN(MOST_IN_A_RECORD, range->end - at), &bytes);
            hs_base64_encode(hs_text_slice(&bytes), &encoded);
            HS_TRY(hs_text_status(bytes.failed ? &bytes : &encoded));
            hs_open_record(facts, NULL);
            hs_put_address(facts, "address", at);
            hs_put_text(facts, "base64", hs_text_slice(&encoded));
            hs_close(facts);
        }
    }
    hs_close(facts);
    return NULL;
}

struct hs_error *hs_snapshot_write(struct hs_machine *machine, FILE *stream)
{
    const struct hs_heap *heap = machine->heap;
    struct hs_graph *graph = machine->graph;
    __attribute__((cleanup(hs_keeper_deinit))) struct hs_keeper keeper = {0};
    HS_TRY(hs_graph_find_reach(graph));
    HS_TRY(hs_graph_find_spans(graph));
    HS_TRY(hs_graph_keep(graph, &keeper));

    struct hs_writer writer;
    struct hs_facts *facts = hs_writer_init(&writer, stream, heap->runtime->word_size, 2);
    hs_open_record(facts, NULL);
    hs_put_string(facts, "format", HS_SNAPSHOT_FORMAT);
    hs_put_number(facts, "version", HS_SNAPSHOT_VERSION);
    HS_TRY(hs_put_outline(facts, heap));
    hs_put_roots(facts, graph);
    HS_TRY(put_objects(facts, graph, 0));
    HS_TRY(put_objects(facts, graph, HS_UNLISTED));
    put_state(facts, machine);
    put_names(facts, heap);
    if (heap->types)
        put_types(facts, heap->types);
    if (heap->runtime->origin)
        hs_put_string(facts, "description", heap->runtime->origin->text);
    put_symbols(facts, heap, &keeper.symbols);
    HS_TRY(put_memory(facts, heap, machine->task, &keeper));
    hs_open_list(facts, "warnings");
    HS_EACH (warning, &machine->task->kept_warnings.all)
        hs_put_string(facts, NULL, *warning);
    hs_close(facts);
    hs_close(facts);
    return NULL;
}
