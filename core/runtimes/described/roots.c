/* Finding the roots that a description names, and handing them out later. */
#include <fnmatch.h>

#include "core/runtimes/described/discovery.h"

static const struct described_root *root_of(const struct described_search *search)
{
    return &described_of(search->heap)->roots[search->source];
}

/* Most threads never use their copy of a thread-local root, so an empty one counts only once. */
static struct hs_error *record_member(struct described_search *search,
                                      const struct described_member *member, uint32_t number)
{
    struct hs_scope *scope = &search->scope;
    const struct described_part *part = &root_of(search)->part;
    if (!hs_evaluate(scope, &member->when, 1))
        return NULL;
    bool is_weak = !described_is_reference(member) || hs_evaluate(scope, &member->weak, 0);
    struct described_found_root root = {
        search->source | hs_bits_put(&SOURCE_MEMBER, (uint64_t)(member - part->members)) |
            hs_bits_put(&SOURCE_IS_WEAK, is_weak),
        (uint64_t)scope->thread << 32 | number,
        scope->item + member->offset,
        described_load(scope, member).word,
        hs_evaluate(scope, member->tag.count ? &member->tag : &member->length, 0),
    };
    if (scope->failure || (scope->thread && !root.word && member != part->key))
        return NULL;
    return hs_list_add(&search->heap->state.lists[ROOTS], &root, sizeof root);
}

static struct hs_error *record_element(struct described_search *search, uint32_t number)
{
    const struct described_part *part = &root_of(search)->part;
    HS_TRY(part->key ? record_member(search, part->key, number) : NULL);
    DESCRIBED_EACH_MEMBER (member, part)
        if (described_is_reference(member) && member != part->key)
            HS_TRY(record_member(search, member, number));
    return NULL;
}

static struct hs_error *find_matching(struct described_search *search)
{
    struct hs_symbols *symbols = &search->heap->symbols;
    struct hs_scope *scope = &search->scope;
    const char *pattern = root_of(search)->symbols;
    bool any = false;
    HS_EACH (symbol, &symbols->all) {
        if (!hs_symbol_has_address(symbol) || fnmatch(pattern, symbol->name, 0) != 0)
            continue;
        any = true;
        scope->thread = symbol->thread;
        scope->item = hs_untagged(scope->memory, symbol->address);
        HS_TRY(hs_symbols_prefer(symbols, symbol));
        HS_TRY(record_element(search, HS_NONE));
    }
    if (!any) {
        scope->failure = HS_SCOPE_NO_SYMBOL;
        scope->symbol = hs_slice_of(pattern);
    }
    return NULL;
}

/* The roots of all turns are numbered as one run. */
static struct hs_error *find_run(struct described_search *search)
{
    const struct described_root *root = root_of(search);
    const struct described_part *part = &root->part;
    const struct described_kind alone = {.parts = (struct described_part *)part, .part_count = 1};
    bool is_numbered = described_is_run(part) || root->each.count || !part->single;
    DESCRIBED_EACH_ELEMENT (cursor, &search->scope, &alone, EVERY_ELEMENT) {
        if (search->scope.failure)
            break;
        if (cursor.count > DESCRIBED_MOST_TURNS || search->found > DESCRIBED_MOST_TURNS)
            return hs_bad_input("the count of the root '%s' comes to %" PRId64
                                ", and at most %d are "
                                "read; check $.roots[%" PRIu64 "].%s against the program",
                                part->name, (int64_t)HS_MAX(cursor.count, search->found),
                                DESCRIBED_MOST_TURNS, search->source,
                                part->is_list       ? "link"
                                : part->end.count   ? "end"
                                : part->until.count ? "until"
                                                    : "count");
        uint32_t number = (uint32_t)part->from + search->found++;
        HS_TRY(cursor.is_empty ? NULL : record_element(search, is_numbered ? number : HS_NONE));
    }
    return NULL;
}

/* The whole reason may name files, which a snapshot must not. */
static void warn_of_root(struct hs_task *task, const struct hs_scope *scope, const char *name)
{
    HS_AUTO_TEXT struct hs_text shown = {0}, kept = {0};
    hs_text_printf(&shown, "the root '%s' is left out: ", name);
    hs_text_add(&kept, hs_text_string(&shown));
    described_explain(scope, &shown);
    if (scope->failure == HS_SCOPE_NO_SYMBOL)
        hs_text_printf(&kept, "there is no symbol '%.*s'", HS_SLICE(scope->symbol));
    else if (scope->failure == HS_SCOPE_ZERO)
        described_explain(scope, &kept);
    else
        hs_text_printf(&kept, "it reads " HS_ADDRESS ", which is not in the dump", scope->unread);
    hs_warn_about(task, hs_text_string(&shown), hs_text_string(&kept), "%s", "");
}

