/*
 * One address space, whether it came from a core, an image, a snapshot or the simulator.
 *
 * Mappings say what the process had; regions hold the bytes that were saved. All bytes lie in
 * private mmap()s, so a write copies its page and never reaches a file.
 */
#ifndef HS_MEMORY_H
#define HS_MEMORY_H

#include "core/base/text.h"
#include "core/memory/journal.h"

typedef uint64_t hs_address;

/* Printed with PRIx64 behind "0x". */
#define HS_ADDRESS "0x%" PRIx64

enum { HS_PAGE = 4096 };

#define HS_MOST_MEMORY (UINT64_C(1) << 43) /* that we allocate; a mapped file may be larger */

/* [start, end) */
struct hs_range {
    hs_address start, end;
};

typedef HS_VEC(struct hs_range) hs_ranges;

static inline bool hs_range_has(struct hs_range range, hs_address address)
{
    return address >= range.start && address < range.end;
}

static inline uint64_t hs_range_size(struct hs_range range)
{
    return range.end - range.start;
}

static inline struct hs_range hs_range_between(hs_address a, hs_address b)
{
    return (struct hs_range){HS_MIN(a, b), HS_MAX(a, b)};
}

/* Sorts ranges, and joins those that touch or overlap. */
void hs_ranges_merge(hs_ranges *ranges);

/* Adds the parts of `range` that lie in none of the merged ranges `taken`. */
struct hs_error *hs_ranges_add_outside(hs_ranges *out, struct hs_range range,
                                       const hs_ranges *taken);

struct hs_region {
    hs_address start;
    uint64_t size;
    uint8_t *bytes;
};

enum hs_access { HS_WRITABLE = 1, HS_EXECUTABLE = 2 };

static inline unsigned hs_access_of(bool writable, bool executable)
{
    return (writable ? HS_WRITABLE : 0U) | (executable ? HS_EXECUTABLE : 0U);
}

struct hs_mapping {
    struct hs_range range;
    bool writable, executable;
};

struct hs_backing {
    void *bytes;
    size_t size;
};

enum { HS_SHORTCUTS = 256 };

/*
 * A zeroed memory is empty and ready. Reading it writes nothing, so threads can share it. A read
 * tries the largest region, then the shortcut for its address, and only then searches.
 */
struct hs_memory {
    struct hs_region largest;
    HS_VEC(struct hs_region) regions;
    HS_VEC(struct hs_mapping) mappings;
    hs_ranges blanks;      /* saved, and known to be zero: a search may pass over them */
    hs_ranges borrowed;    /* not in the dump, but read from the file that was mapped there */
    uint64_t ignored_bits; /* of a pointer: the processor takes no notice of them */
    HS_VEC(struct hs_backing) backings;
    struct hs_journal *journal; /* NULL when nobody will go back */
    bool faulted;               /* by hs_load() or hs_store(); the stepping machine looks */
    hs_address fault;
    bool is_cut; /* part of what the process had written is missing, as from a truncated core */
    uint32_t shortcuts[HS_SHORTCUTS]; /* one more than a region's number, or 0 */
};

enum hs_presence { HS_SAVED, HS_NOT_SAVED, HS_UNMAPPED };

#define HS_WHY_NOT_SAVED                                                                           \
    "unless it was truncated, a core lacks what the program marked with MADV_DONTDUMP and what "   \
    "/proc/PID/coredump_filter leaves out"

void hs_memory_deinit(struct hs_memory *memory);

/* A second view of the same bytes, to move, crop or add to. It must not outlive `memory`. */
struct hs_error *hs_memory_view(const struct hs_memory *memory, struct hs_memory *out);

/* Makes a memory what its view has become, and empties the view. */
struct hs_error *hs_memory_take_view(struct hs_memory *memory, struct hs_memory *view);

/* Takes over an mmap(), also when it fails. */
struct hs_error *hs_memory_adopt(struct hs_memory *memory, void *bytes, size_t size);

/* Zeroed pages that cost nothing until touched, and that the memory owns. */
struct hs_error *hs_memory_allocate(struct hs_memory *memory, uint64_t size, uint8_t **out);

/* Add in any order, then seal before reading. Where two overlap, the lower one wins. */
struct hs_error *hs_memory_add_mapping(struct hs_memory *memory, hs_address start, uint64_t size,
                                       unsigned access);
struct hs_error *hs_memory_add_region(struct hs_memory *memory, struct hs_region region);
void hs_memory_seal(struct hs_memory *memory);

/* Moves an image that was loaded at 0 to where it turns out to belong. */
void hs_memory_move(struct hs_memory *memory, hs_address base);

