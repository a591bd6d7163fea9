/*
 * Finding the arena and the current frame. The NockStack struct is known by its values and never by
 * its offsets, which are the Rust compiler's to choose: a mapped base stored twice, a size in bytes
 * and in words, and pointers from which a chain of frames leads back to the oldest.
 */
#include "core/base/number.h"
#include "core/runtimes/newmars/stack.h"
#include "core/search.h"

enum {
    STRUCT_WORDS = 10,
    WINDOW = 2 * STRUCT_WORDS - 1,
    SCORE_INTACT = 1000,
    SCORE_BOUNDARY = 100,
    MOST_TOP_SLOTS = 4096,
    MOST_UNBIDDEN_SLOTS = 16,
};

struct candidate {
    struct newmars_stack stack;
    struct newmars_pointers pointers;
    const struct hs_dialect *dialect; /* NULL where the bytes do not tell */
    hs_address record;                /* the struct, or 0 without one */
    int score;
};

typedef HS_VEC(struct candidate) candidates;

/* The words around a base, and which of them have been given a part. */
struct window {
    uint64_t words[WINDOW];
    uint32_t taken;
    hs_address address;
};

static int width_of(uint32_t taken)
{
    return 32 - __builtin_clz(taken) - __builtin_ctz(taken);
}

static struct newmars_pointers pointers_of(const struct newmars_stack *stack, hs_address frame,
                                           hs_address top, hs_address alloc)
{
    if (!stack->split)
        return (struct newmars_pointers){frame, top, 0, top > frame, false};
    struct newmars_frame read;
    struct newmars_pointers pointers = {frame, top, alloc, top < alloc, true};
    /* In a copy, the saved words lie between the nouns and the stack pointer. */
    uint64_t gap = pointers.west ? alloc - top : top - alloc;
    pointers.pre_copy = gap >= 24 && top != frame && gap % 16 == (pointers.west ? 0 : 8) &&
                        newmars_read_frame(stack, pointers, &read) &&
                        newmars_read_parent(stack, &read);
    if (top == alloc && !newmars_read_frame(stack, pointers, &read))
        pointers.west = true;
    return pointers;
}

/* Whether anything was ever written just inside the boundary of a stretch that is in use. */
static bool is_real_boundary(struct hs_memory *memory, struct hs_range used, hs_address boundary)
{
    uint64_t words[3] = {0}, size = HS_MIN(hs_range_size(used), sizeof words);
    return !size ||
           !hs_read(memory, boundary == used.start ? boundary : boundary - size, size, words) ||
           words[0] || words[1] || words[2];
}

/* Below 0 for pointers that cannot be a frame's. A broken chain still scores, for `check`'s sake.
 */
static int score_of(const struct newmars_stack *stack, struct newmars_pointers pointers)
{
    struct newmars_frame frame;
    if (!newmars_read_frame(stack, pointers, &frame))
        return -1;
    int score = SCORE_BOUNDARY * is_real_boundary(stack->memory, frame.nouns,
                                                  stack->split ? pointers.alloc : pointers.stack) +
                SCORE_BOUNDARY * is_real_boundary(stack->memory, frame.pushed, pointers.stack);
    while (newmars_read_parent(stack, &frame))
        continue;
    return score + (frame.oldest ? SCORE_INTACT : 0) + WINDOW;
}

/* The later dialect also keeps the least free space seen, in words. */
static bool has_least_space(const struct window *window, const struct candidate *candidate)
{
    const struct newmars_pointers *own = &candidate->pointers;
    uint64_t room = (HS_MAX(own->stack, own->alloc) - HS_MIN(own->stack, own->alloc)) / 8;
    uint64_t most = own->pre_copy ? hs_range_size(candidate->stack.arena) / 8 - 1 : room;
    int width = width_of(window->taken);
    for (unsigned i = 0; i < WINDOW; i++) {
        int wider = width_of(window->taken | 1U << i);
        uint64_t least = wider <= width + 1 ? 2 : most / 2;
        if (!(window->taken >> i & 1) && wider <= STRUCT_WORDS && window->words[i] >= least &&
            window->words[i] <= most)
            return true;
    }
    return false;
}

static void consider(struct window window, struct newmars_stack stack, const unsigned parts[3],
                     struct candidate *best)
{
    hs_address values[3] = {0};
    for (unsigned i = 0; i < (stack.split ? 3U : 2U); i++) {
        uint64_t word = window.words[parts[i]];
        values[i] = stack.split ? stack.arena.start + 8 * word : word;
        if (window.taken >> parts[i] & 1 ||
            (stack.split && word > hs_range_size(stack.arena) / 8) ||
            values[i] < stack.arena.start || values[i] > stack.arena.end)
            return;
        window.taken |= 1U << parts[i];
    }
    if (width_of(window.taken) > STRUCT_WORDS)
        return;
    struct candidate candidate = {stack, pointers_of(&stack, values[0], values[1], values[2])};
    candidate.score = score_of(&stack, candidate.pointers) - width_of(window.taken);
    if (candidate.score <= best->score)
        return;
    candidate.record = window.address + 8 * (uint64_t)__builtin_ctz(window.taken);
    candidate.dialect =
        &hs_newmars.dialects[!stack.split                           ? NEWMARS_SPEC
                             : has_least_space(&window, &candidate) ? NEWMARS_2025_11
                                                                    : NEWMARS_2025_05];
    *best = candidate;
}

