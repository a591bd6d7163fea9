/* The list of targets, and those of the parsers. One that serves several chooses by a byte. */
#include <sys/mman.h>
#include <unistd.h>

#include "core/base/number.h"
#include "core/layout/layout.h"
#include "dumps/descriptions/resolve.h"
#include "dumps/dump.h"
#include "dumps/io/base64.h"
#include "dumps/io/identify.h"
#include "dumps/io/text.h"
#include "dumps/load/elf_core.h"
#include "dumps/load/hex.h"
#include "dumps/load/unknown_format.h"
#include "dumps/load/word_list.h"
#include "tests/fuzz/fuzz.h"

uint64_t fuzz_take(struct hs_slice *input, size_t size)
{
    uint64_t number = 0;
    size = HS_MIN(size, input->length);
    memcpy(&number, input->bytes, size);
    *input = (struct hs_slice){input->bytes + size, input->length - size};
    return number;
}

struct hs_slice fuzz_take_text(struct hs_slice *input)
{
    struct hs_slice text = {input->bytes, strnlen(input->bytes, input->length)};
    *input = (struct hs_slice){text.bytes + text.length, input->length - text.length};
    fuzz_take(input, 1);
    return text;
}

static struct hs_error *give_runtime(struct hs_dump *dump, struct hs_slice name)
{
    struct hs_choice choice;
    HS_TRY(hs_choose_runtime(name, NULL, &choice));
    hs_dump_init(dump);
    HS_TRY(hs_heap_set_runtime(&dump->heap, choice.runtime,
                               choice.dialect ? choice.dialect : choice.runtime->dialects));
    hs_machine_add_model(&dump->machine);
    return NULL;
}

struct hs_error *fuzz_load(struct hs_dump *dump, struct hs_slice script)
{
    struct hs_machine *machine = &dump->machine;
    struct hs_setup setup = {.runtime = {""}};
    HS_TRY(hs_script_insert(&machine->script, 0, script, "script", 1));
    HS_TRY(hs_script_take_setup(&machine->script, &setup));
    HS_TRY(give_runtime(dump, setup.runtime));
    uint64_t size = setup.size ? HS_MIN(setup.size, HS_KIB(16)) : HS_KIB(4);
    HS_TRY(hs_heap_create_arena(machine->heap, size, &setup.settings));
    return hs_machine_pause(machine, hs_script_take_declarations(&machine->script, machine->heap));
}

static struct hs_error *fuzz_script(struct hs_slice input)
{
    HS_AUTO_DUMP struct hs_dump dump = {0};
    HS_TRY(fuzz_load(&dump, input));
    fuzz_run(&dump.machine);
    return NULL;
}

static struct hs_error *fuzz_snapshot(struct hs_slice input)
{
    HS_AUTO_DUMP struct hs_dump dump = {0};
    HS_TRY(fuzz_open_snapshot(&dump, input));
    fuzz_run(&dump.machine);
    return NULL;
}

/* Its bytes are left where libFuzzer has them, since ASan sees no overrun of a mapping. */
static struct hs_file file_of(struct hs_slice input)
{
    return (struct hs_file){
        .name = "input", .bytes = (uint8_t *)input.bytes, .size = input.length, .adopted = true};
}

/* For the readers that take a path. */
static struct hs_label path_of(struct hs_slice input, int *descriptor)
{
    *descriptor = memfd_create("input", MFD_CLOEXEC);
    if (write(*descriptor, input.bytes, input.length) != (ssize_t)input.length)
        abort();
    return hs_label("/proc/self/fd/%d", *descriptor);
}

static struct hs_error *read_numbers(struct hs_slice text)
{
    HS_AUTO_TEXT struct hs_text bytes = {0};
    uint64_t word;
    hs_base64_decode(text, &bytes);
    hs_error_destroy(hs_parse_size(text, &word));
    return hs_parse_narrow_word(text, 4, &word);
}

/* A paste is read as memory, and by `decode` as words. */
static struct hs_error *read_paste(struct hs_slice text)
{
    HS_AUTO_DUMP struct hs_dump dump = {0};
    HS_AUTO hs_words words = {0};
    HS_TRY(give_runtime(&dump, hs_slice_of("newmars")));
    hs_error_destroy(
        hs_word_list_read(&dump.heap, &dump.task, text, text.length % 2 ? 4 : 8, &words));
    return hs_looks_like_hex(text)
               ? hs_hex_read(text, "input", &dump.heap, &dump.task, &(bool){false})
               : hs_refuse_unread_memory(text, "input");
}

