/* Types and declarations as Mellow writes them. */
#include "core/runtimes/mellow/mellow.h"

static const struct hs_primitive primitives[] = {
    {"int", HS_FORM_INTEGER, 4},
    {"long", HS_FORM_INTEGER, 8},
    {"short", HS_FORM_INTEGER, 2},
    {"byte", HS_FORM_INTEGER, 1},
    {"double", HS_FORM_FLOAT, 8},
    {"float", HS_FORM_FLOAT, 4},
    {"char", HS_FORM_CHAR, 1},
    {"bool", HS_FORM_BOOL, 1},
    {"string", HS_FORM_STRING, 8},
    {"void", HS_FORM_VOID, 0},
    {0},
};

struct hs_error *mellow_scan_arguments(struct hs_types *types, struct hs_scanner *scanner,
                                       unsigned depth, hs_ids *out)
{
    if (!hs_scan(scanner, "("))
        return hs_types_scan(types, scanner, depth, out);
    if (hs_scan_peek(scanner) == ')')
        return hs_scan_expected(scanner, "a type");
    return hs_types_scan_list(types, scanner, depth, ")", out);
}

static struct hs_error *scan_signature(struct hs_types *types, struct hs_scanner *scanner,
                                       unsigned depth, hs_ids *out)
{
    HS_TRY(hs_scan_require(scanner, "("));
    HS_TRY(hs_types_scan_list(types, scanner, depth, ")", out));
    return hs_scan(scanner, ":") ? hs_types_scan(types, scanner, depth, out)
                                 : HS_PUSH(out, hs_types_default(types, HS_FORM_VOID));
}

/* `[]ELEMENT` or `[KEY]VALUE`, from just past the opening bracket. */
static struct hs_error *scan_bracketed(struct hs_types *types, struct hs_scanner *scanner,
                                       unsigned depth, hs_ids *out)
{
    if (hs_scan_peek(scanner) != ']')
        HS_TRY(hs_types_scan(types, scanner, depth, out));
    HS_TRY(hs_scan_require(scanner, "]"));
    return hs_types_scan(types, scanner, depth, out);
}

static struct hs_error *parse_type(struct hs_types *types, struct hs_scanner *scanner,
                                   unsigned depth, uint32_t *out)
{
    HS_AUTO hs_ids parts = {0};
    struct hs_slice name = hs_slice_of("");
    enum hs_form form = HS_FORM_NAMED;
    const char *start = hs_scan_position(scanner);
    if (hs_scan_peek(scanner) == '(') {
        form = HS_FORM_TUPLE;
        HS_TRY(mellow_scan_arguments(types, scanner, depth, &parts));
    } else if (hs_scan(scanner, "[")) {
        HS_TRY(scan_bracketed(types, scanner, depth, &parts));
        form = parts.count == 1 ? HS_FORM_ARRAY : HS_FORM_MAP;
    } else if (hs_scan(scanner, "<")) {
        form = HS_FORM_SET;
        HS_TRY(hs_scan_require(scanner, ">"));
        HS_TRY(hs_types_scan(types, scanner, depth, &parts));
    } else if (hs_scan(scanner, "func")) {
        form = HS_FORM_FUNCTION;
        HS_TRY(scan_signature(types, scanner, depth, &parts));
    } else if (hs_scan(scanner, "chan")) {
        form = HS_FORM_CHANNEL;
        HS_TRY(hs_scan_require(scanner, "!"));
        HS_TRY(mellow_scan_arguments(types, scanner, depth, &parts));
        if (parts.count > 1)
            return hs_scan_error(scanner, start,
                                 "a channel carries one type; for a tuple, write chan!((A, B))");
    } else if (!hs_scan_name(scanner, "", &name)) {
        return hs_scan_expected(scanner, "a type");
    } else {
        HS_TRY(hs_types_use_primitive(types, name, out));
        if (*out)
            return NULL;
        if (hs_scan(scanner, "!"))
            HS_TRY(mellow_scan_arguments(types, scanner, depth, &parts));
    }
    return hs_scan_locate(scanner, start,
                          hs_types_compose(types, form, name, parts.items, parts.count, out));
}

static void name_type(const struct hs_types *types, const struct hs_type *type, struct hs_text *out)
{
    const hs_ids *parts = &type->arguments;
    const struct hs_type *last = hs_type(types, parts->count ? HS_LAST(parts) : 0);
    switch (type->form) {
    case HS_FORM_ARRAY:
    case HS_FORM_MAP:
        hs_text_add(out, "[");
        hs_types_list(types, parts->items, parts->count - 1, "", out);
        hs_text_printf(out, "]%s", last->name);
        break;
    case HS_FORM_SET:
        hs_text_printf(out, "<>%s", last->name);
        break;
    case HS_FORM_FUNCTION:
        hs_text_add(out, "func(");
        hs_types_list(types, parts->items, parts->count - 1, ", ", out);
        hs_text_add(out, ")");
        if (last->form != HS_FORM_VOID)
            hs_text_printf(out, ": %s", last->name);
        break;
    default:
        hs_text_add(out, type->form == HS_FORM_CHANNEL ? "chan" : type->base);
        if (!parts->count)
            break;
        hs_text_add(out, type->form == HS_FORM_TUPLE ? "(" : "!(");
        hs_types_list(types, parts->items, parts->count, ", ", out);
        hs_text_add(out, ")");
    }
}

