/* Asking the runtimes which of them a dump holds, and saying why if none does. */
#include "core/runtimes/runtimes.h"

#define AUTO_CANDIDATE __attribute__((cleanup(hs_candidate_deinit)))

/* A heap that an earlier runtime found to be left out is remembered. */
struct hs_error *hs_ask_runtime(struct hs_heap *dump, struct hs_task *task, struct hs_choice choice,
                                bool takes_over, const struct hs_hints *hints,
                                struct hs_candidate *out)
{
    struct hs_range left_out = out->left_out;
    hs_candidate_deinit(out);
    struct hs_error *error = hs_candidate_init(out, dump, choice.runtime, choice.dialect);
    out->owns_runtime = takes_over;
    out->left_out = left_out;
    HS_TRY(error);
    error = choice.runtime->discovery->discover(hints, task, out);
    dump->symbols = out->heap.symbols; /* the table is only lent, and may have grown */
    return error;
}

/* The runtimes in C all have words of 64 bits. */
static struct hs_error *ask_each(struct hs_heap *dump, struct hs_task *task,
                                 struct hs_described_runtimes *described,
                                 const struct hs_hints *hints, struct hs_candidate *out)
{
    for (enum hs_detection way = HS_BY_FIXED_RECORDS; way <= HS_BY_SEARCH && !hints->is_32_bit;
         way++)
        HS_EACH_RUNTIME (built_in)
            if (built_in->detection == way && !out->is_found)
                HS_TRY(hs_ask_runtime(dump, task, (struct hs_choice){built_in->runtime}, false,
                                      hints, out));
    return described && !out->is_found ? described->ask(described, dump, task, hints, NULL, out)
                                       : NULL;
}

static struct hs_error *refuse_32_bits(void)
{
    return hs_bad_input(
        "this is a 32-bit program, and the runtimes that are built in have 64-bit "
        "words; describe yours with option 'runtime' FILE.json and \"word_size\": 4, which "
        "`heapscope describe PROGRAM` drafts from debug information");
}

static struct hs_error *refuse_left_out(struct hs_range left_out)
{
    return hs_bad_input("the runtime's records tell of a heap of %s at " HS_ADDRESS
                        ", which the dump does not hold in full; " HS_WHY_NOT_SAVED
                        ". Take the core again with that memory, or use option 'pid'",
                        hs_bytes(hs_range_size(left_out)).text, left_out.start);
}

/* gdb leaves no trace of a mapping that it left out, so that can only be suspected. */
static const char *suspicion(const struct hs_heap *dump, const struct hs_hints *hints)
{
    return dump->memory.is_cut ? ". The core is incomplete, and may have lost the runtime's records"
           : hints->whole_process ? ". A core lacks a heap that was marked with MADV_DONTDUMP, or "
                                    "that /proc/PID/coredump_filter leaves out"
                                  : "";
}

static struct hs_error *refuse_unknown(const struct hs_heap *dump,
                                       const struct hs_described_runtimes *described,
                                       const struct hs_hints *hints)
{
    if (hints->is_32_bit)
        return refuse_32_bits();
    HS_AUTO_TEXT struct hs_text known = {0};
    HS_EACH_RUNTIME (built_in)
        hs_text_printf(&known, "%s%s", known.length ? ", " : "", built_in->runtime->name);
    if (described)
        described->list(&known);
    return hs_bad_input("%s none of the runtimes that can be detected (%s); name one with option "
                        "'runtime' and give option 'root', "
                        "or describe yours with option 'runtime' FILE.json, which "
                        "`heapscope describe PROGRAM` drafts from debug information%s",
                        hints->whole_process
                            ? "this process has"
                            : "this is no ELF core, snapshot or script, and as a raw image it has",
                        hs_text_string(&known), suspicion(dump, hints));
}

static struct hs_error *refuse_absent(struct hs_heap *dump, struct hs_task *task,
                                      struct hs_described_runtimes *described,
                                      struct hs_hints hints)
{
    AUTO_CANDIDATE struct hs_candidate other = {0};
    const char *wanted = dump->runtime->name;
    hints.named = false;
    /* Another runtime may be there and still refuse the dump, for want of a setting. */
    HS_TRY(hs_attempt(ask_each(dump, task, described, &hints, &other), &(bool){false}));
    if (other.is_found)
        return hs_bad_input("this holds no %s heap, but it has one of %s; give option 'runtime' "
                            "%s, or leave option 'runtime' out",
                            wanted, other.heap.runtime->name, other.heap.runtime->name);
    return hs_bad_input("no %s heap was found in it; to decode single values all the same, give "
                        "%soption 'root' WORD%s",
                        wanted, hints.placed ? "" : "option 'base' ADDRESS and ",
                        suspicion(dump, &hints));
}

