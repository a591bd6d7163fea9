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

static void print_line(FILE *stream, bool is_coloured, const struct line *line)
{
    static const char *const colours[] = {
        [TONE_HEADING] = "1", [TONE_FAINT] = "2", [TONE_GRAVE] = "31", [TONE_NOTABLE] = "35"};
    console_settle();
    if (is_coloured && line->tone != TONE_PLAIN)
        fprintf(stream, "\x1b[%sm%s\x1b[m\n", colours[line->tone], line->text);
    else if (fputs(line->text, stream) != EOF)
        putc('\n', stream);
}

static bool takes_colour(int descriptor)
{
    const char *refusal = getenv("NO_COLOR");
    return is_capable(descriptor) && !(refusal && *refusal);
}

static void print_plain(struct report *report, const struct line *line)
{
    print_line(stdout, false, line);
}

static void print_coloured(struct report *report, const struct line *line)
{
    print_line(stdout, true, line);
}

static void print_aside(struct report *report, const struct line *line)
{
    print_line(stderr, takes_colour(STDERR_FILENO), line);
}

struct report console_report(void)
{
    return (struct report){takes_colour(STDOUT_FILENO) ? print_coloured : print_plain};
}

struct report console_error_report(void)
{
    return (struct report){print_aside};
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
