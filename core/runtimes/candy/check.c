/* Candy's own invariants: sizes that fit their chunks, true hashes, and known inline words. */
#include "core/analysis/findings.h"
#include "core/runtimes/candy/rust.h"

static struct hs_error *check_hashes(struct hs_checker *checker, const struct hs_object *object,
                                     const struct candy_header *header)
{
    const struct hs_heap *heap = checker->heap;
    hs_address hashes = object->address + candy_content(header);
    for (uint64_t i = 0, before = 0, stored, key, real; i < header->number; i++, before = stored) {
        if (!hs_read_word(&heap->memory, hashes + 8 * i, &stored) ||
            !hs_read_word(&heap->memory, hashes + 8 * (header->number + i), &key))
            break;
        hs_address target;
        bool dangles = hs_target(heap, (struct hs_value){key, 0}, &target) &&
                       hs_index_find(&checker->graph->index, target) == HS_NONE;
        if (!dangles && candy_hash(heap, key, &real) && real != stored)
            return hs_report_caused(checker, real, "bad-hash",
                                    hs_severity_in(checker, object->address), object->address,
                                    "hash[%" PRIu64 "] is 0x%016" PRIx64
                                    " but its key hashes to 0x%016" PRIx64
                                    ", so a lookup will miss the field",
                                    i, stored, real);
        if (stored < before)
            return hs_report_in(checker, "bad-hash", object->address,
                                "hash[%" PRIu64
                                "] is below the one before it, so a binary search will miss fields",
                                i);
    }
    return NULL;
}

static struct hs_error *check_int(struct hs_checker *checker, const struct hs_object *object,
                                  hs_address content)
{
    HS_AUTO_TEXT struct hs_text limbs = {0};
    mpz_t value;
    enum hs_severity severity = hs_severity_in(checker, object->address);

    bool is_read = rust_bigint_read(checker->heap, content, &limbs, value);
    HS_TRY(hs_text_status(&limbs));
    if (!is_read && (rust_vec_is_lost(checker->heap, content, 8) ||
                     hs_memory_lacks(&checker->heap->memory, content + INT_SIGN, 1)))
        return hs_report(checker, "not-saved", HS_WARNING, object->address,
                         "the dump does not hold this int's limbs");
    if (!is_read)
        return hs_report(checker, "bad-size", severity, object->address,
                         "this int's sign or Vec of limbs makes no sense");
    if (mpz_fits_slong_p(value) &&
        candy_inline_encode(checker->heap, INLINE_INT, (uint64_t)mpz_get_si(value), &(uint64_t){0}))
        return hs_report(checker, "not-inline", severity, object->address,
                         "%ld fits in an inline word and must be one, or it will not equal itself",
                         mpz_get_si(value));
    return NULL;
}

/* What an inline word lacks in the table that gives it meaning, or NULL. */
static const char *missing_entry(const struct hs_heap *heap, uint64_t word, enum candy_inline kind,
                                 uint64_t payload)
{
    HS_AUTO_TEXT struct hs_text name = {0};
    if (kind == INLINE_BUILTIN &&
        !hs_bits_name(hs_word_classify(candy_inline_words(heap), word)->fields, word))
        return "builtin";
    /* A dump's table may not have been found, but an arena without one has only the standard. */
    bool knows_symbols = heap->state.registers[SYMBOL_TABLE] ||
                         hs_malloc_owns(heap, heap->state.registers[MAIN_HEAP]);

    return kind == INLINE_TAG && knows_symbols && !candy_symbol_name(heap, payload, &name) &&
                   !candy_symbol_is_lost(heap, payload)
               ? "symbol"
               : NULL;
}

/* A pointer at no object, and a damaged object, are reported for what they are. */
static struct hs_error *check_symbol(struct hs_checker *checker, const struct hs_object *holder,
                                     const struct hs_field *field)
{
    const struct hs_index *index = &checker->graph->index;
    uint32_t id = hs_index_find(index, field->target);
    const struct hs_object *found = id == HS_NONE ? NULL : hs_index_shape(index, id);
    if (!found || found->damage || found->kind == CANDY_TEXT)
        return NULL;
    return hs_report_caused(
        checker, field->target, "bad-word", hs_severity_in(checker, holder->address),
        holder->address, "its %s takes the %s at " HS_ADDRESS " for a symbol, which must be a text",
        hs_field_name(field), hs_kind_name(checker->heap, found), field->target);
}

