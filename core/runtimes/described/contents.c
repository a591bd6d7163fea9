/* What an object holds, as a snapshot gives it. */
#include "core/graph/graph.h"
#include "core/heap/print.h"
#include "core/runtimes/described/described.h"

static void put_item(const struct hs_heap *heap, const struct hs_object *object, const char *key,
                     const struct hs_field *field, struct hs_facts *facts)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    if (field->role == HS_ROLE_NUMBER)
        hs_bits_format(field->table->kinds->fields, field->value.word, &text);
    else if (field->role == HS_ROLE_TEXT)
        hs_read_text(&heap->memory, object->address + field->offset, field->size, &text);
    else if (field->role == HS_ROLE_BYTES)
        hs_text_add(&text, hs_counted(field->size, "byte").text);
    else if (field->value.type == TYPE_APART && !field->points)
        hs_preview(heap, field->value, HS_KIB(1), &text); /* the payload alone would not tell */
    else
        hs_text_printf(&text, HS_ADDRESS, field->value.word);
    hs_put_text(facts, key, hs_text_slice(&text));
}

/* Names from the description stay inside records, where they cannot clash with a snapshot's own. */
struct hs_error *described_contents(const struct hs_graph *graph, const struct hs_object *object,
                                    struct hs_facts *facts)
{
    const struct hs_heap *heap = graph->heap;
    const struct described *description = described_of(heap);
    struct hs_field item;
    if (object->damage)
        return NULL;
    if (description->kinds[object->kind].header) {
        struct hs_scope scope = described_scope_of(heap, object);
        uint64_t header =
            hs_scope_load(&scope, description->header_offset, description->header_size);
        hs_put_address(facts, "header", header);
        hs_open_record(facts, "header_fields");
        hs_word_facts(&description->kinds[object->kind].header_table, header, facts);
        hs_close(facts);
    }
    struct hs_field_cursor cursor = {0};
    if (described_next_item(heap, object, &cursor, &item) && item.saved && !item.position &&
        item.role != HS_ROLE_VALUE &&
        !described_next_item(heap, object, &cursor, &(struct hs_field){0})) {
        put_item(heap, object, "value", &item, facts);
        return NULL;
    }
    hs_open_list(facts, "fields");
    for (cursor = (struct hs_field_cursor){0};
         described_next_item(heap, object, &cursor, &item) && item.saved;)
        put_item(heap, object, NULL, &item, facts);
    hs_close(facts);
    return NULL;
}
