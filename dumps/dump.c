#include "dumps/dump.h"

#include "core/base/number.h"
#include "core/base/unicode.h"
#include "core/cpu/cpu.h"
#include "core/graph/lookup.h"
#include "core/heap/undeclared_types.h"
#include "core/layout/types.h"
#include "dumps/io/identify.h"
#include "dumps/io/text.h"
#include "dumps/load/companions.h"
#include "dumps/load/elf_core.h"
#include "dumps/load/hex.h"
#include "dumps/load/unknown_format.h"
#include "dumps/process/process.h"
#include "dumps/snapshot/snapshot.h"

struct opener {
    struct hs_dump *dump;
    const struct hs_source *source;
    struct hs_heap *heap;
    struct hs_task *task;
    const char *name;
    struct hs_hints hints;
    struct hs_settings settings;
    struct hs_setup setup;
    struct hs_chooser chooser;
    bool has_setup;
    struct hs_slice runtime; /* from the option, or else from the script */
};

void hs_dump_init(struct hs_dump *dump)
{
    hs_heap_init(&dump->heap);
    dump->graph.heap = dump->machine.heap = &dump->heap;
    dump->graph.task = dump->machine.task = &dump->task;
    dump->machine.graph = &dump->graph;
}

void hs_dump_deinit(struct hs_dump *dump)
{
    hs_machine_deinit(&dump->machine);
    hs_graph_deinit(&dump->graph);
    hs_heap_deinit(&dump->heap);
    hs_task_deinit(&dump->task);
    hs_program_deinit(&dump->program);
    hs_inputs_deinit(&dump->inputs);
    *dump = (struct hs_dump){0};
}

static struct hs_slice before_colon(struct hs_slice text)
{
    const char *colon = memchr(text.bytes, ':', text.length);
    return (struct hs_slice){text.bytes, colon ? (size_t)(colon - text.bytes) : text.length};
}

/* The option may give a script another dialect, but not another runtime. */
static struct hs_error *take_setup(struct opener *opener)
{
    if (opener->has_setup)
        return NULL;
    opener->has_setup = true;
    HS_TRY(hs_script_take_setup(&opener->dump->machine.script, &opener->setup));
    struct hs_slice scripted = opener->setup.runtime,
                    option =
                        opener->source->runtime ? hs_slice_of(opener->source->runtime) : scripted;
    opener->runtime = option;
    if (!scripted.length)
        return NULL;
    if (!hs_slice_is(before_colon(option), hs_label("%.*s", HS_SLICE(before_colon(scripted))).text))
        return hs_line_locate(
            &opener->setup.runtime_line,
            hs_bad_input("the script is for %.*s, and option 'runtime' says %.*s; leave one out",
                         HS_SLICE(scripted), HS_SLICE(option)));
    if (option.length == before_colon(option).length)
        opener->runtime = scripted;
    return NULL;
}

static struct hs_error *choose(struct opener *opener, struct hs_choice *out)
{
    *out = (struct hs_choice){0};
    HS_TRY(take_setup(opener));
    opener->chooser =
        hs_chooser(&opener->dump->inputs, (struct hs_c_names){&opener->dump->program, opener->heap,
                                                              opener->task, &opener->settings});
    struct hs_error *error = hs_choose(&opener->chooser, opener->runtime, out);
    return opener->source->runtime ? error : hs_line_locate(&opener->setup.runtime_line, error);
}

static struct hs_error *set_chosen_runtime(struct opener *opener)
{
    struct hs_choice choice;
    HS_TRY(choose(opener, &choice));
    if (choice.runtime)
        return hs_heap_set_runtime(opener->heap, choice.runtime,
                                   choice.dialect ? choice.dialect : choice.runtime->dialects);
    HS_AUTO_TEXT struct hs_text known = {0};
    hs_list_runtimes(&known);
    if (opener->name)
        return hs_bad_input(
            "%s is text, but no snapshot or hex dump, and as a script it names no "
            "runtime; start it with `runtime NAME`, or give option 'runtime' NAME (%s)",
            opener->name, hs_text_string(&known));
    return hs_bad_input(
        "no runtime is named; give option 'runtime' NAME (%s)%s", hs_text_string(&known),
        opener->dump->machine.script.lines.count ? ", or start the script with `runtime NAME`"
                                                 : "");
}

