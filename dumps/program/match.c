/*
 * Whether a file is the one that a program had loaded. A dump can name any path, and the file there
 * may since have been rebuilt, so the path proves nothing. The evidence is, from the best down: the
 * build id, the headers, and the dynamic section. The first two lie in a module's first page. The
 * last lies in a page that the loader writes, which even a core without first pages therefore has.
 */
#include "dumps/program/modules.h"

static hs_address bias_for(const struct hs_program *program, const struct hs_module *module,
                           const struct hs_image *image)
{
    if (module->has_bias)
        return module->bias;
    if (module->range.start)
        return module->range.start - hs_image_extent(image).start;
    return program->startup.entry ? program->startup.entry - image->header.e_entry : 0;
}

/* A debug file keeps each segment's place in memory, but not its bytes. */
static bool is_same_segment(const GElf_Phdr *dumped, const GElf_Phdr *found, bool is_debug_only)
{
    if (dumped->p_type != PT_LOAD && is_debug_only)
        return dumped->p_type == found->p_type;
    return dumped->p_type == found->p_type && dumped->p_flags == found->p_flags &&
           dumped->p_vaddr == found->p_vaddr && dumped->p_memsz == found->p_memsz &&
           (is_debug_only ||
            (dumped->p_offset == found->p_offset && dumped->p_filesz == found->p_filesz));
}

/* Stripping changes what the ELF header says of sections, and a breakpoint changes code. */
static bool has_same_headers(const struct hs_image *dumped, const struct hs_image *image)
{
    const GElf_Ehdr *a = &dumped->header, *b = &image->header;
    if (a->e_type != b->e_type || a->e_machine != b->e_machine || a->e_entry != b->e_entry ||
        dumped->segments.count != image->segments.count)
        return false;
    for (size_t i = 0; i < dumped->segments.count; i++)
        if (!is_same_segment(&dumped->segments.items[i], &image->segments.items[i],
                             image->is_debug_only))
            return false;
    const GElf_Phdr *first = hs_image_segment(dumped, PT_LOAD);
    if (image->is_debug_only || first->p_offset || first->p_flags != PF_R)
        return true;
    uint64_t start = a->e_phoff + (uint64_t)a->e_phnum * a->e_phentsize;
    uint64_t end = HS_MIN(first->p_filesz, dumped->size);
    return end <= image->size &&
           (start >= end || memcmp(dumped->bytes + start, image->bytes + start, end - start) == 0);
}

/* The loader adds the bias to some entries, and fills in DT_DEBUG. */
static enum hs_verdict compare_dynamic(const struct hs_program *program,
                                       const struct hs_module *module, const struct hs_image *image,
                                       hs_address bias)
{
    const GElf_Phdr *segment = hs_image_segment(image, PT_DYNAMIC);
    if (module->dynamic && (!segment || bias + segment->p_vaddr != module->dynamic))
        return HS_DIFFERENT;
    unsigned size = program->word_size;
    if (!segment || image->is_debug_only || !size || !program->startup.entry)
        return HS_UNPROVEN;
    struct hs_slice entries = hs_image_at(image, segment->p_vaddr);
    uint64_t tag, dumped_tag, dumped_value;
    size_t i = 0;
    for (; (tag = hs_number_in(entries, i, size)); i += 2) {
        hs_address at = bias + segment->p_vaddr + i * size;
        uint64_t value = hs_number_in(entries, i + 1, size);
        if (!hs_read_number(program->memory, at, size, &dumped_tag) ||
            !hs_read_number(program->memory, at + size, size, &dumped_value))
            return HS_UNPROVEN;
        if (dumped_tag != tag ||
            (dumped_value != value && dumped_value != value + bias && tag != DT_DEBUG))
            return HS_DIFFERENT;
    }
    return i ? HS_PROVEN : HS_UNPROVEN;
}

static bool has_right_entry(const struct hs_program *program, const struct hs_module *module,
                            const struct hs_image *image, hs_address bias)
{
    hs_address entry = module->is_started ? program->startup.entry : 0;
    return bias % HS_PAGE == 0 && !(bias && image->header.e_type == ET_EXEC) &&
           (!entry || bias + image->header.e_entry == entry);
}

static void tell_of_build_ids(const struct hs_image *dumped, const struct hs_image *image,
                              const char *loaded, struct hs_text *why)
{
    hs_text_printf(why, "the build id of %s (%s", image->path,
                   image->build_id.length ? "" : "none");
    hs_build_id_print(image->build_id, why);
    hs_text_printf(why, ") does not match that of %s (", loaded);
    hs_build_id_print(dumped->build_id, why);
    hs_text_add(why, ")");
}

struct hs_match hs_match(const struct hs_program *program, const struct hs_module *module,
                         const struct hs_image *image, struct hs_text *why)
{
    const struct hs_image *dumped = module->dumped;
    const char *loaded =
        module == program->executable ? "the program that ran" : "the library that was loaded";
    struct hs_match match = {HS_DIFFERENT, bias_for(program, module, image)};
    if (image->header.e_type != ET_EXEC && image->header.e_type != ET_DYN) {
        hs_text_printf(why, "%s is not an executable", image->path);
    } else if (program->startup.entry && program->machine != image->header.e_machine) {
        hs_text_printf(why, "%s is for another processor than %s, which is for %s", image->path,
                       loaded, hs_program_processor_name(program).text);
    } else if (dumped && dumped->build_id.length) {
        if (hs_is_same_build(dumped->build_id, image->build_id))
            match.verdict = HS_PROVEN;
        else
            tell_of_build_ids(dumped, image, loaded, why);
    } else if (dumped && !has_same_headers(dumped, image)) {
        hs_text_printf(why, "%s is another build: its program header does not match that of %s",
                       image->path, loaded);
    } else if (!has_right_entry(program, module, image, match.bias)) {
        hs_text_printf(why, "the entry point of %s does not match that of %s", image->path, loaded);
    } else if (!(match.verdict = compare_dynamic(program, module, image, match.bias))) {
        hs_text_printf(why, "%s is another build: its dynamic section does not match that of %s",
                       image->path, loaded);
    } else if (dumped) {
        match.verdict = HS_PROVEN;
    }
    return match;
}
