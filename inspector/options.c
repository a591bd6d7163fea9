#include "inspector/options.h"

#include <ctype.h>

#include "core/base/number.h"
#include "core/base/suggest.h"

const struct option_spec option_specs[OPTIONS] = {
    [OPTION_EXECUTE] = {"--execute", 'e', "STATEMENT",
                        "run this after the script; may be repeated"},
    [OPTION_FROM] = {"--from", 0, "DUMP", "run on a dump, whose file is never changed"},
    [OPTION_TRACE] = {"--trace", 0, NULL, "print a line of JSON for each step"},
    [OPTION_VERBOSE] = {"--verbose", 'v', NULL, "print a sentence for each step"},
    [OPTION_BREAK] = {"--break", 0, "WHERE", "stop at an event, an address, a name or line:N"},
    [OPTION_WATCH] = {"--watch", 0, "ADDRESS", "stop at a write to this word"},
    [OPTION_BACK] = {"--back", 0, NULL, "run to the end, then back to a breakpoint"},
    [OPTION_LAST_WRITE] = {"--last-write", 0, "ADDRESS",
                           "go back to the step that last wrote this word"},
    [OPTION_SCRIPT] = {"--script", 0, NULL, "print the demo's source"},
    [OPTION_HEADER] = {"--header", 0, NULL, "the words are objects' headers"},
    [OPTION_FULL] = {"--full", 0, NULL, "lift the length limit"},
    [OPTION_AXIS] = {"--axis", 0, "N", "only this part of a noun"},
    [OPTION_PLAIN] = {"--plain", 0, NULL, "the most literal form, with no shorthand"},
    [OPTION_KIND] = {"--kind", 0, "NAME", "only objects of this kind or type"},
    [OPTION_MIN_SIZE] = {"--min-size", 0, "SIZE", "only those of at least SIZE bytes"},
    [OPTION_MAX_SIZE] = {"--max-size", 0, "SIZE", "only those of at most SIZE bytes"},
    [OPTION_REACHABLE] = {"--reachable", 0, NULL, "only those that a root leads to"},
    [OPTION_UNREACHABLE] = {"--unreachable", 0, NULL, "only those that no root leads to"},
    [OPTION_TEXT] = {"--text", 0, "TEXT", "only those whose own value holds TEXT"},
    [OPTION_DUPLICATES] = {"--duplicates", 0, NULL, "look for equal values even in a large heap"},
    [OPTION_STRICT] = {"--strict", 0, NULL, "a warning too gives status 1"},
    [OPTION_TO] = {"--to", 0, "FORMAT", "json, heapsnapshot, dot or jam"},
    [OPTION_OUTPUT] = {"--output", 'o', "FILE", "write this file, whole or not at all"},
    [OPTION_LIMIT] = {"--limit", 'n', "N", "list at most N of each thing; 0 lists all"},
    [OPTION_JSON] = {"--json", 0, NULL, "report in JSON"},
    [OPTION_RUNTIME] = {"--runtime", 'r', "RUNTIME",
                        "NAME[:DIALECT], or a description's FILE.json"},
    [OPTION_TYPES] = {"--types", 0, "FILE", "declarations, in the language's own syntax"},
    [OPTION_SYMBOLS] = {"--symbols", 0, "FILE", "the executable, or its nm listing"},
    [OPTION_BASE] = {"--base", 0, "ADDRESS", "where a raw image starts"},
    [OPTION_ROOT] = {"--root", 0, "WORD[:TYPE]", "a root or a symbol; replaces the guessed roots"},
    [OPTION_ROOTS] = {"--roots", 0, "FILE", "roots, as lines of NAME WORD [TYPE]"},
    [OPTION_SET] = {"--set", 0, "KEY=VALUE", "a fact that the bytes do not hold, such as fp"},
    [OPTION_PID] = {"--pid", 0, "PID", "read a running process in place of a DUMP"},
    [OPTION_STOP] = {"--stop", 0, "STEP", "run a script only up to this step"},
    [OPTION_MAX_UNPACKED] = {"--max-unpacked", 0, "SIZE",
                             "the most to unpack or take from a pipe (256G)"},
    [OPTION_HELP] = {"--help", 'h', NULL, "show this help"},
};

void options_deinit(struct options *options)
{
    free(options->operands.items);
    for (size_t i = 0; i < OPTIONS; i++)
        free(options->values[i].items);
}

