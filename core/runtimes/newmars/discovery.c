/* Choosing the arena, the dialect and the current frame, from the bytes and the settings. */
#include "core/base/number.h"
#include "core/runtimes/newmars/context.h"
#include "core/runtimes/newmars/pma.h"
#include "core/runtimes/newmars/records.h"

static int compare_bases(const void *left, const void *right)
{
    return HS_ORDER(((const struct newmars_arena *)left)->stack.arena.start,
                    ((const struct newmars_arena *)right)->stack.arena.start);
}

static struct hs_error *choose_arena(const struct hs_heap *heap, struct hs_task *task,
                                     struct hs_settings *settings, newmars_arenas *found,
                                     struct newmars_arena *out)
{
    HS_SORT(found, compare_bases);
    HS_AUTO_TEXT struct hs_text list = {0};
    HS_EACH (candidate, found)
        hs_text_printf(&list, "%s" HS_ADDRESS " (%s)", list.length ? ", " : "",
                       candidate->stack.arena.start,
                       hs_bytes(hs_range_size(candidate->stack.arena)).text);
    uint64_t wanted = 0;
    HS_TRY(hs_setting_word(settings, "arena", &wanted));
    const struct newmars_arena *chosen =
        wanted < found->count ? &found->items[wanted] : newmars_arena_holding(found, wanted);
    if (!chosen)
        return hs_bad_input("there is no such arena; option 'set' arena=ADDRESS takes one of %s",
                            hs_text_string(&list));
    if (found->count > 1 && !hs_setting(settings, "arena"))
        hs_warn(task,
                "the process has %zu arenas: %s. This is the first; option 'set' arena=ADDRESS "
                "opens another",
                found->count, hs_text_string(&list));
    *out = *chosen;
    return NULL;
}

static struct hs_error *choose_dialect(struct hs_heap *heap, const struct newmars_arena *candidate)
{
    if (!heap->dialect)
        heap->dialect = candidate->dialect;
    if (!heap->dialect)
        return hs_bad_input("this is a split stack, whose bytes are the same in two dialects; give "
                            "option 'runtime' newmars:2025-05 or option 'runtime' newmars:2025-11");
    if (newmars_rules(heap)->split != candidate->stack.split)
        return hs_bad_input(
            "this arena is not laid out as %s; give %s", hs_heap_title(heap).text,
            candidate->stack.split
                ? "option 'runtime' newmars:2025-05 or option 'runtime' newmars:2025-11"
                : "option 'runtime' newmars:spec");
    if (candidate->pma.start && !newmars_rules(heap)->has_offsets)
        return hs_bad_input("this process has a persistent arena, which %s does not have; give "
                            "option 'runtime' newmars:2026-05",
                            hs_heap_title(heap).text);
    return NULL;
}

/* Moves from a frame to its child, if saved words at the `far` end of its room make one. */
static bool enter_child(const struct hs_memory *memory, struct newmars_pointers *own,
                        hs_address *far)
{
    hs_address parent_top, parent_frame;
    if (!hs_read_word(memory, newmars_word_from(*far, !own->west, 0), &parent_top) ||
        !hs_read_word(memory, newmars_word_from(*far, !own->west, 1), &parent_frame) ||
        parent_frame != own->frame || parent_top % 8)
        return false;
    struct hs_range room =
        own->west ? (struct hs_range){own->frame, *far} : (struct hs_range){*far, own->frame};
    if (parent_top < room.start + SINGLE_SAVED_SIZE || parent_top > room.end - SINGLE_SAVED_SIZE)
        return false;
    *own = (struct newmars_pointers){.frame = *far, .west = !own->west};
    *far = parent_top;
    return true;
}

