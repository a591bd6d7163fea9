/*
 * The values that a tag takes. One of an enum type says so itself. For a plain integer, each enum
 * and each run of macros is tried, and the one whose names fit the choices best is taken. A pointer
 * is a tag where the program has a global for each kind.
 */
#include "dumps/descriptions/draft/drafter.h"

enum { MOST_TAGS = 256, LEAST_TOTAL = 120 };

struct search {
    struct drafter *drafter;
    const draft_fields *choices;
    draft_constants trial, *best;
    unsigned best_total;
};

static bool is_taken(const draft_constants *constants, int64_t value)
{
    HS_EACH (constant, constants)
        if (constant->value == value)
            return true;
    return false;
}

/* A second name for a value is left out, and so is one that only counts the others. */
static void add(struct search *search, const char *name, const char *tag, int64_t value)
{
    if (hs_is_identifier(name) && value >= 0 && search->trial.count < MOST_TAGS &&
        !is_taken(&search->trial, value) && !name_has(name, "max mask types kinds") &&
        !name_is(strrchr(name, '_') ? strrchr(name, '_') : name, "count last tags"))
        DRAFT_PUSH(search->drafter, &search->trial,
                   (struct constant){name, .tag = tag, .value = value});
}

/* Constants that stand for nothing count against a set, so that opcodes do not win by number. */
static void judge_trial(struct search *search)
{
    unsigned total = draft_match(search->drafter, &search->trial, search->choices);
    HS_EACH (constant, &search->trial)
        total -= constant->fit ? 0 : HS_MIN(total, 8);
    if (total >= search->best_total && search->trial.count) {
        search->best_total = total + 1;
        draft_keep_error(search->drafter, HS_COPY(search->best, &search->trial));
    }
    search->trial.count = 0;
}

/* In C++ two enums can have the same names, and one in a class is not known outside it. */
static const char *spell(struct drafter *drafter, const struct hs_enumerator *enumerator)
{
    int64_t value = 0;
    bool is_known;
    struct hs_error *error = hs_enumerator_named(drafter->program, enumerator->name, &value);
    draft_keep_error(drafter, hs_attempt(error, &is_known));
    return is_known && value == enumerator->value
               ? enumerator->name
               : draft_text(drafter, "%" PRId64, enumerator->value);
}

static void try_enum(struct search *search, const struct hs_ctype *type)
{
    HS_AUTO hs_enumerators enumerators = {0};
    draft_keep_error(search->drafter,
                     hs_ctype_enumerators(search->drafter->program, type, &enumerators));
    for (size_t i = 0; i < HS_MIN(enumerators.count, MOST_TAGS); i++) {
        const struct hs_enumerator *each = &enumerators.items[i];
        add(search, each->name, spell(search->drafter, each), each->value);
    }
    judge_trial(search);
}

/* What comes before the last word, and the first letter of a name that has only one. */
static size_t prefix_length(const char *name)
{
    const char *gap = strchr(name + 1, '_');
    return gap ? (size_t)(gap + 1 - name) : 1;
}

/* A run is macros that start alike and follow each other, with small and rising values. */
static void try_macros(struct search *search)
{
    const struct hs_macro *previous = NULL;
    HS_EACH (macro, &search->drafter->inventory.macros) {
        if (macro->value > UINT16_MAX)
            continue;
        if (previous && (strncmp(previous->name, macro->name, prefix_length(previous->name)) != 0 ||
                         macro->value < previous->value || macro->line - previous->line > 12))
            judge_trial(search);
        add(search, macro->name, draft_text(search->drafter, "%" PRIu64, macro->value),
            (int64_t)macro->value);
        previous = macro;
    }
    judge_trial(search);
}

/* The globals that the tag could point at, or else those that could hold what it does. */
static void try_globals(struct search *search, const struct hs_ctype *pointer, bool are_pointers)
{
    struct drafter *drafter = search->drafter;
    const struct shape *class = draft_pointee(drafter, pointer);
    HS_EACH (global, &drafter->inventory.globals)
        if (class->is_complete && class == (are_pointers ? draft_pointee(drafter, &global->type)
                                                         : draft_shape(drafter, &global->type)))
            add(search, global->name,
                draft_text(drafter, "%s%s", are_pointers ? "*" : "&", global->name),
                (int64_t)search->trial.count);
    judge_trial(search);
}

/* An object points two words into its class's table. */
static void try_virtual_tables(struct search *search)
{
    struct drafter *drafter = search->drafter;
    HS_EACH (choice, search->choices) {
        HS_AUTO_TEXT struct hs_text symbol = {0};
        hs_ctype_virtual_table(drafter->program, &choice->type, &symbol);
        if (hs_is_identifier(hs_text_string(&symbol)))
            add(search, choice->name,
                draft_text(drafter, "%s + %u", hs_text_string(&symbol),
                           2 * drafter->program->word_size),
                (int64_t)search->trial.count);
    }
    judge_trial(search);
}

void draft_find_constants(struct drafter *drafter, const struct field *tag,
                          const draft_fields *choices, draft_constants *out)
{
    struct search search = {drafter, choices, .best = out};
    if (tag->type.kind == HS_CTYPE_ENUM) {
        try_enum(&search, &tag->type);
    } else if (strcmp(tag->name, "_vptr") == 0) {
        try_virtual_tables(&search);
    } else if (tag->type.kind == HS_CTYPE_POINTER) {
        try_globals(&search, &tag->type, false);
        try_globals(&search, &tag->type, true);
    } else {
        search.best_total = choices->count > 1 ? LEAST_TOTAL : LEAST_TOTAL / 2;
        HS_EACH (each, &drafter->inventory.enums)
            try_enum(&search, &each->type);
        try_macros(&search);
    }
    free(search.trial.items);
}