static struct hs_error *open_arena(struct opener *opener)
{
    HS_TRY(set_chosen_runtime(opener));
    struct hs_settings *settings = &opener->setup.settings;
    for (size_t i = 0; i < opener->settings.count; i++)
        HS_TRY(hs_settings_add(settings, opener->settings.items[i].key,
                               opener->settings.items[i].value));
    if (opener->source->base)
        HS_TRY(hs_settings_add(settings, hs_slice_of("base"), hs_slice_of(opener->source->base)));
    opener->settings.count = 0;
    opener->dump->form = hs_label("script");
    opener->dump->is_script = true;
    return hs_line_locate(&opener->setup.arena_line,
                          hs_heap_create_arena(opener->heap, opener->setup.size, settings));
}

static struct hs_error *refuse_base(const struct opener *opener)
{
    return opener->source->base && !opener->source->is_one_of_two
               ? hs_bad_input("%s has its own addresses (%s); leave option 'base' out",
                              opener->name, opener->dump->form.text)
               : NULL;
}

static struct hs_error *find_runtime(struct opener *opener)
{
    struct hs_program *program = &opener->dump->program;
    struct hs_choice choice;
    HS_TRY(choose(opener, &choice));
    struct hs_companion_finder finder =
        hs_companion_finder(opener->source, program, &opener->dump->inputs, opener->task);
    struct hs_hints hints = opener->hints;
    bool wants_symbols = false;
    hints.companions = &finder.companions;
    HS_TRY(hs_error_within(hs_detect(opener->heap, opener->task, choice, hints, &wants_symbols),
                           "%s", opener->name));
    if (wants_symbols)
        hs_program_warn_of_symbols(program, opener->task);
    return NULL;
}

/* The memory is loaded; this finds the heap in it. */
static struct hs_error *discover(struct opener *opener)
{
    const struct hs_source *source = opener->source;
    struct hs_program *program = &opener->dump->program;
    struct hs_heap *heap = opener->heap;
    if (opener->hints.placed) {
        HS_TRY(refuse_base(opener));
    } else if (source->base) {
        hs_address base;
        HS_TRY(hs_error_within(hs_parse_word(hs_slice_of(source->base), &base), "option 'base'"));
        if (base > UINT64_MAX - HS_LAST(&heap->memory.mappings).range.end)
            return hs_bad_input("at " HS_ADDRESS
                                ", %s would end past the last address; give a lower option 'base'",
                                base, opener->name);
        hs_memory_move(&heap->memory, base);
        opener->hints.placed = true;
    }
    if (source->symbols.count || opener->hints.whole_process || program->is_own)
        HS_TRY(hs_program_open(
            program, heap, opener->task,
            (struct hs_program_options){source->path, source->sysroot, source->symbols.items,
                                        source->symbols.count, source->is_one_of_two}));
    return find_runtime(opener);
}

static struct hs_error *open_snapshot(struct opener *opener, const struct hs_file *file,
                                      struct hs_slice text)
{
    const struct hs_heap *heap = opener->heap;
    opener->dump->form = hs_label("snapshot");
    if (opener->source->is_one_of_two)
        opener->settings.count = 0;
    HS_TRY(refuse_base(opener));
    HS_TRY(hs_snapshot_read(file, text, &opener->dump->machine));
    HS_TRY(take_setup(opener));
    struct hs_slice wanted = opener->runtime;
    if (wanted.bytes && !heap->runtime->origin && !hs_slice_is(wanted, heap->runtime->name) &&
        !hs_slice_is(wanted, hs_heap_title(heap).text))
        return hs_bad_input("%s is a snapshot of %s, not of %.*s; leave the runtime out",
                            opener->name, hs_heap_title(heap).text, HS_SLICE(wanted));
    if (opener->source->symbols.count && !heap->symbols.all.count)
        return hs_bad_input(
            "%s does not say where its program was loaded; give option 'symbols' with the "
            "core, and export again",
            opener->name);
    return NULL;
}

/* A snapshot with something pasted in front of it is best told of by the JSON reader. */
static bool looks_like_json(struct hs_slice text)
{
    static const char member[] = "\"format\": \"" HS_SNAPSHOT_FORMAT "\"";
    return (text.length && *text.bytes == '{') ||
           memmem(text.bytes, HS_MIN(text.length, HS_KIB(1)), member, strlen(member));
}

static struct hs_error *open_text(struct opener *opener, struct hs_file *file)
{
    struct hs_slice text;
    HS_TRY(hs_file_text(file, &text));
    if (looks_like_json(hs_slice_trim(text)))
        return open_snapshot(opener, file, text);
    if (hs_looks_like_hex(text)) {
        opener->dump->form = hs_label("hex dump");
        HS_TRY(hs_hex_read(text, file->name, opener->heap, opener->task, &opener->hints.placed));
        return discover(opener);
    }
    HS_TRY(hs_refuse_unread_memory(text, file->name));
    HS_TRY(hs_script_insert(&opener->dump->machine.script, 0, text, file->name, 1));
    return open_arena(opener);
}

