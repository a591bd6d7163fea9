#include "core/runtimes/newmars/pma.h"

#include "core/heap/names.h"
#include "core/runtimes/newmars/bincode.h"
#include "core/runtimes/newmars/context.h"

/* A file does not say where it was mapped, and its nouns do not depend on that. */
#define DEFAULT_BASE UINT64_C(0x7e0000000000)

/* It follows the data. The sizes are in words. Version 1 has only the second half. */
struct trailer {
    char second_magic[8];
    uint64_t second_version, reserved, check;
    char magic[8];
    uint64_t version, capacity, used;
};

static const char magic[] = "NOCKPMA1", second_magic[] = "NOCKPM2!";

static uint64_t rotate(uint64_t word, unsigned bits)
{
    return word << bits | word >> (64 - bits);
}

static uint64_t check_of(const struct trailer *trailer)
{
    uint64_t first;
    memcpy(&first, second_magic, sizeof first);
    return first ^ rotate(trailer->second_version, 5) ^ rotate(trailer->reserved, 13) ^
           rotate(trailer->capacity, 29) ^ rotate(trailer->used, 43);
}

static uint64_t size_of(const struct trailer *trailer)
{
    return trailer->version == 1 ? sizeof *trailer / 2 : sizeof *trailer;
}

/* What is wrong with the trailer of a file of this size, or NULL. */
static const char *fault_of(const struct trailer *trailer, uint64_t file_size)
{
    if (memcmp(trailer->magic, magic, sizeof trailer->magic) != 0)
        return "does not end in the trailer of a persistent arena";
    if (trailer->version != 1 && trailer->version != 2)
        return "is a persistent arena of a version that is not known";
    if (trailer->version == 2 && (memcmp(trailer->second_magic, second_magic, 8) != 0 ||
                                  trailer->check != check_of(trailer)))
        return "has a trailer whose check word is wrong";
    if (trailer->used > trailer->capacity || trailer->capacity > file_size / 8 ||
        8 * trailer->capacity + size_of(trailer) != file_size)
        return "has a trailer that does not fit its size";
    return NULL;
}

struct wanted_pma {
    struct hs_wanted_file file;
    const struct newmars_arena *arena;
    uint64_t used;
};

static bool is_the_pma(struct hs_wanted_file *self, struct hs_slice bytes, struct hs_text *why)
{
    struct wanted_pma *wanted = (struct wanted_pma *)self;
    uint64_t capacity = hs_range_size(wanted->arena->pma);
    struct trailer trailer = {0};
    if (bytes.length >= sizeof trailer)
        memcpy(&trailer, bytes.bytes + bytes.length - sizeof trailer, sizeof trailer);
    const char *fault = fault_of(&trailer, bytes.length);
    wanted->used = 8 * trailer.used;
    if (fault)
        hs_text_add(why, fault);
    else if (8 * trailer.capacity != capacity)
        hs_text_printf(why, "has room for %s, but the process's had room for %s",
                       hs_bytes(8 * trailer.capacity).text, hs_bytes(capacity).text);
    else if (!newmars_tables_fit(wanted->arena, (struct hs_slice){bytes.bytes, wanted->used}))
        hs_text_add(why,
                    "lacks the process's tables, so it is from another run or an earlier event");
    return !why->length;
}

/* The trailer is mapped too. It is rewritten at each allocation, so its check word may lag. */
static bool read_used_from_memory(const struct hs_memory *memory, struct hs_range pma,
                                  uint64_t *out)
{
    struct trailer trailer;
    if (!hs_is_saved(memory, pma.start, hs_range_size(pma)) ||
        !hs_read(memory, pma.end, sizeof trailer, &trailer))
        return false;
    if (memcmp(trailer.second_magic, magic, 8) == 0)
        memcpy(trailer.magic, &trailer, sizeof trailer / 2);
    *out = 8 * trailer.used;
    return memcmp(trailer.magic, magic, 8) == 0 && trailer.used <= hs_range_size(pma) / 8;
}

static struct hs_error *go_without(struct hs_heap *heap, struct hs_task *task, struct hs_range pma,
                                   const struct hs_text *objection)
{
    hs_warn(task,
            "the persistent arena is not in the dump and its file was not found, so the nouns in "
            "it cannot be read; put the .pma file beside the dump, or give option 'set' pma=FILE");
    if (objection->length)
        hs_advise(task, "looking for the persistent arena: %s", hs_text_string(objection));
    HS_TRY(hs_memory_add_mapping(&heap->memory, pma.start, hs_range_size(pma), HS_WRITABLE));
    hs_memory_seal(&heap->memory);
    heap->memory.is_cut = true;
    return NULL;
}

