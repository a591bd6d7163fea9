#include "core/runtimes/described/described.h"

static const struct hs_dialect dialects[] = {{"spec"}, {0}};
static const struct hs_notation_ops notation = {.print = described_print};

static void destroy(const struct hs_runtime *runtime)
{
    struct described *description = (struct described *)runtime;
    HS_EACH (block, &description->blocks)
        free(*block);
    free(description->blocks.items);
    free(description->symbols.items);
    free(description);
}

struct hs_error *described_create(struct described **out)
{
    *out = calloc(1, sizeof **out);
    if (!*out)
        return hs_no_memory();
    (*out)->origin.destroy = destroy;
    (*out)->runtime = (struct hs_runtime){
        .dialects = dialects,
        .group_name = "thread",
        .group_title = "Threads",
        .settings = "a described runtime takes only its variables, and the address of a symbol "
                    "that it or option 'root' names",
        .traces_in_any_order = true,
        .cache = &described_cache_ops,
        .layout = &described_layout,
        .notation = &notation,
        .check = &described_check,
        .sim = &described_sim,
        .origin = &(*out)->origin,
    };
    return NULL;
}

struct hs_error *described_adopt(struct described *description, void *block)
{
    struct hs_error *error = HS_PUSH(&description->blocks, block);
    if (error)
        free(block);
    return error;
}

void *described_allocate(struct described *description, size_t count, size_t size)
{
    void *block = calloc(HS_MAX(count, 1), size);
    struct hs_error *error = described_adopt(description, block);
    if (error)
        block = NULL;
    hs_error_ignore(error, "it is lack of memory, which NULL says");
    return block;
}

/* A word that is meant for this kind comes before one that is for any with a header. */
static const struct described_word *pointer_to(const struct described *description,
                                               const struct described_kind *kind)
{
    const struct described_word *general = NULL;
    for (size_t i = 0; !description->value.size && i < description->value_words.count; i++) {
        const struct described_word *word = &description->words[i];
        if (word->object == kind)
            return word;
        if (word->address && !word->object && kind->header && !general)
            general = word;
    }
    return general;
}

static void outline_member(const struct described *description, const struct described_part *part,
                           struct described_member *member)
{
    static const enum hs_role roles[] = {
        [FORM_VALUE] = HS_ROLE_VALUE,   [FORM_POINTER] = HS_ROLE_VALUE,
        [FORM_NUMBER] = HS_ROLE_NUMBER, [FORM_ADDRESS] = HS_ROLE_HEX,
        [FORM_TEXT] = HS_ROLE_TEXT,     [FORM_BYTES] = HS_ROLE_BYTES,
        [FORM_HEADER] = HS_ROLE_HEADER, [FORM_TAG] = HS_ROLE_HEADER,
    };
    enum hs_role role = roles[member->type->form];
    bool is_aside = part->is_common || member->is_hidden || member->tag.count;
    member->outline = (struct hs_field){
        .offset = member->offset,
        .size = member->size,
        .name = member->name,
        .role = role,
        .is_apart = described_is_apart(part),
        .identity = is_aside ? 0 : UINT64_MAX,
        .bookkeeping = part->is_common && role != HS_ROLE_VALUE ? UINT64_MAX : 0,
        .table = member->type->form == FORM_TAG ? &description->tag_words : member->type->table,
        .note = member->note,
    };
}

static struct hs_error *finish_part(struct described *description, struct described_part *part)
{
    if (!(part->shown = described_allocate(description, part->member_count, sizeof(void *))))
        return hs_no_memory();
    bool is_fixed =
        hs_expression_is_number(&part->at) && !described_is_run(part) && !part->when.count;
    if (part->key && !part->key->is_hidden)
        part->shown[part->shown_count++] = part->key;
    for (struct described_member *member = part->members;
         member < part->members + part->member_count; member++) {
        outline_member(description, part, member);
        if (member->shown && member != part->key)
            part->shown[part->shown_count++] = member;
        part->has_references |= described_is_reference(member);
        is_fixed &= !member->length.count;
        description->runtime.has_weak_references |= member->weak.count || member->ephemeron.count;
    }
    part->fixed_end = is_fixed ? part->at.items->number + part->stride : 0;
    part->is_scattered = hs_expression_uses(&part->in, HS_OP_INDEX);
    part->is_indirect = described_is_apart(part) || hs_expression_fetches(&part->when) ||
                        hs_expression_fetches(&part->at) || hs_expression_fetches(&part->count) ||
                        hs_expression_fetches(&part->end);
    description->reads_elsewhere |= described_is_apart(part);
    return NULL;
}

