/* hashbrown's table, as Rust's HashSet and HashMap have it. */
#include "core/runtimes/candy/rust.h"

static uint64_t capacity_of(uint64_t mask)
{
    return mask < 8 ? mask : (mask + 1) / 8 * 7;
}

bool rust_table_read(const struct hs_heap *heap, hs_address at, uint64_t entry_size,
                     struct rust_table *out)
{
    uint64_t words[4];
    bool mask_first = heap->state.registers[MASK_FIRST];
    if (!hs_read(&heap->memory, at, sizeof words, words))
        return false;
    *out = (struct rust_table){
        .at = at,
        .control = words[mask_first],
        .mask = words[!mask_first],
        .growth_left = words[2],
        .items = words[3],
        .entry_size = entry_size,
    };
    uint64_t capacity = capacity_of(out->mask);
    if (out->mask & (out->mask + 1) || out->mask > HS_LARGEST_ARENA || out->items > capacity ||
        out->growth_left > capacity - out->items)
        return false;
    struct hs_range block = rust_table_block(out);
    return !out->mask || (block.start < block.end &&
                          hs_is_saved(&heap->memory, block.start, hs_range_size(block)));
}

uint64_t rust_table_slots(const struct rust_table *table)
{
    return table->mask ? table->mask + 1 : 0;
}

struct hs_range rust_table_block(const struct rust_table *table)
{
    uint64_t slots = rust_table_slots(table);
    return (struct hs_range){table->control - slots * table->entry_size,
                             table->control + (slots ? slots + TABLE_GROUP : 0)};
}

static uint8_t control_of(const struct hs_heap *heap, const struct rust_table *table, uint64_t slot)
{
    uint64_t byte;
    return hs_read_number(&heap->memory, table->control + slot, 1, &byte) ? (uint8_t)byte
                                                                          : CONTROL_EMPTY;
}

static hs_address entry_of(const struct rust_table *table, uint64_t slot)
{
    return table->control - table->entry_size * (slot + 1);
}

hs_address rust_table_entry(const struct hs_heap *heap, const struct rust_table *table,
                            uint64_t slot)
{
    return control_of(heap, table, slot) < CONTROL_DELETED ? entry_of(table, slot) : 0;
}

/* The slot that a search for `key` looks at `nth`: groups in triangular steps, each in order. */
static uint64_t probe(const struct rust_table *table, uint64_t key, uint64_t nth)
{
    uint64_t group = nth / TABLE_GROUP;
    return (key * FX_MULTIPLIER + TABLE_GROUP * (group * (group + 1) / 2) + nth % TABLE_GROUP) &
           table->mask;
}

hs_address rust_table_find(const struct hs_heap *heap, const struct rust_table *table, uint64_t key)
{
    bool met_empty = false;
    for (uint64_t nth = 0; nth < rust_table_slots(table) && !(met_empty && nth % TABLE_GROUP == 0);
         nth++) {
        uint64_t slot = probe(table, key, nth), found;
        uint8_t control = control_of(heap, table, slot);
        if (control == rust_control_byte(key) &&
            hs_read_word(&heap->memory, entry_of(table, slot), &found) && found == key)
            return entry_of(table, slot);
        met_empty |= control == CONTROL_EMPTY;
    }
    return 0;
}

hs_address rust_table_mirror(const struct rust_table *table, uint64_t slot)
{
    return table->control + ((slot - TABLE_GROUP) & table->mask) + TABLE_GROUP;
}

static void set_control(struct hs_heap *heap, const struct rust_table *table, uint64_t slot,
                        uint8_t byte)
{
    hs_store_number(&heap->memory, table->control + slot, 1, byte);
    hs_store_number(&heap->memory, rust_table_mirror(table, slot), 1, byte);
}

static void write_table(struct hs_heap *heap, const struct rust_table *table)
{
    bool mask_first = heap->state.registers[MASK_FIRST];
    uint64_t words[] = {mask_first ? table->mask : table->control,
                        mask_first ? table->control : table->mask, table->growth_left,
                        table->items};
    hs_store_bytes(&heap->memory, table->at, words, sizeof words);
}

static hs_address claim(struct hs_heap *heap, struct rust_table *table, uint64_t key)
{
    uint64_t nth = 0;
    while (nth < table->mask && control_of(heap, table, probe(table, key, nth)) < CONTROL_DELETED)
        nth++;
    uint64_t slot = probe(table, key, nth);
    table->growth_left -= control_of(heap, table, slot) == CONTROL_EMPTY;
    table->items++;
    set_control(heap, table, slot, rust_control_byte(key));
    hs_store(&heap->memory, entry_of(table, slot), key);
    return entry_of(table, slot);
}

static struct hs_error *rebuild(struct hs_heap *heap, struct rust_table *table)
{
    struct rust_table old = *table;
    uint64_t slots = 4;
    while (capacity_of(slots - 1) <= old.items + old.items / 2)
        slots *= 2;
    hs_address block;
    HS_TRY(hs_calloc(heap, HS_TABLES, slots * (old.entry_size + 1) + TABLE_GROUP, &block));
    table->control = block + slots * old.entry_size;
    table->mask = slots - 1;
    table->growth_left = capacity_of(table->mask);
    table->items = 0;
    hs_store_fill(&heap->memory, table->control, CONTROL_EMPTY, slots + TABLE_GROUP);
    for (uint64_t slot = 0; slot < rust_table_slots(&old) && table->growth_left > 1; slot++) {
        hs_address entry = rust_table_entry(heap, &old, slot);
        if (entry)
            hs_store_copy(&heap->memory, claim(heap, table, hs_load(&heap->memory, entry)), entry,
                          old.entry_size);
    }
    if (old.mask)
        hs_free(heap, rust_table_block(&old).start);
    return NULL;
}

struct hs_error *rust_table_insert(struct hs_heap *heap, struct rust_table *table, uint64_t key,
                                   hs_address *entry)
{
    if (!table->growth_left)
        HS_TRY(rebuild(heap, table));
    *entry = claim(heap, table, key);
    write_table(heap, table);
    return NULL;
}

void rust_table_remove(struct hs_heap *heap, struct rust_table *table, hs_address entry)
{
    set_control(heap, table, (table->control - entry) / table->entry_size - 1, CONTROL_DELETED);
    table->items -= table->items > 0;
    write_table(heap, table);
}
