#include "inspector/help.h"

static void show_options(const char *heading, uint64_t options)
{
    if (options)
        printf("\n%s:\n", heading);
    for (enum option option = 0; option < OPTIONS; option++) {
        const struct option_spec *spec = &option_specs[option];
        if (options >> option & 1)
            printf("  %-3s %-23s %s\n", spec->letter ? hs_label("-%c,", spec->letter).text : "",
                   hs_label("%s %s", spec->name, spec->value ? spec->value : "").text, spec->help);
    }
}

static void show_runtimes(void)
{
    HS_AUTO_TEXT struct hs_text names = {0};
    hs_list_runtimes(&names);
    printf("\nRuntimes: %s\n", hs_text_string(&names));
}

void show_overview(const struct command *const *commands)
{
    puts("Heapscope: inspect the heap of a language runtime, and step its collector.\n\n"
         "Usage: heapscope                 the screen, on a menu of demos\n"
         "       heapscope FILE [OPTION]   the screen, on a dump, a snapshot or a script\n"
         "       heapscope COMMAND ...     `heapscope COMMAND --help` has its options\n"
         "       heapscope --version\n\nCommands:");
    for (; *commands; commands++)
        printf("  %-9s %s\n", (*commands)->name, (*commands)->summary);
    show_options("Wherever a dump is taken (- is standard input)", DUMP_OPTIONS);
    show_runtimes();
    puts("\nExample:\n  heapscope demo pop-shared");
}

void show_command_help(const struct command *command)
{
    bool takes_dump = (command->options & DUMP_OPTIONS) == DUMP_OPTIONS;
    printf(command->runs_program ? "Usage: heapscope %s [OPTION]... %s\n%s.\n"
                                 : "Usage: heapscope %s %s [OPTION]...\n%s.\n",
           command->name, command->operands, command->summary);
    show_options("Options", (command->options & ~(takes_dump ? DUMP_OPTIONS : 0)) | TAKES(HELP));
    show_options("For the dump (- is standard input)", takes_dump ? DUMP_OPTIONS : 0);
    if (command->options & TAKES(RUNTIME))
        show_runtimes();
    printf("\nExample:\n  heapscope %s %s\n", command->name, command->example);
}
