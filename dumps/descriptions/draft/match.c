/*
 * Which struct, or which arm of a union, goes with each value of a tag. Debug information does not
 * say, so each pair is rated by its names and its type, and the best pairs are taken first.
 */
#include "dumps/descriptions/draft/drafter.h"

enum { MOST_MATCHED = 256, LEAST_FIT = 30, LEAST_SHARED_FIT = 45, MOST_FIELDS_OF_SCALAR = 4 };

enum form { FORM_ANY, FORM_INTEGER, FORM_FLOAT, FORM_BOOL, FORM_TEXT, FORM_CODE, FORM_OBJECT };

/* What the things in a heap are called, what members they have, and what C type holds one. */
static const struct concept {
    const char *names, *members;
    enum form form;
}
concepts[] = {
    {"int integer fixnum long smallint i32 i64 char character", "", FORM_INTEGER},
    {"number num float flt double real flonum f64", "", FORM_FLOAT},
    {"number num", "", FORM_INTEGER},
    {"bool boolean", "", FORM_BOOL},
    {"string str text", "chars", FORM_TEXT},
    {"symbol sym atom keyword identifier error err", "", FORM_TEXT},
    {"string symbol keyword", ""},
    {"pair cons cell", "car cdr head tail first rest left right"},
    {"vector vec array arr list tuple", "items elements"},
    {"map dict dictionary table hash hashmap hashtable", "entries buckets"},
    {"function fn func fun closure lambda macro procedure proc block", "params formals body"},
    {"function fn func proto prototype code", ""},
    {"native primitive prim builtin foreign cfunction cfunc cfn subr", "", FORM_CODE},
    {"env environment frame scope", "vars bindings parent outer up"},
    {"moved forward forwarded forwarding fwd brokenheart relocated", ""},
    {"obj object pointer ptr ref reference heap gc", "", FORM_OBJECT},
    {"userdata udata foreign", ""},
    {"fiber thread coroutine state", ""},
    {"upvalue upval box cell", ""},
    {"instance object record", ""},
    {"class klass", ""},
    {"nil null none", ""},
};

static bool is_known(const char *name)
{
    for (size_t i = 0; i < HS_COUNT(concepts); i++)
        if (name_is(name, concepts[i].names))
            return true;
    return false;
}

static bool share_concept(const char *one, const char *other)
{
    for (size_t i = 0; i < HS_COUNT(concepts); i++)
        if (name_is(one, concepts[i].names) && name_is(other, concepts[i].names))
            return true;
    return false;
}

/* "int" does not abbreviate "instance", since each is the name of something else. */
static unsigned likeness(const char *one, const char *other)
{
    unsigned fit = name_likeness(one, other);
    return fit && is_known(one) && is_known(other) && !share_concept(one, other) ? 0 : fit;
}

bool draft_is_synonym(const char *one, const char *other)
{
    return share_concept(one, other) || likeness(one, other) >= NAME_ALIKE + 20;
}

static enum form form_of(struct drafter *drafter, const struct hs_ctype *type)
{
    struct hs_ctype target = draft_target(drafter, type);
    return draft_is_integer(type)                   ? FORM_INTEGER
           : type->kind == HS_CTYPE_FLOAT           ? FORM_FLOAT
           : type->kind == HS_CTYPE_BOOL            ? FORM_BOOL
           : draft_is_char(&target)                 ? FORM_TEXT
           : target.kind == HS_CTYPE_FUNCTION       ? FORM_CODE
           : draft_is_object_pointer(drafter, type) ? FORM_OBJECT
                                                    : FORM_ANY;
}

static unsigned fit_of_concept(struct drafter *drafter, const struct concept *concept,
                               const char *name, const struct hs_ctype *type)
{
    unsigned fit = name_is(name, concept->names) ? 65 : 0;
    if (concept->form && concept->form == form_of(drafter, type))
        fit = HS_MAX(fit + 5, 45);
    const draft_fields *fields = &draft_shape(drafter, type)->fields;
    HS_EACH (field, fields) {
        if (name_is(field->name, concept->members))
            fit = HS_MAX(fit, *name ? 55 : 75);
        if (concept->form && fields->count <= MOST_FIELDS_OF_SCALAR &&
            concept->form == form_of(drafter, &field->type))
            fit = HS_MAX(fit, LEAST_FIT + (concept->form == FORM_TEXT));
    }
    return fit;
}

static unsigned fit_of(struct drafter *drafter, const char *stem, const char *name,
                       const struct hs_ctype *type)
{
    struct hs_ctype target = draft_target(drafter, type);
    const struct hs_ctype *named = type->alias || type->name ? type : &target;
    unsigned by_name = likeness(stem, name);
    unsigned by_type = likeness(stem, named->alias ? named->alias : named->name);
    unsigned fit = HS_MAX(by_name, by_type * 9 / 10);
    for (size_t i = 0; i < HS_COUNT(concepts); i++) {
        if (name_is(stem, concepts[i].names)) {
            unsigned by_concept = fit_of_concept(drafter, &concepts[i], name, type);
            fit = HS_MAX(fit, by_concept);
        }
    }
    /* An initial, such as the `b` of a boolean, decides between two arms of one type. */
    return fit + (fit && *stem == *name);
}

