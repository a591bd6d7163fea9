/* What libFuzzer calls. HEAPSCOPE_FUZZ names the target. */
#include <stdio.h>

#include "tests/fuzz/fuzz.h"

size_t LLVMFuzzerMutate(uint8_t *bytes, size_t size, size_t capacity);

static const struct fuzz_target *target;

/* The default quarantine is so large that every run would fault fresh pages in. */
const char *__asan_default_options(void) /* NOLINT: the name is ASan's */
{
    return "quarantine_size_mb=16:allocator_release_to_os_interval_ms=-1:malloc_context_size=8";
}

int LLVMFuzzerInitialize(const int *count, char ***arguments)
{
    const char *name = getenv("HEAPSCOPE_FUZZ");
    for (target = fuzz_targets; name && target->name; target++)
        if (strcmp(target->name, name) == 0)
            return 0;
    fputs("set HEAPSCOPE_FUZZ to one of:", stderr);
    for (target = fuzz_targets; target->name; target++)
        fprintf(stderr, " %s", target->name);
    fputs("\n", stderr);
    exit(2);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    hs_error_destroy(target->run((struct hs_slice){(const char *)bytes, size}));
    return 0;
}

/* Most changes to a script or a description break it, and then no memory is looked at. */
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t capacity, unsigned seed)
{
    const uint8_t *end = target->corrupts && seed % 16 ? memchr(bytes, 0, size) : NULL;
    size_t kept = end && end + 1 < bytes + HS_MIN(size, capacity) ? (size_t)(end + 1 - bytes) : 0;
    return kept + LLVMFuzzerMutate(bytes + kept, size - kept, capacity - kept);
}
