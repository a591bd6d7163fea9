/* Sizing objects and visiting their fields, as the description says. */
#include "core/runtimes/described/collector.h"

/* What measuring an object came to. */
struct measure {
    enum hs_damage damage;
    const struct described_part *culprit; /* of a bad size, or NULL */
};

/* Whether a part lies behind `*end`, to which it moves on, and has a likely size. */
static inline bool add_part(struct hs_scope *scope, const struct described_part *part,
                            uint64_t *end, struct hs_object *object)
{
    uint64_t before = *end;
    if (part->fixed_end) {
        *end = part->fixed_end;
        return part->at.items->number >= before;
    }
    struct described_run run = described_place(scope, part, end);
    if (described_is_apart(part)) {
        object->owned += described_owned(scope, part, &run);
        return true;
    }
    DESCRIBED_EACH_MEMBER (member, part)
        if (member->length.count && !hs_expression_uses(&member->length, HS_OP_ITEM_FIELD))
            hs_evaluate(scope, &member->length, 0);
    uint64_t offset = run.start - scope->self;
    return !run.exists ||
           (offset >= before && offset < HS_LARGEST_ARENA && run.count < HS_LARGEST_ARENA);
}

/* A size that is read from elsewhere can go stale in garbage, which is no damage. */
static uint64_t stated_size(struct hs_scope *scope, const struct described_kind *kind,
                            uint64_t least)
{
    bool may_be_stale = kind->has_indirect_size && !scope->failure;
    uint64_t size = hs_evaluate(scope, &kind->size, least);
    if (!may_be_stale ||
        (!scope->failure && size >= least && described_is_mapped(scope->memory, scope->self, size)))
        return size;
    scope->failure = HS_SCOPE_SOUND;
    return least;
}

/* Sets the size. The scope is the object's, and then tells how far its expressions read. */
static inline struct measure measure(const struct hs_heap *heap, struct hs_scope *scope,
                                     struct hs_object *object)
{
    const struct described_kind *kind = described_kind_of(heap, object);
    const struct described_plan *plan = &kind->plan;
    const struct described_part *last =
        plan->fixed_parts ? &kind->parts[plan->fixed_parts - 1] : NULL;
    uint64_t end = plan->fixed_end;
    bool fits = true;
    for (const struct described_part *part = last ? last + 1 : kind->parts;
         fits && part < kind->parts + kind->part_count; part++) {
        fits = add_part(scope, part, &end, object);
        last = described_is_apart(part) ? last : part;
    }
    uint64_t size = object->size = stated_size(scope, kind, HS_MAX(end, scope->reach));
    if (scope->failure == HS_SCOPE_NOT_SAVED && fits &&
        described_is_mapped(&heap->memory, scope->self, scope->unread - scope->self))
        return (struct measure){HS_LOST};
    if (!fits || (size < end && last && !last->fixed_end))
        return (struct measure){HS_BAD_SIZE, last};
    /* A snapshot keeps an object's own bytes, so what sizes it must lie among them. */
    fits = !scope->failure && size && size >= end && size >= scope->reach &&
           described_is_mapped(&heap->memory, scope->self, size);
    return (struct measure){fits ? HS_INTACT : HS_BAD_SIZE, kind->size.count ? NULL : last};
}

uint64_t described_bytes_read(const struct hs_heap *heap, const struct hs_object *object)
{
    enum { MOST = 256 }; /* a read further off is the damage itself, and may be of anything */
    struct hs_scope scope = described_scope_of(heap, object);
    struct hs_object measured = *object;
    if (object->damage == HS_BAD_SIZE)
        measure(heap, &scope, &measured);
    return scope.reach > MOST ? object->size : HS_MAX(scope.reach, object->size);
}

const struct described_part *described_bad_part(const struct hs_heap *heap,
                                                const struct hs_object *object)
{
    struct hs_scope scope = described_scope_of(heap, object);
    struct hs_object measured = *object;
    return measure(heap, &scope, &measured).culprit;
}

