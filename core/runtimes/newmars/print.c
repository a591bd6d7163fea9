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
        hs_text_printf(printer->out, "%" PRIu64, noun);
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
