/* The bit fields of inline words and of headers, in both versions. */
#include "core/runtimes/candy/candy.h"

#define CHANNEL_BUILTINS "ChannelCreate", "ChannelSend", "ChannelReceive"
#define EQUALS_TO_LIST_BUILTINS                                                                    \
    "Equals", "FunctionRun", "GetArgumentCount", "IfElse", "IntAdd", "IntBitLength",               \
        "IntBitwiseAnd", "IntBitwiseOr", "IntBitwiseXor", "IntCompareTo", "IntDivideTruncating",   \
        "IntModulo", "IntMultiply", "IntParse", "IntRemainder", "IntShiftLeft", "IntShiftRight",   \
        "IntSubtract", "ListFilled", "ListGet", "ListInsert", "ListLength", "ListRemoveAt",        \
        "ListReplace"
#define STRUCT_BUILTINS "StructGet", "StructGetKeys", "StructHasKey"
#define TAG_BUILTINS "TagGetValue", "TagHasValue", "TagWithoutValue"
#define TEXT_BUILTINS                                                                              \
    "TextCharacters", "TextConcatenate", "TextContains", "TextEndsWith", "TextFromUtf8",           \
        "TextGetRange", "TextIsEmpty", "TextLength", "TextStartsWith", "TextTrimEnd",              \
        "TextTrimStart", "ToDebugText"

/* clang-format off */
static const char *const v1_builtins[] = {
    CHANNEL_BUILTINS, EQUALS_TO_LIST_BUILTINS, "Parallel", "Print", STRUCT_BUILTINS, TEXT_BUILTINS,
    "Try", "TypeOf"};
static const char *const v2_builtins[] = {
    CHANNEL_BUILTINS, EQUALS_TO_LIST_BUILTINS, "Parallel", "Print", STRUCT_BUILTINS, TAG_BUILTINS,
    TEXT_BUILTINS, "Try", "TypeOf"};
static const char *const builtins_of_2025[] = {
    EQUALS_TO_LIST_BUILTINS, "Print", STRUCT_BUILTINS, TAG_BUILTINS, "TagWithValue", TEXT_BUILTINS,
    "TypeOf"};

/* In the order of a Heap's pointers to them, which is not quite that of the alphabet. */
const char *const candy_default_texts[CANDY_DEFAULT_TEXTS] = {
    "Arguments", "Builtin", "Close", "Equal", "Error", "False", "File", "FileSystem", "Function",
    "GetRandomBytes", "GetNextRequest", "Greater", "HttpServer", "Int", "Less", "List",
    "NotAnInteger", "NotUtf8", "Nothing", "Ok", "Open", "ReadToEnd", "Request", "SendResponse",
    "Stdin", "Stdout", "Struct", "SystemClock", "Tag", "Text", "True"};
/* clang-format on */

const char *const candy_standard_symbols[CANDY_STANDARD_SYMBOLS] = {
    "Builtin",  "Equal", "Error",  "False",   "Function", "Greater",     "Int",
    "Less",     "List",  "Main",   "Nothing", "Ok",       "ReceivePort", "ReturnChannel",
    "SendPort", "Stdin", "Stdout", "Struct",  "Tag",      "Text",        "True"};

/* clang-format off */

/* A field from bit `low` to the top of the word. */
#define REST(name, low) {name, low, 64 - (low), HS_BITS_UNSIGNED}
#define NAMED(name, low, names) {name, low, 64 - (low), HS_BITS_UNSIGNED, 0, names, HS_COUNT(names)}
#define COUNTED {"refcounted", 3, 1, HS_BITS_FLAG}