static struct hs_error *check_tag(struct hs_checker *checker, const struct hs_object *object,
                                  const struct candy_header *header)
{
    struct hs_field field;
    enum candy_inline kind;
    if (!hs_field(checker->heap, object, candy_first_child(checker->heap, header), &field) ||
        !field.saved || field.role != HS_ROLE_VALUE ||
        !candy_inline_decode(checker->heap, field.value.word, &kind, &(uint64_t){0}))
        return NULL;
    return kind == INLINE_POINTER
               ? check_symbol(checker, object, &field)
               : hs_report_in(checker, "bad-word", object->address,
                              "its symbol is 0x%" PRIx64 ", which is no pointer to a text",
                              field.value.word);
}

/* Counts one more port or handle, and reports the first that its channel's count does not cover. */
static struct hs_error *check_channel(struct hs_checker *checker, const struct hs_object *holder,
                                      const struct hs_field *field, uint64_t channel,
                                      struct hs_map *rooms)
{
    /* By channel: one more than the ports that its count has room for yet, or 0 once reported. */
    if (!hs_map_find(rooms, channel))
        HS_TRY(hs_map_put(rooms, channel, 1 + candy_channel_count(checker->heap, channel)));
    uint64_t *room = hs_map_find(rooms, channel);
    if (*room == 0 || --*room > 0)
        return NULL;
    bool is_handle = candy_handle_arguments(checker->heap) != NULL;
    const char *counted = is_handle ? "handle" : "channel";
    return hs_report(checker, "refcount-low", HS_ERROR, holder->address,
                     "its %s is one %s more than the count of %s_%" PRIx64 ", which is %" PRIu64
                     ", so the %s will be forgotten while still in use",
                     hs_field_name(field), is_handle ? "handle" : "port", counted, channel,
                     candy_channel_count(checker->heap, channel), counted);
}

static struct hs_error *check_inline_word(struct hs_checker *checker,
                                          const struct hs_object *object, uint64_t index,
                                          struct hs_map *rooms)
{
    const struct hs_heap *heap = checker->heap;
    struct hs_field field;
    enum candy_inline kind;
    uint64_t payload;
    if (!hs_field(heap, object, index, &field) || field.role != HS_ROLE_VALUE ||
        !candy_inline_decode(heap, field.value.word, &kind, &payload))
        return NULL;
    if (field.points)
        return check_symbol(checker, object, &field);
    const char *missing = missing_entry(heap, field.value.word, kind, payload);
    if (missing)
        return hs_report_in(checker, "bad-word", object->address,
                            "its %s is %s %" PRIu64 ", which does not exist", hs_field_name(&field),
                            missing, payload);
    return candy_has_channel(kind) && !heap->is_partial && !heap->memory.is_cut
               ? check_channel(checker, object, &field, payload, rooms)
               : NULL;
}

static struct hs_error *check_inline_words(struct hs_checker *checker)
{
    const struct hs_heap *heap = checker->heap;
    const struct hs_graph *graph = checker->graph;
    HS_AUTO_MAP struct hs_map rooms = {0};
    HS_EACH_OBJECT (at, &graph->index) {
        struct candy_header header;
        HS_TRY(hs_tick(graph->task, "checking inline words", at.id, graph->index.count));
        if (at.object.damage || !candy_read_header(heap, at.object.address, &header))
            continue;
        uint64_t index = candy_first_child(heap, &header),
                 end = index + candy_child_count(heap, &header);
        for (uint64_t word;
             index < end && hs_read_word(&heap->memory, at.object.address + 8 * index, &word);
             index++)
            if (word % 8 > 1) /* in both versions, neither a pointer nor an int */
                HS_TRY(check_inline_word(checker, &at.object, index, &rooms));
    }
    return NULL;
}

static struct hs_error *check_object(struct hs_checker *checker, const struct hs_object *object)
{
    const struct hs_heap *heap = checker->heap;
    struct candy_header header;
    if (!candy_read_header(heap, object->address, &header))
        return NULL;
    uint64_t chunk = hs_range_size(hs_malloc_chunk(heap, object->address));
    if (chunk && !heap->is_partial && !hs_malloc_fits(heap, object->address, object->size))
        return hs_report_in(checker, "bad-size", object->address,
                            "the header makes this %s %" PRIu64
                            " bytes, but its malloc chunk has %" PRIu64,
                            hs_kind_name(heap, object), object->size, chunk);
    if (header.kind == CANDY_INT)
        return check_int(checker, object, object->address + candy_content(&header));
    if (header.kind == CANDY_TAG && candy_rules(heap)->symbols_are_texts)
        return check_tag(checker, object, &header);
    struct hs_status status = hs_status(heap, object);
    bool is_dying = status.counted && !status.count;
    return header.kind == CANDY_STRUCT && candy_rules(heap)->hashes && !is_dying
               ? check_hashes(checker, object, &header)
               : NULL;
}

const struct hs_check_ops candy_check = {.object = check_object, .heap = check_inline_words};
