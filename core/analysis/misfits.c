/*
 * A fault is in one place, while a wrong layout shows wherever the changed kinds of object lie.
 * Versions that are near each other share most kinds, so the share that gives one away is small.
 * A heap does not fit if at least FEWEST objects do not, and either
 *
 * - they are half of all that were checked, or
 * - they lie in several places, unlike the victims of one overrun, and are a twentieth of all or
 *   nearly all of one kind.
 *
 * Weak evidence counts for the first rule only. It is what a sound layout gives too: a wild
 * pointer, and anything about an object that rests on a guess.
 */
#include "core/analysis/misfits.h"

enum {
    FEWEST = 8,
    FEWEST_PLACES = 4,
    SMALLEST_SHARE = 20,   /* one in so many */
    MOST_CAUSES = 1 << 16, /* that are remembered */
};

enum strength { FITS, WEAK, STRONG };

static const char *const codes[HS_MISFITS] = {
    [HS_MISFIT_HEADER] = "bad-header", [HS_MISFIT_SIZE] = "bad-size",
    [HS_MISFIT_WORD] = "bad-word",     [HS_MISFIT_HASH] = "bad-hash",
    [HS_MISFIT_MUG] = "bad-mug",       [HS_MISFIT_INT] = "not-inline",
    [HS_MISFIT_KIND] = "wrong-kind",   [HS_MISFIT_POINTER] = "dangling",
};

void hs_misfits_deinit(struct hs_misfits *misfits)
{
    free(misfits->strength);
    hs_map_deinit(&misfits->causes);
}

/* Most dangling pointers are to freed memory. `check` adds the others itself. */
enum hs_misfit hs_misfit_of(const char *code)
{
    for (enum hs_misfit what = 0; what < HS_MISFIT_POINTER; what++)
        if (strcmp(code, codes[what]) == 0)
            return what;
    return HS_MISFITS;
}

struct hs_error *hs_misfits_add(struct hs_misfits *misfits, const struct hs_graph *graph,
                                enum hs_misfit what, hs_address object, bool is_error)
{
    uint32_t id = hs_index_find(&graph->index, object);
    bool is_strong =
        what != HS_MISFIT_POINTER && (id == HS_NONE ? is_error : !hs_rests_on_a_guess(graph, id));
    if (!misfits->strength) {
        if (!(misfits->strength = hs_array_create(graph->index.count + 1, 1)))
            return hs_no_memory();
        misfits->first = object;
    }
    misfits->first = HS_MIN(misfits->first, object);
    misfits->by_code[what] += id == HS_NONE || misfits->strength[id] == FITS;
    if (id == HS_NONE)
        misfits->unlisted[is_strong]++;
    else if (misfits->strength[id] != STRONG)
        misfits->strength[id] = is_strong ? STRONG : WEAK;
    return NULL;
}

struct hs_error *hs_misfits_meet(struct hs_misfits *misfits, uint64_t cause, bool *is_new)
{
    *is_new = !hs_map_find(&misfits->causes, cause);
    return *is_new && misfits->causes.count < MOST_CAUSES ? hs_map_put(&misfits->causes, cause, 0)
                                                          : NULL;
}

struct share {
    uint64_t misfits, objects;
};

struct tally {
    struct share all;
    uint64_t strong, places; /* a place is a run of neighbours with strong evidence */
    struct share of_kind;    /* of the largest kind that hardly ever fits, if there is one */
    const char *kind;
};

static struct hs_error *count(const struct hs_misfits *misfits, const struct hs_graph *graph,
                              struct tally *out)
{
    const char *const *kinds = graph->heap->runtime->kinds;
    size_t kind_count = 0;
    while (kinds[kind_count])
        kind_count++;
    HS_AUTO struct share *shares = hs_array_create(kind_count + 1, sizeof *shares);
    if (!shares)
        return hs_no_memory();

