/* One notation for every description: kind(item, item), and a lone "value" stands for itself. */
#include "core/heap/print.h"

#include <ctype.h>

#include "core/base/unicode.h"
#include "core/runtimes/described/described.h"

static bool print_word(struct hs_printer *printer, struct hs_value value)
{
    const struct described_word *meaning = described_word_of(printer->heap, value);
    uint64_t word = value.word;
    if (!meaning)
        return value.type ? hs_print_oddity(printer, "invalid tag", value.tag)
                          : hs_print_oddity(printer, "invalid", word);
    const char *function = described_function_in(printer->heap, value);
    if (function) {
        hs_text_printf(printer->out, "<function %s>", function);
        return false;
    }
    const struct hs_word_kind *kind = meaning->kind;
    const struct hs_bits *first = kind->fields;
    if (meaning->address) {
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
    DESCRIBED_EACH_PART (part, kind) {
        if (!part->shown_count)
            continue;
        if (lone || part->shown_count > 1 || (described_is_run(part) && !described_is_string(part)))
            return NULL;
        lone = *part->shown;
    }
    return lone && strcmp(lone->name, "value") == 0 && !kind->variant.count && !kind->pattern
               ? lone
               : NULL;
}

static bool print_nothing(struct hs_printer *printer, const struct described_kind *kind)
{
    const struct described_member *lone = kind ? lone_value(kind) : NULL;
    bool is_text = lone && lone->type->form == FORM_TEXT;
    hs_text_add(printer->out, !kind || !kind->is_buffer ? "null" : is_text ? "\"\"" : "[]");
    return false;
}

/* Any value that leads to no object. */
static bool print_inline(struct hs_printer *printer, struct hs_value value)
{
    const struct hs_heap *heap = printer->heap;
    if (value.type == TYPE_APART || (!value.type && !described_words_are_bare(described_of(heap))))
        return print_word(printer, value);
    if (value.type != TYPE_NUMBER)
        return print_nothing(printer, described_declared(heap, value).kind);
    const struct hs_word_table *table = described_types[value.tag].table;
    if (table)
        hs_bits_format(table->kinds->fields, value.word, printer->out);
    else
        hs_text_printf(printer->out, HS_ADDRESS, value.word);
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

/* The first element of the part that has this name. */
static bool find_part(const struct hs_heap *heap, const struct hs_object *object,
                      struct hs_slice name, struct hs_field *out)
{
    if (object->damage)
        return false;
    const struct described_kind *kind = described_kind_of(heap, object);
    struct hs_scope scope = described_scope_of(heap, object);
    DESCRIBED_EACH_ELEMENT (cursor, &scope, kind, EVERY_ELEMENT) {
        const struct described_part *part = described_part_at(kind, &cursor);
        if (part->single && hs_slice_is(name, part->name)) {
            described_read(&scope, kind, &cursor, part->single, out);
            return out->saved;
        }
        cursor.count = 0;
    }
    return false;
}

static int is_name_character(int c)
{
    return isalnum(c) || c == '_';
}

/* Takes `NAME.NAME...` off the front of a pattern, and prints that part in brief. */
static void print_part(struct hs_printer *printer, struct hs_object object, struct hs_slice *rest)
{
    const struct hs_heap *heap = printer->heap;
    struct hs_field field;
    bool is_found = find_part(heap, &object, hs_slice_take_while(rest, is_name_character), &field);
    while (rest->length > 1 && *rest->bytes == '.' && isalpha((uint8_t)rest->bytes[1])) {
        *rest = hs_slice_after(*rest, 1);
        struct hs_slice name = hs_slice_take_while(rest, is_name_character);
        is_found = is_found && field.points &&
                   hs_inspect(heap, hs_settle(heap, field.value), &object) &&
                   find_part(heap, &object, name, &field);
    }
    struct hs_range text = {0};
    if (!is_found || (field.role == HS_ROLE_HEX && !field.value.word))
        hs_text_add(printer->out, "?");
    else if (field.role == HS_ROLE_TEXT)
        text = (struct hs_range){object.address + field.offset,
                                 object.address + field.offset + field.size};
    else if (field.role == HS_ROLE_HEX && hs_symbol_at(&heap->symbols, field.value.word))
        hs_text_add(printer->out, hs_symbol_at(&heap->symbols, field.value.word));
    else if (field.role == HS_ROLE_HEX)
        hs_text_printf(printer->out, HS_ADDRESS, field.value.word);
    else if (field.role != HS_ROLE_VALUE)
        print_item(printer, &object, &field);
    else if (!hs_inspect(heap, hs_settle(heap, field.value), &object))
        print_inline(printer, field.value);
    else if (!described_text_of(heap, &object, &text)) {
        hs_text_add(printer->out, hs_class_name(heap, &object));
        return;
    }
    hs_read_text(&heap->memory, text.start, HS_MIN(hs_range_size(text), hs_print_room(printer)),
                 printer->out);
}

/* Takes a word that a pattern gives a meaning of its own. */
static bool take_keyword(struct hs_slice *rest, const char *keyword)
{
    struct hs_slice after = *rest;
    if (!hs_slice_is(hs_slice_take_while(&after, is_name_character), keyword))
        return false;
    *rest = after;
    return true;
}

/* Prints a pattern up to its `$items` and returns what follows that, or prints it all. */
static const char *print_pattern(struct hs_printer *printer, const struct hs_object *object,
                                 const char *pattern)
{
    for (struct hs_slice rest = hs_slice_of(pattern); rest.length;) {
        if (!hs_slice_take(&rest, "$") || *rest.bytes == '$') {
            hs_text_append(printer->out, rest.bytes, 1);
            rest = hs_slice_after(rest, 1);
        } else if (take_keyword(&rest, "items")) {
            return rest.bytes;
        } else if (take_keyword(&rest, "type")) {
            hs_text_add(printer->out, hs_class_name(printer->heap, object));
        } else if (take_keyword(&rest, "address")) {
            hs_text_printf(printer->out, HS_ADDRESS, object->address);
        } else {
            print_part(printer, *object, &rest);
        }
    }
    return NULL;
}

/* Prints what comes before the items, and returns the pattern of what comes after; or NULL. */
static const char *print_opening(struct hs_printer *printer, const struct hs_object *object,
                                 const struct described_kind *kind)
{
    if (kind->pattern)
        return print_pattern(printer, object, kind->pattern);
    if (lone_value(kind))
        return "";
    if (!kind->variant.count || kind->is_buffer)
        return print_pattern(printer, object, kind->is_buffer ? "[$items]" : "$type($items)");
    struct hs_scope scope = described_scope_of(printer->heap, object);
    hs_text_printf(printer->out, "%s:%" PRIu64 "(", hs_class_name(printer->heap, object),
                   hs_evaluate(&scope, &kind->variant, 0));
    return ")";
}

/* How far an object has been printed. While a child is, this waits among the printer's marks. */
struct progress {
    struct hs_field_cursor cursor;
    const char *separator, *closing;
};

static struct progress resume(struct hs_printer *printer)
{
    struct progress progress;
    printer->marks.count -= sizeof progress / sizeof *printer->marks.items;
    memcpy(&progress, printer->marks.items + printer->marks.count, sizeof progress);
    return progress;
}

static void suspend(struct hs_printer *printer, const struct progress *progress)
{
    struct hs_error *error = hs_list_add(&printer->marks, progress, sizeof *progress);
    printer->out->failed |= error != NULL;
    hs_error_ignore(error, "it is lack of memory, which the text now records");
}

bool described_print(struct hs_printer *printer, const struct hs_print_frame *frame,
                     struct hs_print_frame *child)
{
    const struct hs_heap *heap = printer->heap;
    struct hs_object object;
    if (frame->value.type == TYPE_PRINTED)
        return false;
    if (!hs_inspect(heap, frame->value, &object))
        return print_inline(printer, frame->value);
    if (hs_print_damage(printer, &object))
        return false;
    const struct described_kind *kind = described_kind_of(heap, &object);
    if (kind->is_free || kind->forward.count)
        return hs_print_oddity(printer, kind->name, object.address);

    struct progress progress =
        frame->cursor
            ? resume(printer)
            : (struct progress){.separator = "", .closing = print_opening(printer, &object, kind)};
    struct hs_field item;
    if (!progress.closing)
        return false;
    const struct described_member *member =
        described_next_item(heap, &object, &progress.cursor, &item);
    if (!member) {
        print_pattern(printer, &object, progress.closing);
        return false;
    }
    hs_text_add(printer->out, progress.separator);
    progress.separator = member == described_part_at(kind, &progress.cursor)->key ? ": " : ", ";
    child->value = print_item(printer, &object, &item);
    if (child->value.type == TYPE_PRINTED && lone_value(kind))
        return false;
    suspend(printer, &progress);
    return true;
}
