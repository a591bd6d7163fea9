/*
 * Finding every Heap in a process. Candy's objects have no mark that would tell them from other
 * memory, but a Heap keeps them in a hash set, and each control byte of that must match the hash of
 * the address beside it. Chance does not produce that.
 *
 * What is left open is the dialect (see dialects.c), and the order in which the Rust compiler put
 * the fields of a table and a Vec. The decoders take those from the registers. So each guess is put
 * in the candidate's registers, and the one stays under which most objects make sense.
 */
#include "core/memory/search.h"
#include "core/runtimes/candy/rust.h"

enum {
    SAMPLE = 4096, /* objects of each Heap */
    NEAR = 256,    /* bytes */
    SUSPECTS = 64,
};

struct found_heap {
    hs_address control, at;
    uint64_t items;
    bool mask_first;
};

typedef HS_VEC(struct found_heap) found_heaps;

/* A few entries may be corrupt; a stale copy of the struct has its count wrong. */
static bool is_consistent(const struct hs_heap *heap, const struct rust_table *table,
                          bool holds_addresses)
{
    uint64_t used = 0, wrong = 0, key, byte, mirror;
    for (uint64_t slot = 0;
         slot < rust_table_slots(table) && wrong <= table->items / 16 && used <= table->items;
         slot++) {
        hs_read_number(&heap->memory, table->control + slot, 1, &byte);
        if (slot < TABLE_GROUP &&
            hs_read_number(&heap->memory, rust_table_mirror(table, slot), 1, &mirror) &&
            mirror != byte)
            return false;
        if (byte > CONTROL_DELETED && byte != CONTROL_EMPTY)
            return false;
        if (byte >= CONTROL_DELETED)
            continue;
        used++;
        hs_read_word(&heap->memory, table->control - table->entry_size * (slot + 1), &key);
        wrong += rust_control_byte(key) != byte || (holds_addresses && (key % 8 || key < HS_PAGE));
    }
    return used == table->items && wrong <= table->items / 16;
}

static bool is_heap(const struct hs_heap *heap, hs_address at, struct rust_table *set)
{
    struct rust_table channels;
    return candy_read_objects(heap, at, set) && candy_read_channels(heap, at, &channels) &&
           set->control && channels.control && is_consistent(heap, &channels, false) &&
           is_consistent(heap, set, true);
}

static bool is_on_a_stack(const struct hs_heap *heap, const struct hs_hints *hints,
                          hs_address address)
{
    HS_EACH (thread, &hints->threads)
        if (hs_memory_mapping(&heap->memory, thread->stack_pointer) ==
            hs_memory_mapping(&heap->memory, address))
            return true;
    return false;
}

/* Moving a Heap leaves a copy behind, usually on a stack. */
static struct hs_error *add_heap(const struct hs_heap *heap, const struct hs_hints *hints,
                                 struct found_heap candidate, found_heaps *found,
                                 struct hs_map *seen)
{
    const uint64_t *earlier = found->count ? hs_map_find(seen, candidate.control) : NULL;
    if (!earlier) {
        HS_TRY(hs_map_put(seen, candidate.control, found->count));
        return HS_PUSH(found, candidate);
    }
    if (is_on_a_stack(heap, hints, found->items[*earlier].at) &&
        !is_on_a_stack(heap, hints, candidate.at))
        found->items[*earlier] = candidate;
    return NULL;
}

static bool has_standard_symbols(const struct hs_heap *heap)
{
    HS_AUTO_TEXT struct hs_text name = {0};
    for (size_t id = 0; id < CANDY_STANDARD_SYMBOLS; id++) {
        hs_text_truncate(&name, 0);
        if (!candy_symbol_name(heap, id, &name) ||
            !hs_slice_is(hs_text_slice(&name), candy_standard_symbols[id]))
            return false;
    }
    return true;
}

