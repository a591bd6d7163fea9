/* The dumped program: where its executable was, and the symbols that this gives. */
#ifndef HS_PROGRAM_H
#define HS_PROGRAM_H

#include "core/heap/heap.h"
#include "dumps/io/file.h"

/* What a core or a process tells of it. Each member is zero or empty where it did not. */
struct hs_program {
    struct hs_text path;
    hs_address base;    /* of its first mapping */
    hs_address entry;   /* AT_ENTRY */
    hs_address headers; /* AT_PHDR */
    uint64_t header_count;
    struct hs_text outcome; /* where the symbols came from, or why there are none */
    bool stripped;
};

void hs_program_deinit(struct hs_program *program);

/* Takes what it needs from an auxiliary vector. */
void hs_program_read_auxiliary(struct hs_program *program, struct hs_slice vector);

/* The program in which this library is running. */
void hs_program_take_own(struct hs_program *program);

/* From the executable or the `nm` listing that the user named. */
struct hs_error *hs_symbols_load(struct hs_heap *heap, struct hs_program *program,
                                 struct hs_inputs *inputs, const char *path);

/* From the executable, where it was or else beside the dump. Its absence is no error. */
struct hs_error *hs_symbols_find(struct hs_heap *heap, struct hs_program *program,
                                 struct hs_inputs *inputs, const char *dump_path);

/* listing.c */
struct hs_error *hs_listing_read(struct hs_heap *heap, const struct hs_program *program,
                                 struct hs_slice text, const char *file);

/* Local labels such as `f.loop` or `$x` would hide the function that starts at the same address. */
static inline bool hs_symbol_is_label(struct hs_slice name)
{
    return !name.length || *name.bytes == '$' || memchr(name.bytes, '.', name.length);
}

#endif