static struct hs_error *open_program(struct hs_dump *dump, const char *symbols)
{
    return hs_program_open(&dump->program, &dump->heap, &dump->task,
                           (struct hs_program_options){.symbol_files = &symbols, symbols != NULL});
}

static struct hs_error *read_listing(struct hs_slice text)
{
    HS_AUTO_DUMP struct hs_dump dump = {.program.startup.entry = 0x555555555040};
    HS_AUTO_CLOSE int descriptor = -1;
    hs_dump_init(&dump);
    return open_program(&dump, path_of(text, &descriptor).text);
}

static struct hs_error *read_roots(struct hs_slice text)
{
    HS_AUTO_DUMP struct hs_dump dump = {0};
    HS_AUTO_CLOSE int descriptor = -1;
    struct hs_label path = path_of(text, &descriptor);
    HS_TRY(fuzz_load(&dump, hs_slice_of(text.length % 2 ? "runtime btype\narena 256"
                                                        : "runtime mellow\narena 256")));
    return hs_dump_add_roots(&dump,
                             &(struct hs_source){.root_files = {(const char *[]){path.text}, 1}});
}

/* The first line names the runtime. Laying each type out meets what parsing has let through. */
static struct hs_error *read_declarations(struct hs_slice text)
{
    HS_AUTO_DUMP struct hs_dump dump = {0};
    struct hs_slice runtime = {""};
    hs_slice_next_line(&text, &runtime);
    HS_TRY(give_runtime(&dump, runtime));
    struct hs_types *types = dump.heap.types;
    struct hs_scanner scanner = hs_scanner_of(text, "input", 1);
    if (!types)
        return NULL;
    HS_TRY(hs_types_declare(types, &scanner));
    return hs_types_lay_out(types);
}

static struct hs_error *fuzz_text(struct hs_slice input)
{
    static struct hs_error *(*const readers[])(struct hs_slice) = {
        read_numbers, read_paste, read_listing, read_roots, read_declarations};
    size_t choice = fuzz_take(&input, 1) % HS_COUNT(readers);
    HS_AUTO_FILE struct hs_file file = file_of(input);
    struct hs_slice text;
    if (!hs_looks_like_text(input))
        return NULL;
    HS_TRY(hs_file_text(&file, &text));
    return readers[choice](text);
}

static struct hs_error *read_core_with(struct hs_dump *dump, struct hs_slice input,
                                       struct hs_companions *companions)
{
    HS_AUTO_FILE struct hs_file file = file_of(input);
    struct hs_hints hints = {.settings = &(struct hs_settings){0}, .companions = companions};
    HS_TRY(hs_refuse_foreign(input, file.name));
    if (!hs_is_elf(input))
        return hs_bad_input("no core");
    hs_dump_init(dump);
    struct hs_error *error = hs_core_read(&file, &dump->heap, &dump->task, &hints, &dump->program);
    if (!error)
        error = open_program(dump, NULL);
    if (!error)
        error = fuzz_walk_program(dump);
    if (!error)
        error = hs_detect(&dump->heap, &dump->task, (struct hs_choice){0}, hints, &(bool){false});
    free(hints.threads.items);
    return error;
}

static struct hs_error *read_core(struct hs_dump *dump, struct hs_slice input)
{
    return read_core_with(dump, input, NULL);
}

static struct hs_error *add_bytes(struct hs_memory *memory, hs_address address,
                                  struct hs_slice bytes)
{
    HS_TRY(hs_memory_add_mapping(memory, address, bytes.length, HS_WRITABLE));
    HS_TRY(hs_memory_add_region(memory,
                                (struct hs_region){address, bytes.length, (uint8_t *)bytes.bytes}));
    hs_memory_seal(memory);
    return NULL;
}

struct one_companion {
    struct hs_companions companions;
    struct hs_slice bytes;
};

static struct hs_error *offer_companion(struct hs_companions *self, struct hs_wanted_file *wanted,
                                        struct hs_text *objection)
{
    struct hs_slice bytes = ((struct one_companion *)self)->bytes;
    wanted->is_found = wanted->fits(wanted, bytes, objection);
    return wanted->is_found && wanted->memory ? add_bytes(wanted->memory, wanted->address, bytes)
                                              : NULL;
}

/*
 * A file behind its length, and the core or the image that it belongs to. A frame is then popped.
 */
