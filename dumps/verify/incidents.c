/* Keeping what was found for longer than the dump in which it was found. */
#include "dumps/verify/verifier.h"

void verify_incident_deinit(struct hs_incident *incident)
{
    HS_EACH (each, &incident->findings)
        hs_text_deinit(&each->finding.message);
    free(incident->findings.items);
    free(incident->stack.items);
    *incident = (struct hs_incident){0};
}

static struct hs_error *keep_text(struct hs_strings *strings, const char **text)
{
    uint32_t number;
    if (!*text)
        return NULL;
    HS_TRY(hs_strings_intern(strings, hs_slice_of(*text), &number));
    *text = strings->all.items[number];
    return NULL;
}

static struct hs_error *keep_frame(struct hs_strings *strings, struct hs_frame *frame)
{
    HS_TRY(keep_text(strings, &frame->function));
    HS_TRY(keep_text(strings, &frame->file));
    return keep_text(strings, &frame->module);
}

struct hs_error *verify_add_incident(struct hs_verifier *verifier, struct hs_incident *incident,
                                     struct hs_program *program, const hs_calls *calls)
{
    HS_TRY(hs_program_frames_of(program, calls, &incident->stack));
    HS_EACH (frame, &incident->stack)
        HS_TRY(keep_frame(&verifier->strings, frame));
    HS_EACH (each, &incident->findings) {
        HS_TRY(keep_text(&verifier->strings, &each->variable));
        HS_TRY(keep_frame(&verifier->strings, &each->place));
        verifier->results.has_errors |= each->finding.severity == HS_ERROR;
        verifier->results.warnings += each->finding.severity == HS_WARNING;
    }
    HS_TRY(HS_PUSH(&verifier->results.incidents, *incident));
    *incident = (struct hs_incident){0};
    return NULL;
}
