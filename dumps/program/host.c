#include "dumps/program/host.h"

#include "core/runtimes/runtimes.h"
#include "dumps/program/backtrace.h"
#include "dumps/program/modules.h"

enum { MOST_RESOLVERS = 4096 };

#define LARGEST_RECORD HS_KIB(64)

static struct hs_program *program_of(struct hs_cpu_host *host)
{
    return ((struct hs_program_host *)host)->program;
}

static struct hs_error *add_resolver(struct hs_system_libraries *out, hs_address address,
                                     const char *name)
{
    HS_EACH (known, &out->resolvers)
        if (known->address == address && (!name || (known->name && strcmp(known->name, name) == 0)))
            return NULL;
    return out->resolvers.count < MOST_RESOLVERS
               ? HS_PUSH(&out->resolvers, (struct hs_resolver_function){address, name})
               : NULL;
}

/* A static program has the loader's record of the processor under a name of its own. */
static struct hs_error *survey_symbols(const struct hs_module *module, Elf_Scn *section,
                                       const GElf_Shdr *header, struct hs_system_libraries *out)
{
    Elf_Data *data = elf_getdata(section, NULL);
    GElf_Sym symbol;
    for (int i = 0; data && gelf_getsym(data, i, &symbol); i++) {
        const char *name = elf_strptr(module->file->elf, header->sh_link, symbol.st_name);
        hs_address address = module->bias + symbol.st_value;
        if (!name || symbol.st_shndx == SHN_UNDEF)
            continue;
        if (GELF_ST_TYPE(symbol.st_info) == STT_GNU_IFUNC)
            HS_TRY(add_resolver(out, address, name));
        bool is_record = strcmp(name, "_rtld_global_ro") == 0 ||
                         strcmp(name, "_dl_x86_cpu_features") == 0 ||
                         strcmp(name, "_dl_aarch64_cpu_features") == 0;
        if (is_record && symbol.st_size <= LARGEST_RECORD)
            HS_TRY(HS_PUSH(&out->features, (struct hs_range){address, address + symbol.st_size}));
    }
    return NULL;
}

/* A function that the library keeps to itself has no symbol, but it has a relocation. */
static struct hs_error *survey_relocations(const struct hs_module *module, Elf_Scn *section,
                                           struct hs_system_libraries *out)
{
    uint64_t indirect =
        module->file->header.e_machine == EM_X86_64 ? R_X86_64_IRELATIVE : R_AARCH64_IRELATIVE;
    Elf_Data *data = elf_getdata(section, NULL);
    GElf_Rela relocation;
    for (int i = 0; data && gelf_getrela(data, i, &relocation); i++)
        if (GELF_R_TYPE(relocation.r_info) == indirect)
            HS_TRY(add_resolver(out, module->bias + (uint64_t)relocation.r_addend, NULL));
    return NULL;
}

static struct hs_error *survey(struct hs_cpu_host *self, struct hs_system_libraries *out)
{
    struct hs_program *program = program_of(self);
    HS_LOCK(program);
    HS_EACH (module, &program->modules) {
        GElf_Shdr header;
        HS_TRY(module->is_system ? HS_PUSH(&out->code, module->range) : NULL);
        HS_TRY(hs_module_find_file(program, module));
        for (Elf_Scn *section = NULL; module->file &&
                                      (section = elf_nextscn(module->file->elf, section)) &&
                                      gelf_getshdr(section, &header);) {
            if (header.sh_type == SHT_DYNSYM || header.sh_type == SHT_SYMTAB)
                HS_TRY(survey_symbols(module, section, &header, out));
            else if (header.sh_type == SHT_RELA)
                HS_TRY(survey_relocations(module, section, out));
        }
    }
    hs_ranges_merge(&out->code);
    hs_ranges_merge(&out->features);
    return NULL;
}

static struct hs_error *locate(struct hs_cpu_host *self, hs_address address, bool outermost,
                               struct hs_frame *out)
{
    HS_AUTO hs_frames frames = {0};
    HS_TRY(hs_program_locate(program_of(self), address, &frames));
    if (frames.count)
        *out = outermost ? HS_LAST(&frames) : *frames.items;
    return NULL;
}

static struct hs_error *backtrace(struct hs_cpu_host *self, const struct hs_stopped_thread *thread,
                                  hs_frames *out)
{
    return hs_program_backtrace_from(program_of(self), thread, out, &(const char *){NULL});
}

static struct hs_error *rediscover(struct hs_cpu_host *self, struct hs_heap *heap,
                                   struct hs_task *task, const struct hs_stopped_thread *thread)
{
    struct hs_program_host *host = (struct hs_program_host *)self;
    struct hs_hints hints = host->hints;
    struct hs_error *error = hs_program_hint(host->program, &hints);
    if (!error) {
        *hints.threads.items = hs_thread_hint(thread, host->program->processor);
        error = hs_rediscover(heap, task, hints, &(bool){false});
    }
    free(hints.threads.items);
    return error;
}

bool hs_program_host_init(struct hs_program_host *host, struct hs_program *program,
                          struct hs_hints hints)
{
    if (!program->threads.count || !program->threads.items->is_whole || !program->memory)
        return false;
    hints.threads = (hs_threads){0};
    hints.settings = NULL;
    hints.companions = NULL;
    *host =
        (struct hs_program_host){{program->word_size == 8 ? program->machine : EM_NONE,
                                  program->threads.items, 0, survey, locate, backtrace, rediscover},
                                 program,
                                 hints};
    return true;
}
