/*
 * The public interface, and nothing else of ours. What the sample core holds is known from
 * build_frames() in tests/programs/newmars.c, which wrote it.
 */

#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/unit/support.h"

enum { CELL_SIZE = 24, CORD_OF_17_SIZE = 40 };

static void release(struct hs_record **record)
{
    hs_record_destroy(*record);
}

#define AUTO_RECORD __attribute__((cleanup(release)))
#define assert_text(record, key, text) ck_assert_pstr_eq(hs_record_text(record, key), text)
#define assert_number(record, key, number) ck_assert_uint_eq(hs_record_number(record, key), number)

static void assert_code(struct hs_error *error, enum hs_error_code code)
{
    ck_assert_ptr_nonnull(error);
    ck_assert_int_eq(hs_error_code(error), code);
    hs_error_destroy(error);
}

/* `pairs` has names and values in turn, up to NULL. */
static struct hs_error *try_open(const char *path, const char *const *pairs, struct hs_heap **out)
{
    struct hs_options *options = NULL;
    struct hs_error *error = NULL;
    assert_ok(hs_options_create(&options));
    for (; !error && *pairs; pairs += 2)
        error = hs_options_set(options, pairs[0], pairs[1]);
    if (!error)
        error = hs_heap_open(path, options, out);
    hs_options_destroy(options);
    return error;
}

#define TRY_OPEN(out, path, ...) try_open(path, (const char *[]){__VA_ARGS__, NULL}, out)

static struct hs_heap *open_sample(void)
{
    struct hs_heap *heap = NULL;
    assert_ok(hs_heap_open(source_path("dumps/samples/newmars.core.zst"), NULL, &heap));
    return heap;
}

static uint64_t address(struct hs_heap *heap, const char *root)
{
    uint64_t found = 0;
    assert_ok(hs_heap_address(heap, root, &found));
    return found;
}

static bool count_objects(const struct hs_visit *object, void *context)
{
    ((size_t *)context)[object->reachable]++;
    return true;
}

static void assert_census(struct hs_heap *heap, size_t live, size_t garbage)
{
    size_t counts[2] = {0};
    assert_ok(hs_heap_walk(heap, count_objects, counts));
    ck_assert_uint_eq(counts[true], live);
    ck_assert_uint_eq(counts[false], garbage);
}

TEST(a_core_has_its_frames_roots_and_objects)
{
    HS_AUTO_HEAP struct hs_heap *heap = open_sample();
    AUTO_RECORD struct hs_record *outline = NULL, *report = NULL;
    assert_ok(hs_heap_outline(heap, &outline));
    assert_text(outline, "runtime", "newmars");
    ck_assert_uint_eq(hs_record_count(hs_record_get(outline, "frames")), 3);
    const struct hs_record *roots = hs_record_get(outline, "roots");
    ck_assert_uint_eq(hs_record_count(roots), 3);
    assert_text(hs_record_at(roots, 1), "name", "frame1.slot0");
    assert_number(hs_record_at(roots, 1), "target", address(heap, "frame1.slot0"));
    ck_assert_str_eq(printed(heap, "frame1.slot0"), "[%orbit %mars 'the fourth planet']");
    assert_census(heap, 9, 1);
    assert_ok(hs_heap_check(heap, &report));
    ck_assert_ptr_nonnull(hs_record_get(report, "errors"));
    assert_number(report, "errors", 0);
    ck_assert_ptr_null(hs_heap_warning(heap, 0));
}

