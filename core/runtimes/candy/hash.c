/* The hash by which a struct orders its keys: FxHash over a key's contents, never its address. */
#include "core/heap/print.h"
#include "core/runtimes/candy/rust.h"

/* The real hash unfolds shared parts too, so no real key is anywhere near this large. */
enum { MOST_OBJECTS = 100000 };

struct hasher {
    const struct hs_heap *heap;
    uint64_t hash;
    HS_VEC(struct item {
        uint64_t word;
        bool is_value;
    }) stack;
};

static void add(struct hasher *hasher, uint64_t word)
{
    hasher->hash = ((hasher->hash << 5 | hasher->hash >> 59) ^ word) * FX_MULTIPLIER;
}

/* Whole words, then one piece each of four, two and one bytes, as they fit. */
static bool add_bytes(struct hasher *hasher, hs_address at, uint64_t size)
{
    for (uint64_t piece = 8, word; piece; piece /= 2) {
        for (; size >= piece; size -= piece, at += piece) {
            if (!hs_read_number(&hasher->heap->memory, at, piece, &word))
                return false;
            add(hasher, word);
        }
    }
    return true;
}

/* A str ends with a byte that UTF-8 never has. */
static bool add_string(struct hasher *hasher, hs_address at, uint64_t size)
{
    bool is_read = add_bytes(hasher, at, size);
    add(hasher, 0xff);
    return is_read;
}

static bool add_symbol(struct hasher *hasher, hs_address text)
{
    struct hs_range bytes;
    return candy_text_at(hasher->heap, text, &bytes) &&
           add_string(hasher, bytes.start, hs_range_size(bytes));
}

/* The stack gives them back in order. */
static bool push_values(struct hasher *hasher, hs_address at, uint64_t count)
{
    for (uint64_t word; count-- > 0;)
        if (!hs_read_word(&hasher->heap->memory, at + 8 * count, &word) ||
            HS_PUSH(&hasher->stack, (struct item){word, true}))
            return false;
    return true;
}

static bool add_object(struct hasher *hasher, hs_address address)
{
    static const uint8_t numbers[] = {
        [CANDY_LIST] = 1, [CANDY_STRUCT] = 2,  [CANDY_TEXT] = 3,     [CANDY_SYMBOL] = 4,
        [CANDY_TAG] = 4,  [CANDY_CLOSURE] = 5, [CANDY_FUNCTION] = 5, [CANDY_HIR_ID] = 6};
    const struct hs_heap *heap = hasher->heap;
    struct hs_object object;
    struct candy_header header;
    struct rust_vec limbs;
    if (!hs_inspect(heap, (struct hs_value){address, 0}, &object) || object.damage ||
        !candy_read_header(heap, address, &header))
        return false;
    hs_address content = address + candy_content(&header),
               children = address + 8 * candy_first_child(heap, &header);
    uint64_t count = header.number, first = 0;
    hs_read_word(&heap->memory, content, &first);
    add(hasher, 0);
    add(hasher, numbers[header.kind]);
    if (header.kind == CANDY_TAG && candy_rules(heap)->symbols_are_texts)
        return add_symbol(hasher, first) && push_values(hasher, children + 8, 1);
    if (candy_child_count(heap, &header) || header.kind == CANDY_LIST ||
        header.kind == CANDY_STRUCT || header.kind == CANDY_FUNCTION)
        add(hasher, count);

    switch (header.kind) {
    case CANDY_INT:
        if (!add_bytes(hasher, content + INT_SIGN, 1) || !rust_vec_read(heap, content, 8, &limbs))
            return false;
        add(hasher, limbs.length);
        return add_bytes(hasher, limbs.pointer, 8 * limbs.length);
    case CANDY_TEXT:
    case CANDY_SYMBOL:
        return add_string(hasher, content, count);
    case CANDY_LIST:
        return push_values(hasher, children, count);
    case CANDY_TAG:
        return push_values(hasher, children, first != 0);
    case CANDY_STRUCT:
        if (!candy_rules(heap)->hashes)
            return push_values(hasher, children, 2 * count);
        return add_bytes(hasher, content, 8 * count) &&
               push_values(hasher, children + 8 * count, count) &&
               !HS_PUSH(&hasher->stack, (struct item){count, false});
    case CANDY_FUNCTION:
        return !HS_PUSH(&hasher->stack, (struct item){first, false}) &&
               !HS_PUSH(&hasher->stack, (struct item){header.arguments, false}) &&
               push_values(hasher, children, count);
    default:
        return false; /* the rest is Rust's derived hash */
    }
}

static bool add_value(struct hasher *hasher, uint64_t word)
{
    enum candy_inline kind;
    uint64_t payload;
    if (!candy_inline_decode(hasher->heap, word, &kind, &payload))
        return false;
    if (kind == INLINE_POINTER)
        return add_object(hasher, word);
    add(hasher, candy_rules(hasher->heap)->hash_of[kind]);
    if (kind == INLINE_TAG && candy_rules(hasher->heap)->symbols_are_texts)
        return add_symbol(hasher, payload);
    add(hasher, payload);
    return true;
}

bool candy_hash(const struct hs_heap *heap, uint64_t word, uint64_t *out)
{
    struct hasher hasher = {.heap = heap};
    bool known = add_value(&hasher, word);
    for (uint64_t objects = 0; known && hasher.stack.count;) {
        struct item item = HS_POP(&hasher.stack);
        objects += item.is_value && item.word % 8 == 0;
        if (item.is_value)
            known = objects < MOST_OBJECTS && add_value(&hasher, item.word);
        else
            add(&hasher, item.word);
    }
    free(hasher.stack.items);
    *out = hasher.hash;
    if (!known) {
        HS_AUTO_TEXT struct hs_text text = {0};
        hs_preview(heap, (struct hs_value){word, 0}, HS_PAGE, &text);
        *out = hs_hash_bytes(hasher.hash, text.bytes, text.length);
    }
    return known;
}
