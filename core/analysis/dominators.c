/*
 * Semi-NCA (Georgiadis). A node's semidominator is the earliest node of a depth-first search that
 * reaches it through later nodes alone. Its dominator is the nearest common ancestor of that one
 * and its parent, in the dominator tree as built so far.
 *
 * On a large heap the time goes in waiting for memory, and the memory in edges. So only the edges
 * outside the search tree are stored, as `links`, and one array serves each pass in turn:
 *
 *     pass                  leaves in scratch[i]    where i is
 *     hs_adjacency_build    pair                    an object
 *     number_nodes          node                    an object, once its pair has been read
 *     sort_links            link                    a place in the sort's second buffer
 *     find_semidominators   ancestor, label         a node, from the last to the first
 *     find_dominators       jump, depth             a node, from the first to the last
 *     add_up_sizes          retained                a node
 */
#include "core/analysis/dominators.h"

#include "core/graph/adjacency.h"

enum { LOOKAHEAD = 32 };

union scratch {
    struct hs_ref_pair pair;
    uint32_t node;
    struct hs_link link;
    struct {
        uint32_t ancestor, label; /* in the forest of the nodes that have been dealt with */
    };
    struct {
        uint32_t jump, depth; /* in the dominator tree */
    };
    uint64_t retained;
};

struct work {
    const struct hs_graph *graph;
    struct hs_dominators *tree;   /* `dominator` holds each node's parent until the last pass */
    HS_VEC(struct hs_link) links; /* the edges outside the search tree */
    HS_VEC(union scratch) scratch;
    uint64_t *has_links; /* a bit for each node */
};

static void work_deinit(struct work *work)
{
    free(work->links.items);
    free(work->scratch.items);
    free(work->has_links);
}

typedef HS_VEC(struct hs_link) pendings; /* from a node to a pair */

/*
 * The first field is searched first. That is the order in which programs build their data, so the
 * search runs along memory and seldom meets a shared object before its owner does.
 */
static inline struct hs_error *add_refs(struct work *work, pendings *stack, struct hs_link edge)
{
    const union scratch *pairs = work->scratch.items;
    HS_TRY(HS_RESERVE(stack, stack->count + 2));
    for (size_t side = 2; side-- > 0;) {
        uint32_t target = pairs[edge.to].pair.refs[side];
        __builtin_prefetch(&pairs[target == HS_NONE ? edge.to : target]);
        stack->items[stack->count] = (struct hs_link){edge.from, target};
        stack->count += target != HS_NONE;
    }
    return NULL;
}

/* It leaves the object's id in a link's `to`, since looking its node up here would mean a wait. */
static struct hs_error *number_nodes(struct work *work)
{
    const struct hs_graph *graph = work->graph;
    struct hs_dominators *tree = work->tree;
    const uint32_t objects = graph->index.count;
    uint32_t count = 1;
    HS_AUTO pendings stack = {0};
    HS_AUTO uint64_t *seen = hs_marks_create(objects);
    if (!seen)
        return hs_no_memory();
    for (uint64_t root = 0, turn = 0; stack.count || root < graph->roots.count; turn++) {
        HS_TRY(hs_tick_at(graph->task, turn, "walking the heap", count, objects));
        if (!stack.count) {
            uint32_t id = hs_node_of(graph, graph->roots.items[root].value).id;
            HS_TRY(id == HS_NONE ? NULL : HS_PUSH(&stack, (struct hs_link){count, id}));
            tree->subject[count++] = HS_ROOT_NODE | (uint32_t)root++;
            continue;
        }
        struct hs_link edge = HS_POP(&stack);
        if (edge.to >= objects) {
            HS_TRY(add_refs(work, &stack, edge));
        } else if (hs_mark(seen, edge.to)) {
            tree->subject[count] = edge.to;
            tree->dominator[count] = edge.from;
            HS_TRY(add_refs(work, &stack, (struct hs_link){count, edge.to}));
            work->scratch.items[edge.to].node = count++;
        } else {
            HS_TRY(HS_PUSH(&work->links, edge));
        }
    }
    tree->count = count;
    return NULL;
}

static struct hs_error *resolve_links(struct work *work)
{
    struct hs_link *links = work->links.items;
    for (size_t i = 0; i < work->links.count; i++) {
        HS_TRY(hs_tick(work->graph->task, "numbering references", i, work->links.count));
        if (i + LOOKAHEAD < work->links.count)
            __builtin_prefetch(&work->scratch.items[links[i + LOOKAHEAD].to]);
        links[i].to = work->scratch.items[links[i].to].node;
    }
    return NULL;
}

