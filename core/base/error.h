/* Errors are values: NULL is success, anything else is owned by whoever receives it. */
#ifndef HS_ERROR_H
#define HS_ERROR_H

#include "core/heapscope.h"

#define HS_PRINTF(string, first) __attribute__((format(printf, string, first)))

enum hs_error_code {
    HS_ERROR_INPUT,     /* bad usage, or input that cannot be read */
    HS_ERROR_FAULT,     /* a simulation failed as it ran */
    HS_ERROR_CANCELLED, /* the progress callback asked to stop */
    HS_ERROR_MEMORY,
};

struct hs_error {
    enum hs_error_code code;
    const char *message;
};

#define HS_NEW_ERROR __attribute__((returns_nonnull, warn_unused_result))

HS_NEW_ERROR struct hs_error *hs_error_create(enum hs_error_code code, const char *format, ...)
    HS_PRINTF(2, 3);
HS_NEW_ERROR struct hs_error *hs_no_memory(void);

/* Consumes `error` and returns it with "CONTEXT: " in front. NULL stays NULL. */
struct hs_error *hs_error_within(struct hs_error *error, const char *format, ...) HS_PRINTF(2, 3);

/* For callers that can go on without: consumes `error`, and says whether there was none. */
static inline bool hs_succeeded(struct hs_error *error)
{
    if (!error)
        return true;
    hs_error_destroy(error);
    return false;
}

#define hs_bad_input(...) hs_error_create(HS_ERROR_INPUT, __VA_ARGS__)

/* Returns from the calling function if `call` fails. */
#define HS_TRY(call)                                                                               \
    do {                                                                                           \
        struct hs_error *error_ = (call);                                                          \
        if (__builtin_expect(error_ != NULL, 0))                                                   \
            return error_;                                                                         \
    } while (0)

#endif