#define V1_INLINE(send, receive) {                                                                 \
    {"pointer",      INLINE_POINTER, 7, 0,       {{"address", 3, 61, HS_BITS_ADDRESS, 3}}},        \
    {"int",          INLINE_INT,     3, 1,       {{"value", 2, 62, HS_BITS_SIGNED}}},              \
    {"builtin",      INLINE_BUILTIN, 3, 3,       {NAMED("index", 2, v1_builtins)}},                \
    {"send_port",    INLINE_SEND,    7, send,    {REST("channel", 3)}},                            \
    {"receive_port", INLINE_RECEIVE, 7, receive, {REST("channel", 3)}},                            \
}

#define V2_INLINE(note) {                                                                          \
    {"pointer",      INLINE_POINTER, 7, 0, {{"address", 3, 61, HS_BITS_ADDRESS, 3}}},              \
    {"int",          INLINE_INT,     7, 1, {{"value", 3, 61, HS_BITS_SIGNED}}},                    \
    {"builtin",      INLINE_BUILTIN, 7, 2, {NAMED("index", 3, v2_builtins)}},                      \
    {"tag",          INLINE_TAG,     7, 3, {NAMED("symbol", 3, candy_standard_symbols)}, note},    \
    {"send_port",    INLINE_SEND,    7, 4, {REST("channel", 3)}},                                  \
    {"receive_port", INLINE_RECEIVE, 7, 5, {REST("channel", 3)}},                                  \
}

static const struct hs_word_kind inline_of_2025[] = {
    {"pointer", INLINE_POINTER, 7, 0, {{"address", 3, 61, HS_BITS_ADDRESS, 3}}},
    {"int",     INLINE_INT,     7, 1, {{"value", 3, 61, HS_BITS_SIGNED}}},
    {"builtin", INLINE_BUILTIN, 7, 2, {NAMED("index", 3, builtins_of_2025)}},
    {"tag",     INLINE_TAG,     7, 3, {{"address", 3, 61, HS_BITS_ADDRESS, 3}},
     "the address is that of its symbol, a text to which it owns a reference"},
    {"handle",  INLINE_HANDLE,  7, 4, {REST("id", 32), {"arguments", 3, 29, HS_BITS_UNSIGNED}}},
};

/* The arguments are the mask and the fields of a tag's header. */
#define V2_HEADERS(tag_mask, ...) {                                                                \
    {"int",      CANDY_INT,      ~UINT64_C(8), 0, {COUNTED}},                                      \
    {"tag",      CANDY_TAG,      tag_mask,     1, {__VA_ARGS__}},                                  \
    {"text",     CANDY_TEXT,     7,            2, {REST("length", 4), COUNTED}},                   \
    {"function", CANDY_FUNCTION, 7,            3,                                                  \
     {REST("captures", 32), {"arguments", 4, 28, HS_BITS_UNSIGNED}, COUNTED}},                     \
    {"list",     CANDY_LIST,     7,            4, {REST("length", 4), COUNTED}},                   \
    {"struct",   CANDY_STRUCT,   7,            5, {REST("length", 4), COUNTED}},                   \
    {"hir_id",   CANDY_HIR_ID,   ~UINT64_C(8), 6, {COUNTED}},                                      \
}

/* clang-format on */

static const struct hs_word_kind v1_inline[] = V1_INLINE(6, 2);
static const struct hs_word_kind v1_inline_as_built[] = V1_INLINE(2, 6);
static const struct hs_word_kind v2_inline[] = V2_INLINE(NULL);
static const struct hs_word_kind v2_inline_as_built[] = V2_INLINE(
    "written only from commit 7d5b3ad90b on; before it, the runtime panics on this pattern");

static const struct hs_word_kind v1_headers[] = {
    {"int", CANDY_INT, UINT64_MAX, 0},
    {"list", CANDY_LIST, 7, 1, {REST("length", 3)}},
    {"struct", CANDY_STRUCT, 7, 5, {REST("length", 3)}},
    {"symbol", CANDY_SYMBOL, 7, 2, {REST("length", 3)}},
    {"text", CANDY_TEXT, 7, 6, {REST("length", 3)}},
    {"closure",
     CANDY_CLOSURE,
     7,
     3,
     {REST("captures", 32), {"arguments", 3, 29, HS_BITS_UNSIGNED}}},
    {"hir_id", CANDY_HIR_ID, UINT64_MAX, 7},
};

