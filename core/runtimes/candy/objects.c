/* Every object is in the set of one Heap. */
#include "core/graph/graph.h"
#include "core/runtimes/candy/rust.h"

static struct hs_error *list_addresses(const struct hs_heap *heap, struct hs_task *task,
                                       struct hs_set *out)
{
    HS_EACH (at, &heap->state.lists[HEAPS]) {
        struct rust_table set;
        if (!candy_read_objects(heap, *at, &set))
            continue;
        for (uint64_t slot = 0; slot < rust_table_slots(&set); slot++) {
            hs_address entry = rust_table_entry(heap, &set, slot), object;
            HS_TRY(hs_tick(task, "reading the object sets", slot, set.mask));
            if (entry && hs_read_word(&heap->memory, entry, &object) &&
                hs_memory_mapping(&heap->memory, object))
                HS_TRY(hs_set_add(out, object));
        }
    }
    return NULL;
}

/* The sets are in hash order. Sorting their addresses first lets the heap be read in one sweep. */
struct hs_error *candy_objects(struct hs_graph *graph, struct hs_index *index)
{
    const struct hs_heap *heap = graph->heap;
    HS_AUTO_SET struct hs_set addresses = hs_object_set(heap);
    HS_TRY(list_addresses(heap, graph->task, &addresses));
    hs_set_seal(&addresses);
    struct hs_set_cursor cursor = {0};
    for (hs_address address; hs_set_advance(&addresses, &cursor, &address);) {
        HS_TRY(hs_tick(graph->task, "finding objects", index->count, addresses.count));
        struct hs_object object = hs_object_of(heap, address);
        HS_TRY(hs_index_add(index, &object));
    }
    return NULL;
}