bool described_is_constant(const struct hs_heap *heap, hs_address address)
{
    struct hs_scope scope = described_scope_at(heap, address);
    return hs_evaluate(&scope, &described_of(heap)->constant, 0) && !scope.failure;
}

static void inspect(const struct hs_heap *heap, struct hs_value value, struct hs_object *object)
{
    const struct described *description = described_of(heap);
    const struct described_kind *declared = described_declared(heap, value).kind, *kind = declared;
    uint64_t least = description->runtime.word_size, needed = 1;
    if (!declared || declared->header) {
        least = needed = description->header_offset + description->header_size;
        kind = described_kind_at(heap, object->address);
    }
    object->kind = (uint16_t)description->kind_count;
    object->size = least;
    if (!hs_is_saved(&heap->memory, object->address, needed)) {
        object->damage = HS_LOST;
        return;
    }
    if (!kind || kind->inside.count || described_on_main_stack(heap, object->address) ||
        hs_is_function(&heap->symbols, value.word) ||
        (value.word != object->address && hs_is_function(&heap->symbols, object->address)) ||
        (declared && kind != declared && !kind->forward.count && !kind->is_free)) {
        object->damage = HS_BAD_HEADER;
        return;
    }
    object->kind = (uint16_t)(kind - description->kinds);
    object->type = kind->is_buffer ? value.type : 0;
    object->tag = kind->is_buffer ? value.tag : 0;
    object->flags = kind->forward.count ? HS_FORWARDED : kind->is_free ? HS_FREE_SPACE : 0;
    if (description->constant.count && kind->header && described_is_constant(heap, object->address))
        object->flags |= HS_UNLISTED;
    bool has_class = kind->class.object.count || kind->class.text.count;
    if (kind->plan.size && !has_class &&
        hs_memory_at(&heap->memory, object->address, kind->plan.size)) {
        object->size = kind->plan.size;
        return;
    }
    struct hs_scope scope = described_scope_of(heap, object);
    object->damage = (uint8_t)measure(heap, &scope, object).damage;
    if (object->damage) {
        object->size = least;
        object->owned = 0;
    } else if (has_class) {
        described_find_class(&scope, kind, object);
    }
}

/* All that can be trusted of a damaged object. */
static bool read_header(const struct hs_heap *heap, const struct hs_object *object,
                        struct hs_field *out)
{
    const struct described *description = described_of(heap);
    bool has_header = object->kind < description->kind_count
                          ? description->kinds[object->kind].header != NULL
                          : description->header_size > 0;
    *out = (struct hs_field){description->header_offset, description->header_size, "header",
                             .role = HS_ROLE_HEADER, .table = described_header_words(heap)};
    return has_header && hs_field_read(heap, object, out);
}

static bool field(const struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                  struct hs_field *out)
{
    if (object->damage)
        return !index && read_header(heap, object, out);
    const struct described_kind *kind = described_kind_of(heap, object);
    struct hs_scope scope = described_scope_of(heap, object);
    struct hs_field_cursor cursor = {0};
    if (!described_seek(&scope, kind, &cursor, index))
        return false;
    described_read(&scope, kind, &cursor, &described_part_at(kind, &cursor)->members[cursor.member],
                   out);
    return true;
}

static bool next_field(const struct hs_heap *heap, const struct hs_object *object,
                       struct hs_field_cursor *cursor, struct hs_field *out)
{
    if (object->damage)
        return cursor->index == 1 && read_header(heap, object, out);
    const struct described_kind *kind = described_kind_of(heap, object);
    struct hs_scope scope = described_scope_of(heap, object);
    const struct described_member *member;
    do {
        if ((!cursor->part || cursor->member == described_part_at(kind, cursor)->member_count) &&
            !described_advance(&scope, kind, cursor,
                               cursor->only_references ? WITH_REFERENCES : EVERY_ELEMENT))
            return false;
        const struct described_part *part = described_part_at(kind, cursor);
        if (cursor->only_references && part->is_plain && cursor->count > 1)
            described_skip_inline_words(heap, part, cursor);
        member = &part->members[cursor->member++];
    } while (cursor->only_references && !described_is_reference(member));
    described_read(&scope, kind, cursor, member, out);
    return true;
}

