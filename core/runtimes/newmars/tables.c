#include "core/runtimes/newmars/tables.h"

#include "core/analysis/findings.h"
#include "core/heap/print.h"

/*
 * Keys share a leaf only if 30 bits of their mugs are equal. No entries lie at so low an address.
 */
enum { MOST_PAIRS = 255 };

/* A word of a node whose layout is fixed. A value with no tag is a noun. */
struct word {
    const char *name;
    enum hs_role role;
    uint32_t tag;
};

enum { MOST_WORDS = 5 };

static const struct word layouts[][MOST_WORDS] = {
    [NEWMARS_COLD] = {{"by_battery", HS_ROLE_VALUE, NODE_TAG(NEWMARS_TABLE, NEWMARS_NOUN_LIST, 1)},
                      {"by_root", HS_ROLE_VALUE, NODE_TAG(NEWMARS_TABLE, NEWMARS_NOUN_LIST, 1)},
                      {"by_path", HS_ROLE_VALUE,
                       NODE_TAG(NEWMARS_TABLE, NEWMARS_BATTERIES_LIST, 1)}},
    [NEWMARS_NOUN_LIST] = {{"noun"}, {"next", HS_ROLE_VALUE, NEWMARS_NOUN_LIST}},
    [NEWMARS_BATTERIES_LIST] = {{"batteries", HS_ROLE_VALUE, NEWMARS_BATTERIES},
                                {"next", HS_ROLE_VALUE, NEWMARS_BATTERIES_LIST}},
    [NEWMARS_BATTERIES] = {{"battery"},
                           {"parent_axis"},
                           {"next", HS_ROLE_VALUE, NEWMARS_BATTERIES}},
    [NEWMARS_WARM_ENTRY] = {{"jet", HS_ROLE_HEX},
                            {"batteries", HS_ROLE_VALUE, NEWMARS_BATTERIES},
                            {"path"},
                            {"next", HS_ROLE_VALUE, NEWMARS_WARM_ENTRY},
                            {"test", HS_ROLE_NUMBER}},
    [NEWMARS_HOT_ENTRY] = {{"jet", HS_ROLE_HEX},
                           {"path"},
                           {"axis"},
                           {"next", HS_ROLE_VALUE, NEWMARS_HOT_ENTRY}},
};

static unsigned values_of(uint32_t tag)
{
    return tag >> 4 & 15;
}

static uint64_t count_of(uint32_t tag)
{
    return tag >> 8;
}

static uint64_t words_in_pair(uint32_t tag)
{
    return values_of(tag) == VALUES_ARE_ABSENT ? 1 : 2;
}

bool newmars_is_node_tag(uint64_t word)
{
    uint64_t kind = word & 15, values = word >> 4 & 15, count = word >> 8;
    if (kind > NEWMARS_PAIRS)
        return kind == word && kind <= NEWMARS_HOT_ENTRY;
    return kind >= NEWMARS_TABLE && count && count <= MOST_PAIRS &&
           (values <= VALUES_ARE_NOUNS || (values > NEWMARS_PAIRS && values <= NEWMARS_HOT_ENTRY));
}

void newmars_node_inspect(const struct hs_heap *heap, uint32_t tag, struct hs_object *node)
{
    node->tag = tag;
    node->kind = tag & 15;
    node->flags = HS_UNLISTED;
    if (node->kind == NEWMARS_PAIRS)
        node->size = 8 * words_in_pair(tag) * count_of(tag);
    else if (node->kind < NEWMARS_PAIRS)
        node->size = STEM_SIZE * count_of(tag);
    for (size_t i = 0; i < MOST_WORDS && layouts[node->kind][i].name; i++)
        node->size += 8;
    if (!hs_is_saved(&heap->memory, node->address, node->size))
        node->damage = HS_LOST;
}

struct entry {
    uint64_t words[2];
    bool is_leaf;
    uint32_t bitmap, typemap; /* of a stem */
};

static struct entry read_entry(const struct hs_heap *heap, hs_address address, bool may_be_leaf)
{
    uint64_t first = hs_read_word_or(&heap->memory, address, 0);
    uint64_t second = hs_read_word_or(&heap->memory, address + 8, 0);
    return (struct entry){{first, second},
                          may_be_leaf && first && first <= MOST_PAIRS,
                          (uint32_t)second,
                          (uint32_t)(second >> 32)};
}

static struct entry entry_of(const struct hs_heap *heap, const struct hs_object *node,
                             uint64_t number)
{
    return read_entry(heap, node->address + STEM_SIZE * number, node->kind == NEWMARS_ENTRIES);
}

static struct word word_of_entry(struct entry entry, uint64_t side, unsigned values)
{
    if (entry.is_leaf)
        return side ? (struct word){"pairs", HS_ROLE_VALUE,
                                    NODE_TAG(NEWMARS_PAIRS, values, entry.words[0])}
                    : (struct word){"count", HS_ROLE_NUMBER};
    if (side)
        return (struct word){"maps", HS_ROLE_HEX};
    return (struct word){"entries", entry.bitmap ? HS_ROLE_VALUE : HS_ROLE_HEX,
                         NODE_TAG(NEWMARS_ENTRIES, values, hs_count_bits(entry.bitmap))};
}

static struct word word_of_pair(uint64_t side, unsigned values)
{
    return (struct word){side ? "value" : "key", HS_ROLE_VALUE,
                         side && values != VALUES_ARE_NOUNS ? values : 0};
}

