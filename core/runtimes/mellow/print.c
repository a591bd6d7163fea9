/* Values as text: "text", [1, 2], (1, 'c'), Point{x = 1}, Some(2), &function, chan(3). */
#include "core/base/unicode.h"
#include "core/runtimes/mellow/mellow.h"

static bool print_string(struct hs_printer *printer, const struct hs_object *object)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    uint64_t length = mellow_word(printer->heap, object->address + HEADER_WORD) & LENGTH_MASK;
    if (!hs_read_text(&printer->heap->memory, object->address + CONTENT,
                      HS_MIN(length, hs_print_room(printer)), &text))
        return hs_print_oddity(printer, "not saved", object->address + CONTENT);
    hs_text_quote(printer->out, hs_text_slice(&text), '"');
    return false;
}

static bool print_channel(struct hs_printer *printer, const struct hs_object *object,
                          struct hs_print_frame *child)
{
    struct hs_field value;
    hs_field(printer->heap, object, FIRST_MEMBER, &value);
    if (!value.saved)
        return hs_print_oddity(printer, "not saved", object->address + value.offset);
    hs_text_add(printer->out, value.role == HS_ROLE_VALUE ? "chan(" : "chan(empty)");
    child->value = value.value;
    return value.role == HS_ROLE_VALUE;
}

static bool print_function(struct hs_printer *printer, const struct hs_object *object,
                           struct hs_print_frame *child)
{
    const struct hs_heap *heap = printer->heap;
    struct hs_field environment, code;
    hs_field(heap, object, FIRST_MEMBER, &environment);
    hs_field(heap, object, FIRST_MEMBER + 1, &code);
    if (!code.saved)
        return hs_print_oddity(printer, "not saved", object->address + code.offset);
    const char *name = hs_symbol_at(&heap->symbols, code.value.word);
    if (name && code.value.word)
        hs_text_printf(printer->out, "&%s", name);
    else
        hs_text_printf(printer->out, "&" HS_ADDRESS, code.value.word);
    hs_text_add(printer->out, environment.role == HS_ROLE_VALUE ? "(" : "");
    child->value = environment.value;
    return environment.role == HS_ROLE_VALUE;
}

/* `Name?(0x2a, "text")`: its words, with those that are some object's address followed. */
static bool print_opaque(struct hs_printer *printer, const struct hs_object *object,
                         const struct hs_print_frame *frame, struct hs_print_frame *child)
{
    const struct hs_heap *heap = printer->heap;
    struct hs_field word;
    if (!frame->cursor) {
        mellow_ask_for_type(heap, printer->task, object);
        hs_text_printf(printer->out, "%s?(", hs_type(heap->types, object->type)->base);
    }
    bool more = hs_field(heap, object, FIRST_MEMBER + frame->cursor, &word);
    hs_text_add(printer->out, more && frame->cursor ? ", " : "");
    if (more && !word.saved)
        hs_print_oddity(printer, "not saved", object->address + word.offset);
    if (!more || !word.saved) {
        hs_text_add(printer->out, ")");
        return false;
    }
    child->value = word.points ? word.value : (struct hs_value){0};
    child->bare = !word.points;
    if (!word.points)
        hs_text_printf(printer->out, "0x%" PRIx64, word.value.word);
    return true;
}

bool mellow_print(struct hs_printer *printer, const struct hs_print_frame *frame,
                  struct hs_print_frame *child)
{
    const struct hs_heap *heap = printer->heap;
    struct hs_object object;
    if (frame->bare || hs_typed_print_scalar(printer, frame->value))
        return false; /* a bare one is an opaque object's word, printed already */
    hs_inspect(heap, frame->value, &object);
    if (object.damage == HS_BAD_HEADER && object.flags & HS_UNLISTED &&
        !hs_code_behind(heap, frame->value, &object))
        return hs_print_oddity(printer, "dangling", object.address);
    if (hs_print_damage(printer, &object))
        return false;
    if (mellow_is_opaque(heap, &object))
        return print_opaque(printer, &object, frame, child);
    if (object.kind == MELLOW_STRING)
        return print_string(printer, &object);
    if (object.kind != MELLOW_CHANNEL && object.kind != MELLOW_FUNCTION)
        return hs_typed_print_members(printer, &object, mellow_arrangement(heap, &object), frame,
                                      child);
    if (frame->cursor) {
        hs_text_add(printer->out, ")");
        return false;
    }
    return object.kind == MELLOW_CHANNEL ? print_channel(printer, &object, child)
                                         : print_function(printer, &object, child);
}

struct hs_label mellow_title(const struct hs_heap *heap, uint32_t type, hs_address address)
{
    enum { LONGEST = 20 };
    const char *name = type ? hs_type(heap->types, type)->name : "object";
    if (strlen(name) > LONGEST)
        name = heap->runtime->kinds[mellow_kind_of(heap->types, type)];
    return hs_label("%s at %s", name, hs_short(heap, address).text);
}
