/*
 * Values that are one word: NaN-boxed, or tagged in their low bits. No type tells how, so the bits
 * come from the program's macros and enumerators where it has any, and else from custom.
 */
#include "dumps/descriptions/draft/drafter.h"

#define SIGN UINT64_C(0x8000000000000000)
#define QUIET_NAN UINT64_C(0x7ff8000000000000)
#define USUAL_NAN UINT64_C(0x7ffc000000000000) /* with one bit more than arithmetic ever sets */
#define TOP_BITS UINT64_C(0xffff000000000000)

static const char pointer_words[] = "obj object pointer ptr ref heap boxed";
static const char integer_words[] = "int integer fixnum smi";
static const char *const constant_names[] = {"nil",       "null",  "none", "true",     "false",
                                             "undefined", "empty", "void", "tombstone"};

static const char *hex(struct drafter *drafter, uint64_t number)
{
    return draft_text(drafter, "0x%" PRIx64, number);
}

static const char *guess_note(struct drafter *drafter, const char *scheme)
{
    return draft_doubt(
        drafter, "the bits of %s are a guess, the usual %s: check them%s", drafter->value.c_type,
        scheme, drafter->inventory.has_macros ? "" : ", or build with -g3 to have them read");
}

static bool is_nan(uint64_t word)
{
    return (word & QUIET_NAN) == QUIET_NAN && (~word & UINT64_C(0xffff00000000));
}

/* The first macro for the top bits of a NaN whose name has one of the words, or NULL. */
static const struct hs_macro *find_nan_tag(const struct drafter *drafter, const char *words)
{
    HS_EACH (macro, &drafter->inventory.macros)
        if (is_nan(macro->value) && !(macro->value & ~TOP_BITS) && macro->value != TOP_BITS &&
            (!words || name_has(macro->name, words)))
            return macro;
    return NULL;
}

/* A program may name other NaNs too. The one for boxing is what its constants are made from. */
static const struct hs_macro *find_boxing_nan(const struct drafter *drafter)
{
    HS_EACH (constant, &drafter->inventory.macros) {
        if (!is_nan(constant->value) || !name_has(constant->name, "true false"))
            continue;
        HS_EACH (macro, &drafter->inventory.macros)
            if (macro->value == (constant->value & USUAL_NAN) && name_has(macro->name, "nan qnan"))
                return macro;
    }
    const struct hs_macro *named = find_nan_tag(drafter, "nan qnan");
    return named ? named : find_nan_tag(drafter, NULL);
}

static bool has_word(const struct drafter *drafter, const char *name, const char *tag)
{
    HS_EACH (word, &drafter->words)
        if (strcmp(word->name, name) == 0 || (word->tag && strcmp(word->tag, tag) == 0))
            return true;
    return false;
}

static const char *from(struct drafter *drafter, const char *macro)
{
    return draft_text(drafter, "from %s", macro);
}

static void add_constant(struct drafter *drafter, const struct hs_macro *macro)
{
    const char *tag = hex(drafter, macro->value);
    for (size_t i = 0; i < HS_COUNT(constant_names); i++) {
        const char *name = constant_names[i];
        if (!name_has(macro->name, name) || has_word(drafter, name, tag))
            continue;
        DRAFT_PUSH(
            drafter, &drafter->words,
            (struct word){name, .tag = tag, .note = from(drafter, macro->name), .overrides = true});
        if (name_is(name, "undefined empty"))
            drafter->value.vacant = tag;
    }
}

static void add_nan_tags(struct drafter *drafter, const struct hs_macro *nan)
{
    const struct hs_macro *pointer = find_nan_tag(drafter, pointer_words);
    const struct hs_macro *integer = find_nan_tag(drafter, integer_words);
    HS_EACH (macro, &drafter->inventory.macros)
        if (is_nan(macro->value))
            add_constant(drafter, macro);
    DRAFT_PUSH(drafter, &drafter->words,
               (struct word){"object", hex(drafter, TOP_BITS),
                             hex(drafter, pointer ? pointer->value : SIGN | nan->value),
                             pointer
                                 ? from(drafter, pointer->name)
                                 : draft_text(drafter, "taken to be %s and the sign", nan->name),
                             true, "address", "pointer", 0, 47});
    if (integer && integer != pointer)
        DRAFT_PUSH(drafter, &drafter->words,
                   (struct word){"int", hex(drafter, TOP_BITS), hex(drafter, integer->value),
                                 from(drafter, integer->name), true, "value", "signed", 0, 31});
}

