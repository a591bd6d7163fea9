/* Candy's notation, read. A new object takes over a reference from each name that it mentions. */
#include <ctype.h>

#include "core/base/suggest.h"
#include "core/base/unicode.h"
#include "core/graph/lookup.h"
#include "core/runtimes/candy/rust.h"
#include "core/runtimes/common/syntax.h"

enum { TERM_SEND = HS_TERM_SPECIAL, TERM_RECEIVE, TERM_FUNCTION, TERM_HIR_ID };

struct builder {
    struct hs_syntax syntax;
    bool constant;
};

/* False unless something follows the prefix. */
static bool strip_prefix(struct hs_slice text, const char *prefix, struct hs_slice *rest)
{
    size_t length = strlen(prefix);
    if (text.length <= length || memcmp(text.bytes, prefix, length) != 0)
        return false;
    *rest = (struct hs_slice){text.bytes + length, text.length - length};
    return true;
}

static struct hs_error *scan_port(struct hs_scanner *scanner, struct hs_term *term)
{
    enum { MOST_DIGITS = 16 };
    struct hs_slice name, digits;
    HS_TRY(hs_scan_require(scanner, "for"));
    struct hs_scanner ahead = *scanner;
    if (!hs_scan_name(&ahead, "", &name) || !strip_prefix(name, "channel_", &digits) ||
        digits.length > MOST_DIGITS)
        return hs_scan_expected(scanner, "a channel in hex, such as channel_1f");
    *scanner = ahead;
    struct hs_label hex = hs_label("0x%.*s", HS_SLICE(digits));
    return hs_scan_locate(scanner, name.bytes, hs_parse_word(hs_slice_of(hex.text), &term->number));
}

/*
 * Version 2 shows a HIR id bare, as PACKAGE:PATH:KEYS. Nothing else has two colons with no blank,
 * comma or bracket between them. Where a value follows, the last colon is a struct's.
 */
static bool scan_bare_hir_id(struct hs_scanner *scanner, struct hs_slice *out)
{
    struct hs_scanner ahead = *scanner;
    bool quoted = hs_scan_peek(&ahead) == '"';
    const char *start = ahead.at;
    const char *quote = quoted ? memchr(start + 1, '"', (size_t)(ahead.end - start - 1)) : NULL;
    if (quoted && (!quote || quote[-1] == '\\'))
        return false;
    size_t colons = 0;
    for (ahead.at = quoted ? quote + 1 : start;
         ahead.at < ahead.end && !strchr(" \t\n,()[]{}\"", *ahead.at); ahead.at++)
        colons += *ahead.at == ':';
    const char *end = ahead.at;
    if (colons && end[-1] == ':' && !strchr(",)]", hs_scan_peek(&ahead))) {
        end--;
        colons--;
    }
    if (colons < 2)
        return false;
    *out = (struct hs_slice){start, (size_t)(end - start)};
    scanner->at = end;
    return true;
}

static struct hs_error *special(struct hs_syntax *syntax, struct hs_term *term)
{
    struct hs_scanner *scanner = syntax->scanner, ahead = *scanner;
    bool sends = hs_scan(&ahead, "send");
    if ((sends || hs_scan(&ahead, "receive")) && hs_scan(&ahead, "port")) {
        term->form = sends ? TERM_SEND : TERM_RECEIVE;
        *scanner = ahead;
        return scan_port(scanner, term);
    }
    ahead = *scanner;
    if (hs_scan(scanner, "{…}") || hs_scan(scanner, "{...}") ||
        ((hs_scan(&ahead, "function") || hs_scan(&ahead, "closure")) &&
         hs_scan_peek(&ahead) == '(')) {
        term->form = TERM_FUNCTION;
        scanner->at = HS_MAX(scanner->at, ahead.at);
    } else if (hs_scan_here(scanner, "HirId(")) {
        const char *end = memchr(scanner->at, ')', (size_t)(scanner->end - scanner->at));
        term->form = TERM_HIR_ID;
        term->text =
            (struct hs_slice){scanner->at, (size_t)((end ? end : scanner->end) - scanner->at)};
        scanner->at += term->text.length;
        return hs_scan_require(scanner, ")");
    } else if (scan_bare_hir_id(scanner, &term->text)) {
        term->form = TERM_HIR_ID;
    }
    return NULL;
}

/* Allocates the term's object and gives the address of its content. */
static struct hs_error *allocate(struct builder *builder, struct hs_term *term,
                                 struct candy_header header, hs_address *content)
{
    header.counted = !builder->constant;
    if (!candy_header_encode(candy_rules(builder->syntax.heap), &header, &(uint64_t){0}))
        return hs_term_error(&builder->syntax, term,
                             "this does not fit in a header word; use a smaller number");
    HS_TRY(candy_allocate(builder->syntax.heap, &header, &term->value.word));
    *content = term->value.word + candy_content(&header);
    return NULL;
}

