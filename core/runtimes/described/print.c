/* One notation for every description: kind(item, item), and a lone "value" stands for itself. */
#include "core/heap/print.h"

#include "core/base/unicode.h"
#include "core/runtimes/described/described.h"

static bool print_word(struct hs_printer *printer, uint64_t word)
{
    const struct described *description = described_of(printer->heap);
    const struct hs_word_kind *kind = hs_word_classify(&description->inline_words, word);
    if (!kind)
        return hs_print_oddity(printer, description->inline_words.otherwise, word);
    const struct hs_bits *first = kind->fields;
    if (description->words[kind->id].address) {
        hs_text_add(printer->out, "null");
    } else if (!first->name) {
        hs_text_add(printer->out, kind->name);
    } else if (!first[1].name && strcmp(first->name, "value") == 0) {
        hs_bits_format(first, word, printer->out);
    } else {
        hs_text_add(printer->out, kind->name);
        HS_EACH_BITS (field, kind) {
            hs_text_add(printer->out, field == first ? "(" : ", ");
            hs_bits_format(field, word, printer->out);
        }
        hs_text_add(printer->out, ")");
    }
    return false;
}

/* The kind's one item, if it shows just one and calls it "value". */
static const struct described_member *lone_value(const struct described_kind *kind)
{
    const struct described_member *lone = NULL;
    for (const struct described_part *part = kind->parts; part < kind->parts + kind->part_count;
         part++) {
        for (size_t i = 0; i < part->member_count; i++) {
            if (!part->members[i].shown)
                continue;
            if (lone || (part->count.count && !described_is_string(part)))
                return NULL;
            lone = &part->members[i];
        }
    }
    return lone && strcmp(lone->name, "value") == 0 && !kind->variant.count ? lone : NULL;
}

static bool print_nothing(struct hs_printer *printer, const struct described_kind *kind)
{
    const struct described_member *lone = kind ? lone_value(kind) : NULL;
    bool is_text = lone && lone->type->form == FORM_TEXT;
    hs_text_add(printer->out, !kind || !kind->is_buffer ? "null" : is_text ? "\"\"" : "[]");
    return false;
}

static void print_string(struct hs_printer *printer, hs_address start, const struct hs_field *field)
{
    HS_AUTO_TEXT struct hs_text raw = {0};
    hs_read_text(&printer->heap->memory, start, HS_MIN(field->size, hs_print_room(printer)), &raw);
    if (field->role == HS_ROLE_TEXT) {
        hs_text_quote(printer->out, hs_text_slice(&raw), '"');
        return;
    }
    hs_text_add(printer->out, "x\"");
    for (size_t i = 0; i < raw.length; i++)
        hs_text_printf(printer->out, "%02x", (uint8_t)raw.bytes[i]);
    hs_text_add(printer->out, "\"");
}

/* Prints an item that is no value. One that is, it returns. */
static struct hs_value print_item(struct hs_printer *printer, const struct hs_object *object,
                                  const struct hs_field *field)
{
    if (!field->saved)
        hs_print_oddity(printer, "not saved", object->address + field->offset);
    else if (field->role == HS_ROLE_NUMBER)
        hs_bits_format(field->table->kinds->fields, field->value.word, printer->out);
    else if (field->role == HS_ROLE_TEXT || field->role == HS_ROLE_BYTES)
        print_string(printer, object->address + field->offset, field);
    else
        return field->value;
    return (struct hs_value){.type = TYPE_PRINTED};
}

static void print_opening(struct hs_printer *printer, const struct hs_object *object,
                          const struct described_kind *kind)
{
    struct hs_scope scope = described_scope_of(printer->heap, object);
    if (kind->is_buffer)
        hs_text_add(printer->out, "[");
    else if (kind->variant.count)
        hs_text_printf(printer->out, "%s:%" PRIu64 "(", kind->name,
                       hs_evaluate(&scope, &kind->variant, 0));
    else
        hs_text_printf(printer->out, "%s(", kind->name);
}

bool described_print(struct hs_printer *printer, const struct hs_print_frame *frame,
                     struct hs_print_frame *child)
{
    const struct hs_heap *heap = printer->heap;
    struct hs_object object;
    if (frame->value.type == TYPE_PRINTED)
        return false;
    if (!hs_inspect(heap, frame->value, &object))
        return frame->value.type
                   ? print_nothing(printer, described_declared(heap, frame->value).kind)
                   : print_word(printer, frame->value.word);
    if (hs_print_damage(printer, &object))
        return false;
    const struct described_kind *kind = &described_of(heap)->kinds[object.kind];
    if (kind->is_free || kind->forward.count)
        return hs_print_oddity(printer, kind->name, object.address);

    bool is_lone = lone_value(kind);
    struct hs_field item;
    if (!frame->cursor && !is_lone)
        print_opening(printer, &object, kind);
    if (!described_item(heap, &object, frame->cursor, true, &item)) {
        hs_text_add(printer->out, is_lone ? "" : kind->is_buffer ? "]" : ")");
        return false;
    }
    hs_text_add(printer->out, frame->cursor ? ", " : "");
    child->value = print_item(printer, &object, &item);
    return !is_lone || child->value.type != TYPE_PRINTED;
}
