/* Sizing objects and visiting their fields. */
#include "core/heap/print.h"
#include "core/runtimes/candy/rust.h"

enum { KIND_BITS = 7 };

/* An inline tag whose symbol is a text refers to that text, just as a pointer would. */
static bool target(const struct hs_heap *heap, struct hs_value value, hs_address *out)
{
    const struct candy_rules *rules = candy_rules(heap);
    uint64_t kind = value.word & KIND_BITS;
    bool is_tag = rules->symbols_are_texts && kind == rules->inline_words->kinds[INLINE_TAG].tag;
    *out = is_tag ? value.word - kind : value.word;
    return is_tag || kind == rules->inline_words->kinds[INLINE_POINTER].tag;
}

static struct hs_value pointer(const struct hs_heap *heap, const struct hs_object *object)
{
    return (struct hs_value){object->address, 0};
}

bool candy_read_header(const struct hs_heap *heap, hs_address object, struct candy_header *out)
{
    uint64_t word;
    if (!hs_read_word(&heap->memory, object, &word))
        return false;
    *out = candy_header_decode(candy_rules(heap), word);
    if (out->kind != CANDY_CLOSURE)
        return true;
    hs_address content = object + candy_content(out);
    if (candy_rules(heap)->instructions_in_place)
        return hs_read_word(&heap->memory, content, &out->instructions);
    struct rust_vec instructions;
    if (rust_vec_read(heap, content + 8 * out->number, 1, &instructions))
        out->instructions = instructions.length;
    return true;
}

uint64_t candy_instruction_size(const struct hs_heap *heap)
{
    return heap->state.registers[WIDE_INSTRUCTIONS] ? 96 : 88;
}

static uint64_t content_size(const struct hs_heap *heap, const struct candy_header *header)
{
    const struct candy_rules *rules = candy_rules(heap);
    uint64_t count = HS_MIN(header->number, HS_LARGEST_ARENA);
    switch (header->kind) {
    case CANDY_INT:
        return INT_CONTENT;
    case CANDY_LIST:
        return 8 * count;
    case CANDY_STRUCT:
        return 8 * count * (rules->hashes ? 3 : 2);
    case CANDY_TEXT:
    case CANDY_SYMBOL:
        return rules->pads_text ? hs_round_up(count, 8) : count;
    case CANDY_TAG:
        return 8 * (uint64_t)rules->tag_words;
    case CANDY_FUNCTION:
        return 8 + 8 * count;
    case CANDY_CLOSURE:
        return 8 * count + (rules->instructions_in_place
                                ? 8 + HS_MIN(header->instructions, HS_LARGEST_ARENA) *
                                          candy_instruction_size(heap)
                                : VEC_SIZE);
    case CANDY_HIR_ID:
        return candy_hir_size(heap);
    default:
        return 0;
    }
}

uint64_t candy_size(const struct hs_heap *heap, const struct candy_header *header)
{
    return (candy_rules(heap)->constants_waste_a_word ? COUNT + 8 : candy_content(header)) +
           content_size(heap, header);
}

static bool is_too_large(const struct hs_heap *heap, const struct hs_object *object)
{
    hs_address end = object->address + object->size;
    /* Pasted memory has no size words to go by. */
    struct hs_range chunk =
        heap->is_partial ? (struct hs_range){0} : hs_malloc_chunk(heap, object->address);
    if (chunk.start < chunk.end)
        return end > chunk.end;
    return object->size > HS_MIB(1) && !hs_memory_mapping(&heap->memory, end - 1);
}

static void inspect(const struct hs_heap *heap, struct hs_value value, struct hs_object *object)
{
    struct candy_header header = {CANDY_INVALID, true};
    bool saved = candy_read_header(heap, object->address, &header);
    object->kind = (uint16_t)header.kind;
    object->size = candy_size(heap, &header);
    object->damage = !saved ? HS_LOST : header.kind == CANDY_INVALID ? HS_BAD_HEADER : HS_INTACT;
    if (!object->damage && is_too_large(heap, object)) {
        object->size = candy_content(&header);
        object->damage = HS_BAD_SIZE;
    }
}

static bool has_leading_word(const struct hs_heap *heap, const struct candy_header *header)
{
    return header->kind == CANDY_FUNCTION ||
           (header->kind == CANDY_CLOSURE && candy_rules(heap)->instructions_in_place);
}

uint64_t candy_first_child(const struct hs_heap *heap, const struct candy_header *header)
{
    bool has_hashes = header->kind == CANDY_STRUCT && candy_rules(heap)->hashes;
    return candy_content(header) / 8 +
           (has_hashes ? header->number : has_leading_word(heap, header));
}

