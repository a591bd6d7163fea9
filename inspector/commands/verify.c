#include <signal.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include "dumps/io/output.h"
#include "inspector/commands/command.h"
#include "inspector/signals.h"

#define HEAP_OPTIONS                                                                               \
    (TAKES(RUNTIME) | TAKES(TYPES) | TAKES(SYMBOLS) | TAKES(ROOT) | TAKES(ROOTS) | TAKES(SET))

struct run {
    struct invocation *invocation;
    struct hs_verify_plan plan;
    struct hs_verifier *verifier;
    struct report report;
    size_t warnings_said, incidents_said;
    struct hs_inputs inputs;
    struct hs_output json;
    struct termios terminal;
    bool has_terminal;
};

static void run_deinit(struct run *run)
{
    hs_verifier_destroy(run->verifier);
    hs_output_deinit(&run->json);
    hs_inputs_deinit(&run->inputs);
}

/* So that a path which cannot be written is found out before a long run, and not after it. */
static struct hs_error *try_output(struct run *run, enum option option, struct hs_output *out)
{
    const char *path = given(run->invocation, option);
    if (option == OPTION_OUTPUT && path && hs_is_standard_output(path))
        return hs_bad_input("standard output is the program's; give -o a file's name");
    HS_TRY(refuse_overwrite(run->invocation, path));
    return path ? hs_output_open(out, path, &run->inputs) : NULL;
}

static struct hs_error *make_plan(struct run *run)
{
    struct invocation *invocation = run->invocation;
    struct options *options = &invocation->options;
    HS_AUTO_OUTPUT struct hs_output core = {0};
    HS_TRY(require_operand(invocation, "the PROGRAM", &(const char *){NULL}));
    HS_TRY(try_output(run, OPTION_OUTPUT, &core));
    HS_TRY(try_output(run, OPTION_REPORT, &run->json));
    HS_TRY(HS_PUSH(&options->operands, NULL));
    run->plan =
        (struct hs_verify_plan){invocation->source, (char *const *)options->operands.items,
                                signals_restore,    options->values[OPTION_COLLECTOR],
                                .every = 1,         .core = given(invocation, OPTION_OUTPUT)};
    HS_TRY(option_count(options, OPTION_SKIP, &run->plan.skip));
    HS_TRY(option_count(options, OPTION_EVERY, &run->plan.every));
    return run->plan.every ? NULL : hs_bad_input("--every 0 would check nothing; give 1 or more");
}

/* A program that we have killed could not put the terminal back as it was. */
static void tell_news(struct run *run, const struct hs_verify_results *results)
{
    if (results->has_errors && run->has_terminal && tcgetpgrp(STDIN_FILENO) == getpgrp())
        tcsetattr(STDIN_FILENO, TCSADRAIN, &run->terminal);
    console_warn(results->task, &run->warnings_said);
    while (run->incidents_said < results->incidents.count)
        report_incident(&run->report, &results->incidents.items[run->incidents_said++]);
}

static struct hs_error *watch(struct run *run)
{
    run->has_terminal = tcgetattr(STDIN_FILENO, &run->terminal) == 0;
    HS_TRY(hs_verifier_create(&run->plan, &run->verifier));
    const struct hs_verify_results *results = hs_verifier_results(run->verifier);
    struct hs_error *error = NULL;
    signals_relay_to(results->pid);
    while (!error && !results->is_over) {
        error = hs_verifier_advance(run->verifier);
        tell_news(run, results);
        if (results->is_suspended)
            signals_follow_suspension();
    }
    signals_relay_to(0);
    return error;
}

static void add_word(struct hs_text *command, const char *word)
{
    bool is_plain = *word && !word[strspn(word, "abcdefghijklmnopqrstuvwxyz0123456789_-+=:,./@"
                                                "ABCDEFGHIJKLMNOPQRSTUVWXYZ")];
    hs_text_add(command, is_plain ? " " : " '");
    for (; *word; word++)
        hs_text_printf(command, *word == '\'' ? "'\\'%c" : "%c", *word);
    hs_text_add(command, is_plain ? "" : "'");
}

