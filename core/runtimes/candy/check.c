#include "core/heap/findings.h"
#include "core/runtimes/candy/rust.h"

static struct hs_error *check_hashes(struct hs_checker *checker, const struct hs_object *object,
                                     const struct candy_header *header)
{
    struct hs_heap *heap = checker->heap;
    hs_address hashes = object->address + candy_content(header);
    for (uint64_t i = 0, before = 0, stored, key, real; i < header->number; i++, before = stored) {
        if (!hs_read_word(&heap->memory, hashes + 8 * i, &stored) ||
            !hs_read_word(&heap->memory, hashes + 8 * (header->number + i), &key))
            break;
        bool dangles = key % 8 == 0 && hs_index_find(&heap->index, key) == HS_NONE;
        if (!dangles && candy_hash(heap, key, &real) && real != stored)
            return hs_report(
                checker, "bad-hash", hs_severity_in(checker, object->address), object->address,
                "hash[%" PRIu64 "] is 0x%016" PRIx64 " but its key hashes to 0x%016" PRIx64
                ", so a lookup will miss the field",
                i, stored, real);
        if (stored < before)
            return hs_report(
                checker, "bad-hash", hs_severity_in(checker, object->address), object->address,
                "hash[%" PRIu64 "] is below the one before it, so a binary search will miss fields",
                i);
    }
    return NULL;
}

static struct hs_error *check_int(struct hs_checker *checker, const struct hs_object *object,
                                  hs_address content)
{
    HS_AUTO_INTEGER mpz_t value;
    mpz_init(value);
    enum hs_severity severity = hs_severity_in(checker, object->address);
    if (!rust_bigint_read(checker->heap, content, value))
        return hs_report(
            checker, "bad-size", severity, object->address,
            "this int's sign or Vec of limbs makes no sense, or the limbs were not saved");
    if (mpz_fits_slong_p(value) &&
        candy_inline_encode(checker->heap, INLINE_INT, (uint64_t)mpz_get_si(value), &(uint64_t){0}))
        return hs_report(checker, "not-inline", severity, object->address,
                         "%ld fits in an inline word and must be one, or it will not equal itself",
                         mpz_get_si(value));
    return NULL;
}

static struct hs_error *check_object(struct hs_checker *checker, const struct hs_object *object)
{
    struct hs_heap *heap = checker->heap;
    struct candy_header header;
    if (!candy_read_header(heap, object->address, &header))
        return NULL;
    uint64_t chunk = hs_range_size(hs_malloc_chunk(heap, object->address));
    if (chunk && !heap->loose && !hs_malloc_fits(heap, object->address, object->size))
        return hs_report(
            checker, "bad-size", hs_severity_in(checker, object->address), object->address,
            "the header makes this %s %" PRIu64 " bytes, but its malloc chunk has %" PRIu64,
            hs_kind_name(heap, object), object->size, chunk);
    if (header.kind == CANDY_INT)
        return check_int(checker, object, object->address + candy_content(&header));
    struct hs_status status = hs_status(heap, object);
    bool is_dying = status.counted && !status.count;
    return header.kind == CANDY_STRUCT && candy_rules(heap)->hashes && !is_dying
               ? check_hashes(checker, object, &header)
               : NULL;
}

const struct hs_check_ops candy_check = {.object = check_object};
