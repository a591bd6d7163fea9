/* What a name in an expression means. The innermost meaning wins. */
#include "core/base/suggest.h"
#include "dumps/descriptions/node.h"

struct search {
    struct hs_suggestion suggestion;
    struct hs_text known;
    struct hs_operation *out;
};

static bool is_sought(struct search *search, const char *name)
{
    hs_suggest(&search->suggestion, name);
    hs_text_printf(&search->known, "%s%s", search->known.length ? ", " : "", name);
    return hs_slice_is(search->suggestion.typed, name);
}

static bool find_keyword(struct search *search, const char *name, enum hs_opcode code,
                         uint64_t number)
{
    *search->out = (struct hs_operation){code, .number = number};
    return is_sought(search, name);
}

static bool find_member(struct search *search, struct described_member *member, enum hs_opcode code,
                        uint64_t offset)
{
    if (!is_sought(search, member->name))
        return false;
    *search->out = (struct hs_operation){code,
                                         (unsigned)member->size,
                                         offset + member->offset,
                                         {.width = (uint8_t)(8 * member->size)}};
    if (member->type->form == FORM_NUMBER) {
        search->out->bits = member->type->table->kinds->fields[0];
        member->shown = false; /* it tells of the object's shape, not of its value */
    }
    return true;
}

static bool find_in_element(const struct names *names, struct search *search)
{
    struct described_part *part = names->element;
    if (!part)
        return false;
    for (size_t i = 0; i < part->member_count && !described_is_string(part); i++) {
        struct described_member *member = &part->members[i];
        bool was_shown = member->shown;
        if (!find_member(search, member, HS_OP_ITEM_FIELD, 0))
            continue;
        member->shown |= was_shown && member == part->single; /* it is all that there is to show */
        return true;
    }
    return find_keyword(search, "item", HS_OP_ITEM, 0) ||
           find_keyword(search, "index", HS_OP_INDEX, 0);
}

static bool find_in_object(struct names *names, struct search *search)
{
    const struct described *description = names->description;
    if (!names->kind)
        return false;
    DESCRIBED_EACH_PART (part, names->kind)
        if (part->single && hs_expression_is_number(&part->at) && !described_is_run(part) &&
            find_member(search, part->single, HS_OP_FIELD, part->at.items->number))
            return true;
    if (names->header) {
        HS_EACH_BITS (field, names->header) {
            if (!is_sought(search, field->name))
                continue;
            *search->out = (struct hs_operation){HS_OP_FIELD, description->header_size,
                                                 description->header_offset, *field};
            names->header_bits_used |= hs_low_mask(field->width) << field->low;
            return true;
        }
    }
    return (names->kind->is_buffer && find_keyword(search, "length", HS_OP_LENGTH, 0)) ||
           find_keyword(search, "self", HS_OP_SELF, 0);
}

static bool find_variable(const struct names *names, struct search *search)
{
    const struct described *description = names->description;
    for (size_t depth = names->loops ? names->loops->count : 0; depth-- > 0;)
        if (find_keyword(search, names->loops->items[depth].name, HS_OP_VARIABLE,
                         description->variable_count + depth))
            return true;
    for (size_t i = 0; i < description->variable_count; i++)
        if (find_keyword(search, description->variables[i].name, HS_OP_VARIABLE, i))
            return true;
    return false;
}

/* What C names are resolved to must mean the same whatever the parts are called. */
static bool find_unhidden(const struct names *names, struct hs_slice name, struct hs_operation *out)
{
    bool is_self = names->kind && hs_slice_is(name, "$self");
    *out = (struct hs_operation){is_self ? HS_OP_SELF : HS_OP_ITEM};
    return is_self || (names->element && hs_slice_is(name, "$item"));
}

/* Only a dump can give a symbol a value. */
static struct hs_error *take_as_symbol(struct described *description, struct hs_slice name,
                                       struct hs_operation *out)
{
    *out = (struct hs_operation){.code = HS_OP_SYMBOL, .symbol = name};
    HS_EACH (known, &description->symbols)
        if (known->length == name.length && memcmp(known->bytes, name.bytes, name.length) == 0)
            return NULL;
    return HS_PUSH(&description->symbols, name);
}

static struct hs_error *resolve(struct hs_resolver *self, struct hs_slice name,
                                struct hs_operation *out)
{
    struct names *names = (struct names *)self;
    struct search search = {.suggestion.typed = name, .out = out};
    if (find_unhidden(names, name, out))
        return NULL;
    bool is_found = names->prefers_object
                        ? find_in_object(names, &search) || find_in_element(names, &search)
                        : find_in_element(names, &search) || find_in_object(names, &search);
    struct hs_error *error = NULL;
    if (!is_found && !find_variable(names, &search))
        error = names->has_symbols
                    ? take_as_symbol(names->description, name, out)
                    : hs_bad_input("there is no '%.*s'%s; the names here are %s", HS_SLICE(name),
                                   hs_suggestion_text(&search.suggestion).text,
                                   hs_text_string(&search.known));
    hs_text_deinit(&search.known);
    return error;
}

struct names names_in(struct described *description, const struct hs_word_kind *header,
                      struct described_kind *kind)
{
    const struct hs_function *functions =
        description->helper ? description->helper->functions : NULL;
    return (struct names){{resolve, functions}, description, kind, header};
}

struct names names_outside(struct described *description, const struct described_loops *loops)
{
    struct names names = names_in(description, NULL, NULL);
    names.loops = loops;
    names.has_symbols = true;
    return names;
}