static struct hs_error *read_pair(struct hs_dump *dump, struct hs_slice input)
{
    uint64_t size = fuzz_take(&input, 8) % HS_KIB(64) / 8 * 8;
    if (size >= input.length)
        return hs_bad_input("no dump");
    struct one_companion one = {{offer_companion}, {input.bytes, size}};
    input = hs_slice_after(input, size);
    if (hs_is_elf(input)) {
        HS_TRY(read_core_with(dump, input, &one.companions));
    } else {
        struct hs_hints hints = {.settings = &(struct hs_settings){0},
                                 .companions = &one.companions};
        hs_dump_init(dump);
        HS_TRY(add_bytes(&dump->heap.memory, 0, input));
        HS_TRY(hs_detect(&dump->heap, &dump->task, (struct hs_choice){0}, hints, &(bool){false}));
    }
    hs_machine_add_model(&dump->machine);
    fuzz_walk(&dump->machine);
    HS_TRY(hs_script_insert(&dump->machine.script, 0, hs_slice_of("pop 0"), "script", 1));
    fuzz_run(&dump->machine);
    return NULL;
}

static struct hs_error *read_jam(struct hs_dump *dump, struct hs_slice input)
{
    HS_TRY(give_runtime(dump, hs_slice_of("newmars")));
    const struct hs_codec *codec = dump->heap.runtime->codec;
    codec->recognize(input);
    return codec->read(&dump->heap, &dump->task, input, 0);
}

static struct hs_error *read_executable(struct hs_dump *dump, struct hs_slice input)
{
    HS_AUTO_CLOSE int descriptor = -1;
    HS_TRY(give_runtime(dump, hs_slice_of("newmars")));
    HS_TRY(open_program(dump, path_of(input, &descriptor).text));
    HS_TRY(fuzz_walk_program(dump));
    return hs_bad_input("no heap");
}

static struct hs_error *fuzz_binary(struct hs_slice input)
{
    static struct hs_error *(*const readers[])(struct hs_dump *, struct hs_slice) = {
        read_core, read_jam, read_executable, read_pair};
    size_t choice = fuzz_take(&input, 1) % HS_COUNT(readers);
    /* Aligned, as a mapped file is. */
    HS_AUTO char *copy = malloc(HS_MAX(input.length, 1));
    HS_AUTO_DUMP struct hs_dump dump = {0};
    HS_TRY(copy ? NULL : hs_no_memory());
    memcpy(copy, input.bytes, input.length);
    HS_TRY(readers[choice](&dump, (struct hs_slice){copy, input.length}));
    fuzz_walk(&dump.machine);
    return NULL;
}

/* A description, and the program whose C names it uses. */
static struct hs_error *fuzz_names(struct hs_slice input)
{
    HS_AUTO_DUMP struct hs_dump dump = {0};
    HS_AUTO_CLOSE int descriptor = -1;
    struct hs_slice description = fuzz_take_text(&input);
    struct hs_label path = path_of(input, &descriptor);
    struct hs_c_names names = {&dump.program, &dump.heap, &dump.task, &(struct hs_settings){0}};
    const struct hs_runtime *runtime;
    hs_dump_init(&dump);
    HS_TRY(hs_program_open_alone(
        &dump.program, &dump.heap, &dump.task,
        (struct hs_program_options){.symbol_files = (const char *[]){path.text}, 1}));
    HS_TRY(hs_description_resolve(description, "description", &names, &runtime));
    return hs_heap_set_runtime(&dump.heap, runtime, runtime->dialects);
}

static struct hs_error *fuzz_packed(struct hs_slice input)
{
    HS_AUTO_CLOSE int descriptor = -1;
    struct hs_label path = path_of(input, &descriptor);
    HS_AUTO_FILE struct hs_file file = {.most_unpacked = HS_MIB(4)};
    return hs_file_open(&file, path.text);
}

/* The runtimes' targets differ in their seeds, whose scripts name the runtime. */
const struct fuzz_target fuzz_targets[] = {
    {"text", fuzz_text},
    {"binary", fuzz_binary},
    {"packed", fuzz_packed},
    {"snapshot", fuzz_snapshot},
    {"description", fuzz_corrupt_image},
    {"names", fuzz_names},
    {"script", fuzz_script},
    {"code", fuzz_code},
    {"described", fuzz_corrupt_image, true},
    {"mellow", fuzz_corrupt_script, true},
    {"btype", fuzz_corrupt_script, true},
    {"candy", fuzz_corrupt_script, true},
    {"newmars", fuzz_corrupt_script, true},
    {0},
};
