#include "core/runtimes/described/described.h"

static const struct hs_dialect dialects[] = {{"spec"}, {0}};
static const struct hs_notation_ops notation = {.print = described_print};

static void destroy(const struct hs_runtime *runtime)
{
    struct described *description = (struct described *)runtime;
    HS_EACH (block, &description->blocks)
        free(*block);
    free(description->blocks.items);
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
        .settings =
            "a described runtime takes only the address of a symbol that it or option 'root' names",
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
    for (size_t i = 0; i < description->inline_words.count; i++) {
        const struct described_word *word = &description->words[i];
        if (word->object == kind)
            return word;
        if (word->address && !word->object && kind->header && !general)
            general = word;
    }
    return general;
}

static void outline_members(const struct described *description, struct described_part *part,
                            bool is_common)
{
    static const enum hs_role roles[] = {
        [FORM_VALUE] = HS_ROLE_VALUE,   [FORM_POINTER] = HS_ROLE_VALUE,
        [FORM_NUMBER] = HS_ROLE_NUMBER, [FORM_ADDRESS] = HS_ROLE_HEX,
        [FORM_TEXT] = HS_ROLE_TEXT,     [FORM_BYTES] = HS_ROLE_BYTES,
        [FORM_HEADER] = HS_ROLE_HEADER,
    };
    for (size_t i = 0; i < part->member_count; i++) {
        struct described_member *member = &part->members[i];
        enum hs_role role = roles[member->type->form];
        member->outline = (struct hs_field){
            .offset = member->offset,
            .name = member->name,
            .role = role,
            .identity = is_common ? 0 : UINT64_MAX,
            .bookkeeping = is_common && role != HS_ROLE_VALUE ? UINT64_MAX : 0,
            .table = role == HS_ROLE_HEADER ? &description->header_words : member->type->table,
            .note = member->note,
        };
    }
}

struct hs_error *described_finish(struct described *description)
{
    const char **names =
        described_allocate(description, description->kind_count + 2, sizeof *names);
    if (!names)
        return hs_no_memory();
    for (size_t i = 0; i < description->kind_count; i++) {
        struct described_kind *kind = &description->kinds[i];
        names[i] = kind->name;
        kind->pointer = pointer_to(description, kind);
        description->has_interiors |= kind->inside.count > 0;
        for (size_t part = 0; part < kind->part_count; part++)
            outline_members(description, &kind->parts[part], part < kind->common_parts);
    }
    names[description->kind_count] = "invalid";

    struct hs_runtime *runtime = &description->runtime;
    runtime->kinds = names;
    runtime->counts_references = description->references.count > 0;
    runtime->lists_objects = description->walk_count > 0;
    runtime->discovery = runtime->lists_objects ? &described_listing : &described_tracing;
    return NULL;
}