    uint64_t unlisted = misfits->unlisted[false] + misfits->unlisted[true];
    *out = (struct tally){.all = {unlisted, misfits->checked + unlisted},
                          .strong = misfits->unlisted[true],
                          .places = misfits->unlisted[true]};
    for (uint32_t id = 0; id < graph->index.count; id++) {
        HS_TRY(
            hs_tick(graph->task, "counting the objects that do not fit", id, graph->index.count));
        const struct hs_object *shape = hs_index_shape(&graph->index, id);
        bool is_strong = misfits->strength[id] == STRONG;
        out->all.misfits += misfits->strength[id] != FITS;
        out->strong += is_strong;
        out->places += is_strong && (!id || misfits->strength[id - 1] != STRONG);
        if (shape->damage != HS_BAD_HEADER && shape->kind < kind_count) {
            shares[shape->kind].objects++;
            shares[shape->kind].misfits += is_strong;
        }
    }
    out->all.objects = HS_MAX(out->all.objects, out->all.misfits);
    for (size_t kind = 0; kind < kind_count; kind++) {
        struct share share = shares[kind];
        if (10 * share.misfits >= 9 * share.objects && share.misfits > out->of_kind.misfits) {
            out->of_kind = share;
            out->kind = kinds[kind];
        }
    }
    return NULL;
}

static bool is_too_much(const struct tally *tally)
{
    if (tally->all.misfits >= FEWEST && 2 * tally->all.misfits >= tally->all.objects)
        return true;
    return tally->strong >= FEWEST && tally->places >= FEWEST_PLACES &&
           (SMALLEST_SHARE * tally->strong >= tally->all.objects ||
            tally->of_kind.misfits >= FEWEST);
}

static void describe(const struct hs_misfits *misfits, const struct hs_heap *heap,
                     const struct tally *tally, struct hs_text *out)
{
    hs_text_printf(out, "%" PRIu64 " of %" PRIu64 " checked objects do not fit %s%s",
                   tally->all.misfits, tally->all.objects,
                   heap->runtime->origin ? "the description of " : "", hs_heap_title(heap).text);
    const char *separator = " (";
    for (enum hs_misfit what = 0; what < HS_MISFITS; what++) {
        if (!misfits->by_code[what])
            continue;
        hs_text_printf(out, "%s%" PRIu64 " %s", separator, misfits->by_code[what], codes[what]);
        separator = ", ";
    }
    hs_text_add(out, ")");
    if (tally->of_kind.misfits > 1)
        hs_text_printf(out, ", among them %" PRIu64 " of the %" PRIu64 " of kind %s",
                       tally->of_kind.misfits, tally->of_kind.objects, tally->kind);
}

static void advise(const struct hs_heap *heap, struct hs_text *out)
{
    if (heap->runtime->origin) {
        hs_text_add(out, ". The description may be wrong or meant for another version, or the heap "
                         "is damaged throughout. Compare its kinds with the program's source");
        return;
    }
    hs_text_add(out, ". This may be a version that Heapscope does not know, or the heap is damaged "
                     "throughout");
    if (heap->types)
        hs_text_add(out, ". Make sure that option 'types' gives this program's declarations");
    const char *separator = ". To read it as another dialect, give option 'runtime' ";
    for (const struct hs_dialect *other = heap->runtime->dialects; other->name; other++) {
        if (other == heap->dialect)
            continue;
        hs_text_printf(out, "%s%s:%s", separator, heap->runtime->name, other->name);
        separator = " or ";
    }
}

struct hs_error *hs_misfits_judge(const struct hs_misfits *misfits, const struct hs_graph *graph,
                                  struct hs_text *out)
{
    struct tally tally = {0};
    /* A heap that was not found in a dump is the simulator's own, whose dialect is certain. */
    if (!misfits->strength || !*graph->heap->found_by.text)
        return NULL;
    HS_TRY(count(misfits, graph, &tally));
    if (is_too_much(&tally)) {
        describe(misfits, graph->heap, &tally, out);
        advise(graph->heap, out);
    }
    return hs_text_status(out);
}
