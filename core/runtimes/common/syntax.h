/*
 * The shape that Candy's, Mellow's and BType's notations share: literals, names, and bracketed
 * groups with an optional name in front. It is read without recursion, before anything is built.
 */
#ifndef HS_SYNTAX_H
#define HS_SYNTAX_H

#include "core/heap/heap.h"
#include "core/step/stepper.h"

enum hs_term_form {
    HS_TERM_NUMBER,
    HS_TERM_STRING,
    HS_TERM_CHAR,
    HS_TERM_NAME,    /* with a bracket, the head of a group */
    HS_TERM_GROUP,   /* with no head */
    HS_TERM_WORD,    /* @WORD: a word as it is */
    HS_TERM_SPECIAL, /* and up: the language's own, which may also head a group */
};

struct hs_term {
    unsigned form;
    const char *at;
    struct hs_slice text; /* of a number or a name; see hs_term_string() for a string */
    size_t string;
    uint64_t number;
    char bracket;                         /* the opening one, or 0 */
    char separator;                       /* the one after this term: ',', ':', '=' or 0 */
    uint32_t children, first_child, next; /* the last two are 0 where there is none */

    /* For whoever builds the value: */
    uint32_t type;
    uint32_t constructor, position; /* in its type; in its parent */
    struct hs_value value;
};

struct hs_syntax {
    struct hs_heap *heap;
    struct hs_stepper *stepper;
    struct hs_scanner *scanner;

    /* Reads a form of the language's own into `term`, or leaves the scanner where it was. */
    struct hs_error *(*special)(struct hs_syntax *syntax, struct hs_term *term);

    HS_VEC(struct hs_term) terms; /* parents first; the whole value is term 0 */
    hs_ids finished;              /* their numbers, children first and left to right */
    struct hs_text strings;
};

#define HS_AUTO_SYNTAX __attribute__((cleanup(hs_syntax_deinit)))
void hs_syntax_deinit(struct hs_syntax *syntax);

/* Set the first three members and zero the rest. */
struct hs_error *hs_syntax_read(struct hs_syntax *syntax);

struct hs_slice hs_term_string(const struct hs_syntax *syntax, const struct hs_term *term);

static inline struct hs_term *hs_term_at(const struct hs_syntax *syntax, uint32_t number)
{
    return number ? &syntax->terms.items[number] : NULL;
}

#define HS_EACH_CHILD(child, syntax, term)                                                         \
    for (struct hs_term *child = hs_term_at(syntax, (term)->first_child); (child);                 \
         (child) = hs_term_at(syntax, (child)->next))

#define hs_term_error(syntax, term, ...) hs_scan_error((syntax)->scanner, (term)->at, __VA_ARGS__)

#endif
