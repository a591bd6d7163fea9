/* What the unit tests share. Each file is a suite: CK_RUN_SUITE=NAME runs tests/unit/NAME.c. */
#ifndef TESTS_SUPPORT_H
#define TESTS_SUPPORT_H

#include <check.h>

#include "dumps/library/handle.h"

void register_test(const TTest *test);

/* Defines a Check test and registers it, so that none can be left out of a list. */
#define TEST(name)                                                                                 \
    static void test_##name(int iteration);                                                        \
    __attribute__((constructor)) static void register_##name(void)                                 \
    {                                                                                              \
        static const TTest test = {#name, test_##name, __FILE__, __LINE__};                        \
        register_test(&test);                                                                      \
    }                                                                                              \
    static void test_##name(int iteration)

/* These take a call that returns an error or NULL. */
#define assert_ok(call) check_ok(call, __FILE__, __LINE__)
#define assert_fails(call, fragment) check_fails(call, fragment, __FILE__, __LINE__)
void check_ok(struct hs_error *error, const char *file, int line);
void check_fails(struct hs_error *error, const char *fragment, const char *file, int line);

/* Every test starts from one seed: HEAPSCOPE_SEED, or a fixed one. The runner prints it. */
uint64_t random_word(void);
uint64_t random_below(uint64_t limit);

/* A path under HEAPSCOPE_SOURCE, or else the current folder. Good until the next call. */
const char *source_path(const char *relative);

/* A default arena in which `statements` have run. Hold it in an HS_AUTO_HEAP. */
struct hs_heap *heap_after(const char *runtime, const char *statements);

/* One with no memory and no runtime yet. */
struct hs_heap *bare_heap(void);

/* Finds a runtime in a bare heap's memory. */
struct hs_error *detect(struct hs_heap *heap, struct hs_choice choice, struct hs_hints hints);

/* Prepares a heap that a test has changed, and gives its graph. */
struct hs_graph *graph_of(struct hs_heap *heap);

/* The heap's machine, with `statements` yet to run. */
struct hs_machine *machine_with(struct hs_heap *heap, const char *statements);

/* The whole value of a name or a word, in the runtime's notation. Good until the next call. */
const char *printed(struct hs_heap *heap, const char *root);

/* The word that a name is bound to, and the address at which it points. */
uint64_t word_of(struct hs_heap *heap, const char *name);
hs_address address_of(struct hs_heap *heap, const char *name);

/* How many findings `check` has with this code at this address. NULL and 0 stand for any. */
size_t count_findings(struct hs_heap *heap, const char *code, hs_address address);

#endif
