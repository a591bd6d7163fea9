/* The command line. Every option is defined once, so it means the same in every command. */
#ifndef INSPECTOR_OPTIONS_H
#define INSPECTOR_OPTIONS_H

#include "dumps/dump.h"

/* Each row is an id and a struct option_spec, in the order of the help. */
#define COMMAND_OPTION_TABLE(ROW)                                                                  \
    ROW(EXECUTE, "--execute", 'e', "STATEMENT", "run this after the script; may be repeated")      \
    ROW(FROM, "--from", 0, "DUMP", "run on a dump, whose file is never changed")                   \
    ROW(TRACE, "--trace", 0, NULL, "print a line of JSON for each step")                           \
    ROW(VERBOSE, "--verbose", 'v', NULL, "print a sentence for each step")                         \
    ROW(BREAK, "--break", 0, "WHERE", "stop at an event, address, line:N or function:NAME")        \
    ROW(WATCH, "--watch", 0, "ADDRESS", "stop at a write to this word")                            \
    ROW(BACK, "--back", 0, NULL, "run to the end, then back to a breakpoint")                      \
    ROW(LAST_WRITE, "--last-write", 0, "ADDRESS", "go back to the step that last wrote this word") \
    ROW(SCRIPT, "--script", 0, NULL, "print the demo's source")                                    \
    ROW(HEADER, "--header", 0, NULL, "the words are objects' headers")                             \
    ROW(FULL, "--full", 0, NULL, "lift the length limit")                                          \
    ROW(AXIS, "--axis", 0, "N", "only this part of a noun")                                        \
    ROW(PLAIN, "--plain", 0, NULL, "the most literal form, with no shorthand")                     \
    ROW(KIND, "--kind", 0, "NAME", "only objects of this kind or type")                            \
    ROW(MIN_SIZE, "--min-size", 0, "SIZE", "only those of at least SIZE bytes")                    \
    ROW(MAX_SIZE, "--max-size", 0, "SIZE", "only those of at most SIZE bytes")                     \
    ROW(REACHABLE, "--reachable", 0, NULL, "only those that a root leads to")                      \
    ROW(UNREACHABLE, "--unreachable", 0, NULL, "only those that no root leads to")                 \
    ROW(TEXT, "--text", 0, "TEXT", "only those whose own value holds TEXT")                        \
    ROW(DUPLICATES, "--duplicates", 0, NULL, "look for equal values even in a large heap")         \
    ROW(STRICT, "--strict", 0, NULL, "a warning too gives status 1")                               \
    ROW(COLLECTOR, "--collector", 0, "FUNCTION", "it runs a collection; may be repeated")          \
    ROW(SKIP, "--skip", 0, "N", "do not check the first N collections")                            \
    ROW(EVERY, "--every", 0, "N", "check only every Nth of the rest")                              \
    ROW(REPORT, "--report", 0, "FILE", "write the findings there as JSON")                         \
    ROW(TO, "--to", 0, "FORMAT", "json, heapsnapshot, dot, sqlite or jam")                         \
    ROW(OUTPUT, "--output", 'o', "FILE", "write this file, whole or not at all")                   \
    ROW(LIMIT, "--limit", 'n', "N", "list at most N of each thing; 0 lists all")                   \
    ROW(JSON, "--json", 0, NULL, "report in JSON")

/* Those of every command that takes a dump. The library has each under the same name. */
#define DUMP_OPTION_TABLE(ROW)                                                                     \
    ROW(RUNTIME, "--runtime", 'r', "RUNTIME", "NAME[:DIALECT], or a description's FILE.json")      \
    ROW(TYPES, "--types", 0, "FILE", "declarations, in the language's own syntax")                 \
    ROW(SYMBOLS, "--symbols", 0, "FILE", "an executable, library, debug file or nm listing")       \
    ROW(SYSROOT, "--sysroot", 0, "DIR", "the files of the machine that ran the program")           \
    ROW(BASE, "--base", 0, "ADDRESS", "where a raw image starts")                                  \
    ROW(ROOT, "--root", 0, "WORD[:TYPE]", "a root or a symbol; replaces the guessed roots")        \
    ROW(ROOTS, "--roots", 0, "FILE", "roots, as lines of NAME WORD [TYPE]")                        \
    ROW(SET, "--set", 0, "KEY=VALUE", "a fact that the bytes do not hold, such as fp")             \
    ROW(PID, "--pid", 0, "PID", "read a running process in place of a DUMP")                       \
    ROW(STOP, "--stop", 0, "STEP", "run a script only up to this step")                            \
    ROW(MAX_UNPACKED, "--max-unpacked", 0, "SIZE", "the most to unpack or take from a pipe (256G)")

#define OPTION_TABLE(ROW)                                                                          \
    COMMAND_OPTION_TABLE(ROW)                                                                      \
    DUMP_OPTION_TABLE(ROW) ROW(HELP, "--help", 'h', NULL, "show this help")

#define OPTION_ID(id, ...) OPTION_##id,
enum option { OPTION_TABLE(OPTION_ID) OPTIONS };

#define TAKES(id) (UINT64_C(1) << OPTION_##id)
#define OR_TAKES(id, ...) | TAKES(id)
#define DUMP_OPTIONS (0 DUMP_OPTION_TABLE(OR_TAKES))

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
struct hs_error *options_parse(char **arguments, uint64_t taken, bool stops_at_operand,
                               struct options *out);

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