TEST(an_object_is_found_by_any_of_its_bytes)
{
    HS_AUTO_HEAP struct hs_heap *heap = open_sample();
    AUTO_RECORD struct hs_record *object = NULL, *head = NULL, *tail = NULL, *past = NULL;
    uint64_t orbit = address(heap, "frame1.slot0"), planet = address(heap, "frame0.slot0");
    assert_ok(hs_heap_object(heap, orbit + CELL_SIZE - 1, &object));
    assert_number(object, "address", orbit);
    assert_text(object, "kind", "cell");
    assert_number(object, "size", CELL_SIZE);
    assert_number(hs_record_at(hs_record_get(object, "refs"), 0), NULL, planet);

    assert_ok(hs_heap_field(heap, orbit, 1, &head));
    assert_text(head, "name", "head");
    assert_number(head, "word", 0x746962726f); /* "orbit", low byte first */
    ck_assert_ptr_null(hs_record_get(head, "target"));
    assert_ok(hs_heap_field(heap, orbit, 2, &tail));
    assert_number(tail, "offset", 16);
    assert_number(tail, "target", planet);
    assert_ok(hs_heap_field(heap, orbit, 3, &past));
    ck_assert_ptr_null(past);
    assert_ok(hs_heap_field(heap, orbit, UINT64_MAX, &past));
    ck_assert_ptr_null(past);
    assert_fails(hs_heap_object(heap, 8, &past), "no object is at 0x8");
    assert_fails(hs_heap_address(heap, "5", &orbit), "no pointer");
}

TEST(retained_sizes_and_paths_follow_the_heap_as_it_changes)
{
    HS_AUTO_HEAP struct hs_heap *heap = open_sample();
    AUTO_RECORD struct hs_record *path = NULL, *lost = NULL;
    uint64_t result = address(heap, "frame2.slot0"), planet = address(heap, "frame0.slot0"), bytes;
    assert_ok(hs_heap_retained(heap, result, &bytes));
    ck_assert_uint_eq(bytes, 5 * CELL_SIZE + CORD_OF_17_SIZE);
    assert_ok(hs_heap_retained(heap, planet, &bytes));
    ck_assert_uint_eq(bytes, CELL_SIZE + CORD_OF_17_SIZE);

    /* Frame 2 grows upwards, so the cell before the result is its tail. */
    assert_ok(hs_heap_path(heap, result - CELL_SIZE, &path));
    assert_text(hs_record_get(path, "root"), "name", "frame2.slot0");
    const struct hs_record *hops = hs_record_get(path, "path");
    assert_text(hs_record_at(hops, hs_record_count(hops) - 1), "field", "tail");

    assert_ok(hs_heap_run(heap, "slot 0 0"));
    assert_ok(hs_heap_retained(heap, result, &bytes));
    ck_assert_uint_eq(bytes, 0);
    assert_ok(hs_heap_path(heap, result, &lost));
    assert_number(lost, "reachable", false);
    assert_number(path, "reachable", true);
}

TEST(words_are_decoded_with_no_dump)
{
    HS_AUTO_HEAP struct hs_heap *newmars = NULL, *ocaml = NULL;
    AUTO_RECORD struct hs_record *cell = NULL, *negative = NULL, *header = NULL;
    assert_ok(TRY_OPEN(&newmars, NULL, "runtime", "newmars"));
    assert_ok(hs_heap_decode(newmars, UINT64_C(6) << 61 | 0x1000 >> 3, false, &cell));
    assert_text(cell, "kind", "cell");
    assert_number(hs_record_at(hs_record_get(cell, "fields"), 0), NULL, 0x1000);

    /* An OCaml integer is 2n + 1. A header has the tag in its low byte and the size from bit 10. */
    assert_ok(TRY_OPEN(&ocaml, NULL, "runtime", "ocaml"));
    assert_ok(hs_heap_decode(ocaml, (uint64_t)(2 * -21 + 1), false, &negative));
    assert_number(hs_record_get(negative, "fields"), "value", (uint64_t)-21);
    assert_ok(hs_heap_decode(ocaml, 3 << 10 | 252, true, &header));
    assert_text(header, "kind", "string");
    assert_number(hs_record_get(header, "fields"), "words", 3);
    assert_census(ocaml, 0, 0);
}

