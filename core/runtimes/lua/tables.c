/* Looking a string up in Lua's tables, and measuring their arrays. */
#include "core/runtimes/lua/lua.h"

/* Offsets in the global state, a table, a node of its hash part, a value and a string. */
enum {
    STATE_STRINGS = 48,
    STATE_STRING_SLOTS = 60,
    STATE_SEED = 96,
    TABLE_FLAGS = 10,
    TABLE_LOG_NODES = 11,
    TABLE_LIMIT = 12,
    TABLE_ARRAY = 16,
    TABLE_NODES = 24,
    NODE_KEY_TAG = 9,
    NODE_NEXT = 12,
    NODE_KEY = 16,
    NODE_SIZE = 24,
    VALUE_TAG = 8,
    VALUE_SIZE = 16,
    STRING_LENGTH = 11,
    STRING_HASH = 12,
    STRING_CHAIN = 16,
    STRING_TEXT = 24,
};

enum {
    TYPE_STRING = 4,
    TAG_SHORT_STRING = 0x44,
    LIMIT_IS_A_HINT = 0x80, /* among a table's flags */
};

enum { WEAK_KEYS = 1, WEAK_VALUES = 2 };

/* A sound chain is a few links long, and a mode a few letters. */
enum { LONGEST_CHAIN = 1024, LONGEST_MODE = 64 };

static uint64_t word_at(struct hs_scope *scope, hs_address address)
{
    return hs_scope_fetch(scope, address, 8);
}

static uint64_t byte_at(struct hs_scope *scope, hs_address address)
{
    return hs_scope_fetch(scope, address, 1);
}

static bool has_text(struct hs_scope *scope, hs_address string, struct hs_slice text)
{
    bool is_same = byte_at(scope, string + STRING_LENGTH) == text.length;
    for (size_t i = 0; is_same && i < text.length; i++)
        is_same = byte_at(scope, string + STRING_TEXT + i) == (uint8_t)text.bytes[i];
    return is_same;
}

/*
 * find_name_key(STATE): the one string "__name", or 0 if the program has none. The table of strings
 * may be in the middle of growing, so a failure to read it only costs the names of classes.
 */
uint64_t hs_lua_find_name_key(struct hs_scope *outer, const uint64_t *arguments)
{
    struct hs_scope scope = *outer;
    struct hs_slice text = hs_slice_of("__name");
    hs_address state = arguments[0];
    uint32_t hash = (uint32_t)(hs_scope_fetch(&scope, state + STATE_SEED, 4) ^ text.length);
    for (size_t i = text.length; i-- > 0;)
        hash ^= (hash << 5) + (hash >> 2) + (uint8_t)text.bytes[i];
    uint64_t slot = hash & (hs_scope_fetch(&scope, state + STATE_STRING_SLOTS, 4) - 1);
    hs_address string = word_at(&scope, word_at(&scope, state + STATE_STRINGS) + 8 * slot);
    for (unsigned i = 0; string && i < LONGEST_CHAIN;
         i++, string = word_at(&scope, string + STRING_CHAIN))
        if (has_text(&scope, string, text))
            return string;
    return 0;
}

/* string_in(TABLE, KEY): the string that a table has under a short string, or 0. */
uint64_t hs_lua_string_in(struct hs_scope *scope, const uint64_t *arguments)
{
    hs_address table = arguments[0], key = arguments[1];
    if (!table || !key)
        return 0;
    uint64_t slot = hs_scope_fetch(scope, key + STRING_HASH, 4) &
                    hs_low_mask((unsigned)byte_at(scope, table + TABLE_LOG_NODES));
    hs_address node = word_at(scope, table + TABLE_NODES) + NODE_SIZE * slot;
    for (uint64_t i = 0, step = 1; step && i < LONGEST_CHAIN; i++, node += NODE_SIZE * step) {
        if (byte_at(scope, node + NODE_KEY_TAG) == TAG_SHORT_STRING &&
            word_at(scope, node + NODE_KEY) == key)
            return (byte_at(scope, node + VALUE_TAG) & TYPE_MASK) == TYPE_STRING
                       ? word_at(scope, node)
                       : 0;
        step = hs_sign_extend(hs_scope_fetch(scope, node + NODE_NEXT, 4), 32);
    }
    return 0;
}

/* weakness(METATABLE, MODE_KEY): WEAK_KEYS and WEAK_VALUES, as its `__mode` has them. */
uint64_t hs_lua_weakness(struct hs_scope *scope, const uint64_t *arguments)
{
    hs_address mode = hs_lua_string_in(scope, arguments);
    uint64_t result = 0;
    for (uint64_t i = 0, letter;
         mode && i < LONGEST_MODE && (letter = byte_at(scope, mode + STRING_TEXT + i)); i++)
        result |= letter == 'k' ? WEAK_KEYS : letter == 'v' ? WEAK_VALUES : 0;
    return result;
}

/*
 * array_size(TABLE). The length operator may lower the limit, and the size is then a power of two.
 */
uint64_t hs_lua_array_size(struct hs_scope *scope, const uint64_t *arguments)
{
    uint64_t limit = hs_scope_fetch(scope, arguments[0] + TABLE_LIMIT, 4);
    bool is_hint = byte_at(scope, arguments[0] + TABLE_FLAGS) & LIMIT_IS_A_HINT;
    return is_hint && limit > 1 ? UINT64_C(1) << (64 - __builtin_clzll(limit - 1)) : limit;
}

/* array_used(TABLE): the size, less the nils at the end. */
uint64_t hs_lua_array_used(struct hs_scope *scope, const uint64_t *arguments)
{
    hs_address array = word_at(scope, arguments[0] + TABLE_ARRAY);
    uint64_t count = hs_lua_array_size(scope, arguments);
    while (count && !(byte_at(scope, array + VALUE_SIZE * (count - 1) + VALUE_TAG) & TYPE_MASK) &&
           !scope->failure)
        count--;
    return count;
}
