/* The VM's state, and the roots: every reference that it or a global holds, but the collector's. */
#include "dumps/descriptions/draft/parts.h"

static unsigned count_references(struct drafter *drafter, const struct shape *shape, unsigned depth)
{
    unsigned count = 0;
    HS_EACH (field, &shape->fields) {
        struct hs_ctype element = draft_target(drafter, &field->type);
        if (draft_is_reference(drafter, &field->type) || draft_is_reference(drafter, &element))
            count++;
        else if (depth && field->type.kind == HS_CTYPE_STRUCT)
            count += count_references(drafter, draft_shape(drafter, &field->type), depth - 1);
    }
    return count;
}

/* The name by which most functions know a struct, and how many of them do. */
static const struct hs_declared *usual_local(struct drafter *drafter, const struct shape *shape)
{
    const struct hs_declared *best = NULL;
    HS_EACH (local, &drafter->inventory.locals)
        if ((!best || local->uses > best->uses) && draft_leads_to(drafter, &local->type, shape))
            best = local;
    return best;
}

static bool holds_all_objects(struct drafter *drafter, const struct shape *shape)
{
    HS_EACH (leaf, &shape->leaves)
        if (draft_pointee(drafter, &leaf->type) == drafter->header.shape &&
            name_has(leaf->name, "objects first head all"))
            return true;
    return false;
}

static unsigned rate_state(struct drafter *drafter, const struct shape *shape)
{
    static const char words[] = "vm state interp runtime context ctx machine heap gc engine world";
    if (shape->is_object || shape->type.kind != HS_CTYPE_STRUCT ||
        draft_is_value(drafter, &shape->type))
        return 0;
    unsigned signs = 10U * name_has(shape->name, words) + 15U * holds_all_objects(drafter, shape);
    unsigned references = count_references(drafter, shape, 1);
    if (!references || (!signs && references < 4))
        return 0;
    const struct hs_declared *local = usual_local(drafter, shape);
    return signs + HS_MIN(references, 20) + (local ? HS_MIN(local->uses, 20) : 0);
}

static void find_state(struct drafter *drafter)
{
    unsigned best = 0;
    for (size_t i = 0, count = drafter->shapes.count; i < count; i++) {
        unsigned rating = rate_state(drafter, drafter->shapes.items[i]);
        drafter->state = rating > best ? drafter->shapes.items[i] : drafter->state;
        best = HS_MAX(best, rating);
    }
}

/*
 * main() is on the stack wherever the program stops. But the innermost local of a name is the one
 * that is read, and a name of one letter may well have another use.
 */
static const struct hs_declared *surest_local(struct drafter *drafter)
{
    HS_EACH (local, &drafter->inventory.locals)
        if (local->is_in_main && local->name[1] &&
            draft_leads_to(drafter, &local->type, drafter->state))
            return local;
    return usual_local(drafter, drafter->state);
}

/* Where most functions are given a thread, which is an object, that leads to the state. */
static const char *state_by_thread(struct drafter *drafter, unsigned least_uses)
{
    HS_EACH (local, &drafter->inventory.locals) {
        const struct shape *thread = draft_pointee(drafter, &local->type);
        HS_EACH (field, &thread->fields)
            if (thread->is_object && local->uses > 2 * least_uses &&
                draft_pointee(drafter, &field->type) == drafter->state)
                return draft_text(drafter, "local(%s)->%s", local->name, field->name);
    }
    return NULL;
}

static void walk_local_state(const struct place *globals)
{
    struct drafter *drafter = globals->drafter;
    const struct hs_declared *local = surest_local(drafter);
    struct place place = *globals;
    if (!local || !drafter->state->c_type)
        return;
    const char *by_thread = local->is_in_main ? NULL : state_by_thread(drafter, local->uses);
    drafter->state_local = local->name;
    drafter->state_value = by_thread ? by_thread : draft_text(drafter, "local(%s)", local->name);
    place.shape = drafter->state;
    place.prefix = draft_text(drafter, "%s->", local->name);
    draft_walk(&place);
}

static bool is_collectors_own(const struct drafter *drafter, const struct part *root)
{
    const char *name = root->member;
    if (name_has(name, "gray grey worklist work scan sweep free remembered unused"))
        return true;
    return drafter->mark && name_has(name, "gc mark") && name_has(name, "stack queue") &&
           !name_has(name, "root temp shadow protect");
}

static void judge_roots(struct drafter *drafter)
{
    size_t kept = 0;
    HS_EACH (root, &drafter->roots) {
        if (is_collectors_own(drafter, root)) {
            draft_free_parts(&root->parts);
            continue;
        }
        if (root->count && name_has(root->member, "strings intern strtab strt weak")) {
            root->is_weak = !root->parts.count;
            HS_EACH (part, &root->parts)
                part->is_weak = true;
            root->note = "taken to be a table of interned strings, which keeps none alive";
        } else if (!root->note) {
            root->note = "a likely root";
        }
        drafter->roots.items[kept++] = *root;
    }
    drafter->roots.count = kept;
}

void draft_roots(struct drafter *drafter)
{
    struct place place = {drafter, OF_ROOTS, &drafter->roots, .shape = &drafter->globals,
                          .prefix = ""};
    find_state(drafter);
    draft_walk(&place);
    if (drafter->state && !drafter->is_state_reached)
        walk_local_state(&place);
    judge_roots(drafter);
    drafter->steps = 0;
}