static struct hs_error *find_option(struct hs_slice typed, uint64_t taken, enum option *out)
{
    struct hs_suggestion suggestion = {.typed = typed};
    for (*out = 0; *out < OPTIONS; ++*out) {
        const struct option_spec *spec = &option_specs[*out];
        bool matches =
            hs_slice_is(typed, spec->name) || (typed.length == 2 && typed.bytes[1] == spec->letter);
        if (matches)
            return taken >> *out & 1 ? NULL
                                     : hs_bad_input("this command does not take %s", spec->name);
        if (taken >> *out & 1)
            hs_suggest(&suggestion, spec->name);
    }
    return hs_bad_input("there is no option '%.*s'%s", HS_SLICE(typed),
                        hs_suggestion_text(&suggestion).text);
}

/* --name=VALUE, --name VALUE, -xVALUE or -x VALUE. It leaves `at` on the last argument used. */
static struct hs_error *parse_option(char ***at, uint64_t taken, struct options *out)
{
    const char *argument = **at;
    bool is_long = argument[1] == '-';
    struct hs_slice typed = {argument, is_long ? strcspn(argument, "=") : 2};
    enum option option;
    struct hs_error *error = find_option(typed, taken, &option);
    if (error && !is_long && argument[2]) {
        hs_error_destroy(error);
        error = find_option(hs_slice_of(argument), taken, &option);
    }
    HS_TRY(error);

    const struct option_spec *spec = &option_specs[option];
    const char *value = argument[typed.length] ? argument + typed.length + is_long : NULL;
    if (!spec->value && value)
        return hs_bad_input("%s takes no value", spec->name);
    if (spec->value && !value && !(value = *++*at))
        return hs_bad_input("%s needs a value: %s", spec->name, spec->value);
    return HS_PUSH(&out->values[option], value ? value : "");
}

static bool is_operand(const char *argument)
{
    return argument[0] != '-' || !argument[1] || isdigit((uint8_t)argument[1]);
}

static bool wants_next_argument(const char *argument)
{
    for (const struct option_spec *spec = option_specs; spec < option_specs + OPTIONS; spec++)
        if (strcmp(argument, spec->name) == 0 || (argument[1] == spec->letter && !argument[2]))
            return spec->value;
    return false;
}

char **options_first_operand(char **arguments)
{
    while (*arguments && !is_operand(*arguments) && strcmp(*arguments, "--") != 0)
        arguments += 1 + (arguments[1] && wants_next_argument(*arguments));
    return arguments;
}

struct hs_error *options_parse(char **arguments, uint64_t taken, struct options *out)
{
    for (bool ended = false; *arguments; arguments++) {
        const char *argument = *arguments;
        if (ended || is_operand(argument))
            HS_TRY(HS_PUSH(&out->operands, argument));
        else if (strcmp(argument, "--") == 0)
            ended = true;
        else
            HS_TRY(parse_option(&arguments, taken | TAKES(HELP), out));
    }
    return NULL;
}

const char *option_value(const struct options *options, enum option option)
{
    return options->values[option].count ? HS_LAST(&options->values[option]) : NULL;
}

struct hs_error *option_count(const struct options *options, enum option option, uint64_t *out)
{
    const char *value = option_value(options, option);
    if (value && *value == '-')
        return hs_bad_input("%s cannot be negative; give 0 or more", option_specs[option].name);
    return value ? hs_error_within(hs_parse_word(hs_slice_of(value), out), "%s",
                                   option_specs[option].name)
                 : NULL;
}

struct hs_error *option_size(const struct options *options, enum option option, uint64_t *out)
{
    const char *value = option_value(options, option);
    return value ? hs_error_within(hs_parse_size(hs_slice_of(value), out), "%s",
                                   option_specs[option].name)
                 : NULL;
}

struct hs_error *options_source(const struct options *options, struct hs_source *out)
{
    uint64_t pid = 0;
    HS_TRY(option_count(options, OPTION_PID, &pid));
    if (option_value(options, OPTION_PID) && (!pid || pid > INT32_MAX))
        return hs_bad_input("'%s' is no process id; look it up with `pgrep`",
                            option_value(options, OPTION_PID));
    *out = (struct hs_source){
        .pid = (pid_t)pid,
        .runtime = option_value(options, OPTION_RUNTIME),
        .symbols = option_value(options, OPTION_SYMBOLS),
        .base = option_value(options, OPTION_BASE),
        .types = options->values[OPTION_TYPES],
        .roots = options->values[OPTION_ROOT],
        .root_files = options->values[OPTION_ROOTS],
    };
    HS_EACH (setting, &options->values[OPTION_SET]) {
        const char *equals = strchr(*setting, '=');
        if (!equals)
            return hs_bad_input("--set takes KEY=VALUE, such as fp=0x7f0000000010; '%s' has no =",
                                *setting);
        HS_TRY(hs_settings_add(&out->settings,
                               (struct hs_slice){*setting, (size_t)(equals - *setting)},
                               hs_slice_of(equals + 1)));
    }
    return option_size(options, OPTION_MAX_UNPACKED, &out->most_unpacked);
}