/* Follows the saved words inward, which cannot tell a popped frame from a live one. */
static void guess_newest_frame(const struct hs_memory *memory, struct newmars_pointers *own)
{
    enum { UNWRITTEN_RUN = 32 }; /* so many zero words end the nouns */
    hs_address far = own->stack;
    while (enter_child(memory, own, &far))
        continue;

    uint64_t step = own->west ? 8 : -UINT64_C(8), word;
    hs_address at = own->stack = own->frame + 2 * step;
    for (unsigned zeros = 0; at != far && zeros < UNWRITTEN_RUN; zeros = word ? 0 : zeros + 1) {
        if (!hs_read_word(memory, newmars_word_from(at, own->west, 0), &word))
            break;
        at += step;
        if (word)
            own->stack = at;
    }
    /* The last cell may end in zeros; so far as there is room, allow for them. */
    for (int i = 0; own->west && i < 2 && own->stack != far; i++)
        own->stack += 8;
}

static const char *pointer_options(const struct newmars_stack *stack)
{
    return stack->split
               ? "option 'set' fp=ADDRESS option 'set' sp=ADDRESS option 'set' alloc=ADDRESS"
               : "option 'set' fp=ADDRESS option 'set' sp=ADDRESS";
}

/* Nouns read the same in every dialect, and need no frames. */
static void follow_roots_only(struct hs_heap *heap, struct hs_task *task,
                              const struct newmars_arena *candidate)
{
    if (!heap->dialect)
        heap->dialect =
            candidate->dialect ? candidate->dialect : &hs_newmars.dialects[NEWMARS_2025_11];
    heap->is_partial = true;
    heap->found_by = hs_label("following the given roots");
    hs_warn(task,
            "an image does not say which frame is current, so only what the roots lead to is "
            "shown; %s gives the frames",
            pointer_options(&candidate->stack));
}

static struct hs_error *choose_pointers(const struct hs_heap *heap, struct hs_task *task,
                                        const struct hs_hints *hints,
                                        struct newmars_arena *candidate)
{
    const struct newmars_stack *stack = &candidate->stack;
    struct hs_settings *settings = hints->settings;
    struct newmars_pointers given =
        candidate->record.start ? candidate->pointers : (struct newmars_pointers){0};
    const char *options = pointer_options(stack);
    HS_TRY(hs_setting_word(settings, "fp", &given.frame));
    HS_TRY(hs_setting_word(settings, "sp", &given.stack));
    HS_TRY(hs_setting_word(settings, "alloc", &given.alloc));

