/* Hoon's notation for nouns, read. */
#include "core/base/number.h"
#include "core/heap/names.h"
#include "core/runtimes/newmars/noun.h"
#include "core/runtimes/newmars/stack.h"

struct bracket {
    size_t first; /* of its nouns */
    uint64_t label;
    const char *at;
};

struct parser {
    struct hs_heap *heap;
    struct hs_scanner *scanner;
    hs_words nouns;
    HS_VEC(struct bracket) open;
    struct hs_map labels;
    struct hs_text bytes;
    mpz_t integer;
};

static struct hs_error *parse_number(struct parser *parser, struct hs_slice number, uint64_t *out)
{
    if (!hs_parse_integer(number, parser->integer) || mpz_sgn(parser->integer) < 0)
        return hs_scan_error(parser->scanner, number.bytes,
                             "expected an atom such as 42, 0x2a or 1.000, found '%.*s'",
                             HS_SLICE(number));
    size_t length = 0;
    char *bytes = hs_text_extend(&parser->bytes, mpz_sizeinbase(parser->integer, 2) / 8 + 1);
    if (!bytes)
        return hs_no_memory();
    mpz_export(bytes, &length, -1, 1, 0, 0, parser->integer);
    return newmars_atom(parser->heap, (struct hs_slice){bytes, length}, out);
}

/* %term, and Hoon's constants: %5, %.y, %.n and the empty %$. */
static struct hs_error *parse_term(struct parser *parser, uint64_t *out)
{
    struct hs_scanner *scanner = parser->scanner;
    struct hs_slice token;
    const char *start = scanner->at;
    *out = hs_scan_here(scanner, ".n");
    if (*out || hs_scan_here(scanner, ".y") || hs_scan_here(scanner, "$"))
        return NULL;
    if (hs_scan_name(scanner, "-", &token) && token.bytes == start)
        return newmars_atom(parser->heap, token, out);
    scanner->at = start;
    if (hs_scan_number(scanner, &token) && token.bytes == start)
        return parse_number(parser, token, out);
    return hs_scan_error(scanner, start, "expected a term's letters after %%");
}

static struct hs_error *parse_leaf(struct parser *parser, uint64_t *out)
{
    struct hs_scanner *scanner = parser->scanner;
    struct hs_slice token;
    hs_text_truncate(&parser->bytes, 0);
    if (hs_scan_number(scanner, &token))
        return parse_number(parser, token, out);
    if (hs_scan(scanner, "%"))
        return parse_term(parser, out);
    if (hs_scan(scanner, "@"))
        return hs_scan_word(scanner, "a tagged word after @", out);
    if (hs_scan(scanner, "~")) {
        *out = 0;
        return NULL;
    }
    if (hs_scan_peek(scanner) == '\'') {
        HS_TRY(hs_scan_quoted(scanner, &parser->bytes));
        return newmars_atom(parser->heap, hs_text_slice(&parser->bytes), out);
    }
    if (!hs_scan_name(scanner, ".", &token))
        return hs_scan_expected(scanner, parser->open.count
                                             ? "a noun or ']'"
                                             : "a noun, such as 42, %term, 'cord' or [1 2]");
    struct hs_value value;
    HS_TRY(hs_scan_locate(scanner, token.bytes, hs_name_look_up(parser->heap, token, &value)));
    *out = value.word;
    return NULL;
}

static struct hs_error *finish_noun(struct parser *parser, uint64_t noun, uint64_t label)
{
    if (label)
        HS_TRY(hs_map_put(&parser->labels, label, noun));
    return HS_PUSH(&parser->nouns, noun);
}

/* [a b c] is [a [b c]]. */
static struct hs_error *close_bracket(struct parser *parser)
{
    struct bracket bracket = HS_POP(&parser->open);
    if (parser->nouns.count < bracket.first + 2)
        return hs_scan_error(parser->scanner, bracket.at,
                             "expected at least two nouns in this cell");
    uint64_t noun = HS_POP(&parser->nouns);
    while (parser->nouns.count > bracket.first)
        HS_TRY(newmars_cons(parser->heap, HS_POP(&parser->nouns), noun, &noun));
    return finish_noun(parser, noun, bracket.label);
}

static struct hs_error *parse_token(struct parser *parser)
{
    struct hs_scanner *scanner = parser->scanner;
    uint64_t label = 0, noun = 0;
    if (parser->open.count && hs_scan(scanner, "]"))
        return close_bracket(parser);
    if (hs_scan(scanner, "#")) {
        const char *at = scanner->at - 1;
        HS_TRY(hs_scan_word(scanner, "a label's number", &label));
        if (hs_scan_here(scanner, "#")) {
            const uint64_t *known = hs_map_find(&parser->labels, label);
            return known ? finish_noun(parser, *known, 0)
                         : hs_scan_error(scanner, at,
                                         "expected a label that #%" PRIu64 "= has defined", label);
        }
        HS_TRY(hs_scan_require(scanner, "="));
    }
    if (hs_scan(scanner, "["))
        return HS_PUSH(&parser->open,
                       (struct bracket){parser->nouns.count, label, scanner->at - 1});
    HS_TRY(parse_leaf(parser, &noun));
    return finish_noun(parser, noun, label);
}

struct hs_error *newmars_parse(struct hs_heap *heap, struct hs_scanner *scanner, uint32_t type,
                               struct hs_value *out)
{
    struct parser parser = {.heap = heap, .scanner = scanner};
    mpz_init(parser.integer);
    struct hs_error *error;
    do
        error = parse_token(&parser);
    while (!error && parser.open.count);
    *out = noun_value(parser.nouns.count ? parser.nouns.items[0] : 0);
    free(parser.nouns.items);
    free(parser.open.items);
    hs_map_deinit(&parser.labels);
    hs_text_deinit(&parser.bytes);
    mpz_clear(parser.integer);
    return error;
}

struct hs_error *newmars_axis(struct hs_heap *heap, struct hs_slice text, struct hs_value *value)
{
    HS_AUTO_INTEGER mpz_t number;
    mpz_init(number);
    if (!hs_parse_integer(text, number) || mpz_sgn(number) <= 0)
        return hs_bad_input("'%.*s' is not an axis; 1 is the whole noun, 2 its head and 3 its tail",
                            HS_SLICE(text));
    struct hs_slice bytes = {(const char *)mpz_limbs_read(number),
                             (mpz_sizeinbase(number, 2) + 7) / 8};
    if (!newmars_fragment(heap, bytes, value->word, &value->word))
        return hs_bad_input(
            "the noun has no axis %.*s: the way there meets an atom; try a smaller one",
            HS_SLICE(text));
    return NULL;
}
