/* The public interface, as far as it is not simply the core's own functions. */
#include "core/heapscope.h"

#include "core/base/unicode.h"
#include "core/graph/graph.h"
#include "core/heap/names.h"
#include "core/heap/print.h"
#include "core/runtimes/runtimes.h"
#include "core/step/machine.h"

const char *hs_version(void)
{
    return PACKAGE_VERSION;
}

struct hs_error *hs_heap_create(const char *runtime, uint64_t size, struct hs_heap **out)
{
    HS_AUTO_HEAP struct hs_heap *heap = NULL;
    struct hs_choice choice;
    *out = NULL;
    HS_TRY(hs_choose_runtime(hs_slice_of(runtime), NULL, &choice));
    HS_TRY(hs_heap_create_bare(&heap));
    HS_TRY(hs_heap_set_runtime(heap, choice.runtime, choice.dialect));
    HS_TRY(hs_heap_create_arena(heap, size, &(struct hs_settings){0}));
    *out = heap;
    heap = NULL;
    return NULL;
}

struct hs_error *hs_heap_run(struct hs_heap *heap, const char *statements)
{
    struct hs_machine machine = {.heap = heap};
    struct hs_error *error =
        hs_script_insert(&machine.script, 0, hs_slice_of(statements), "statements", 1);
    if (!error)
        error = hs_script_take_declarations(&machine.script, heap);
    if (!error)
        error = hs_machine_run(&machine, UINT64_MAX);
    hs_script_deinit(&machine.script);
    return error;
}

struct hs_error *hs_heap_encode(struct hs_heap *heap, const char *name, const char *value,
                                uint64_t *word)
{
    struct hs_scanner scanner = hs_scanner_of(hs_slice_of(value), "value", 1);
    struct hs_event event;
    struct hs_error *error = hs_bind_value(heap, &scanner, hs_slice_of(name), 0, &event);
    heap->failure.type = NULL;
    hs_heap_changed(heap);
    if (!error)
        *word = hs_name_find(heap, hs_slice_of(name))->value.word;
    return error;
}

struct hs_error *hs_heap_print(struct hs_heap *heap, const char *root, size_t limit, char **text)
{
    HS_AUTO_TEXT struct hs_text raw = {0}, escaped = {0};
    struct hs_value value;
    struct hs_print_result result;
    HS_TRY(hs_parse_value(heap, hs_slice_of(root), &value));
    HS_TRY(hs_print(heap, value, (struct hs_print_options){.limit = limit}, &raw, &result));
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

struct hs_error *hs_heap_walk(struct hs_heap *heap,
                              bool (*visit)(const struct hs_visit *object, void *context),
                              void *context)
{
    HS_AUTO hs_words references = {0};
    HS_TRY(hs_heap_find_reach(heap));
    HS_EACH_OBJECT (at, &heap->index) {
        hs_address target;
        references.count = 0;
        HS_EACH_EDGE (target, heap, at.object)
            HS_TRY(HS_PUSH(&references, target));
        struct hs_visit object = {at.object.address,
                                  at.object.size,
                                  hs_kind_name(heap, &at.object),
                                  heap->reach[at.id] != HS_UNREACHABLE,
                                  references.count,
                                  references.items};
        if (!visit(&object, context))
            break;
    }
    return NULL;
}