/* Passes a template's constraint, or a member function's signature. */
static struct hs_error *skip_to_body(struct hs_scanner *scanner)
{
    while (hs_scan_peek(scanner) != '{') {
        if (hs_scan_is_done(scanner))
            return hs_scan_expected(scanner, "'{'");
        HS_TRY(hs_scan_skip(scanner));
    }
    return NULL;
}

static struct hs_error *parse_members(struct hs_types *types, struct hs_scanner *scanner,
                                      struct hs_declaration *out)
{
    HS_TRY(HS_PUSH(&out->constructors, (struct hs_constructor){.name = out->name}));
    while (!hs_scan(scanner, "}")) {
        if (hs_scan(scanner, "func")) {
            HS_TRY(skip_to_body(scanner));
            HS_TRY(hs_scan_skip(scanner));
            continue;
        }
        struct hs_member member = {0};
        HS_TRY(hs_types_scan_word(types, scanner, "a member's name or '}'", &member.name));
        HS_TRY(hs_scan_require(scanner, ":"));
        HS_TRY(parse_type(types, scanner, 0, &member.type));
        HS_TRY(hs_constructor_add(out->constructors.items, member, scanner));
        if (hs_scan_peek(scanner) != '}')
            HS_TRY(hs_scan_require(scanner, ";"));
    }
    return NULL;
}

static struct hs_error *parse_constructor(struct hs_types *types, struct hs_scanner *scanner,
                                          struct hs_declaration *out)
{
    struct hs_constructor constructor = {0};
    HS_AUTO hs_ids members = {0};
    HS_TRY(hs_types_scan_word(types, scanner, "a constructor's name", &constructor.name));
    if (out->constructors.count > TAG_MASK)
        return hs_scan_error(scanner, scanner->at,
                             "%s has more constructors than a 16-bit tag can count; split it",
                             out->name);
    HS_EACH (other, &out->constructors)
        if (other->name == constructor.name)
            return hs_scan_error(scanner, scanner->at - strlen(other->name),
                                 "%s has two constructors called '%s'; rename one", out->name,
                                 other->name);
    HS_TRY(HS_PUSH(&out->constructors, constructor));
    if (hs_scan(scanner, "("))
        HS_TRY(hs_types_scan_list(types, scanner, 0, ")", &members));
    HS_EACH (type, &members)
        HS_TRY(hs_constructor_add(&HS_LAST(&out->constructors), (struct hs_member){NULL, *type},
                                  scanner));
    return NULL;
}

static struct hs_error *parse_parameters(struct hs_types *types, struct hs_scanner *scanner,
                                         struct hs_declaration *out)
{
    do {
        const char *name = NULL;
        HS_TRY(hs_types_scan_word(types, scanner, "a type parameter", &name));
        HS_TRY(HS_PUSH(&out->parameters, name));
    } while (hs_scan(scanner, ","));
    return hs_scan_require(scanner, ")");
}

static struct hs_error *parse_declaration(struct hs_types *types, struct hs_scanner *scanner,
                                          const char *keyword, struct hs_declaration *out)
{
    if (hs_scan(scanner, "("))
        HS_TRY(parse_parameters(types, scanner, out));
    if (hs_scan(scanner, "if"))
        HS_TRY(skip_to_body(scanner));
    HS_TRY(hs_scan_require(scanner, "{"));
    out->is_variant = strcmp(keyword, "variant") == 0;
    if (!out->is_variant)
        return parse_members(types, scanner, out);
    do
        HS_TRY(parse_constructor(types, scanner, out));
    while (hs_scan(scanner, ",") && hs_scan_peek(scanner) != '}');
    return hs_scan(scanner, "}") ? NULL : hs_scan_expected(scanner, "',' or '}'");
}

static const struct hs_layout_rules *rules(const struct hs_dialect *dialect)
{
    return &((const struct mellow_rules *)dialect->rules)->layout;
}

const struct hs_language mellow_language = {
    .primitives = primitives,
    .first_primitives = 10,
    .keywords = (const char *const[]){"struct", "variant", NULL},
    .comments = HS_COMMENTS_SLASH,
    .suffix = ".mlo",
    .parse_type = parse_type,
    .parse_declaration = parse_declaration,
    .name_type = name_type,
    .rules = rules,
};
