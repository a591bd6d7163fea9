/*
 * C variables that still point at an object which the collection freed or moved. Debug information
 * says where a variable lies, but not whether it will be read again, so these are warnings.
 */
#include "dumps/program/locals.h"
#include "dumps/verify/verifier.h"

enum { DEEPEST_TYPE = 8, MOST_HOLDERS_NAMED = 3 };

/* A variable, and the object of the portrait that it has lost. */
struct holder {
    struct hs_local local;
    uint32_t object;
};

struct search {
    struct hs_verifier *verifier;
    const struct hs_heap *heap;
    const struct hs_portrait *before;
    const struct hs_verdict *verdict;
    HS_VEC(struct holder) holders; /* the innermost first */
};

static void search_deinit(struct search *search)
{
    free(search->holders.items);
}

/* A live object that was freed is the collector's fault, and has its own finding. */
static uint32_t lost_object_at(const struct search *search, hs_address address, bool may_be_inside)
{
    const struct hs_index *index = &search->before->index;
    uint32_t id =
        may_be_inside ? hs_index_containing(index, address) : hs_index_find(index, address);
    if (id == HS_NONE)
        return HS_NONE;
    hs_address was = hs_index_object(index, id).address, now = search->verdict->places[id];
    bool may_be_new = search->verifier->trial.has_company &&
                      hs_index_find(&search->verifier->dump.graph.index, was) != HS_NONE;
    return now == was || may_be_new || hs_index_shape(index, id)->flags ||
                   (!now && search->before->reach[id] == HS_FROM_A_ROOT)
               ? HS_NONE
               : id;
}

/* An integer may be a tagged value. A pointer may be one too, or may point into its object. */
static uint32_t lost_object_of(const struct search *search, uint64_t word, bool is_pointer)
{
    hs_address target;
    uint32_t id = hs_target(search->heap, (struct hs_value){word}, &target)
                      ? lost_object_at(search, target, false)
                      : HS_NONE;
    return id == HS_NONE && is_pointer ? lost_object_at(search, word, true) : id;
}

/* Reading a frame's variables is slow, and seldom needed. */
static bool may_hold_lost(const struct search *search, const hs_calls *calls,
                          const struct hs_call *call)
{
    unsigned size = search->heap->runtime->word_size;
    hs_address end = call == &HS_LAST(calls) ? 0 : call[1].stack_pointer;
    uint64_t word;
    for (unsigned i = 0; i < HS_MOST_REGISTERS; i++)
        if (call->known >> i & 1 && lost_object_of(search, call->registers[i], true) != HS_NONE)
            return true;
    for (hs_address at = call->stack_pointer;
         at < end && hs_read_number(&search->heap->memory, at, size, &word); at += size)
        if (lost_object_of(search, word, true) != HS_NONE)
            return true;
    return false;
}

/* Sets `*out` if a word of this part of the variable leads to a lost object. */
static struct hs_error *search_part(const struct search *search, const struct hs_local *local,
                                    const struct hs_ctype *type, uint64_t offset, unsigned depth,
                                    uint32_t *out)
{
    struct hs_program *program = &search->verifier->dump.program;
    HS_AUTO hs_cmembers members = {0};
    uint64_t word;
    bool is_pointer = type->kind == HS_CTYPE_POINTER;
    if (*out != HS_NONE || depth == DEEPEST_TYPE || offset >= HS_LOCAL_BYTES)
        return NULL;
    if ((is_pointer || type->kind == HS_CTYPE_SIGNED || type->kind == HS_CTYPE_UNSIGNED) &&
        type->size == search->heap->runtime->word_size &&
        hs_local_number(local, (unsigned)offset, (unsigned)type->size, &word))
        *out = lost_object_of(search, word, is_pointer);
    if (type->kind == HS_CTYPE_STRUCT || type->kind == HS_CTYPE_UNION)
        HS_TRY(hs_ctype_members(program, type, &members));
    HS_EACH (member, &members)
        HS_TRY(search_part(search, local, &member->type, offset + member->offset, depth + 1, out));
    return NULL;
}