TEST(a_layout_has_the_members_in_their_places)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("mellow", "struct P { a: bool; b: int; }");
    HS_AUTO_HEAP struct hs_heap *untyped = heap_after("newmars", "");
    AUTO_RECORD struct hs_record *layout = NULL, *none = NULL;
    assert_ok(hs_heap_layout(heap, "P", &layout));
    const struct hs_record *fields = hs_record_get(layout, "fields");
    uint64_t header = hs_record_number(layout, "header");
    ck_assert_uint_eq(hs_record_count(fields), 2);
    assert_number(hs_record_at(fields, 0), "offset", header);
    assert_text(hs_record_at(fields, 1), "name", "b");
    assert_number(hs_record_at(fields, 1), "offset", header + 4);
    assert_code(hs_heap_layout(heap, "Q", &none), HS_ERROR_INPUT);
    assert_code(hs_heap_layout(untyped, "P", &none), HS_ERROR_INPUT);
}

TEST(a_record_outlives_its_heap_and_takes_null)
{
    AUTO_RECORD struct hs_record *outline = NULL;
    struct hs_heap *heap = open_sample();
    assert_ok(hs_heap_outline(heap, &outline));
    hs_heap_destroy(heap);
    ck_assert_str_eq(hs_record_key(hs_record_get(outline, "runtime")), "runtime");
    ck_assert_uint_eq(hs_record_count(hs_record_get(outline, "runtime")), strlen("newmars"));
    const struct hs_record *none = hs_record_at(hs_record_get(outline, "nothing"), 0);
    ck_assert(!none && !hs_record_count(none) && !hs_record_key(none));
    ck_assert(!hs_record_text(none, "key") && !hs_record_number(none, NULL));
}

/* The event's name after the steps, or NULL if none could be taken. */
static const char *step(struct hs_heap *heap, int64_t count)
{
    static struct hs_label name;
    AUTO_RECORD struct hs_record *event = NULL;
    assert_ok(hs_heap_step(heap, count, &event));
    if (!event)
        return NULL;
    const char *text = hs_record_text(event, "event");
    name = hs_label("%s%s", text ? text : "", hs_record_number(event, "failed") ? "!" : "");
    return name.text;
}

TEST(a_collection_on_a_core_goes_forwards_and_back)
{
    HS_AUTO_HEAP struct hs_heap *heap = open_sample();
    uint64_t result = address(heap, "frame2.slot0"), before[3], now[3];
    assert_ok(hs_heap_read(heap, result, sizeof before, before));
    assert_ok(hs_heap_queue(heap, "kept = pop frame2.slot0"));
    ck_assert_pstr_eq(step(heap, -1), NULL);
    ck_assert_pstr_eq(step(heap, 1), "collect");
    ck_assert_pstr_eq(step(heap, 1), "forward");
    assert_ok(hs_heap_read(heap, result, sizeof now, now));
    ck_assert_uint_eq(now[1] >> 61, 7);

    int copies = 1;
    for (const char *name; (name = step(heap, 1));)
        copies += strcmp(name, "forward") == 0;
    ck_assert_int_eq(copies, 6);
    assert_census(heap, 9, 0);

    ck_assert_pstr_eq(step(heap, INT64_MIN), "");
    assert_ok(hs_heap_read(heap, result, sizeof now, now));
    ck_assert_mem_eq(now, before, sizeof now);
    assert_census(heap, 9, 1);
    ck_assert_pstr_eq(step(heap, INT64_MAX), "bind");
}