/* Tries every way of giving the remaining words the parts of the frame, stack and alloc pointers.
 */
static void assign_pointers(struct window window, struct newmars_stack stack,
                            struct candidate *best)
{
    for (unsigned i = 0; i < WINDOW * WINDOW; i++) {
        stack.split = false;
        consider(window, stack, (unsigned[]){i / WINDOW, i % WINDOW, 0}, best);
        stack.split = true;
        for (unsigned alloc = 0; alloc < WINDOW; alloc++)
            consider(window, stack, (unsigned[]){i / WINDOW, i % WINDOW, alloc}, best);
    }
}

static void recognize(struct hs_memory *memory, hs_address address, hs_address base,
                      struct candidate *best)
{
    enum { MIDDLE = STRUCT_WORDS - 1 };
    struct window window = {.address = address - 8 * (uint64_t)MIDDLE};
    for (unsigned i = 0; i < WINDOW; i++)
        if (!hs_read_word(memory, window.address + 8 * (uint64_t)i, &window.words[i]))
            window.words[i] = UINT64_MAX;
    for (unsigned twin = MIDDLE + 1, tries = 0; twin < WINDOW; twin++) {
        for (unsigned i = 0;
             window.words[twin] == base && i < WINDOW * WINDOW && tries < STRUCT_WORDS; i++) {
            uint64_t words = window.words[i / WINDOW], bytes = window.words[i % WINDOW];
            window.taken = 1U << MIDDLE | 1U << twin | 1U << i / WINDOW | 1U << i % WINDOW;
            if (words < 8 || words > HS_LARGEST_ARENA || bytes != 8 * words ||
                width_of(window.taken) > STRUCT_WORDS ||
                !hs_memory_mapping(memory, base + bytes - 1))
                continue;
            tries++;
            assign_pointers(window, (struct newmars_stack){memory, {base, base + bytes}, false},
                            best);
        }
    }
}

static struct candidate *arena_holding(candidates *found, hs_address address)
{
    HS_EACH (candidate, found)
        if (hs_range_has(candidate->stack.arena, address))
            return candidate;
    return NULL;
}

/* Small mappings come first, so the struct is usually met before its arena, which is then skipped.
 */
static struct hs_error *find_structs(struct hs_heap *heap, candidates *found)
{
    HS_AUTO hs_ranges ranges = {0};
    HS_TRY(hs_search_ranges(&heap->memory, &ranges));
    struct hs_sweep sweep = {.memory = &heap->memory, .ranges = &ranges};
    hs_address address, checked = 0;
    for (uint64_t word, count = 0; hs_sweep_next(&sweep, &address, &word); count++) {
        HS_TRY(hs_heap_tick(heap, "looking for a NockStack", count, 0));
        struct candidate *known =
            address / HS_PAGE == checked ? NULL : arena_holding(found, address);
        checked = address / HS_PAGE;
        if (known) {
            hs_sweep_skip_to(&sweep, known->stack.arena.end);
            continue;
        }
        if (word % HS_PAGE || !hs_memory_mapping(&heap->memory, word))
            continue;
        struct candidate best = {0};
        recognize(&heap->memory, address, word, &best);
        if (!best.record)
            continue;
        if (!(known = arena_holding(found, word)))
            HS_TRY(HS_PUSH(found, best));
        else if (best.score > known->score)
            *known = best;
    }
    return NULL;
}

/*
 * Without the struct, the oldest frame shows an arena: its saved words hold one of the arena's own
 * ends. `image` is where the bytes lie; if it is not `placed`, that end tells where they belong.
 */