/* The collector knows of such a variable, and what it has done to it is in the verdict. */
static bool is_root(const struct search *search, const struct hs_local *local)
{
    HS_EACH (root, &search->verifier->dump.graph.roots)
        if (local->address && !root->guessed && root->held_at - local->address < local->type.size)
            return true;
    return false;
}

static struct hs_error *search_call(struct search *search, const hs_calls *calls,
                                    const struct hs_call *call)
{
    HS_AUTO hs_locals locals = {0};
    HS_TRY(hs_program_locals_of_call(&search->verifier->dump.program, calls, call, &locals));
    HS_EACH (local, &locals) {
        uint32_t object = HS_NONE;
        if (!local->may_be_unset && local->type.size <= HS_LOCAL_BYTES)
            HS_TRY(search_part(search, local, &local->type, 0, 0, &object));
        if (object != HS_NONE && !is_root(search, local))
            HS_TRY(HS_PUSH(&search->holders, (struct holder){*local, object}));
    }
    return NULL;
}

static uint64_t place_key(const struct hs_local *local)
{
    const char *function = local->function ? local->function : "";
    return hs_hash_bytes(hs_hash_bytes(local->line, function, strlen(function)), local->name,
                         strlen(local->name));
}

static void name_variable(const struct hs_local *local, struct hs_text *out)
{
    hs_text_printf(out, "'%s' of %s", local->name,
                   local->function ? local->function : "a function");
    if (local->file)
        hs_text_printf(out, " (%s:%u)", basename(local->file), local->line);
}

/* The variables further out that hold the same object have the same cause. */
static struct hs_error *name_others(const struct search *search, const struct holder *first,
                                    struct hs_verify_finding *out)
{
    struct hs_text *message = &out->finding.message;
    HS_EACH (holder, &search->holders) {
        uint64_t key = place_key(&holder->local);
        if (holder->object != first->object || hs_map_find(&search->verifier->told, key))
            continue;
        HS_TRY(hs_map_put(&search->verifier->told, key, 0));
        if (holder == first || out->count++ > MOST_HOLDERS_NAMED)
            continue;
        hs_text_add(message, out->count == 2 ? ", as does " : ", and ");
        name_variable(&holder->local, message);
    }
    return NULL;
}

static struct hs_error *report(const struct search *search, const struct holder *holder,
                               hs_verify_findings *findings)
{
    const struct hs_local *local = &holder->local;
    struct hs_object object = hs_index_object(&search->before->index, holder->object);
    hs_address now = search->verdict->places[holder->object];
    HS_TRY(HS_PUSH(findings, (struct hs_verify_finding){
                                 {object.address, "unrooted", HS_WARNING},
                                 1,
                                 local->name,
                                 {0, local->function, local->file, NULL, local->line}}));
    struct hs_text *message = &HS_LAST(findings).finding.message;
    hs_text_printf(message, "this %s was ", hs_kind_name(search->heap, &object));
    if (now)
        hs_text_printf(message, "moved to " HS_ADDRESS, now);
    else
        hs_text_add(message, "freed");
    hs_text_add(message, ", but the variable ");
    name_variable(local, message);
    hs_text_add(message, " still points at it");
    HS_TRY(name_others(search, holder, &HS_LAST(findings)));
    hs_text_add(message, "; if it is used again, it must be a root during this call");
    return hs_text_status(message);
}

struct hs_error *verify_find_unrooted(struct hs_verifier *verifier,
                                      const struct hs_verdict *verdict, hs_verify_findings *out)
{
    const hs_calls *calls = &verifier->trial.calls;
    __attribute__((cleanup(search_deinit))) struct search search = {
        verifier, &verifier->dump.heap, &verifier->trial.portrait, verdict};
    if (!verdict->freed && !verdict->moved)
        return NULL;
    HS_EACH (call, calls)
        if (call != calls->items && may_hold_lost(&search, calls, call))
            HS_TRY(search_call(&search, calls, call));
    HS_EACH (holder, &search.holders)
        if (!hs_map_find(&verifier->told, place_key(&holder->local)))
            HS_TRY(report(&search, holder, out));
    return NULL;
}
