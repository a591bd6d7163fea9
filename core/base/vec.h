/* Growable arrays, and the few macros that every file wants. */
#ifndef HS_VEC_H
#define HS_VEC_H

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/error.h"

#define HS_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define HS_MIN(a, b) ((a) < (b) ? (a) : (b))
#define HS_MAX(a, b) ((a) > (b) ? (a) : (b))
#define HS_ORDER(a, b) (((a) > (b)) - ((a) < (b)))
#define HS_KIB(n) (UINT64_C(n) << 10)
#define HS_MIB(n) (UINT64_C(n) << 20)

static inline uint64_t hs_round_up(uint64_t value, uint64_t multiple)
{
    return (value + multiple - 1) / multiple * multiple;
}

static inline bool hs_is_zero(const void *bytes, size_t size)
{
    const char *first = bytes;
    return !size || (!*first && memcmp(first, first + 1, size - 1) == 0);
}

/* A zeroed vector is empty and ready. */
#define HS_VEC(type)                                                                               \
    struct {                                                                                       \
        __typeof__(type) *items;                                                                   \
        size_t count, capacity;                                                                    \
    }

typedef HS_VEC(uint64_t) hs_words;
typedef HS_VEC(uint32_t) hs_ids;

/* Frees a pointer, or a vector's items, when it goes out of scope. */
#define HS_AUTO __attribute__((cleanup(hs_auto_free)))
void hs_auto_free(void *pointer_or_vector);

/* calloc() that asks for huge pages where they pay. It gives NULL only when memory is out. */
void *hs_array_create(size_t count, size_t size);

struct hs_error *hs_vec_grow(void *items, size_t *capacity, size_t needed, size_t size);

/* After this, `items` is not NULL. */
#define HS_RESERVE(vec, needed)                                                                    \
    ((vec)->items && (needed) <= (vec)->capacity                                                   \
         ? NULL                                                                                    \
         : hs_vec_grow(&(vec)->items, &(vec)->capacity, (needed), sizeof *(vec)->items))

/* Appends an item, and evaluates to an error or NULL. */
#define HS_PUSH(vec, ...)                                                                          \
    __extension__({                                                                                \
        struct hs_error *full_ = HS_RESERVE(vec, (vec)->count + 1);                                \
        if (!full_) {                                                                              \
            (vec)->items[(vec)->count] = (__VA_ARGS__);                                            \
            (vec)->count++;                                                                        \
        }                                                                                          \
        full_;                                                                                     \
    })

/* Makes `to` hold what `from` holds. */
#define HS_COPY(to, from)                                                                          \
    __extension__({                                                                                \
        struct hs_error *full_ = HS_RESERVE(to, (from)->count);                                    \
        if (!full_ && ((to)->count = (from)->count) > 0)                                           \
            memcpy((to)->items, (from)->items, (from)->count * sizeof *(from)->items);             \
        full_;                                                                                     \
    })

#define HS_LAST(vec) ((vec)->items[(vec)->count - 1])
#define HS_POP(vec) ((vec)->items[--(vec)->count])

#define HS_SORT(vec, compare)                                                                      \
    ((vec)->count > 1 ? qsort((vec)->items, (vec)->count, sizeof *(vec)->items, compare) : (void)0)

/* `item` points at each item in turn. The vector must not grow meanwhile. */
#define HS_EACH(item, vec)                                                                         \
    for (__typeof__(*(vec)->items) *item = (vec)->items;                                           \
         (item) && (item) < (vec)->items + (vec)->count; (item)++)

/* Orders items whose first member is a uint64_t. */
int hs_compare_keys(const void *left, const void *right);

/* In a vector sorted by hs_compare_keys: how many items have a key of at most `key`. */
#define HS_UPPER_BOUND(vec, key)                                                                   \
    hs_upper_bound((vec)->items, (vec)->count, sizeof *(vec)->items, (key))
size_t hs_upper_bound(const void *items, size_t count, size_t size, uint64_t key);

#endif
