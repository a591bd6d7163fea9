#include "core/runtimes/newmars/noun.h"

#include "core/graph/graph.h"

struct unfinished {
    uint64_t cell, tail;
    uint64_t head_result;
    bool has_head;
};

struct fold {
    struct newmars_folder *folder;
    HS_VEC(struct unfinished) path;
    struct hs_set on_path;
    struct hs_text scratch;
    uint64_t turns;
};

/* Goes down the heads from `noun` until one has a result. */
static struct hs_error *descend(struct fold *fold, uint64_t noun, uint64_t *out)
{
    struct newmars_folder *folder = fold->folder;
    for (;;) {
        HS_TRY(hs_tick(folder->task, "walking a noun", fold->turns++, 0));
        noun = hs_settle(folder->heap, noun_value(noun)).word;
        if (folder->recall && folder->recall(folder, noun, out))
            return NULL;
        struct hs_slice bytes;
        if (newmars_atom_bytes(folder->heap, noun, &fold->scratch, &bytes))
            return folder->atom(folder, noun, bytes, out);

        struct unfinished cell = {.cell = noun};
        if (!newmars_split(folder->heap, cell.cell, &noun, &cell.tail))
            return hs_error_create(HS_ERROR_FAULT,
                                   "0x%016" PRIx64 " is not a noun that can be read; run `check`",
                                   cell.cell);
        if (hs_set_has(&fold->on_path, noun_target(folder->heap, cell.cell)))
            return hs_error_create(HS_ERROR_FAULT,
                                   "the cell at " HS_ADDRESS " contains itself; run `check`",
                                   noun_target(folder->heap, cell.cell));
        HS_TRY(hs_set_add(&fold->on_path, noun_target(folder->heap, cell.cell)));
        HS_TRY(HS_PUSH(&fold->path, cell));
    }
}

static struct hs_error *run_fold(struct fold *fold, uint64_t noun, uint64_t *out)
{
    HS_TRY(descend(fold, noun, out));
    while (fold->path.count) {
        struct unfinished *top = &HS_LAST(&fold->path);
        if (!top->has_head) {
            top->has_head = true;
            top->head_result = *out;
            HS_TRY(descend(fold, top->tail, out));
            continue;
        }
        HS_TRY(fold->folder->cell(fold->folder, top->cell, top->head_result, *out, out));
        hs_set_remove(&fold->on_path, noun_target(fold->folder->heap, top->cell));
        fold->path.count--;
    }
    return NULL;
}

struct hs_error *newmars_fold(struct newmars_folder *folder, uint64_t noun, uint64_t *out)
{
    struct fold fold = {.folder = folder, .on_path = hs_object_set(folder->heap)};
    struct hs_error *error = run_fold(&fold, noun, out);
    HS_EACH (cell, &fold.path)
        if (folder->abandon)
            folder->abandon(folder, cell->cell);
    free(fold.path.items);
    hs_set_deinit(&fold.on_path);
    hs_text_deinit(&fold.scratch);
    return error;
}

bool newmars_atoms_are_equal(const struct hs_heap *heap, uint64_t left, uint64_t right)
{
    HS_AUTO_TEXT struct hs_text left_scratch = {0}, right_scratch = {0};
    struct hs_slice a, b;
    return newmars_atom_bytes(heap, left, &left_scratch, &a) &&
           newmars_atom_bytes(heap, right, &right_scratch, &b) && a.length == b.length &&
           memcmp(a.bytes, b.bytes, a.length) == 0;
}

struct hs_error *newmars_equal(const struct hs_heap *heap, uint64_t left, uint64_t right, bool *out)
{
    HS_AUTO hs_words pairs = {0};
    HS_AUTO_MAP struct hs_map compared = {0}; /* or nouns that share would take exponential time */
    for (;;) {
        uint64_t heads[2], tails[2], key = hs_hash_word(left, right);
        const uint64_t *earlier = hs_map_find(&compared, key);
        if (left != right && !(earlier && *earlier == left)) {
            if (newmars_split(heap, left, &heads[0], &tails[0]) &&
                newmars_split(heap, right, &heads[1], &tails[1])) {
                HS_TRY(hs_map_put(&compared, key, left));
                HS_TRY(hs_list_add(&pairs, tails, sizeof tails));
                left = heads[0];
                right = heads[1];
                continue;
            }
            if (!(*out = newmars_atoms_are_equal(heap, left, right)))
                return NULL;
        }
        if ((*out = !pairs.count))
            return NULL;
        right = HS_POP(&pairs);
        left = HS_POP(&pairs);
    }
}

uint64_t newmars_axis_length(struct hs_slice axis)
{
    return 8 * (axis.length - 1) + 31 -
           (unsigned)__builtin_clz((uint8_t)axis.bytes[axis.length - 1]);
}

bool newmars_axis_goes_to_tail(struct hs_slice axis, uint64_t step)
{
    uint64_t bit = newmars_axis_length(axis) - 1 - step;
    return (uint8_t)axis.bytes[bit / 8] >> bit % 8 & 1;
}

bool newmars_fragment(const struct hs_heap *heap, struct hs_slice axis, uint64_t noun,
                      uint64_t *out)
{
    if (!axis.length)
        return false;
    for (uint64_t step = 0, parts[2]; step < newmars_axis_length(axis); step++) {
        if (!newmars_split(heap, hs_settle(heap, noun_value(noun)).word, &parts[0], &parts[1]))
            return false;
        noun = parts[newmars_axis_goes_to_tail(axis, step)];
    }
    *out = noun;
    return true;
}
