/*
 * libheapscope: open, decode, step and check the heap of a language runtime.
 *
 * Everything declared here keeps working in later releases, also without recompiling. The library
 * has no global state, prints nothing, never exits and installs no signal handler.
 *
 * Threads may call the functions under "Reading" on one heap at the same time. Any other call needs
 * the heap to itself, as does one that names a type, as in "WORD:TYPE".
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

/* Errors */

/* A function that can fail returns NULL on success, or an error that the caller destroys. */
struct hs_error;

/* Later releases may add codes. */
enum hs_error_code {
    HS_ERROR_INPUT = 1,     /* a wrong argument, or a file or process that cannot be read */
    HS_ERROR_FAULT = 2,     /* the simulated program failed, as by running out of room */
    HS_ERROR_CANCELLED = 3, /* the progress callback asked to stop */
    HS_ERROR_MEMORY = 4
};

HS_PUBLIC enum hs_error_code hs_error_code(const struct hs_error *error);

/* The cause and what to try next. It lives as long as the error. */
HS_PUBLIC const char *hs_error_message(const struct hs_error *error);
HS_PUBLIC void hs_error_destroy(struct hs_error *error);

/* Records */

/*
 * An answer: a number, a text, a list of records, or records by key. The keys are those of the
 * program's JSON, and later releases may add more. The caller destroys a record that a heap gave
 * it, which may outlive the heap. Its parts live as long as it does.
 *
 * Every function here takes NULL for a record that is not there, and then gives NULL or 0.
 */
struct hs_record;

HS_PUBLIC void hs_record_destroy(struct hs_record *record);

/* How many parts it has. Of a text, how many bytes. */
HS_PUBLIC size_t hs_record_count(const struct hs_record *record);

/* A part by its position or by its key, and the key that a part has. */
HS_PUBLIC const struct hs_record *hs_record_at(const struct hs_record *record, size_t index);
HS_PUBLIC const struct hs_record *hs_record_get(const struct hs_record *record, const char *key);
HS_PUBLIC const char *hs_record_key(const struct hs_record *part);

/*
 * The value of the part with this key or, if `key` is NULL, of the record itself. Addresses, words
 * and flags are numbers, as is a text that spells an integer. A text may hold any byte of a dump.
 */
HS_PUBLIC uint64_t hs_record_number(const struct hs_record *record, const char *key);
HS_PUBLIC const char *hs_record_text(const struct hs_record *record, const char *key);

/* Opening */

/* Memory laid out as one runtime lays it out. */
struct hs_heap;

/* What the bytes do not say. A heap does not need its options once it is open. */
struct hs_options;

HS_PUBLIC struct hs_error *hs_options_create(struct hs_options **out);
HS_PUBLIC void hs_options_destroy(struct hs_options *options);

/*
 * `name` is one of runtime, types, symbols, sysroot, base, root, roots, set, pid, stop,
 * max-unpacked and limit, and `value` is as the program takes it. Those that the program may repeat
 * add up.
 */
HS_PUBLIC struct hs_error *hs_options_set(struct hs_options *options, const char *name,
                                          const char *value);

/*
 * Adds some of the caller's own memory, which opening copies and reads at its own addresses. The
 * symbols are then those of the running program.
 */
HS_PUBLIC struct hs_error *hs_options_add_memory(struct hs_options *options, const void *start,
                                                 size_t size);

/*
 * Has long work call `report` now and then, both while the heap is opened and afterwards. `total`
 * is 0 if unknown. Returning false cancels that call, and the heap can still be used. `report` may
 * run in any thread, and must not call the library on this heap.
 */
HS_PUBLIC void hs_options_set_progress(struct hs_options *options,
                                       bool (*report)(void *context, const char *doing,
                                                      uint64_t done, uint64_t total),
                                       void *context);

/*
 * Opens a core, an image, a paste, a snapshot or a script, which it runs. With no path it opens the
 * process or the memory that the options give, or else an empty heap of their runtime. `options`
 * may be NULL. The file is never changed, and must not shrink while the heap is open.
 */
HS_PUBLIC struct hs_error *hs_heap_open(const char *path, const struct hs_options *options,
                                        struct hs_heap **out);

/* Makes an empty arena of `size` bytes (0 for the default). `runtime` is "NAME[:DIALECT]". */
HS_PUBLIC struct hs_error *hs_heap_create(const char *runtime, uint64_t size, struct hs_heap **out);
HS_PUBLIC void hs_heap_destroy(struct hs_heap *heap);