uint64_t candy_child_count(const struct hs_heap *heap, const struct candy_header *header)
{
    switch (header->kind) {
    case CANDY_STRUCT:
        return 2 * header->number;
    case CANDY_TAG:
        return candy_rules(heap)->symbols_are_texts ? 2 : 1;
    case CANDY_LIST:
    case CANDY_CLOSURE:
    case CANDY_FUNCTION:
        return header->number;
    default:
        return 0;
    }
}

static void name_child(const struct candy_header *header, uint64_t child, uint64_t children,
                       struct hs_field *out)
{
    bool is_value = header->kind == CANDY_STRUCT && child >= header->number;
    out->identity = KIND_BITS; /* they tell a tag from a pointer to its text */
    if (header->kind == CANDY_TAG) {
        out->name = child + 1 < children ? "symbol" : "value";
        return;
    }
    out->name = is_value                       ? "value"
                : header->kind == CANDY_STRUCT ? "key"
                : header->kind == CANDY_LIST   ? "item"
                                               : "captured";
    out->position = child + 1 - (is_value ? header->number : 0);
}

/* `word` counts from the end of the children. */
static void name_native(const struct hs_heap *heap, enum candy_kind kind, uint64_t word,
                        struct hs_field *out)
{
    out->role = HS_ROLE_NATIVE;
    if (kind == CANDY_HIR_ID) {
        candy_hir_name_word(heap, 8 * word, out);
    } else if (8 * word < VEC_SIZE) {
        out->name = kind == CANDY_INT ? "limbs" : "instructions";
        out->note = rust_vec_word_name(heap, word);
    } else {
        out->size = 1;
        out->name = "sign";
        out->role = HS_ROLE_NUMBER;
        out->note = "0 negative, 2 positive";
    }
}

/* Every field but a last long one is a word, so field N is at 8 N. */
static bool outline_content(const struct hs_heap *heap, const struct candy_header *header,
                            uint64_t index, struct hs_field *out)
{
    uint64_t first = candy_first_child(heap, header), children = candy_child_count(heap, header);
    uint64_t word = index - candy_content(header) / 8, size = content_size(heap, header);
    if (8 * word >= size)
        return false;
    if (index < first) {
        out->name = header->kind == CANDY_STRUCT     ? "hash"
                    : header->kind == CANDY_FUNCTION ? "body"
                                                     : "instructions";
        out->role = header->kind == CANDY_STRUCT ? HS_ROLE_HEX : HS_ROLE_NUMBER;
        out->position = header->kind == CANDY_STRUCT ? word + 1 : 0;
        out->identity = UINT64_MAX;
    } else if (index < first + children) {
        name_child(header, index - first, children, out);
    } else if (header->kind == CANDY_TEXT || header->kind == CANDY_SYMBOL ||
               has_leading_word(heap, header)) {
        bool is_text = header->kind != CANDY_CLOSURE;
        out->name = is_text ? "text" : "code";
        out->role = is_text ? HS_ROLE_TEXT : HS_ROLE_BYTES;
        out->size = is_text ? header->number : size - 8 * word;
        return index == first + children;
    } else if (header->kind != CANDY_TAG) {
        name_native(heap, header->kind, index - first - children, out);
    }
    return out->name != NULL;
}

static bool field(const struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                  struct hs_field *out)
{
    struct candy_header header = {CANDY_INVALID, true};
    candy_read_header(heap, object->address, &header);
    *out = (struct hs_field){.offset = 8 * index, .size = 8};
    if (index == 0) {
        out->name = "header";
        out->role = HS_ROLE_HEADER;
        out->table = candy_header_words(heap);
        out->identity = UINT64_MAX;
    } else if (index == 1 && header.counted) {
        out->name = "count";
        out->role = HS_ROLE_NUMBER;
    } else if (object->damage || index > object->size / 8 ||
               !outline_content(heap, &header, index, out)) {
        return false;
    }
    hs_field_read(heap, object, out);
    if (candy_may_lack_value(heap, &header) && out->points && !out->value.word)
        *out = (struct hs_field){.offset = out->offset,
                                 .size = 8,
                                 .name = out->name,
                                 .role = HS_ROLE_SPENT,
                                 .saved = true,
                                 .note = "none"};
    hs_counting_adjust_field(heap, object, index, out);
    return true;
}

static unsigned targets(const struct hs_heap *heap, const struct hs_object *object,
                        hs_address out[HS_EDGE_BATCH])
{
    struct candy_header header;
    uint64_t words[2 * HS_EDGE_BATCH], count;
    if (object->kind == CANDY_TEXT || object->damage)
        return 0;
    if (heap->state.phase || !candy_read_header(heap, object->address, &header) ||
        (count = candy_child_count(heap, &header)) > HS_COUNT(words) ||
        !hs_read(&heap->memory, object->address + 8 * candy_first_child(heap, &header), 8 * count,
                 words))
        return HS_EDGE_BATCH + 1;
    unsigned found = 0;
    for (size_t i = 0; i < count; i++) {
        hs_address address;
        if (!target(heap, (struct hs_value){words[i], 0}, &address) ||
            (!address && candy_may_lack_value(heap, &header)))
            continue;
        if (found == HS_EDGE_BATCH)
            return HS_EDGE_BATCH + 1;
        out[found++] = address;
    }
    return found;
}

