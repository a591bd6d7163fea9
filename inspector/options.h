/* The command line. Every option is defined once, so it means the same in every command. */
#ifndef INSPECTOR_OPTIONS_H
#define INSPECTOR_OPTIONS_H

#include "dumps/dump.h"

/* In the order of the help. */
enum option {
    OPTION_EXECUTE,
    OPTION_FROM,
    OPTION_TRACE,
    OPTION_VERBOSE,
    OPTION_BREAK,
    OPTION_WATCH,
    OPTION_BACK,
    OPTION_LAST_WRITE,
    OPTION_SCRIPT,
    OPTION_HEADER,
    OPTION_FULL,
    OPTION_AXIS,
    OPTION_PLAIN,
    OPTION_KIND,
    OPTION_MIN_SIZE,
    OPTION_MAX_SIZE,
    OPTION_REACHABLE,
    OPTION_UNREACHABLE,
    OPTION_TEXT,
    OPTION_DUPLICATES,
    OPTION_STRICT,
    OPTION_TO,
    OPTION_OUTPUT,
    OPTION_LIMIT,
    OPTION_JSON,
    OPTION_RUNTIME,
    OPTION_TYPES,
    OPTION_SYMBOLS,
    OPTION_BASE,
    OPTION_ROOT,
    OPTION_ROOTS,
    OPTION_SET,
    OPTION_PID,
    OPTION_STOP,
    OPTION_MAX_UNPACKED,
    OPTION_HELP,
    OPTIONS,
};

#define TAKES(name) (UINT64_C(1) << OPTION_##name)
#define DUMP_OPTIONS (TAKES(HELP) - TAKES(RUNTIME))

struct option_spec {
    const char *name;
    char letter;
    const char *value; /* its name in the help, or NULL for a flag */
    const char *help;
};

extern const struct option_spec option_specs[OPTIONS];

/* A zeroed one is empty. The strings are those of argv. */
struct options {
    hs_arguments operands;
    hs_arguments values[OPTIONS];
};

void options_deinit(struct options *options);

/* `arguments` ends in NULL. `taken` has a bit for each option that is allowed. */
struct hs_error *options_parse(char **arguments, uint64_t taken, struct options *out);

/* Where the first operand stands, or else "--" or the NULL at the end. */
char **options_first_operand(char **arguments);

/* The last value given ("" for a flag), or NULL. */
const char *option_value(const struct options *options, enum option option);

/* These leave `out` alone where the option was not given. */
struct hs_error *option_count(const struct options *options, enum option option, uint64_t *out);
struct hs_error *option_size(const struct options *options, enum option option, uint64_t *out);

/* What the options say about a dump. The path is left to the caller. */
struct hs_error *options_source(const struct options *options, struct hs_source *out);

/* Puts flags in a message where the library has its own words: --root for "option 'root'". */
void options_reword(struct hs_text *message);

#endif
