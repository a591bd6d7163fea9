#include "dumps/program/program.h"

#include <gelf.h>
#include <sys/auxv.h>
#include <sys/stat.h>

#include "dumps/io/identify.h"
#include "dumps/io/text.h"

void hs_program_deinit(struct hs_program *program)
{
    hs_text_deinit(&program->path);
    hs_text_deinit(&program->outcome);
}

void hs_program_read_auxiliary(struct hs_program *program, struct hs_slice vector)
{
    for (Elf64_auxv_t entry; vector.length >= sizeof entry;
         vector.bytes += sizeof entry, vector.length -= sizeof entry) {
        memcpy(&entry, vector.bytes, sizeof entry);
        if (entry.a_type == AT_ENTRY)
            program->entry = entry.a_un.a_val;
        else if (entry.a_type == AT_PHDR)
            program->headers = entry.a_un.a_val;
        else if (entry.a_type == AT_PHNUM)
            program->header_count = entry.a_un.a_val;
    }
}

void hs_program_take_own(struct hs_program *program)
{
    program->entry = getauxval(AT_ENTRY);
    hs_text_add(&program->path, "/proc/self/exe");
}

/* In hex, or nothing. The notes lie in the dump or in a file, so libelf cannot walk them. */
static struct hs_label find_build_id(struct hs_slice notes)
{
    struct hs_label id = {""};
    for (Elf64_Nhdr note; notes.length >= sizeof note;) {
        memcpy(&note, notes.bytes, sizeof note);
        uint64_t content = sizeof note + hs_round_up(note.n_namesz, 4);
        uint64_t size = content + hs_round_up(note.n_descsz, 4);
        if (size > notes.length)
            break;
        if (note.n_type == NT_GNU_BUILD_ID && note.n_namesz == 4 &&
            memcmp(notes.bytes + sizeof note, "GNU", 4) == 0)
            for (size_t i = 0; i < HS_MIN(note.n_descsz, sizeof id.text / 2 - 1); i++)
                id = hs_label("%.*s%02x", (int)(2 * i), id.text, (uint8_t)notes.bytes[content + i]);
        notes = (struct hs_slice){notes.bytes + size, notes.length - size};
    }
    return id;
}

/* Cores keep the first page of each mapped ELF file, for just this purpose. */
static struct hs_label dumped_build_id(struct hs_memory *memory, const struct hs_program *program)
{
    struct hs_label id = {""};
    Elf64_Phdr header;
    for (uint64_t i = 0;
         !*id.text && i < HS_MIN(program->header_count, 64) &&
         hs_read(memory, program->headers + i * sizeof header, sizeof header, &header);
         i++) {
        const uint8_t *notes =
            hs_memory_at(memory, program->base + header.p_offset, header.p_filesz);
        if (header.p_type == PT_NOTE && notes)
            id = find_build_id((struct hs_slice){(const char *)notes, header.p_filesz});
    }
    return id;
}

static struct hs_label file_build_id(Elf *elf)
{
    struct hs_label id = {""};
    GElf_Shdr header;
    for (Elf_Scn *section = NULL; !*id.text && (section = elf_nextscn(elf, section));) {
        Elf_Data *data = gelf_getshdr(section, &header) && header.sh_type == SHT_NOTE
                             ? elf_rawdata(section, NULL)
                             : NULL;
        if (data && data->d_buf)
            id = find_build_id((struct hs_slice){data->d_buf, data->d_size});
    }
    return id;
}

static struct hs_error *add_table(struct hs_heap *heap, Elf *elf, unsigned type, hs_address bias)
{
    GElf_Shdr header;
    GElf_Sym symbol;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
        Elf_Data *data = gelf_getshdr(section, &header) && header.sh_type == type
                             ? elf_getdata(section, NULL)
                             : NULL;
        for (int i = 0; data && gelf_getsym(data, i, &symbol); i++) {
            const char *name = elf_strptr(elf, header.sh_link, symbol.st_name);
            if (name && symbol.st_shndx != SHN_UNDEF && symbol.st_shndx != SHN_ABS &&
                GELF_ST_TYPE(symbol.st_info) <= STT_FUNC && !hs_symbol_is_label(hs_slice_of(name)))
                HS_TRY((GELF_ST_TYPE(symbol.st_info) == STT_FUNC ? hs_symbols_add_function
                                                                 : hs_symbols_add)(
                    &heap->symbols, hs_slice_of(name), symbol.st_value + bias));
        }
    }
    return NULL;
}

