/* An executable, a library or a debug file in memory, or as much of one's start as a dump holds. */
#ifndef HS_IMAGE_H
#define HS_IMAGE_H

#include <gelf.h>

#include "dumps/io/file.h"

struct hs_image {
    char *path;
    uint8_t *bytes; /* a private mapping */
    size_t size;
    bool is_copy;       /* no file at `path` has these bytes */
    struct stat status; /* of the file, if hs_image_open() found it */

    Elf *elf;
    GElf_Ehdr header;
    HS_VEC(GElf_Phdr) segments;
    struct hs_slice build_id;
    bool has_symbols; /* beyond those that the dynamic linker needs */
    bool has_dwarf;
    bool is_debug_only; /* it has the headers of a program, but not its code and data */
};

/*
 * Each of these sets `*out` to NULL if there is no such ELF file, and fails only for lack of
 * memory. The first is safe for a path that a dump names, and leaves the cause in errno.
 */
struct hs_error *hs_image_open(const char *path, struct hs_image **out);
struct hs_error *hs_image_take(struct hs_file *file, struct hs_image **out);
struct hs_error *hs_image_copy(const char *name, const void *bytes, size_t size,
                               struct hs_image **out);

void hs_image_destroy(struct hs_image *image);

/* A descriptor from which the same bytes can be read, or -1. */
int hs_image_reopen(const struct hs_image *image);

/* The first of this type, or NULL. */
const GElf_Phdr *hs_image_segment(const struct hs_image *image, unsigned type);

/* Addresses here are the linker's, to which the loader adds a bias. */

/* From the file's first byte to the end of its last segment. */
struct hs_range hs_image_extent(const struct hs_image *image);

/* The file's bytes that are loaded at this address, as far as their segment goes. */
struct hs_slice hs_image_at(const struct hs_image *image, hs_address address);

/* Appends it in hex. */
void hs_build_id_print(struct hs_slice id, struct hs_text *out);

static inline bool hs_is_same_build(struct hs_slice a, struct hs_slice b)
{
    return a.length && a.length == b.length && memcmp(a.bytes, b.bytes, a.length) == 0;
}

#endif
