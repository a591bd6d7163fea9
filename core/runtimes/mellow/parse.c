/* What Mellow adds to the shared notation (channels, functions, `Some!int`), and making objects. */
#include "core/runtimes/mellow/threads.h"

enum { TERM_CHANNEL = HS_TERM_SPECIAL, TERM_FUNCTION };

static struct hs_error *scan_function(struct hs_syntax *syntax, struct hs_term *term)
{
    term->form = TERM_FUNCTION;
    if (hs_scan_name(syntax->scanner, "", &term->text))
        return NULL;
    return hs_scan_word(syntax->scanner, "a function's name or address", &term->number);
}

/* `Some!int`: a constructor with its template's arguments. The scanner is past the `!`. */
static struct hs_error *scan_instance(struct hs_syntax *syntax, struct hs_term *term)
{
    struct hs_types *types = syntax->heap->types;
    HS_AUTO hs_ids arguments = {0};
    term->form = HS_TERM_NAME;
    HS_TRY(mellow_scan_arguments(types, syntax->scanner, 0, &arguments));
    const struct hs_declaration *declaration = hs_types_constructed_by(types, term->text);
    if (!declaration)
        return hs_term_error(syntax, term,
                             "expected a template's constructor, found '%.*s'; declare it, or "
                             "give option 'types' FILE",
                             HS_SLICE(term->text));
    return hs_types_compose(types, HS_FORM_NAMED, hs_slice_of(declaration->name), arguments.items,
                            arguments.count, &term->type);
}

static struct hs_error *scan_channel(struct hs_syntax *syntax, struct hs_term *term)
{
    struct hs_scanner *scanner = syntax->scanner;
    term->form = TERM_CHANNEL;
    if (hs_scan(scanner, "!")) {
        scanner->at = term->at;
        HS_TRY(mellow_language.parse_type(syntax->heap->types, scanner, 0, &term->type));
    }
    struct hs_scanner ahead = *scanner;
    if (hs_scan(&ahead, "(") && hs_scan(&ahead, "empty") && hs_scan(&ahead, ")"))
        *scanner = ahead;
    return NULL;
}

static struct hs_error *special(struct hs_syntax *syntax, struct hs_term *term)
{
    struct hs_scanner ahead = *syntax->scanner;
    if (hs_scan(syntax->scanner, "&"))
        return scan_function(syntax, term);
    if (!hs_scan_name(&ahead, "", &term->text))
        return NULL;
    char next = hs_scan_peek(&ahead);
    bool is_channel = hs_slice_is(term->text, "chan") && (next == '(' || next == '!');
    if (!is_channel && !hs_scan(&ahead, "!"))
        return NULL;
    *syntax->scanner = ahead;
    return is_channel ? scan_channel(syntax, term) : scan_instance(syntax, term);
}

static struct hs_error *guess_special(struct hs_syntax *syntax, struct hs_term *term)
{
    struct hs_types *types = syntax->heap->types;
    const struct hs_term *child = hs_term_at(syntax, term->first_child);
    uint32_t part = term->form == TERM_FUNCTION ? hs_types_default(types, HS_FORM_VOID)
                    : child                     ? child->type
                                                : 0;
    if (term->type || !part)
        return NULL;
    return hs_types_compose(types, term->form == TERM_FUNCTION ? HS_FORM_FUNCTION : HS_FORM_CHANNEL,
                            hs_slice_of(""), &part, 1, &term->type);
}

static struct hs_error *build_channel(struct hs_heap *heap, struct hs_term *term,
                                      const struct hs_term *queued)
{
    HS_TRY(mellow_allocate_channel(heap, term->type, &term->value.word));
    if (!queued)
        return NULL;
    hs_address header = term->value.word + HEADER_WORD;
    hs_store(&heap->memory, header, hs_load(&heap->memory, header) | CONTAINS_BIT);
    hs_store_number(&heap->memory, term->value.word + CONTENT,
                    hs_type_width(heap->types, queued->type), queued->value.word);
    return NULL;
}

static struct hs_error *build_function(struct hs_syntax *syntax, struct hs_term *term,
                                       const struct hs_term *environment)
{
    struct hs_heap *heap = syntax->heap;
    if (environment && !mellow_rules(heap)->has_closures)
        return hs_term_error(syntax, term,
                             "%s has no closures; leave the environment out, or use mellow:spec",
                             hs_heap_title(heap).text);
    if (environment && !mellow_find_owner(heap, environment->value.word, NULL))
        return hs_term_error(syntax, environment,
                             "expected an object as the environment, such as a tuple");
    hs_address code = term->number;
    if (term->text.length)
        HS_TRY(mellow_function(heap, term->text, &code));
    HS_TRY(mellow_allocate(heap, term->type, FUNCTION_SIZE, environment ? ENVIRONMENT_BIT : 0,
                           &term->value.word));
    hs_store(&heap->memory, term->value.word + ENVIRONMENT,
             environment ? environment->value.word : 0);
    hs_store(&heap->memory, term->value.word + CODE, code);
    return NULL;
}

static struct hs_error *build_special(struct hs_syntax *syntax, struct hs_term *term)
{
    const struct hs_type *type = hs_type(syntax->heap->types, term->type);
    const struct hs_term *child = hs_term_at(syntax, term->first_child);
    if (!term->type)
        return hs_term_error(syntax, term,
                             "cannot tell what this channel carries; write chan!TYPE");
    if (type->form != (term->form == TERM_CHANNEL ? HS_FORM_CHANNEL : HS_FORM_FUNCTION))
        return hs_term_mismatch(syntax, term);
    if (term->children > 1)
        return hs_term_error(syntax, term,
                             "expected one value in the brackets; make a tuple of them");
    return term->form == TERM_CHANNEL ? build_channel(syntax->heap, term, child)
                                      : build_function(syntax, term, child);
}

static struct hs_error *create(struct hs_heap *heap, const struct hs_blueprint *blueprint,
                               hs_address *out)
{
    const struct hs_type *type = hs_type(heap->types, blueprint->type);
    struct hs_slice text = blueprint->text;
    if (type->form == HS_FORM_STRING) {
        HS_TRY(mellow_allocate(heap, blueprint->type, CONTENT + text.length + 1, text.length, out));
        hs_store_bytes(&heap->memory, *out + CONTENT, text.bytes, text.length);
        return NULL;
    }
    if (type->form == HS_FORM_ARRAY) {
        uint64_t width = hs_type_width(heap->types, hs_type_element(type));
        return mellow_allocate(heap, blueprint->type, CONTENT + blueprint->length * width,
                               blueprint->length, out);
    }
    const struct hs_layout *layout;
    HS_TRY(hs_layout_find(heap->types, blueprint->type, &layout));
    return mellow_allocate(heap, blueprint->type, layout->size, blueprint->constructor, out);
}

const struct hs_typed_ops mellow_typed = {
    .member_separator = " = ",
    .special = special,
    .guess_special = guess_special,
    .build_special = build_special,
    .create = create,
    .member = mellow_member,
};