/* One pass of a radix sort, on `width` bits of `to`. */
static struct hs_error *deal(struct work *work, const struct hs_link *from, struct hs_link *to,
                             unsigned shift, unsigned width)
{
    size_t count = work->links.count, mask = hs_low_mask(width);
    HS_AUTO size_t *places = hs_array_create(mask + 2, sizeof *places);
    if (!places)
        return hs_no_memory();
    for (size_t i = 0; i < count; i++)
        places[(from[i].to >> shift & mask) + 1]++;
    for (size_t digit = 0; digit < mask; digit++)
        places[digit + 1] += places[digit];
    for (size_t i = 0; i < count; i++) {
        HS_TRY(hs_tick(work->graph->task, "sorting references", i, count));
        to[places[from[i].to >> shift & mask]++] = from[i];
    }
    return NULL;
}

static struct hs_error *sort_links(struct work *work)
{
    unsigned half = (33 - (unsigned)__builtin_clz(work->tree->count)) / 2;
    HS_TRY(HS_RESERVE(&work->scratch, work->links.count));
    HS_TRY(deal(work, work->links.items, &work->scratch.items->link, 0, half));
    return deal(work, &work->scratch.items->link, work->links.items, half, half);
}

/* The least semidominator on the way from `node` up to the nodes not yet dealt with. */
static inline uint32_t evaluate(union scratch *forest, uint32_t node, uint32_t current)
{
    /* Path halving: it compresses as well as the recursive way, and needs no stack. */
    uint32_t least = UINT32_MAX;
    while (node > current) {
        union scratch *own = &forest[node];
        if (own->ancestor > current) {
            own->label = HS_MIN(own->label, forest[own->ancestor].label);
            own->ancestor = forest[own->ancestor].ancestor;
        }
        least = HS_MIN(least, own->label);
        node = own->ancestor;
    }
    return least;
}

enum { PREFETCHED_LINKS = 64, PREFETCHED_HOPS = 8 };

/* Climbs from several links side by side, so that evaluate() finds its way in the cache. */
static void prefetch_ancestors(const union scratch *forest, const struct hs_link *links,
                               uint32_t current)
{
    uint32_t nodes[PREFETCHED_LINKS];
    size_t count = PREFETCHED_LINKS;
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(&forest[nodes[i] = links[i].from]);
    for (unsigned hop = 0; hop < PREFETCHED_HOPS && count; hop++) {
        size_t kept = 0;
        for (size_t i = 0; i < count; i++) {
            uint32_t above = forest[nodes[i]].ancestor & -(uint32_t)(nodes[i] > current);
            __builtin_prefetch(&forest[nodes[kept] = above]);
            kept += above > current;
        }
        count = kept;
    }
}

/*
 * A node with no links has its parent for its semidominator. Any other keeps it in the `to` of its
 * last link, which says nothing new once they are sorted, and is told from the others by being
 * less.
 */
static struct hs_error *find_semidominators(struct work *work)
{
    const uint32_t *parent = work->tree->dominator, count = work->tree->count;
    struct hs_link *links = work->links.items;
    union scratch *forest = work->scratch.items;
    size_t left = work->links.count;
    for (uint32_t node = count - 1; node > 0; node--) {
        HS_TRY(hs_tick(work->graph->task, "finding semidominators", count - node, count));
        uint32_t least = parent[node];
        size_t end = left;
        for (; left && links[left - 1].to == node; left--) {
            HS_TRY(
                hs_tick_at(work->graph->task, left, "finding semidominators", count - node, count));
            if (left % PREFETCHED_LINKS == 0)
                prefetch_ancestors(forest, &links[left - PREFETCHED_LINKS], node);
            uint32_t from = links[left - 1].from;
            uint32_t found = from <= node ? from : evaluate(forest, from, node);
            least = HS_MIN(least, found);
        }
        if (left < end) {
            hs_mark(work->has_links, node);
            links[end - 1].to = least;
        }
        forest[node] = (union scratch){.ancestor = parent[node], .label = least};
    }
    return NULL;
}

/*
 * For each node in rising order. It puts the links right again, and moves `*next` past the node's.
 */
