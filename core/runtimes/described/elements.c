/* Where the elements of an object's parts lie, and what they hold. Roots are read the same way. */
#include "core/runtimes/described/described.h"

#define ENDLESS UINT64_MAX

bool described_is_mapped(const struct hs_memory *memory, hs_address start, uint64_t size)
{
    if (hs_memory_at(memory, start, size))
        return true;
    const struct hs_mapping *mapping = hs_memory_mapping(memory, start);
    while (mapping && mapping->range.end - start < size)
        mapping = hs_memory_mapping(memory, mapping->range.end);
    return mapping != NULL;
}

static hs_address follow(struct hs_scope *scope, hs_address link)
{
    const struct hs_heap *heap = scope->context;
    return hs_untagged(scope->memory, hs_scope_fetch(scope, link, heap->runtime->word_size));
}

/* The elements of an owned list are its records. Those of a list of objects are the links. */
static hs_address next_in_list(struct hs_scope *scope, const struct described_part *part,
                               hs_address element)
{
    return part->in.count ? follow(scope, element + part->link)
                          : follow(scope, element) + part->link;
}

/*
 * A ring ends where it began. Any other circle is noticed as Brent's method does it: by meeting a
 * landmark, which moves on each time that the count doubles.
 */
static uint64_t count_list(struct hs_scope *scope, const struct described_part *part,
                           hs_address start)
{
    hs_address first = part->in.count ? start : follow(scope, start), landmark = 0;
    uint64_t count = 0;
    for (hs_address node = first; node && !scope->failure && (!count || node != first); count++) {
        if (node == landmark)
            return ENDLESS;
        landmark = count & (count + 1) ? landmark : node;
        node = follow(scope, node + part->link);
    }
    return count;
}

static uint64_t count_until(struct hs_scope *scope, const struct described_part *part,
                            hs_address start)
{
    const struct described_member *member = part->single ? part->single : part->members;
    unsigned size = (unsigned)member->size;
    uint64_t last = hs_evaluate(scope, &part->until, 0) & hs_low_mask(8 * size), count = 0;
    while (hs_scope_fetch(scope, start + count * part->stride + member->offset, size) != last &&
           !scope->failure)
        count++;
    return count;
}

static uint64_t count_elements(struct hs_scope *scope, const struct described_part *part,
                               hs_address start)
{
    if (part->is_list)
        return count_list(scope, part, start);
    if (part->until.count)
        return count_until(scope, part, start);
    if (!part->end.count)
        return hs_evaluate(scope, &part->count, 1);
    hs_address end = hs_untagged(scope->memory, hs_evaluate(scope, &part->end, 0));
    return (uint64_t)((int64_t)(end - start) / (int64_t)part->stride);
}

static inline struct described_run locate(struct hs_scope *scope, const struct described_part *part,
                                          uint64_t end)
{
    struct described_run run = {.exists = hs_evaluate(scope, &part->when, 1)};
    if (!run.exists)
        return run;
    scope->index = 0;
    if (part->in.count)
        run.start = hs_untagged(scope->memory, hs_evaluate(scope, &part->in, 0));
    else
        run.start = scope->self +
                    hs_evaluate(scope, &part->at, (end + part->alignment - 1) & -part->alignment);
    if (!scope->self)
        run.start = hs_untagged(scope->memory, run.start);
    if (run.start || !part->in.count)
        run.count = count_elements(scope, part, run.start);
    return run;
}

static bool has_room(const struct hs_memory *memory, const struct described_part *part,
                     hs_address start, uint64_t count)
{
    return count < HS_LARGEST_ARENA && (!count || part->is_list || part->is_scattered ||
                                        described_is_mapped(memory, start, count * part->stride));
}

/*
 * Garbage may point at memory that has been freed, so a failure out there does not damage the
 * object. `check` reports it for one that is alive.
 */
static struct described_run locate_indirect(struct hs_scope *scope,
                                            const struct described_part *part, uint64_t end)
{
    if (scope->failure)
        return (struct described_run){0};
    struct described_run run = locate(scope, part, end);
    run.is_lost = scope->failure == HS_SCOPE_NOT_SAVED;
    run.is_broken = scope->failure || !has_room(scope->memory, part, run.start, run.count);
    run.count = run.is_broken ? 0 : run.count;
    scope->failure = HS_SCOPE_SOUND;
    return run;
}

struct described_run described_place(struct hs_scope *scope, const struct described_part *part,
                                     uint64_t *end)
{
    struct described_run run = part->is_indirect && scope->self ? locate_indirect(scope, part, *end)
                                                                : locate(scope, part, *end);
    if (run.exists && !described_is_apart(part))
        *end = run.start - scope->self + run.count * part->stride;
    return run;
}

uint64_t described_owned(struct hs_scope *scope, const struct described_part *part,
                         struct described_run *run)
{
    if (!part->in.count || !run->start || run->is_broken)
        return 0;
    uint64_t capacity = hs_evaluate(scope, &part->capacity, run->count);
    run->is_broken = scope->failure || !has_room(scope->memory, part, run->start, capacity);
    scope->failure = HS_SCOPE_SOUND;
    return (run->is_broken ? run->count : capacity) * part->stride;
}

static bool passes(const struct described_part *part, enum described_filter filter)
{
    return filter == WITH_REFERENCES ? part->has_references
                                     : filter == EVERY_ELEMENT || part->shown_count;
}

