/* Errors are values: NULL is success, anything else is owned by whoever receives it. */
#ifndef HS_ERROR_H
#define HS_ERROR_H

#include <assert.h>

#include "core/heapscope.h"

#define HS_PRINTF(string, first) __attribute__((format(printf, string, first)))

enum { HS_OPERANDS = 5 };

/* What one step did; core/heap/event.h has its type. */
struct hs_event {
    const struct hs_event_type *type;
    uint64_t operands[HS_OPERANDS];
};

struct hs_error {
    enum hs_error_code code;
    const char *message;
    struct hs_event failure; /* with no type, unless the error is a step that failed */
};

#define HS_NEW_ERROR __attribute__((returns_nonnull, warn_unused_result))

HS_NEW_ERROR struct hs_error *hs_error_create(enum hs_error_code code, const char *format, ...)
    HS_PRINTF(2, 3);
HS_NEW_ERROR struct hs_error *hs_error_of_failure(struct hs_event failure, const char *sentence);
HS_NEW_ERROR struct hs_error *hs_no_memory(void);

/* Consumes `error` and returns it with "CONTEXT: " in front. NULL stays NULL. */
struct hs_error *hs_error_within(struct hs_error *error, const char *format, ...) HS_PRINTF(2, 3);

/* The one way to drop an error unread. `why` tells the reader why that loses nothing. */
#define hs_error_ignore(error, why) ((void)sizeof(why), hs_error_destroy(error))

/*
 * For an attempt that may fail on bad input, where the caller has another way to go on. Running
 * out of memory and being cancelled say nothing about the input, so those are still returned.
 */
struct hs_error *hs_attempt(struct hs_error *error, bool *succeeded);

#define hs_bad_input(...) hs_error_create(HS_ERROR_INPUT, __VA_ARGS__)

/* Returns from the calling function if `call` fails. */
#define HS_TRY(call)                                                                               \
    do {                                                                                           \
        struct hs_error *error_ = (call);                                                          \
        if (__builtin_expect(error_ != NULL, 0))                                                   \
            return error_;                                                                         \
    } while (0)

#endif