/* Any setting but `size` tells of an image of memory. */
static bool has_image_settings(const struct hs_settings *settings)
{
    for (size_t i = 0; i < settings->count; i++)
        if (!hs_slice_is(settings->items[i].key, "size"))
            return true;
    return false;
}

static const struct hs_runtime *find_codec(const struct opener *opener, struct hs_slice bytes)
{
    const struct hs_source *source = opener->source;
    const char *suffix = strrchr(source->path, '.');
    bool is_prose = hs_looks_like_text(bytes) &&
                    hs_utf8_is_valid((struct hs_slice){bytes.bytes, HS_MIN(bytes.length, 64)});
    HS_EACH_RUNTIME (built_in) {
        const struct hs_codec *codec = built_in->runtime->codec;
        if (!codec || (source->runtime && !hs_slice_is(before_colon(hs_slice_of(source->runtime)),
                                                       built_in->runtime->name)))
            continue;
        for (size_t i = 0; suffix && codec->suffixes[i]; i++)
            if (strcmp(suffix, codec->suffixes[i]) == 0)
                return built_in->runtime;
        if (!is_prose && !source->base && !has_image_settings(&source->settings) &&
            codec->recognize(bytes))
            return built_in->runtime;
    }
    return NULL;
}

static struct hs_error *open_serial(struct opener *opener, const struct hs_runtime *runtime,
                                    struct hs_slice bytes)
{
    opener->dump->form = hs_label("%s", runtime->codec->name);
    HS_TRY(refuse_base(opener));
    HS_TRY(take_setup(opener));
    if (!opener->runtime.bytes)
        opener->runtime = hs_slice_of(runtime->name);
    HS_TRY(set_chosen_runtime(opener));
    if (opener->heap->runtime != runtime)
        return hs_bad_input("%s is a %s, which only %s reads; name that runtime", opener->name,
                            runtime->codec->name, runtime->name);
    const struct hs_slice *setting = hs_setting(&opener->settings, "size");
    uint64_t size = 0;
    if (setting)
        HS_TRY(hs_error_within(hs_parse_size(*setting, &size), "option 'set' size"));
    return hs_error_within(runtime->codec->read(opener->heap, opener->task, bytes, size), "%s",
                           opener->name);
}

static struct hs_error *open_contents(struct opener *opener, struct hs_file *file)
{
    struct hs_slice bytes = hs_file_bytes(file);
    struct hs_memory *memory = &opener->heap->memory;
    HS_TRY(hs_refuse_foreign(bytes, file->name));
    if (hs_is_elf(bytes)) {
        opener->dump->form = hs_label("ELF core");
        HS_TRY(
            hs_core_read(file, opener->heap, opener->task, &opener->hints, &opener->dump->program));
        return discover(opener);
    }
    const struct hs_runtime *serial = find_codec(opener, bytes);
    if (serial)
        return open_serial(opener, serial, bytes);
    if (hs_looks_like_text(bytes))
        return open_text(opener, file);
    opener->dump->form = hs_label("raw image");
    HS_TRY(hs_memory_add_mapping(memory, 0, file->size, HS_WRITABLE));
    HS_TRY(hs_file_lend(file, memory, 0, 0, file->size));
    hs_memory_seal(memory);
    return discover(opener);
}

static struct hs_error *open_file(struct opener *opener)
{
    HS_AUTO_FILE struct hs_file file = {&opener->dump->inputs, true, opener->task,
                                        opener->source->most_unpacked};
    HS_TRY(hs_file_open(&file, opener->source->path));
    opener->name = file.name;
    if (file.cut_short)
        hs_warn_about(opener->task, file.name, "the dump",
                      " is truncated: its %s stream ends after giving %zu bytes, which no "
                      "checksum confirms; copy it again to see the rest",
                      file.packing.text, file.size);
    if (file.ignored)
        hs_warn_about(opener->task, file.name, "the dump",
                      " has %s after the end of its %s stream, which were not read; if they "
                      "are part of the dump, it is damaged",
                      hs_counted(file.ignored, "byte").text, file.packing.text);
    HS_TRY(open_contents(opener, &file));
    if (*file.packing.text)
        opener->dump->form = hs_label("%.20s, %.40s", opener->dump->form.text, file.packing.text);
    return NULL;
}

