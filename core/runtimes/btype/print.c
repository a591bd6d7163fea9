/* Values as text: Name{member: value}, (tuples), [arrays], "strings" and func#INDEX(context). */
#include "core/base/unicode.h"
#include "core/runtimes/btype/btype.h"

static void print_character(struct hs_text *out, uint64_t code, char quote)
{
    bool is_surrogate = code >= HIGH_SURROGATES && code < PAST_SURROGATES;
    if (code == (uint64_t)quote || code == '\\')
        hs_text_printf(out, "\\%c", (char)code);
    else if (code == '\n' || code == '\t' || code == '\r')
        hs_text_add(out, code == '\n' ? "\\n" : code == '\t' ? "\\t" : "\\r");
    else if (is_surrogate || hs_is_control((uint32_t)code))
        hs_text_printf(out, "\\u%04" PRIx64, code);
    else
        hs_text_utf8(out, (uint32_t)code);
}

/* A word too large for UTF-16 is shown as the number that it is. */
static void print_unit(struct hs_text *out, uint64_t unit, char quote)
{
    if (unit < FIRST_PAIRED)
        print_character(out, unit, quote);
    else
        hs_text_printf(out, "\\u{%" PRIx64 "}", unit);
}

static bool print_string(struct hs_printer *printer, const struct hs_object *object)
{
    const struct hs_heap *heap = printer->heap;
    hs_address at = object->address + ELEMENTS, end = at + WORD * btype_length(heap, object);
    hs_text_add(printer->out, "\"");
    for (uint64_t unit; at < end && printer->out->length <= printer->end; at += WORD) {
        if (!hs_read_number(&heap->memory, at, WORD, &unit))
            return hs_print_oddity(printer, "not saved", at);
        uint64_t high = unit - HIGH_SURROGATES, low = btype_peek(heap, at + WORD) - LOW_SURROGATES;
        if (high < SURROGATES_OF_A_KIND && low < SURROGATES_OF_A_KIND && at + WORD < end) {
            print_character(printer->out, FIRST_PAIRED + high * SURROGATES_OF_A_KIND + low, '"');
            at += WORD;
        } else {
            print_unit(printer->out, unit, '"');
        }
    }
    hs_text_add(printer->out, "\"");
    return false;
}

static bool print_function(struct hs_printer *printer, const struct hs_object *object,
                           const struct hs_print_frame *frame, struct hs_print_frame *child)
{
    struct hs_field index, context;
    if (frame->cursor) {
        hs_text_add(printer->out, ")");
        return false;
    }
    if (!hs_typed_member(printer->heap, object, FUNC_INDEX, &index) ||
        !hs_typed_member(printer->heap, object, FUNC_CONTEXT, &context) || !context.saved)
        return hs_print_oddity(printer, "not saved", object->address);
    hs_text_printf(printer->out, "func#%" PRIu64 "(", index.value.word);
    child->value = context.points ? context.value : (struct hs_value){0};
    return true;
}

/* Says what is amiss and returns true, unless this is an object that can be decoded. */
static bool print_obstacle(struct hs_printer *printer, const struct hs_object *object)
{
    const char *what = NULL;
    if (object->damage != HS_LOST &&
        !btype_block_at(printer->heap, object->address, &(struct hs_range){0}))
        what = "no object at";
    else if (hs_print_damage(printer, object))
        return true;
    else if (object->kind == BTYPE_UNTYPED)
        what = object->type ? "undeclared" : "untyped";
    if (what)
        hs_print_oddity(printer, what, object->address);
    return what != NULL;
}

bool btype_print(struct hs_printer *printer, const struct hs_print_frame *frame,
                 struct hs_print_frame *child)
{
    const struct hs_heap *heap = printer->heap;
    struct hs_object object;
    if (frame->value.type == TYPE_UNIT) {
        hs_text_add(printer->out, "'");
        print_unit(printer->out, frame->value.word, '\'');
        hs_text_add(printer->out, "'");
        return false;
    }
    if (hs_typed_print_scalar(printer, frame->value) || !hs_inspect(heap, frame->value, &object) ||
        (!frame->cursor && print_obstacle(printer, &object)))
        return false;
    if (object.kind == BTYPE_STR)
        return print_string(printer, &object);
    if (object.kind == BTYPE_FUNC)
        return print_function(printer, &object, frame, child);
    const struct hs_layout *layout = hs_layout_of(heap->types, object.type);
    return hs_typed_print_members(printer, &object, layout ? layout->arrangements.items : NULL,
                                  frame, child);
}
