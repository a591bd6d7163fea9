#include "core/runtimes/candy/rust.h"

/* The word in which each part lies. The first two are those of rustc 1.95 and 1.63. */
static const struct order {
    uint8_t capacity, pointer, length;
} orders[VEC_ORDERS] = {{0, 1, 2}, {1, 0, 2}, {2, 0, 1}, {2, 1, 0}, {0, 2, 1}, {1, 2, 0}};

static struct order order_of(const struct hs_heap *heap)
{
    return orders[heap->state.registers[VEC_ORDER] % VEC_ORDERS];
}

const char *rust_vec_word_name(const struct hs_heap *heap, uint64_t word)
{
    return word == order_of(heap).capacity  ? "capacity"
           : word == order_of(heap).pointer ? "pointer"
                                            : "length";
}

struct hs_label rust_vec_order_name(const struct hs_heap *heap)
{
    return hs_label("%s, %s, %s", rust_vec_word_name(heap, 0), rust_vec_word_name(heap, 1),
                    rust_vec_word_name(heap, 2));
}

hs_address rust_vec_around(const struct hs_heap *heap, hs_address at)
{
    return at - 8 * (uint64_t)order_of(heap).pointer;
}

static bool read_vec(const struct hs_heap *heap, hs_address at, struct rust_vec *out)
{
    uint64_t words[3];
    struct order order = order_of(heap);
    if (!hs_read(&heap->memory, at, sizeof words, words))
        return false;
    *out = (struct rust_vec){words[order.pointer], words[order.capacity], words[order.length]};
    return out->pointer && out->length <= out->capacity && out->capacity <= HS_LARGEST_ARENA;
}

bool rust_vec_read(const struct hs_heap *heap, hs_address at, uint64_t item_size,
                   struct rust_vec *out)
{
    return read_vec(heap, at, out) &&
           hs_is_saved(&heap->memory, out->pointer, out->length * item_size);
}

bool rust_vec_is_lost(const struct hs_heap *heap, hs_address at, uint64_t item_size)
{
    struct rust_vec vec;
    return hs_memory_lacks(&heap->memory, at, VEC_SIZE) ||
           (read_vec(heap, at, &vec) &&
            hs_memory_lacks(&heap->memory, vec.pointer, vec.length * item_size));
}

bool rust_string_read(const struct hs_heap *heap, hs_address at, struct hs_text *out)
{
    struct rust_vec string;
    return rust_vec_read(heap, at, 1, &string) &&
           hs_read_text(&heap->memory, string.pointer, string.length, out);
}

struct hs_error *rust_vec_block(const struct hs_heap *heap, hs_address at, uint64_t item_size,
                                hs_ranges *out)
{
    struct rust_vec vec;
    if (!rust_vec_read(heap, at, item_size, &vec) || !vec.length)
        return NULL;
    return HS_PUSH(out, (struct hs_range){vec.pointer, vec.pointer + vec.length * item_size});
}

static void write_vec(struct hs_heap *heap, hs_address at, struct rust_vec vec)
{
    uint64_t words[3];
    struct order order = order_of(heap);
    words[order.pointer] = vec.pointer;
    words[order.capacity] = vec.capacity;
    words[order.length] = vec.length;
    hs_store_bytes(&heap->memory, at, words, sizeof words);
}

struct hs_error *rust_vec_create(struct hs_heap *heap, hs_address at, uint64_t item_size,
                                 uint64_t length, hs_address *items)
{
    *items = HS_MIN(item_size, 8); /* an empty Vec's pointer is its alignment */
    if (length)
        HS_TRY(hs_calloc(heap, HS_TABLES, length * item_size, items));
    write_vec(heap, at, (struct rust_vec){*items, length, length});
    return NULL;
}

struct hs_error *rust_string_create(struct hs_heap *heap, hs_address at, struct hs_slice text)
{
    hs_address bytes;
    HS_TRY(rust_vec_create(heap, at, 1, text.length, &bytes));
    hs_store_bytes(&heap->memory, bytes, text.bytes, text.length);
    return NULL;
}

struct hs_error *rust_vec_push(struct hs_heap *heap, hs_address at, uint64_t item_size,
                               hs_address *item)
{
    struct rust_vec vec;
    if (!rust_vec_read(heap, at, item_size, &vec))
        vec = (struct rust_vec){0};
    /* A snapshot keeps a real Vec's items but not its spare room. */
    if (vec.length == vec.capacity ||
        !hs_is_saved(&heap->memory, vec.pointer + vec.length * item_size, item_size)) {
        hs_address old = vec.pointer;
        vec.capacity = HS_MAX(2 * vec.length, 4);
        HS_TRY(hs_malloc(heap, HS_TABLES, vec.capacity * item_size, &vec.pointer));
        hs_store_copy(&heap->memory, vec.pointer, old, vec.length * item_size);
        if (vec.length)
            hs_free(heap, old);
    }
    *item = vec.pointer + vec.length++ * item_size;
    write_vec(heap, at, vec);
    return NULL;
}

bool rust_bigint_read(const struct hs_heap *heap, hs_address at, struct hs_text *room, mpz_t out)
{
    struct rust_vec limbs;
    uint64_t sign;
    if (!rust_vec_read(heap, at, 8, &limbs) ||
        !hs_read_number(&heap->memory, at + INT_SIGN, 1, &sign) || sign > SIGN_POSITIVE ||
        limbs.length > HS_MIB(128) ||
        !hs_read_text(&heap->memory, limbs.pointer, 8 * limbs.length, room))
        return false;
    mp_size_t count = (mp_size_t)limbs.length;
    mpz_roinit_n(out, (const mp_limb_t *)(void *)room->bytes,
                 sign == SIGN_NEGATIVE ? -count : count);
    return true;
}

struct hs_error *rust_bigint_create(struct hs_heap *heap, hs_address at, const mpz_t value)
{
    hs_address limbs;
    HS_TRY(rust_vec_create(heap, at, 8, mpz_size(value), &limbs));
    hs_store_bytes(&heap->memory, limbs, mpz_limbs_read(value), 8 * mpz_size(value));
    hs_store(&heap->memory, at + INT_SIGN, mpz_sgn(value) < 0 ? SIGN_NEGATIVE : SIGN_POSITIVE);
    return NULL;
}
