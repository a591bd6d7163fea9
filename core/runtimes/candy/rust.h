/* The Rust types inside Candy's heap, whose field order is the compiler's choice. */
#ifndef HS_CANDY_RUST_H
#define HS_CANDY_RUST_H

#include "core/base/number.h"
#include "core/runtimes/candy/candy.h"

/* The VEC_ORDER register says which of the orders of its three words a Vec has. */
enum { VEC_SIZE = 24, VEC_ORDERS = 6, VEC_POINTER_FIRST = 1 };

#define FX_MULTIPLIER UINT64_C(0x517cc1b727220a95)

/* A Vec or a String. */
struct rust_vec {
    hs_address pointer;
    uint64_t capacity, length;
};

/* "capacity, pointer, length" */
struct hs_label rust_vec_order_name(const struct hs_heap *heap);
const char *rust_vec_word_name(const struct hs_heap *heap, uint64_t word);

/* Where the Vec starts whose pointer lies at `at`. */
hs_address rust_vec_around(const struct hs_heap *heap, hs_address at);

/* False unless the Vec makes sense and all its items were saved. */
bool rust_vec_read(const struct hs_heap *heap, hs_address at, uint64_t item_size,
                   struct rust_vec *out);

/* Whether it cannot be read because the dump lacks it or its items, rather than for damage. */
bool rust_vec_is_lost(const struct hs_heap *heap, hs_address at, uint64_t item_size);
bool rust_string_read(const struct hs_heap *heap, hs_address at, struct hs_text *out);

/* Adds the block that holds a Vec's items, if it has any. */
struct hs_error *rust_vec_block(const struct hs_heap *heap, hs_address at, uint64_t item_size,
                                hs_ranges *out);

/* Writes a Vec of zeroed items at `at`, or a String. */
struct hs_error *rust_vec_create(struct hs_heap *heap, hs_address at, uint64_t item_size,
                                 uint64_t length, hs_address *items);
struct hs_error *rust_string_create(struct hs_heap *heap, hs_address at, struct hs_slice text);

/* Lengthens a Vec by one item and gives its place. */
struct hs_error *rust_vec_push(struct hs_heap *heap, hs_address at, uint64_t item_size,
                               hs_address *item);

/* `out` is for reading only, and its limbs lie in `room`, which tells of any lack of memory. */
bool rust_bigint_read(const struct hs_heap *heap, hs_address at, struct hs_text *room, mpz_t out);
struct hs_error *rust_bigint_create(struct hs_heap *heap, hs_address at, const mpz_t value);

/* table.c: hashbrown, keyed by a word under FxHash. An entry is a key and perhaps a value. */

struct rust_table {
    hs_address at, control;
    uint64_t mask, growth_left, items, entry_size;
};

enum { TABLE_GROUP = 16, CONTROL_DELETED = 0x80, CONTROL_EMPTY = 0xff };

/* False if the four words make no sense as a table. One that never grew has no slots. */
bool rust_table_read(const struct hs_heap *heap, hs_address at, uint64_t entry_size,
                     struct rust_table *out);
uint64_t rust_table_slots(const struct rust_table *table);

/* Where the copy of a slot's control byte lies: the first group is repeated after the last. */
hs_address rust_table_mirror(const struct rust_table *table, uint64_t slot);

/* The address of a slot's entry if it is in use, or 0. */
hs_address rust_table_entry(const struct hs_heap *heap, const struct rust_table *table,
                            uint64_t slot);

/* The entries and the control bytes. */
struct hs_range rust_table_block(const struct rust_table *table);

static inline uint8_t rust_control_byte(uint64_t key)
{
    return (uint8_t)(key * FX_MULTIPLIER >> 57);
}

/* The key's entry, or 0. */
hs_address rust_table_find(const struct hs_heap *heap, const struct rust_table *table,
                           uint64_t key);
struct hs_error *rust_table_insert(struct hs_heap *heap, struct rust_table *table, uint64_t key,
                                   hs_address *entry);
void rust_table_remove(struct hs_heap *heap, struct rust_table *table, hs_address entry);

#endif