static bool recognize_oldest(struct hs_memory *memory, struct hs_range image,
                             const struct hs_hints *hints, struct candidate *out)
{
    uint64_t size = hs_range_size(image), words[3], grain = hints->named ? 16 : HS_PAGE;
    /* Any process has such words somewhere: the loader's link maps hold their own mappings' ends.
     */
    uint64_t slots = hints->whole_process && !hints->named ? MOST_UNBIDDEN_SLOTS : MOST_TOP_SLOTS;
    for (uint64_t i = 0; i < 2 * HS_MIN(size / 8, slots) + 1; i++) {
        bool split = i > 0, flipped = split && i % 2 == 0;
        uint64_t offset = !split ? 0 : flipped ? size - 24 - 8 * (i / 2 - 1) : 8 * (i / 2);
        if (offset >= size || !hs_read(memory, image.start + offset, split ? 24 : 16, words) ||
            words[1] || (split && words[flipped ? 0 : 2]))
            continue;
        hs_address edge = words[flipped ? 2 : 0], base = split && !flipped ? edge : edge - size;
        if (!split && hints->placed && edge > image.start &&
            edge - image.start <= HS_LARGEST_ARENA && edge % grain == 0 &&
            (!hints->whole_process || hs_memory_mapping(memory, edge - 1)))
            base = image.start;
        if (hints->placed
                ? base != image.start
                : base % grain || base >> 56 || base < (hints->named ? HS_PAGE : HS_MIB(4096)))
            continue;
        *out = (struct candidate){.stack = {memory, {base, split ? base + size : edge}, split}};
        out->dialect = split ? NULL : &hs_newmars.dialects[NEWMARS_SPEC];
        hs_address frame = base + offset + (split && !flipped ? 24 : 0);
        out->pointers = (struct newmars_pointers){frame, split ? frame : edge, split ? frame : 0,
                                                  !flipped, false};
        return true;
    }
    return false;
}

static struct hs_error *find_arenas(struct hs_heap *heap, const struct hs_hints *hints,
                                    candidates *found)
{
    struct hs_memory *memory = &heap->memory;
    if (hints->whole_process)
        HS_TRY(find_structs(heap, found));
    if (found->count)
        return NULL;
    HS_EACH (mapping, &memory->mappings) {
        struct candidate candidate;
        if (mapping->writable && hs_memory_at(memory, mapping->range.start, 16) &&
            !arena_holding(found, mapping->range.start) &&
            recognize_oldest(memory, mapping->range, hints, &candidate))
            HS_TRY(HS_PUSH(found, candidate));
    }
    if (found->count && !hints->placed)
        hs_memory_move(memory, found->items[0].stack.arena.start);
    return NULL;
}

static int compare_bases(const void *left, const void *right)
{
    return HS_ORDER(((const struct candidate *)left)->stack.arena.start,
                    ((const struct candidate *)right)->stack.arena.start);
}

static struct hs_error *choose_arena(struct hs_heap *heap, struct hs_settings *settings,
                                     candidates *found, struct candidate *out)
{
    HS_SORT(found, compare_bases);
    HS_AUTO_TEXT struct hs_text list = {0};
    HS_EACH (candidate, found)
        hs_text_printf(&list, "%s" HS_ADDRESS " (%s)", list.length ? ", " : "",
                       candidate->stack.arena.start,
                       hs_bytes(hs_range_size(candidate->stack.arena)).text);
    uint64_t wanted = 0;
    HS_TRY(hs_setting_word(settings, "arena", &wanted));
    const struct candidate *chosen =
        wanted < found->count ? &found->items[wanted] : arena_holding(found, wanted);
    if (!chosen)
        return hs_bad_input("there is no such arena; --set arena=ADDRESS takes one of %s",
                            hs_text_string(&list));
    if (found->count > 1 && !hs_setting(settings, "arena"))
        hs_heap_warn(
            heap,
            "the process has %zu arenas: %s. This is the first; --set arena=ADDRESS opens another",
            found->count, hs_text_string(&list));
    *out = *chosen;
    return NULL;
}

static struct hs_error *choose_dialect(struct hs_heap *heap, const struct candidate *candidate)
{
    if (!heap->dialect)
        heap->dialect = candidate->dialect;
    if (!heap->dialect)
        return hs_bad_input("this is a split stack, whose bytes are the same in two dialects; give "
                            "-r newmars:2025-05 or -r newmars:2025-11");
    if (newmars_rules(heap)->split != candidate->stack.split)
        return hs_bad_input("this arena is not laid out as %s; give %s", hs_heap_title(heap).text,
                            candidate->stack.split ? "-r newmars:2025-05 or -r newmars:2025-11"
                                                   : "-r newmars:spec");
    return NULL;
}

/* Follows the saved words inward, which cannot tell a popped frame from a live one. */
static void guess_newest_frame(const struct newmars_stack *stack, struct newmars_pointers *pointers)
{
    enum { UNWRITTEN_RUN = 32 * 8 };
    struct newmars_pointers own = *pointers;
    hs_address far = own.stack;
    for (;;) {
        uint64_t saved[2];
        if (!hs_read(stack->memory, own.west ? far - 16 : far, 16, saved) ||
            saved[!own.west] != own.frame)
            break;
        hs_address top = saved[own.west];
        if (top % 8 || (own.west ? top < own.frame + 16 || top > far - 16
                                 : top > own.frame - 16 || top < far + 16))
            break;
        own = (struct newmars_pointers){far, 0, 0, !own.west, false};
        far = top;
    }
    uint64_t step = own.west ? 8 : -UINT64_C(8), word, zeros = 0;
    own.stack = own.frame + 2 * step;
    for (hs_address at = own.stack; at != far && zeros < UNWRITTEN_RUN &&
                                    hs_read_word(stack->memory, own.west ? at : at - 8, &word);) {
        at += step;
        zeros = word ? 0 : zeros + 8;
        own.stack = word ? at : own.stack;
    }
    /* The last cell may end in zeros; so far as there is room, allow for them. */
    for (int i = 0; own.west && i < 2 && own.stack != far; i++)
        own.stack += 8;
    *pointers = own;
}