static void draft_nan_boxing(struct drafter *drafter)
{
    const struct hs_macro *nan = find_boxing_nan(drafter);
    uint64_t bits = nan ? nan->value & USUAL_NAN : USUAL_NAN;
    drafter->value.note = nan ? "NaN-boxed, by its macros" : guess_note(drafter, "NaN boxing");
    if (nan)
        add_nan_tags(drafter, nan);
    else
        DRAFT_PUSH(
            drafter, &drafter->words,
            (struct word){"object", hex(drafter, SIGN | QUIET_NAN), hex(drafter, SIGN | QUIET_NAN),
                          "guessed: a quiet NaN with the sign", true, "address", "pointer", 0, 47});
    DRAFT_PUSH(drafter, &drafter->words,
               (struct word){"constant", hex(drafter, bits), hex(drafter, bits),
                             "any other boxed word, such as nil or true", false, "number",
                             "unsigned", 0, 31});
    DRAFT_PUSH(drafter, &drafter->words,
               (struct word){"float", .field = "value", .as = "float", .high = 63});
    drafter->value.immediate = draft_text(drafter, ">> 48 == 0x%" PRIx64, bits >> 48);
    draft_report(drafter, "values: %s, NaN-boxed", drafter->value.c_type);
}

struct low_tags {
    struct hs_enumerator integer, pointer, mask, shift;
};

static void consider_low_tag(struct low_tags *tags, struct hs_enumerator constant)
{
    const char *name = constant.name;
    bool is_integer = name_has(name, integer_words), is_tag = name_has(name, "tag");
    struct hs_enumerator *place =
        name_has(name, "shift bits")    ? (is_integer || is_tag ? &tags->shift : NULL)
        : name_has(name, "mask")        ? (is_integer || is_tag ? &tags->mask : NULL)
        : !is_tag                       ? NULL
        : is_integer                    ? &tags->integer
        : name_has(name, pointer_words) ? &tags->pointer
                                        : NULL;
    if (place && !place->name && constant.value >= 0 && constant.value < 8 &&
        hs_is_identifier(name))
        *place = constant;
}

static struct low_tags find_low_tags(struct drafter *drafter)
{
    struct low_tags tags = {0};
    HS_AUTO hs_enumerators constants = {0};
    HS_EACH (macro, &drafter->inventory.macros)
        consider_low_tag(&tags, (struct hs_enumerator){macro->name, (int64_t)macro->value});
    HS_EACH (each, &drafter->inventory.enums)
        draft_keep_error(drafter, hs_ctype_enumerators(drafter->program, &each->type, &constants));
    HS_EACH (constant, &constants)
        consider_low_tag(&tags, *constant);
    return tags;
}

static void draft_low_tags(struct drafter *drafter, struct low_tags tags)
{
    unsigned top = 8 * drafter->program->word_size - 1, aligned = top == 63 ? 3 : 2;
    uint64_t integer = tags.integer.name ? (uint64_t)tags.integer.value : !tags.pointer.value;
    uint64_t pointer = tags.pointer.name ? (uint64_t)tags.pointer.value : !integer;
    unsigned width = tags.shift.value  ? (unsigned)tags.shift.value
                     : tags.mask.value ? (unsigned)__builtin_popcountll((uint64_t)tags.mask.value)
                                       : 1;
    while (integer >> width)
        width++;
    drafter->value.note = tags.integer.name || tags.pointer.name
                              ? "tagged in its low bits, by the names of some constants"
                              : guess_note(drafter, "low-bit tags");
    DRAFT_PUSH(drafter, &drafter->words,
               (struct word){"object", hex(drafter, (1U << aligned) - 1), hex(drafter, pointer),
                             tags.pointer.name ? from(drafter, tags.pointer.name) : "guessed", true,
                             "address", "pointer", aligned, top, aligned});
    DRAFT_PUSH(drafter, &drafter->words,
               (struct word){"int", hex(drafter, (1U << width) - 1), hex(drafter, integer),
                             tags.integer.name ? from(drafter, tags.integer.name) : "guessed",
                             false, "value", "signed", width, top});
    DRAFT_PUSH(drafter, &drafter->words,
               (struct word){"constant", .field = "bits", .as = "hex", .high = top});
    draft_report(drafter, "values: %s, tagged in its low bits", drafter->value.c_type);
}

/* A VM that keeps its doubles in objects has no use for NaN boxing. */
static bool boxes_floats(const struct drafter *drafter)
{
    HS_EACH (kind, &drafter->kinds)
        if (name_is(kind->name, "float double flonum real"))
            return true;
    return false;
}

void draft_boxing(struct drafter *drafter, const char *base_type)
{
    const struct hs_ctype *type = &drafter->value.type;
    struct low_tags tags = find_low_tags(drafter);
    bool is_like_pointer = type->kind == HS_CTYPE_POINTER || name_has(base_type, "intptr size");
    bool has_low_tags = tags.integer.name && (tags.pointer.name || drafter->inventory.has_macros);
    if (type->size == 8 && (find_nan_tag(drafter, NULL) ||
                            !(is_like_pointer || has_low_tags || boxes_floats(drafter))))
        draft_nan_boxing(drafter);
    else
        draft_low_tags(drafter, tags);
}
