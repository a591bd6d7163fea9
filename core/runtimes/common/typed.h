/* Values of declared types, as Mellow and BType both have them: building, assigning, printing. */
#ifndef HS_TYPED_H
#define HS_TYPED_H

#include "core/heap/print.h"
#include "core/layout/layout.h"
#include "core/runtimes/common/syntax.h"

/* What to allocate. The members are filled in afterwards. */
struct hs_blueprint {
    uint32_t type;
    uint64_t length;      /* of an array */
    size_t constructor;   /* of a variant */
    struct hs_slice text; /* of a string */
};

struct hs_typed_ops {
    const char *member_separator; /* between a member's name and its value */

    struct hs_error *(*special)(struct hs_syntax *syntax, struct hs_term *term);

    /* For a special term: sets its type, if it can tell, from its children's; then its value. */
    struct hs_error *(*guess_special)(struct hs_syntax *syntax, struct hs_term *term);
    struct hs_error *(*build_special)(struct hs_syntax *syntax, struct hs_term *term);

    struct hs_error *(*create)(struct hs_heap *heap, const struct hs_blueprint *blueprint,
                               hs_address *out);

    /* The index for `field` of the member or element declared at `position`, if there is one. */
    bool (*member)(const struct hs_heap *heap, const struct hs_object *object, uint64_t position,
                   uint64_t *index);

    /* Optional: an object gains a reference. `holder` is the type of a new one with it, or 0. */
    struct hs_error *(*share)(struct hs_heap *heap, struct hs_value value, uint32_t holder);

    /* Optional: an assignment has overwritten a reference. */
    struct hs_error *(*overwrote)(struct hs_heap *heap, struct hs_value value);
};

/* infer.c: gives each term its type, `type` being that of the whole or 0. */
struct hs_error *hs_typed_infer(struct hs_syntax *syntax, uint32_t type);

/* After that: whether a term is a member's name, and not a value. */
static inline bool hs_term_is_label(const struct hs_term *term)
{
    return term->separator == ':' || term->separator == '=';
}

static inline struct hs_error *hs_term_mismatch(struct hs_syntax *syntax,
                                                const struct hs_term *term)
{
    return hs_term_error(syntax, term, "expected a value of type %s",
                         hs_type(syntax->heap->types, term->type)->name);
}

/* build.c, assign.c: for the runtime's callbacks of the same names. */
struct hs_error *hs_typed_parse(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                uint32_t type, struct hs_value *out);
struct hs_error *hs_typed_assign(struct hs_stepper *stepper, struct hs_value object,
                                 struct hs_scanner *scanner, struct hs_event *event);

/* typed.c: */

bool hs_typed_target(const struct hs_heap *heap, struct hs_value value, hs_address *out);
struct hs_value hs_typed_pointer(const struct hs_heap *heap, const struct hs_object *object);

/* The member or element at `position`, as declared. */
bool hs_typed_member(const struct hs_heap *heap, const struct hs_object *object, uint64_t position,
                     struct hs_field *out);

/* Outlines the field of a slot, for hs_field_read(). */
struct hs_field hs_typed_slot_field(const struct hs_types *types, const struct hs_slot *slot);

/* Tells the user why this type has no layout, if it has none. */
void hs_typed_ask_for(const struct hs_heap *heap, struct hs_task *task, uint32_t type);

/* Prints a scalar or null and returns true, or returns false for a pointer. */
bool hs_typed_print_scalar(struct hs_printer *printer, struct hs_value value);

/* As `print`, for an array (with no arrangement), a tuple, a struct or a variant. */
bool hs_typed_print_members(struct hs_printer *printer, const struct hs_object *object,
                            const struct hs_arrangement *arrangement,
                            const struct hs_print_frame *frame, struct hs_print_frame *child);

/* A leaf's printed value, or else each member's; references are given as addresses. */
void hs_typed_contents(const struct hs_heap *heap, struct hs_task *task,
                       const struct hs_object *object, struct hs_facts *facts);

#endif
