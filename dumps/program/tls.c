/*
 * Where thread-local variables are. Each thread has a block of them for each module, as "ELF
 * Handling For Thread-Local Storage" lays down. The executable's block is next to the thread
 * pointer. A library's is wherever the loader put it, and we find it as the library's own code
 * does, from what the loader wrote into its global offset table. That is either an offset from the
 * thread pointer, or an index into the thread's vector of blocks, the DTV.
 */
#include "dumps/program/modules.h"

struct lookup {
    const struct hs_program *program;
    const struct hs_processor *processor;
    const struct hs_module *module;
    hs_address thread_pointer;
};

static uint64_t word_at(const struct lookup *lookup, hs_address array, int64_t index)
{
    unsigned size = lookup->processor->word_size;
    uint64_t word;
    return hs_read_number(lookup->program->memory, array + (uint64_t)index * size, size, &word)
               ? word
               : 0;
}

static hs_address block_of_executable(const struct lookup *lookup, const GElf_Phdr *segment)
{
    uint64_t alignment = HS_MAX(segment->p_align, 1), above = lookup->processor->control_block_size;
    if (above)
        return lookup->thread_pointer + hs_round_up(above, alignment) +
               segment->p_vaddr % alignment;
    uint64_t padding = -(segment->p_vaddr + segment->p_memsz) % alignment;
    return lookup->thread_pointer - segment->p_memsz - padding;
}

static bool uses_musl(const struct hs_program *program)
{
    HS_EACH (module, &program->modules)
        if (module->is_system && strstr(module->path, "musl"))
            return true;
    return false;
}

/* glibc's DTV has two words an entry and its length before it. musl's has one, and starts so. */
static hs_address block_by_index(const struct lookup *lookup, uint64_t index)
{
    bool is_musl = uses_musl(lookup->program);
    int64_t place = !lookup->processor->control_block_size ? 1 : is_musl ? -1 : 0;
    hs_address vector = word_at(lookup, lookup->thread_pointer, place);
    if (!index || index > INT32_MAX || index > word_at(lookup, vector, is_musl ? 0 : -2))
        return 0;
    return word_at(lookup, vector, (int64_t)index * (is_musl ? 1 : 2));
}

/* `offset` is that of the variable which the relocation is for, within the block. */
static hs_address block_by_slot(const struct lookup *lookup, uint64_t type, hs_address slot,
                                uint64_t offset)
{
    const struct hs_processor *processor = lookup->processor;
    if (type == processor->module_relocation)
        return block_by_index(lookup, word_at(lookup, slot, 0));
    /* A descriptor is a function and its argument: the offset, or a pointer to the index. */
    bool is_descriptor = type == processor->descriptor_relocation;
    uint64_t word = word_at(lookup, slot, is_descriptor);
    if (is_descriptor && hs_is_saved(lookup->program->memory, word, processor->word_size))
        return block_by_index(lookup, word_at(lookup, word, 0));
    hs_address block = lookup->thread_pointer + word - offset;
    return !word ? 0 : processor->word_size == 4 ? (uint32_t)block : block;
}

static bool read_relocation(const struct lookup *lookup, Elf_Data *data, int index, GElf_Rela *out)
{
    GElf_Rel plain;
    if (data->d_type == ELF_T_RELA)
        return gelf_getrela(data, index, out);
    if (!gelf_getrel(data, index, &plain))
        return false;
    /* Without an addend of its own, a relocation has it in the word that it replaces. */
    struct hs_slice word = hs_image_at(lookup->module->file, plain.r_offset);
    *out = (GElf_Rela){plain.r_offset, plain.r_info,
                       (int64_t)hs_number_in(word, 0, lookup->processor->word_size)};
    return true;
}

static hs_address search_relocations(const struct lookup *lookup, Elf_Data *data, Elf_Data *symbols)
{
    const struct hs_processor *processor = lookup->processor;
    hs_address block = 0;
    GElf_Rela relocation;
    for (int i = 0; !block && read_relocation(lookup, data, i, &relocation); i++) {
        uint64_t type = GELF_R_TYPE(relocation.r_info), number = GELF_R_SYM(relocation.r_info);
        GElf_Sym symbol = {0};
        if (!type ||
            (type != processor->module_relocation && type != processor->offset_relocation &&
             type != processor->descriptor_relocation))
            continue;
        if (number && (!gelf_getsym(symbols, (int)number, &symbol) || symbol.st_shndx == SHN_UNDEF))
            continue;
        block = block_by_slot(lookup, type, lookup->module->bias + relocation.r_offset,
                              symbol.st_value + (uint64_t)relocation.r_addend);
    }
    return block;
}

static hs_address block_of_library(const struct lookup *lookup)
{
    Elf *elf = lookup->module->file ? lookup->module->file->elf : NULL;
    hs_address block = 0;
    GElf_Shdr header;
    for (Elf_Scn *section = NULL; !block && (section = elf_nextscn(elf, section));) {
        if (!gelf_getshdr(section, &header) ||
            (header.sh_type != SHT_RELA && header.sh_type != SHT_REL))
            continue;
        Elf_Data *data = elf_getdata(section, NULL);
        if (data)
            block = search_relocations(lookup, data,
                                       elf_getdata(elf_getscn(elf, header.sh_link), NULL));
    }
    return block;
}

/* A thread gets its block for a library that was loaded later only when it first uses one. */
hs_address hs_tls_block(const struct hs_program *program, const struct hs_module *module,
                        const struct hs_stopped_thread *thread)
{
    const struct lookup lookup = {program, program->processor, module, thread->thread_pointer};
    const struct hs_image *headers = hs_module_headers(module);
    const GElf_Phdr *segment = headers ? hs_image_segment(headers, PT_TLS) : NULL;
    if (!segment || !thread->thread_pointer)
        return 0;
    hs_address block = module == program->executable ? block_of_executable(&lookup, segment)
                                                     : block_of_library(&lookup);
    return hs_memory_mapping(program->memory, block) ? block : 0;
}