static struct hs_error *build_int(struct builder *builder, struct hs_term *term)
{
    HS_AUTO_INTEGER mpz_t value;
    HS_TRY(hs_integer_init(value, term->text.length));
    hs_address content = 0;
    if (!hs_parse_integer(term->text, value))
        return hs_term_error(&builder->syntax, term, "expected an integer, found '%.*s'",
                             HS_SLICE(term->text));
    if (mpz_fits_slong_p(value) &&
        candy_inline_encode(builder->syntax.heap, INLINE_INT, (uint64_t)mpz_get_si(value),
                            &term->value.word))
        return NULL;
    HS_TRY(allocate(builder, term, (struct candy_header){CANDY_INT}, &content));
    return rust_bigint_create(builder->syntax.heap, content, value);
}

static struct hs_error *build_text(struct builder *builder, struct hs_term *term,
                                   enum candy_kind kind, struct hs_slice text)
{
    struct hs_heap *heap = builder->syntax.heap;
    hs_address content = 0;
    HS_TRY(allocate(builder, term, (struct candy_header){kind, .number = text.length}, &content));
    hs_store_bytes(&heap->memory, content, text.bytes, text.length);
    if (candy_rules(heap)->pads_text)
        hs_store_fill(&heap->memory, content + text.length, 0, -text.length % 8);
    return NULL;
}

static void store_children(struct builder *builder, struct hs_term *first, hs_address at)
{
    for (struct hs_term *child = first; child;
         child = hs_term_at(&builder->syntax, child->next), at += 8)
        hs_store(&builder->syntax.heap->memory, at, child->value.word);
}

/* The tag gets a text of its own, and holds the only reference to it. */
static struct hs_error *build_tag_with_text(struct builder *builder, struct hs_term *term)
{
    struct hs_heap *heap = builder->syntax.heap;
    HS_TRY(build_text(builder, term, CANDY_TEXT, term->text));
    hs_address text = term->value.word, content = 0;
    if (!term->children) {
        candy_inline_encode(heap, INLINE_TAG, text, &term->value.word);
        return NULL;
    }
    HS_TRY(allocate(builder, term, (struct candy_header){CANDY_TAG}, &content));
    hs_store(&heap->memory, content, text);
    store_children(builder, hs_term_at(&builder->syntax, term->first_child), content + 8);
    return NULL;
}

static struct hs_error *build_tag(struct builder *builder, struct hs_term *term)
{
    struct hs_heap *heap = builder->syntax.heap;
    const struct candy_rules *rules = candy_rules(heap);
    if (term->children > (rules->version == 1 ? 0 : 1) || term->bracket == '{')
        return hs_term_error(
            &builder->syntax, term,
            rules->version == 1 ? "expected a bare symbol: in candy-v1, write [Type: Ok, Value: 1]"
                                : "expected at most one value after a tag; wrap several in a list");
    if (rules->version == 1)
        return build_text(builder, term, CANDY_SYMBOL, term->text);
    if (rules->symbols_are_texts)
        return build_tag_with_text(builder, term);
    uint64_t id;
    hs_address content = 0;
    HS_TRY(candy_symbol_intern(heap, term->text, &id));
    if (!term->children && (rules->inline_tags || heap->state.registers[SEEN_INLINE_TAGS]) &&
        candy_inline_encode(heap, INLINE_TAG, id, &term->value.word))
        return NULL;
    HS_TRY(allocate(builder, term, (struct candy_header){CANDY_TAG, .number = id}, &content));
    hs_store(&heap->memory, content,
             term->children ? hs_term_at(&builder->syntax, term->first_child)->value.word : 0);
    return NULL;
}

static struct hs_error *build_builtin(struct builder *builder, struct hs_term *term,
                                      struct hs_slice name)
{
    const struct hs_word_kind *builtin =
        hs_word_kind_by_id(candy_inline_words(builder->syntax.heap), INLINE_BUILTIN);
    struct hs_suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < builtin->fields->name_count; i++) {
        term->value.word = hs_word_encode(builtin, i);
        if (hs_slice_is(name, builtin->fields->names[i]))
            return NULL;
        hs_suggest(&suggestion, builtin->fields->names[i]);
    }
    return hs_term_error(&builder->syntax, term,
                         "expected a builtin of this version, found '%.*s'%s", HS_SLICE(term->text),
                         hs_suggestion_text(&suggestion).text);
}

/* False unless the term is an inline int that is not negative. */
static bool is_count(const struct hs_heap *heap, const struct hs_term *term, uint64_t *out)
{
    enum candy_inline kind;
    return term && candy_inline_decode(heap, term->value.word, &kind, out) && kind == INLINE_INT &&
           (int64_t)*out >= 0;
}

