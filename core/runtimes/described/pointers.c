/*
 * An object's pointers, without making a field of each. Every walk of a heap spends its time here.
 */
#include "core/runtimes/described/described.h"

enum { DECLINED = HS_EDGE_BATCH + 1, MOST_ELEMENTS = 16 };

static inline uint64_t plain_word(const struct described_member *member, const uint8_t *element)
{
    uint64_t wide;
    uint32_t narrow;
    if (member->size == sizeof narrow) {
        memcpy(&narrow, element + member->offset, sizeof narrow);
        return narrow;
    }
    memcpy(&wide, element + member->offset, sizeof wide);
    return wide;
}

/* As described_target(), short of interior objects. No branch depends on the word. */
static inline bool plain_target(const struct hs_heap *heap, const struct described_member *member,
                                uint64_t word, hs_address *out)
{
    const struct described *description = described_of(heap);
    if (member->type->form == FORM_POINTER) {
        *out = hs_untagged(&heap->memory, word);
        return word != 0;
    }
    uint64_t points = 0, target = 0;
    for (size_t i = 0; i < description->pattern_count; i++) {
        const struct described_pattern *pattern = &description->patterns[i];
        uint64_t matches = -(uint64_t)((word & pattern->mask) == pattern->tag);
        hs_address held = hs_untagged(
            &heap->memory, heap->state.registers[POINTER_BASE] +
                               ((word >> pattern->low & pattern->address_mask) << pattern->shift));
        target ^= (target ^ (held - pattern->offset)) & matches;
        points ^= (points ^ ((held != 0) & (pattern->address_mask != 0))) & matches;
    }
    *out = target;
    return points;
}

static struct described_run place_by_itself(const struct hs_heap *heap,
                                            const struct hs_object *object,
                                            const struct described_part *part)
{
    struct hs_scope scope = described_scope_of(heap, object);
    struct described_run run = described_place(&scope, part, &(uint64_t){0});
    run.count = scope.failure ? UINT64_MAX : run.count;
    return run;
}

/* For a kind whose plan is plain. It is compiled once for each output, with the other NULL. */
__attribute__((always_inline)) static inline unsigned plain_pointers(const struct hs_heap *heap,
                                                                     const struct hs_object *object,
                                                                     struct hs_lead *leads,
                                                                     hs_address *targets)
{
    const struct described_plan *plan = &described_kind_of(heap, object)->plan;
    unsigned count = 0;
    for (size_t i = 0; i < plan->count; i++) {
        const struct described_part *part = plan->parts[i];
        struct described_run run =
            part->fixed_end
                ? (struct described_run){object->address + part->fixed_end - part->stride, 1}
                : place_by_itself(heap, object, part);
        const uint8_t *element = run.count > MOST_ELEMENTS ? NULL
                                                           : hs_memory_at(&heap->memory, run.start,
                                                                          run.count * part->stride);
        if (!element && run.count)
            return DECLINED;
        for (; run.count; run.count--, element += part->stride) {
            struct hs_lead lead = {{plain_word(part->members, element), part->plain_type}};
            bool points = plain_target(heap, part->members, lead.value.word, &lead.target);
            if (described_of(heap)->has_interiors && points &&
                described_may_be_interior(heap, lead.target))
                lead.target = described_whole(heap, lead.value, lead.target);
            if (count < HS_EDGE_BATCH && leads)
                leads[count] = lead;
            if (count < HS_EDGE_BATCH && targets)
                targets[count] = lead.target;
            count += points;
        }
    }
    return count;
}

/* A snapshot learns what decoding reads by watching the scopes, so it takes the long way. */
static bool follows_plan(const struct hs_heap *heap, const struct hs_object *object)
{
    return !object->damage && described_kind_of(heap, object)->plan.is_plain &&
           !described_cache(heap)->reads;
}

static unsigned targets_by_element(const struct hs_heap *heap, const struct hs_object *object,
                                   hs_address out[HS_EDGE_BATCH])
{
    const struct described_kind *kind = described_kind_of(heap, object);
    struct hs_scope scope = described_scope_of(heap, object);
    hs_address found[DECLINED];
    unsigned count = 0;
    DESCRIBED_EACH_ELEMENT (cursor, &scope, kind, WITH_REFERENCES) {
        if (cursor.count > MOST_ELEMENTS)
            return DECLINED;
        DESCRIBED_EACH_MEMBER (member, described_part_at(kind, &cursor)) {
            if (!described_is_reference(member) || !hs_evaluate(&scope, &member->when, 1))
                continue;
            bool holds = described_target(heap, described_load(&scope, member), &found[count]) &&
                         !hs_evaluate(&scope, &member->weak, 0);
            count += holds;
            if (count == DECLINED || scope.failure ||
                (holds && hs_evaluate(&scope, &member->ephemeron, 0)))
                return DECLINED;
        }
    }
    memcpy(out, found, count * sizeof *out);
    return count;
}

unsigned described_targets(const struct hs_heap *heap, const struct hs_object *object,
                           hs_address out[HS_EDGE_BATCH])
{
    if (follows_plan(heap, object))
        return plain_pointers(heap, object, NULL, out);
    return object->damage ? DECLINED : targets_by_element(heap, object, out);
}

unsigned described_pointers(const struct hs_heap *heap, const struct hs_object *object,
                            struct hs_lead out[HS_EDGE_BATCH])
{
    return follows_plan(heap, object) ? plain_pointers(heap, object, out, NULL) : DECLINED;
}

/* Words that point nowhere are passed over, short of the last and of any that was not saved. */
void described_skip_inline_words(const struct hs_heap *heap, const struct described_part *part,
                                 struct hs_field_cursor *cursor)
{
    enum { MOST_AT_ONCE = 256 };
    uint64_t most = HS_MIN(cursor->count - cursor->element - 1, MOST_AT_ONCE);
    const uint8_t *element = hs_memory_at(&heap->memory, cursor->address, most * part->stride);
    for (hs_address target; element && most--; element += part->stride) {
        if (plain_target(heap, part->members, plain_word(part->members, element), &target))
            break;
        cursor->element++;
        cursor->address += part->stride;
    }
}
