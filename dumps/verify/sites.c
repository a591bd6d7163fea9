/*
 * Finding the collector in the program, and the other places at which it must be stopped. The
 * collector may lie in a library that is loaded later, or in a program that this one turns into. So
 * the search is made again at each exec() and at each of the loader's changes.
 */
#include "core/base/suggest.h"
#include "dumps/program/functions.h"
#include "dumps/verify/verifier.h"

struct hs_error *verify_name_collectors(struct hs_verifier *verifier)
{
    const struct hs_verify_plan *plan = verifier->plan;
    struct hs_strings *names = &verifier->collectors;
    HS_TRY(hs_list_collectors(&verifier->inputs, plan->source.runtime, names));
    if (plan->collectors.count)
        hs_strings_deinit(names);
    HS_EACH (name, &plan->collectors)
        HS_TRY(hs_strings_intern(names, hs_slice_of(*name), &(uint32_t){0}));
    return names->all.count
               ? NULL
               : hs_bad_input("%s names no collector; give the function that runs a collection "
                              "with option 'collector', or as \"collector\" in a description",
                              plan->source.runtime);
}

static struct hs_error *find_each(struct hs_dump *dump, const char *const *names, hs_words *out)
{
    out->count = 0;
    for (; *names; names++)
        HS_TRY(hs_function_entries(&dump->heap.symbols, *names, out));
    return NULL;
}

#define FIND_EACH(dump, out, ...) find_each(dump, (const char *const[]){__VA_ARGS__, NULL}, out)

static struct hs_error *trap_each(struct hs_verifier *verifier, const hs_words *places,
                                  unsigned use)
{
    HS_EACH (place, places)
        HS_TRY(hs_trap_set(&verifier->child.traps, *place, use));
    return NULL;
}

static struct hs_error *trap_system(struct hs_verifier *verifier, struct hs_dump *dump)
{
    HS_AUTO hs_words places = {0};
    HS_TRY(FIND_EACH(dump, &verifier->jumps, "longjmp", "_longjmp", "siglongjmp", "__longjmp_chk"));
    HS_TRY(FIND_EACH(dump, &verifier->throws, "_Unwind_RaiseException"));
    HS_TRY(FIND_EACH(dump, &places, "_dl_debug_state"));
    HS_TRY(trap_each(verifier, &places, ON_LOADER));
    HS_TRY(FIND_EACH(dump, &places, "__lsan_do_leak_check"));
    HS_TRY(places.count ? FIND_EACH(dump, &places, "exit") : NULL);
    return trap_each(verifier, &places, ON_EXIT);
}

static struct hs_error *refuse_missing(const struct hs_verifier *verifier, struct hs_dump *dump)
{
    const struct hs_verify_plan *plan = verifier->plan;
    const char *name = *verifier->collectors.all.items;
    struct hs_symbols *symbols = &dump->heap.symbols;
    struct hs_suggestion suggestion = {.typed = hs_slice_of(name)};
    HS_AUTO_TEXT struct hs_text unread = {0};
    symbols->binaries->list_unread(symbols->binaries, &unread);
    HS_EACH (symbol, &symbols->all)
        if (symbol->is_function)
            hs_suggest(&suggestion, symbol->name);
    if (!plan->source.runtime && !plan->collectors.count)
        return hs_bad_input("%s has the collector of no runtime that is shipped%s; give its "
                            "description with option 'runtime', or install its debug symbols",
                            *plan->command, hs_text_string(&unread));
    return hs_bad_input("%s has no function '%s'%s%s; %s", *plan->command, name,
                        hs_suggestion_text(&suggestion).text, hs_text_string(&unread),
                        unread.length ? "build it with -g, install its debug symbols, or give them "
                                        "with option 'symbols'"
                                      : "name the collector with option 'collector'. Without -g, "
                                        "one that was inlined is not to be found");
}

static void replace_reason(struct hs_verifier *verifier, struct hs_error *reason)
{
    hs_error_destroy(verifier->missing);
    verifier->missing = reason;
}

/* The debug information is slow to search, so that waits until the program starts. */
static struct hs_error *find_collectors(struct hs_verifier *verifier, struct hs_dump *dump,
                                        hs_words *out)
{
    struct hs_inlining inlining = {0}, last = {0};
    const char *inlined = NULL;
    HS_EACH (name, &verifier->collectors.all) {
        HS_TRY(hs_function_entries(&dump->heap.symbols, *name, out));
        HS_TRY(verifier->has_started ? hs_function_declared(&dump->program, *name, out, &inlining)
                                     : NULL);
        if (inlining.count && inlining.host &&
            hs_strings_find(&verifier->collectors, hs_slice_of(inlining.host)) == HS_NONE) {
            inlined = *name;
            last = inlining;
        }
    }
    if (out->count)
        replace_reason(verifier, NULL);
    if (!inlined)
        return NULL;
    struct hs_error *error =
        hs_bad_input("%s was inlined into %s, where it has no entry to stop at; declare it "
                     "__attribute__((noinline)), or build with -fno-inline",
                     inlined, last.host);
    if (!out->count)
        return error;
    hs_advise(&verifier->task, "some collections may not be seen: %s", error->message);
    replace_reason(verifier, error);
    return NULL;
}

/* A program that can load or become nothing else is refused before it has done anything. */
static struct hs_error *note_missing(struct hs_verifier *verifier, struct hs_dump *dump)
{
    if (!hs_program_imports(&dump->program, "dl*open") &&
        !hs_program_imports(&dump->program, "exec[lv]*"))
        return refuse_missing(verifier, dump);
    struct hs_error *missing = refuse_missing(verifier, dump);
    replace_reason(verifier,
                   hs_program_imports(&dump->program, "*fork")
                       ? hs_error_within(missing, "a VM that runs as a child process is not "
                                                  "followed, so a wrapper must exec it; otherwise")
                       : missing);
    hs_advise(&verifier->task,
              "the collector is not in %s as it starts. It is waited for in a library or after an "
              "exec(), but not in a child process",
              *verifier->plan->command);
    return NULL;
}

struct hs_error *verify_set_traps(struct hs_verifier *verifier, unsigned uses)
{
    struct hs_traps *traps = &verifier->child.traps;
    HS_AUTO_DUMP struct hs_dump dump = {0};
    HS_AUTO hs_words entries = {0};
    verifier->has_new_modules = true;
    if (uses == ON_LOADER && verifier->has_started && hs_traps_remain(traps, ON_ENTRY))
        return NULL;
    verifier->has_started = uses & ON_START || (uses && verifier->has_started);
    hs_traps_lift(traps, uses & ON_START);
    HS_TRY(verify_open_program(verifier, &dump));
    HS_TRY(uses ? NULL : hs_trap_set(traps, dump.program.startup.entry, ON_START));
    HS_TRY(trap_system(verifier, &dump));
    HS_TRY(find_collectors(verifier, &dump, &entries));
    verifier->has_found_collector |= entries.count > 0;
    if (uses & ON_START && !verifier->has_found_collector)
        return note_missing(verifier, &dump);
    return trap_each(verifier, &entries, ON_ENTRY);
}