static void add_interior(struct described *description, const struct hs_word_kind *header)
{
    uint64_t agreed = description->interior_mask & ~(description->interior_tag ^ header->tag);
    description->interior_mask = header->mask & (description->has_interiors ? agreed : UINT64_MAX);
    description->interior_tag = header->tag & description->interior_mask;
    description->has_interiors = true;
}

static struct hs_error *index_kinds(struct described *description)
{
    const struct hs_word_table *table = &description->header_words;
    uint32_t *room = described_allocate(
        description, HS_COUNT(description->kinds_by_byte) * table->count + 1, sizeof *room);
    if (!room)
        return hs_no_memory();
    for (uint64_t byte = 0; byte < HS_COUNT(description->kinds_by_byte); byte++) {
        hs_ids *kinds = &description->kinds_by_byte[byte];
        kinds->items = room + byte * table->count;
        for (uint32_t i = 0; i < table->count; i++)
            if (((byte ^ table->kinds[i].tag) & table->kinds[i].mask & 0xff) == 0)
                kinds->items[kinds->count++] = i;
    }
    return NULL;
}

static struct hs_error *finish_kind(struct described *description, struct described_kind *kind)
{
    kind->pointer = pointer_to(description, kind);
    kind->header_table = description->header_words;
    kind->header_table.kinds = kind->header;
    kind->header_table.count = kind->header != NULL;
    kind->has_indirect_size = hs_expression_fetches(&kind->size);
    HS_TRY(described_pin_parts(description, kind));
    for (struct described_part *part = kind->parts; part < kind->parts + kind->part_count; part++) {
        HS_TRY(finish_part(description, part));
        kind->has_floating_parts |= !part->at.count && !part->in.count;
        DESCRIBED_EACH_MEMBER (member, part)
            kind->has_ephemerons |= member->ephemeron.count > 0;
    }
    described_plan_kind(description, kind);
    if (kind->inside.count && kind->header)
        add_interior(description, kind->header);
    description->runtime.traces_in_any_order &= !kind->is_buffer;
    description->runtime.may_forward |= kind->forward.count > 0;
    description->runtime.needs_reach |= kind->has_ephemerons;
    return NULL;
}

static struct hs_error *list_tags(struct described *description)
{
    const struct hs_word_table *words = &description->value_words;
    struct hs_word_kind *tags = described_allocate(description, words->count, sizeof *tags);
    if (!tags)
        return hs_no_memory();
    for (size_t i = 0; i < words->count; i++)
        tags[i] = (struct hs_word_kind){words->kinds[i].name, words->kinds[i].id,
                                        words->kinds[i].mask, words->kinds[i].tag};
    description->tag_words = *words;
    description->tag_words.kinds = tags;
    return NULL;
}

struct hs_error *described_finish(struct described *description)
{
    struct hs_runtime *runtime = &description->runtime;
    const char **names =
        described_allocate(description, description->kind_count + 2, sizeof *names);
    if (!names)
        return hs_no_memory();
    HS_TRY(list_tags(description));
    HS_TRY(index_kinds(description));
    described_plan_words(description);
    for (size_t i = 0; i < description->kind_count; i++) {
        names[i] = description->kinds[i].name;
        HS_TRY(finish_kind(description, &description->kinds[i]));
    }
    names[description->kind_count] = "invalid";
    runtime->has_weak_fields = runtime->has_weak_references;
    for (size_t i = 0; i < description->root_count; i++) {
        HS_TRY(finish_part(description, &description->roots[i].part));
        runtime->needs_reach |= description->roots[i].is_finaliser;
    }

    runtime->kinds = names;
    runtime->counts_references = description->references.count > 0;
    runtime->lists_objects = description->walk_count > 0;
    runtime->discovery = runtime->lists_objects ? &described_listing : &described_tracing;
    return NULL;
}