/* Tries each order of fields for a Vec whose pointer, to `items`, lies at `at`. */
static bool is_symbol_table(struct hs_heap *heap, hs_address at, hs_address items)
{
    uint64_t *registers = heap->state.registers, first[VEC_SIZE / 8];
    uint64_t length = strlen(candy_standard_symbols[0]);
    if (!hs_read(&heap->memory, items, sizeof first, first) ||
        (first[0] != length && first[1] != length && first[2] != length))
        return false;
    for (registers[VEC_ORDER] = 0; registers[VEC_ORDER] < VEC_ORDERS; registers[VEC_ORDER]++) {
        registers[SYMBOL_TABLE] = rust_vec_around(heap, at);
        if (has_standard_symbols(heap))
            return true;
    }
    return false;
}

struct symbol_table {
    hs_address at;
    uint64_t order, length;
};

/* Pointers that might be the table's. They wait, so that what they point at is fetched together. */
struct suspects {
    size_t count;
    struct suspect {
        hs_address at, items;
    } all[SUSPECTS];
};

static void consider_suspects(struct hs_heap *heap, const struct hs_hints *hints,
                              struct suspects *suspects, struct symbol_table *best)
{
    const uint64_t *registers = heap->state.registers;
    for (struct suspect *each = suspects->all; each < suspects->all + suspects->count; each++) {
        struct rust_vec table;
        uint64_t chunk;
        if (hs_read_word(&heap->memory, each->items - 8, &chunk) &&
            chunk >= (uint64_t)VEC_SIZE * CANDY_STANDARD_SYMBOLS &&
            is_symbol_table(heap, each->at, each->items) &&
            rust_vec_read(heap, registers[SYMBOL_TABLE], VEC_SIZE, &table) &&
            (table.length > best->length ||
             (table.length == best->length && is_on_a_stack(heap, hints, best->at))))
            *best =
                (struct symbol_table){registers[SYMBOL_TABLE], registers[VEC_ORDER], table.length};
    }
    suspects->count = 0;
}

/* A table that has slots has a power of two of them, and at least four. */
static bool may_be_mask(uint64_t word)
{
    return word >= 3 && !(word & (word + 1));
}

static bool may_count_symbols(uint64_t word)
{
    return word - CANDY_STANDARD_SYMBOLS < CANDY_MOST_SYMBOLS;
}

static struct hs_error *search(struct hs_heap *heap, struct hs_task *task,
                               const struct hs_hints *hints, found_heaps *found)
{
    HS_AUTO hs_ranges ranges = {0};
    HS_AUTO_MAP struct hs_map seen = {0};
    HS_TRY(hs_search_ranges(&heap->memory, &ranges));
    uint64_t *registers = heap->state.registers, word, before = 0;
    struct hs_sweep sweep = {.memory = &heap->memory, .ranges = &ranges};
    struct symbol_table symbols = {0};
    struct suspects suspects = {0};
    hs_address address, before_at = 0;
    for (uint64_t count = 0; hs_sweep_next(&sweep, &address, &word);
         count++, before = word, before_at = address) {
        HS_TRY(hs_tick(task, "looking for Candy heaps", count, 0));
        if (word % 16 || word < HS_PAGE || word >> 56)
            continue;
        /* A pointer, with a mask or a Vec's length and capacity beside it. */
        uint64_t after = sweep.piece.size >= 8 ? hs_word_at(sweep.piece.bytes) : 0,
                 neighbours[] = {after, before_at == address - 8 ? before : 0};
        for (unsigned mask_first = 0; mask_first < 2; mask_first++) {
            struct rust_table set;
            registers[MASK_FIRST] = mask_first;
            if (may_be_mask(neighbours[mask_first]) &&
                is_heap(heap, address - 8 * (uint64_t)mask_first, &set))
                HS_TRY(add_heap(heap, hints,
                                (struct found_heap){set.control, set.at, set.items, mask_first},
                                found, &seen));
        }
        if (!may_count_symbols(neighbours[0]) && !may_count_symbols(neighbours[1]))
            continue;
        __builtin_prefetch(hs_memory_at(&heap->memory, word - 8, 8));
        suspects.all[suspects.count++] = (struct suspect){address, word};
        if (suspects.count == SUSPECTS)
            consider_suspects(heap, hints, &suspects, &symbols);
    }
    consider_suspects(heap, hints, &suspects, &symbols);
    registers[SYMBOL_TABLE] = symbols.at;
    registers[VEC_ORDER] = symbols.order;
    return NULL;
}

