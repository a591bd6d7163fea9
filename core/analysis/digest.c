#include "core/analysis/digest.h"

#include "core/heap/print.h"

/* A finished digest has this bit, so that 0 can mean "not begun" and 1 "on the path". */
#define FINISHED (UINT64_C(1) << 63)

static uint64_t hash_memory(struct hs_heap *heap, uint64_t hash, hs_address start, uint64_t size)
{
    uint8_t block[HS_PAGE];
    for (uint64_t done = 0;
         done < size && hs_read(&heap->memory, start + done, HS_MIN(size - done, HS_PAGE), block);
         done += HS_PAGE)
        hash = hs_hash_bytes(hash, block, HS_MIN(size - done, HS_PAGE));
    return hash;
}

static uint64_t hash_printed(struct hs_heap *heap, uint64_t hash, const struct hs_object *object)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    hs_preview(heap, hs_pointer(heap, object), HS_MIB(64), &text);
    return hs_hash_bytes(hash, text.bytes, text.length);
}

/* Its children are finished, but for those on the path. */
static uint64_t digest_of(struct hs_heap *heap, const struct hs_object *object,
                          const uint64_t *digests)
{
    const char *name = hs_class_name(heap, object);
    uint64_t hash = hs_hash_bytes(object->size, name, strlen(name)), cyclic = 0;
    bool has_native = false, is_leaf = true;
    HS_EACH_FIELD (field, heap, object) {
        uint32_t child = field.points ? hs_node_at(heap, field.target).id : HS_NONE;
        is_leaf &= !field.points;
        has_native |= field.role == HS_ROLE_NATIVE;
        if (child != HS_NONE)
            cyclic |= digests[child] & HS_DIGEST_CYCLIC;
        if (field.role == HS_ROLE_TEXT || field.role == HS_ROLE_BYTES)
            hash = hash_memory(heap, hash, object->address + field.offset, field.size);
        else if (field.role == HS_ROLE_VALUE)
            hash = hs_hash_word(hash + field.points,
                                child != HS_NONE ? digests[child] : field.value.word);
        else
            hash = hs_hash_word(hash, field.value.word & field.identity);
    }
    if (has_native && is_leaf)
        hash = hash_printed(heap, hash, object);
    return hash << 1 | FINISHED | cyclic;
}

struct hs_error *hs_digest_objects(struct hs_heap *heap, uint64_t **out)
{
    HS_TRY(hs_heap_find_objects(heap));
    uint64_t *digests = *out = hs_array_create(heap->index.count, sizeof **out), done = 0;
    if (!digests)
        return hs_no_memory();
    struct visit {
        struct hs_node node;
        bool entered;
    };
    HS_AUTO HS_VEC(struct visit) stack = {0};
    HS_EACH_OBJECT (at, &heap->index) {
        HS_TRY(HS_PUSH(&stack, (struct visit){{at.object.address, at.id}, false}));
        while (stack.count) {
            struct visit visit = HS_POP(&stack);
            struct hs_object object = hs_node_object(heap, visit.node);
            if (visit.entered)
                digests[visit.node.id] = digest_of(heap, &object, digests);
            if (digests[visit.node.id])
                continue;
            HS_TRY(hs_heap_tick(heap, "comparing values", done++, heap->index.count));
            digests[visit.node.id] = HS_DIGEST_CYCLIC;
            stack.items[stack.count++].entered = true;
            hs_address target;
            HS_EACH_EDGE (target, heap, object) {
                struct hs_node child = hs_node_at(heap, target);
                if (child.id != HS_NONE && !digests[child.id])
                    HS_TRY(HS_PUSH(&stack, (struct visit){child, false}));
            }
        }
    }
    return NULL;
}

static int compare_duplicates(const void *left, const void *right)
{
    const struct hs_duplicate *a = left, *b = right;
    return a->saving != b->saving ? HS_ORDER(b->saving, a->saving) : HS_ORDER(a->first, b->first);
}

struct hs_error *hs_find_duplicates(struct hs_heap *heap, struct hs_duplicates *out)
{
    HS_AUTO uint64_t *digests = NULL;
    HS_AUTO_MAP struct hs_map seen = {
        0}; /* digest -> the first object, and above it 1 + its group */
    *out = (struct hs_duplicates){0};
    HS_TRY(hs_heap_find_reach(heap));
    HS_TRY(hs_digest_objects(heap, &digests));
    for (uint32_t id = 0; id < heap->index.count; id++) {
        const struct hs_object *shape = hs_index_shape(&heap->index, id);
        HS_TRY(hs_heap_tick(heap, "finding duplicates", id, heap->index.count));
        if (!heap->reach[id] || digests[id] & HS_DIGEST_CYCLIC || shape->flags || shape->damage)
            continue;
        uint64_t *entry = hs_map_find(&seen, digests[id]);
        if (!entry) {
            HS_TRY(hs_map_put(&seen, digests[id], id));
            continue;
        }
        if (!(*entry >> 32)) {
            HS_TRY(HS_PUSH(&out->groups, (struct hs_duplicate){0, (uint32_t)*entry, 1}));
            *entry |= (uint64_t)out->groups.count << 32;
        }
        struct hs_duplicate *group = &out->groups.items[(*entry >> 32) - 1];
        group->count++;
        group->saving += shape->size;
        out->saving += shape->size;
    }
    HS_SORT(&out->groups, compare_duplicates);
    return NULL;
}
