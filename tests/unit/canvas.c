/* The picture's canvas, against a plain array with a byte for each word. */
#include "inspector/tui/picture/canvas.h"
#include "tests/unit/support.h"

/* The window straddles a boundary between nodes at every level. */
enum { WORDS = 40000, WORD = 8, STEPS = 60 };
#define BASE ((UINT64_C(1) << 59) - WORDS / 2 * WORD)

static struct hs_range random_range(void)
{
    uint64_t first = random_below(WORDS), longest = random_below(4) ? 300 : WORDS;
    uint64_t count = 1 + random_below(HS_MIN(longest, WORDS - first));
    return (struct hs_range){BASE + first * WORD, BASE + (first + count) * WORD};
}

static struct ink *ink_at(struct ink *plain, hs_address address)
{
    return &plain[(address - BASE) / WORD];
}

static void change_both(struct canvas *canvas, struct ink *plain)
{
    struct hs_range range = random_range();
    struct ink ink = {(1 + random_below(STATES - 1)) & 7, random_below(HUES) & 7,
                      random_below(4) & 3};
    unsigned states = random_below(2) ? (unsigned)random_word() & ANY_PAINT : 0;
    if (states)
        canvas_restate(canvas, range, states, ink.state);
    else
        canvas_paint(canvas, range, ink);
    for (struct ink *each = ink_at(plain, range.start); each < ink_at(plain, range.end); each++) {
        if (!states)
            *each = ink;
        else if (states >> each->state & 1)
            each->state = ink.state;
    }
}

static void assert_agree(const struct canvas *canvas, struct ink *plain)
{
    struct hs_range range = random_range(), run = {0};
    unsigned states = (unsigned)random_word() & ANY_STATE;
    struct tally expected = {0}, tally = canvas_tally(canvas, range);
    for (hs_address at = range.start; at < range.end; at += WORD) {
        const struct ink *ink = ink_at(plain, at);
        expected.states[ink->state] += ink->state == EMPTY ? 0 : WORD;
        expected.hues[ink->hue] += ink->state > FREED ? WORD : 0;
        if (!run.start && states >> ink->state & 1)
            run = (struct hs_range){at, at};
        if (run.end == at && memcmp(ink, ink_at(plain, run.start), sizeof *ink) == 0)
            run.end += WORD;
    }
    ck_assert_mem_eq(&tally, &expected, sizeof tally);
    struct run found = {0};
    ck_assert(canvas_find(canvas, range, states, &found) == (run.start != 0));
    ck_assert_uint_eq(found.range.start, run.start);
    ck_assert_uint_eq(found.range.end, run.end);
}

TEST(a_canvas_agrees_with_an_array_forwards_and_backwards)
{
    __attribute__((cleanup(canvas_deinit))) struct canvas canvas = {.word_shift = 3};
    HS_AUTO struct ink(*plain)[WORDS] = calloc(STEPS, sizeof *plain);
    for (unsigned round = 0; round < 400; round++) {
        if (canvas.step + 1 == STEPS || !random_below(20)) {
            canvas_go_back(&canvas, random_below(canvas.step + 1));
        } else {
            canvas.step++;
            memcpy(plain[canvas.step], plain[canvas.step - 1], sizeof *plain);
            for (uint64_t changes = random_below(5); changes; changes--)
                change_both(&canvas, plain[canvas.step]);
        }
        assert_agree(&canvas, plain[canvas.step]);
    }
    ck_assert(!canvas.failed);
}

TEST(a_huge_object_at_the_top_of_memory_takes_few_nodes)
{
    __attribute__((cleanup(canvas_deinit))) struct canvas canvas = {.word_shift = 2, .step = 1};
    struct hs_range all = {0, UINT64_MAX},
                    top = canvas_align(&canvas, (struct hs_range){-HS_MIB(65536) - 5, UINT64_MAX});
    canvas_paint(&canvas, top, (struct ink){LIVE});
    ck_assert_uint_eq(canvas_tally(&canvas, all).states[LIVE], HS_MIB(65536) + 4);
    ck_assert_uint_lt(canvas.nodes.count, 100);
    canvas_go_back(&canvas, 0);
    ck_assert(!canvas_find(&canvas, all, ANY_PAINT, &(struct run){0}));
}