const struct described_member *described_next_item(const struct hs_heap *heap,
                                                   const struct hs_object *object,
                                                   struct hs_field_cursor *cursor,
                                                   struct hs_field *out)
{
    const struct described_kind *kind = described_kind_of(heap, object);
    struct hs_scope scope = described_scope_of(heap, object);
    const struct described_member *member;
    do {
        if ((!cursor->part || cursor->member == described_part_at(kind, cursor)->shown_count) &&
            !described_advance(&scope, kind, cursor, WITH_SHOWN_ITEMS))
            return NULL;
        member = described_part_at(kind, cursor)->shown[cursor->member++];
        described_read(&scope, kind, cursor, member, out);
    } while (out->role == HS_ROLE_SPENT && out->saved);
    return member;
}

static struct hs_error *add_blocks(struct hs_scope *scope, const struct described_part *part,
                                   hs_ranges *out)
{
    struct described_run run = described_place(scope, part, &(uint64_t){0});
    uint64_t owned = described_owned(scope, part, &run);
    if (!owned || (!part->is_list && !part->is_scattered))
        return owned ? HS_PUSH(out, (struct hs_range){run.start, run.start + owned}) : NULL;
    const struct described_kind alone = {.parts = (struct described_part *)part, .part_count = 1};
    DESCRIBED_EACH_ELEMENT (cursor, scope, &alone, EVERY_ELEMENT)
        HS_TRY(HS_PUSH(out, (struct hs_range){cursor.address, cursor.address + part->stride}));
    return NULL;
}

/* A description knows nothing of the allocator, so the block around the object is empty. */
static struct hs_error *blocks(const struct hs_heap *heap, const struct hs_object *object,
                               hs_ranges *out)
{
    if (!object->owned)
        return NULL;
    struct hs_scope scope = described_scope_of(heap, object);
    HS_TRY(HS_PUSH(out, (struct hs_range){0}));
    DESCRIBED_EACH_PART (part, described_kind_of(heap, object))
        HS_TRY(part->in.count ? add_blocks(&scope, part, out) : NULL);
    return NULL;
}

void described_own_status(const struct hs_heap *heap, const struct hs_object *object,
                          struct hs_status *out)
{
    const struct described *description = described_of(heap);
    if (object->damage || object->flags & HS_FORWARDED ||
        !described_kind_of(heap, object)->header || described_kind_of(heap, object)->is_free)
        return;
    struct hs_scope scope = described_scope_of(heap, object);
    out->count = hs_evaluate(&scope, &description->references, 0);
    out->marked = hs_evaluate(&scope, &description->mark, 0);
    out->counted = description->references.count && !scope.failure;
    out->markable = description->mark.count && !scope.failure;
}

static void status(const struct hs_heap *heap, const struct hs_object *object,
                   struct hs_status *out)
{
    described_own_status(heap, object, out);
    if (heap->state.lists[MARKS].count && !(object->flags & HS_FORWARDED)) {
        out->markable = true;
        out->marked = described_is_marked(heap, object->address);
    }
}

const struct hs_layout_ops described_layout = {
    .inline_words = described_inline_words,
    .header_words = described_header_words,
    .target = described_target,
    .pointer = described_pointer,
    .settle = described_settle,
    .inspect = inspect,
    .field = field,
    .next_field = next_field,
    .class_name = described_class_name,
    .targets = described_targets,
    .pointers = described_pointers,
    .status = status,
    .blocks = blocks,
    .contents = described_contents,
};
