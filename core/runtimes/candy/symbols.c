/*
 * The symbols of tags. Where they are numbered, a Vec of Strings has their names, and if that was
 * not found the standard symbols stand. Otherwise each is a text in the heap.
 */
#include "core/runtimes/candy/rust.h"

bool candy_text_at(const struct hs_heap *heap, hs_address object, struct hs_range *out)
{
    struct candy_header header;
    if (object % 8 || !candy_read_header(heap, object, &header) || header.kind != CANDY_TEXT ||
        hs_object_of(heap, object).damage)
        return false;
    out->start = object + candy_content(&header);
    out->end = out->start + header.number;
    return true;
}

bool candy_symbol_name(const struct hs_heap *heap, uint64_t id, struct hs_text *out)
{
    struct rust_vec table;
    if (heap->state.registers[SYMBOL_TABLE])
        return rust_vec_read(heap, heap->state.registers[SYMBOL_TABLE], VEC_SIZE, &table) &&
               id < table.length && rust_string_read(heap, table.pointer + VEC_SIZE * id, out);
    if (id < CANDY_STANDARD_SYMBOLS)
        hs_text_add(out, candy_standard_symbols[id]);
    return id < CANDY_STANDARD_SYMBOLS;
}

bool candy_symbol_is_lost(const struct hs_heap *heap, uint64_t id)
{
    hs_address at = heap->state.registers[SYMBOL_TABLE];
    struct rust_vec table;
    if (!rust_vec_read(heap, at, VEC_SIZE, &table))
        return at && rust_vec_is_lost(heap, at, VEC_SIZE);
    return id < table.length && rust_vec_is_lost(heap, table.pointer + VEC_SIZE * id, 1);
}

static struct hs_error *append(struct hs_heap *heap, struct hs_slice name)
{
    hs_address string;
    HS_TRY(rust_vec_push(heap, heap->state.registers[SYMBOL_TABLE], VEC_SIZE, &string));
    return rust_string_create(heap, string, name);
}

struct hs_error *candy_symbol_intern(struct hs_heap *heap, struct hs_slice name, uint64_t *out)
{
    HS_AUTO_TEXT struct hs_text known = {0};
    for (*out = 0; candy_symbol_name(heap, *out, &known); ++*out) {
        if (known.length == name.length &&
            memcmp(hs_text_string(&known), name.bytes, name.length) == 0)
            return NULL;
        hs_text_truncate(&known, 0);
    }
    if (!heap->state.registers[SYMBOL_TABLE]) {
        HS_TRY(hs_calloc(heap, HS_TABLES, VEC_SIZE, &heap->state.registers[SYMBOL_TABLE]));
        for (size_t i = 0; i < CANDY_STANDARD_SYMBOLS; i++)
            HS_TRY(append(heap, hs_slice_of(candy_standard_symbols[i])));
    }
    return append(heap, name);
}
