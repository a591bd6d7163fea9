#include "core/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static const struct hs_error no_memory = {
    HS_ERROR_MEMORY, "out of memory; raise the limit (ulimit -v) or use a smaller arena"};

struct hs_error *hs_no_memory(void)
{
    return (struct hs_error *)&no_memory;
}

/* The message shares the error's allocation. */
static struct hs_error *create(enum hs_error_code code, const char *format, va_list arguments)
{
    va_list again;
    va_copy(again, arguments);
    int length = vsnprintf(NULL, 0, format, again);
    va_end(again);

    struct hs_error *error = length < 0 ? NULL : malloc(sizeof *error + (size_t)length + 1);
    if (!error)
        return hs_no_memory();
    char *message = (char *)(error + 1);
    vsnprintf(message, (size_t)length + 1, format, arguments);
    *error = (struct hs_error){code, message};
    return error;
}

struct hs_error *hs_error_create(enum hs_error_code code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct hs_error *error = create(code, format, arguments);
    va_end(arguments);
    return error;
}

static struct hs_error *with_failure(struct hs_error *error, struct hs_event failure)
{
    if (error != &no_memory)
        error->failure = failure;
    return error;
}

struct hs_error *hs_error_of_failure(struct hs_event failure, const char *sentence)
{
    return with_failure(hs_error_create(HS_ERROR_FAULT, "%s", sentence), failure);
}

struct hs_error *hs_error_within(struct hs_error *error, const char *format, ...)
{
    if (!error)
        return NULL;
    va_list arguments;
    va_start(arguments, format);
    struct hs_error *context = create(error->code, format, arguments);
    va_end(arguments);
    struct hs_error *whole = with_failure(
        hs_error_create(error->code, "%s: %s", context->message, error->message), error->failure);
    hs_error_destroy(context);
    hs_error_destroy(error);
    return whole;
}

struct hs_error *hs_attempt(struct hs_error *error, bool *succeeded)
{
    *succeeded = !error;
    if (error && (error->code == HS_ERROR_MEMORY || error->code == HS_ERROR_CANCELLED))
        return error;
    hs_error_destroy(error);
    return NULL;
}

const char *hs_error_message(const struct hs_error *error)
{
    return error->message;
}

enum hs_error_code hs_error_code(const struct hs_error *error)
{
    return error->code;
}

void hs_error_destroy(struct hs_error *error)
{
    if (error != &no_memory)
        free(error);
}