/* A Heap that never held anything is only two empty tables, so it counts only beside another. */
static struct hs_error *list_heaps(struct hs_heap *heap, const found_heaps *found)
{
    hs_words *heaps = &heap->state.lists[HEAPS];
    HS_EACH (each, found) {
        HS_TRY(HS_PUSH(heaps, each->at));
        struct rust_table set, channels;
        for (hs_address at = each->at + HEAP_TABLES_END; at < each->at + NEAR; at += 8) {
            if (candy_read_objects(heap, at, &set) && candy_read_channels(heap, at, &channels) &&
                !set.mask && !channels.mask && set.control == channels.control &&
                set.control > HS_PAGE &&
                hs_memory_presence(&heap->memory, set.control) != HS_UNMAPPED) {
                HS_TRY(HS_PUSH(heaps, at));
                break;
            }
        }
    }
    HS_SORT(heaps, hs_compare_keys);
    size_t kept = 0;
    HS_EACH (at, heaps)
        if (!kept || *at >= heaps->items[kept - 1] + HEAP_TABLES_END)
            heaps->items[kept++] = *at;
    heaps->count = kept;
    return NULL;
}

static struct hs_error *sample_objects(const struct hs_heap *heap, hs_words *out)
{
    HS_EACH (at, &heap->state.lists[HEAPS]) {
        struct rust_table set;
        if (!candy_read_objects(heap, *at, &set))
            continue;
        size_t enough = out->count + SAMPLE;
        for (uint64_t slot = 0; slot < rust_table_slots(&set) && out->count < enough; slot++) {
            hs_address entry = rust_table_entry(heap, &set, slot), object;
            if (entry && hs_read_word(&heap->memory, entry, &object))
                HS_TRY(HS_PUSH(out, object));
        }
    }
    return NULL;
}

static size_t count_sound_vecs(const struct hs_heap *heap, const hs_words *objects)
{
    size_t count = 0;
    struct candy_header header;
    struct rust_vec vec;
    HS_EACH (object, objects)
        if (candy_read_header(heap, *object, &header) &&
            (header.kind == CANDY_INT || header.kind == CANDY_HIR_ID))
            count +=
                rust_vec_read(heap,
                              *object + candy_content(&header) +
                                  (header.kind == CANDY_INT ? 0 : candy_hir_first_string(heap)),
                              1, &vec);
    return count;
}

/* Gives a register the value, of `choices`, that scores best. A tie leaves it as it is. */
static void elect(struct hs_heap *heap, enum candy_register which, uint64_t choices,
                  size_t (*score)(const struct hs_heap *, const hs_words *),
                  const hs_words *objects)
{
    uint64_t *value = &heap->state.registers[which], best = *value;
    size_t most = score(heap, objects);
    for (*value = 0; *value < choices; ++*value) {
        size_t votes = score(heap, objects);
        best = votes > most ? *value : best;
        most = HS_MAX(most, votes);
    }
    *value = best;
}

/*
 * The main Heap is the first with a counted object. The constants' Heap is another one, which has
 * more constants than the default texts that every Heap has.
 */
