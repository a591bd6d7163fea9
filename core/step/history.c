#include "core/step/history.h"

/* The most steps that going back one step replays, unless the state is large. */
enum { WIDEST_SPACING = 8192, STATE_WORDS_A_STEP = 64 };

static void checkpoint_deinit(struct hs_checkpoint *checkpoint)
{
    for (size_t i = 0; i < HS_MOST_SOURCES; i++)
        hs_state_deinit(&checkpoint->states[i]);
}

/* Drops the checkpoint that leaves the smallest gap for its distance from the present. */
static struct hs_error *drop_checkpoint(struct hs_history *history)
{
    struct hs_checkpoint *all = history->checkpoints.items;
    size_t chosen = 0;
    double least = 0;
    /* The last stays whatever its place: its epoch is the open one. */
    for (size_t i = 1; i + 1 < history->checkpoints.count; i++) {
        double loss = (double)(all[i + 1].at.step - all[i - 1].at.step) /
                      (double)(history->machine->at.step - all[i].at.step);
        if (!chosen || loss < least) {
            chosen = i;
            least = loss;
        }
    }
    HS_TRY(hs_journal_join(&history->journal, chosen - 1));
    checkpoint_deinit(&all[chosen]);
    memmove(&all[chosen], &all[chosen + 1], (--history->checkpoints.count - chosen) * sizeof *all);
    return NULL;
}

/* The early steps are whole statements, which can be slow, so the spacing starts at one. */
static uint64_t next_spacing(const struct hs_history *history)
{
    const struct hs_state *state = &history->machine->heap->state;
    uint64_t steps = history->machine->at.step - history->first_step, words = state->bindings.count;
    for (size_t i = 0; i < HS_LISTS; i++)
        words += state->lists[i].count;
    return 1 + HS_MIN(steps / HS_CHECKPOINTS, WIDEST_SPACING + words / STATE_WORDS_A_STEP);
}

static struct hs_error *add_checkpoint(struct hs_history *history)
{
    if (history->checkpoints.count == HS_CHECKPOINTS)
        HS_TRY(drop_checkpoint(history));
    history->spacing = next_spacing(history);
    HS_TRY(HS_PUSH(&history->checkpoints, (struct hs_checkpoint){.at = history->machine->at}));
    struct hs_state *saved = HS_LAST(&history->checkpoints).states;
    HS_EACH_SOURCE (source, history->machine)
        HS_TRY(hs_state_copy(saved++, (*source)->state));
    return hs_journal_begin_epoch(&history->journal);
}

static void take_sample(struct hs_history *history)
{
    struct hs_machine *machine = history->machine;
    uint64_t steps = machine->at.step - history->first_step;
    if (steps / history->sample_steps == HS_SAMPLES) {
        for (size_t i = 0; i < HS_SAMPLES; i++)
            history->samples[i] = i < HS_SAMPLES / 2
                                      ? HS_MAX(history->samples[2 * i], history->samples[2 * i + 1])
                                      : 0;
        history->sample_steps *= 2;
    }
    uint64_t used = hs_machine_used(machine);
    uint64_t *sample = &history->samples[steps / history->sample_steps];
    *sample = steps % history->sample_steps ? HS_MAX(*sample, used) : used;
    history->last_step = machine->at.step;
    history->complete = hs_machine_is_done(machine);
}

struct hs_error *hs_history_init(struct hs_history *history, struct hs_machine *machine)
{
    *history =
        (struct hs_history){.machine = machine, .sample_steps = 1, .first_step = machine->at.step};
    hs_journal_init(&history->journal);
    machine->heap->memory.journal = &history->journal;
    take_sample(history);
    return add_checkpoint(history);
}

void hs_history_deinit(struct hs_history *history)
{
    if (history->machine)
        history->machine->heap->memory.journal = NULL;
    HS_EACH (checkpoint, &history->checkpoints)
        checkpoint_deinit(checkpoint);
    free(history->checkpoints.items);
    hs_journal_deinit(&history->journal);
    *history = (struct hs_history){0};
}

/* To the last checkpoint before `step`, which is then taken again to learn its writes. */
static struct hs_error *rewind_before(struct hs_history *history, uint64_t step)
{
    while (history->checkpoints.count > 1 && HS_LAST(&history->checkpoints).at.step >= step)
        checkpoint_deinit(&HS_POP(&history->checkpoints));
    hs_journal_rewind(&history->journal, history->checkpoints.count - 1);
    history->machine->at = HS_LAST(&history->checkpoints).at;
    hs_heap_changed(history->machine->heap);
    const struct hs_state *saved = HS_LAST(&history->checkpoints).states;
    HS_EACH_SOURCE (source, history->machine)
        HS_TRY(hs_state_copy((*source)->state, saved++));
    const struct hs_stepper *running = hs_machine_running(history->machine);
    history->machine->heap->is_mid_call = running && running->code;
    history->spacing = next_spacing(history);
    /* A step in the middle of a statement counts on what the steps before it have kept up. */
    return running
               ? hs_heap_prepare(history->machine->heap, history->machine->task, HS_FOR_STEPPING)
               : NULL;
}

