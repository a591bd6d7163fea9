/* What BType adds to the typed notation: `new array<T>(LENGTH)`, `func#INDEX(CONTEXT)`, UTF-16. */
#include "core/base/unicode.h"
#include "core/runtimes/btype/btype.h"

enum { TERM_NEW_ARRAY = HS_TERM_SPECIAL, TERM_FUNCTION };

static struct hs_error *scan_count(struct hs_scanner *scanner, const char *what, uint64_t *out)
{
    const char *at = scanner->at;
    HS_TRY(hs_scan_word(scanner, what, out));
    return *out > UINT32_MAX ? hs_scan_error(scanner, at, "expected %s that fits in 32 bits", what)
                             : NULL;
}

static struct hs_error *scan_new_array(struct hs_syntax *syntax, struct hs_term *term)
{
    struct hs_scanner *scanner = syntax->scanner;
    term->form = TERM_NEW_ARRAY;
    HS_TRY(btype_language.parse_type(syntax->heap->types, scanner, 0, &term->type));
    if (hs_type(syntax->heap->types, term->type)->form != HS_FORM_ARRAY)
        return hs_term_error(syntax, term,
                             "`new` makes an array; write an object as Name{member: value}");
    term->constructor = term->type; /* kept, since a declared type will overwrite the other */
    HS_TRY(hs_scan_require(scanner, "("));
    HS_TRY(scan_count(scanner, "a length", &term->number));
    return hs_scan_require(scanner, ")");
}

static struct hs_error *special(struct hs_syntax *syntax, struct hs_term *term)
{
    struct hs_scanner *scanner = syntax->scanner, ahead = *scanner;
    if (hs_scan(&ahead, "new") && hs_scan_name(&ahead, "", &(struct hs_slice){0})) {
        hs_scan(scanner, "new");
        return scan_new_array(syntax, term);
    }
    if (hs_scan_here(scanner, "func#")) {
        term->form = TERM_FUNCTION;
        return scan_count(scanner, "a function's index", &term->number);
    }
    return NULL;
}

static struct hs_error *guess_special(struct hs_syntax *syntax, struct hs_term *term)
{
    return term->form == TERM_FUNCTION ? hs_types_compose(syntax->heap->types, HS_FORM_FUNCTION,
                                                          hs_slice_of(""), NULL, 0, &term->type)
                                       : NULL;
}

static struct hs_error *build_function(struct hs_syntax *syntax, struct hs_term *term)
{
    struct hs_heap *heap = syntax->heap;
    const struct hs_term *child = hs_term_at(syntax, term->first_child);
    struct hs_value context = child ? child->value : (struct hs_value){0};
    if (term->children > 1 || !hs_type_is_reference(hs_type(heap->types, context.type)))
        return hs_term_error(syntax, term, "expected one context: an object, or null");
    HS_TRY(btype_allocate(heap, term->type, 0, &term->value.word));
    hs_address members = term->value.word + (btype_rules(heap)->headless_functions ? 0 : HEADER);
    btype_store(heap, members + WORD * FUNC_INDEX, term->number);
    btype_store(heap, members + WORD * FUNC_CONTEXT, context.word);

    /* A func's type does not say what its context is, so nothing else would remember. */
    if (!context.word || heap->state.registers[OWN_TYPE_IDS])
        return NULL;
    HS_TRY(HS_PUSH(&heap->state.lists[CONTEXTS], context.word));
    return HS_PUSH(&heap->state.lists[CONTEXTS], context.type);
}

static struct hs_error *build_special(struct hs_syntax *syntax, struct hs_term *term)
{
    const struct hs_type *type = hs_type(syntax->heap->types, term->type);
    if (term->form == TERM_FUNCTION && type->form == HS_FORM_FUNCTION)
        return build_function(syntax, term);
    if (term->form == TERM_NEW_ARRAY && term->type == term->constructor && !term->bracket)
        return btype_allocate(syntax->heap, term->type, term->number, &term->value.word);
    return hs_term_mismatch(syntax, term);
}

/* As hs_utf8_decode(), but it also takes the lone surrogate that an escape such as \ud83d makes. */
static size_t decode(struct hs_slice text, uint32_t *code)
{
    const uint8_t *at = (const uint8_t *)text.bytes;
    if (text.length < 3 || at[0] != 0xed || (at[1] & 0xe0) != 0xa0 || (at[2] & 0xc0) != 0x80)
        return hs_utf8_decode(text, code);
    *code = 0xd000 | (at[1] & 0x3fU) << 6 | (at[2] & 0x3f);
    return 3;
}

static struct hs_error *create_string(struct hs_heap *heap, uint32_t type, struct hs_slice text,
                                      hs_address *out)
{
    HS_AUTO hs_ids units = {0};
    while (text.length) {
        uint32_t code;
        size_t length = decode(text, &code);
        if (!length)
            return hs_bad_input("a str holds UTF-16, and the byte 0x%02x is no character; write "
                                "it as \\u00%02x",
                                (uint8_t)*text.bytes, (uint8_t)*text.bytes);
        if (code >= FIRST_PAIRED) {
            HS_TRY(HS_PUSH(&units, HIGH_SURROGATES + (code - FIRST_PAIRED) / SURROGATES_OF_A_KIND));
            code = LOW_SURROGATES + code % SURROGATES_OF_A_KIND;
        }
        HS_TRY(HS_PUSH(&units, code));
        text = (struct hs_slice){text.bytes + length, text.length - length};
    }
    HS_TRY(btype_allocate(heap, type, units.count, out));
    hs_store_bytes(&heap->memory, *out + ELEMENTS, units.items, WORD * units.count);
    return NULL;
}

static struct hs_error *create(struct hs_heap *heap, const struct hs_blueprint *blueprint,
                               hs_address *out)
{
    if (hs_type(heap->types, blueprint->type)->form == HS_FORM_STRING)
        return create_string(heap, blueprint->type, blueprint->text, out);
    return btype_allocate(heap, blueprint->type, blueprint->length, out);
}

const struct hs_typed_ops btype_typed = {
    .member_separator = ": ",
    .special = special,
    .guess_special = guess_special,
    .build_special = build_special,
    .create = create,
    .member = btype_member,
    .share = btype_share,
    .overwrote = btype_overwrote,
};
