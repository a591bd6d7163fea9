#include "core/runtimes/mellow/trace.h"

#include "core/graph/graph.h"

bool mellow_is_root(const struct hs_heap *heap, uint64_t thread, uint64_t word, bool exact)
{
    struct mellow_owner owner;
    return mellow_find_owner(heap, word, &owner) && (exact || owner.thread == thread);
}

static bool is_bare_channel(const struct hs_heap *heap, struct hs_value value)
{
    return value.word && mellow_is_channel(heap, value) &&
           !mellow_find_owner(heap, value.word, NULL);
}

/* A channel in no list has no mark to set. Its type's nesting bounds how many can follow it. */
static hs_address look_through_channels(const struct hs_heap *heap, struct hs_value value)
{
    while (is_bare_channel(heap, value)) {
        struct hs_object channel;
        struct hs_field queued;
        hs_inspect(heap, value, &channel);
        if (!hs_field(heap, &channel, FIRST_MEMBER, &queued) || !queued.points)
            return 0;
        value = queued.value;
    }
    return value.word;
}

struct hs_error *mellow_hidden_roots(const struct hs_heap *heap, hs_words *out)
{
    HS_EACH (binding, &heap->state.bindings) {
        hs_address object;
        if (binding->status != HS_BOUND || !binding->owned ||
            !hs_target(heap, binding->value, &object) ||
            (binding->slot && !is_bare_channel(heap, binding->value)))
            continue;
        object = look_through_channels(heap, binding->value);
        if (mellow_find_owner(heap, object, NULL))
            HS_TRY(HS_PUSH(out, object));
    }
    return NULL;
}

static bool has_reference_from(const struct hs_heap *heap, const struct hs_object *object,
                               uint64_t index)
{
    for (struct hs_field field; hs_field(heap, object, index, &field) && field.saved; index++)
        if (field.points)
            return true;
    return false;
}

enum mellow_lead mellow_next_lead(const struct hs_heap *heap, const struct hs_object *object,
                                  bool exact, uint64_t *index, struct hs_field *out)
{
    if (mellow_is_leaf(heap, object))
        return LEADS_NOWHERE;
    for (; hs_field(heap, object, *index, out); ++*index) {
        if (!out->saved) {
            out->target = object->address + out->offset; /* following it stops the collector */
            return LEADS_TO_CHILD;
        }
        if (out->role != HS_ROLE_VALUE ||
            !hs_type_is_reference(hs_type(heap->types, out->value.type)))
            continue;
        if (!exact && !out->points)
            return has_reference_from(heap, object, *index) ? LEADS_TO_GAP : LEADS_NOWHERE;
        if (!exact)
            return is_bare_channel(heap, out->value) ? LEADS_TO_CHANNEL : LEADS_TO_CHILD;
        if ((out->target = look_through_channels(heap, out->value)))
            return LEADS_TO_CHILD;
    }
    return LEADS_NOWHERE;
}

void mellow_rehearsal_deinit(struct mellow_rehearsal *rehearsal)
{
    hs_set_deinit(&rehearsal->reached);
    free(rehearsal->hazards.items);
}

struct frame {
    struct hs_object object;
    uint64_t next_field;
};

struct rehearser {
    const struct hs_heap *heap;
    struct hs_task *task;
    uint64_t thread;
    bool exact;
    struct mellow_rehearsal *out;
    HS_VEC(struct frame) path;
};

static void rehearser_deinit(struct rehearser *rehearser)
{
    free(rehearser->path.items);
}

static struct hs_error *enter(struct rehearser *rehearser, hs_address address)
{
    const struct hs_heap *heap = rehearser->heap;
    struct mellow_rehearsal *out = rehearser->out;
    struct mellow_owner owner;
    if (hs_set_has(&out->reached, address) || !mellow_find_owner(heap, address, &owner))
        return NULL;
    HS_TRY(hs_tick(rehearser->task, "following the collector's rules", out->reached.count, 0));
    HS_TRY(hs_set_add(&out->reached, address));
    if (owner.thread == rehearser->thread) {
        bool marked = mellow_is_marked(heap, address);
        out->marked_after_unmarked |= marked && out->met_unmarked;
        out->met_unmarked |= !marked;
    }
    return HS_PUSH(
        &rehearser->path,
        (struct frame){mellow_listed_object(heap, address, owner.size, 0), FIRST_MEMBER});
}

static struct hs_error *follow(struct rehearser *rehearser, hs_address root)
{
    HS_TRY(enter(rehearser, root));
    while (rehearser->path.count) {
        struct frame *top = &HS_LAST(&rehearser->path);
        struct hs_field field;
        enum mellow_lead lead = mellow_next_lead(rehearser->heap, &top->object, rehearser->exact,
                                                 &top->next_field, &field);
        if (lead == LEADS_TO_GAP || lead == LEADS_TO_CHANNEL)
            HS_TRY(HS_PUSH(&rehearser->out->hazards,
                           (struct mellow_hazard){lead, top->object, top->next_field}));
        top->next_field++;
        if (lead == LEADS_NOWHERE || lead == LEADS_TO_GAP || !field.saved)
            rehearser->path.count--;
        else if (lead == LEADS_TO_CHILD)
            HS_TRY(enter(rehearser, field.target));
    }
    return NULL;
}

static struct hs_error *follow_stack(struct rehearser *rehearser, uint64_t thread)
{
    const struct hs_heap *heap = rehearser->heap;
    struct hs_range stack = mellow_live_stack(heap, thread);
    for (uint64_t word; stack.start < stack.end && hs_read_word(&heap->memory, stack.start, &word);
         stack.start += 8)
        if (mellow_is_root(heap, thread, word, rehearser->exact))
            HS_TRY(follow(rehearser, word));
    return NULL;
}

struct hs_error *mellow_rehearse(const struct hs_heap *heap, struct hs_task *task, uint64_t thread,
                                 bool exact, struct mellow_rehearsal *out)
{
    __attribute__((cleanup(rehearser_deinit))) struct rehearser rehearser = {heap, task, thread,
                                                                             exact, out};
    out->reached = hs_object_set(heap);
    if (!exact)
        return follow_stack(&rehearser, thread);

    HS_AUTO hs_words hidden = {0};
    HS_TRY(mellow_hidden_roots(heap, &hidden));
    HS_EACH (root, &hidden)
        HS_TRY(follow(&rehearser, *root));
    for (uint32_t each = 0; each < mellow_thread_count(heap); each++)
        HS_TRY(follow_stack(&rehearser, each));
    return NULL;
}

bool mellow_marking_is_over(const struct hs_heap *heap, uint64_t thread,
                            const struct mellow_rehearsal *rehearsal)
{
    if (mellow_rules(heap)->marks_exactly)
        return !rehearsal->met_unmarked;
    if (mellow_thread(heap, thread).state == BEFORE_SWEEP)
        return true;
    HS_EACH (hazard, &rehearsal->hazards)
        if (hazard->lead == LEADS_TO_CHANNEL)
            return false;
    /* Marking that was cut short leaves a beginning of the order marked, and none of the rest. */
    return !rehearsal->met_unmarked || rehearsal->marked_after_unmarked;
}
