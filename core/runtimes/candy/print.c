/* Candy's display form. */
#include "core/heap/print.h"

#include "core/base/unicode.h"
#include "core/runtimes/candy/rust.h"

static void print_symbol(struct hs_printer *printer, uint64_t id)
{
    if (!candy_symbol_name(printer->heap, id, printer->out))
        hs_text_printf(printer->out, "<symbol-id %" PRIu64 ">", id);
}

/* Candy does not show the argument count, but the plain form needs it to give the word again. */
static void print_handle(struct hs_printer *printer, uint64_t word, uint64_t id)
{
    uint64_t arguments = hs_bits_get(candy_handle_arguments(printer->heap), word);
    hs_text_printf(printer->out, "handle_%" PRIx64, id);
    if (printer->options.plain && arguments)
        hs_text_printf(printer->out, "(%" PRIu64 ")", arguments);
}

static bool print_inline(struct hs_printer *printer, uint64_t word, enum candy_inline kind,
                         uint64_t payload)
{
    const char *name =
        hs_bits_name(hs_word_classify(candy_inline_words(printer->heap), word)->fields, word);
    if (kind == INLINE_INT)
        hs_text_printf(printer->out, "%" PRId64, (int64_t)payload);
    else if (kind == INLINE_TAG)
        print_symbol(printer, payload);
    else if (kind == INLINE_HANDLE)
        print_handle(printer, word, payload);
    else if (kind != INLINE_BUILTIN)
        hs_text_printf(printer->out, "%s port for channel_%" PRIx64,
                       kind == INLINE_SEND ? "send" : "receive", payload);
    else if (name)
        hs_text_printf(printer->out, "builtin%s", name);
    else
        hs_print_oddity(printer, "unknown builtin", payload);
    return false;
}

static bool print_int(struct hs_printer *printer, hs_address content)
{
    HS_AUTO_TEXT struct hs_text limbs = {0};
    mpz_t value;
    bool is_read = rust_bigint_read(printer->heap, content, &limbs, value);
    printer->out->failed |= limbs.failed;
    if (!is_read)
        return false;
    /* The leading digits cannot be had without all the rest. */
    if (printer->options.limit && mpz_size(value) > HS_MAX(printer->options.limit, 4096))
        hs_text_printf(printer->out, "<an int of %zu bits>", mpz_sizeinbase(value, 2));
    else
        hs_text_integer(printer->out, value, 10);
    return true;
}

/* The plain form can be read again: it wraps every id and escapes every text. */
static bool print_hir_id(struct hs_printer *printer, hs_address content)
{
    bool wrapped = printer->options.plain || candy_rules(printer->heap)->version == 1;
    hs_text_add(printer->out, wrapped ? "HirId(" : "");
    bool sound = candy_hir_print(printer->heap, content, printer->out);
    hs_text_add(printer->out, wrapped ? ")" : "");
    return sound;
}

static bool print_text(struct hs_printer *printer, const struct candy_header *header,
                       hs_address content)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    const char *quote = header->kind == CANDY_TEXT ? "\"" : "";
    if (!hs_read_text(&printer->heap->memory, content,
                      HS_MIN(header->number, hs_print_room(printer)), &text))
        return false;
    if (*quote && printer->options.plain) {
        hs_text_quote(printer->out, hs_text_slice(&text), *quote);
        return true;
    }
    printer->is_ambiguous |= *quote && strpbrk(hs_text_string(&text), "\\\"");
    hs_text_add(printer->out, quote);
    hs_text_append(printer->out, text.bytes, text.length);
    hs_text_add(printer->out, quote);
    return true;
}

static bool print_leaf(struct hs_printer *printer, const struct candy_header *header,
                       hs_address content)
{
    switch (header->kind) {
    case CANDY_INT:
        return print_int(printer, content);
    case CANDY_HIR_ID:
        return print_hir_id(printer, content);
    case CANDY_TEXT:
    case CANDY_SYMBOL:
        return print_text(printer, header, content);
    default:
        hs_text_add(printer->out, "{…}");
        return true;
    }
}

static void punctuate_struct(struct hs_printer *printer, uint64_t cursor, uint64_t count)
{
    if (cursor % 2) {
        hs_print_mark(printer);
        hs_text_add(printer->out, ": ");
        return;
    }
    if (cursor == 2 * count && !printer->options.plain)
        hs_print_sort(printer, count, ", ");
    hs_text_add(printer->out, !cursor ? "[" : cursor < 2 * count ? ", " : "");
    if (cursor < 2 * count)
        hs_print_mark(printer);
    else
        hs_text_add(printer->out, "]");
}