static struct hs_error *open_process(struct opener *opener)
{
    const struct hs_source *source = opener->source;
    struct hs_program *program = &opener->dump->program;
    opener->dump->form =
        source->pid ? hs_label("process %d", source->pid) : hs_label("the program");
    opener->name = opener->dump->form.text;
    opener->dump->inputs.audience.extent = HS_OWNER_ONLY;
    HS_TRY(
        source->pid
            ? hs_process_read(source->pid, opener->heap, opener->task, &opener->hints, program)
            : hs_moment_read(source->moment, opener->heap, opener->task, &opener->hints, program));
    return discover(opener);
}

static struct hs_error *open_own_memory(struct opener *opener)
{
    HS_AUTO hs_ranges ranges = {0};
    opener->dump->form = hs_label("memory");
    opener->name = "the given memory";
    opener->dump->inputs.audience.extent = HS_OWNER_ONLY;
    opener->hints.placed = true;
    opener->dump->program.is_own = true;
    HS_TRY(HS_COPY(&ranges, &opener->source->own_memory));
    hs_ranges_merge(&ranges);
    HS_EACH (range, &ranges) {
        HS_TRY(hs_memory_reserve(&opener->heap->memory, range->start, hs_range_size(*range)));
        /* NOLINTNEXTLINE(performance-no-int-to-ptr): it was a pointer when the caller gave it */
        hs_store_bytes(&opener->heap->memory, range->start, (const void *)range->start,
                       hs_range_size(*range));
    }
    return discover(opener);
}

static struct hs_error *declare(struct hs_dump *dump, const char *path)
{
    struct hs_heap *heap = &dump->heap;
    HS_AUTO_FILE struct hs_file file = {&dump->inputs};
    struct hs_slice text;
    if (!heap->types)
        return hs_bad_input("%s has no declared types, since its words carry their own tags; leave "
                            "option 'types' out",
                            heap->runtime->name);
    HS_TRY(hs_file_open_text(&file, path, "the program's declarations", &text));
    struct hs_scanner scanner = hs_scanner_of(text, file.name, 1);
    hs_heap_changed(heap);
    return hs_types_declare(heap->types, &scanner);
}

static void begin(struct opener *opener)
{
    const struct hs_source *source = opener->source;
    bool has_roots = source->roots.count || source->root_files.count;
    opener->heap = &opener->dump->heap;
    opener->task = &opener->dump->task;
    opener->task->progress = source->progress;
    opener->settings = source->settings;
    opener->hints = (struct hs_hints){.has_roots = has_roots,
                                      .may_be_partial = has_roots || source->only_root,
                                      .only_root = source->only_root,
                                      .settings = &opener->settings};
}

/* The addresses that options gave. They were read before there was a heap to compare them with. */
static void notice_bare_hex(const struct opener *opener)
{
    const struct hs_settings *settings = &opener->source->settings;
    const char *base = opener->source->base;
    for (size_t i = 0; i < settings->count + (base != NULL); i++) {
        struct hs_slice text = i < settings->count ? settings->items[i].value : hs_slice_of(base);
        uint64_t word;
        if (hs_parse_digits(text, 10, &word))
            hs_notice_bare_hex(opener->heap, opener->task, text, word);
    }
}

/* The option 'set' can give the address of a symbol that is used as a root. */
static struct hs_error *give_symbols(struct opener *opener)
{
    const struct hs_source *source = opener->source;
    for (size_t i = 0; i < source->roots.count + (source->only_root != NULL); i++) {
        const char *root = i < source->roots.count ? source->roots.items[i] : source->only_root;
        struct hs_slice name = before_colon(hs_slice_of(root + (*root == '&')));
        HS_TRY(hs_settings_give_symbols(&opener->settings, name, &opener->heap->symbols));
    }
    return NULL;
}

/* Statements may go on after the failure that a snapshot ended in, as they may at the prompt. */
static void notice_failure(struct hs_machine *machine)
{
    if (!machine->at.failed)
        return;
    hs_advise(machine->task, "this snapshot is of a run that failed at step %" PRIu64 ": %s",
              machine->at.step, hs_text_string(&machine->recalled->sentence));
    if (machine->script.lines.count)
        machine->script.lines.items[0].resumes = true;
}

struct hs_error *hs_dump_open_bare(struct hs_dump *dump, const struct hs_source *source)
{
    struct opener opener = {dump, source};
    hs_dump_init(dump);
    begin(&opener);
    if (source->symbols.count)
        HS_TRY(hs_program_open_alone(&dump->program, opener.heap, opener.task,
                                     (struct hs_program_options){NULL, source->sysroot,
                                                                 source->symbols.items,
                                                                 source->symbols.count}));
    HS_TRY(set_chosen_runtime(&opener));
    HS_EACH (path, &source->types)
        HS_TRY(declare(dump, *path));
    hs_notice_undeclared_members(opener.heap, opener.task);
    hs_machine_add_model(&dump->machine);
    return hs_heap_prepare(opener.heap, opener.task, HS_FOR_READING);
}

