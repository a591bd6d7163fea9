/* What the last step did. Each finding of a verdict has a line of its own. */
#include "inspector/options.h"
#include "inspector/reports/reports.h"

static const char error_opening[] = "Error: ", warning_opening[] = "Warning: ";

static bool opens_with(const char *text, const char *opening)
{
    return strncmp(text, opening, strlen(opening)) == 0;
}

/* The start of the next finding after `text`, or else its end. */
static const char *next_finding(const char *text)
{
    for (const char *stop = text; (stop = strstr(stop, ". "));) {
        stop += strlen(". ");
        if (opens_with(stop, error_opening) || opens_with(stop, warning_opening))
            return stop;
    }
    return text + strlen(text);
}

/* A finding starts like "Error: altered at 0x1234". */
static hs_address address_in(const char *finding)
{
    const char *digits = strstr(finding, "0x");
    return digits ? strtoull(digits, NULL, 16) : 0;
}

static int length_of(const char *start, const char *end)
{
    return (int)hs_slice_trim((struct hs_slice){start, (size_t)(end - start)}).length;
}

void report_step(struct report *report, const struct hs_machine *machine, enum tone tone,
                 const char *margin)
{
    HS_AUTO_TEXT struct hs_text sentence = {0};
    hs_address focus = 0;
    hs_machine_describe(machine, &sentence);
    hs_machine_focus(machine, &focus);
    bool is_code = hs_machine_code(machine);
    if (is_code && machine->at.failed)
        options_reword(&sentence);

    const char *text = hs_text_string(&sentence);
    bool is_verdict = is_code && strcmp(machine->at.event.type->name, "return") == 0;
    const char *end = is_verdict ? next_finding(text) : text + sentence.length;
    report_line(report, tone, focus, "%s%.*s", margin, length_of(text, end), text);
    while (*(text = end)) {
        end = next_finding(text);
        report_line(report, opens_with(text, error_opening) ? TONE_GRAVE : TONE_NOTABLE,
                    address_in(text), "%*s%.*s", (int)strlen(margin), "", length_of(text, end),
                    text);
    }
}
