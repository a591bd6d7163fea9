/*
 * Telling from a raw image which allocator it has, how large its heap is, and who compiled it. An
 * image has no signature and holds offsets, never addresses. So each allocator in turn tries to
 * read its own records there, and the first whose records add up is taken. Where the bytes leave
 * the compiler open, the user is asked, since a wrong guess would misread every object.
 */
#include "core/base/number.h"
#include "core/memory/search.h"
#include "core/runtimes/btype/btype.h"

/* What the user said of the geometry; 0 where nothing. */
struct geometry {
    bool has_allocator;
    uint64_t heap_size, min_block;
};

static struct hs_error *read_power(struct hs_settings *settings, const char *key, uint64_t *out)
{
    const struct hs_slice *text = hs_setting(settings, key);
    if (!text)
        return NULL;
    HS_TRY(hs_error_within(hs_parse_size(*text, out), "%s", key));
    if (is_power_of_two(*out) && *out <= BTYPE_LARGEST_HEAP)
        return NULL;
    return hs_bad_input("%s cannot be %" PRIu64 "; give a power of two up to %s", key, *out,
                        hs_bytes(BTYPE_LARGEST_HEAP).text);
}

static bool try_allocator(struct hs_heap *heap, uint64_t allocator, struct geometry given,
                          uint64_t image_size, bool named)
{
    uint64_t *registers = heap->state.registers;
    uint64_t size = given.heap_size ? given.heap_size : power_of_two_from(image_size) / 2;
    registers[ALLOCATOR] = allocator;
    registers[HEAP_SIZE] = given.min_block ? size : given.heap_size;
    registers[BUDDY_SPACE] = 0;
    if (given.min_block)
        registers[BUDDY_SPACE] = buddy_flags_address(heap, size / given.min_block);
    return btype_allocator(heap)->recognize(heap, image_size, named);
}

/* Both allocators leave the buffer untouched until the first allocation. */
static struct hs_error *try_untouched(struct hs_heap *heap, uint64_t image_size, bool *found)
{
    HS_AUTO hs_ranges ranges = {0};
    HS_TRY(hs_search_add(&heap->memory, (struct hs_range){0, image_size}, &ranges));
    struct hs_sweep sweep = {.memory = &heap->memory, .ranges = &ranges};
    *found = is_power_of_two(image_size) && image_size >= HS_PAGE &&
             !hs_sweep_next(&sweep, &(hs_address){0}, &(uint64_t){0});
    heap->state.registers[ALLOCATOR] = CHAIN;
    heap->state.registers[HEAP_SIZE] = image_size / 2;
    heap->state.registers[BUDDY_SPACE] = 0;
    return NULL;
}

static struct hs_error *find_allocator(struct hs_heap *heap, const struct hs_hints *hints,
                                       uint64_t image_size, bool *found)
{
    struct geometry given = {0};
    HS_TRY(btype_choose_allocator(heap, hints->settings, &given.has_allocator));
    HS_TRY(read_power(hints->settings, "heap_size", &given.heap_size));
    HS_TRY(read_power(hints->settings, "min_block", &given.min_block));
    uint64_t chosen = heap->state.registers[ALLOCATOR];
    for (uint64_t allocator = 0; allocator < ALLOCATORS && !*found; allocator++)
        *found = (!given.has_allocator || allocator == chosen) &&
                 try_allocator(heap, allocator, given, image_size, hints->named);
    return *found || !hints->named ? NULL : try_untouched(heap, image_size, found);
}

/* Only type ids settle it: the real compilers differ in what takes declarations to see. */
static struct hs_error *find_dialect(struct hs_heap *heap, const hs_ranges *used)
{
    size_t with_ids = 0;
    bool headless = false;
    HS_EACH (block, used) {
        /* Where the buddy allocator's flags lie among the objects, a 1 may be one of them. */
        uint64_t least_id = buddy_flags_cover(heap, block->start) ? 2 : 1;
        with_ids +=
            hs_range_size(*block) > HEADER && btype_peek(heap, block->start + TYPE_ID) >= least_id;
        headless |= btype_looks_headless(heap, *block);
    }
    if (!used->count || with_ids > used->count / 2) {
        heap->dialect = &btype_dialects[BTYPE_SPEC];
        return NULL;
    }
    HS_AUTO_TEXT struct hs_text candidates = {0};
    for (const struct hs_dialect *each = btype_dialects; each->name; each++) {
        const struct btype_rules *rules = each->rules;
        if (!rules->writes_type_ids && (rules->headless_functions || !headless))
            hs_text_printf(&candidates, "%soption 'runtime' btype:%s",
                           candidates.length ? ", " : "", each->name);
    }
    return hs_bad_input("this is a btype image (%s allocator, %s), but its bytes do not tell which "
                        "compiler made it; give one of %s",
                        btype_allocator(heap)->name, hs_counted(used->count, "block").text,
                        hs_text_string(&candidates));
}

