/* What the core leaves room for: steps from elsewhere than a model, and a tag beside a payload. */
#include "core/heap/names.h"
#include "tests/unit/support.h"

/* A source that plays back recorded writes, as a trace of a real collector would. */

struct recording {
    struct hs_stepper stepper;
    struct hs_state state; /* register 0 counts the writes that have been played */
    struct write {
        hs_address at;
        uint64_t word;
    } writes[3];
};

static void describe_write(const struct hs_heap *heap, const uint64_t *operands,
                           struct hs_text *out)
{
    hs_text_printf(out, "Wrote %" PRIu64 ".", hs_read_word_or(&heap->memory, operands[0], 0));
}

static struct hs_error *play_write(struct hs_stepper *stepper, struct hs_event *event)
{
    static const struct hs_event_type wrote = {"wrote", describe_write, {{"at", HS_FACT_ADDRESS}}};
    struct recording *recording = (struct recording *)stepper;
    struct write write = recording->writes[stepper->state->registers[0]++];
    hs_store(&stepper->heap->memory, write.at, write.word);
    stepper->state->phase = stepper->state->registers[0] < HS_COUNT(recording->writes);
    return HS_EMIT(event, wrote, write.at);
}

static struct hs_error *start_playing(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                      struct hs_event *event)
{
    return play_write(stepper, event);
}

TEST(another_source_of_steps_gets_history_and_breakpoints)
{
    static const struct hs_statement statements[] = {{"play", "play", .start = start_playing}, {0}};
    static const char *const phases[] = {"idle", "playing", NULL}, *const events[] = {"wrote",
                                                                                      NULL};
    static const struct hs_sim_ops ops = {
        .statements = statements, .step = play_write, .phases = phases, .events = events};
    struct recording recording = {{&ops, &recording.state}};
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("newmars", "pair = [1 2]");
    hs_address head = address_of(heap, "pair") + 8, tail = head + 8;
    memcpy(recording.writes, (struct write[]){{head, 10}, {tail, 20}, {head, 30}},
           sizeof recording.writes);
    struct hs_machine *machine = machine_with(heap, "play\nafter = [pair 0]");
    struct hs_history *history = &hs_handle_of(heap)->history;
    hs_machine_add_source(machine, &recording.stepper);
    assert_ok(hs_history_init(history, machine));

    struct hs_breakpoint stop = {HS_ON_WRITE, .number = tail};
    const hs_breakpoints stops = {&stop, 1};
    const struct hs_breakpoint *hit = NULL;
    assert_ok(hs_history_run_forward(history, &stops, &hit));
    ck_assert(hit && machine->at.step == 2);
    ck_assert_str_eq(hs_machine_phase(machine), "playing");
    ck_assert_str_eq(printed(heap, "pair"), "[10 20]");

    assert_ok(hs_heap_step(heap, INT64_MAX, NULL));
    ck_assert_str_eq(printed(heap, "after"), "[[30 20] 0]");
    assert_ok(hs_breakpoint_parse(machine, hs_slice_of("wrote"), &stop));
    assert_ok(hs_history_run_backward(history, &stops, &hit));
    ck_assert(hit && machine->at.step == 3);

    struct hs_record *event = NULL;
    assert_ok(hs_heap_step(heap, -2, &event));
    ck_assert_pstr_eq(hs_record_text(event, "text"), "Wrote 10.");
    ck_assert_str_eq(printed(heap, "pair"), "[10 2]");
    hs_record_destroy(event);
    assert_ok(hs_heap_step(heap, 1, NULL));
    ck_assert_str_eq(printed(heap, "pair"), "[10 20]");
    hs_state_deinit(&recording.state);
}

/*
 * A runtime whose slots are a payload and then a tag, as Lua's are. Its objects have no header, so
 * only the tag beside a pointer tells a box of one slot from a pair of two.
 */

enum { NUMBER, BOX, PAIR, SLOT_SIZE = 16 };

static const struct hs_word_table *slot_words(const struct hs_heap *heap)
{
    static const struct hs_word_kind payload = {"payload"};
    static const struct hs_word_table table = {&payload, 1, .bits = 64};
    return &table;
}

static bool slot_target(const struct hs_heap *heap, struct hs_value value, hs_address *out)
{
    *out = value.word;
    return value.tag != NUMBER;
}

static struct hs_value slot_pointer(const struct hs_heap *heap, const struct hs_object *object)
{
    return (struct hs_value){object->address, .tag = object->tag};
}

static void slot_inspect(const struct hs_heap *heap, struct hs_value value,
                         struct hs_object *object)
{
    object->tag = object->kind = (uint16_t)value.tag;
    object->size = (uint64_t)value.tag * SLOT_SIZE;
}

static bool slot_field(const struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                       struct hs_field *out)
{
    *out = (struct hs_field){index * SLOT_SIZE, 8, "slot", index + 1, HS_ROLE_VALUE};
    out->value.tag = (uint32_t)hs_read_word_or(&heap->memory, object->address + out->offset + 8, 0);
    return out->offset < object->size && hs_field_read(heap, object, out);
}

static bool add_size(const struct hs_visit *object, void *context)
{
    hs_text_printf(context, "%s:%" PRIu64 " ", object->kind, object->size);
    return true;
}

TEST(a_tag_may_lie_beside_its_payload)
{
    static const char *const kinds[] = {"number", "box", "pair", NULL};
    static const struct hs_dialect dialects[] = {{"spec"}, {0}};
    static const struct hs_layout_ops layout = {slot_words, .target = slot_target, slot_pointer,
                                                .inspect = slot_inspect, slot_field};
    static const struct hs_check_ops check = {0};
    static const struct hs_runtime runtime = {"slots",        dialects,          kinds,
                                              .word_size = 8, .layout = &layout, .check = &check};
    enum { TOP = 0x1000, INNER = TOP + 32, LAST = INNER + 32, DECOY = LAST + 16 };
    static const uint64_t words[] = {INNER, PAIR, DECOY, NUMBER, LAST, BOX, LAST, BOX, 7, NUMBER};

    HS_AUTO_HEAP struct hs_heap *heap = bare_heap();
    HS_AUTO_TEXT struct hs_text objects = {0};
    uint64_t retained = 0;
    assert_ok(hs_heap_set_runtime(heap, &runtime, dialects));
    assert_ok(hs_memory_reserve(&heap->memory, TOP, HS_PAGE));
    hs_store_bytes(&heap->memory, TOP, words, sizeof words);
    heap->is_partial = true;
    assert_ok(hs_name_add_root(heap, hs_slice_of("top"), (struct hs_value){TOP, .tag = PAIR}));

    assert_ok(hs_heap_walk(heap, add_size, &objects));
    ck_assert_str_eq(hs_text_string(&objects), "pair:32 pair:32 box:16 ");
    assert_ok(hs_heap_retained(heap, INNER, &retained));
    ck_assert_uint_eq(retained, 48);
    ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
}
