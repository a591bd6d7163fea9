#include "dumps/program/image.h"

#include <elfutils/libdwelf.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MOST_SEGMENTS = 256, LONGEST_BUILD_ID = 64 };

void hs_image_destroy(struct hs_image *image)
{
    if (!image)
        return;
    elf_end(image->elf);
    munmap(image->bytes, image->size);
    free(image->segments.items);
    free(image->path);
    free(image);
}

static void survey_sections(struct hs_image *image)
{
    size_t names = 0;
    GElf_Shdr header;
    elf_getshdrstrndx(image->elf, &names);
    for (Elf_Scn *section = NULL; (section = elf_nextscn(image->elf, section));) {
        if (!gelf_getshdr(section, &header))
            continue;
        const char *name = elf_strptr(image->elf, names, header.sh_name);
        if (header.sh_type == SHT_NOBITS) {
            image->is_debug_only |= (header.sh_flags & SHF_EXECINSTR) != 0;
            continue;
        }
        image->has_symbols |= header.sh_type == SHT_SYMTAB;
        image->has_dwarf |=
            name && (strcmp(name, ".debug_info") == 0 || strcmp(name, ".zdebug_info") == 0);
    }
}

static struct hs_error *read_headers(struct hs_image *image)
{
    GElf_Phdr segment;
    for (int i = 0; i < MOST_SEGMENTS && gelf_getphdr(image->elf, i, &segment); i++)
        HS_TRY(HS_PUSH(&image->segments, segment));
    const void *id;
    ssize_t length = dwelf_elf_gnu_build_id(image->elf, &id);
    if (length > 0 && length <= LONGEST_BUILD_ID)
        image->build_id = (struct hs_slice){id, (size_t)length};
    survey_sections(image);
    return NULL;
}

/* Takes over the mapping, whatever it holds. */
static struct hs_error *create(const char *path, void *bytes, size_t size, struct hs_image **out)
{
    struct hs_image *image = calloc(1, sizeof *image);
    if (!image) {
        munmap(bytes, size);
        return hs_no_memory();
    }
    elf_version(EV_CURRENT);
    *image = (struct hs_image){strdup(path), bytes, size, .elf = elf_memory(bytes, size)};
    bool is_usable = gelf_getehdr(image->elf, &image->header) &&
                     image->header.e_ident[EI_DATA] == ELFDATA2LSB &&
                     image->header.e_type != ET_CORE;
    struct hs_error *error = !image->path ? hs_no_memory() : is_usable ? read_headers(image) : NULL;
    if (is_usable && !error) {
        *out = image;
        return NULL;
    }
    hs_image_destroy(image);
    errno = ENOEXEC;
    return error;
}

struct hs_error *hs_image_open(const char *path, struct hs_image **out)
{
    struct stat status;
    HS_AUTO_CLOSE int descriptor = hs_open_plain(path, &status);
    *out = NULL;
    if (descriptor < 0)
        return NULL;
    void *bytes = mmap(NULL, (size_t)status.st_size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_NORESERVE, descriptor, 0);
    if (bytes == MAP_FAILED)
        return NULL;
    HS_TRY(create(path, bytes, (size_t)status.st_size, out));
    if (*out)
        (*out)->status = status;
    return NULL;
}

struct hs_error *hs_image_copy(const char *name, const void *bytes, size_t size,
                               struct hs_image **out)
{
    *out = NULL;
    if (!bytes || size < sizeof(Elf64_Ehdr) || memcmp(bytes, ELFMAG, SELFMAG) != 0)
        return NULL;
    void *copy = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (copy == MAP_FAILED)
        return hs_no_memory();
    memcpy(copy, bytes, size);

    /* The section headers lie at a file's end, and libelf must not look for them in its start. */
    Elf32_Ehdr *narrow = copy;
    Elf64_Ehdr *wide = copy;
    if (narrow->e_ident[EI_CLASS] == ELFCLASS32 && narrow->e_shoff >= size)
        narrow->e_shoff = narrow->e_shnum = narrow->e_shstrndx = 0;
    if (wide->e_ident[EI_CLASS] == ELFCLASS64 && wide->e_shoff >= size)
        wide->e_shoff = wide->e_shnum = wide->e_shstrndx = 0;
    HS_TRY(create(name, copy, size, out));
    if (*out)
        (*out)->is_copy = true;
    return NULL;
}

struct hs_error *hs_image_take(struct hs_file *file, struct hs_image **out)
{
    *out = NULL;
    file->adopted = true;
    HS_TRY(create(file->name, file->bytes, file->size, out));
    if (*out)
        (*out)->is_copy = file->is_copy || access(file->name, R_OK) != 0;
    return NULL;
}

int hs_image_reopen(const struct hs_image *image)
{
    if (!image->is_copy)
        return hs_open_plain(image->path, &(struct stat){0});
    int descriptor = memfd_create("image", MFD_CLOEXEC);
    ssize_t count = 0;
    for (size_t done = 0; descriptor >= 0 && done < image->size; done += (size_t)count)
        if ((count = write(descriptor, image->bytes + done, image->size - done)) <= 0)
            break;
    return descriptor;
}

const GElf_Phdr *hs_image_segment(const struct hs_image *image, unsigned type)
{
    HS_EACH (segment, &image->segments)
        if (segment->p_type == type)
            return segment;
    return NULL;
}

struct hs_range hs_image_extent(const struct hs_image *image)
{
    const GElf_Phdr *first = hs_image_segment(image, PT_LOAD);
    struct hs_range extent = {first ? first->p_vaddr - first->p_offset : 0};
    extent.end = extent.start;
    HS_EACH (segment, &image->segments)
        if (segment->p_type == PT_LOAD)
            extent.end = HS_MAX(extent.end, segment->p_vaddr + segment->p_memsz);
    return extent;
}

struct hs_slice hs_image_at(const struct hs_image *image, hs_address address)
{
    struct hs_slice file = {(const char *)image->bytes, image->size};
    HS_EACH (segment, &image->segments) {
        if (segment->p_type != PT_LOAD || address - segment->p_vaddr >= segment->p_filesz)
            continue;
        struct hs_slice bytes = hs_slice_after(file, segment->p_offset);
        bytes.length = HS_MIN(bytes.length, segment->p_filesz);
        return hs_slice_after(bytes, address - segment->p_vaddr);
    }
    return (struct hs_slice){"", 0};
}

void hs_build_id_print(struct hs_slice id, struct hs_text *out)
{
    for (size_t i = 0; i < id.length; i++)
        hs_text_printf(out, "%02x", (uint8_t)id.bytes[i]);
}
