/*
 * Telling a mistake in the description from a fault in the heap. A fault is in a few objects, and a
 * mistake in nearly every use of one part.
 *
 * A collector that skips a field also spoils every use of it, but it leaves pointers that were once
 * good. So only a pointer that can never have been one counts as evidence here.
 */
#include "core/analysis/findings.h"
#include "core/graph/graph.h"
#include "core/runtimes/described/described.h"

enum { FEWEST = 3 };

enum symptom { NOT_A_VALUE, NO_OBJECT, BAD_BUFFER, BAD_SIZE, OVERLAP, SYMPTOMS };

/* How a part, or with none the kind's size, has fared. */
struct tally {
    const struct described_kind *kind;
    const struct described_part *part;
    const struct described_member *member; /* or NULL */
    enum symptom symptom;
    uint64_t uses, failures;
};

struct tallies {
    const struct hs_graph *graph;
    HS_VEC(struct tally) all;
    struct hs_map numbers;
};

static void tallies_deinit(struct tallies *tallies)
{
    free(tallies->all.items);
    hs_map_deinit(&tallies->numbers);
}

struct hs_label described_path(const struct described *description,
                               const struct described_kind *kind, const struct described_part *part)
{
    size_t number = (size_t)(kind - description->kinds);
    if (!part || part->members->type->form == FORM_HEADER)
        return hs_label("$.objects[%zu]%s", number, kind->size.count ? ".size" : "");
    return part->is_common ? hs_label("$.header.parts[%zu]", part->number)
                           : hs_label("$.objects[%zu].parts[%zu]", number, part->number);
}

static struct hs_error *add_use(struct tallies *tallies, struct tally use, bool has_failed)
{
    const void *subject = use.member                  ? (const void *)use.member
                          : use.symptom == BAD_BUFFER ? (const void *)use.part
                                                      : use.kind;
    uint64_t key = (uintptr_t)subject + use.symptom;
    const uint64_t *number = hs_map_find(&tallies->numbers, key);
    uint64_t place = number ? *number : tallies->all.count;
    if (!number) {
        HS_TRY(HS_PUSH(&tallies->all, use));
        HS_TRY(hs_map_put(&tallies->numbers, key, place));
    }
    assert(tallies->all.items);
    struct tally *tally = &tallies->all.items[place];
    tally->uses++;
    tally->failures += has_failed;
    tally->part = has_failed ? use.part : tally->part;
    return NULL;
}

static bool is_wild(const struct hs_graph *graph, hs_address target)
{
    enum { ADDRESS_BITS = 48 };
    if (hs_index_find(&graph->index, target) != HS_NONE)
        return false;
    if (hs_index_containing(&graph->index, target) != HS_NONE)
        return true;
    return !hs_memory_mapping(&graph->heap->memory, target) &&
           (target < HS_KIB(64) || target >> ADDRESS_BITS ||
            target % graph->heap->runtime->word_size);
}

static struct hs_error *tally_references(struct tallies *tallies, const struct hs_object *object)
{
    const struct hs_heap *heap = tallies->graph->heap;
    const struct described_kind *kind = described_kind_of(heap, object);
    struct hs_field_cursor cursor = {.only_references = true};
    for (struct hs_field field;
         hs_next_field(heap, tallies->graph->task, object, &cursor, &field) && field.saved;) {
        const struct described_part *part = described_part_at(kind, &cursor);
        struct tally use = {kind, part, &part->members[cursor.member - 1], NOT_A_VALUE};
        bool is_tagged = field.value.type == TYPE_APART ||
                         (!field.value.type && !described_words_are_bare(described_of(heap)));
        if (field.role == HS_ROLE_VALUE && is_tagged)
            HS_TRY(add_use(tallies, use, !described_word_of(heap, field.value)));
        use.symptom = NO_OBJECT;
        if (field.points)
            HS_TRY(add_use(tallies, use, is_wild(tallies->graph, field.target)));
    }
    return NULL;
}