bool newmars_node_field(const struct hs_heap *heap, const struct hs_object *node, uint64_t index,
                        struct hs_field *out)
{
    if (index >= node->size / 8)
        return false;
    uint64_t stride = node->kind == NEWMARS_PAIRS ? words_in_pair(node->tag) : 2;
    struct word word =
        node->kind > NEWMARS_PAIRS ? layouts[node->kind][index]
        : node->kind == NEWMARS_PAIRS
            ? word_of_pair(index % stride, values_of(node->tag))
            : word_of_entry(entry_of(heap, node, index / 2), index % 2, values_of(node->tag));
    bool is_flag = node->kind == NEWMARS_WARM_ENTRY && word.role == HS_ROLE_NUMBER;
    *out = (struct hs_field){.offset = 8 * index,
                             .size = is_flag ? 1 : 8,
                             .name = word.name,
                             .position = count_of(node->tag) > 1 ? index / stride + 1 : 0,
                             .role = word.role,
                             .value.tag = word.role == HS_ROLE_VALUE ? word.tag : 0};
    return hs_field_read(heap, node, out);
}

/* The field that is child number `wanted`: a noun, or a link that is not null. */
static bool find_child(const struct hs_heap *heap, const struct hs_object *node, uint64_t wanted,
                       struct hs_field *out)
{
    for (uint64_t i = 0; newmars_node_field(heap, node, i, out); i++)
        if (out->role == HS_ROLE_VALUE && (out->points || !out->value.tag) && !wanted--)
            return true;
    return false;
}

/* A table prints as {key: value, ...} and a list as (item, ...), however many nodes they have. */
bool newmars_node_print(struct hs_printer *printer, const struct hs_print_frame *frame,
                        struct hs_print_frame *child)
{
    struct hs_object node;
    struct hs_field field;
    if (!hs_inspect(printer->heap, frame->value, &node)) {
        hs_text_add(printer->out, "()");
        return false;
    }
    if (hs_print_damage(printer, &node))
        return false;
    bool is_table = node.kind <= NEWMARS_PAIRS;
    if (!frame->cursor && !frame->bare)
        hs_text_add(printer->out, is_table ? "{" : "(");
    if (!find_child(printer->heap, &node, frame->cursor, &field)) {
        hs_text_add(printer->out, frame->bare ? "" : is_table ? "}" : ")");
        return false;
    }
    bool is_value = node.kind == NEWMARS_PAIRS && frame->cursor % words_in_pair(node.tag);
    if (frame->cursor)
        hs_text_add(printer->out, is_value ? ": " : ", ");
    child->value = field.value;
    child->bare = node.kind < NEWMARS_PAIRS || field.value.tag == node.kind;
    return true;
}

/* Its typemap says of each entry whether it is a stem, which the entry's first word shows too. */
static bool is_sound_stem(const struct hs_heap *heap, struct entry stem)
{
    hs_address at = stem.words[0];
    if (stem.typemap & ~stem.bitmap || (stem.bitmap && !at))
        return false;
    for (uint32_t rest = stem.bitmap; rest && hs_is_saved(&heap->memory, at, STEM_SIZE);
         rest &= rest - 1, at += STEM_SIZE)
        if (read_entry(heap, at, true).is_leaf == ((stem.typemap & rest & -rest) != 0))
            return false;
    return true;
}

struct hs_error *newmars_node_check(struct hs_checker *checker, const struct hs_object *node)
{
    HS_EACH_FIELD (field, checker->heap, NULL, node)
        if (field.role == HS_ROLE_VALUE && !field.value.tag && noun_is_forwarding(field.value.word))
            return hs_report_in(checker, "forwarded", node->address,
                                "its %s is a forwarding pointer, which is no noun",
                                hs_field_name(&field));
    for (uint64_t i = 0; node->kind < NEWMARS_PAIRS && i < count_of(node->tag); i++) {
        struct entry entry = entry_of(checker->heap, node, i);
        if (!entry.is_leaf && !is_sound_stem(checker->heap, entry))
            return hs_report_in(
                checker, "bad-table", node->address,
                "the stem at " HS_ADDRESS " has a bitmap of 0x%" PRIx32
                " and a typemap of 0x%" PRIx32 ", which do not fit its entries at " HS_ADDRESS,
                node->address + STEM_SIZE * i, entry.bitmap, entry.typemap, entry.words[0]);
    }
    return NULL;
}

static struct hs_error *follow(const struct hs_heap *heap, struct hs_range range,
                               newmars_links *links, struct newmars_table_size *size)
{
    HS_AUTO_SET struct hs_set seen = hs_object_set(heap);
    for (size_t i = 0; i < links->count; i++) {
        struct hs_value value = links->items[i].value;
        struct hs_object node;
        if (!value.tag || !hs_range_has(range, value.word) || value.word % 8 ||
            hs_set_has(&seen, value.word) || !hs_inspect(heap, value, &node) || node.damage)
            continue;
        HS_TRY(hs_set_add(&seen, node.address));
        size->nodes++;
        size->bytes += node.size;
        size->pairs += node.kind == NEWMARS_PAIRS ? count_of(node.tag) : 0;
        HS_EACH_FIELD (field, heap, NULL, &node)
            if (field.points)
                HS_TRY(HS_PUSH(links,
                               (struct newmars_link){node.address + field.offset, field.value}));
    }
    return NULL;
}

struct hs_error *newmars_follow_links(const struct hs_heap *heap, struct hs_range range,
                                      newmars_links *links)
{
    return follow(heap, range, links, &(struct newmars_table_size){0});
}

struct hs_error *newmars_measure_table(const struct hs_heap *heap, struct hs_value table,
                                       struct newmars_table_size *out)
{
    HS_AUTO newmars_links links = {0};
    *out = (struct newmars_table_size){0};
    HS_TRY(HS_PUSH(&links, (struct newmars_link){0, table}));
    return follow(heap, (struct hs_range){0, UINT64_MAX}, &links, out);
}
