/* Working out what all the objects of a kind have in common, which is most of most layouts. */
#include "core/runtimes/described/values.h"

static bool has_fixed_size(const struct described_part *part)
{
    bool is_fixed = !described_is_run(part) && !part->when.count;
    DESCRIBED_EACH_MEMBER (member, part)
        is_fixed &= !member->length.count;
    return is_fixed;
}

struct hs_error *described_pin_parts(struct described *description, struct described_kind *kind)
{
    uint64_t end = 0;
    for (struct described_part *part = kind->parts; part < kind->parts + kind->part_count; part++) {
        if (described_is_apart(part))
            break;
        if (!part->at.count) {
            struct hs_operation *number = described_allocate(description, 1, sizeof *number);
            if (!number)
                return hs_no_memory();
            *number = (struct hs_operation){HS_OP_NUMBER, .number = (end + part->alignment - 1) &
                                                                    -part->alignment};
            part->at = (hs_expression){number, 1, 1};
        }
        if (!hs_expression_is_number(&part->at) || !has_fixed_size(part))
            break;
        end = part->at.items->number + part->stride;
    }
    return NULL;
}

static bool hides_a_pointer(const struct described *description, const struct hs_word_kind *kind)
{
    for (size_t i = 0; i < description->pattern_count; i++) {
        const struct described_pattern *later = &description->patterns[i];
        if (!((later->tag ^ kind->tag) & later->mask & kind->mask))
            return true;
    }
    return false;
}

/* The first kind that matches a word wins. One that is no pointer matters only if it hides one. */
void described_plan_words(struct described *description)
{
    const struct hs_word_table *table = &description->value_words;
    description->has_patterns = !described_words_are_bare(description);
    for (size_t i = table->count; description->has_patterns && i-- > 0;) {
        const struct hs_word_kind *kind = &table->kinds[i];
        const struct described_word *word = &description->words[kind->id];
        const struct hs_bits *bits = word->address;
        if (!bits && !hides_a_pointer(description, kind))
            continue;
        description->has_patterns = description->pattern_count < HS_COUNT(description->patterns) &&
                                    !(bits && bits->format == HS_BITS_SIGNED);
        if (description->has_patterns)
            description->patterns[description->pattern_count++] =
                bits ? (struct described_pattern){kind->mask,   kind->tag, hs_low_mask(bits->width),
                                                  word->offset, bits->low, bits->shift}
                     : (struct described_pattern){kind->mask, kind->tag};
    }
}

static bool is_plain(const struct described_part *part)
{
    const struct described_member *member = part->members;
    return part->member_count == 1 && described_is_reference(member) && !part->key &&
           !part->is_list && !part->is_scattered && !part->empty.count && !member->when.count &&
           !member->weak.count && !member->ephemeron.count && !member->tag.count &&
           !member->length.count && !(member->object && member->object->is_buffer) &&
           (member->size == 4 || member->size == 8) &&
           member->offset + member->size <= part->stride;
}

static uint32_t type_of(const struct described *description, const struct described_member *member)
{
    return member->type->form != FORM_POINTER ? TYPE_TAGGED
           : member->object ? TYPE_KIND + (uint32_t)(member->object - description->kinds)
                            : TYPE_BARE;
}

static void plan_size(struct described_kind *kind)
{
    struct described_plan *plan = &kind->plan;
    DESCRIBED_EACH_PART (part, kind) {
        if (!part->fixed_end || part->at.items->number < plan->fixed_end)
            break;
        plan->fixed_parts++;
        plan->fixed_end = part->fixed_end;
    }
    uint64_t size = hs_expression_is_number(&kind->size) ? kind->size.items->number
                    : kind->size.count                   ? 0
                                                         : plan->fixed_end;
    plan->size = plan->fixed_parts == kind->part_count && size >= plan->fixed_end ? size : 0;
}

void described_plan_kind(const struct described *description, struct described_kind *kind)
{
    struct described_plan *plan = &kind->plan;
    *plan = (struct described_plan){.is_plain = true};
    plan_size(kind);
    for (struct described_part *part = kind->parts; part < kind->parts + kind->part_count; part++) {
        part->is_plain = is_plain(part) &&
                         (part->members->type->form == FORM_POINTER || description->has_patterns);
        part->plain_type = type_of(description, part->members);
        if (!part->has_references)
            continue;
        plan->is_plain &= part->is_plain && (part->at.count || part->in.count) &&
                          plan->count < HS_COUNT(plan->parts);
        if (plan->is_plain)
            plan->parts[plan->count++] = part;
    }
}
