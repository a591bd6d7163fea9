/*
 * What a step means on a dump that has no statement yet: carrying a collection on, or starting one.
 */
#include "inspector/tui/screen.h"

/* A statement that ends in a blank lacks operands, which the user has to give. */
struct offer {
    struct hs_text statement;
    const char *whose;
};

struct offers {
    struct offer all[2];
    size_t count;
    bool is_under_way; /* the only offer carries on what the program was doing */
};

#define AUTO_OFFERS __attribute__((cleanup(offers_deinit)))

static void offers_deinit(struct offers *offers)
{
    for (size_t i = 0; i < offers->count; i++)
        hs_text_deinit(&offers->all[i].statement);
}

static struct hs_text *add_offer(struct offers *offers, const char *whose)
{
    offers->all[offers->count].whose = whose;
    return &offers->all[offers->count++].statement;
}

static bool is_whole(const struct hs_text *statement)
{
    return statement->length && statement->bytes[statement->length - 1] != ' ';
}

/* One that was inlined everywhere, or whose symbol was stripped, cannot be called. */
static bool can_call(const struct screen *screen, const char *name)
{
    HS_AUTO_SYMBOLS struct hs_symbols found = {0};
    hs_error_ignore(hs_symbols_select(&screen->heap->symbols, NULL, hs_slice_of(name), &found),
                    "it is then not offered");
    return found.all.count;
}

/* Appends a statement that starts the program's own collector, if one is known. */
static bool word_call(const struct screen *screen, struct hs_text *out)
{
    struct hs_collector_names names = hs_heap_collector_names(screen->heap);
    const char *const *name = names.functions;
    while (!names.call && name && *name && !can_call(screen, *name))
        name++;
    if (names.call)
        hs_text_add(out, names.call);
    else if (name && *name)
        hs_text_printf(out, "call %s ", *name);
    return out->length;
}

void offer_call(const struct screen *screen, struct hs_text *out)
{
    HS_AUTO_TEXT struct hs_text call = {0};
    if (!screen->dump->host.program)
        return;
    if (word_call(screen, &call))
        hs_text_printf(out, " `%s%s` steps the program's own collector.", hs_text_string(&call),
                       is_whole(&call) ? "" : "[ARGUMENT]...");
    else
        hs_text_add(out, " `call FUNCTION` steps the program's own code.");
}

static void gather(const struct screen *screen, struct offers *out)
{
    const struct hs_heap *heap = screen->heap;
    const struct hs_sim_ops *sim = heap->runtime->sim;
    struct hs_collection_plan model = heap->is_partial || !sim->collection
                                          ? (struct hs_collection_plan){0}
                                          : sim->collection(heap);
    const char *collector = screen->dump->host.program ? stopped_collector(screen) : NULL;
    out->is_under_way = model.is_under_way || collector;
    if (collector && !model.is_under_way) {
        hs_text_printf(add_offer(out, "the program's own code"), "finish %s", collector);
        return;
    }
    if (*model.statement.text)
        hs_text_add(add_offer(out, "Heapscope's model of the collector"), model.statement.text);
    if (out->is_under_way || !screen->dump->host.program)
        return;
    struct hs_text *call = add_offer(out, "the program's own code, in an emulator");
    if (!word_call(screen, call))
        hs_text_add(call, "call ");
}

bool is_caught_collecting(const struct screen *screen)
{
    AUTO_OFFERS struct offers offers = {0};
    gather(screen, &offers);
    return offers.is_under_way;
}

bool awaits_collection(const struct screen *screen)
{
    const struct hs_machine *machine = screen->machine;
    AUTO_OFFERS struct offers offers = {0};
    if (screen->dump->is_script || machine->at.event.type || !hs_machine_is_done(machine))
        return false;
    gather(screen, &offers);
    return offers.count;
}

static const struct offer *choose_offer(struct screen *screen, const struct offers *offers)
{
    struct lines choices = {0};
    struct report *report = lines_begin(&choices);
    size_t widest = 0;
    for (size_t i = 0; i < offers->count; i++)
        widest = HS_MAX(widest, offers->all[i].statement.length);
    for (const struct offer *offer = offers->all; offer < offers->all + offers->count; offer++)
        report_line(report, TONE_PLAIN, 0, "%s%s%*s  %s", hs_text_string(&offer->statement),
                    is_whole(&offer->statement) ? " " : "…",
                    (int)(widest - offer->statement.length), "", offer->whose);
    size_t chosen;
    bool is_chosen = choose(screen, "Start a collection?", &choices, &chosen);
    lines_deinit(&choices);
    return is_chosen ? &offers->all[chosen] : NULL;
}

struct hs_error *start_collection(struct screen *screen)
{
    AUTO_OFFERS struct offers offers = {0};
    HS_TRY(find_stop(screen));
    gather(screen, &offers);
    const struct offer *offer = offers.is_under_way ? offers.all : choose_offer(screen, &offers);
    if (!offer)
        return NULL;
    const char *statement = hs_text_string(&offer->statement);
    return is_whole(&offer->statement) ? interject(screen, statement)
                                       : ask_for_statement(screen, statement);
}
