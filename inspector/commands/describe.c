#include "dumps/descriptions/draft/draft.h"
#include "dumps/io/identify.h"
#include "dumps/io/output.h"
#include "inspector/commands/command.h"

static struct hs_error *require_program(const char *path)
{
    HS_AUTO_FILE struct hs_file file = {0};
    HS_TRY(hs_file_open(&file, path));
    if (hs_is_core(hs_file_bytes(&file)))
        return hs_bad_input("%s is a core, which holds no types; describe the executable or the "
                            "library that has the VM, and then open the core with -r and the draft",
                            file.name);
    return hs_is_elf(hs_file_bytes(&file))
               ? NULL
               : hs_bad_input("%s is no ELF file; give the VM's executable or library, built with "
                              "-g, and not a script that starts it",
                              file.name);
}

static struct hs_error *open_program(struct invocation *invocation, const char *path)
{
    struct hs_dump *dump = &invocation->dump;
    HS_AUTO hs_arguments files = {0};
    HS_TRY(require_program(path));
    HS_TRY(HS_COPY(&files, &invocation->source.symbols));
    HS_TRY(HS_PUSH(&files, path));
    hs_dump_init(dump);
    dump->program.inputs = &dump->inputs;
    return hs_program_open_alone(
        &dump->program, &dump->heap, &dump->task,
        (struct hs_program_options){.symbol_files = files.items, .symbol_file_count = files.count});
}

static struct hs_error *write_draft(const struct hs_draft *draft, const char *path,
                                    const struct hs_inputs *inputs)
{
    HS_AUTO_OUTPUT struct hs_output output = {0};
    HS_TRY(hs_output_open(&output, path, inputs));
    fputs(hs_text_string(&draft->json), output.stream);
    return hs_output_commit(&output);
}

static void say_lines(const char *label, const struct hs_text *text)
{
    for (struct hs_slice rest = hs_text_slice(text), line; hs_slice_next_line(&rest, &line);)
        console_say(label, "%.*s", (int)line.length, line.bytes);
}

static struct hs_error *run(struct invocation *invocation)
{
    __attribute__((cleanup(hs_draft_deinit))) struct hs_draft draft = {0};
    const char *program, *path = given(invocation, OPTION_OUTPUT);
    HS_TRY(require_operand(invocation, "the PROGRAM", &program));
    HS_TRY(end_operands(invocation));
    HS_TRY(refuse_overwrite(invocation, path));
    HS_TRY(open_program(invocation, program));
    HS_TRY(hs_draft_program(&invocation->dump.program, program, &draft));
    HS_TRY(write_draft(&draft, path, &invocation->dump.inputs));
    say_lines(NULL, &draft.summary);
    say_lines("unsure", &draft.doubts);
    console_say("next",
                "compare \"roots\" with your collector's, and run `heapscope check CORE -r %s`",
                hs_is_standard_output(path) ? "FILE" : path);
    return NULL;
}

const struct command command_describe = {
    .name = "describe",
    .operands = "PROGRAM",
    .summary = "Draft a description of a VM's heap from its debug information",
    .example = "./vm -o vm.json",
    .options = TAKES(OUTPUT) | TAKES(SYMBOLS),
    .run = run,
};
