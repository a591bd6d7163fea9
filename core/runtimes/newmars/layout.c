/* Sizing nouns and visiting their fields, also while they are being copied. */
#include "core/graph/spans.h"
#include "core/memory/search.h"
#include "core/runtimes/newmars/collector.h"
#include "core/runtimes/newmars/tables.h"

static bool target(const struct hs_heap *heap, struct hs_value value, hs_address *out)
{
    *out = value.tag ? value.word : noun_target(heap, value.word);
    return value.tag ? value.word != 0 : noun_is_pointer(value.word);
}

static struct hs_value pointer(const struct hs_heap *heap, const struct hs_object *object)
{
    enum newmars_tag tag = object->kind == NEWMARS_CELL ? TAG_CELL : TAG_INDIRECT;
    struct hs_range pma = newmars_pma(heap);
    if (object->tag)
        return (struct hs_value){object->address, 0, object->tag};
    return noun_value(hs_range_has(pma, object->address)
                          ? noun_offset_pointer(tag, object->address - pma.start)
                          : noun_pointer(tag, object->address));
}

/* Until a fresh copy's head is written, it holds any old word, even a forwarding pointer. */
static inline bool has_moved(const struct hs_heap *heap, hs_address address, uint64_t second)
{
    return noun_is_forwarding(second) && !hs_range_has(newmars_copies(heap), address);
}

static struct hs_value settle(const struct hs_heap *heap, struct hs_value value)
{
    uint64_t second;
    hs_address address = noun_target(heap, value.word);
    if (!value.tag && noun_is_pointer(value.word) &&
        hs_read_word(&heap->memory, address + HEAD, &second) && has_moved(heap, address, second))
        value.word = noun_moved(value.word, noun_address(second));
    return value;
}

/* An atom ends within the arena or, outside one, within memory that the process had. */
static bool atom_fits(const struct hs_heap *heap, hs_address address, uint64_t words)
{
    const uint64_t *registers = heap->state.registers;
    if (!words || words > HS_LARGEST_ARENA / 8)
        return false;
    hs_address end = address + ATOM_DATA + 8 * words;
    if (address >= registers[BASE] && address < registers[END])
        return end <= registers[END];
    if (hs_range_has(newmars_pma(heap), address))
        return end <= registers[PMA_END];
    return end > address && hs_memory_mapping(&heap->memory, end - 1);
}

static void inspect(const struct hs_heap *heap, struct hs_value value, struct hs_object *object)
{
    uint64_t metadata, second;
    if (value.tag) {
        newmars_node_inspect(heap, value.tag, object);
        return;
    }
    object->kind = noun_is_cell(value.word) ? NEWMARS_CELL : NEWMARS_ATOM;
    object->size = object->kind == NEWMARS_CELL ? CELL_SIZE : ATOM_DATA;
    if (!hs_read_word(&heap->memory, object->address, &metadata) ||
        !hs_read_word(&heap->memory, object->address + HEAD, &second)) {
        object->damage = HS_LOST;
        return;
    }
    if (!metadata_is_valid(metadata))
        object->damage = HS_BAD_HEADER;
    if (has_moved(heap, object->address, second))
        object->flags = HS_FORWARDED;
    if (object->kind == NEWMARS_CELL)
        return;

    /* A moved atom's length survives only in its copy. */
    if (object->flags && !hs_read_word(&heap->memory, noun_address(second) + ATOM_LENGTH, &second))
        second = 0;
    if (atom_fits(heap, object->address, second))
        object->size += 8 * second;
    else if (!object->flags)
        object->damage = HS_BAD_SIZE;
}

static bool noun_field(const struct hs_heap *heap, const struct hs_object *object,
                       struct hs_field *out)
{
    hs_address address = object->address + out->offset;
    if (address == heap->state.registers[LOST_WORD]) {
        out->role = HS_ROLE_SPENT;
        out->note = "not written yet, and unknown";
    }
    hs_field_read(heap, object, out);
    if (newmars_has_work(heap) && newmars_pending(heap, address, &out->value.word)) {
        out->points = target(heap, out->value, &out->target);
        out->note = "not written yet";
    }
    return true;
}

static bool field(const struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                  struct hs_field *out)
{
    bool is_cell = object->kind == NEWMARS_CELL;
    if (object->tag)
        return newmars_node_field(heap, object, index, out);
    if (index > 2 || 8 * index >= object->size)
        return false;
    *out = (struct hs_field){.offset = 8 * index, .size = index == 2 ? object->size - TAIL : 8};
    if (index == 0) {
        out->name = "metadata";
        out->role = HS_ROLE_HEADER;
        out->table = newmars_header_words(heap);
        return hs_field_read(heap, object, out);
    }
    out->name = index == 1 ? (is_cell ? "head" : "length") : (is_cell ? "tail" : "data");
    if (object->flags & HS_FORWARDED) {
        out->role = index == 1 ? HS_ROLE_FORWARD : HS_ROLE_SPENT;
        out->note = index == 1 ? NULL : "left behind";
        hs_field_read(heap, object, out);
        out->target = noun_address(out->value.word);
        return true;
    }
    if (is_cell)
        return noun_field(heap, object, out);
    out->role = index == 1 ? HS_ROLE_NUMBER : HS_ROLE_BYTES;
    return hs_field_read(heap, object, out);
}

