/* Threads that read one heap get the answers that one alone gets. CI runs this under TSan. */
#include <glob.h>
#include <pthread.h>

#include "tests/unit/support.h"

enum { THREADS = 2 };

struct reader {
    struct hs_heap *heap;
    pthread_barrier_t *start;
    uint64_t digest, objects;
};

/* Check's assertions are not for threads, so an error only changes the digest. */
static bool note(struct reader *reader, struct hs_error *error)
{
    bool failed = error;
    for (const char *at = error ? hs_error_message(error) : ""; *at; at++)
        reader->digest = hs_hash_word(reader->digest, (uint8_t)*at);
    hs_error_destroy(error);
    return !failed;
}

static void digest(struct reader *reader, const struct hs_record *record)
{
    const char *text = hs_record_text(record, NULL);
    reader->digest = hs_hash_word(reader->digest, hs_record_number(record, NULL));
    for (size_t i = 0; i < hs_record_count(record); i++)
        if (text)
            reader->digest = hs_hash_word(reader->digest, (uint8_t)text[i]);
        else
            digest(reader, hs_record_at(record, i));
}

static bool take(struct reader *reader, struct hs_error *error, struct hs_record **record)
{
    bool is_there = note(reader, error) && *record;
    digest(reader, *record);
    hs_record_destroy(*record);
    return is_there;
}

static bool read_object(const struct hs_visit *object, void *context)
{
    struct reader *reader = context;
    struct hs_heap *heap = reader->heap;
    struct hs_record *record = NULL;
    uint64_t retained = 0, first = 0;
    take(reader, hs_heap_object(heap, object->address, &record), &record);
    for (uint64_t i = 0; take(reader, hs_heap_field(heap, object->address, i, &record), &record);)
        i++;
    take(reader, hs_heap_path(heap, object->address, &record), &record);
    note(reader, hs_heap_retained(heap, object->address, &retained));
    note(reader, hs_heap_read(heap, object->address, HS_MIN(object->size, sizeof first), &first));
    take(reader, hs_heap_decode(heap, first, true, &record), &record);
    reader->digest = hs_hash_word(reader->digest, retained);
    reader->objects++;
    return true;
}

static void *read_everything(void *context)
{
    struct reader *reader = context;
    struct hs_record *record = NULL;
    if (reader->start)
        pthread_barrier_wait(reader->start);
    note(reader, hs_heap_walk(reader->heap, read_object, reader));
    take(reader, hs_heap_check(reader->heap, &record), &record);
    note(reader, hs_heap_outline(reader->heap, &record));
    const struct hs_record *roots = hs_record_get(record, "roots");
    for (size_t i = 0; i < hs_record_count(roots); i++) {
        char *text = NULL;
        const char *name = hs_record_text(hs_record_at(roots, i), "name");
        if (note(reader, hs_heap_print(reader->heap, name, 0, &text)))
            reader->digest = hs_hash_word(reader->digest, strlen(text));
        free(text);
    }
    take(reader, NULL, &record);
    hs_heap_warning(reader->heap, 0);
    return NULL;
}

/* The threads get a heap of their own, so that they race to index it. Gives its objects. */
static uint64_t compare_readers(const char *path, const char *stop)
{
    HS_AUTO_HEAP struct hs_heap *private = NULL, *shared = NULL;
    struct hs_options *options = NULL;
    assert_ok(hs_options_create(&options));
    if (stop)
        assert_ok(hs_options_set(options, "stop", stop));
    assert_ok(hs_heap_open(path, options, &private));
    assert_ok(hs_heap_open(path, options, &shared));
    hs_options_destroy(options);

    struct reader alone = {private}, readers[THREADS];
    pthread_t threads[THREADS];
    pthread_barrier_t start;
    read_everything(&alone);
    pthread_barrier_init(&start, NULL, THREADS);
    for (int i = 0; i < THREADS; i++) {
        readers[i] = (struct reader){shared, &start};
        ck_assert_int_eq(pthread_create(&threads[i], NULL, read_everything, &readers[i]), 0);
    }
    for (int i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
        ck_assert_msg(readers[i].digest == alone.digest, "%s reads differently in a thread", path);
    }
    pthread_barrier_destroy(&start);
    return alone.objects;
}

static void compare_on_each(const char *pattern, const char *stop)
{
    glob_t files;
    uint64_t objects = 0;
    ck_assert_int_eq(glob(source_path(pattern), 0, NULL, &files), 0);
    for (size_t i = 0; i < files.gl_pathc; i++)
        objects += compare_readers(files.gl_pathv[i], stop);
    ck_assert_uint_gt(objects, files.gl_pathc);
    globfree(&files);
}

TEST(on_cores)
{
    compare_on_each("dumps/samples/*.zst", NULL);
}

TEST(on_snapshots_of_every_runtime)
{
    compare_on_each("tests/data/snapshots/*.json", NULL);
}

TEST(on_arenas_during_and_after_their_scripts)
{
    compare_on_each("inspector/demos/*.sim", "7");
    compare_on_each("inspector/demos/*.sim", NULL);
}
