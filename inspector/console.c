#include "inspector/console.h"

#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "core/base/unicode.h"
#include "inspector/options.h"

static struct {
    double next; /* when it may be drawn again */
    bool shown;
} progress;

double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static bool is_capable(int descriptor)
{
    const char *terminal = getenv("TERM");
    return isatty(descriptor) && terminal && strcmp(terminal, "dumb") != 0;
}

void console_settle(void)
{
    if (progress.shown)
        fputs("\r\x1b[K", stderr);
    progress.shown = false;
}

static bool show_progress(void *context, const char *doing, uint64_t done, uint64_t total)
{
    double now = seconds_now();
    if (now < progress.next)
        return true;
    progress.next = now + 0.1;
    progress.shown = true;
    fprintf(stderr, "\r\x1b[Kheapscope: %s", progress_label(doing, done, total).text);
    return true;
}

struct hs_progress console_progress(void)
{
    progress.next = seconds_now() + 1;
    return (struct hs_progress){is_capable(STDERR_FILENO) ? show_progress : NULL};
}

static void print_plain(struct report *report, const struct line *line)
{
    console_settle();
    puts(line->text);
}

static void print_coloured(struct report *report, const struct line *line)
{
    static const char *const colours[] = {
        [TONE_HEADING] = "1", [TONE_FAINT] = "2", [TONE_GRAVE] = "31", [TONE_NOTABLE] = "35"};
    console_settle();
    if (line->tone == TONE_PLAIN)
        puts(line->text);
    else
        printf("\x1b[%sm%s\x1b[m\n", colours[line->tone], line->text);
}

struct report console_report(void)
{
    const char *refusal = getenv("NO_COLOR");
    return (struct report){is_capable(STDOUT_FILENO) && !(refusal && *refusal) ? print_coloured
                                                                               : print_plain};
}

void console_say(const char *label, const char *format, ...)
{
    HS_AUTO_TEXT struct hs_text raw = {0}, safe = {0};
    va_list arguments;
    va_start(arguments, format);
    hs_text_vprintf(&raw, format, arguments);
    va_end(arguments);
    options_reword(&raw);
    hs_text_escape(&safe, hs_text_slice(&raw));
    fflush(stdout);
    console_settle();
    fprintf(stderr, "heapscope: %s%s%s\n", label ? label : "", label ? ": " : "",
            safe.length ? safe.bytes : "out of memory");
}

void console_warn(const struct hs_task *task, size_t *said)
{
    for (; *said < task->warnings.all.count; ++*said)
        console_say("warning", "%s", task->warnings.all.items[*said]);
}