static struct hs_error *record_step(struct hs_history *history)
{
    struct hs_machine *machine = history->machine;
    if (machine->at.step - HS_LAST(&history->checkpoints).at.step >= history->spacing)
        HS_TRY(add_checkpoint(history));
    /* A runtime may not know what is in use until it has been asked to step. */
    if (history->last_step == history->first_step && !machine->heap->is_partial) {
        HS_TRY(hs_heap_prepare(machine->heap, machine->task, HS_FOR_STEPPING));
        take_sample(history);
    }
    history->journal.writes.count = 0;
    HS_TRY(hs_machine_step(machine));
    if (machine->at.step > history->last_step)
        take_sample(history);
    if (history->watcher.stepped)
        history->watcher.stepped(history->watcher.context);
    return history->journal.failed ? hs_no_memory() : NULL;
}

/* Replays steps that have been taken before, which cannot fail and are not to be cancelled. */
static struct hs_error *return_to(struct hs_history *history, uint64_t step)
{
    struct hs_task *task = history->machine->task;
    struct hs_progress progress = task->progress;
    task->progress.report = NULL;
    struct hs_error *error = rewind_before(history, step);
    while (!error && history->machine->at.step < step)
        error = record_step(history);
    task->progress = progress;
    return error;
}

struct hs_error *hs_history_step(struct hs_history *history)
{
    uint64_t step = history->machine->at.step;
    HS_TRY(hs_tick(history->machine->task, "running", step,
                   history->complete ? history->last_step : 0));
    struct hs_error *error = record_step(history);
    if (error && error->code != HS_ERROR_MEMORY) {
        history->complete |= error->code != HS_ERROR_CANCELLED;
        struct hs_error *unreturned = return_to(history, step);
        if (unreturned) {
            hs_error_ignore(error, "that the heap is not as it was is the graver news");
            return unreturned;
        }
    }
    return error;
}

struct hs_error *hs_history_seek(struct hs_history *history, uint64_t step)
{
    struct hs_machine *machine = history->machine;
    struct hs_error *error = step < machine->at.step ? return_to(history, step) : NULL;
    while (!error && machine->at.step < step && !hs_machine_is_done(machine))
        error = hs_history_step(history);
    return hs_machine_pause(machine, error);
}

struct hs_error *hs_history_run_forward(struct hs_history *history,
                                        const hs_breakpoints *breakpoints,
                                        const struct hs_breakpoint **hit)
{
    struct hs_error *error = NULL;
    for (*hit = NULL; !error && !*hit && !hs_machine_is_done(history->machine);)
        if (!(error = hs_history_step(history)))
            *hit = hs_breakpoint_hit(history->machine, breakpoints);
    return hs_machine_pause(history->machine, error);
}

/* Replays one epoch after another, latest first, until one has a hit at or before `last`. */
static struct hs_error *search_back(struct hs_history *history, uint64_t last,
                                    const hs_breakpoints *breakpoints,
                                    const struct hs_breakpoint **hit)
{
    struct hs_machine *machine = history->machine;
    uint64_t found = history->first_step;
    for (*hit = NULL; !*hit && last > history->first_step;) {
        HS_TRY(rewind_before(history, last));
        uint64_t start = machine->at.step;
        while (machine->at.step < last) {
            HS_TRY(hs_history_step(history));
            const struct hs_breakpoint *breakpoint = hs_breakpoint_hit(machine, breakpoints);
            if (breakpoint) {
                *hit = breakpoint;
                found = machine->at.step;
            }
        }
        last = start;
    }
    return return_to(history, found);
}

struct hs_error *hs_history_run_backward(struct hs_history *history,
                                         const hs_breakpoints *breakpoints,
                                         const struct hs_breakpoint **hit)
{
    uint64_t step = history->machine->at.step;
    return hs_machine_pause(history->machine,
                            search_back(history, step - (step > 0), breakpoints, hit));
}

struct hs_error *hs_history_last_write(struct hs_history *history, hs_address address, bool *found)
{
    uint64_t step = history->machine->at.step;
    struct hs_breakpoint watch = {.on = HS_ON_WRITE, .number = address};
    const struct hs_breakpoint *hit;
    HS_TRY(hs_machine_pause(history->machine,
                            search_back(history, step, &(hs_breakpoints){&watch, 1, 1}, &hit)));
    *found = hit != NULL;
    return hit ? NULL : hs_history_seek(history, step);
}

static struct hs_error *interject(struct hs_history *history, struct hs_slice statement)
{
    struct hs_machine *machine = history->machine;
    while (hs_machine_is_busy(machine) && !hs_machine_is_done(machine))
        HS_TRY(hs_history_step(history));
    if (hs_machine_is_busy(machine))
        return hs_bad_input(
            "the run has failed in the middle of a statement; go back to before it");

    struct hs_script *script = &machine->script;
    size_t position = machine->at.next_line, count = script->lines.count;
    HS_TRY(hs_script_insert(script, position, statement, "prompt", 1));
    HS_TRY(hs_script_take_declarations(script, machine->heap));
    if (script->lines.count == count)
        return NULL;
    script->lines.items[position].resumes = true;

    uint64_t last_step = history->last_step;
    bool complete = history->complete;
    history->last_step = machine->at.step;
    struct hs_error *error = hs_history_step(history);
    if (error) {
        struct hs_line *line = &script->lines.items[position];
        memmove(line, line + 1, (--script->lines.count - position) * sizeof *line);
        history->last_step = last_step;
        history->complete = complete;
    }
    return error;
}

struct hs_error *hs_history_interject(struct hs_history *history, struct hs_slice statement)
{
    return hs_machine_pause(history->machine, interject(history, statement));
}