TEST(a_failure_is_a_step_and_a_wrong_statement_an_error)
{
    HS_AUTO_HEAP struct hs_heap *heap = NULL;
    assert_ok(hs_heap_create("newmars", 64, &heap));
    assert_ok(hs_heap_queue(heap, "a = [1 2 3 4 5 6]\nnever = 1"));
    ck_assert_pstr_eq(step(heap, 5), "out-of-room!");
    ck_assert_pstr_eq(step(heap, 1), NULL);

    assert_ok(hs_heap_queue(heap, "b = 7\nfrobnicate\nc = 8"));
    assert_fails(hs_heap_step(heap, 3, NULL), "frobnicate");
    ck_assert_str_eq(printed(heap, "b"), "7");
    ck_assert_pstr_eq(step(heap, 1), NULL);
    assert_ok(hs_heap_queue(heap, "d = 9"));
    ck_assert_pstr_eq(step(heap, 1), "bind");
    assert_code(hs_heap_run(heap, "a = [1 2 3 4 5 6]"), HS_ERROR_FAULT);
}

TEST(running_finishes_a_statement_that_stepping_began)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("newmars", "push 0\na = [1 2 3]");
    uint64_t word;
    assert_ok(hs_heap_queue(heap, "b = pop a"));
    ck_assert_pstr_eq(step(heap, 2), "forward");
    assert_code(hs_heap_encode(heap, "early", "[7 8]", &word), HS_ERROR_INPUT);
    assert_ok(hs_heap_run(heap, "c = [0 b]"));
    ck_assert_str_eq(printed(heap, "c"), "[0 1 2 3]");
    ck_assert_pstr_eq(step(heap, -1), NULL);
}

TEST(an_exported_snapshot_opens_and_goes_on)
{
    HS_AUTO_HEAP struct hs_heap *heap = open_sample(), *again = NULL;
    char folder[] = "/tmp/heapscope-XXXXXX";
    ck_assert_ptr_nonnull(mkdtemp(folder));
    struct hs_label path = hs_label("%s/mid.json", folder);
    assert_ok(hs_heap_queue(heap, "kept = pop frame2.slot0"));
    ck_assert_pstr_eq(step(heap, 2), "forward");
    assert_fails(hs_heap_export(heap, "png", path.text), "png");
    ck_assert_int_ne(access(path.text, F_OK), 0);
    assert_ok(hs_heap_export(heap, NULL, path.text));

    assert_ok(hs_heap_open(path.text, NULL, &again));
    assert_code(hs_heap_export(again, "dot", path.text), HS_ERROR_INPUT);
    ck_assert_pstr_eq(step(again, INT64_MAX), "bind");
    assert_census(again, 9, 0);
    ck_assert(unlink(path.text) == 0 && rmdir(folder) == 0);
}

TEST(options_are_those_of_the_commands)
{
    HS_AUTO_HEAP struct hs_heap *rooted = NULL, *stopped = NULL, *failed = NULL;
    assert_ok(TRY_OPEN(&stopped, source_path("inspector/demos/10-pop-shared.sim"), "stop", "2"));
    assert_census(stopped, 2, 0);
    ck_assert_pstr_eq(step(stopped, 3), "collect");
    assert_ok(hs_heap_open(source_path("inspector/demos/15-out-of-room.sim"), NULL, &failed));
    ck_assert_ptr_nonnull(strstr(hs_heap_warning(failed, 0), "room"));

    const char *sample = source_path("dumps/samples/newmars.core.zst");
    assert_fails(TRY_OPEN(&rooted, sample, "rnutime", "newmars"), "did you mean 'runtime'");
    assert_fails(TRY_OPEN(&rooted, sample, "base", "0x1000"), "leave option 'base' out");
    assert_fails(TRY_OPEN(&rooted, sample, "pid", "1"), "more than one thing to open");
    assert_fails(TRY_OPEN(&rooted, sample, "limit", "-1"), "option 'limit'");
    assert_fails(hs_heap_open(NULL, NULL, &rooted), "nothing to open");
    assert_code(hs_heap_open("no such file", NULL, &rooted), HS_ERROR_INPUT);
    ck_assert_ptr_null(rooted);
}