/* What lies past the end of a short image was there, and was not saved. */
static struct hs_error *map_the_rest(struct hs_heap *heap, struct hs_task *task,
                                     uint64_t image_size)
{
    hs_address end = btype_heap_range(heap).end;
    if (image_size >= end)
        return NULL;
    hs_warn(task, "the image ends at " HS_ADDRESS ", before its heap does at " HS_ADDRESS,
            image_size, end);
    HS_TRY(hs_memory_add_mapping(&heap->memory, image_size, end - image_size, HS_WRITABLE));
    hs_memory_seal(&heap->memory);
    return NULL;
}

/*
 * Maps the memory past the guessed heap as not saved, so that a pointer there is not called
 * dangling. The guess is in doubt if the allocator's records were cut. It is also in doubt if it
 * needs smaller blocks than the compilers' default, as an image cut at a power of two does.
 */
static struct hs_error *allow_for_more(struct hs_heap *heap, uint64_t image_size)
{
    struct hs_range range = btype_heap_range(heap);
    bool is_odd = !btype_rules(heap)->writes_type_ids &&
                  btype_allocator(heap) == &buddy_allocator &&
                  buddy_flags_address(heap, range.end) < range.start * SMALLEST_BUDDY;
    hs_address end = HS_MAX(range.end, image_size);
    if (end >= BTYPE_LARGEST_HEAP || !(heap->memory.is_cut || is_odd))
        return NULL;
    HS_TRY(hs_memory_add_mapping(&heap->memory, end, BTYPE_LARGEST_HEAP - end, HS_WRITABLE));
    hs_memory_seal(&heap->memory);
    return NULL;
}

/* The buffer holds no address, so nothing in a process tells it from any other. */
static struct hs_error *crop_to_buffer(struct hs_heap *heap, struct hs_settings *settings)
{
    uint64_t start = 0, size = 0;
    const struct hs_slice *text = hs_setting(settings, "buffer_size");
    HS_TRY(hs_setting_word(settings, "buffer", &start));
    if (!start || !text)
        return hs_bad_input(
            "a btype heap cannot be searched for in a process; give option 'set' "
            "buffer=ADDRESS option 'set' buffer_size=SIZE, or save the buffer as an image");
    HS_TRY(hs_error_within(hs_parse_size(*text, &size), "buffer_size"));
    if (start > UINT64_MAX - size || !hs_memory_saved(&heap->memory, start, size))
        return hs_bad_input("no buffer was saved at " HS_ADDRESS "; check option 'set' buffer",
                            start);
    return hs_memory_crop(&heap->memory, (struct hs_range){start, start + size});
}

struct hs_error *btype_discover(const struct hs_hints *hints, struct hs_task *task,
                                struct hs_candidate *out)
{
    struct hs_heap *heap = &out->heap;

    if (hints->whole_process && !hints->named)
        return NULL;
    if (hints->whole_process)
        HS_TRY(crop_to_buffer(heap, hints->settings));
    uint64_t image_size = hs_memory_saved(&heap->memory, 0, 2 * BTYPE_LARGEST_HEAP);
    if (!image_size && hints->placed && hints->named && !hints->may_be_partial)
        return hs_bad_input(
            "btype's pointers are offsets into its buffer, so a whole image starts at 0; leave "
            "option 'base' out, or give option 'root' WORD:TYPE to decode a part of one");
    if (image_size < ELEMENTS)
        return NULL;
    HS_TRY(find_allocator(heap, hints, image_size, &out->is_found));
    if (!out->is_found) {
        memset(heap->state.registers, 0, sizeof heap->state.registers);
        return NULL;
    }

    HS_TRY(map_the_rest(heap, task, image_size));
    HS_TRY(btype_walk(heap, task));
    const struct btype_blocks *blocks = btype_blocks(heap);
    /* An image that lacks only free space has lost nothing. */
    heap->memory.is_cut = blocks->lacks_records || blocks->state == FREE_LIST_NOT_SAVED ||
                          (blocks->used.count && HS_LAST(&blocks->used).end > image_size);
    if (!heap->dialect) {
        HS_TRY(find_dialect(heap, &blocks->used));
        hs_heap_changed(heap); /* the dialect tells more about what a block looks like */
        HS_TRY(btype_walk(heap, task));
    }
    HS_EACH (block, &blocks->used)
        heap->state.registers[BYTES_IN_USE] += hs_range_size(*block);
    heap->found_by = hs_label("the %s allocator's records", btype_allocator(heap)->name);
    return hs_setting(hints->settings, "heap_size") ? NULL : allow_for_more(heap, image_size);
}
