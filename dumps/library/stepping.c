/* The public functions that change a heap. */
#include "core/heap/names.h"
#include "core/heap/undeclared_types.h"
#include "dumps/json/records.h"
#include "dumps/library/handle.h"
#include "dumps/library/record.h"

static struct hs_error *add_statements(struct hs_machine *machine, const char *statements)
{
    struct hs_script *script = &machine->script;
    size_t count = script->lines.count;
    struct hs_error *error =
        hs_script_insert(script, count, hs_slice_of(statements), "statements", 1);
    if (!error)
        error = hs_script_take_declarations(script, machine->heap);
    if (error)
        script->lines.count = HS_MIN(count, script->lines.count);
    return error;
}

struct hs_error *hs_heap_run(struct hs_heap *heap, const char *statements)
{
    HS_AUTO_REQUEST struct hs_request request;
    hs_request_begin(&request, heap);
    struct hs_machine *machine = &request.handle->dump.machine;
    hs_history_deinit(&request.handle->history);
    machine->at.failed = false;
    struct hs_error *error = add_statements(machine, statements);
    error = error ? hs_machine_pause(machine, error) : hs_machine_run(machine, UINT64_MAX);
    hs_script_deinit(&machine->script);
    machine->at.next_line = 0;
    return error;
}

struct hs_error *hs_heap_encode(struct hs_heap *heap, const char *name, const char *value,
                                uint64_t *word)
{
    HS_AUTO_REQUEST struct hs_request request;
    hs_request_begin(&request, heap);
    hs_history_deinit(&request.handle->history);
    HS_TRY(hs_machine_bind(&request.handle->dump.machine, hs_slice_of(name), hs_slice_of(value)));
    *word = hs_name_find(heap, hs_slice_of(name))->value.word;
    return NULL;
}

struct hs_error *hs_heap_queue(struct hs_heap *heap, const char *statements)
{
    struct hs_handle *handle = hs_handle_of(heap);
    struct hs_machine *machine = &handle->dump.machine;
    /* After a failure they take the place of the rest, as one typed at the screen's prompt does. */
    if (machine->at.failed)
        machine->script.lines.count = machine->at.next_line;
    size_t count = machine->script.lines.count;
    struct hs_error *error = add_statements(machine, statements);
    if (machine->script.lines.count > count)
        machine->script.lines.items[count].resumes = machine->at.failed;
    handle->history.complete = false;
    return hs_machine_pause(machine, error);
}

static struct hs_error *record_event(const struct hs_machine *machine, struct hs_record **out)
{
    struct hs_recorder recorder;
    struct hs_facts *facts = hs_recorder_init(&recorder);
    if (machine->at.event.type)
        hs_machine_facts(machine, facts);
    else
        hs_put_number(facts, "step", machine->at.step);
    hs_put_flag(facts, "failed", machine->at.failed);
    return hs_recorder_finish(&recorder, NULL, out);
}

struct hs_error *hs_heap_step(struct hs_heap *heap, int64_t count, struct hs_record **event)
{
    HS_AUTO_REQUEST struct hs_request request;
    hs_request_begin(&request, heap);
    struct hs_history *history = &request.handle->history;
    struct hs_machine *machine = &request.handle->dump.machine;
    uint64_t step = machine->at.step;
    if (event)
        *event = NULL;
    struct hs_error *error = history->machine ? NULL : hs_history_init(history, machine);
    if (error) {
        hs_history_deinit(history);
        return error;
    }
    uint64_t back = count < 0 ? HS_MIN(-(uint64_t)count, step - history->first_step) : 0;
    error = hs_history_seek(history, count < 0 ? step - back : step + (uint64_t)count);
    if (error && error->code != HS_ERROR_CANCELLED)
        machine->script.lines.count = machine->at.next_line;
    HS_TRY(error);
    return event && machine->at.step != step ? record_event(machine, event) : NULL;
}

struct hs_error *hs_heap_layout(struct hs_heap *heap, const char *type, struct hs_record **out)
{
    HS_AUTO_REQUEST struct hs_request request;
    __attribute__((cleanup(hs_reordering_deinit))) struct hs_reordering reordering = {0};
    struct hs_recorder recorder;
    uint32_t id = 0;
    hs_request_begin(&request, heap);
    *out = NULL;
    HS_TRY(hs_require_types(heap));
    HS_TRY(hs_types_parse(heap->types, hs_slice_of(type), &id));
    HS_TRY(hs_types_lay_out(heap->types));
    HS_TRY(hs_reordering_init(&reordering, heap->types, id));
    hs_notice_undeclared_parts(heap, &request.task, id);
    hs_put_layout(hs_recorder_init(&recorder), &reordering);
    return hs_recorder_finish(&recorder, NULL, out);
}