static struct hs_error *choose_pointers(struct hs_heap *heap, struct hs_hints *hints,
                                        struct candidate *candidate)
{
    const struct newmars_stack *stack = &candidate->stack;
    struct hs_settings *settings = &hints->settings;
    struct newmars_pointers given =
        candidate->record ? candidate->pointers : (struct newmars_pointers){0};
    const char *options = stack->split ? "--set fp=ADDRESS --set sp=ADDRESS --set alloc=ADDRESS"
                                       : "--set fp=ADDRESS --set sp=ADDRESS";
    HS_TRY(hs_setting_word(settings, "fp", &given.frame));
    HS_TRY(hs_setting_word(settings, "sp", &given.stack));
    HS_TRY(hs_setting_word(settings, "alloc", &given.alloc));

    if (given.frame && given.stack && (given.alloc || !stack->split)) {
        candidate->pointers = pointers_of(stack, given.frame, given.stack, given.alloc);
        uint64_t pre_copy = candidate->pointers.pre_copy;
        HS_TRY(hs_setting_word(settings, "pre_copy", &pre_copy));
        candidate->pointers.pre_copy = pre_copy && stack->split;
        if (score_of(stack, candidate->pointers) < 0)
            return hs_bad_input(
                "fp=" HS_ADDRESS " and sp=" HS_ADDRESS
                " are not a frame of the arena from " HS_ADDRESS " to " HS_ADDRESS "; check %s",
                given.frame, given.stack, stack->arena.start, stack->arena.end, options);
        return NULL;
    }
    if (!hints->whole_process || given.frame || given.stack)
        return hs_bad_input("this is a New Mars arena at " HS_ADDRESS
                            ", but an image does not say which frame is current; give %s",
                            stack->arena.start, options);
    if (!stack->split)
        guess_newest_frame(stack, &candidate->pointers);
    hs_heap_warn(heap,
                 "no sound NockStack struct was saved, so the frames are a guess and may include "
                 "popped ones; %s corrects it",
                 options);
    return NULL;
}

static struct hs_error *apply_slot_counts(struct hs_heap *heap, struct hs_slice text)
{
    struct hs_scanner scanner = hs_scanner_of(text, "slots", 1);
    HS_EACH (entry, &heap->state.lists[SLOT_COUNTS]) {
        HS_TRY(hs_scan_word(&scanner, "a slot count for each frame, oldest first", entry));
        *entry = HS_MIN(*entry, HS_LARGEST_ARENA) | FRAME_IS_GUESSED;
        hs_scan(&scanner, ",");
    }
    return hs_scan_end(&scanner);
}

struct hs_error *newmars_discover(struct hs_heap *heap, struct hs_hints *hints, bool *found)
{
    HS_AUTO candidates arenas = {0};
    struct candidate chosen = {0};
    HS_TRY(find_arenas(heap, hints, &arenas));
    *found = arenas.count > 0;
    if (!*found)
        return NULL;
    HS_TRY(choose_arena(heap, &hints->settings, &arenas, &chosen));
    if (!chosen.dialect && !heap->dialect && hints->whole_process) {
        chosen.dialect = &hs_newmars.dialects[NEWMARS_2025_11];
        hs_heap_warn(
            heap, "the dialect is 2025-05 or 2025-11, which decode alike; -r chooses between them");
    }
    HS_TRY(choose_pointers(heap, hints, &chosen));
    HS_TRY(choose_dialect(heap, &chosen));

    heap->state.registers[BASE] = chosen.stack.arena.start;
    heap->state.registers[END] = chosen.stack.arena.end;
    newmars_set_pointers(heap, chosen.pointers);
    heap->found_by = chosen.record ? hs_label("the NockStack struct at " HS_ADDRESS, chosen.record)
                                   : hs_label("the oldest frame's saved words");
    HS_TRY(newmars_guess_copy(heap));
    HS_TRY(newmars_guess_slots(heap));
    const struct hs_slice *slots =
        chosen.stack.split ? NULL : hs_setting(&hints->settings, "slots");
    return slots ? apply_slot_counts(heap, *slots) : NULL;
}
