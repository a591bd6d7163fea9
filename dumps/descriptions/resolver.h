/*
 * What the files that resolve C names share. They read the user's document, and list the edits that
 * make it plain. It stays as the user wrote it until all are listed.
 */
#ifndef HS_DESCRIPTIONS_RESOLVER_H
#define HS_DESCRIPTIONS_RESOLVER_H

#include "dumps/descriptions/node.h"
#include "dumps/descriptions/resolve.h"
#include "dumps/json/reader.h"
#include "dumps/program/locals.h"

/* The reader refuses any longer array, so its later items need no resolving. */
enum { MOST_ITEMS = 1024 };

/* `item` is the node of each item in turn. What is no array is left for the reader to refuse. */
#define EACH_ITEM(item, array)                                                                     \
    for (struct node item##_ = {.json = first_item(array), .parent = (array)}, *item = &item##_;   \
         item->json && item->index < MOST_ITEMS; item->json = item->json->next, item->index++)

static inline const cJSON *first_item(const struct node *array)
{
    return array->json && cJSON_IsArray(array->json) ? array->json->child : NULL;
}

static inline bool has_key(const struct node *node, const char *key)
{
    return MEMBER(node, key)->json != NULL;
}

/* NULL if the key is missing, or holds no string. */
static inline const char *string_at(const struct node *node, const char *key)
{
    return cJSON_GetStringValue(MEMBER(node, key)->json);
}

/* `&` and casts make pointers for which the program may have no type, so they are counted here. */
struct c_type {
    struct hs_ctype base;
    unsigned stars;
};

/*
 * What a C expression comes to in the plain language. It is the sum of `text` and `number` and, if
 * it `is_from_self`, of the object's address. With no type, it is a bare 64-bit word.
 */
struct c_operand {
    struct c_type type;
    const char *text;    /* NULL for a constant */
    unsigned precedence; /* of the text's outermost operator */
    uint64_t number;
    bool is_from_self;

    bool is_place;                 /* the sum is the operand's address, and not its value */
    unsigned first_bit, bit_count; /* of a bit field */
    const char *own_name;          /* of a part that reads this place, or NULL */
    const char *pointer;           /* the last one that led here, or NULL */

    const char *global; /* the sum is this one's address; its type is looked up only if needed */
    const char *name;   /* the last that the user wrote, or NULL */
};

struct c_binding {
    const char *name;
    struct c_operand meaning;
    enum {
        BOUND_PLAIN,  /* the reader knows the name */
        BOUND_ALIAS,  /* of a member; it is a part that the reader cannot use in an expression */
        BOUND_UNUSED, /* such a part that is no member: the name is taken, but means nothing */
    } kind;
};

/* The variables and loops, the header, an object or an element. */
struct c_scope {
    struct resolver *resolver;
    const struct c_scope *outer;
    enum c_context { IN_PROGRAM, IN_OBJECT, IN_CONSTANT } context;
    struct c_operand record; /* the place of the struct whose members are in scope, if any */
    HS_VEC(struct c_binding) bindings;
};

#define AUTO_SCOPE __attribute__((cleanup(c_scope_deinit)))

static inline void c_scope_deinit(struct c_scope *scope)
{
    free(scope->bindings.items);
}

/* The header, or a kind of object. */
struct c_layout {
    const cJSON *json;
    struct c_scope scope;
    bool has_header;
    hs_ranges covered;   /* the offsets that its parts take */
    bool has_loose_part; /* one whose end only the reader can work out */
    size_t part_count;
};

/* For its keys, and not for errors: it has no path. */
#define NODE_OF(layout) (&(const struct node){.json = (layout)->json})

#define AUTO_STRINGS __attribute__((cleanup(hs_strings_deinit)))

struct edit {
    cJSON *container;
    const char *key; /* NULL appends to an array */
    cJSON *value;    /* NULL removes the key */
};

struct resolver {
    struct hs_c_names names;
    const struct node *top;
    unsigned word_size;

    struct hs_ctype value_type;
    struct c_scope variables;
    struct c_layout header;
    HS_VEC(struct c_layout) kinds;

    bool has_c_types; /* so a name that means nothing is taken for a C name that was mistyped */

    HS_VEC(const char *) hoisted; /* the globals whose addresses objects need, by variable */
    hs_locals locals;
    bool has_locals;
    bool has_missed_dump; /* a local was asked for, and there is only a program */
    bool is_overridden;   /* the user gives the variable at hand, so only its type matters */

    HS_VEC(struct edit) edits;
    HS_VEC(char *) texts;
    size_t text_size;
    struct hs_error *failure; /* the first of a function in edits.c, none of which return one */
};

/* edits.c */

/* A string that lasts as long as the resolver. */
const char *keep_text(struct resolver *resolver, const char *format, ...) HS_PRINTF(2, 3);

/* As an expression has it. */
struct hs_label number_text(uint64_t number);

cJSON *json_number(uint64_t number);