/* A list of two New Mars cells, laid out by hand, with a root word for it. */
static struct hs_label lay_out_list(uint64_t cells[6])
{
    const uint64_t tag = UINT64_C(6) << 61;
    memcpy(cells, (uint64_t[]){0, 1, tag | (uintptr_t)&cells[3] >> 3, 0, 2, 3}, 2UL * CELL_SIZE);
    return hs_label("0x%" PRIx64, tag | (uintptr_t)cells >> 3);
}

TEST(own_memory_is_copied_when_it_is_opened)
{
    HS_AUTO_HEAP struct hs_heap *heap = NULL;
    struct hs_options *options = NULL;
    uint64_t cells[6];
    struct hs_label root = lay_out_list(cells);
    assert_ok(hs_options_create(&options));
    assert_code(hs_options_add_memory(options, NULL, 8), HS_ERROR_INPUT);
    assert_ok(hs_options_add_memory(options, &cells[2], 4 * sizeof *cells));
    assert_ok(hs_options_add_memory(options, cells, CELL_SIZE));
    assert_ok(hs_options_set(options, "runtime", "newmars"));
    assert_ok(hs_options_set(options, "root", root.text));
    assert_ok(hs_heap_open(NULL, options, &heap));
    hs_options_destroy(options);
    cells[1] = 9;
    ck_assert_str_eq(printed(heap, root.text), "[1 2 3]");
    assert_census(heap, 2, 0);
}

TEST(a_child_process_is_read_and_goes_on)
{
    HS_AUTO_HEAP struct hs_heap *heap = NULL;
    static uint64_t cells[6];
    struct hs_label root = lay_out_list(cells);
    int status = 0, gate[2];
    ck_assert_int_eq(pipe(gate), 0);
    pid_t child = fork();
    if (!child) {
        close(gate[1]);
        _exit(read(gate[0], &status, 1) == 0 ? 42 : 1);
    }
    cells[1] = 9;
    assert_ok(TRY_OPEN(&heap, NULL, "pid", hs_label("%d", child).text, "runtime", "newmars", "root",
                       root.text));
    ck_assert_str_eq(printed(heap, root.text), "[1 2 3]");
    close(gate[1]);
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(WEXITSTATUS(status), 42);
}

static bool allow_so_many(void *context, const char *doing, uint64_t done, uint64_t total)
{
    ck_assert(*doing && (!total || done <= total));
    return (*(int *)context)-- > 0;
}

static struct hs_error *check_and_weigh(struct hs_heap *heap, uint64_t *bytes)
{
    AUTO_RECORD struct hs_record *report = NULL;
    HS_TRY(hs_heap_check(heap, &report));
    assert_number(report, "errors", 0);
    return hs_heap_retained(heap, address(heap, "list"), bytes);
}

TEST(work_that_is_cancelled_at_any_point_can_be_done_again)
{
    enum { CELLS = 200000 };
    HS_AUTO_HEAP struct hs_heap *heap = NULL;
    struct hs_options *options = NULL;
    int allowed = INT32_MAX, cancellations = 0;
    uint64_t bytes = 0;
    FILE *script = tmpfile();
    fputs("runtime newmars\narena 8M\nlist = [", script);
    for (int i = 0; i < CELLS; i++)
        fputs("1 ", script);
    fputs("0]\n", script);
    fflush(script);
    assert_ok(hs_options_create(&options));
    hs_options_set_progress(options, allow_so_many, &allowed);
    assert_ok(hs_heap_open(hs_label("/dev/fd/%d", fileno(script)).text, options, &heap));
    hs_options_destroy(options);
    fclose(script);

    for (struct hs_error *error;
         (allowed = cancellations, error = check_and_weigh(heap, &bytes));) {
        assert_code(error, HS_ERROR_CANCELLED);
        cancellations++;
    }
    ck_assert_int_gt(cancellations, 3);
    ck_assert_uint_eq(bytes, (uint64_t)CELLS * CELL_SIZE);
}