/* Changing */

/* Builds `value`, written in the runtime's notation, binds it to `name` and gives its word. */
HS_PUBLIC struct hs_error *hs_heap_encode(struct hs_heap *heap, const char *name, const char *value,
                                          uint64_t *word);

/*
 * Runs script statements, one a line, to their end, after any that are queued. What ran before a
 * failure stays done, and the rest is dropped.
 */
HS_PUBLIC struct hs_error *hs_heap_run(struct hs_heap *heap, const char *statements);

/* Adds statements for hs_heap_step() to take. One that is in error is dropped with all after it. */
HS_PUBLIC struct hs_error *hs_heap_queue(struct hs_heap *heap, const char *statements);

/*
 * Takes up to `count` steps, backwards if it is negative, but not to before the last hs_heap_run()
 * or hs_heap_encode(). `*event` tells of the step at which the heap then stands, as a line of a
 * trace does, with "failed" set if the simulated program failed there. It is NULL if no step could
 * be taken. `event` may be NULL.
 */
HS_PUBLIC struct hs_error *hs_heap_step(struct hs_heap *heap, int64_t count,
                                        struct hs_record **event);

/* The size and members of a declared type or a tuple: "size" and "fields". */
HS_PUBLIC struct hs_error *hs_heap_layout(struct hs_heap *heap, const char *type,
                                          struct hs_record **out);

/* Reading. An `address` may be that of any byte of an object. */

/* Warning number `index` of all so far, or NULL past the last. It lives as long as the heap. */
HS_PUBLIC const char *hs_heap_warning(struct hs_heap *heap, size_t index);

/* Copies bytes out of the heap's address space. */
HS_PUBLIC struct hs_error *hs_heap_read(struct hs_heap *heap, uint64_t address, size_t size,
                                        void *bytes);

/* The "kind" and "fields" of an inline word, or of an object's header. */
HS_PUBLIC struct hs_error *hs_heap_decode(struct hs_heap *heap, uint64_t word, bool is_header,
                                          struct hs_record **out);

/*
 * Prints `root`, a name or "WORD[:TYPE]", in the runtime's notation, cut near `limit` bytes (0 for
 * no limit). Control characters are escaped. The caller frees the text with free().
 */
HS_PUBLIC struct hs_error *hs_heap_print(struct hs_heap *heap, const char *root, size_t limit,
                                         char **text);

/* The address of the object that a name, a symbol or a word leads to. */
HS_PUBLIC struct hs_error *hs_heap_address(struct hs_heap *heap, const char *root, uint64_t *out);

/* "runtime", "dialect", "roots" and "frames", or else "heaps" or "threads", as in a snapshot. */
HS_PUBLIC struct hs_error *hs_heap_outline(struct hs_heap *heap, struct hs_record **out);

/* As in a snapshot: "address", "kind", "size", "refs", "reachable" and the object's contents. */
HS_PUBLIC struct hs_error *hs_heap_object(struct hs_heap *heap, uint64_t address,
                                          struct hs_record **out);

/*
 * Its field number `index`: "name", "offset", "size", "saved" and, where they apply, "word",
 * "type", "target", "note" and "hold" ("weak" or "ephemeron"). A field in a buffer that the object
 * owns has an "address" in place of the "offset". `*out` is NULL past the last.
 */
HS_PUBLIC struct hs_error *hs_heap_field(struct hs_heap *heap, uint64_t address, uint64_t index,
                                         struct hs_record **out);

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

/* The numbers of "errors" and "warnings", and the "findings". A broken heap is no error here. */
HS_PUBLIC struct hs_error *hs_heap_check(struct hs_heap *heap, struct hs_record **out);

/* The bytes that only this object keeps alive, its own among them; 0 if it is unreachable. */
HS_PUBLIC struct hs_error *hs_heap_retained(struct hs_heap *heap, uint64_t address,
                                            uint64_t *bytes);

/* The shortest way to an object: "reachable", "root", "length" and the hops of the "path". */
HS_PUBLIC struct hs_error *hs_heap_path(struct hs_heap *heap, uint64_t address,
                                        struct hs_record **out);

/*
 * Writes a file, whole or not at all. `format` is "json", "heapsnapshot", "dot", "sqlite" or "jam",
 * or NULL to go by the suffix. It never replaces a file that the heap was read from.
 */
HS_PUBLIC struct hs_error *hs_heap_export(struct hs_heap *heap, const char *format,
                                          const char *path);

#ifdef __cplusplus
}
#endif

#endif