/* Puts the cursor at the first element of the next part, and says whether that has any. */
static bool begin_part(struct hs_scope *scope, const struct described_kind *kind,
                       struct hs_field_cursor *cursor, enum described_filter filter)
{
    const struct described_part *part = &kind->parts[cursor->part++];
    cursor->element = cursor->count = 0;
    if (!passes(part, filter) && !kind->has_floating_parts)
        return false;
    struct described_run run = described_place(scope, part, &cursor->end);
    cursor->address = run.start;
    cursor->size = run.count;
    /* An empty string is printed, but has no bytes to be a field. */
    if (described_is_string(part))
        run.count = run.count || (run.exists && filter == WITH_SHOWN_ITEMS);
    cursor->count = passes(part, filter) ? run.count : 0;
    return cursor->count;
}

static void skip_elements(struct hs_scope *scope, const struct described_part *part,
                          struct hs_field_cursor *cursor, uint64_t count)
{
    scope->index = cursor->element += count;
    if (part->is_scattered)
        cursor->address = hs_untagged(scope->memory, hs_evaluate(scope, &part->in, 0));
    else if (!part->is_list)
        cursor->address += count * part->stride;
    while (part->is_list && count--)
        cursor->address = next_in_list(scope, part, cursor->address);
}

static void enter_element(struct hs_scope *scope, const struct described_part *part,
                          struct hs_field_cursor *cursor)
{
    scope->item = cursor->address;
    scope->index = cursor->element;
    cursor->member = 0;
    cursor->is_empty = hs_evaluate(scope, &part->empty, 0) && !scope->failure;
}

bool described_advance(struct hs_scope *scope, const struct described_kind *kind,
                       struct hs_field_cursor *cursor, enum described_filter filter)
{
    for (;;) {
        if (cursor->element + 1 < cursor->count)
            skip_elements(scope, described_part_at(kind, cursor), cursor, 1);
        else if (cursor->part == kind->part_count)
            return false;
        else if (!begin_part(scope, kind, cursor, filter))
            continue;
        enter_element(scope, described_part_at(kind, cursor), cursor);
        if (!cursor->is_empty || filter == EVERY_ELEMENT)
            return true;
    }
}

bool described_seek(struct hs_scope *scope, const struct described_kind *kind,
                    struct hs_field_cursor *cursor, uint64_t index)
{
    while (cursor->part < kind->part_count) {
        begin_part(scope, kind, cursor, EVERY_ELEMENT);
        const struct described_part *part = described_part_at(kind, cursor);
        if (index < cursor->count * part->member_count) {
            skip_elements(scope, part, cursor, index / part->member_count);
            enter_element(scope, part, cursor);
            cursor->member = (uint16_t)(index % part->member_count);
            return true;
        }
        index -= cursor->count * part->member_count;
    }
    return false;
}

static inline struct hs_value value_of(struct hs_scope *scope,
                                       const struct described_member *member, uint64_t word)
{
    if (member->type->form == FORM_POINTER)
        return described_bare(scope->context, word, member->object,
                              hs_evaluate(scope, &member->length, 0));
    if (member->tag.count)
        return (struct hs_value){word, TYPE_APART, (uint32_t)hs_evaluate(scope, &member->tag, 0)};
    return (struct hs_value){word, TYPE_TAGGED};
}

struct hs_value described_load(struct hs_scope *scope, const struct described_member *member)
{
    uint64_t word = hs_scope_fetch(scope, scope->item + member->offset, (unsigned)member->size);
    if (described_is_reference(member))
        return value_of(scope, member, word);
    return (struct hs_value){word, TYPE_NUMBER, (uint32_t)(member->type - described_types)};
}

static void read_hold(struct hs_scope *scope, const struct described_part *part,
                      const struct described_member *member, struct hs_field *out)
{
    out->hold = !out->points                                ? HS_STRONG
                : hs_evaluate(scope, &member->weak, 0)      ? HS_WEAK
                : hs_evaluate(scope, &member->ephemeron, 0) ? HS_EPHEMERAL
                                                            : HS_STRONG;
    out->has_key = part->key && part->key != member;
    out->is_key = part->key == member && part->value;
    if (hs_has_partner(out))
        out->partner = described_load(scope, out->is_key ? part->value : part->key);
}

void described_read(struct hs_scope *scope, const struct described_kind *kind,
                    const struct hs_field_cursor *cursor, const struct described_member *member,
                    struct hs_field *out)
{
    const struct described_part *part = described_part_at(kind, cursor);
    enum described_form form = member->type->form;
    scope->item = cursor->address;
    scope->index = cursor->element;
    *out = member->outline;
    out->offset += cursor->address - scope->self;
    if (described_is_string(part))
        out->size = cursor->size;
    else if (described_is_run(part))
        out->position = cursor->element + part->from + 1;

    if (cursor->is_empty || !hs_evaluate(scope, &member->when, 1)) {
        out->role = HS_ROLE_SPENT;
        out->note = cursor->is_empty ? "empty" : "unused";
        out->table = NULL;
        out->identity = 0;
    } else if (form == FORM_HEADER) {
        out->identity = kind->identity;
        out->bookkeeping = ~kind->identity;
        out->table = &kind->header_table;
    } else if (described_is_reference(member)) {
        out->value = value_of(scope, member, 0);
    }
    hs_field_read(scope->context, &(struct hs_object){scope->self}, out);

    if (out->points)
        out->identity = 0; /* the value is what it points at, wherever that lies */
    if (out->role == HS_ROLE_VALUE && (out->points || part->key))
        read_hold(scope, part, member, out);
    if (form == FORM_HEADER && kind->forward.count) {
        out->role = HS_ROLE_FORWARD;
        out->target = hs_untagged(scope->memory, hs_evaluate(scope, &kind->forward, 0));
    } else if (form == FORM_POINTER && out->role == HS_ROLE_VALUE && !out->points) {
        out->role = HS_ROLE_HEX; /* a null pointer is no tagged word */
    }
}
