/* A command, one to a file, and what they all need while they run. */
#ifndef INSPECTOR_COMMAND_H
#define INSPECTOR_COMMAND_H

#include "dumps/json/writer.h"
#include "inspector/console.h"
#include "inspector/options.h"
#include "inspector/reports/reports.h"

struct invocation {
    const struct command *command;
    struct options options;
    size_t operands_taken;
    struct hs_source source;
    struct hs_dump dump;
    size_t warnings_said;
    struct report report;
    struct hs_writer writer;
    int status; /* for when no error is returned */
};

struct command {
    const char *name, *operands, *summary;
    const char *example; /* what follows the command's name */
    uint64_t options;
    uint64_t limit;    /* the default of --limit */
    bool runs_program; /* its operands are a command line, so the first ends the options */
    struct hs_error *(*run)(struct invocation *invocation);
};

/* In the order of the help. A new command needs a file that defines command_NAME, and a row. */
/* clang-format off */
#define COMMAND_TABLE(ROW)                                                                         \
    ROW(demo) ROW(sim) ROW(decode) ROW(encode) ROW(layout) ROW(info) ROW(objects) ROW(print)       \
    ROW(explain) ROW(check) ROW(top) ROW(why) ROW(diff) ROW(query) ROW(export) ROW(describe)       \
    ROW(verify)
/* clang-format on */

#define COMMAND_DECLARATION(name) extern const struct command command_##name;
COMMAND_TABLE(COMMAND_DECLARATION)

/* What runs when no command is named. */
extern const struct command command_screen;

/* `arguments` are those after the command's name. The invocation starts zeroed. */
struct hs_error *invocation_init(struct invocation *invocation, const struct command *command,
                                 char **arguments);
void invocation_deinit(struct invocation *invocation);

static inline const char *given(const struct invocation *invocation, enum option option)
{
    return option_value(&invocation->options, option);
}

/* The next operand, or NULL. */
const char *take_operand(struct invocation *invocation);

/* These fail with the command's usage. */
struct hs_error *require_operand(struct invocation *invocation, const char *what, const char **out);
struct hs_error *end_operands(const struct invocation *invocation);

/* The remaining operands, parted by blanks; or standard input, if there are none or just "-". */
struct hs_error *take_text(struct invocation *invocation, const char *what, struct hs_text *out);

/* Adds each -e STATEMENT to the script of the invocation's dump. */
struct hs_error *take_statements(struct invocation *invocation);

/* Takes the DUMP operand into the source, unless --pid stands in for it. */
struct hs_error *take_dump(struct invocation *invocation);

/* Opens a dump, and runs a script to its end or to --stop. One that fails is still there to see. */
struct hs_error *open_and_run(struct invocation *invocation, const struct hs_source *source,
                              struct hs_dump *out);

/* The same for the invocation's own dump, once all the operands have been taken. */
struct hs_error *open_heap(struct invocation *invocation);

/* The same for a command whose operands are DUMP ADDRESS. */
struct hs_error *open_at_address(struct invocation *invocation, hs_address *address);

/* The report, with words as wide as this heap's. */
struct report *begin_report(struct invocation *invocation, const struct hs_heap *heap);

/*
 * Fails if `path`, which may be NULL, is an input that the user named. The output would refuse any
 * input, but only after all the work.
 */
struct hs_error *refuse_overwrite(const struct invocation *invocation, const char *path);

#endif