static struct hs_error *open_source(struct hs_dump *dump, const struct hs_source *source)
{
    struct opener opener = {dump, source};
    hs_dump_init(dump);
    begin(&opener);
    struct hs_error *error = source->pid || source->moment ? open_process(&opener)
                             : source->path                ? open_file(&opener)
                             : source->own_memory.count    ? open_own_memory(&opener)
                                                           : open_arena(&opener);
    free(opener.hints.threads.items);
    HS_TRY(error);
    if (!dump->is_script && opener.setup.arena_line.file)
        return hs_line_locate(
            &opener.setup.arena_line,
            hs_bad_input("%s has its own arena; leave this statement out", opener.name));
    HS_TRY(give_symbols(&opener));
    bool has_code = hs_program_host_init(&dump->host, &dump->program, opener.hints);
    HS_TRY(has_code ? hs_setting_word(&opener.settings, "budget", &dump->host.common.budget)
                    : NULL);
    HS_TRY(hs_settings_finish(&opener.settings, opener.heap->runtime->settings));
    notice_bare_hex(&opener);
    uint64_t age_before = opener.heap->age;
    HS_EACH (path, &source->types)
        HS_TRY(declare(dump, *path));
    HS_TRY(hs_script_take_declarations(&dump->machine.script, opener.heap));
    /* A snapshot does not say which types were extern, so its own declarations are not judged. */
    if (opener.heap->age != age_before)
        hs_notice_undeclared_members(opener.heap, opener.task);
    notice_failure(&dump->machine);
    hs_machine_add_model(&dump->machine);
    HS_TRY(dump->is_script ? NULL
                           : hs_cpu_attach(&dump->machine, has_code ? &dump->host.common : NULL));
    return dump->is_script && source->runs_script
               ? hs_heap_prepare(opener.heap, opener.task, HS_FOR_READING)
               : hs_dump_add_roots(dump, source);
}

/* Threads may share an open dump, so a file that one of them comes to read is not recorded. */
struct hs_error *hs_dump_open(struct hs_dump *dump, const struct hs_source *source)
{
    dump->program.inputs = &dump->inputs;
    struct hs_error *error = open_source(dump, source);
    dump->program.inputs = NULL;
    return error;
}

static struct hs_error *find_heap_again(struct opener *opener, bool has_run_far)
{
    struct hs_dump *dump = opener->dump;
    struct hs_hints hints = opener->hints;
    bool is_found = false;
    hints.has_run_far = has_run_far;
    if (!has_run_far || !dump->program.has_given_locals)
        HS_TRY(hs_rediscover(opener->heap, opener->task, hints, &is_found));
    dump->heap.state.bindings.count = 0;
    if (is_found)
        return NULL;
    hs_heap_strip(opener->heap);
    HS_TRY(find_runtime(opener));
    HS_EACH (path, &opener->source->types)
        HS_TRY(declare(dump, *path));
    return NULL;
}

struct hs_error *hs_dump_look_again(struct hs_dump *dump, const struct hs_source *source,
                                    bool has_run_far)
{
    struct opener opener = {dump, source, .name = dump->form.text};
    begin(&opener);
    opener.hints.whole_process = opener.hints.placed = true;
    HS_TRY(hs_moment_lend(source->moment, &dump->heap, &dump->program));
    struct hs_error *error = hs_program_hint(&dump->program, &opener.hints);
    error = error ? error : find_heap_again(&opener, has_run_far);
    free(opener.hints.threads.items);
    hs_inputs_deinit(&dump->inputs);
    return error ? error : hs_dump_add_roots(dump, source);
}

struct hs_error *hs_dump_add_roots(struct hs_dump *dump, const struct hs_source *source)
{
    return hs_source_add_roots(source, &dump->machine, &dump->inputs, &dump->first_root);
}

struct hs_error *hs_dump_open_and_run(struct hs_dump *dump, struct hs_source source,
                                      struct hs_error **failure)
{
    *failure = NULL;
    source.runs_script = true;
    HS_TRY(hs_dump_open(dump, &source));
    if (!dump->is_script && !source.has_stop)
        return NULL;
    HS_TRY(hs_machine_advance(&dump->machine, hs_source_stop(&source)));
    *failure = hs_machine_failure(&dump->machine);
    return dump->is_script ? hs_dump_add_roots(dump, &source) : NULL;
}
