/* Builds a noun in a New Mars arena, and walks the heap that results. */
#include <heapscope.h>
#include <inttypes.h>
#include <stdio.h>

static bool show(const struct hs_visit *object, void *context)
{
    printf("%s at 0x%" PRIx64 ": %" PRIu64 " bytes, %zu references\n", object->kind,
           object->address, object->size, object->reference_count);
    return true;
}

int main(void)
{
    struct hs_heap *heap = NULL;
    uint64_t word = 0;
    struct hs_error *error = hs_heap_create("newmars", 0, &heap);
    if (!error)
        error = hs_heap_encode(heap, "list", "[1 2 3]", &word);
    if (!error) {
        printf("the word is 0x%" PRIx64 "\n", word);
        error = hs_heap_walk(heap, show, NULL);
    }
    int status = error != NULL;
    if (error)
        fprintf(stderr, "%s\n", hs_error_message(error));
    hs_error_destroy(error);
    hs_heap_destroy(heap);
    return status;
}
