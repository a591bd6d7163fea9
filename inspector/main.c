#include <errno.h>
#include <locale.h>
#include <unistd.h>

#include "core/base/suggest.h"
#include "inspector/help.h"
#include "inspector/signals.h"

#define COMMAND_ROW(name) &command_##name,
static const struct command *const commands[] = {COMMAND_TABLE(COMMAND_ROW) NULL};

static const struct command *find_command(const char *name)
{
    for (const struct command *const *command = commands; name && *command; command++)
        if (strcmp((*command)->name, name) == 0)
            return *command;
    return NULL;
}

/* A first word that is neither a command nor a file is more likely a slip for the former. */
static struct hs_error *check_first_word(const char *word)
{
    if (!word || *word == '-' || strpbrk(word, "./") || access(word, F_OK) == 0)
        return NULL;
    struct hs_suggestion suggestion = {.typed = hs_slice_of(word)};
    for (const struct command *const *command = commands; *command; command++)
        hs_suggest(&suggestion, (*command)->name);
    return hs_bad_input("there is no command or file '%s'%s; `heapscope --help` lists the commands",
                        word, hs_suggestion_text(&suggestion).text);
}

static struct hs_error *run(struct invocation *invocation, char **arguments)
{
    if (*arguments && strcmp(*arguments, "--version") == 0) {
        printf("heapscope %s\n", hs_version());
        return NULL;
    }
    bool wants_help = *arguments && strcmp(*arguments, "help") == 0;
    arguments += wants_help;
    char **word = options_first_operand(arguments);
    const struct command *command = find_command(*word);
    if (command) {
        /* The options that came before the name close up over it. */
        memmove(arguments + 1, arguments, (size_t)(word - arguments) * sizeof *word);
        arguments++;
    } else {
        HS_TRY(check_first_word(*word));
    }
    HS_TRY(invocation_init(invocation, command ? command : &command_screen, arguments));
    if (!wants_help && !given(invocation, OPTION_HELP)) {
        HS_TRY(invocation->command->run(invocation));
        return hs_inputs_verify(&invocation->dump.inputs);
    }
    if (command)
        show_command_help(command);
    else
        show_overview(commands);
    return NULL;
}

int main(int argc, char **argv)
{
    /* Reports are UTF-8 in any locale; this one only tells how wide characters are. */
    if (!setlocale(LC_CTYPE, "C.UTF-8"))
        setlocale(LC_CTYPE, "");
    signals_init();

    static struct invocation invocation;
    struct hs_error *error = run(&invocation, argv + (argc > 0));
    if (!error && (fflush(stdout) != 0 || ferror(stdout)))
        error =
            hs_bad_input("cannot write standard output: %s; make room, or send it somewhere else",
                         strerror(errno));
    invocation_deinit(&invocation);
    console_settle();
    if (!error)
        return invocation.status;
    int status = error->code == HS_ERROR_FAULT ? EXIT_FAULT : EXIT_USAGE;
    console_say(NULL, "%s", error->message);
    hs_error_destroy(error);
    return status;
}