struct hs_error *newmars_attach_pma(struct hs_heap *heap, struct hs_task *task,
                                    const struct hs_hints *hints, const struct newmars_arena *arena)
{
    struct hs_range pma = arena->pma;
    if (!pma.start)
        return NULL;
    uint64_t *registers = heap->state.registers;
    struct wanted_pma wanted = {
        {".pma", hs_setting(hints->settings, "pma"), pma.start, &heap->memory, is_the_pma}, arena};
    HS_AUTO_TEXT struct hs_text objection = {0};
    bool is_saved = read_used_from_memory(&heap->memory, pma, &wanted.used);
    if (!is_saved && hints->companions)
        HS_TRY(hints->companions->find(hints->companions, &wanted.file, &objection));
    bool is_known = is_saved || wanted.file.is_found;
    registers[PMA_BASE] = pma.start;
    registers[PMA_END] = is_known ? pma.start + wanted.used : pma.end;
    registers[PMA_LIMIT] = pma.end;
    return is_known ? NULL : go_without(heap, task, pma, &objection);
}

static bool read_last_words(const struct hs_memory *memory, struct trailer *out)
{
    return memory->mappings.count == 1 &&
           hs_read(memory, memory->mappings.items[0].range.end - sizeof *out, sizeof *out, out);
}

bool newmars_is_pma_file(const struct hs_memory *memory)
{
    struct trailer trailer;
    return read_last_words(memory, &trailer) && memcmp(trailer.magic, magic, 8) == 0;
}

struct wanted_meta {
    struct hs_wanted_file file;
    uint64_t used;
    uint64_t event, state;
};

/* Its versions differ only in what follows the state. Its BLAKE3 checksum is not verified. */
static bool is_the_meta(struct hs_wanted_file *self, struct hs_slice bytes, struct hs_text *why)
{
    struct wanted_meta *wanted = (struct wanted_meta *)self;
    struct bincode reader = {bytes};
    bool has_magic = bincode_take_magic(&reader, "PMAPERS1");
    bincode_number(&reader);
    bincode_bytes(&reader, BINCODE_HASH_SIZE);
    wanted->event = bincode_number(&reader);
    wanted->state = bincode_number(&reader);
    bincode_bytes(&reader, BINCODE_HASH_SIZE);
    if (!has_magic || reader.failed)
        hs_text_add(why,
                    has_magic ? "is truncated" : "is not the .meta file of a persistent arena");
    else if (!noun_is_direct(wanted->state) &&
             (!noun_is_pointer(wanted->state) || !noun_is_offset(wanted->state) ||
              noun_offset(wanted->state) >= wanted->used))
        hs_text_add(why, "names a state that is not in this persistent arena");
    return !why->length;
}

static struct hs_error *add_state(struct hs_heap *heap, struct hs_task *task,
                                  const struct hs_hints *hints)
{
    struct wanted_meta wanted = {
        {".meta", hs_setting(hints->settings, "meta"), .fits = is_the_meta},
        hs_range_size(newmars_pma(heap))};
    HS_AUTO_TEXT struct hs_text objection = {0};
    if (hints->companions)
        HS_TRY(hints->companions->find(hints->companions, &wanted.file, &objection));
    if (wanted.file.is_found) {
        heap->found_by = hs_label("the trailer, and the .meta of event %" PRIu64, wanted.event);
        return hs_name_add_root(heap, hs_slice_of("state"), noun_value(wanted.state));
    }
    heap->found_by = hs_label("the trailer");
    if (!hints->has_roots)
        hs_warn(task,
                "a persistent arena does not say which of its nouns is the current state; put "
                "its .meta file beside it, or give option 'set' meta=FILE");
    if (objection.length)
        hs_advise(task, "looking for the .meta file: %s", hs_text_string(&objection));
    return NULL;
}

struct hs_error *newmars_open_pma_file(struct hs_heap *heap, struct hs_task *task,
                                       const struct hs_hints *hints)
{
    struct trailer trailer = {0};
    read_last_words(&heap->memory, &trailer);
    const char *fault = fault_of(&trailer, hs_range_size(heap->memory.mappings.items[0].range));
    if (fault)
        return hs_bad_input("it %s; copy it again while no node is using it", fault);
    heap->dialect = heap->dialect ? heap->dialect : &newmars_dialects[NEWMARS_2026_05];
    if (!newmars_rules(heap)->has_offsets)
        return hs_bad_input("this is a persistent arena, which %s does not have; leave option "
                            "'runtime' out",
                            hs_heap_title(heap).text);
    if (!hints->placed)
        hs_memory_move(&heap->memory, DEFAULT_BASE);
    struct hs_range file = heap->memory.mappings.items[0].range;
    if (!file.start || file.start % 8)
        return hs_bad_input("a persistent arena cannot start at " HS_ADDRESS
                            "; give a multiple of 8 above 0, or leave option 'base' out",
                            file.start);
    heap->state.registers[PMA_BASE] = file.start;
    heap->state.registers[PMA_END] = file.start + 8 * trailer.used;
    heap->state.registers[PMA_LIMIT] = file.start + 8 * trailer.capacity;

    struct hs_settings stack = {0};
    struct hs_label base = hs_label(HS_ADDRESS, hs_round_up(file.end, HS_MIB(16)));
    HS_TRY(hs_settings_add(&stack, hs_slice_of("base"), hs_slice_of(base.text)));
    HS_TRY(hs_settings_add(&stack, hs_slice_of("slots"), hs_slice_of("0")));
    HS_TRY(hs_heap_create_arena(heap, 0, &stack));
    return add_state(heap, task, hints);
}
