/* Tags and bit fields, which words and headers have alike. */
#include "dumps/descriptions/node.h"

enum { MOST_NAMES = 4096, FURTHEST_POINTER = 4096 };

struct hs_error *read_object_name(const struct node *node, const struct described_kind **out)
{
    const struct described *description = node->description;
    size_t index = 0;
    if (!node->json)
        return NULL;
    HS_TRY(node_choice(node, &description->kinds->name, description->kind_count,
                       sizeof *description->kinds, &index));
    *out = &description->kinds[index];
    return NULL;
}

struct hs_error *read_power_of_two(const struct node *node, uint64_t least, unsigned *out)
{
    uint64_t size = *out;
    HS_TRY(node_number(node, UINT64_MAX, &size));
    *out = (unsigned)size;
    if (size < least || size > 8 || size & (size - 1))
        return node_error(node, "expected %s4 or 8 bytes, found %" PRIu64,
                          least < 4 ? "1, 2, " : "", size);
    return NULL;
}

static struct hs_error *read_bits(const struct node *node, unsigned bits, struct hs_bits *out)
{
    uint64_t low = 0, high = 0;
    if (!cJSON_IsArray(node->json) || cJSON_GetArraySize(node->json) != 2)
        return node_error(node, "expected the lowest bit and the highest, such as [1, %u]",
                          bits - 1);
    HS_TRY(node_number(ITEM(node, 0), bits - 1, &low));
    HS_TRY(node_number(ITEM(node, 1), bits - 1, &high));
    if (high < low)
        return node_error(node, "the lowest bit comes first; write [%" PRIu64 ", %" PRIu64 "]",
                          high, low);
    out->low = (uint8_t)low;
    out->width = (uint8_t)(high - low + 1);
    return NULL;
}

static struct hs_error *read_value_names(const struct node *node, struct hs_bits *out)
{
    const char **names;
    HS_TRY(node_array(node, 0, MOST_NAMES, &out->name_count));
    HS_TRY(NODE_ALLOCATE(node, names, out->name_count));
    out->names = names;
    for (size_t i = 0; i < out->name_count; i++)
        if (!cJSON_IsNull(ITEM(node, i)->json))
            HS_TRY(node_string(ITEM(node, i), &names[i]));
    return NULL;
}

static struct hs_error *read_field(const struct node *node, unsigned bits, struct hs_bits *out)
{
    static const char *const formats[] = {
        [HS_BITS_UNSIGNED] = "unsigned", [HS_BITS_SIGNED] = "signed", [HS_BITS_HEX] = "hex",
        [HS_BITS_ADDRESS] = "pointer",   [HS_BITS_FLAG] = "flag",     [HS_BITS_FLOAT] = "float",
    };
    size_t format = HS_BITS_UNSIGNED;
    uint64_t shift = 0;
    HS_TRY(NODE_KEYS(node, "!name", "!bits", "as", "shift", "names"));
    HS_TRY(node_unique_name(node, &out->name));
    HS_TRY(read_bits(MEMBER(node, "bits"), bits, out));
    HS_TRY(node_choice(MEMBER(node, "as"), formats, HS_COUNT(formats), sizeof *formats, &format));
    HS_TRY(node_number(MEMBER(node, "shift"), 64U - out->width, &shift));
    out->format = (enum hs_bits_format)format;
    out->shift = (uint8_t)shift;
    if (format == HS_BITS_FLOAT && out->width + shift != 64 && (out->width != 32 || shift))
        return node_error(MEMBER(node, "bits"),
                          "a float has 32 bits, or 64 with its shift, and this has %u", out->width);
    return read_value_names(MEMBER(node, "names"), out);
}

struct hs_error *read_fields(const struct node *node, unsigned bits, struct hs_word_kind *out)
{
    size_t count = 0;
    HS_TRY(node_array(node, 0, HS_MOST_BITS, &count));
    if (node->json)
        memset(out->fields, 0, sizeof out->fields);
    for (size_t i = 0; i < count; i++)
        HS_TRY(read_field(ITEM(node, i), bits, &out->fields[i]));
    return NULL;
}

static struct hs_error *check_overlap(const struct node *item, const struct hs_word_kind *kind,
                                      const struct hs_word_kind *earlier)
{
    const struct node *other = ITEM(item->parent, earlier->id);
    if ((kind->tag ^ earlier->tag) & kind->mask & earlier->mask || MEMBER(other, "when")->json)
        return NULL;
    if (!earlier->mask)
        return node_error(item,
                          "'%s' is never reached, since '%s' (%s[%u]) has no mask and takes all "
                          "that is left; put that one last, or give it a mask and a tag",
                          kind->name, earlier->name, item->parent->key, earlier->id);
    if (!(earlier->mask & ~kind->mask))
        return node_error(
            item,
            "'%s' overlaps '%s' (%s[%u]), which takes all of its patterns, such as "
            "0x%" PRIx64 "; change a tag%s",
            kind->name, earlier->name, item->parent->key, earlier->id, kind->tag,
            earlier->mask == kind->mask ? "" : ", or put this one first with \"overrides\": true");
    if (!kind->mask || cJSON_IsTrue(MEMBER(other, "overrides")->json))
        return NULL;
    return node_error(item,
                      "'%s' overlaps '%s' (%s[%u]): 0x%" PRIx64 " matches both; change a mask or "
                      "a tag, or give '%s' \"overrides\": true",
                      kind->name, earlier->name, item->parent->key, earlier->id,
                      kind->tag | earlier->tag, earlier->name);
}