/* handle_ID, or handle_ID(ARGUMENTS). */
static struct hs_error *build_handle(struct builder *builder, struct hs_term *term,
                                     struct hs_slice digits)
{
    struct hs_heap *heap = builder->syntax.heap;
    const struct hs_bits *field = candy_handle_arguments(heap);
    uint64_t id, arguments = 0;
    if (!field)
        return hs_term_error(&builder->syntax, term,
                             "%s has no handles; write a port, or use candy-v2:%s",
                             hs_heap_title(heap).text, candy_v2_dialects[CANDY_2025].name);
    if (!hs_parse_digits(digits, 16, &id) ||
        !candy_inline_encode(heap, INLINE_HANDLE, id, &term->value.word))
        return hs_term_error(&builder->syntax, term,
                             "expected a handle's id in hex and below 2^32, such as handle_1f");
    if (term->bracket &&
        (term->bracket != '(' || term->children != 1 ||
         !is_count(heap, hs_term_at(&builder->syntax, term->first_child), &arguments) ||
         !hs_bits_fit(field, arguments)))
        return hs_term_error(&builder->syntax, term,
                             "expected an argument count below 2^29, as in handle_1f(2)");
    term->value.word |= hs_bits_put(field, arguments);
    return hs_count_up(heap, term->value);
}

static struct hs_error *build_port(struct builder *builder, struct hs_term *term)
{
    struct hs_heap *heap = builder->syntax.heap;
    if (candy_handle_arguments(heap))
        return hs_term_error(&builder->syntax, term,
                             "%s has no ports; write a handle, such as handle_1f",
                             hs_heap_title(heap).text);
    if (!candy_inline_encode(heap, term->form == TERM_SEND ? INLINE_SEND : INLINE_RECEIVE,
                             term->number, &term->value.word))
        return hs_term_error(&builder->syntax, term, "expected a channel below 2^61");
    return hs_count_up(heap, term->value);
}

static struct hs_error *build_name(struct builder *builder, struct hs_term *term)
{
    struct hs_heap *heap = builder->syntax.heap;
    struct hs_binding *binding = hs_name_find(heap, term->text);
    if (!binding && isupper((uint8_t)*term->text.bytes))
        return build_tag(builder, term);
    struct hs_slice rest;
    if (!binding && strip_prefix(term->text, "handle_", &rest))
        return build_handle(builder, term, rest);
    if (term->bracket)
        return hs_term_error(&builder->syntax, term,
                             "expected a tag, which starts with a capital, or function(...)");
    if (!binding && strip_prefix(term->text, "builtin", &rest))
        return build_builtin(builder, term, rest);
    if (!binding)
        return hs_scan_locate(
            builder->syntax.scanner, term->at,
            hs_name_look_up(heap, builder->syntax.stepper->graph, term->text, &term->value));

    HS_TRY(hs_require_alive(heap, binding));
    struct hs_object object;
    term->value = binding->value;
    if (builder->constant && hs_inspect(heap, term->value, &object) &&
        hs_status(heap, &object).counted)
        return hs_term_error(&builder->syntax, term,
                             "expected a constant: a constant cannot hold what may be freed");
    binding->owned -= binding->owned > 0;
    return NULL;
}

struct entry {
    uint64_t hash, key, value;
    const struct hs_term *term;
    bool exact;
};

static struct hs_error *build_struct(struct builder *builder, struct hs_term *term)
{
    struct hs_heap *heap = builder->syntax.heap;
    HS_AUTO HS_VEC(struct entry) entries = {0};
    for (struct hs_term *key = hs_term_at(&builder->syntax, term->first_child), *value; key;
         key = hs_term_at(&builder->syntax, value->next)) {
        value = hs_term_at(&builder->syntax, key->next);
        if (key->separator != ':' || !value || value->separator == ':' || value->separator == '=')
            return hs_term_error(&builder->syntax, key,
                                 "expected KEY: VALUE; a list has round brackets");
        struct entry entry = {0, key->value.word, value->value.word, key};
        entry.exact = candy_hash(heap, entry.key, &entry.hash);
        HS_TRY(HS_PUSH(&entries, entry));
    }
    HS_SORT(&entries, hs_compare_keys);

    hs_address at = 0;
    uint64_t column = 8 * entries.count;
    HS_TRY(
        allocate(builder, term, (struct candy_header){CANDY_STRUCT, .number = entries.count}, &at));
    hs_address keys = at + (candy_rules(heap)->hashes ? column : 0);
    for (size_t i = 0; i < entries.count; i++) {
        const struct entry *entry = &entries.items[i];
        if (i && entry->exact && entry->hash == entry[-1].hash)
            return hs_term_error(&builder->syntax, HS_MAX(entry->term, entry[-1].term),
                                 "expected each key once");
        hs_store(&heap->memory, at + 8 * i, entry->hash);
        hs_store(&heap->memory, keys + 8 * i, entry->key);
        hs_store(&heap->memory, keys + column + 8 * i, entry->value);
    }
    return NULL;
}