struct hs_error *described_find_roots(struct hs_heap *heap, struct hs_task *task, bool *complete)
{
    const struct described *description = described_of(heap);
    for (size_t i = 0; i < description->root_count; i++) {
        const struct described_root *root = &description->roots[i];
        struct described_search search = {heap, task, .list = "roots", .source = i};
        if (!root->symbols && !root->part.at.count)
            continue;
        HS_TRY(described_repeat(&search, &root->each, &root->part.at,
                                root->symbols ? find_matching : find_run));
        if (!search.scope.failure)
            continue;
        warn_of_root(task, &search.scope, root->part.name);
        *complete = false;
    }
    return NULL;
}

struct hs_error *described_give_root(struct hs_heap *heap, const char *name, uint32_t number,
                                     hs_address held_at, uint64_t word)
{
    const struct described *description = described_of(heap);
    for (size_t i = 0; i < description->root_count; i++) {
        const struct described_part *part = &description->roots[i].part;
        if (strcmp(part->name, name) != 0)
            continue;
        struct described_found_root root = {
            i | hs_bits_put(&SOURCE_IS_WEAK, part->members->weak.count > 0), number, held_at, word};
        return hs_list_add(&heap->state.lists[ROOTS], &root, sizeof root);
    }
    return hs_bad_input("the helper needs a root called '%s'; add it to $.roots", name);
}

static struct hs_value value_of(const struct hs_heap *heap, const struct described_member *member,
                                const struct described_found_root *found)
{
    if (member->type->form == FORM_POINTER)
        return described_bare(heap, found->word, member->object, found->extra);
    if (member->type->form == FORM_NUMBER || member->type->form == FORM_ADDRESS)
        return (struct hs_value){found->word, TYPE_NUMBER,
                                 (uint32_t)(member->type - described_types)};
    return member->tag.count ? (struct hs_value){found->word, TYPE_APART, (uint32_t)found->extra}
                             : (struct hs_value){found->word, TYPE_TAGGED};
}

bool described_is_named_by_symbol(const struct hs_heap *heap,
                                  const struct described_found_root *found)
{
    const struct described *description = described_of(heap);
    uint64_t number = hs_bits_get(&SOURCE_NUMBER, found->source);
    return found->source < SOURCE_THREAD && number < description->root_count &&
           !description->roots[number].part.at.count && (uint32_t)found->number == HS_NONE;
}

/* `key` is that of the element, and is replaced when a new element begins. */
static struct hs_root named_root(const struct hs_heap *heap, const struct described_root *source,
                                 const struct described_found_root *found, struct hs_value *key)
{
    const struct described_part *part = &source->part;
    const struct described_member *member =
        &part->members[hs_bits_get(&SOURCE_MEMBER, found->source) % part->member_count];
    const char *symbol = described_is_named_by_symbol(heap, found)
                             ? hs_symbol_at(&heap->symbols, found->held_at)
                             : NULL;
    struct hs_value value = value_of(heap, member, found);
    if (member == part->key)
        *key = value;
    bool has_key = part->key && member != part->key;
    return (struct hs_root){
        .value = value,
        .held_at = found->held_at,
        .name = symbol      ? symbol
                : part->key ? member->name
                            : part->name,
        .member = part->single || part->key ? NULL : member->name,
        .group = found->number >> 32 ? (uint32_t)(found->number >> 32) : HS_NONE,
        .number = (uint32_t)found->number,
        .weight = 1,
        .is_last_resort = source->is_finaliser,
        .has_key = has_key,
        .key = has_key ? *key : (struct hs_value){0},
    };
}

static struct hs_root guessed_root(const struct hs_heap *heap,
                                   const struct described_found_root *found)
{
    return (struct hs_root){
        .value = described_guess(heap, found->word),
        .held_at = found->held_at,
        .name = found->held_at ? "stack" : "register",
        .group = (uint32_t)(found->source - SOURCE_THREAD),
        .number = (uint32_t)found->number,
        .guessed = true,
    };
}

static struct hs_error *list_roots(const struct hs_heap *heap, bool weak, hs_roots *out)
{
    const struct described *description = described_of(heap);
    struct hs_value key = {0};
    DESCRIBED_EACH (struct described_found_root, found, &heap->state.lists[ROOTS]) {
        uint64_t number = hs_bits_get(&SOURCE_NUMBER, found->source);
        if (found->source >= SOURCE_THREAD) {
            HS_TRY(weak ? NULL : HS_PUSH(out, guessed_root(heap, found)));
        } else if (number < description->root_count) {
            struct hs_root root = named_root(heap, &description->roots[number], found, &key);
            HS_TRY(hs_bits_get(&SOURCE_IS_WEAK, found->source) == weak ? HS_PUSH(out, root) : NULL);
        }
    }
    return NULL;
}

struct hs_error *described_roots(const struct hs_heap *heap, hs_roots *out)
{
    return list_roots(heap, false, out);
}

struct hs_error *described_weak_roots(const struct hs_heap *heap, hs_roots *out)
{
    return list_roots(heap, true, out);
}
