/* The text of --help, drawn from the tables of commands and options. */
#ifndef INSPECTOR_HELP_H
#define INSPECTOR_HELP_H

#include "inspector/commands/command.h"

/* `commands` ends in NULL. */
void show_overview(const struct command *const *commands);
void show_command_help(const struct command *command);

#endif