static struct hs_error *build_list(struct builder *builder, struct hs_term *term)
{
    HS_EACH_CHILD (child, &builder->syntax, term)
        if (child->separator && child->separator != ',')
            return hs_term_error(&builder->syntax, child,
                                 "expected ',' after this; a struct has square brackets");
    hs_address content = 0;
    HS_TRY(allocate(builder, term, (struct candy_header){CANDY_LIST, .number = term->children},
                    &content));
    store_children(builder, hs_term_at(&builder->syntax, term->first_child), content);
    return NULL;
}

/* function(ARGUMENTS, BODY, CAPTURED...), where version 1 takes BODY as a count of instructions. */
static struct hs_error *build_function(struct builder *builder, struct hs_term *term)
{
    struct hs_heap *heap = builder->syntax.heap;
    struct hs_term *child = hs_term_at(&builder->syntax, term->first_child);
    uint64_t numbers[2] = {0};
    for (size_t i = 0; i < 2 && term->bracket;
         i++, child = hs_term_at(&builder->syntax, child->next)) {
        if (!is_count(heap, child, &numbers[i]))
            return hs_term_error(&builder->syntax, term,
                                 "expected function(ARGUMENT COUNT, BODY, CAPTURED...)");
    }
    bool is_closure = candy_rules(heap)->version == 1,
         has_vec = is_closure && !candy_rules(heap)->instructions_in_place;
    struct candy_header header = {is_closure ? CANDY_CLOSURE : CANDY_FUNCTION, true,
                                  term->bracket ? term->children - 2 : 0, numbers[0], numbers[1]};
    hs_address content = 0, instructions;
    HS_TRY(allocate(builder, term, header, &content));
    store_children(builder, child, content + (has_vec ? 0 : 8));
    hs_address after = content + 8 * header.number;
    if (has_vec)
        return rust_vec_create(heap, after, candy_instruction_size(heap),
                               HS_MIN(numbers[1], HS_LARGEST_ARENA), &instructions);
    hs_store(&heap->memory, content, numbers[1]);
    if (is_closure)
        hs_store_fill(&heap->memory, after + 8, 0,
                      term->value.word + candy_size(heap, &header) - after - 8);
    return NULL;
}

static struct hs_error *build(struct builder *builder, struct hs_term *term)
{
    struct hs_heap *heap = builder->syntax.heap;
    hs_address content = 0;
    if (term->bracket && term->form != TERM_FUNCTION && term->form >= HS_TERM_SPECIAL)
        return hs_term_error(&builder->syntax, term, "expected no bracket after this");
    switch (term->form) {
    case HS_TERM_NUMBER:
        return build_int(builder, term);
    case HS_TERM_STRING:
        if (!hs_utf8_is_valid(hs_term_string(&builder->syntax, term)))
            hs_warn(builder->syntax.stepper->task,
                    "a text that is not UTF-8 was built; the real runtime would refuse it");
        return build_text(builder, term, CANDY_TEXT, hs_term_string(&builder->syntax, term));
    case HS_TERM_NAME:
        return build_name(builder, term);
    case HS_TERM_GROUP:
        return term->bracket == '[' ? build_struct(builder, term) : build_list(builder, term);
    case HS_TERM_WORD:
        term->value.word = term->number;
        return NULL;
    case TERM_SEND:
    case TERM_RECEIVE:
        return build_port(builder, term);
    case TERM_FUNCTION:
        return build_function(builder, term);
    case TERM_HIR_ID:
        HS_TRY(allocate(builder, term, (struct candy_header){CANDY_HIR_ID}, &content));
        return candy_hir_build(heap, content, term->text);
    default:
        return hs_term_error(&builder->syntax, term, "expected a text in double quotes");
    }
}

static void builder_deinit(struct builder *builder)
{
    hs_syntax_deinit(&builder->syntax);
}

struct hs_error *candy_parse(struct hs_stepper *stepper, struct hs_scanner *scanner, uint32_t type,
                             struct hs_value *out)
{
    __attribute__((cleanup(builder_deinit))) struct builder builder = {
        {stepper->heap, stepper, scanner, special}, hs_scan(scanner, "const")};
    if (builder.constant && candy_rules(stepper->heap)->version == 1)
        return hs_scan_error(scanner, scanner->at - strlen("const"),
                             "candy-v1 has no constants; leave out 'const', or use candy-v2");
    HS_TRY(hs_syntax_read(&builder.syntax));
    HS_EACH (number, &builder.syntax.finished)
        HS_TRY(build(&builder, &builder.syntax.terms.items[*number]));
    *out = builder.syntax.terms.items[0].value;
    return NULL;
}
