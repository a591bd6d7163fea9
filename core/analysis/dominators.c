/*
 * Semi-NCA (Georgiadis), arranged to need little memory: the heap itself serves as the forward
 * graph, and of the backward graph only the edges outside the search tree are stored.
 */
#include "core/analysis/dominators.h"

struct work {
    struct hs_heap *heap;
    struct hs_dominators *tree; /* `dominator` holds each node's parent until the last pass */
    uint32_t *number;           /* by object: its node, or 0 */
    uint32_t *semi;             /* until known: one more than the first link to the node */
    uint32_t *label, *ancestor;
    HS_VEC(struct hs_link) links; /* `to` chains the links of one node until that is dealt with */
};

static void work_deinit(struct work *work)
{
    free(work->number);
    free(work->semi);
    free(work->label);
    free(work->ancestor);
    free(work->links.items);
}

struct pending {
    struct hs_node node;
    uint32_t parent;
};

typedef HS_VEC(struct pending) pendings;

static inline struct hs_error *add_pending(struct work *work, pendings *stack, struct hs_node node,
                                           uint32_t parent)
{
    if (node.id == HS_NONE)
        return NULL;
    __builtin_prefetch(&work->number[node.id]);
    __builtin_prefetch(&work->heap->index.shape_of.items[node.id]);
    __builtin_prefetch(hs_memory_at(&work->heap->memory, node.address + 8, 1));
    return HS_PUSH(stack, (struct pending){node, parent});
}

static struct hs_error *search_from(struct work *work, pendings *stack)
{
    struct hs_heap *heap = work->heap;
    struct hs_dominators *tree = work->tree;
    while (stack->count) {
        struct pending next = HS_POP(stack);
        uint32_t node = work->number[next.node.id];
        if (node) {
            if (work->links.count == HS_NONE)
                return hs_bad_input(
                    "the heap has too many shared references for `top`; `objects` still works");
            HS_TRY(HS_PUSH(&work->links, (struct hs_link){next.parent, work->semi[node]}));
            work->semi[node] = (uint32_t)work->links.count;
            continue;
        }
        node = work->number[next.node.id] = tree->count++;
        tree->subject[node] = next.node.id;
        tree->dominator[node] = next.parent;
        HS_TRY(hs_heap_tick(heap, "walking the heap", node, heap->index.count));
        hs_address target;
        HS_EACH_EDGE (target, heap, hs_node_object(heap, next.node))
            HS_TRY(add_pending(work, stack, hs_node_at(heap, target), node));
    }
    return NULL;
}

static struct hs_error *number_nodes(struct work *work)
{
    struct hs_dominators *tree = work->tree;
    HS_AUTO pendings stack = {0};
    tree->count = 1;
    for (uint32_t root = 0; root < work->heap->roots.count; root++) {
        tree->subject[tree->count] = HS_ROOT_NODE | root;
        HS_TRY(add_pending(work, &stack,
                           hs_node_of(work->heap, work->heap->roots.items[root].value),
                           tree->count++));
        HS_TRY(search_from(work, &stack));
    }
    return NULL;
}

/* The least semidominator on the way from `node` up to the nodes not yet dealt with. */
static inline uint32_t evaluate(uint32_t *ancestor, uint32_t *label, uint32_t node,
                                uint32_t current)
{
    /* Path halving: it compresses as well as the recursive way, and needs no stack. */
    uint32_t least = UINT32_MAX;
    while (node > current) {
        uint32_t above = ancestor[node];
        if (above > current) {
            label[node] = HS_MIN(label[node], label[above]);
            ancestor[node] = ancestor[above];
        }
        least = HS_MIN(least, label[node]);
        node = ancestor[node];
    }
    return least;
}