static void choose_heaps(struct hs_heap *heap, const hs_words *objects)
{
    uint64_t *registers = heap->state.registers;
    size_t recent = 0;
    HS_EACH (address, objects) {
        struct hs_object object = hs_object_of(heap, *address);
        if (!registers[MAIN_HEAP] && !object.damage && hs_status(heap, &object).counted)
            registers[MAIN_HEAP] = candy_heap_of(heap, *address, &recent);
    }
    HS_EACH (address, objects) {
        struct hs_object object = hs_object_of(heap, *address);
        if (registers[CONSTANT_HEAP] || object.damage || hs_status(heap, &object).counted)
            continue;
        struct rust_table set;
        hs_address home = candy_heap_of(heap, *address, &recent);
        if (home != registers[MAIN_HEAP] && candy_read_objects(heap, home, &set) &&
            set.items > candy_rules(heap)->default_texts)
            registers[CONSTANT_HEAP] = home;
    }
    HS_EACH (at, &heap->state.lists[HEAPS])
        if (!registers[MAIN_HEAP] && *at != registers[CONSTANT_HEAP])
            registers[MAIN_HEAP] = *at;
}

static void learn_from_objects(struct hs_heap *heap, const hs_words *objects)
{
    uint64_t *registers = heap->state.registers;
    elect(heap, WIDE_INSTRUCTIONS, 2, candy_count_fitting, objects);
    if (!registers[SYMBOL_TABLE])
        elect(heap, VEC_ORDER, VEC_ORDERS, count_sound_vecs, objects);
    HS_EACH (address, objects) {
        struct hs_object object = hs_object_of(heap, *address);
        registers[SEEN_INLINE_TAGS] |= candy_find_inline_tag(heap, &object, &(uint64_t){0});
    }
    choose_heaps(heap, objects);
}

static void warn_of_symbols(const struct hs_heap *heap, struct hs_task *task)
{
    const struct candy_rules *rules = candy_rules(heap);
    if (rules->version == 2 && !rules->symbols_are_texts && !heap->state.registers[SYMBOL_TABLE])
        hs_warn(task, "no symbol table was found, so the program's own tags are shown by number");
    if (rules->default_texts && candy_count_default_texts(heap) < rules->default_texts)
        hs_warn(task,
                "no Heap has all the %u texts that one of %s starts with; if this is another "
                "version, builtins may be shown by the wrong names",
                rules->default_texts, hs_heap_title(heap).text);
}

struct hs_error *candy_discover(const struct hs_hints *hints, struct hs_task *task,
                                struct hs_candidate *out)
{
    struct hs_heap *heap = &out->heap;
    HS_AUTO found_heaps heaps = {0};
    HS_AUTO hs_words objects = {0};
    uint64_t *registers = heap->state.registers;
    if (!hints->placed)
        return NULL;
    HS_TRY(search(heap, task, hints, &heaps));
    registers[MASK_FIRST] = registers[WIDE_INSTRUCTIONS] = heaps.count && heaps.items[0].mask_first;
    if (!registers[SYMBOL_TABLE])
        registers[VEC_ORDER] = registers[MASK_FIRST] ? VEC_POINTER_FIRST : 0;
    HS_TRY(list_heaps(heap, &heaps));
    HS_TRY(sample_objects(heap, &objects));

    const struct hs_dialect *dialect = heaps.count ? candy_elect_dialect(heap, &objects) : NULL;
    unsigned version = dialect ? ((const struct candy_rules *)dialect->rules)->version : 0;
    if (version && !hints->named)
        heap->runtime = version == 1 ? &hs_candy_v1 : &hs_candy_v2;
    const struct candy_rules *own = heap->runtime->dialects->rules;
    out->is_found = version == own->version;
    if (!out->is_found) {
        heap->state.lists[HEAPS].count = 0;
        return NULL;
    }
    if (!heap->dialect)
        heap->dialect = dialect;
    learn_from_objects(heap, &objects);
    heap->found_by =
        hs_label("the object sets of %s", hs_counted(heap->state.lists[HEAPS].count, "Heap").text);
    warn_of_symbols(heap, task);
    return NULL;
}