struct hs_error *read_tag(const struct node *item, struct hs_word_kind *kinds,
                          struct hs_word_table *table)
{
    struct hs_word_kind *kind = &kinds[table->count];
    const struct node *mask = MEMBER(item, "mask"), *tag = MEMBER(item, "tag");
    kind->id = (unsigned)item->index;
    HS_TRY(node_unique_name(item, &kind->name));
    HS_TRY(node_string(MEMBER(item, "note"), &kind->note));
    HS_TRY(node_flag(MEMBER(item, "overrides"), &(bool){false}));
    if (mask->json && !tag->json)
        return node_error(item, "\"tag\" is missing; it gives the bits under the mask");
    kind->mask = tag->json ? hs_low_mask(table->bits) : 0;
    HS_TRY(node_number(mask, hs_low_mask(table->bits), &kind->mask));
    HS_TRY(node_number(tag, hs_low_mask(table->bits), &kind->tag));
    if (kind->tag & ~kind->mask)
        return node_error(tag,
                          "the bits 0x%" PRIx64 " lie outside the mask 0x%" PRIx64
                          ", so nothing can match; widen the mask, or give the tag in place",
                          kind->tag & ~kind->mask, kind->mask);
    for (size_t i = 0; i < table->count; i++)
        HS_TRY(check_overlap(item, kind, &kinds[i]));
    table->count++;
    bool is_of_payload = table == &item->description->value_words;
    return read_fields(MEMBER(item, "fields"),
                       is_of_payload ? 8 * item->description->runtime.word_size : table->bits,
                       kind);
}

static struct hs_error *read_pointer(const struct node *node, struct described_word *word)
{
    const struct node *object = MEMBER(node, "object"), *offset = MEMBER(node, "offset");
    HS_EACH_BITS (field, word->kind) {
        if (field->format == HS_BITS_ADDRESS && word->address)
            return node_error(MEMBER(node, "fields"), "only one field can be the pointer");
        if (field->format == HS_BITS_ADDRESS)
            word->address = field;
    }
    if (!word->address)
        return node_forbid(object->json ? object : offset,
                           "this word has no field with \"as\": \"pointer\"");
    HS_TRY(node_number(offset, FURTHEST_POINTER, &word->offset));
    HS_TRY(read_object_name(object, &word->object));
    if (word->object && word->object->is_buffer)
        return node_error(object, "'%s' needs a length, which only a part can give it",
                          word->object->name);
    if (!word->object && !node->description->header_words.count)
        return node_error(node, "no object has a header to tell what this points at; name its "
                                "kind with \"object\"");
    return NULL;
}

struct hs_error *read_value_layout(const struct node *node)
{
    enum { WIDEST = 256, WIDEST_TAG = 4 };
    struct described_value_layout *layout = &node->description->value;
    unsigned word_size = node->description->runtime.word_size;
    if (!node->json)
        return NULL;
    HS_TRY(NODE_KEYS(node, "!size", "!payload", "!tag", "!tag_size", "?c_type"));
    HS_TRY(node_number(MEMBER(node, "size"), WIDEST, &layout->size));
    HS_TRY(node_number(MEMBER(node, "payload"), WIDEST, &layout->payload));
    HS_TRY(node_number(MEMBER(node, "tag"), WIDEST, &layout->tag));
    HS_TRY(read_power_of_two(MEMBER(node, "tag_size"), 1, &layout->tag_size));
    if (layout->tag < layout->payload + word_size &&
        layout->payload < layout->tag + layout->tag_size)
        return node_error(node, "the tag and the payload overlap; move one");
    uint64_t end = HS_MAX(layout->tag + layout->tag_size, layout->payload + word_size);
    if (layout->size < end)
        return node_error(MEMBER(node, "size"),
                          "the tag and the payload end at %" PRIu64 ", which is more", end);
    layout->tag_size = HS_MIN(layout->tag_size, WIDEST_TAG); /* a value has room for no more */
    return NULL;
}

struct hs_error *read_words(const struct node *node)
{
    struct described *description = node->description;
    struct hs_word_kind *kinds;
    size_t count = 0;
    if (!node->json && description->value.size)
        return node_error(node->parent,
                          "\"words\" is missing; it says what each tag of a value means");
    HS_TRY(node_array(node, 1, DESCRIBED_MOST_KINDS, &count));
    HS_TRY(NODE_ALLOCATE(node, kinds, count));
    HS_TRY(NODE_ALLOCATE(node, description->words, count));
    unsigned size =
        description->value.size ? description->value.tag_size : description->runtime.word_size;
    description->value_words = (struct hs_word_table){kinds, 0, 8 * size, "invalid"};
    for (size_t i = 0; i < count; i++) {
        const struct node *item = ITEM(node, i);
        HS_TRY(NODE_KEYS(item, "!name", "mask", "tag", "overrides", "fields", "offset", "object"));
        HS_TRY(read_tag(item, kinds, &description->value_words));
        description->words[i].kind = &kinds[i];
        HS_TRY(read_pointer(item, &description->words[i]));
    }
    return NULL;
}