static void release_elf(Elf **elf)
{
    elf_end(*elf);
}

/* It fails before it has added any symbol, unless memory runs out. */
static struct hs_error *read_executable(struct hs_heap *heap, struct hs_program *program,
                                        const struct hs_file *file)
{
    elf_version(EV_CURRENT);
    __attribute__((cleanup(release_elf))) Elf *elf = elf_memory((char *)file->bytes, file->size);
    GElf_Ehdr header;
    if (!gelf_getehdr(elf, &header) || (header.e_type != ET_EXEC && header.e_type != ET_DYN))
        return hs_bad_input("%s is not an executable", file->name);
    struct hs_label wanted = dumped_build_id(&heap->memory, program), found = file_build_id(elf);
    if (*wanted.text && strcmp(wanted.text, found.text) != 0)
        return hs_bad_input(
            "the build id of %s (%s) does not match that of the program that ran (%s)", file->name,
            *found.text ? found.text : "none", wanted.text);
    hs_address bias = program->entry            ? program->entry - header.e_entry
                      : header.e_type == ET_DYN ? program->base
                                                : 0;
    if (bias % HS_PAGE || (bias && header.e_type == ET_EXEC))
        return hs_bad_input("the entry point of %s does not match that of the program that ran",
                            file->name);

    HS_TRY(add_table(heap, elf, SHT_SYMTAB, bias));
    bool stripped = !heap->symbols.addresses.count;
    if (stripped)
        HS_TRY(add_table(heap, elf, SHT_DYNSYM, bias));
    program->stripped = stripped;
    hs_text_printf(&program->outcome, "%s%s", file->name, stripped ? " is stripped" : "");
    return NULL;
}

struct hs_error *hs_symbols_load(struct hs_heap *heap, struct hs_program *program,
                                 struct hs_inputs *inputs, const char *path)
{
    HS_AUTO_FILE struct hs_file file = {inputs};
    HS_TRY(hs_file_open(&file, path));
    if (hs_is_elf(hs_file_bytes(&file)) || !hs_looks_like_text(hs_file_bytes(&file))) {
        struct hs_error *error = read_executable(heap, program, &file);
        if (!error)
            return NULL;
        struct hs_error *advised = hs_bad_input(
            "%s; after option 'symbols', give the executable that ran or its `nm` listing",
            error->message);
        hs_error_destroy(error);
        return advised;
    }
    struct hs_slice text;
    HS_TRY(hs_file_text(&file, &text));
    hs_text_add(&program->outcome, file.name);
    return hs_listing_read(heap, program, text, file.name);
}

/* A dump is untrusted, so the path that it names is opened only if it leads to a plain file. */
static struct hs_error *try_executable(struct hs_heap *heap, struct hs_program *program,
                                       struct hs_inputs *inputs, const char *path)
{
    HS_AUTO_FILE struct hs_file file = {inputs, .most_unpacked = HS_MIB(1)};
    struct stat status;
    if (strcmp(path, "-") == 0 || stat(path, &status) != 0 || !S_ISREG(status.st_mode) ||
        !status.st_size)
        return hs_bad_input("the executable %s has been moved or deleted", path);
    HS_TRY(hs_file_open(&file, path));
    return read_executable(heap, program, &file);
}

/* Only a build id shows that a file of the same name, somewhere else, is the same program. */
static bool try_beside(struct hs_heap *heap, struct hs_program *program, struct hs_inputs *inputs,
                       const char *dump_path)
{
    if (!*dumped_build_id(&heap->memory, program).text)
        return false;
    HS_AUTO_TEXT struct hs_text room = {0};
    const char *path = hs_path_beside(dump_path, basename(hs_text_string(&program->path)), &room);
    struct hs_error *error = try_executable(heap, program, inputs, path);
    bool is_read = !error;
    hs_error_ignore(error, "the user is told why the usual place failed");
    return is_read;
}

struct hs_error *hs_symbols_find(struct hs_heap *heap, struct hs_program *program,
                                 struct hs_inputs *inputs, const char *dump_path)
{
    struct hs_error *error =
        program->path.length ? try_executable(heap, program, inputs, hs_text_string(&program->path))
                             : hs_bad_input("the dump does not name its executable");
    if (!error || error->code == HS_ERROR_MEMORY)
        return error;
    if (!try_beside(heap, program, inputs, dump_path))
        hs_text_add(&program->outcome, error->message);
    hs_error_destroy(error);
    return NULL;
}
