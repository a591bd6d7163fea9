#include "core/runtimes/common/syntax.h"

#include "core/graph/lookup.h"

void hs_syntax_deinit(struct hs_syntax *syntax)
{
    free(syntax->terms.items);
    free(syntax->finished.items);
    hs_text_deinit(&syntax->strings);
}

struct hs_slice hs_term_string(const struct hs_syntax *syntax, const struct hs_term *term)
{
    return (struct hs_slice){hs_text_string(&syntax->strings) + term->string, term->text.length};
}

static struct hs_error *read_head(struct hs_syntax *syntax, struct hs_term *term)
{
    struct hs_scanner *scanner = syntax->scanner;
    char first = hs_scan_peek(scanner);
    term->at = scanner->at;
    HS_TRY(syntax->special(syntax, term));
    if (scanner->at != term->at)
        return NULL;

    if (first == '"' || first == '\'') {
        term->form = first == '"' ? HS_TERM_STRING : HS_TERM_CHAR;
        term->string = syntax->strings.length;
        HS_TRY(hs_scan_quoted(scanner, HS_ESCAPES_C, &syntax->strings));
        term->text.length = syntax->strings.length - term->string;
    } else if (hs_scan(scanner, "@")) {
        term->form = HS_TERM_WORD;
        HS_TRY(hs_scan_raw_word(syntax->heap, syntax->stepper->task, scanner, "a word after @",
                                &term->number));
    } else if (hs_scan_number(scanner, &term->text)) {
        term->form = HS_TERM_NUMBER;
    } else if (hs_scan(scanner, "-inf")) {
        term->form = HS_TERM_NAME;
        term->text = hs_slice_of("-inf");
    } else if (hs_scan_name(scanner, "", &term->text)) {
        term->form = HS_TERM_NAME;
    } else if (first == '(' || first == '[') {
        term->form = HS_TERM_GROUP;
    } else {
        return hs_scan_expected(scanner, "a value");
    }
    return NULL;
}

static struct hs_error *read_term(struct hs_syntax *syntax)
{
    struct hs_term term = {0};
    HS_TRY(read_head(syntax, &term));
    char next = hs_scan_peek(syntax->scanner);
    bool may_head = term.form == HS_TERM_NAME || term.form >= HS_TERM_SPECIAL;
    if (term.form == HS_TERM_GROUP || (may_head && (next == '(' || next == '{')))
        term.bracket = *syntax->scanner->at++;
    return HS_PUSH(&syntax->terms, term);
}

struct open_group {
    uint32_t term, last_child;
};

static const char *closer_of(const struct hs_term *term)
{
    return term->bracket == '(' ? ")" : term->bracket == '[' ? "]" : "}";
}

/* Passes what follows a child, and says whether that closed the group. */
static struct hs_error *read_separator(struct hs_syntax *syntax, struct open_group group,
                                       bool *closed)
{
    struct hs_scanner *scanner = syntax->scanner;
    const char *closer = closer_of(&syntax->terms.items[group.term]);
    struct hs_term *child = hs_term_at(syntax, group.last_child);
    char next = hs_scan_peek(scanner);
    bool separates = next == ',' || (child && (next == ':' || next == '='));
    scanner->at += separates;
    if (child && separates)
        child->separator = next;
    *closed = (!separates || next == ',') && hs_scan(scanner, closer);
    if (*closed || separates == (child != NULL))
        return NULL;
    return hs_scan_expected(scanner, hs_label(child ? "',' or '%s'" : "'%s'", closer).text);
}

struct hs_error *hs_syntax_read(struct hs_syntax *syntax)
{
    HS_AUTO HS_VEC(struct open_group) open = {0};
    do {
        uint32_t number = (uint32_t)syntax->terms.count;
        HS_TRY(read_term(syntax));
        if (open.count) {
            struct open_group *group = &HS_LAST(&open);
            struct hs_term *parent = &syntax->terms.items[group->term];
            if (parent->children++)
                syntax->terms.items[group->last_child].next = number;
            else
                parent->first_child = number;
            group->last_child = number;
        }
        HS_TRY(HS_LAST(&syntax->terms).bracket ? HS_PUSH(&open, (struct open_group){number, 0})
                                               : HS_PUSH(&syntax->finished, number));
        for (bool closed = true; closed && open.count;) {
            HS_TRY(read_separator(syntax, HS_LAST(&open), &closed));
            if (closed)
                HS_TRY(HS_PUSH(&syntax->finished, HS_POP(&open).term));
        }
    } while (open.count);
    return NULL;
}
