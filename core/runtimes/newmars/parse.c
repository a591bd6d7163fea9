/* Hoon's notation for nouns, read. */
#include <ctype.h>

#include "core/graph/lookup.h"
#include "core/runtimes/newmars/aura.h"
#include "core/runtimes/newmars/noun.h"
#include "core/runtimes/newmars/stack.h"

struct bracket {
    size_t first; /* of its nouns */
    uint64_t label;
    const char *at;
    bool is_list; /* ~[a b], which ends in a 0 that is not written */
};

struct parser {
    struct hs_heap *heap;
    struct hs_stepper *stepper;
    struct hs_scanner *scanner;
    hs_words nouns;
    HS_VEC(struct bracket) open;
    struct hs_map labels;
    struct hs_text bytes;
};

/* Takes the letters, digits and any of `others` that come next, with no blank before them. */
static struct hs_slice scan_run(struct hs_scanner *scanner, const char *others)
{
    const char *start = scanner->at;
    for (; scanner->at < scanner->end; scanner->at++)
        if (!isalnum((uint8_t)*scanner->at) && !(*scanner->at && strchr(others, *scanner->at)))
            break;
    return (struct hs_slice){start, (size_t)(scanner->at - start)};
}

static char character_at(const struct hs_scanner *scanner, ptrdiff_t offset)
{
    return (char)(scanner->end - scanner->at > offset ? scanner->at[offset] : 0);
}

/* The scanner is at the atom's first character. */
static struct hs_error *parse_atom(struct parser *parser, uint64_t *out)
{
    struct hs_scanner *scanner = parser->scanner;
    bool has_marks = *scanner->at == '~' || *scanner->at == '-' || character_at(scanner, 1) == 'w';
    struct hs_slice text = scan_run(scanner, has_marks ? "._-~" : "._");
    if (hs_slice_take(&text, "~."))
        return newmars_atom(parser->heap, text, out);
    HS_AUTO_INTEGER mpz_t integer;
    HS_TRY(hs_integer_init(integer, text.length));
    if (!newmars_read_atom(text, integer))
        return hs_scan_error(scanner, text.bytes,
                             "expected an atom such as 42, 1.000, 0x2a, 0v1a, ~zod or ~2024.2.29, "
                             "found '%.*s'",
                             HS_SLICE(text));
    return newmars_atom(parser->heap,
                        (struct hs_slice){(const char *)mpz_limbs_read(integer),
                                          sizeof(mp_limb_t) * mpz_size(integer)},
                        out);
}

/* &, |, and the .y and .n that follow a "%": yes is 0. */
static bool scan_loobean(struct hs_scanner *scanner, bool after_percent, uint64_t *out)
{
    *out = hs_scan_here(scanner, "|") || (after_percent && hs_scan_here(scanner, ".n"));
    return *out || hs_scan_here(scanner, "&") || (after_percent && hs_scan_here(scanner, ".y"));
}

static struct hs_error *parse_cord(struct parser *parser, uint64_t *out)
{
    HS_TRY(hs_scan_quoted(parser->scanner, HS_ESCAPES_HEX_PAIRS, &parser->bytes));
    return newmars_atom(parser->heap, hs_text_slice(&parser->bytes), out);
}

/* %term, and Hoon's constants: %5, %'cord', %~zod, %.y, %.n and the empty %$. */
static struct hs_error *parse_term(struct parser *parser, uint64_t *out)
{
    struct hs_scanner *scanner = parser->scanner;
    char first = character_at(scanner, 0);
    if (scan_loobean(scanner, true, out) || hs_scan_here(scanner, "$"))
        return NULL;
    if (first == '\'')
        return parse_cord(parser, out);
    if (first == '~' || isdigit((uint8_t)first))
        return parse_atom(parser, out);
    struct hs_slice term = scan_run(scanner, first == '-' ? "" : "-_$");
    return term.length ? newmars_atom(parser->heap, term, out)
                       : hs_scan_error(scanner, term.bytes, "expected a term's letters after %%");
}

/* Makes one noun of those from `first` on: [a b c] is [a [b c]]. */
static struct hs_error *join_nouns(struct parser *parser, size_t first, uint64_t *out)
{
    *out = HS_POP(&parser->nouns);
    while (parser->nouns.count > first)
        HS_TRY(newmars_cons(parser->heap, HS_POP(&parser->nouns), *out, out));
    return NULL;
}

/* "ab" is the list of its bytes. */
static struct hs_error *parse_tape(struct parser *parser, uint64_t *out)
{
    HS_TRY(hs_scan_quoted(parser->scanner, HS_ESCAPES_HEX_PAIRS, &parser->bytes));
    *out = 0;
    for (size_t i = parser->bytes.length; i-- > 0;)
        HS_TRY(newmars_cons(parser->heap, (uint8_t)parser->bytes.bytes[i], *out, out));
    return NULL;
}

/* /a/b is the list of the cords between its slashes, and a lone slash is the empty list. */
static struct hs_error *parse_path(struct parser *parser, uint64_t *out)
{
    size_t first = parser->nouns.count;
    while (hs_scan_here(parser->scanner, "/")) {
        struct hs_slice knot = scan_run(parser->scanner, "._-~");
        if (!knot.length && parser->nouns.count == first && character_at(parser->scanner, 0) != '/')
            break;
        HS_TRY(newmars_atom(parser->heap, knot, out));
        HS_TRY(HS_PUSH(&parser->nouns, *out));
    }
    HS_TRY(HS_PUSH(&parser->nouns, 0));
    return join_nouns(parser, first, out);
}

