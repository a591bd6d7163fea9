/*
 * Reading the program while it is held. One dump serves for every look, since its symbols and debug
 * information take far longer to read than a small heap does.
 */
#include "dumps/io/output.h"
#include "dumps/process/core_file.h"
#include "dumps/verify/verifier.h"

static struct hs_error *take_moment(struct hs_verifier *verifier)
{
    /* A sanitizer's shadow memory is larger than any heap, and would take seconds to pass over. */
    verifier->now.mirror.largest_area = 2 * HS_LARGEST_ARENA;
    return hs_child_take_moment(&verifier->child, &verifier->task, &verifier->now);
}

/* A file that the user gave may be for a library that is yet to be loaded. */
struct hs_error *verify_open_program(struct hs_verifier *verifier, struct hs_dump *out)
{
    const struct hs_source *source = &verifier->plan->source;
    struct hs_hints hints = {0};
    hs_dump_init(out);
    HS_TRY(take_moment(verifier));
    struct hs_error *error =
        hs_moment_read(&verifier->now, &out->heap, &out->task, &hints, &out->program);
    free(hints.threads.items);
    HS_TRY(error);
    return hs_program_open(&out->program, &out->heap, &out->task,
                           (struct hs_program_options){NULL, source->sysroot, source->symbols.items,
                                                       source->symbols.count, true});
}

/* A thread-local symbol has its addresses from the threads that the dump was opened with. */
static bool has_stale_symbols(const struct hs_verifier *verifier)
{
    const struct hs_program *program = &verifier->dump.program;
    bool is_same = program->threads.count == verifier->now.threads.count;
    for (size_t i = 0; is_same && i < program->threads.count; i++)
        is_same = program->threads.items[i].id == verifier->now.threads.items[i].id &&
                  program->threads.items[i].thread_pointer ==
                      verifier->now.threads.items[i].thread_pointer;
    if (is_same)
        return false;
    HS_EACH (symbol, &verifier->dump.heap.symbols.all)
        if (symbol->is_thread_local)
            return true;
    return false;
}

static struct hs_error *read_heap(struct hs_verifier *verifier, bool is_entry)
{
    struct hs_source source = verifier->plan->source;
    source.moment = &verifier->now;
    source.progress = (struct hs_progress){0};
    if (verifier->is_open &&
        !(is_entry && (verifier->has_new_modules || has_stale_symbols(verifier))))
        return hs_dump_look_again(&verifier->dump, &source, is_entry);
    hs_dump_deinit(&verifier->dump);
    verifier->has_new_modules = false;
    verifier->warnings_taken = 0;
    HS_TRY(hs_dump_open(&verifier->dump, &source));
    HS_EACH (file, &verifier->dump.inputs.files)
        HS_TRY(verifier->results.checked.count ? NULL
                                               : hs_inputs_add_path(&verifier->inputs, file->path));
    return NULL;
}

/*
 * A runtime may collect while it is being set up or taken down, when its records are not whole. So
 * a heap that cannot be read ends the run only if it is the description that is at fault.
 */
static struct hs_error *excuse(struct hs_verifier *verifier, struct hs_error *error)
{
    const char *runtime = verifier->plan->source.runtime;
    bool is_in_description = runtime && strncmp(error->message, runtime, strlen(runtime)) == 0;
    if (error->code != HS_ERROR_INPUT || (is_in_description && !verifier->results.checked.count))
        return error;
    if (verifier->unreadable) {
        hs_error_ignore(error, "the first stands for all");
        return NULL;
    }
    verifier->unreadable = hs_error_within(
        error, "the heap could not be read at collection %" PRIu64, verifier->results.collections);
    hs_advise(&verifier->task, "%s", verifier->unreadable->message);
    return NULL;
}

/* The moment of an entry changes places with the one that is kept, so neither is copied. */
static struct hs_error *keep_for_core(struct hs_verifier *verifier)
{
    struct hs_moment spare = verifier->before;
    verifier->before = verifier->now;
    verifier->now = spare;
    verifier->before_number = verifier->results.collections;
    return hs_core_take_notes(&verifier->before, verifier->child.traps.processor, &verifier->notes);
}

struct hs_error *verify_look(struct hs_verifier *verifier, bool is_entry)
{
    const struct hs_strings *warnings = &verifier->dump.task.warnings;
    HS_TRY(take_moment(verifier));
    struct hs_error *error = read_heap(verifier, is_entry);
    verifier->is_open = !error;
    for (; !verifier->results.checked.count && verifier->warnings_taken < warnings->all.count;
         verifier->warnings_taken++)
        hs_advise(&verifier->task, "%s", warnings->all.items[verifier->warnings_taken]);
    if (error)
        return excuse(verifier, error);
    return is_entry && verifier->plan->core ? keep_for_core(verifier) : NULL;
}

struct hs_error *verify_save_core(struct hs_verifier *verifier)
{
    HS_AUTO_OUTPUT struct hs_output output = {0};
    if (!verifier->before_number)
        return NULL;
    HS_TRY(hs_output_open(&output, verifier->plan->core, &verifier->inputs));
    HS_TRY(hs_core_write(&verifier->before, verifier->child.traps.processor,
                         hs_text_slice(&verifier->notes), output.stream));
    HS_TRY(hs_output_commit(&output));
    verifier->results.saved = verifier->before_number;
    return NULL;
}