struct pair {
    unsigned fit;
    size_t distance; /* between their places, which are often in the same order */
    size_t constant, choice;
};

typedef HS_VEC(struct pair) pairs;

static int compare_pairs(const void *left, const void *right)
{
    const struct pair *a = left, *b = right;
    return a->fit != b->fit             ? HS_ORDER(b->fit, a->fit)
           : a->distance != b->distance ? HS_ORDER(a->distance, b->distance)
           : a->constant != b->constant ? HS_ORDER(a->constant, b->constant)
                                        : HS_ORDER(a->choice, b->choice);
}

/* Takes off the T of TINT, TCELL and TSYMBOL, if that leaves more words that we know. */
static void trim_initial(struct hs_label *stems, size_t count)
{
    int gain = 0;
    for (size_t i = 0; i < count; i++)
        if (*stems[i].text == *stems->text)
            gain += is_known(stems[i].text + 1) - is_known(stems[i].text);
    for (size_t i = count; gain >= 2 && i--;)
        if (*stems[i].text == *stems->text && stems[i].text[1])
            stems[i] = name_words(stems[i].text + 1);
}

static void find_stems(struct drafter *drafter, draft_constants *constants)
{
    struct hs_label stems[MOST_MATCHED];
    for (size_t i = 0; i < constants->count; i++)
        stems[i] = name_words(constants->items[i].name);
    names_trim(stems, constants->count);
    trim_initial(stems, constants->count);
    for (size_t i = 0; i < constants->count; i++)
        constants->items[i].stem = draft_text(drafter, "%s", stems[i].text);
}

static void rate_pairs(struct drafter *drafter, const draft_constants *constants,
                       const draft_fields *choices, pairs *out)
{
    struct hs_label names[MOST_MATCHED];
    size_t count = HS_MIN(choices->count, MOST_MATCHED);
    for (size_t j = 0; j < count; j++)
        names[j] = name_words(choices->items[j].name);
    names_trim(names, count);
    for (size_t i = 0; i < constants->count; i++) {
        for (size_t j = 0; j < count; j++) {
            unsigned fit =
                fit_of(drafter, constants->items[i].stem, names[j].text, &choices->items[j].type);
            if (fit >= LEAST_FIT)
                DRAFT_PUSH(drafter, out, (struct pair){fit, i > j ? i - j : j - i, i, j});
        }
    }
    HS_SORT(out, compare_pairs);
}

static bool is_chosen(const draft_constants *constants, const struct field *choice)
{
    HS_EACH (constant, constants)
        if (constant->choice == choice)
            return true;
    return false;
}

bool draft_lacks_choice(const struct constant *constant)
{
    return !constant->choice &&
           !name_is(constant->stem, "nil null none void undefined true false empty free invalid "
                                    "int number bool boolean");
}

/* If as many constants are left as choices, they are taken to be in the same order. */
static void match_in_order(draft_constants *constants, const draft_fields *choices)
{
    size_t wanting = 0, unused = 0;
    HS_EACH (constant, constants)
        wanting += draft_lacks_choice(constant);
    HS_EACH (choice, choices)
        unused += !is_chosen(constants, choice);
    HS_EACH (constant, constants)
        HS_EACH (choice, choices)
            if (wanting == unused && draft_lacks_choice(constant) && !is_chosen(constants, choice))
                constant->choice = choice;
}

/* Returns the sum of the fits. */
static unsigned take_pairs(draft_constants *constants, const draft_fields *choices,
                           const pairs *rated, bool may_share)
{
    unsigned total = 0;
    HS_EACH (pair, rated) {
        struct constant *constant = &constants->items[pair->constant];
        const struct field *choice = &choices->items[pair->choice];
        if (constant->choice ||
            (may_share ? pair->fit < LEAST_SHARED_FIT : is_chosen(constants, choice)))
            continue;
        constant->choice = choice;
        total += constant->fit = pair->fit;
    }
    return total;
}

unsigned draft_match(struct drafter *drafter, draft_constants *constants,
                     const draft_fields *choices)
{
    HS_AUTO pairs rated = {0};
    constants->count = HS_MIN(constants->count, MOST_MATCHED);
    find_stems(drafter, constants);
    rate_pairs(drafter, constants, choices, &rated);
    unsigned total = take_pairs(constants, choices, &rated, false);
    match_in_order(constants, choices);
    take_pairs(constants, choices, &rated, true);
    return total;
}
