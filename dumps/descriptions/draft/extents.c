/*
 * How many elements an array has. The answer is in a member beside it that is named after it, as
 * frameCount is after frames; or in one near it with a bare name, such as count; or, for an array
 * in an object, in another object that this points at, as a closure's is in its function.
 */
#include "dumps/descriptions/draft/parts.h"

struct measure {
    const char *words;
    bool is_pointer;
};

static const struct measure count = {"count length len used fill num n nb cnt depth top sp"};
static const struct measure size = {"size sz"};
static const struct measure capacity = {"capacity cap allocated alloc max reserved limit mask"};
static const struct measure top = {"top sp finish ptr pointer cur current", true};
static const struct measure current = {"fp frame ci active", true};
static const struct measure limit = {"end limit last max storage", true};

static const char fillers[] = "of m string the";
static const char stack_words[] = "stack stk";

enum { NEAR = 3, BARE_FIT = 20 };

static bool has_type(const struct place *place, const struct field *array,
                     const struct field *field, const struct measure *measure)
{
    if (!measure->is_pointer)
        return draft_is_integer(&field->type) && !draft_is_value(place->drafter, &field->type);
    struct hs_ctype element = draft_target(place->drafter, &array->type);
    struct hs_ctype target = draft_target(place->drafter, &field->type);
    return field->type.kind == HS_CTYPE_POINTER && target.kind == element.kind &&
           target.size == element.size;
}

/* What a name says that it measures: "frame" for frameCount or nframes, and "" for count. */
static bool subject_of(const char *name, const struct measure *measure, struct hs_label *out)
{
    if (measure != &capacity && !measure->is_pointer && name_has(name, capacity.words))
        return false;
    *out = name_without(name_without(name, measure->words).text, fillers);
    if (name_has(name, measure->words))
        return !name_is(name, "num");
    if (measure != &count || *name != 'n' || !name[1])
        return false;
    *out = name_words(name + 1);
    return true;
}

static unsigned fit_by_name(const struct place *place, const struct field *array,
                            const char *subject)
{
    struct hs_ctype element = draft_target(place->drafter, &array->type);
    /* Beside a bare length, which is in bytes, this one counts code points. */
    if (draft_is_char(&element) && name_is(subject, "char chars character characters"))
        return 1;
    unsigned fit = name_likeness(subject, array->name);
    unsigned by_type = name_likeness(subject, element.alias ? element.alias : element.name);
    return HS_MAX(fit, by_type > NAME_ALIKE + 10 ? by_type / 2 : 0);
}

/* An array with a bound of its own can do without a count that suits another better. */
static bool has_rival(const struct place *place, const struct field *array, const char *subject)
{
    unsigned fit = fit_by_name(place, array, subject);
    HS_EACH (other, &place->shape->fields)
        if (array->type.count > 1 && other->type.count > 1 &&
            other->type.count != array->type.count && fit_by_name(place, other, subject) > fit)
            return true;
    return false;
}

static bool has_stack(const struct shape *shape)
{
    HS_EACH (field, &shape->fields)
        if (name_has(field->name, stack_words) && !draft_is_number(&field->type) &&
            !name_has(field->name, "gray grey mark"))
            return true;
    return false;
}

static bool has_top(const struct shape *shape)
{
    HS_EACH (field, &shape->fields)
        if (name_is(field->name, "top sp stacktop"))
            return true;
    return false;
}

/* A bare `top` or `sp` belongs to the stack, however far from it. With neither, `depth` does. */
static unsigned fit_by_place(const struct place *place, const struct field *array,
                             const struct field *field)
{
    unsigned distance = (unsigned)labs(field - array);
    if (name_has(field->name, has_top(place->shape) ? "top sp" : "top sp depth") &&
        has_stack(place->shape))
        return name_has(array->name, stack_words) ? BARE_FIT : 0;
    if (name_has(field->name, "sp") || field->offset < place->skipped)
        return 0;
    bool is_small = place->shape->fields.count <= 2 * NEAR + 1 && place->whole != OF_ROOTS;
    return distance <= NEAR || is_small ? BARE_FIT - distance : 0;
}

static const struct field *find_beside(const struct place *place, const struct field *array,
                                       const struct measure *measure, unsigned *best_fit)
{
    const struct field *best = NULL;
    struct hs_label subject;
    *best_fit = 0;
    if (place->shape->type.kind == HS_CTYPE_UNION)
        return NULL;
    HS_EACH (field, &place->shape->fields) {
        if (field == array || !has_type(place, array, field, measure) ||
            !subject_of(field->name, measure, &subject))
            continue;
        unsigned fit = *subject.text ? fit_by_name(place, array, subject.text)
                                     : fit_by_place(place, array, field);
        if (fit && *subject.text && has_rival(place, array, subject.text))
            continue;
        best = fit > *best_fit ? field : best;
        *best_fit = HS_MAX(*best_fit, fit);
    }
    return best;
}

