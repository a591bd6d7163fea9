/*
 * libheapscope: build, run and walk the heap of a language runtime.
 *
 * Everything declared here keeps working in later releases. The library has no global state, prints
 * nothing and never exits. One heap is used by one thread at a time.
 */
#ifndef HEAPSCOPE_H
#define HEAPSCOPE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifdef __GNUC__
#define HS_PUBLIC __attribute__((visibility("default")))
#else
#define HS_PUBLIC
#endif

/* The library's release, such as "1.0.0". */
HS_PUBLIC const char *hs_version(void);

/* A function that can fail returns NULL on success, or an error that the caller destroys. */
struct hs_error;

/* The cause and what to try next. It lives as long as the error. */
HS_PUBLIC const char *hs_error_message(const struct hs_error *error);
HS_PUBLIC void hs_error_destroy(struct hs_error *error);

/* Memory laid out as one runtime lays it out. */
struct hs_heap;

/* Makes an empty arena of `size` bytes (0 for the default). `runtime` is "NAME[:DIALECT]". */
HS_PUBLIC struct hs_error *hs_heap_create(const char *runtime, uint64_t size, struct hs_heap **out);
HS_PUBLIC void hs_heap_destroy(struct hs_heap *heap);

/* Runs script statements, one a line, to their end. What ran before a failure stays done. */
HS_PUBLIC struct hs_error *hs_heap_run(struct hs_heap *heap, const char *statements);

/* Builds `value`, written in the runtime's notation, binds it to `name` and gives its word. */
HS_PUBLIC struct hs_error *hs_heap_encode(struct hs_heap *heap, const char *name, const char *value,
                                          uint64_t *word);

/*
 * Prints `root`, a name or "WORD[:TYPE]", in the runtime's notation, cut near `limit` bytes (0 for
 * no limit). Control characters are escaped. The caller frees the text with free().
 */
HS_PUBLIC struct hs_error *hs_heap_print(struct hs_heap *heap, const char *root, size_t limit,
                                         char **text);

/* Copies bytes out of the heap's address space. */
HS_PUBLIC struct hs_error *hs_heap_read(struct hs_heap *heap, uint64_t address, size_t size,
                                        void *bytes);

/* One object. It is valid during the visit only, and later releases may add members at the end. */
struct hs_visit {
    uint64_t address; /* of its first byte */
    uint64_t size;
    const char *kind;
    bool reachable;
    size_t reference_count;
    const uint64_t *references; /* addresses, in field order, repeats kept */
};

/* Visits objects in address order until `visit` returns false. It must not change the heap. */
HS_PUBLIC struct hs_error *hs_heap_walk(struct hs_heap *heap,
                                        bool (*visit)(const struct hs_visit *object, void *context),
                                        void *context);

#ifdef __cplusplus
}
#endif

#endif