struct hs_error *newmars_require_noun(struct hs_value value)
{
    return value.tag ? hs_bad_input("that is one of the interpreter's tables, and no noun; `print` "
                                    "shows it, and `explain` gives the words of its nouns")
                     : NULL;
}

static struct hs_error *parse_name(struct parser *parser, uint64_t *out)
{
    struct hs_scanner *scanner = parser->scanner;
    struct hs_slice name;
    struct hs_value value;
    if (!hs_scan_name(scanner, ".", &name))
        return hs_scan_expected(scanner, parser->open.count
                                             ? "a noun or ']'"
                                             : "a noun, such as 42, %term, 'cord' or [1 2]");
    HS_TRY(hs_scan_locate(scanner, name.bytes,
                          hs_name_look_up(parser->heap, parser->stepper->graph, name, &value)));
    *out = value.word;
    return hs_scan_locate(scanner, name.bytes, newmars_require_noun(value));
}

static struct hs_error *parse_leaf(struct parser *parser, uint64_t *out)
{
    struct hs_scanner *scanner = parser->scanner;
    char first = hs_scan_peek(scanner), second = character_at(scanner, 1);
    hs_text_truncate(&parser->bytes, 0);
    if (isdigit((uint8_t)first) || first == '-' ||
        (first == '~' && (isalnum((uint8_t)second) || second == '.')))
        return parse_atom(parser, out);
    if (scan_loobean(scanner, false, out) || hs_scan_here(scanner, "~"))
        return NULL;
    if (hs_scan_here(scanner, "%"))
        return parse_term(parser, out);
    if (hs_scan_here(scanner, "@"))
        return hs_scan_raw_word(parser->heap, parser->stepper->task, scanner,
                                "a tagged word after @", out);
    switch (first) {
    case '\'':
        return parse_cord(parser, out);
    case '"':
        return parse_tape(parser, out);
    case '/':
        return parse_path(parser, out);
    case '<':
    case '{':
        return hs_scan_error(scanner, scanner->at,
                             "Hoon prints a core, a set or a map without all of its noun; have it "
                             "print the value cast to a noun, as `*`VALUE");
    default:
        return parse_name(parser, out);
    }
}

/* A face, as in a=1, belongs to the type and is no part of the noun. */
static bool skip_face(struct hs_scanner *scanner)
{
    struct hs_scanner ahead = *scanner;
    struct hs_slice name;
    hs_scan(&ahead, "^");
    if (!hs_scan_name(&ahead, "-", &name) || !hs_scan_here(&ahead, "="))
        return false;
    *scanner = ahead;
    return true;
}

static struct hs_error *finish_noun(struct parser *parser, uint64_t noun, uint64_t label)
{
    if (label)
        HS_TRY(hs_map_put(&parser->labels, label, noun));
    return HS_PUSH(&parser->nouns, noun);
}

static struct hs_error *close_bracket(struct parser *parser)
{
    struct bracket bracket = HS_POP(&parser->open);
    uint64_t noun;
    if (bracket.is_list)
        HS_TRY(HS_PUSH(&parser->nouns, 0));
    else if (parser->nouns.count < bracket.first + 2)
        return hs_scan_error(parser->scanner, bracket.at,
                             "expected at least two nouns in this cell");
    HS_TRY(join_nouns(parser, bracket.first, &noun));
    return finish_noun(parser, noun, bracket.label);
}

static struct hs_error *parse_token(struct parser *parser)
{
    struct hs_scanner *scanner = parser->scanner;
    uint64_t label = 0, noun = 0;
    if (parser->open.count && hs_scan(scanner, "]"))
        return close_bracket(parser);
    while (skip_face(scanner))
        continue;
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
    bool is_list = hs_scan(scanner, "~[");
    if (is_list || hs_scan(scanner, "["))
        return HS_PUSH(&parser->open,
                       (struct bracket){parser->nouns.count, label, scanner->at - 1, is_list});
    HS_TRY(parse_leaf(parser, &noun));
    return finish_noun(parser, noun, label);
}

struct hs_error *newmars_parse(struct hs_stepper *stepper, struct hs_scanner *scanner,
                               uint32_t type, struct hs_value *out)
{
    struct parser parser = {.heap = stepper->heap, .stepper = stepper, .scanner = scanner};
    struct hs_error *error;
    do
        error = parse_token(&parser);
    while (!error && parser.open.count);
    *out = noun_value(parser.nouns.count ? parser.nouns.items[0] : 0);
    free(parser.nouns.items);
    free(parser.open.items);
    hs_map_deinit(&parser.labels);
    hs_text_deinit(&parser.bytes);
    return error;
}

struct hs_error *newmars_axis(const struct hs_heap *heap, struct hs_slice text,
                              struct hs_value *value)
{
    HS_TRY(newmars_require_noun(*value));
    HS_AUTO_INTEGER mpz_t number;
    HS_TRY(hs_integer_init(number, text.length));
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