static void status(const struct hs_heap *heap, const struct hs_object *object,
                   struct hs_status *out)
{
    struct candy_header header;
    out->counted = candy_read_header(heap, object->address, &header) && header.counted &&
                   header.kind != CANDY_INVALID &&
                   hs_read_word(&heap->memory, object->address + COUNT, &out->count);
}

static struct hs_error *blocks(const struct hs_heap *heap, const struct hs_object *object,
                               hs_ranges *out)
{
    struct candy_header header;
    HS_TRY(HS_PUSH(out, hs_malloc_chunk(heap, object->address)));
    if (object->damage || !candy_read_header(heap, object->address, &header))
        return NULL;
    hs_address content = object->address + candy_content(&header);
    if (header.kind == CANDY_CLOSURE && !candy_rules(heap)->instructions_in_place)
        return rust_vec_block(heap, content + 8 * header.number, candy_instruction_size(heap), out);
    if (header.kind == CANDY_HIR_ID)
        return candy_hir_blocks(heap, content, out);
    return header.kind == CANDY_INT ? rust_vec_block(heap, content, 8, out) : NULL;
}

static void put_words(const struct hs_heap *heap, const char *key, hs_address start, uint64_t count,
                      struct hs_facts *facts)
{
    hs_open_list(facts, key);
    for (uint64_t i = 0, word; i < count && hs_read_word(&heap->memory, start + 8 * i, &word); i++)
        hs_put_address(facts, NULL, word);
    hs_close(facts);
}

/* `symbol` is the address of a text, or a number. */
static void put_symbol(const struct hs_heap *heap, uint64_t symbol, struct hs_facts *facts)
{
    HS_AUTO_TEXT struct hs_text name = {0};
    struct hs_range bytes;
    bool is_text = candy_rules(heap)->symbols_are_texts;
    if (!is_text)
        hs_put_number(facts, "symbol_id", symbol);
    if (is_text ? candy_text_at(heap, symbol, &bytes) &&
                      hs_read_text(&heap->memory, bytes.start, hs_range_size(bytes), &name)
                : candy_symbol_name(heap, symbol, &name))
        hs_put_text(facts, "symbol", hs_text_slice(&name));
}

static struct hs_error *contents(const struct hs_graph *graph, const struct hs_object *object,
                                 struct hs_facts *facts)
{
    const struct hs_heap *heap = graph->heap;
    HS_AUTO_TEXT struct hs_text text = {0};
    struct candy_header header;
    uint64_t word = 0;
    if (!candy_read_header(heap, object->address, &header) ||
        !hs_read_word(&heap->memory, object->address, &word))
        return NULL;
    hs_put_address(facts, "header", word);
    if (object->damage)
        return NULL;
    hs_address content = object->address + candy_content(&header);
    hs_read_word(&heap->memory, content, &word);
    if (header.kind == CANDY_TEXT || header.kind == CANDY_SYMBOL) {
        if (hs_read_text(&heap->memory, content, header.number, &text))
            hs_put_text(facts, "value", hs_text_slice(&text));
        return NULL;
    }
    if (header.kind == CANDY_INT || header.kind == CANDY_HIR_ID) {
        HS_TRY(hs_print(heap, graph->task, pointer(heap, object), (struct hs_print_options){0},
                        &text, &(struct hs_print_result){0}));
        hs_put_text(facts, "value", hs_text_slice(&text));
        return NULL;
    }
    if (header.kind == CANDY_TAG)
        put_symbol(heap, candy_rules(heap)->symbols_are_texts ? word : header.number, facts);
    if (header.kind == CANDY_CLOSURE || header.kind == CANDY_FUNCTION)
        hs_put_number(facts, "argument_count", header.arguments);
    if (header.kind == CANDY_CLOSURE)
        hs_put_number(facts, "instruction_count", header.instructions);
    if (header.kind == CANDY_FUNCTION)
        hs_put_number(facts, "body", word);
    if (header.kind == CANDY_STRUCT && candy_rules(heap)->hashes)
        put_words(heap, "hashes", content, header.number, facts);
    put_words(heap, "fields", object->address + 8 * candy_first_child(heap, &header),
              candy_may_lack_value(heap, &header) ? word != 0 : candy_child_count(heap, &header),
              facts);
    return NULL;
}

const struct hs_layout_ops candy_layout = {
    .inline_words = candy_inline_words,
    .header_words = candy_header_words,
    .target = target,
    .pointer = pointer,
    .inspect = inspect,
    .field = field,
    .targets = targets,
    .status = status,
    .blocks = blocks,
    .contents = contents,
};