/* Each takes the value over, and takes NULL for a lack of memory. */
void edit_set(struct resolver *resolver, const struct node *object, const char *key, cJSON *value);
void edit_default(struct resolver *resolver, const struct node *object, const char *key,
                  cJSON *value);
void edit_append(struct resolver *resolver, const struct node *object, const char *key,
                 cJSON *items);

void edit_remove(struct resolver *resolver, const struct node *object, const char *key);

struct hs_error *edits_apply(struct resolver *resolver);
void edits_deinit(struct resolver *resolver);

/* c_types.c */

struct c_member {
    struct hs_cmember is; /* its offset counts from the start of the outermost struct */
    const char *within;   /* the named struct around it, or NULL */
    bool is_in_union;
};

typedef HS_VEC(struct c_member) c_members;

static inline bool c_is(const struct c_type *type, enum hs_ctype_kind kind)
{
    return type->stars ? kind == HS_CTYPE_POINTER : type->base.kind == kind;
}

static inline bool c_is_record(const struct c_type *type)
{
    return c_is(type, HS_CTYPE_STRUCT) || c_is(type, HS_CTYPE_UNION);
}

/* Whether it is a number or a pointer that one read gives. */
bool c_is_scalar(const struct resolver *resolver, const struct c_type *type);
bool c_is_signed(struct resolver *resolver, const struct c_type *type);
bool c_is_char(const struct c_type *type);
bool c_is_value(const struct resolver *resolver, const struct c_type *type);
bool c_is_same(const struct hs_ctype *a, const struct hs_ctype *b);
uint64_t c_size(const struct resolver *resolver, const struct c_type *type);

/* What a pointer leads to, or an array holds. */
struct c_type c_target(struct resolver *resolver, const struct c_type *type);

/* For messages. */
struct hs_label c_type_name(const struct c_type *type);

/* Whether the name is one such as `u8` or `size_t`, which needs no debug information. */
bool c_basic_type(const struct resolver *resolver, const char *name, struct hs_ctype *out);
struct hs_error *c_type_named(struct resolver *resolver, const char *name, struct hs_ctype *out);

/* Fails, saying what to give, if there is no program in which to look this name up. */
struct hs_error *c_require_program(const struct resolver *resolver, const char *name);

/* The members that C lets one name, and so also those of anonymous structs and base classes. */
struct hs_error *c_list_members(struct resolver *resolver, const struct hs_ctype *type,
                                c_members *out);

/* The scalars and values in a struct and in the structs within it, by offset; none of a union. */
struct hs_error *c_list_leaves(struct resolver *resolver, const struct hs_ctype *type,
                               c_members *out);

/* c_operands.c */

enum { CHOICE_PRECEDENCE = 1, SUM_PRECEDENCE = 10, UNARY_PRECEDENCE = 12, ATOM_PRECEDENCE };

static inline struct c_operand c_atom(const char *text)
{
    return (struct c_operand){.text = text, .precedence = ATOM_PRECEDENCE};
}

static inline bool c_is_constant(const struct c_operand *operand)
{
    return !operand->text && !operand->is_from_self && !operand->is_place;
}

/* The sum, in parentheses if it binds less tightly than `precedence`. */
const char *c_sum_text(struct resolver *resolver, const struct c_operand *operand,
                       unsigned precedence);

/* The same for the operand's value. */
const char *c_value_text(struct resolver *resolver, struct c_operand operand, unsigned precedence);

/* The size of the read that gives a place. For a bit field, it moves the place to that read. */
unsigned c_align_read(const struct resolver *resolver, struct c_operand *place);

/* Each applies an operator of C. */
void c_load(struct resolver *resolver, struct c_operand *operand);
struct hs_error *c_cast(struct resolver *resolver, struct c_operand *operand, struct c_type type);
struct hs_error *c_address(struct c_operand *operand);
struct hs_error *c_dereference(struct resolver *resolver, struct c_operand *operand);
struct hs_error *c_index(struct resolver *resolver, struct c_operand *operand,
                         struct c_operand index);
struct hs_error *c_select(struct resolver *resolver, struct c_operand *operand, const char *name);

/* Turns the address of a global into the global itself, and leaves any other operand alone. */
struct hs_error *c_enter_global(struct resolver *resolver, struct c_operand *operand);

/* Works out a plain expression that has no names. */
struct hs_error *c_evaluate(struct resolver *resolver, const char *text, uint64_t *out);

/* c_scopes.c */

/* A scope within `outer`, with `self` or `item` for the address of its record. */
struct hs_error *c_scope_of_object(const struct c_scope *outer, enum c_context context,
                                   struct hs_ctype type, struct c_scope *out);
struct hs_error *c_scope_of_element(const struct c_scope *outer, struct c_type type,
                                    struct c_scope *out);

/* Adds a name that the reader knows, with the type of `like`. A NULL name is passed over. */
struct hs_error *c_bind(struct c_scope *scope, const char *name, struct c_operand like);

/* Whether a place lies at a constant offset in the scope's record. */
static inline bool c_is_fixed_in(const struct c_scope *scope, const struct c_operand *place)
{
    return place->text == scope->record.text && place->is_from_self == scope->record.is_from_self &&
           !place->pointer;
}