/* The value is the last child. A symbol that is a text is the child before it. */
static void punctuate_tag(struct hs_printer *printer, const struct candy_header *header,
                          uint64_t cursor, uint64_t count)
{
    if (!cursor && !candy_rules(printer->heap)->symbols_are_texts)
        print_symbol(printer, header->number);
    if (count)
        hs_text_add(printer->out, cursor == count ? ")" : cursor + 1 == count ? " (" : "");
}

/* A function's captures are part of its plain form only. */
static bool shows_children(const struct hs_printer *printer, enum candy_kind kind)
{
    if (kind == CANDY_CLOSURE || kind == CANDY_FUNCTION)
        return printer->options.plain;
    return kind == CANDY_LIST || kind == CANDY_STRUCT || kind == CANDY_TAG;
}

static void punctuate(struct hs_printer *printer, const struct candy_header *header,
                      uint64_t cursor, uint64_t count, uint64_t body)
{
    if (header->kind == CANDY_STRUCT) {
        punctuate_struct(printer, cursor, header->number);
        return;
    }
    if (header->kind == CANDY_TAG) {
        punctuate_tag(printer, header, cursor, count);
        return;
    }
    if (!cursor && header->kind != CANDY_LIST) {
        hs_text_printf(printer->out, "function(%" PRIu64 ", %" PRIu64 "%s", header->arguments, body,
                       count ? ", " : "");
    } else if (cursor < count || !cursor) {
        hs_text_add(printer->out, cursor ? ", " : count ? "(" : "(,");
    }
    bool has_comma = count == 1 && header->kind == CANDY_LIST &&
                     candy_rules(printer->heap)->comma_after_one_item;
    if (cursor == count)
        hs_text_add(printer->out, has_comma ? ",)" : ")");
}

/* What stands in the place of a child that a dying object has dropped. */
static const struct hs_value dropped = {0, 1};

bool candy_print(struct hs_printer *printer, const struct hs_print_frame *frame,
                 struct hs_print_frame *child)
{
    const struct hs_heap *heap = printer->heap;
    enum candy_inline kind;
    uint64_t word = frame->value.word, payload, first = 0;
    struct hs_object object;
    struct candy_header header;
    if (frame->value.type == dropped.type) {
        hs_text_add(printer->out, "_");
        return false;
    }
    if (!candy_inline_decode(heap, word, &kind, &payload))
        return hs_print_oddity(printer, candy_inline_words(heap)->otherwise, word);
    if (!hs_inspect(heap, frame->value, &object))
        return print_inline(printer, word, kind, payload);
    if (!frame->cursor && object.damage != HS_LOST && !heap->is_partial &&
        !candy_heap_of(heap, object.address, &printer->memo))
        return hs_print_oddity(printer, "no object at", object.address);
    if (hs_print_damage(printer, &object) || !candy_read_header(heap, object.address, &header))
        return false;
    if (kind == INLINE_TAG && header.kind != CANDY_TEXT)
        return hs_print_oddity(printer, "no text at", object.address);
    if (kind == INLINE_TAG)
        header.kind = CANDY_SYMBOL; /* which is a text without quotes */

    hs_address content = object.address + candy_content(&header);
    if (!shows_children(printer, header.kind))
        return print_leaf(printer, &header, content) ? false
                                                     : hs_print_oddity(printer, "unreadable", word);

    hs_read_word(&heap->memory, content, &first);
    uint64_t count = candy_may_lack_value(heap, &header) ? first != 0
                                                         : candy_child_count(heap, &header),
             cursor = frame->cursor;
    punctuate(printer, &header, cursor, count,
              header.kind == CANDY_FUNCTION ? first : header.instructions);
    struct hs_field field;
    uint64_t position =
        header.kind == CANDY_STRUCT ? cursor / 2 + cursor % 2 * header.number : cursor;
    if (cursor == count ||
        !hs_field(heap, &object, candy_first_child(heap, &header) + position, &field))
        return false;
    child->value = field.role == HS_ROLE_VALUE ? field.value : dropped;
    if (header.kind == CANDY_TAG && cursor + 1 < count && field.points)
        candy_inline_encode(heap, INLINE_TAG, field.target, &child->value.word);
    return field.saved || hs_print_oddity(printer, "not saved", word + field.offset);
}
