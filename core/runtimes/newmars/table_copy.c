/*
 * A return under the real interpreter saves more than its result: first come the parts of the
 * tables that the frame has made. The agenda is a stack of the words that still point into the
 * dying frame, each with the value that it holds. The copier turns to it when its work stack is
 * empty.
 */
#include "core/runtimes/newmars/collector.h"
#include "core/runtimes/newmars/context.h"

static struct hs_error *plan(struct hs_heap *heap, struct newmars_link link)
{
    const uint64_t entry[AGENDA_ENTRY_WORDS] = {link.at, link.value.word, link.value.tag};
    return hs_list_add(&heap->state.lists[AGENDA], entry, sizeof entry);
}

static struct hs_error *plan_if_dying(struct hs_heap *heap, struct hs_range dying,
                                      struct newmars_link link)
{
    hs_address target;
    return hs_target(heap, link.value, &target) && hs_range_has(dying, target) ? plan(heap, link)
                                                                               : NULL;
}

/*
 * A dump may have stopped with only the upper nodes of a table copied, so those are searched too.
 */
struct hs_error *newmars_plan_copy(struct hs_heap *heap, struct hs_range dying, uint64_t result)
{
    HS_AUTO newmars_links links = {0};
    HS_TRY(newmars_copied_links(heap, &links));
    heap->state.lists[AGENDA].count = 0;
    HS_TRY(plan(heap,
                (struct newmars_link){heap->state.registers[RESULT_VARIABLE], noun_value(result)}));
    while (links.count)
        HS_TRY(plan_if_dying(heap, dying, HS_POP(&links)));
    return NULL;
}

struct hs_error *newmars_copied_links(const struct hs_heap *heap, newmars_links *out)
{
    struct hs_root roots[CONTEXT_ROOTS];
    for (size_t i = 0, count = newmars_context_roots(heap, roots); i < count; i++)
        HS_TRY(HS_PUSH(out, (struct newmars_link){roots[i].held_at, roots[i].value}));
    return newmars_follow_links(heap, newmars_copies(heap), out);
}

/* A snapshot may hold any words, so the tag is checked. */
bool newmars_take_planned(struct hs_heap *heap, struct newmars_link *out)
{
    hs_words *agenda = &heap->state.lists[AGENDA];
    if (agenda->count < AGENDA_ENTRY_WORDS)
        return false;
    const uint64_t *entry = &agenda->items[agenda->count -= AGENDA_ENTRY_WORDS];
    *out = (struct newmars_link){
        entry[0], {entry[1], 0, newmars_is_node_tag(entry[2]) ? (uint32_t)entry[2] : 0}};
    return true;
}

struct hs_error *newmars_plan_parts(struct hs_heap *heap, const struct hs_object *copy)
{
    struct hs_range dying = {heap->state.registers[DYING_LOW], heap->state.registers[DYING_HIGH]};
    struct hs_field field;
    for (uint64_t i = copy->size / 8; i--;)
        if (hs_field(heap, copy, i, &field) && field.points)
            HS_TRY(plan_if_dying(heap, dying,
                                 (struct newmars_link){copy->address + field.offset, field.value}));
    return NULL;
}