static const struct hs_word_kind v2_headers[] =
    V2_HEADERS(7, NAMED("symbol", 4, candy_standard_symbols), COUNTED);
static const struct hs_word_kind headers_of_2025[] = V2_HEADERS(~UINT64_C(8), COUNTED);

const struct hs_word_table candy_v1_words = HS_WORD_TABLE(v1_inline, 64, "reserved");
const struct hs_word_table candy_v1_words_as_built =
    HS_WORD_TABLE(v1_inline_as_built, 64, "reserved");
const struct hs_word_table candy_v1_headers = HS_WORD_TABLE(v1_headers, 64, "reserved");
const struct hs_word_table candy_v2_words = HS_WORD_TABLE(v2_inline, 64, "invalid");
const struct hs_word_table candy_v2_words_as_built =
    HS_WORD_TABLE(v2_inline_as_built, 64, "invalid");
const struct hs_word_table candy_v2_headers = HS_WORD_TABLE(v2_headers, 64, "invalid");
const struct hs_word_table candy_2025_words = HS_WORD_TABLE(inline_of_2025, 64, "invalid");
const struct hs_word_table candy_2025_headers = HS_WORD_TABLE(headers_of_2025, 64, "invalid");

const struct hs_word_table *candy_inline_words(const struct hs_heap *heap)
{
    return candy_rules(heap)->inline_words;
}

const struct hs_word_table *candy_header_words(const struct hs_heap *heap)
{
    return candy_rules(heap)->header_words;
}

bool candy_inline_decode(const struct hs_heap *heap, uint64_t word, enum candy_inline *kind,
                         uint64_t *payload)
{
    const struct hs_word_kind *found = hs_word_classify(candy_inline_words(heap), word);
    *kind = found ? found->id : INLINE_POINTER;
    *payload = found ? hs_bits_get(found->fields, word) : 0;
    return found != NULL;
}

bool candy_inline_encode(const struct hs_heap *heap, enum candy_inline kind, uint64_t payload,
                         uint64_t *out)
{
    const struct hs_word_kind *found = hs_word_kind_by_id(candy_inline_words(heap), kind);
    *out = found ? hs_word_encode(found, payload) : 0;
    return found && hs_bits_fit(found->fields, payload);
}

const struct hs_bits *candy_handle_arguments(const struct hs_heap *heap)
{
    const struct hs_word_kind *handle = hs_word_kind_by_id(candy_inline_words(heap), INLINE_HANDLE);
    return handle ? &handle->fields[1] : NULL;
}

struct candy_header candy_header_decode(const struct candy_rules *rules, uint64_t word)
{
    const struct hs_word_kind *kind = hs_word_classify(rules->header_words, word);
    struct candy_header header = {kind ? kind->id : CANDY_INVALID, true};
    if (!kind)
        return header;
    HS_EACH_BITS (field, kind) {
        if (field->format == HS_BITS_FLAG)
            header.counted = hs_bits_get(field, word);
        else if (field == kind->fields)
            header.number = hs_bits_get(field, word);
        else
            header.arguments = hs_bits_get(field, word);
    }
    return header;
}

bool candy_header_encode(const struct candy_rules *rules, const struct candy_header *header,
                         uint64_t *out)
{
    const struct hs_word_kind *kind = hs_word_kind_by_id(rules->header_words, header->kind);
    if (!kind)
        return false;
    *out = kind->tag;
    HS_EACH_BITS (field, kind)
        *out |= hs_bits_put(field, field->format == HS_BITS_FLAG ? header->counted
                                   : field == kind->fields       ? header->number
                                                                 : header->arguments);
    struct candy_header back = candy_header_decode(rules, *out);
    return back.counted == header->counted && back.number == header->number &&
           back.arguments == header->arguments;
}
