/* What a name means: one of the description's own, a member, a symbol or an enumerator. */
#include "core/base/suggest.h"
#include "dumps/descriptions/resolver.h"

enum { MOST_LISTED = 40 };

/* The record's address is written as `$self` or `$item`, which no part's name can hide. */
static struct hs_error *bind_record(struct c_scope *scope, const char *name)
{
    struct c_operand address = scope->record;
    address.is_place = false;
    address.type.stars += !c_is(&address.type, HS_CTYPE_VOID);
    address.name = name;
    return HS_PUSH(&scope->bindings, (struct c_binding){name, address});
}

struct hs_error *c_scope_of_object(const struct c_scope *outer, enum c_context context,
                                   struct hs_ctype type, struct c_scope *out)
{
    *out = (struct c_scope){
        outer->resolver, outer, context, {{type}, .is_from_self = true, .is_place = true}};
    return bind_record(out, "self");
}

struct hs_error *c_scope_of_element(const struct c_scope *outer, struct c_type type,
                                    struct c_scope *out)
{
    *out = (struct c_scope){outer->resolver, outer, outer->context, c_atom("$item")};
    out->record.type = type;
    out->record.is_place = true;
    HS_TRY(bind_record(out, "item"));
    return c_bind(out, "index", (struct c_operand){0});
}

struct hs_error *c_bind(struct c_scope *scope, const char *name, struct c_operand like)
{
    c_load(scope->resolver, &like);
    struct c_operand meaning = {like.type, name, ATOM_PRECEDENCE, .global = like.global, name};
    return name ? HS_PUSH(&scope->bindings, (struct c_binding){name, meaning}) : NULL;
}

static const struct c_binding *binding_in(const struct c_scope *scope, const char *name)
{
    for (size_t i = scope->bindings.count; i-- > 0;)
        if (scope->bindings.items[i].kind != BOUND_UNUSED &&
            strcmp(scope->bindings.items[i].name, name) == 0)
            return &scope->bindings.items[i];
    return NULL;
}

const struct c_binding *c_binding_named(const struct c_scope *scope, const char *name)
{
    const struct c_binding *binding = NULL;
    for (; scope && !binding; scope = scope->outer)
        binding = binding_in(scope, name);
    return binding;
}

struct symbol {
    bool exists; /* also if it is thread-local and has no copy: the reader tells of that */
    bool is_of_system;
    hs_address address;
};

static struct hs_error *find_symbol(struct resolver *resolver, const char *name,
                                    struct hs_task *task, struct symbol *out)
{
    HS_AUTO_SYMBOLS struct hs_symbols named = {0};
    struct hs_slice wanted = hs_slice_of(name);
    HS_TRY(hs_symbols_select(&resolver->names.heap->symbols, task, wanted, &named));
    if (hs_setting(resolver->names.settings, name))
        HS_TRY(hs_settings_give_symbols(resolver->names.settings, wanted, &named));
    const struct hs_symbol *symbol = hs_symbol_named(&named, wanted, 0);
    *out = (struct symbol){named.all.count > 0, symbol && symbol->rank == HS_SYSTEM,
                           symbol ? symbol->address : 0};
    return NULL;
}

/* Warns of nothing, since the reader looks for the symbol again. */
static struct symbol peek_symbol(struct resolver *resolver, const char *name)
{
    struct hs_task quiet = {0};
    struct symbol symbol = {0};
    hs_error_ignore(find_symbol(resolver, name, &quiet, &symbol), "the reader meets it again");
    hs_task_deinit(&quiet);
    return symbol;
}

bool c_is_symbol(struct resolver *resolver, const char *name)
{
    return peek_symbol(resolver, name).exists;
}

/* An object's expression cannot name a symbol, so a variable is added to hold its address. */
static struct hs_error *hoist(const struct c_scope *scope, const char *global, const char **out)
{
    struct resolver *resolver = scope->resolver;
    size_t i = 0;
    while (i < resolver->hoisted.count && strcmp(resolver->hoisted.items[i], global) != 0)
        i++;
    *out = hoisted_name(resolver, i, global);
    return i < resolver->hoisted.count ? NULL : HS_PUSH(&resolver->hoisted, global);
}

const char *hoisted_name(struct resolver *resolver, size_t number, const char *global)
{
    return keep_text(resolver, "_%zu_%.*s", number, (int)HS_MIN(strcspn(global, ".$"), 26), global);
}

static struct hs_error *take_symbol(const struct c_scope *scope, const char *name,
                                    struct c_operand *out)
{
    struct symbol symbol;
    *out = (struct c_operand){.precedence = ATOM_PRECEDENCE, .global = name, .name = name};
    if (scope->context == IN_PROGRAM) {
        out->text = name;
        return NULL;
    }
    if (scope->context == IN_OBJECT)
        return hoist(scope, name, &out->text);
    HS_TRY(find_symbol(scope->resolver, name, scope->resolver->names.task, &symbol));
    out->number = symbol.address;
    return NULL;
}

/* Looks in the records from `scope` out to the one that has `binding`, if that is not NULL. */
static struct hs_error *find_member(const struct c_scope *scope, const char *name,
                                    const struct c_binding *binding, struct c_operand *out,
                                    bool *is_found)
{
    for (*is_found = false; scope && !*is_found; scope = scope->outer) {
        *out = scope->record;
        if (c_is_record(&out->type))
            HS_TRY(hs_attempt(c_select(scope->resolver, out, name), is_found));
        if (binding && binding_in(scope, name))
            break;
    }
    return NULL;
}