static const char *count_in(const struct place *place, const struct field *array,
                            const struct field *pointer)
{
    struct hs_label subject;
    const struct shape *other = draft_pointee(place->drafter, &pointer->type);
    HS_EACH (leaf, &other->leaves)
        if (other != place->shape && draft_is_integer(&leaf->type) &&
            (subject_of(leaf->name, &count, &subject) || subject_of(leaf->name, &size, &subject)) &&
            fit_by_name(place, array, subject.text) >= NAME_ALIKE)
            return draft_text(place->drafter, "%s->%s", draft_read(place, pointer), leaf->path);
    return NULL;
}

static const char *find_count_elsewhere(const struct place *place, const struct field *array)
{
    const char *found = NULL;
    HS_EACH (leaf, &place->shape->leaves)
        if (!found && place->whole == OF_OBJECT && leaf != place->drafter->header.link &&
            draft_is_object_pointer(place->drafter, &leaf->type))
            found = count_in(place, array, leaf);
    return found;
}

bool draft_is_cursor(const struct field *field)
{
    struct hs_label words = name_words(field->name);
    struct hs_slice ending = hs_slice_after(hs_slice_of(words.text), strlen(words.text) - 3);
    return field->type.kind == HS_CTYPE_POINTER &&
           (name_has(field->name,
                     "top sp fp bp ip pc end limit last max finish cursor storage allocated") ||
            hs_slice_is(ending, "top"));
}

static const char *read_capacity(const struct place *place, const struct field *field)
{
    const char *value = draft_read(place, field);
    return name_has(field->name, "mask") ? draft_text(place->drafter, "%s + 1", value) : value;
}

/* A pointer to the running frame is at the last element in use, where a top is just past it. */
static const char *end_after_current(const struct place *place, const struct field *array)
{
    unsigned fit;
    const struct field *running = find_beside(place, array, &current, &fit);
    if (!running || !name_has(array->name, "frames calls"))
        return NULL;
    const char *at = draft_read(place, running);
    return draft_text(place->drafter, "%s ? %s + %" PRIu64 " : %s", at, at,
                      draft_target(place->drafter, &array->type).size, draft_read(place, array));
}

static void measure_by_pointers(const struct place *place, const struct field *array,
                                struct extent *extent, unsigned count_fit)
{
    unsigned top_fit, limit_fit;
    const struct field *used = find_beside(place, array, &top, &top_fit);
    const struct field *room = find_beside(place, array, &limit, &limit_fit);
    uint64_t stride = draft_target(place->drafter, &array->type).size;
    if (used && (top_fit >= count_fit || top_fit >= BARE_FIT)) {
        extent->capacity = extent->capacity ? extent->capacity : extent->count;
        extent->count = NULL;
        extent->end = draft_read(place, used);
    } else if (room && !extent->count) {
        extent->end = draft_read(place, room);
    }
    if (used && room && !extent->capacity)
        extent->capacity = draft_text(place->drafter, "(%s - %s) / %" PRIu64,
                                      draft_read(place, room), draft_read(place, array), stride);
}

/* As stack_ptr is of stack_base. */
static bool is_top_of_another(const struct place *place, const struct field *pointer)
{
    unsigned fit;
    HS_EACH (other, &place->shape->fields)
        if (!draft_is_cursor(other) && name_has(other->name, "base start begin bottom stack stk") &&
            !name_has(other->name, top.words) && find_beside(place, other, &top, &fit) == pointer)
            return true;
    return false;
}

/* A `size` is the capacity beside a count, and the count otherwise. */
struct extent draft_extent(const struct place *place, const struct field *array)
{
    struct extent extent = {0};
    unsigned count_fit, size_fit, capacity_fit;
    if (draft_is_cursor(array) || is_top_of_another(place, array))
        return extent;
    const struct field *used = find_beside(place, array, &count, &count_fit);
    const struct field *sized = find_beside(place, array, &size, &size_fit);
    const struct field *room = find_beside(place, array, &capacity, &capacity_fit);
    if (sized && (!used || (size_fit > BARE_FIT && count_fit < BARE_FIT))) {
        used = sized;
        count_fit = size_fit;
    } else if (!room) {
        room = sized;
    }
    extent.count = used ? draft_read(place, used) : NULL;
    extent.capacity = room ? read_capacity(place, room) : NULL;
    extent.is_hashed = room && (name_has(room->name, "mask") ||
                                name_has(place->shape->name, "set hash intern strtab stringtable"));
    measure_by_pointers(place, array, &extent, count_fit);
    if (!extent.count && !extent.end)
        extent.end = end_after_current(place, array);
    if (!extent.count && !extent.end)
        extent.count = find_count_elsewhere(place, array);
    return extent;
}
