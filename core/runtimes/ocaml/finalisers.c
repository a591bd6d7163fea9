/* What the collector treats specially when it dies: values that have finalisers, and ephemerons. */
#include "core/runtimes/ocaml/ocaml.h"

/* These number the words of the runtime's records. */
enum { ENTRY_FUNCTION, ENTRY_VALUE, ENTRY_WORDS = 3 };
enum { TABLE_ENTRIES, TABLE_OLD, TABLE_USED, TABLE_SIZE };
enum { QUEUE_NEXT, QUEUE_LENGTH, QUEUE_ENTRIES };
enum { INFO_FIRST = 0, INFO_LAST = 5, INFO_QUEUE = 10, INFO_NEXT = 13 }; /* of an OCaml 5 domain */
enum { ORPHANED_EPHEMERONS, ORPHANED_FINALISERS };

/* The runtime's records come from malloc, so a run of fields in the heap must not pass for one. */
static bool is_record(const struct ocaml *ocaml, hs_address address)
{
    return address % WORD == 0 && hs_is_saved(&ocaml->heap->memory, address, WORD) &&
           !ocaml_in_heap(ocaml, address);
}

static bool is_table(const struct ocaml *ocaml, hs_address table)
{
    hs_address entries = ocaml_word(ocaml, table, TABLE_ENTRIES);
    uint64_t used = ocaml_word(ocaml, table, TABLE_USED),
             size = ocaml_word(ocaml, table, TABLE_SIZE);
    return used && ocaml_word(ocaml, table, TABLE_OLD) <= used && used <= size &&
           size <= UINT32_MAX && is_record(ocaml, entries) &&
           ocaml_is_closure(ocaml, ocaml_word(ocaml, entries, ENTRY_FUNCTION));
}

static bool leads_to_queue(const struct ocaml *ocaml, hs_address variable)
{
    hs_address queue = ocaml_word(ocaml, variable, 0), next = ocaml_word(ocaml, queue, QUEUE_NEXT);
    return is_record(ocaml, queue) && (!next || is_record(ocaml, next)) &&
           !ocaml_is_closure(ocaml, next) &&
           ocaml_is_closure(ocaml, ocaml_word(ocaml, queue, QUEUE_ENTRIES));
}

/* `value_name` is that of the root for each value, or NULL if it is not kept for its finaliser. */
static struct hs_error *give_entries(struct ocaml_roots *roots, hs_address entries, uint64_t count,
                                     const char *value_name)
{
    struct ocaml *ocaml = roots->ocaml;
    count = HS_MIN(count, hs_memory_saved(&ocaml->heap->memory, entries, HS_LARGEST_ARENA) /
                              (WORD * ENTRY_WORDS));
    for (uint64_t i = 0; i < count && ocaml_may_step(ocaml); i++) {
        hs_address entry = entries + WORD * ENTRY_WORDS * i;
        /* A running collector sizes the queue before it fills it. */
        if (!ocaml_is_closure(ocaml, ocaml_word(ocaml, entry, ENTRY_FUNCTION)))
            continue;
        HS_TRY(ocaml_give_root(ocaml, "finaliser", &roots->finaliser, entry));
        if (value_name)
            HS_TRY(
                ocaml_give_root(ocaml, value_name, &roots->finalised, entry + WORD * ENTRY_VALUE));
    }
    return NULL;
}

static struct hs_error *give_table(struct ocaml_roots *roots, hs_address table,
                                   const char *value_name)
{
    return give_entries(roots, ocaml_word(roots->ocaml, table, TABLE_ENTRIES),
                        ocaml_word(roots->ocaml, table, TABLE_USED), value_name);
}

/* The tables are those of Gc.finalise and Gc.finalise_last. The queue has the calls now due. */
static struct hs_error *give_all(struct ocaml_roots *roots, hs_address first, hs_address last,
                                 hs_address queue)
{
    struct ocaml *ocaml = roots->ocaml;
    HS_TRY(give_table(roots, first, "finalisable"));
    HS_TRY(give_table(roots, last, NULL));
    OCAML_EACH (batch, ocaml, queue, QUEUE_NEXT)
        HS_TRY(give_entries(roots, batch + WORD * QUEUE_ENTRIES,
                            (uint32_t)ocaml_word(ocaml, batch, QUEUE_LENGTH), "finalising"));
    return NULL;
}

static struct hs_error *give_4(struct ocaml_roots *roots)
{
    const struct ocaml *ocaml = roots->ocaml;
    hs_address first = ocaml_static(ocaml, "finalisable_first",
                                    ocaml_symbol(ocaml, "caml_final_update_mark_phase"), is_table);
    hs_address last = ocaml_static(ocaml, "finalisable_last",
                                   ocaml_symbol(ocaml, "caml_final_update_clean_phase"), is_table);
    hs_address queue =
        ocaml_static(ocaml, "to_do_hd", ocaml_symbol(ocaml, "caml_final_do_roots"), leads_to_queue);
    return give_all(roots, first, last, ocaml_word(ocaml, queue, 0));
}