static struct hs_error *find_semidominators(struct work *work)
{
    const uint32_t *parent = work->tree->dominator, count = work->tree->count;
    for (uint32_t node = count - 1; node > 0; node--) {
        HS_TRY(hs_heap_tick(work->heap, "finding dominators", count - node, count));
        uint32_t least = parent[node];
        for (uint32_t next = work->semi[node]; next;) {
            struct hs_link *link = &work->links.items[next - 1];
            next = link->to;
            link->to = node;
            uint32_t found = link->from <= node
                                 ? link->from
                                 : evaluate(work->ancestor, work->label, link->from, node);
            least = HS_MIN(least, found);
        }
        work->semi[node] = work->label[node] = least;
        work->ancestor[node] = parent[node];
    }
    return NULL;
}

/*
 * A node's dominator is the nearest of its parent's that is not below its semidominator. Climbing
 * one at a time is quadratic on two lists that share their items, so each node has a jump pointer
 * (Myers's skew-binary scheme) that makes the climb logarithmic.
 */
static struct hs_error *find_dominators(struct work *work)
{
    struct hs_dominators *tree = work->tree;
    uint32_t *dominator = tree->dominator, *jump = work->ancestor, *depth = work->label;
    jump[0] = depth[0] = 0;
    for (uint32_t node = 1; node < tree->count; node++) {
        uint32_t above = dominator[node], semi = work->semi[node];
        while (above > semi)
            above = jump[above] > semi ? jump[above] : dominator[above];
        if (!above && dominator[node])
            HS_TRY(HS_PUSH(&tree->links, (struct hs_link){dominator[node], node}));
        uint32_t far = jump[above];
        dominator[node] = above;
        depth[node] = depth[above] + 1;
        jump[node] = depth[above] - depth[far] == depth[far] - depth[jump[far]] ? jump[far] : above;
    }
    HS_EACH (link, &work->links)
        if (!dominator[link->to])
            HS_TRY(HS_PUSH(&tree->links, *link));
    return NULL;
}

static struct hs_error *find_tree(struct hs_dominators *tree, struct hs_heap *heap, size_t most)
{
    __attribute__((cleanup(work_deinit))) struct work work = {.heap = heap, .tree = tree};
    work.number = hs_array_create(most, sizeof(uint32_t));
    work.semi = hs_array_create(most, sizeof(uint32_t));
    if (!work.number || !work.semi)
        return hs_no_memory();
    HS_TRY(number_nodes(&work));
    work.label = work.number;
    work.number = NULL;
    work.ancestor = hs_array_create(tree->count, sizeof(uint32_t));
    if (!work.ancestor)
        return hs_no_memory();
    HS_TRY(find_semidominators(&work));
    return find_dominators(&work);
}

struct hs_error *hs_dominators_init(struct hs_dominators *tree, struct hs_heap *heap)
{
    *tree = (struct hs_dominators){0};
    HS_TRY(hs_heap_find_objects(heap));
    HS_TRY(hs_heap_find_roots(heap));
    size_t most = 1 + heap->roots.count + heap->index.count;
    tree->subject = hs_array_create(most, sizeof(uint32_t));
    tree->dominator = hs_array_create(most, sizeof(uint32_t));
    if (!tree->subject || !tree->dominator || most >= HS_NONE)
        return hs_no_memory();
    HS_TRY(find_tree(tree, heap, most));

    tree->retained = hs_array_create(tree->count, sizeof(uint64_t));
    if (!tree->retained)
        return hs_no_memory();
    for (uint32_t node = tree->count - 1; node > 0; node--) {
        if (!(tree->subject[node] & HS_ROOT_NODE))
            tree->retained[node] += hs_index_shape(&heap->index, tree->subject[node])->size;
        tree->retained[tree->dominator[node]] += tree->retained[node];
    }
    return NULL;
}

void hs_dominators_deinit(struct hs_dominators *tree)
{
    free(tree->subject);
    free(tree->dominator);
    free(tree->retained);
    free(tree->links.items);
    *tree = (struct hs_dominators){0};
}
