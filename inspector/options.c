#include "inspector/options.h"

#include <ctype.h>

#include "core/base/number.h"
#include "core/base/suggest.h"

#define OPTION_ROW(id, ...) {__VA_ARGS__},
const struct option_spec option_specs[OPTIONS] = {OPTION_TABLE(OPTION_ROW)};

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
        hs_error_ignore(error, "the whole argument is tried, and its message is the better one");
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

struct hs_error *options_parse(char **arguments, uint64_t taken, bool stops_at_operand,
                               struct options *out)
{
    for (bool ended = false; *arguments; arguments++) {
        const char *argument = *arguments;
        ended |= stops_at_operand && is_operand(argument);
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
    return value ? hs_parse_count(option_specs[option].name + 2, value, out) : NULL;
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
    for (enum option option = 0; option < OPTIONS; option++)
        if (DUMP_OPTIONS >> option & 1)
            HS_EACH (value, &options->values[option])
                HS_TRY(hs_source_set(out, option_specs[option].name + 2, *value));
    return NULL;
}

/* The library's few other words for what the program has a flag for. */
static const char *const translations[][2] = {
    {"a dump is opened, not run", "for a dump, use --from"},
    {"give a file's path", "give -o FILE"},
};

/* Takes the library's words for an option off the front of `rest`, and gives the program's. */
static const char *take_mention(struct hs_slice *rest)
{
    for (size_t i = 0; i < HS_COUNT(translations); i++)
        if (hs_slice_take(rest, translations[i][0]))
            return translations[i][1];
    struct hs_slice ahead = *rest;
    if (!hs_slice_take(&ahead, "option '"))
        return NULL;
    for (enum option option = 0; option < OPTIONS; option++) {
        if (hs_slice_take(&ahead, hs_label("%s'", option_specs[option].name + 2).text)) {
            *rest = ahead;
            return option == OPTION_RUNTIME ? "-r" : option_specs[option].name;
        }
    }
    return NULL;
}

void options_reword(struct hs_text *message)
{
    struct hs_text reworded = {0};
    for (struct hs_slice rest = hs_text_slice(message); rest.length;) {
        const char *flag = take_mention(&rest);
        hs_text_append(&reworded, flag ? flag : rest.bytes, flag ? strlen(flag) : 1);
        rest = hs_slice_after(rest, !flag);
    }
    hs_text_deinit(message);
    *message = reworded;
}