const struct c_binding *c_binding_named(const struct c_scope *scope, const char *name);
bool c_is_symbol(struct resolver *resolver, const char *name);

enum c_origin { C_UNKNOWN, C_PLAIN, C_RESOLVED };

/* `needs_type` says that `.`, `->` or `[` follows. An unknown name is no error. */
struct hs_error *c_look_up(const struct c_scope *scope, const char *name, bool needs_type,
                           struct c_operand *out, enum c_origin *origin);
HS_NEW_ERROR struct hs_error *c_refuse_name(const struct c_scope *scope, const char *name);

/* The variable that holds the address of a global for objects. */
const char *hoisted_name(struct resolver *resolver, size_t number, const char *global);

/* c_locals.c */
struct hs_error *c_local(struct resolver *resolver, const char *name, struct c_operand *out);

/* c_expression.c */

/* `*uses_c` is false for a plain expression, even a mistaken one: the reader sees to those. */
struct hs_error *c_translate(const struct c_scope *scope, const char *text, struct c_operand *out,
                             bool *uses_c);

/* The place that the string at `node` names: in the scope's record if it has one. */
struct hs_error *c_place(const struct c_scope *scope, const struct node *node,
                         struct c_operand *out);

/* c_keys.c: each resolves a key of `object`, if it is there. */

struct hs_error *resolve_typed(const struct c_scope *scope, const struct node *object,
                               const char *key, struct c_operand *out);
struct hs_error *resolve_expressions(const struct c_scope *scope, const struct node *object,
                                     const char *const *keys);
#define RESOLVE_EXPRESSIONS(scope, object, ...)                                                    \
    resolve_expressions(scope, object, (const char *const[]){__VA_ARGS__, NULL})

/* `*is_known` is false if the key is missing, or is something that the reader will refuse. */
struct hs_error *resolve_number(struct resolver *resolver, const struct node *object,
                                const char *key, uint64_t *out, bool *is_known);
struct hs_error *resolve_numbers(struct resolver *resolver, const struct node *object,
                                 const char *const *keys);
#define RESOLVE_NUMBERS(resolver, object, ...)                                                     \
    resolve_numbers(resolver, object, (const char *const[]){__VA_ARGS__, NULL})

/* For a key that takes either a member or a constant: whether this is the constant. */
bool is_constant_text(const char *text);

/* Takes "c_type" out. Without one, `out` is void. */
struct hs_error *resolve_c_type(struct resolver *resolver, const struct node *object,
                                struct hs_ctype *out);

/* The "fields" of a word or a header. Their names go into the scope, unless it is NULL. */
struct hs_error *resolve_fields(struct resolver *resolver, const struct node *object,
                                struct c_scope *scope);

cJSON *json_of_value(struct resolver *resolver, struct c_operand operand);

/* c_elements.c */

struct c_form {
    const char *as;     /* NULL if no type of part fits */
    const char *object; /* the kind with no header that a pointer leads to, or NULL */
};

struct hs_error *c_form_of(struct resolver *resolver, const struct c_type *type,
                           struct c_form *out);

/* The form of a scalar that is not to be followed. */
struct c_form c_inert_form(struct resolver *resolver, const struct c_type *type);

/* Appends a part for a leaf to a new array, by a name that is not yet `taken`. */
struct hs_error *c_add_leaf(struct resolver *resolver, const struct c_member *leaf,
                            struct c_form form, struct hs_strings *taken, cJSON *parts,
                            cJSON **out);

/* Takes "member" out of a part or a root, which gets its name from it, and gives that place. */
struct hs_error *take_member(const struct c_scope *scope, const struct node *part,
                             struct c_operand *out);

/* The same, and adds the part's name to the scope. With no "member", `out` is no place. */
struct hs_error *bind_part(struct c_scope *scope, const struct node *part, struct c_operand *out);

/*
 * Resolves the inner parts, and all else that is asked in each element. If the `first` is a
 * place, its type supplies what the part leaves out of "as", "object", "parts" and "stride".
 */
struct hs_error *resolve_element(const struct c_scope *scope, const struct node *part,
                                 const struct c_operand *first, bool is_run);

static inline bool asks_for_run(const struct node *part)
{
    return has_key(part, "count") || has_key(part, "end") || has_key(part, "until") ||
           has_key(part, "capacity");
}

/* c_parts.c */

/* The "parts" of the header or of an object. */
struct hs_error *resolve_parts(struct c_layout *layout, const struct node *owner);
struct hs_error *resolve_root(const struct c_scope *scope, const struct node *root);

/* c_objects.c: the first comes before all else, so that pointers to objects are known as such. */
struct hs_error *declare_objects(struct resolver *resolver);
struct hs_error *resolve_words(struct resolver *resolver);
struct hs_error *resolve_objects(struct resolver *resolver);

/* c_hidden.c: once all parts are resolved, adds those that name what is left of the structs. */
struct hs_error *add_hidden_parts(struct resolver *resolver);

#endif