static struct hs_error *give_5(struct ocaml_roots *roots, hs_address info)
{
    return give_all(roots, info + WORD * INFO_FIRST, info + WORD * INFO_LAST,
                    ocaml_word(roots->ocaml, info, INFO_QUEUE));
}

static bool is_ephemeron(const struct ocaml *ocaml, uint64_t word)
{
    uint64_t header = ocaml_word(ocaml, word - WORD, 0);
    return hs_set_has(&ocaml->blocks, word - WORD) && tag_of(header) == TAG_ABSTRACT &&
           words_of(header) >= 2;
}

static bool is_table_or_empty(const struct ocaml *ocaml, hs_address table)
{
    return is_table(ocaml, table) ||
           !(ocaml_word(ocaml, table, TABLE_OLD) | ocaml_word(ocaml, table, TABLE_USED));
}

static bool holds_orphans(const struct ocaml *ocaml, hs_address record)
{
    uint64_t ephemeron = ocaml_word(ocaml, record, ORPHANED_EPHEMERONS);
    hs_address info = ocaml_word(ocaml, record, ORPHANED_FINALISERS);
    hs_address first = info + WORD * INFO_FIRST, last = info + WORD * INFO_LAST;
    if (!info || (ephemeron && !is_ephemeron(ocaml, ephemeron)))
        return is_ephemeron(ocaml, ephemeron);
    return is_record(ocaml, info) && is_table_or_empty(ocaml, first) &&
           is_table_or_empty(ocaml, last) &&
           (ephemeron || is_table(ocaml, first) || is_table(ocaml, last) ||
            leads_to_queue(ocaml, info + WORD * INFO_QUEUE));
}

/* What domains that have ended left for another to adopt. */
static hs_address find_orphans(const struct ocaml *ocaml)
{
    const char *user =
        ocaml->version->minor < 2 ? "caml_add_to_orphaned_ephe_list" : "caml_orphan_ephemerons";
    return ocaml_static(ocaml, "orph_structs", ocaml_symbol(ocaml, user), holds_orphans);
}

struct hs_error *ocaml_give_finalisers(struct ocaml_roots *roots)
{
    struct ocaml *ocaml = roots->ocaml;
    if (!ocaml_is_5(ocaml))
        return give_4(roots);
    HS_EACH (domain, &ocaml->domains)
        HS_TRY(give_5(roots, OCAML_STATE(ocaml, domain, final_info)));
    OCAML_EACH (info, ocaml, ocaml_word(ocaml, find_orphans(ocaml), ORPHANED_FINALISERS), INFO_NEXT)
        HS_TRY(give_5(roots, info));
    return NULL;
}

static bool is_filled(const struct ocaml *ocaml, uint64_t ephemeron)
{
    uint64_t none = ocaml_variable(ocaml, "caml_ephe_none");
    for (uint64_t i = 1; i < words_of(ocaml_word(ocaml, ephemeron - WORD, 0)); i++) {
        uint64_t word = ocaml_word(ocaml, ephemeron, i);
        if (word != none && !ocaml_block_of(ocaml, word) && !ocaml_is_value(ocaml, word))
            return false;
    }
    return true;
}

/* An ephemeron is told from other abstract blocks only by being on one of these lists. */
static struct hs_error *note_list(struct ocaml *ocaml, uint64_t first)
{
    OCAML_EACH (ephemeron, ocaml, first, 0) {
        if (!is_ephemeron(ocaml, ephemeron))
            break;
        bool is_doubted = ocaml->doubts_all || (ephemeron == first && ocaml_is_running(ocaml));
        if (!is_doubted || is_filled(ocaml, ephemeron))
            HS_TRY(ocaml_note(ocaml, ephemeron - WORD, EPHEMERON, ocaml->slots.count));
    }
    return NULL;
}

struct hs_error *ocaml_note_ephemerons(struct ocaml *ocaml)
{
    enum { UNVISITED, LIVE };
    if (!ocaml_is_5(ocaml))
        return note_list(ocaml, ocaml_variable(ocaml, "caml_ephe_list_head"));
    HS_EACH (domain, &ocaml->domains) {
        hs_address info = OCAML_STATE(ocaml, domain, ephe_info);
        HS_TRY(note_list(ocaml, ocaml_word(ocaml, info, UNVISITED)));
        HS_TRY(note_list(ocaml, ocaml_word(ocaml, info, LIVE)));
    }
    return note_list(ocaml, ocaml_word(ocaml, find_orphans(ocaml), ORPHANED_EPHEMERONS));
}
