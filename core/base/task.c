#include "core/base/task.h"

void hs_task_deinit(struct hs_task *task)
{
    hs_strings_deinit(&task->warnings);
    hs_strings_deinit(&task->kept_warnings);
}

static void add_all(struct hs_strings *messages, const struct hs_strings *more)
{
    HS_EACH (message, &more->all)
        hs_error_ignore(hs_strings_intern(messages, hs_slice_of(*message), &(uint32_t){0}),
                        "with no memory for a message, there is none to tell of that either");
}

void hs_task_take_messages(struct hs_task *task, struct hs_task *from)
{
    if (task) {
        add_all(&task->warnings, &from->warnings);
        add_all(&task->kept_warnings, &from->kept_warnings);
    }
    hs_task_deinit(from);
}

HS_PRINTF(3, 0)
static void add_message(struct hs_strings *messages, const char *start, const char *format,
                        va_list arguments)
{
    HS_AUTO_TEXT struct hs_text message = {0};
    va_list own;
    va_copy(own, arguments);
    hs_text_add(&message, start);
    hs_text_vprintf(&message, format, own);
    va_end(own);
    hs_error_ignore(hs_strings_intern(messages, hs_text_slice(&message), &(uint32_t){0}),
                    "with no memory for a message, there is none to tell of that either");
}

void hs_warn(struct hs_task *task, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_message(&task->warnings, "", format, arguments);
    add_message(&task->kept_warnings, "", format, arguments);
    va_end(arguments);
}

void hs_advise(struct hs_task *task, const char *format, ...)
{
    if (!task)
        return;
    va_list arguments;
    va_start(arguments, format);
    add_message(&task->warnings, "", format, arguments);
    va_end(arguments);
}

void hs_warn_about(struct hs_task *task, const char *subject, const char *role, const char *format,
                   ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_message(&task->warnings, subject, format, arguments);
    add_message(&task->kept_warnings, role, format, arguments);
    va_end(arguments);
}

struct hs_error *hs_show_progress(struct hs_task *task, const char *doing, uint64_t done,
                                  uint64_t total)
{
    if (!task || !task->progress.report ||
        task->progress.report(task->progress.context, doing, done, total))
        return NULL;
    return hs_error_create(HS_ERROR_CANCELLED, "cancelled while %s", doing);
}