static unsigned targets(const struct hs_heap *heap, const struct hs_object *object,
                        hs_address out[HS_EDGE_BATCH])
{
    if (object->kind != NEWMARS_CELL || object->flags & HS_FORWARDED)
        return object->tag ? HS_EDGE_BATCH + 1 : 0;
    uint64_t nouns[2];
    const uint8_t *bytes = hs_memory_at(&heap->memory, object->address + HEAD, sizeof nouns);
    if (!bytes || newmars_has_work(heap))
        return HS_EDGE_BATCH + 1;
    memcpy(nouns, bytes, sizeof nouns);
    /* With no branch: a head that is no pointer is overwritten by the tail. */
    unsigned count = noun_is_pointer(nouns[0]);
    out[0] = noun_target(heap, nouns[0]);
    out[count] = noun_target(heap, nouns[1]);
    return count + noun_is_pointer(nouns[1]);
}

bool newmars_split(const struct hs_heap *heap, uint64_t noun, uint64_t *head, uint64_t *tail)
{
    hs_address cell = noun_target(heap, noun);
    if (!noun_is_cell(noun) || !hs_read_word(&heap->memory, cell + HEAD, head) ||
        !hs_read_word(&heap->memory, cell + TAIL, tail))
        return false;
    if (newmars_has_work(heap)) {
        newmars_pending(heap, cell + HEAD, head);
        newmars_pending(heap, cell + TAIL, tail);
    }
    return !noun_is_forwarding(*head) && cell + HEAD != heap->state.registers[LOST_WORD];
}

bool newmars_atom_bytes(const struct hs_heap *heap, uint64_t noun, struct hs_text *scratch,
                        struct hs_slice *out)
{
    struct hs_object atom;
    hs_address data = noun_target(heap, noun) + ATOM_DATA;
    hs_text_truncate(scratch, 0);
    if (noun_is_direct(noun)) {
        hs_text_append(scratch, &noun, sizeof noun);
        *out = hs_text_slice(scratch);
    } else if (noun_is_cell(noun) || !hs_inspect(heap, noun_value(noun), &atom) || atom.flags ||
               atom.size == ATOM_DATA) {
        return false;
    } else {
        out->length = atom.size - ATOM_DATA;
        out->bytes = (const char *)hs_memory_at(&heap->memory, data, out->length);
        if (!out->bytes && !hs_read_text(&heap->memory, data, out->length, scratch))
            return false;
        out->bytes = out->bytes ? out->bytes : scratch->bytes;
    }
    while (out->length && !out->bytes[out->length - 1]) {
        out->length--;
        /* Reading a sparse file's hole would fault in every page of it. */
        if (out->length > HS_PAGE && (data + out->length) % HS_PAGE == 0)
            out->length -= HS_MIN(out->length, hs_blank_before(&heap->memory, data + out->length));
    }
    return true;
}

static void put_atom(const struct hs_heap *heap, struct hs_task *task,
                     const struct hs_object *object, struct hs_facts *facts)
{
    HS_AUTO_TEXT struct hs_text scratch = {0}, hex = {0};
    struct hs_slice bytes;
    /* The memory has a larger one already; a second copy as text would only double the file. */
    if (object->size > HS_MIB(1) ||
        !newmars_atom_bytes(heap, pointer(heap, object).word, &scratch, &bytes))
        return;
    newmars_write_hex(task, bytes, bytes.length, &hex);
    hs_put_text(facts, "value", hs_text_slice(&hex));
}

static struct hs_error *contents(const struct hs_graph *graph, const struct hs_object *object,
                                 struct hs_facts *facts)
{
    const struct hs_heap *heap = graph->heap;
    const struct hs_span *span = hs_span_at(graph, object->address);
    if (span && span->group != HS_NONE)
        hs_put_number(facts, "frame", span->group);
    if (span && span->space == SPACE_PMA)
        hs_put_flag(facts, "persistent", true);
    if (object->tag)
        return NULL;
    uint64_t metadata, head, tail;
    if (hs_read_word(&heap->memory, object->address, &metadata)) {
        hs_put_address(facts, "metadata", metadata);
        if (metadata_mug(metadata))
            hs_put_number(facts, "mug", metadata_mug(metadata));
    }
    if (object->kind == NEWMARS_ATOM) {
        put_atom(heap, graph->task, object, facts);
    } else if (newmars_split(heap, pointer(heap, object).word, &head, &tail)) {
        hs_put_word(facts, "head", head);
        hs_put_word(facts, "tail", tail);
    }
    return NULL;
}

const struct hs_layout_ops newmars_layout = {
    .inline_words = newmars_inline_words,
    .header_words = newmars_header_words,
    .target = target,
    .pointer = pointer,
    .settle = settle,
    .inspect = inspect,
    .field = field,
    .targets = targets,
    .contents = contents,
};