static struct hs_error *tally_buffers(struct tallies *tallies, const struct hs_object *object)
{
    const struct described_kind *kind = described_kind_of(tallies->graph->heap, object);
    struct hs_scope scope = described_scope_of(tallies->graph->heap, object);
    uint64_t end = 0;
    DESCRIBED_EACH_PART (part, kind) {
        struct described_run run = described_place(&scope, part, &end);
        described_owned(&scope, part, &run);
        if (part->is_indirect && !run.is_lost && (run.count || run.is_broken))
            HS_TRY(add_use(tallies, (struct tally){kind, part, NULL, BAD_BUFFER}, run.is_broken));
    }
    return NULL;
}

static struct hs_error *tally_object(struct tallies *tallies, uint32_t id,
                                     const struct hs_object *object)
{
    const struct hs_graph *graph = tallies->graph;
    const struct described_kind *kind = described_kind_of(graph->heap, object);
    bool is_bad = object->damage == HS_BAD_SIZE;
    HS_TRY(add_use(tallies,
                   (struct tally){kind, is_bad ? described_bad_part(graph->heap, object) : NULL,
                                  NULL, BAD_SIZE},
                   is_bad));
    if (is_bad)
        return NULL;
    bool overlaps = hs_index_from(&graph->index, object->address + object->size) > id + 1;
    HS_TRY(add_use(tallies,
                   (struct tally){kind, overlaps ? described_bad_part(graph->heap, object) : NULL,
                                  NULL, OVERLAP},
                   overlaps));
    HS_TRY(graph->reach[id] ? tally_buffers(tallies, object) : NULL);
    return graph->reach[id] ? tally_references(tallies, object) : NULL;
}

/*
 * Bytes that are no value can pass for one, and an object that is too long need not meet another.
 */
static bool is_telling(const struct tally *tally)
{
    uint64_t tenths = tally->symptom == NOT_A_VALUE || tally->symptom == OVERLAP ? 5 : 9;
    return tally->failures >= FEWEST && 10 * tally->failures >= tenths * tally->uses;
}

static void describe(const struct described *description, const struct tally *tally,
                     struct hs_text *out)
{
    static const char *const symptoms[SYMPTOMS] = {
        [NOT_A_VALUE] = "holds no kind of word",
        [NO_OBJECT] = "points where no object can be",
        [BAD_BUFFER] = "does not lie in mapped memory",
        [BAD_SIZE] = "gives a length that cannot be",
        [OVERLAP] = "gives a length that runs into another object",
    };
    hs_text_printf(out, "%s%s", out->length ? ". " : "",
                   described_path(description, tally->kind, tally->part).text);
    if (tally->member && !tally->part->single)
        hs_text_printf(out, ".parts[%zu]", tally->member->number);
    hs_text_printf(out,
                   " of the description is probably wrong: in %" PRIu64 " of %" PRIu64
                   " cases, the %s's %s %s",
                   tally->failures, tally->uses, tally->kind->name,
                   tally->member ? tally->member->name
                   : tally->part ? tally->part->name
                                 : "size",
                   symptoms[tally->symptom]);
}

struct hs_error *described_blame(const struct hs_checker *checker, struct hs_text *out)
{
    const struct hs_graph *graph = checker->graph;
    __attribute__((cleanup(tallies_deinit))) struct tallies tallies = {graph};
    HS_EACH_OBJECT (at, &graph->index) {
        HS_TRY(hs_tick(graph->task, "checking the description", at.id, graph->index.count));
        if ((!at.object.damage || at.object.damage == HS_BAD_SIZE) &&
            !hs_rests_on_a_guess(graph, at.id))
            HS_TRY(tally_object(&tallies, at.id, &at.object));
    }
    const struct tally *worst = NULL;
    HS_EACH (tally, &tallies.all)
        if (is_telling(tally) && (!worst || tally->failures > worst->failures))
            worst = tally;
    if (worst)
        describe(described_of(checker->heap), worst, out);
    return hs_text_status(out);
}