static void follow_roots_only(struct hs_heap *heap, struct hs_task *task, struct hs_choice choice)
{
    heap->is_partial = true;
    heap->dialect = choice.dialect ? choice.dialect : choice.runtime->dialects;
    heap->found_by = hs_label("following the given roots");
    hs_warn(task,
            "the runtime's own records were not found, so only what the roots lead to is "
            "shown, read as %s",
            hs_heap_title(heap).text);
}

/*
 * What stands in the way of the fuller form is only a warning, since the plain one may still serve.
 */
static struct hs_error *ask_fuller_form(struct hs_heap *dump, struct hs_task *task,
                                        struct hs_choice choice, const struct hs_hints *hints,
                                        struct hs_candidate *out)
{
    struct hs_error *error =
        choice.described->ask(choice.described, dump, task, hints, choice.runtime->name, out);
    if (!error || error->code != HS_ERROR_INPUT)
        return error;
    hs_warn(task, "only what the roots lead to is shown: %s", error->message);
    hs_error_destroy(error);
    out->is_found = false;
    return NULL;
}

struct hs_error *hs_detect(struct hs_heap *heap, struct hs_task *task, struct hs_choice choice,
                           struct hs_hints hints, bool *wants_symbols)
{
    if (hints.is_32_bit && choice.runtime && !choice.runtime->origin)
        return refuse_32_bits();
    AUTO_CANDIDATE struct hs_candidate candidate = {0};
    struct hs_error *error =
        choice.runtime && choice.has_fuller_form && choice.described && !hints.has_roots
            ? ask_fuller_form(heap, task, choice, &hints, &candidate)
            : NULL;
    if (error || candidate.is_found) {
        choice.runtime->origin->destroy(choice.runtime);
        return error ? error : hs_candidate_accept(&candidate, heap);
    }
    /* The heap owns a described runtime from here on, whatever is found. */
    if (choice.runtime)
        HS_TRY(hs_heap_set_runtime(heap, choice.runtime, choice.dialect));
    hints.named = choice.runtime != NULL;
    HS_TRY(hints.named ? hs_ask_runtime(heap, task, choice, false, &hints, &candidate)
                       : ask_each(heap, task, choice.described, &hints, &candidate));
    if (!candidate.is_found && hints.named && hints.may_be_partial)
        follow_roots_only(&candidate.heap, task, choice);
    else if (!candidate.is_found)
        return candidate.left_out.end ? refuse_left_out(candidate.left_out)
               : hints.named          ? refuse_absent(heap, task, choice.described, hints)
                                      : refuse_unknown(heap, choice.described, &hints);
    *wants_symbols = candidate.wants_symbols;
    return hs_candidate_accept(&candidate, heap);
}

struct hs_error *hs_rediscover(struct hs_heap *heap, struct hs_task *task, struct hs_hints hints,
                               bool *is_found)
{
    AUTO_CANDIDATE struct hs_candidate candidate = {0};
    __attribute__((cleanup(hs_task_deinit))) struct hs_task quiet = {
        task ? task->progress : (struct hs_progress){0}};
    struct hs_state *found = &candidate.heap.state;
    *is_found = true;
    if (heap->is_partial)
        return NULL;
    hints.named = true;
    hints.only_root = NULL;
    hints.earlier = &heap->state;
    hints.settings = &(struct hs_settings){0};
    HS_TRY(hs_attempt(hs_ask_runtime(heap, &quiet, (struct hs_choice){heap->runtime, heap->dialect},
                                     false, &hints, &candidate),
                      is_found));
    if (!(*is_found &= candidate.is_found))
        return NULL;
    memcpy(heap->state.registers, found->registers, sizeof found->registers);
    for (size_t i = 0; i < HS_LISTS; i++)
        HS_TRY(HS_COPY(&heap->state.lists[i], &found->lists[i]));
    return NULL;
}