/* Leaves only `range`, as an image that was loaded at 0. */
struct hs_error *hs_memory_crop(struct hs_memory *memory, struct hs_range range);

/* Adds a zeroed region for each of these merged ranges, and seals. */
struct hs_error *hs_memory_add_zeros(struct hs_memory *memory, const hs_ranges *ranges);

/* Maps zeroed, writable memory at `start`, and seals. */
struct hs_error *hs_memory_reserve(struct hs_memory *memory, hs_address start, uint64_t size);

/* The address that a pointer leads to. */
static inline hs_address hs_untagged(const struct hs_memory *memory, uint64_t pointer)
{
    return pointer & ~memory->ignored_bits;
}

const struct hs_mapping *hs_memory_mapping(const struct hs_memory *memory, hs_address address);
enum hs_presence hs_memory_presence(const struct hs_memory *memory, hs_address address);

/* How many of the `size` bytes from `address` on were saved without a break. */
uint64_t hs_memory_saved(const struct hs_memory *memory, hs_address address, uint64_t size);

/* Whether a read of these bytes would fail at one that is mapped but was not saved. */
bool hs_memory_lacks(const struct hs_memory *memory, hs_address address, uint64_t size);

/* Takes the first saved stretch off the front of `rest`. */
bool hs_memory_next_saved(const struct hs_memory *memory, struct hs_range *rest,
                          struct hs_region *out);

uint8_t *hs_memory_find(const struct hs_memory *memory, hs_address address, uint64_t size);

/* The bytes in place, or NULL unless one region holds them all. */
static inline uint8_t *hs_memory_at(const struct hs_memory *memory, hs_address address,
                                    uint64_t size)
{
    uint64_t offset = address - memory->largest.start;
    if (__builtin_expect(offset < memory->largest.size && size <= memory->largest.size - offset, 1))
        return memory->largest.bytes + offset;
    return hs_memory_find(memory, address, size);
}

static inline bool hs_is_saved(const struct hs_memory *memory, hs_address address, uint64_t size)
{
    return hs_memory_at(memory, address, size) || hs_memory_saved(memory, address, size) == size;
}

/* Reads answer false where any byte was not saved. They cross from one region into the next. */
bool hs_read(const struct hs_memory *memory, hs_address address, uint64_t size, void *out);
bool hs_read_text(const struct hs_memory *memory, hs_address address, uint64_t size,
                  struct hs_text *out);

/* An unsigned little-endian number of at most eight bytes. */
static inline bool hs_read_number(const struct hs_memory *memory, hs_address address, uint64_t size,
                                  uint64_t *out)
{
    const uint8_t *bytes = hs_memory_at(memory, address, size);
    *out = 0;
    if (!bytes)
        return hs_read(memory, address, size, out);
    if (size == sizeof *out) /* the usual size, in one instruction where it is not a constant */
        memcpy(out, bytes, sizeof *out);
    else
        memcpy(out, bytes, size);
    return true;
}

static inline bool hs_read_word(const struct hs_memory *memory, hs_address address, uint64_t *out)
{
    return hs_read_number(memory, address, 8, out);
}

static inline uint64_t hs_read_word_or(const struct hs_memory *memory, hs_address address,
                                       uint64_t otherwise)
{
    uint64_t word;
    return hs_read_word(memory, address, &word) ? word : otherwise;
}

/*
 * What a collector uses. A miss does what it would do to the real one: it faults. The step goes on
 * harmlessly, and the machine then halts with the address.
 */
void hs_memory_fault(struct hs_memory *memory, hs_address address);
void hs_store_bytes(struct hs_memory *memory, hs_address address, const void *bytes, uint64_t size);
void hs_store_fill(struct hs_memory *memory, hs_address address, uint8_t byte, uint64_t size);
void hs_store_copy(struct hs_memory *memory, hs_address to, hs_address from, uint64_t size);

static inline uint64_t hs_load_number(struct hs_memory *memory, hs_address address, uint64_t size)
{
    uint64_t number;
    if (!hs_read_number(memory, address, size, &number))
        hs_memory_fault(memory, address);
    return number;
}

static inline uint64_t hs_load(struct hs_memory *memory, hs_address address)
{
    return hs_load_number(memory, address, 8);
}

static inline void hs_store_number(struct hs_memory *memory, hs_address address, uint64_t size,
                                   uint64_t number)
{
    uint8_t *bytes = hs_memory_at(memory, address, size);
    if (bytes && !memory->journal)
        memcpy(bytes, &number, size);
    else
        hs_store_bytes(memory, address, &(uint64_t){number}, size);
}

static inline void hs_store(struct hs_memory *memory, hs_address address, uint64_t word)
{
    hs_store_number(memory, address, 8, word);
}

#endif