static inline uint32_t take_semidominator(struct work *work, uint32_t node, struct hs_link **next)
{
    if (!hs_is_marked(work->has_links, node))
        return work->tree->dominator[node];
    while ((*next)->to == node)
        ++*next;
    uint32_t semi = (*next)->to;
    (*next)++->to = node;
    return semi;
}

/*
 * A node's dominator is the nearest of its parent's that is not below its semidominator. Climbing
 * one at a time is quadratic on two lists that share their items, so each node has a jump pointer
 * (Myers's skew-binary scheme) that makes the climb logarithmic.
 */
static struct hs_error *find_dominators(struct work *work)
{
    struct hs_dominators *tree = work->tree;
    uint32_t *dominator = tree->dominator;
    union scratch *places = work->scratch.items;
    struct hs_link *next = work->links.items;
    places[0] = (union scratch){.jump = 0, .depth = 0};
    for (uint32_t node = 1; node < tree->count; node++) {
        HS_TRY(hs_tick(work->graph->task, "finding dominators", node, tree->count));
        uint32_t above = dominator[node], semi = take_semidominator(work, node, &next);
        while (above > semi)
            above = places[above].jump > semi ? places[above].jump : dominator[above];
        if (!above && dominator[node])
            HS_TRY(HS_PUSH(&tree->links, (struct hs_link){dominator[node], node}));
        union scratch near = places[above], far = places[near.jump];
        bool even = near.depth - far.depth == far.depth - places[far.jump].depth;
        dominator[node] = above;
        places[node] = (union scratch){.jump = even ? far.jump : above, .depth = near.depth + 1};
    }
    HS_EACH (link, &work->links)
        if (!dominator[link->to])
            HS_TRY(HS_PUSH(&tree->links, *link));
    return NULL;
}

static struct hs_error *add_up_sizes(struct hs_dominators *tree, const struct hs_graph *graph)
{
    for (uint32_t node = tree->count - 1; node > 0; node--) {
        HS_TRY(hs_tick(graph->task, "adding up sizes", tree->count - node, tree->count));
        if (!(tree->subject[node] & HS_ROOT_NODE))
            tree->retained[node] +=
                hs_object_bytes(hs_index_shape(&graph->index, tree->subject[node]));
        tree->retained[tree->dominator[node]] += tree->retained[node];
    }
    return NULL;
}

static struct hs_error *find_tree(struct hs_dominators *tree, const struct hs_graph *graph,
                                  size_t most)
{
    __attribute__((cleanup(work_deinit))) struct work work = {.graph = graph, .tree = tree};
    hs_adjacency pairs = {0};
    HS_TRY(HS_RESERVE(&pairs, most));
    struct hs_error *error = hs_adjacency_build(graph, &pairs);
    work.scratch.items = (union scratch *)pairs.items;
    work.scratch.capacity = pairs.capacity;
    HS_TRY(error);
    HS_TRY(number_nodes(&work));

    /* Where nothing is shared, the search tree is the dominator tree as it stands. */
    if (work.links.count) {
        if (!(work.has_links = hs_marks_create(tree->count)))
            return hs_no_memory();
        HS_TRY(resolve_links(&work));
        HS_TRY(sort_links(&work));
        HS_TRY(find_semidominators(&work));
        HS_TRY(find_dominators(&work));
    }
    tree->retained = memset(work.scratch.items, 0, tree->count * sizeof *tree->retained);
    work.scratch.items = NULL;
    return NULL;
}

struct hs_error *hs_dominators_init(struct hs_dominators *tree, struct hs_graph *graph)
{
    *tree = (struct hs_dominators){0};
    HS_TRY(hs_graph_find_references(graph));
    size_t most = 1 + graph->roots.count + graph->index.count;
    tree->subject = hs_array_create(most, sizeof(uint32_t));
    tree->dominator = hs_array_create(most, sizeof(uint32_t));
    if (!tree->subject || !tree->dominator || most >= HS_NONE)
        return hs_no_memory();
    HS_TRY(find_tree(tree, graph, most));
    return add_up_sizes(tree, graph);
}

void hs_dominators_deinit(struct hs_dominators *tree)
{
    free(tree->subject);
    free(tree->dominator);
    free(tree->retained);
    free(tree->links.items);
    free(tree->part_links.items);
    *tree = (struct hs_dominators){0};
}
