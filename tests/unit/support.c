#include "tests/unit/support.h"

#include <limits.h>
#include <stdio.h>

#include "core/analysis/check.h"
#include "core/graph/lookup.h"

static HS_VEC(const TTest *) tests;
static uint64_t random_state = 20240229;

void register_test(const TTest *test)
{
    if (HS_PUSH(&tests, test))
        abort();
}

void check_ok(struct hs_error *error, const char *file, int line)
{
    if (error)
        ck_abort_msg("%s:%d: %.2000s", file, line, hs_error_message(error));
}

void check_fails(struct hs_error *error, const char *fragment, const char *file, int line)
{
    const char *message = error ? hs_error_message(error) : "no error";
    ck_assert_msg(error && strstr(message, fragment),
                  "%s:%d: expected an error with '%s', got: %.2000s", file, line, fragment,
                  message);
    hs_error_destroy(error);
}

uint64_t random_word(void)
{
    return hs_hash_word(0, random_state += UINT64_C(0x9e3779b97f4a7c15));
}

uint64_t random_below(uint64_t limit)
{
    return random_word() % limit;
}

const char *source_path(const char *relative)
{
    static char path[PATH_MAX];
    const char *source = getenv("HEAPSCOPE_SOURCE");
    snprintf(path, sizeof path, "%s/%s", source ? source : ".", relative);
    return path;
}

struct hs_heap *heap_after(const char *runtime, const char *statements)
{
    struct hs_heap *heap = NULL;
    assert_ok(hs_heap_create(runtime, 0, &heap));
    assert_ok(hs_heap_run(heap, statements));
    return heap;
}

struct hs_heap *bare_heap(void)
{
    struct hs_heap *heap = NULL;
    assert_ok(hs_handle_create(&heap));
    hs_dump_init(&hs_handle_of(heap)->dump);
    return heap;
}

struct hs_error *detect(struct hs_heap *heap, struct hs_choice choice, struct hs_hints hints)
{
    struct hs_dump *dump = &hs_handle_of(heap)->dump;
    struct hs_settings none = {0};
    hints.settings = hints.settings ? hints.settings : &none;
    HS_TRY(hs_detect(heap, &dump->task, choice, hints, &(bool){false}));
    hs_machine_add_model(&dump->machine);
    return hs_machine_pause(&dump->machine, NULL);
}

struct hs_graph *graph_of(struct hs_heap *heap)
{
    assert_ok(hs_heap_prepare(heap, NULL, HS_FOR_READING));
    return &hs_handle_of(heap)->dump.graph;
}

struct hs_machine *machine_with(struct hs_heap *heap, const char *statements)
{
    struct hs_machine *machine = &hs_handle_of(heap)->dump.machine;
    assert_ok(hs_script_insert(&machine->script, machine->script.lines.count,
                               hs_slice_of(statements), "test", 1));
    machine->at = (struct hs_position){.next_line = machine->at.next_line};
    return machine;
}

const char *printed(struct hs_heap *heap, const char *root)
{
    static char *text;
    free(text);
    text = NULL;
    assert_ok(hs_heap_print(heap, root, 0, &text));
    return text;
}

uint64_t word_of(struct hs_heap *heap, const char *name)
{
    struct hs_value value = {0};
    assert_ok(hs_parse_value(heap, graph_of(heap), hs_slice_of(name), &value));
    return value.word;
}

hs_address address_of(struct hs_heap *heap, const char *name)
{
    struct hs_value value = {0};
    hs_address address = 0;
    assert_ok(hs_parse_value(heap, graph_of(heap), hs_slice_of(name), &value));
    ck_assert_msg(hs_target(heap, value, &address), "%s is no pointer", name);
    return address;
}

size_t count_findings(struct hs_heap *heap, const char *code, hs_address address)
{
    struct hs_checker checker;
    size_t count = 0;
    hs_heap_changed(heap);
    assert_ok(hs_check(&checker, graph_of(heap), SIZE_MAX));
    HS_EACH (finding, &checker.findings)
        count += (!code || strcmp(finding->code, code) == 0) &&
                 (!address || finding->address == address);
    hs_checker_deinit(&checker);
    return count;
}

static SRunner *create_runner(void)
{
    enum { TIMEOUT_SECONDS = 120 };
    static struct hs_label names[256];
    SRunner *runner = srunner_create(NULL);
    TCase *group = NULL;
    for (size_t i = 0, suites = 0; i < tests.count; i++) {
        const char *file = tests.items[i]->file;
        if (!i || strcmp(file, tests.items[i - 1]->file) != 0) {
            const char *base = strrchr(file, '/') + 1;
            names[suites] = hs_label("%.*s", (int)strcspn(base, "."), base);
            Suite *suite = suite_create(names[suites].text);
            group = tcase_create(names[suites++].text);
            tcase_set_timeout(group, TIMEOUT_SECONDS);
            suite_add_tcase(suite, group);
            srunner_add_suite(runner, suite);
        }
        tcase_add_test(group, tests.items[i]);
    }
    return runner;
}

int main(void)
{
    const char *seed = getenv("HEAPSCOPE_SEED");
    if (seed)
        random_state = strtoull(seed, NULL, 0);
    printf("HEAPSCOPE_SEED=%" PRIu64 "\n", random_state);
    fflush(stdout);

    SRunner *runner = create_runner();
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner), run = srunner_ntests_run(runner);
    srunner_free(runner);
    printf("%d passed, %d failed, 0 skipped\n", run - failed, failed);
    return failed || !run;
}