    if (given.frame && given.stack && (given.alloc || !stack->split)) {
        candidate->pointers = newmars_pointers_of(stack, given.frame, given.stack, given.alloc);
        uint64_t pre_copy = candidate->pointers.pre_copy;
        HS_TRY(hs_setting_word(settings, "pre_copy", &pre_copy));
        candidate->pointers.pre_copy = pre_copy && stack->split;
        if (!newmars_read_frame(stack, candidate->pointers, &(struct newmars_frame){0}) &&
            !newmars_is_damaged_frame(stack, candidate->pointers))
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
        guess_newest_frame(stack->memory, &candidate->pointers);
    hs_warn(task,
            "no sound NockStack struct was saved, so the frames are a guess and may include "
            "popped ones; %s corrects it",
            options);
    return NULL;
}

static struct hs_error *apply_slot_counts(const struct hs_heap *heap, struct hs_slice text)
{
    struct hs_scanner scanner = hs_scanner_of(text, "slots", 1);
    HS_EACH (entry, &heap->state.lists[SLOT_COUNTS]) {
        HS_TRY(hs_scan_word(&scanner, "a slot count for each frame, oldest first", entry));
        *entry = HS_MIN(*entry, HS_LARGEST_ARENA) | FRAME_IS_GUESSED;
        hs_scan(&scanner, ",");
    }
    return hs_scan_end(&scanner);
}

/* An image whose oldest frame is damaged is still an arena, if the user says where it lies. */
static struct hs_error *take_image_on_trust(const struct hs_heap *heap,
                                            const struct hs_hints *hints, newmars_arenas *out)
{
    const struct hs_memory *memory = &heap->memory;
    if (hints->whole_process || !hints->named || !hs_setting(hints->settings, "fp") ||
        !memory->mappings.count)
        return NULL;
    if (!hints->placed)
        return hs_bad_input("the oldest frame's saved words are not in this image, so its address "
                            "is unknown; give option 'base' ADDRESS");
    struct hs_range image = {memory->mappings.items[0].range.start,
                             HS_LAST(&memory->mappings).range.end};
    bool split = hs_setting(hints->settings, "alloc");
    return HS_PUSH(out, (struct newmars_arena){.stack = {memory, image, split},
                                               .dialect = split ? NULL : newmars_dialects});
}

/*
 * Where the copier's work is kept elsewhere, sp stays right beside the moved saved words. If it is
 * further off, they were left by an earlier frame that returned with the same alloc pointer.
 */
static void rule_out_stale_copy(const struct hs_heap *heap, struct hs_settings *settings,
                                struct newmars_pointers *own)
{
    if (newmars_rules(heap)->work_outside && !hs_setting(settings, "pre_copy"))
        own->pre_copy &= hs_range_size(hs_range_between(own->stack, own->alloc)) ==
                         newmars_moved_words_size(own->west);
}

/* Fills in the state from the arena that has been chosen. */
static struct hs_error *read_arena(struct hs_heap *heap, struct hs_task *task,
                                   const struct hs_hints *hints, struct newmars_arena *arena)
{
    uint64_t *registers = heap->state.registers;
    registers[BASE] = arena->stack.arena.start;
    registers[END] = arena->stack.arena.end;
    registers[TABLES_AT] = arena->tables;
    registers[TEST_JETS_AT] = arena->test_jets;
    registers[CROSSED_FRAME] = arena->has_crossed ? arena->pointers.frame : 0;
    rule_out_stale_copy(heap, hints->settings, &arena->pointers);
    newmars_set_pointers(heap, arena->pointers);
    heap->found_by = arena->record.start
                         ? hs_label("the NockStack struct at " HS_ADDRESS "%s", arena->record.start,
                                    arena->tables ? ", in a Context" : "")
                         : hs_label("the oldest frame's saved words");
    HS_TRY(newmars_attach_pma(heap, task, hints, arena));
    HS_TRY(newmars_guess_copy(heap, task));
    HS_TRY(newmars_guess_slots(heap, task));
    HS_TRY(newmars_find_interpreter_frames(heap, task));
    HS_TRY(newmars_find_kernel(heap));
    if (arena->tables && !registers[KERNEL_AT] && !hints->has_roots)
        hs_warn(task,
                "no kernel was found near the interpreter's Context, so any nouns that only it "
                "holds count as garbage; option 'root' can give its word");
    HS_TRY(newmars_find_subject(heap, &hints->threads));
    const struct hs_slice *slots = arena->stack.split ? NULL : hs_setting(hints->settings, "slots");
    return slots ? apply_slot_counts(heap, *slots) : NULL;
}

struct hs_error *newmars_discover(const struct hs_hints *hints, struct hs_task *task,
                                  struct hs_candidate *out)
{
    struct hs_heap *heap = &out->heap;
    HS_AUTO newmars_arenas arenas = {0};
    struct newmars_arena chosen = {0};
    out->is_found = !hints->whole_process && newmars_is_pma_file(&heap->memory);
    if (out->is_found)
        return newmars_open_pma_file(heap, task, hints);
    HS_TRY(newmars_find_arenas(heap, task, hints, &arenas, &out->left_out));
    if (!arenas.count)
        HS_TRY(take_image_on_trust(heap, hints, &arenas));
    out->is_found = arenas.count > 0;
    if (!out->is_found)
        return NULL;
    HS_TRY(choose_arena(heap, task, hints->settings, &arenas, &chosen));
    if (hints->may_be_partial && !hints->whole_process && !chosen.record.start &&
        !hints->settings->count) {
        follow_roots_only(heap, task, &chosen);
        return NULL;
    }
    if (!chosen.dialect && !heap->dialect && hints->whole_process) {
        chosen.dialect = &newmars_dialects[NEWMARS_2025_11];
        hs_warn(task, "the dialect is 2025-05 or 2025-11, which decode alike; option 'runtime' "
                      "chooses between them");
    }
    HS_TRY(choose_pointers(heap, task, hints, &chosen));
    HS_TRY(choose_dialect(heap, &chosen));
    return read_arena(heap, task, hints, &chosen);
}
