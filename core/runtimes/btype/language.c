/* As much of BType's syntax as it takes to find the objects' members in a whole source file. */
#include "core/runtimes/btype/btype.h"

static const struct hs_primitive primitives[] = {
    [TYPE_INT - 1] = {"int", HS_FORM_INTEGER, 4},
    {"float", HS_FORM_FLOAT, 8},
    {"sfloat", HS_FORM_FLOAT, 4},
    {"bool", HS_FORM_BOOL, 1},
    {"str", HS_FORM_STRING, 0},
    {"null", HS_FORM_VOID, 0},
    [TYPE_UNIT - 1] = {"$unit", HS_FORM_INTEGER, WORD}, /* ours, for the elements of a str */
    {"uint", HS_FORM_INTEGER, 4, .is_unsigned = true},
    {"byte", HS_FORM_INTEGER, 1, .is_unsigned = true},
    {0},
};

static const char *const generics[] = {
    [HS_FORM_ARRAY] = "array", [HS_FORM_TUPLE] = "tuple", [HS_FORM_FUNCTION] = "func"};

static enum hs_form form_named(struct hs_slice name)
{
    for (size_t form = 0; form < HS_COUNT(generics); form++)
        if (generics[form] && hs_slice_is(name, generics[form]))
            return (enum hs_form)form;
    return HS_FORM_NAMED;
}

static struct hs_error *require_storable(struct hs_types *types, const struct hs_scanner *scanner,
                                         const char *at, uint32_t type)
{
    if (hs_type(types, type)->form != HS_FORM_VOID)
        return NULL;
    return hs_scan_error(scanner, at, "null is only the result of a func; give a type with values");
}

static struct hs_error *parse_type(struct hs_types *types, struct hs_scanner *scanner,
                                   unsigned depth, uint32_t *out)
{
    struct hs_slice name;
    do { /* `module.Name` is declared as `Name` */
        if (!hs_scan_name(scanner, "", &name))
            return hs_scan_expected(scanner,
                                    "a type, such as int, array<float> or an object's name");
    } while (hs_scan_here(scanner, "."));
    HS_TRY(hs_types_use_primitive(types, name, out));
    if (*out)
        return NULL;

    HS_AUTO hs_ids arguments = {0};
    enum hs_form form = form_named(name);
    if (hs_scan(scanner, "<"))
        HS_TRY(hs_types_scan_list(types, scanner, depth, ">", &arguments));
    if (form == HS_FORM_ARRAY && arguments.count != 1)
        return hs_scan_error(scanner, name.bytes,
                             "an array has one element type, as in array<int>");
    if (form == HS_FORM_TUPLE && !arguments.count)
        return hs_scan_error(scanner, name.bytes, "a tuple has members, as in tuple<int,str>");
    for (size_t i = form == HS_FORM_FUNCTION; i < arguments.count; i++)
        HS_TRY(require_storable(types, scanner, name.bytes, arguments.items[i]));
    return hs_scan_locate(scanner, name.bytes,
                          hs_types_compose(types, form,
                                           form == HS_FORM_NAMED ? name : hs_slice_of(""),
                                           arguments.items, arguments.count, out));
}

static void name_type(const struct hs_types *types, const struct hs_type *type, struct hs_text *out)
{
    bool is_generic = type->form < HS_COUNT(generics) && generics[type->form];
    hs_text_add(out, is_generic ? generics[type->form] : type->base);
    if (!type->arguments.count)
        return;
    hs_text_add(out, "<");
    hs_types_list(types, type->arguments.items, type->arguments.count, ",", out);
    hs_text_add(out, ">");
}

/* Passes tokens up to one of `stops`, or to the end. */
static struct hs_error *skip_to(struct hs_scanner *scanner, const char *stops)
{
    for (char next; (next = hs_scan_peek(scanner)) && !strchr(stops, next);)
        HS_TRY(hs_scan_skip(scanner));
    return NULL;
}

/* A method, a constructor and an operator all have a bracket before any semicolon, then a body. */
static struct hs_error *skip_method(struct hs_scanner *scanner, bool *skipped)
{
    struct hs_scanner ahead = *scanner;
    HS_TRY(skip_to(&ahead, ";({}"));
    *skipped = hs_scan_peek(&ahead) == '(';
    if (!*skipped)
        return NULL;
    *scanner = ahead;
    HS_TRY(skip_to(scanner, ";{}"));
    return hs_scan_peek(scanner) == '{' ? hs_scan_skip(scanner)
                                        : hs_scan_expected(scanner, "the method's body");
}

static struct hs_error *parse_member(struct hs_types *types, struct hs_scanner *scanner,
                                     struct hs_constructor *constructor)
{
    struct hs_member member = {0};
    while (hs_scan(scanner, "private") || hs_scan(scanner, "final"))
        continue;
    const char *at = scanner->at;
    HS_TRY(parse_type(types, scanner, 0, &member.type));
    HS_TRY(require_storable(types, scanner, at, member.type));
    if (!hs_scan(scanner, ":"))
        return hs_scan_expected(scanner, "':' (a member is written type:name;)");
    HS_TRY(hs_types_scan_word(types, scanner, "the member's name", &member.name));
    return hs_constructor_add(constructor, member, scanner);
}

static struct hs_error *parse_parameter(struct hs_types *types, struct hs_scanner *scanner,
                                        struct hs_declaration *out)
{
    const char *name;
    HS_TRY(hs_types_scan_word(types, scanner, "the name of a type parameter", &name));
    return HS_PUSH(&out->parameters, name);
}

/* The compiler of 2017 has `object Box<T>`; the earlier ones have `with T;` as a member. */
static struct hs_error *parse_parameters(struct hs_types *types, struct hs_scanner *scanner,
                                         struct hs_declaration *out)
{
    do
        HS_TRY(parse_parameter(types, scanner, out));
    while (hs_scan(scanner, ","));
    return hs_scan_require(scanner, ">");
}

static struct hs_error *parse_declaration(struct hs_types *types, struct hs_scanner *scanner,
                                          const char *keyword, struct hs_declaration *out)
{
    HS_TRY(HS_PUSH(&out->constructors, (struct hs_constructor){.name = out->name}));
    if (hs_scan(scanner, "<"))
        HS_TRY(parse_parameters(types, scanner, out));
    HS_TRY(hs_scan_require(scanner, "{"));
    while (!hs_scan(scanner, "}")) {
        bool was_method;
        if (hs_scan_is_done(scanner))
            return hs_scan_expected(scanner, hs_label("the '}' that ends %.40s", out->name).text);
        HS_TRY(skip_method(scanner, &was_method));
        if (was_method)
            continue;
        HS_TRY(hs_scan(scanner, "with") ? parse_parameter(types, scanner, out)
                                        : parse_member(types, scanner, out->constructors.items));
        HS_TRY(hs_scan_require(scanner, ";"));
    }
    return NULL;
}

static const struct hs_layout_rules *rules(const struct hs_dialect *dialect)
{
    return &((const struct btype_rules *)dialect->rules)->layout;
}

const struct hs_language btype_language = {
    .primitives = primitives,
    .first_primitives = 7,
    .keywords = (const char *const[]){"object", NULL},
    .comments = HS_COMMENTS_HASH,
    .suffix = ".bt",
    .parse_type = parse_type,
    .parse_declaration = parse_declaration,
    .name_type = name_type,
    .rules = rules,
};
