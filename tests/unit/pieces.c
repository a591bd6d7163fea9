/* Work that is shared out comes to what one thread would. CI runs this under TSan too. */
#include "core/base/pieces.h"
#include "core/graph/graph.h"
#include "tests/unit/support.h"

enum { PIECES = 500 };

struct tally {
    uint64_t first_bad, last_wanted, taken, misplaced;
};

/* Pieces differ in how long they take, so that they are not finished in order. */
static struct hs_error *square(void *context, const struct hs_piece *piece)
{
    const struct tally *tally = context;
    for (volatile uint64_t turns = hs_hash_word(0, piece->number) % 20000; turns; turns--)
        continue;
    *(uint64_t *)piece->result = piece->number * piece->number;
    if (piece->number % 100 == 0)
        hs_warn(piece->task, "warned by %" PRIu64, piece->number);
    return piece->number < tally->first_bad ? NULL : hs_bad_input("%" PRIu64 "!", piece->number);
}

static struct hs_error *take_square(void *context, const struct hs_piece *piece)
{
    struct tally *tally = context;
    tally->misplaced += *(const uint64_t *)piece->result != tally->taken * tally->taken;
    tally->taken++;
    return NULL;
}

static const struct hs_piecework squares = {"squaring", sizeof(uint64_t), square, take_square};

TEST(results_and_warnings_come_in_order_and_end_at_the_first_error)
{
    struct tally tally = {.first_bad = 299};
    struct hs_task task = {0};
    assert_fails(hs_work_in_pieces(&squares, &tally, PIECES, &task), "299!");
    ck_assert_uint_eq(tally.taken, 299);
    ck_assert_uint_eq(tally.misplaced, 0);
    ck_assert_uint_eq(task.warnings.all.count, 3);
    for (size_t i = 0; i < 3; i++)
        ck_assert_str_eq(task.warnings.all.items[i], hs_label("warned by %zu", 100 * i).text);
    hs_task_deinit(&task);
}

TEST(any_number_of_pieces_is_done_without_a_task)
{
    for (uint64_t count = 0; count < 40; count++) {
        struct tally tally = {.first_bad = PIECES};
        assert_ok(hs_work_in_pieces(&squares, &tally, count, NULL));
        ck_assert_uint_eq(tally.taken, count);
        ck_assert_uint_eq(tally.misplaced, 0);
    }
}

static bool wants_more(void *context, const char *doing, uint64_t done, uint64_t total)
{
    return done < ((const struct tally *)context)->last_wanted;
}

TEST(nothing_is_taken_once_the_work_is_cancelled)
{
    struct tally tally = {.first_bad = PIECES, .last_wanted = 42};
    struct hs_task task = {{wants_more, &tally}};
    assert_fails(hs_work_in_pieces(&squares, &tally, PIECES, &task), "cancelled");
    ck_assert_uint_eq(tally.taken, 42);
    hs_task_deinit(&task);
}

/* A full binary tree of 2^depth - 1 cells. */
static void add_tree(struct hs_text *out, unsigned depth) /* NOLINT(misc-no-recursion) */
{
    hs_text_add(out, depth ? "[" : " 7 ");
    for (int side = 0; depth && side < 2; side++)
        add_tree(out, depth - 1);
    hs_text_add(out, depth ? "]" : "");
}

TEST(a_heap_of_many_pieces_is_traced_ranked_and_checked)
{
    enum { DEPTH = 16, CELL = 24 };
    HS_AUTO_TEXT struct hs_text script = {0};
    HS_AUTO_HEAP struct hs_heap *heap = NULL;
    hs_text_add(&script, "tree = ");
    add_tree(&script, DEPTH);
    assert_ok(hs_heap_create("newmars", 4 << 20, &heap));
    assert_ok(hs_heap_run(heap, hs_text_string(&script)));
    uint64_t retained = 0;
    assert_ok(hs_heap_retained(heap, address_of(heap, "tree"), &retained));
    ck_assert_uint_eq(retained, CELL * ((1 << DEPTH) - 1));
    ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
}
