/*
 * Lua resizes a buffer first and fills it in, or stores its new address, afterwards. A thread that
 * stopped in between has the address at hand: in a register, or close to its stack pointer. In such
 * a buffer alone, a slot that holds no value is taken to be unsettled rather than damaged.
 */
#include "core/runtimes/lua/lua.h"

enum { NEAR = 512 };

/* Offsets in an object, a thread and a call. */
enum {
    OBJECT_TYPE = 8,
    THREAD_STATUS = 10,
    THREAD_TOP = 16,
    THREAD_CALL = 32,
    THREAD_STACK_LAST = 40,
    THREAD_STACK = 48,
    CALL_TOP = 8,
    CALL_STATUS = 62
};

enum {
    CALL_IS_IN_C = 2,
    CALL_IS_IN_HOOK = 8,
    SPARE_BYTES = 80 /* of a stack, behind its last slot */
};

/* Only a word that points into writable memory can be a buffer's address. */
static struct hs_error *note_word(struct hs_heap *heap, uint64_t word)
{
    const struct hs_mapping *mapping = hs_memory_mapping(&heap->memory, word);
    return mapping && mapping->writable ? HS_PUSH(described_notes(heap), word) : NULL;
}

static struct hs_error *note_what_is_at_hand(struct hs_heap *heap, const struct hs_hints *hints,
                                             struct hs_task *task, bool *is_found)
{
    HS_EACH (thread, &hints->threads) {
        for (size_t i = 0; i < HS_THREAD_REGISTERS; i++)
            HS_TRY(note_word(heap, thread->registers[i]));
        for (uint64_t at = 0; at < 2 * NEAR; at += 8)
            HS_TRY(note_word(heap,
                             hs_read_word_or(&heap->memory, thread->stack_pointer - NEAR + at, 0)));
    }
    HS_SORT(described_notes(heap), hs_compare_keys);
    return NULL;
}

static bool is_value(const struct hs_scope *outer, uint64_t payload, uint64_t tag)
{
    static const uint8_t inline_tags[] = {0x00, 0x10, 0x20, 0x01, 0x11, 0x02, 0x03, 0x13, 0x16};
    struct hs_scope scope = *outer;
    if (!(tag & TAG_IS_OBJECT))
        return memchr(inline_tags, (int)tag, sizeof inline_tags) != NULL;
    return payload % 8 == 0 &&
           (hs_scope_fetch(&scope, payload + OBJECT_TYPE, 1) & TYPE_MASK) == (tag & TYPE_MASK) &&
           tag & TYPE_MASK && !scope.failure;
}

/* is_unsettled(BUFFER, PAYLOAD, TAG) */
static uint64_t is_unsettled(struct hs_scope *scope, const uint64_t *arguments)
{
    const hs_words *at_hand = described_read_notes(scope->context);
    size_t below = HS_UPPER_BOUND(at_hand, arguments[0]);
    return below && at_hand->items[below - 1] == arguments[0] &&
           !is_value(scope, arguments[1], arguments[2]);
}

/*
 * stack_end(THREAD). A running Lua function may use all of its frame, wherever the top was left.
 * While a stack is being moved, the top may lie in the other one.
 */
static uint64_t stack_end(struct hs_scope *scope, const uint64_t *arguments)
{
    hs_address thread = arguments[0], call = hs_scope_fetch(scope, thread + THREAD_CALL, 8);
    hs_address top = hs_scope_fetch(scope, thread + THREAD_TOP, 8);
    hs_address start = hs_scope_fetch(scope, thread + THREAD_STACK, 8);
    hs_address last = hs_scope_fetch(scope, thread + THREAD_STACK_LAST, 8);
    if (!hs_scope_fetch(scope, thread + THREAD_STATUS, 1) &&
        !(hs_scope_fetch(scope, call + CALL_STATUS, 2) & (CALL_IS_IN_C | CALL_IS_IN_HOOK))) {
        hs_address frame_end = hs_scope_fetch(scope, call + CALL_TOP, 8);
        top = HS_MAX(top, frame_end);
    }
    return top >= start && top <= last + SPARE_BYTES ? top : last;
}

const struct described_helper hs_lua_helper = {
    .name = "lua",
    .functions =
        (const struct hs_function[]){
            {"find_name_key", 1, hs_lua_find_name_key},
            {"string_in", 2, hs_lua_string_in},
            {"weakness", 2, hs_lua_weakness},
            {"array_size", 1, hs_lua_array_size},
            {"array_used", 1, hs_lua_array_used},
            {"stack_end", 1, stack_end},
            {"is_unsettled", 3, is_unsettled},
            {0},
        },
    .find = note_what_is_at_hand,
};