static struct hs_error *tell_of_core(struct run *run, uint64_t collection)
{
    const struct options *options = &run->invocation->options;
    HS_AUTO_TEXT struct hs_text command = {0};
    struct hs_culprit culprit;
    report_heading(&run->report,
                   hs_label("The moment before collection %" PRIu64 " is saved", collection).text);
    struct hs_error *error = hs_verifier_find_culprit(run->verifier, &culprit);
    HS_AUTO_TEXT struct hs_text sentence = culprit.sentence;
    HS_TRY(error);
    hs_text_add(&command, "heapscope");
    add_word(&command, run->plan.core);
    for (enum option option = 0; option < OPTIONS; option++)
        HS_EACH (value, &options->values[option])
            if (HEAP_OPTIONS >> option & 1) {
                add_word(&command, option == OPTION_RUNTIME ? "-r" : option_specs[option].name);
                add_word(&command, *value);
            }
    for (size_t i = 0; i < HS_COUNT(culprit.statements) && culprit.statements[i]; i++)
        hs_text_printf(&command, " -e %s", culprit.statements[i]);
    if (culprit.step) {
        hs_text_printf(&command, " --stop %" PRIu64, culprit.step);
        report_line(&run->report, TONE_PLAIN, 0, "  At step %" PRIu64 ", %s", culprit.step,
                    hs_text_string(&sentence));
    }
    report_line(&run->report, TONE_PLAIN, 0, "  To %s:",
                culprit.step
                    ? "see that on the screen"
                    : "step through it on the screen, though no one write was found to blame");
    report_line(&run->report, TONE_PLAIN, 0, "    %s", hs_text_string(&command));
    return hs_text_status(&command);
}

static struct hs_error *write_json(struct run *run, const struct hs_verify_results *results)
{
    struct report json = run->report;
    json.facts = hs_writer_init(&run->invocation->writer, run->json.stream, 8, 2);
    report_verification(&json, results);
    return hs_output_commit(&run->json);
}

/* A shell leaves a loop on Ctrl-C only if the command has died of it. */
static int pass_on(int status)
{
    enum { KILLED = 128 };
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGINT) {
        signal(SIGINT, SIG_DFL);
        raise(SIGINT);
    }
    return WIFSIGNALED(status) ? KILLED + WTERMSIG(status) : WEXITSTATUS(status);
}

static struct hs_error *run(struct invocation *invocation)
{
    __attribute__((cleanup(run_deinit))) struct run run = {invocation,
                                                           .report = console_error_report()};
    run.report.limit = invocation->report.limit;
    run.report.more = invocation->report.more;
    HS_TRY(make_plan(&run));
    HS_TRY(watch(&run));
    const struct hs_verify_results *results = hs_verifier_results(run.verifier);
    HS_TRY(run.json.stream ? write_json(&run, results) : NULL);
    report_verification(&run.report, results);
    HS_TRY(results->saved ? tell_of_core(&run, results->saved) : NULL);
    bool is_doubtful = results->warnings || hs_is_inconclusive(results);
    bool fails = results->has_errors ||
                 (given(invocation, OPTION_STRICT) && is_doubtful && !results->status);
    invocation->status = fails ? EXIT_FAULT : pass_on(results->status);
    return NULL;
}

const struct command command_verify = {
    .name = "verify",
    .operands = "-- PROGRAM [ARGUMENT]...",
    .summary = "Run a program and check each of its collections",
    .example = "-r vm.json --collector collect -o bad.core -- ./vm script",
    .options = HEAP_OPTIONS | TAKES(COLLECTOR) | TAKES(SKIP) | TAKES(EVERY) | TAKES(STRICT) |
               TAKES(REPORT) | TAKES(OUTPUT) | TAKES(LIMIT),
    .limit = 10,
    .runs_program = true,
    .run = run,
};
