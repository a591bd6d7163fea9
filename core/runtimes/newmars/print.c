/* Nouns as text: [1 2 3], %term, 'cord' and 0x8000000000000000. */
#include "core/heap/print.h"

#include "core/base/unicode.h"
#include "core/runtimes/newmars/noun.h"
#include "core/runtimes/newmars/tables.h"

/* Shorter atoms are too often numbers that happen to spell something. */
enum { SHORTEST_TERM = 3, SHORTEST_CORD = 4 };

static bool is_term(struct hs_slice bytes)
{
    for (size_t i = 0; i < bytes.length; i++) {
        char c = bytes.bytes[i];
        if (!(c >= 'a' && c <= 'z') && !(i && (c == '-' || (c >= '0' && c <= '9'))))
            return false;
    }
    return bytes.length >= SHORTEST_TERM;
}

static bool is_cord(struct hs_slice bytes)
{
    bool is_long = bytes.length > 8;
    if (bytes.length < SHORTEST_CORD)
        return false;
    while (bytes.length) {
        uint32_t code = 0;
        size_t length = hs_utf8_decode(bytes, &code);
        if (!length || (hs_is_control(code) && !(is_long && (code == '\n' || code == '\t'))))
            return false;
        bytes = (struct hs_slice){bytes.bytes + length, bytes.length - length};
    }
    return true;
}

void newmars_write_hex(struct hs_task *task, struct hs_slice bytes, size_t most,
                       struct hs_text *text)
{
    static const char digits[] = "0123456789abcdef";
    size_t shown = HS_MIN(bytes.length, most);
    hs_text_printf(text, "0x%x", shown ? (uint8_t)bytes.bytes[bytes.length - 1] : 0);
    char *out = shown ? hs_text_extend(text, 2 * (shown - 1)) : NULL;
    for (size_t i = 2; out && i <= shown; i++) {
        hs_pulse(task, "printing a large atom", i, shown);
        *out++ = digits[(uint8_t)bytes.bytes[bytes.length - i] >> 4];
        *out++ = digits[bytes.bytes[bytes.length - i] & 15];
    }
}

static void print_atom(struct hs_printer *printer, uint64_t noun, struct hs_slice bytes)
{
    struct hs_slice shown = {bytes.bytes, HS_MIN(bytes.length, hs_print_room(printer))};
    bool plain = printer->options.plain;
    /* A preview of a huge atom must be quick, so it judges by the start. */
    struct hs_slice judged = {bytes.bytes, HS_MIN(bytes.length, HS_MAX(shown.length, HS_KIB(64)))};
    for (int i = 0;
         i < 3 && judged.length < bytes.length && (bytes.bytes[judged.length] & 0xc0) == 0x80; i++)
        judged.length++;
    if (!plain && is_term(judged)) {
        hs_text_add(printer->out, "%");
        hs_text_append(printer->out, shown.bytes, shown.length);
    } else if (!plain && is_cord(judged)) {
        hs_text_quote(printer->out, shown, '\'');
    } else if (!plain && noun_is_direct(noun)) {
        hs_text_decimal(printer->out, noun, 0);
    } else {
        newmars_write_hex(printer->task, bytes, shown.length, printer->out);
    }
}

static bool print_leaf(struct hs_printer *printer, uint64_t noun)
{
    HS_AUTO_TEXT struct hs_text scratch = {0};
    struct hs_slice bytes;
    struct hs_object object;
    if (newmars_atom_bytes(printer->heap, noun, &scratch, &bytes))
        print_atom(printer, noun, bytes);
    else if (!hs_inspect(printer->heap, noun_value(noun), &object))
        hs_print_oddity(printer, "forwarding to", noun_address(noun));
    else if (!hs_print_damage(printer, &object))
        hs_print_oddity(printer, object.flags & HS_FORWARDED ? "forwarded" : "not saved",
                        object.address);
    return false;
}

bool newmars_print(struct hs_printer *printer, const struct hs_print_frame *frame,
                   struct hs_print_frame *child)
{
    static const char *const punctuation[] = {"[", " ", "]"};
    uint64_t parts[2];
    if (frame->value.tag)
        return newmars_node_print(printer, frame, child);
    if (!newmars_split(printer->heap, frame->value.word, &parts[0], &parts[1]))
        return print_leaf(printer, frame->value.word);
    if (frame->cursor == 1 || !frame->bare)
        hs_text_add(printer->out, punctuation[frame->cursor]);
    if (frame->cursor == 2)
        return false;
    child->value = noun_value(parts[frame->cursor]);
    child->bare = frame->cursor == 1 && !printer->options.plain;
    return true;
}

/* False for one that is, or may be, printed as a cord. */
static bool preview_direct(uint64_t noun, struct hs_text *out)
{
    struct hs_slice bytes = {(const char *)&noun, noun ? 8 - (size_t)__builtin_clzll(noun) / 8 : 0};
    if (is_term(bytes)) {
        hs_text_add(out, "%");
        hs_text_append(out, bytes.bytes, bytes.length);
    } else if (is_cord(bytes)) {
        return false;
    } else {
        hs_text_decimal(out, noun, 0);
    }
    return true;
}

/* Only plain cells and direct atoms, with no cycle. A cell that is a tail needs no brackets. */
bool newmars_preview(const struct hs_heap *heap, struct hs_value value, size_t limit,
                     struct hs_text *out)
{
    enum { DEEPEST = 64 };
    struct {
        uint64_t cell, tail;
        bool is_bare, is_in_tail;
    } path[DEEPEST];
    size_t depth = 0, end = out->length + limit;
    uint64_t noun = value.word, met = 0; /* a bit for a hash of each cell so far */
    if (value.tag || newmars_has_work(heap) || newmars_pma(heap).start)
        return false;
    for (bool is_bare = false; out->length <= end && !out->failed;) {
        uint64_t head, tail, bit = UINT64_C(1) << (noun * UINT64_C(0x9e3779b97f4a7c15) >> 58);
        if (!noun_is_direct(noun)) {
            for (size_t i = 0; met & bit && i < depth; i++)
                if (path[i].cell == noun)
                    return false;
            if (depth == DEEPEST || !newmars_split(heap, noun, &head, &tail))
                return false;
            __builtin_prefetch(hs_memory_at(
                &heap->memory, noun_is_cell(tail) ? noun_address(tail) : noun_address(noun), 1));
            hs_text_append(out, "[", !is_bare);
            path[depth++] = (__typeof__(*path)){noun, tail, is_bare};
            met |= bit;
            noun = head;
            is_bare = false;
            continue;
        }
        if (!preview_direct(noun, out))
            return false;
        while (depth && path[depth - 1].is_in_tail)
            hs_text_append(out, "]", !path[--depth].is_bare);
        if (!depth)
            break;
        hs_text_add(out, " ");
        noun = path[depth - 1].tail;
        path[depth - 1].is_in_tail = is_bare = true;
    }
    return true;
}

struct hs_error *newmars_value_facts(const struct hs_heap *heap, struct hs_task *task,
                                     struct hs_value value, struct hs_facts *facts)
{
    HS_AUTO_MAP struct hs_map known = {0};
    uint32_t mug;
    bool has_mug;
    if (value.tag)
        return NULL;
    HS_TRY(hs_attempt(newmars_mug_afresh(heap, task, value.word, &known, &mug), &has_mug));
    if (has_mug)
        hs_put_number(facts, "mug", mug);
    return NULL;
}