static struct hs_error *find_enumerator(struct resolver *resolver, const char *name,
                                        struct c_operand *out, bool *is_found)
{
    int64_t value = 0;
    *is_found = false;
    if (resolver->names.program->executable && !strchr(name, '.'))
        HS_TRY(hs_attempt(hs_enumerator_named(resolver->names.program, name, &value), is_found));
    *out = (struct c_operand){.number = (uint64_t)value, .name = name};
    return NULL;
}

/* In C++, a global that is static or lies in a namespace has a symbol of another name. */
static struct hs_error *find_mangled(const struct c_scope *scope, const char *name,
                                     struct c_operand *out, enum c_origin *origin)
{
    struct resolver *resolver = scope->resolver;
    *origin = C_UNKNOWN;
    for (int is_static = 0; resolver->names.program->executable && is_static < 2; is_static++) {
        HS_AUTO_TEXT struct hs_text symbol = {0};
        HS_TRY(hs_mangle_variable(resolver->names.program, name, is_static, &symbol));
        if (!symbol.length || !c_is_symbol(resolver, hs_text_string(&symbol)))
            continue;
        HS_TRY(take_symbol(scope, keep_text(resolver, "%s", hs_text_string(&symbol)), out));
        out->global = out->name = name;
        *origin = C_RESOLVED;
        break;
    }
    return NULL;
}

/* In an object, the C library's `link` or `time` is far more likely a slip than what was meant. */
static struct hs_error *find_in_program(const struct c_scope *scope, const char *name,
                                        struct c_operand *out, enum c_origin *origin)
{
    struct symbol symbol = peek_symbol(scope->resolver, name);
    bool is_in_object = scope->context == IN_OBJECT;
    bool is_symbol = symbol.exists && !(is_in_object && symbol.is_of_system);
    bool is_enumerator = false;
    if (is_in_object || !is_symbol)
        HS_TRY(find_enumerator(scope->resolver, name, out, &is_enumerator));
    if (is_enumerator) {
        *origin = C_RESOLVED;
        return NULL;
    }
    if (!is_symbol)
        return find_mangled(scope, name, out, origin);
    *origin = scope->context == IN_PROGRAM ? C_PLAIN : C_RESOLVED;
    return take_symbol(scope, name, out);
}

/*
 * A run is often called after the struct that holds it, as when the part "table" is the member
 * "table.entries" and has the count "table.size". So a part gives way to a member of its name
 * unless it can be read as it stands.
 */
struct hs_error *c_look_up(const struct c_scope *scope, const char *name, bool needs_type,
                           struct c_operand *out, enum c_origin *origin)
{
    const struct c_binding *binding = c_binding_named(scope, name);
    bool is_variable = binding && binding == binding_in(&scope->resolver->variables, name);
    bool is_member = false;
    if (!binding || binding->kind == BOUND_ALIAS || (needs_type && !is_variable))
        HS_TRY(find_member(scope, name, binding, out, &is_member));
    if (!is_member && !binding)
        return find_in_program(scope, name, out, origin);
    if (!is_member)
        *out = binding->meaning;
    *origin = is_member || binding->kind == BOUND_ALIAS ? C_RESOLVED : C_PLAIN;
    return NULL;
}

struct listing {
    struct hs_suggestion suggestion;
    struct hs_text text;
    struct hs_strings seen;
};

static struct hs_error *list_name(struct listing *listing, const char *name)
{
    uint32_t number;
    size_t before = listing->seen.all.count;
    hs_suggest(&listing->suggestion, name);
    HS_TRY(hs_strings_intern(&listing->seen, hs_slice_of(name), &number));
    if (number == before && number <= MOST_LISTED)
        hs_text_printf(&listing->text, "%s%s", number ? ", " : "",
                       number < MOST_LISTED ? name : "...");
    return NULL;
}

static struct hs_error *list_scopes(const struct c_scope *scope, struct listing *listing)
{
    for (; scope; scope = scope->outer) {
        HS_AUTO c_members members = {0};
        if (c_is_record(&scope->record.type))
            HS_TRY(c_list_members(scope->resolver, &scope->record.type.base, &members));
        HS_EACH (member, &members)
            HS_TRY(list_name(listing, member->is.name));
        HS_EACH (binding, &scope->bindings)
            HS_TRY(binding->kind == BOUND_UNUSED ? NULL : list_name(listing, binding->name));
    }
    return NULL;
}

static struct hs_error *explain_name(const struct c_scope *scope, const char *name,
                                     struct listing *listing)
{
    struct hs_program *program = scope->resolver->names.program;
    HS_AUTO_TEXT struct hs_text why = {0};
    bool has_debug_info;
    HS_TRY(c_require_program(scope->resolver, name));
    HS_TRY(list_scopes(scope, listing));
    HS_TRY(hs_suggest_declared(program, &listing->suggestion, &has_debug_info));
    if (!has_debug_info) {
        hs_symbols_explain_missing(&scope->resolver->names.heap->symbols, hs_slice_of(name), &why);
        return hs_bad_input("%s; for an enumerator or a member, the program needs debug "
                            "information: build it with -g",
                            hs_text_string(&why));
    }
    return hs_bad_input("there is no %senumerator or symbol '%.80s'%s%s%s",
                        c_is_record(&scope->record.type) ? "member, " : "", name,
                        hs_suggestion_text(&listing->suggestion).text,
                        listing->text.length ? "; the names here are " : "",
                        hs_text_string(&listing->text));
}

struct hs_error *c_refuse_name(const struct c_scope *scope, const char *name)
{
    struct listing listing = {.suggestion.typed = hs_slice_of(name)};
    struct hs_error *error = explain_name(scope, name, &listing);
    hs_text_deinit(&listing.text);
    hs_strings_deinit(&listing.seen);
    return error;
}
