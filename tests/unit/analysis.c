/* The analyses against the definitions that they implement, on random graphs of Candy lists. */
#include "core/analysis/dominators.h"
#include "core/analysis/paths.h"
#include "core/heap/names.h"
#include "tests/unit/support.h"

enum { MOST_NODES = 48, MOST_EDGES = 4, MOST_ROOTS = 4, GRAPHS = 150, NOTHING = -1 };

/* Node N is also object N, since a fresh arena is filled in order. */
struct graph {
    int count, root_count, roots[MOST_ROOTS];
    struct node {
        hs_address address;
        int degree, edges[MOST_EDGES];
    } nodes[MOST_NODES];
};

static uint64_t size_of(const struct graph *graph, uint64_t members)
{
    uint64_t size = 0;
    for (int i = 0; i < graph->count; i++)
        size += members >> i & 1 ? 16 + 8 * (uint64_t)graph->nodes[i].degree : 0;
    return size;
}

static struct hs_heap *create_random(struct graph *graph)
{
    static const char *const lists[] = {"(,)", "(0)", "(0, 0)", "(0, 0, 0)", "(0, 0, 0, 0)"};
    struct hs_heap *heap = heap_after("candy-v2", "");
    *graph = (struct graph){1 + (int)random_below(MOST_NODES), 1 + (int)random_below(MOST_ROOTS)};
    uint64_t densest = 2 + random_below(MOST_EDGES - 1), count = (uint64_t)graph->count;
    for (int i = 0; i < graph->count; i++) {
        graph->nodes[i].degree = (int)random_below(densest + 1);
        assert_ok(hs_heap_run(heap, hs_label("x = %s", lists[graph->nodes[i].degree]).text));
        graph->nodes[i].address = address_of(heap, "x");
    }
    assert_ok(hs_heap_run(heap, "x = 0\ndrop x"));
    for (int i = 0; i < graph->count; i++) {
        struct node *node = &graph->nodes[i];
        for (int j = 0; j < node->degree; j++) {
            /* Mostly to a near node, which makes the trees deep. */
            node->edges[j] =
                (int)(((uint64_t)i + random_below(random_below(4) ? 4 : count)) % count);
            hs_store(&heap->memory, node->address + 16 + 8 * (uint64_t)j,
                     graph->nodes[node->edges[j]].address);
        }
    }
    for (int i = 0; i < graph->root_count; i++) {
        graph->roots[i] = (int)random_below(count);
        assert_ok(hs_name_add_root(heap, hs_slice_of(hs_label("r%d", i).text),
                                   (struct hs_value){graph->nodes[graph->roots[i]].address, 0}));
    }
    return heap;
}

/* A set of nodes is a word with a bit for each. This adds all that are one edge further. */
static uint64_t widen(const struct graph *graph, uint64_t members)
{
    uint64_t wider = members;
    for (int i = 0; i < graph->count; i++)
        for (int j = 0; members >> i & 1 && j < graph->nodes[i].degree; j++)
            wider |= UINT64_C(1) << graph->nodes[i].edges[j];
    return wider;
}

static uint64_t reach(const struct graph *graph, uint64_t starts, int without_node)
{
    uint64_t allowed = without_node == NOTHING ? UINT64_MAX : ~(UINT64_C(1) << without_node);
    uint64_t members = starts & allowed;
    for (uint64_t wider; (wider = widen(graph, members) & allowed) != members;)
        members = wider;
    return members;
}

static uint64_t rooted(const struct graph *graph, int without_root)
{
    uint64_t members = 0;
    for (int i = 0; i < graph->root_count; i++)
        members |= (uint64_t)(i != without_root) << graph->roots[i];
    return members;
}

/* What a node of the tree dominates is what would be unreachable without it. */
static uint64_t dominated(const struct graph *graph, const struct hs_dominators *tree,
                          uint32_t node)
{
    uint64_t all = reach(graph, rooted(graph, NOTHING), NOTHING);
    int number = (int)(tree->subject[node] & ~HS_ROOT_NODE);
    if (!node)
        return all;
    return all &
           ~(tree->subject[node] & HS_ROOT_NODE ? reach(graph, rooted(graph, number), NOTHING)
                                                : reach(graph, rooted(graph, NOTHING), number));
}

TEST(dominators_agree_with_deleting_each_node)
{
    for (int round = 0; round < GRAPHS; round++) {
        struct graph graph;
        HS_AUTO_HEAP struct hs_heap *heap = create_random(&graph);
        __attribute__((cleanup(hs_dominators_deinit))) struct hs_dominators tree = {0};
        assert_ok(hs_dominators_init(&tree, graph_of(heap)));
        ck_assert_int_eq(tree.count,
                         1 + graph.root_count + __builtin_popcountll(dominated(&graph, &tree, 0)));

        uint64_t below[1 + MOST_ROOTS + MOST_NODES] = {0};
        for (uint32_t node = 1; node < tree.count; node++) {
            if (tree.subject[node] & HS_ROOT_NODE)
                continue;
            for (uint32_t above = node; above; above = tree.dominator[above])
                below[above] |= UINT64_C(1) << tree.subject[node];
            below[0] |= UINT64_C(1) << tree.subject[node];
        }
        for (uint32_t node = 0; node < tree.count; node++) {
            ck_assert_uint_eq(below[node], dominated(&graph, &tree, node));
            ck_assert_uint_eq(tree.retained[node], size_of(&graph, below[node]));
        }
    }
}

TEST(a_root_shares_what_it_reaches_and_another_does_too)
{
    for (int round = 0; round < GRAPHS; round++) {
        struct graph graph;
        HS_AUTO_HEAP struct hs_heap *heap = create_random(&graph);
        __attribute__((cleanup(hs_dominators_deinit))) struct hs_dominators tree = {0};
        HS_AUTO hs_ids roots = {0};
        HS_AUTO hs_words shared = {0};
        uint64_t total;
        assert_ok(hs_dominators_init(&tree, graph_of(heap)));
        assert_ok(hs_dominators_largest(&tree, HS_ALL_ROOTS, SIZE_MAX, &roots, &total));
        assert_ok(hs_dominators_shared(&tree, &roots, HS_EVERY_ROOT, &shared));
        ck_assert_int_eq((int)roots.count, graph.root_count);
        for (size_t i = 0; i < roots.count; i++) {
            int root = (int)(tree.subject[roots.items[i]] - HS_ROOT_NODE);
            uint64_t own = reach(&graph, UINT64_C(1) << graph.roots[root], NOTHING),
                     others = reach(&graph, rooted(&graph, root), NOTHING);
            ck_assert_uint_eq(shared.items[i], size_of(&graph, own & others));
        }
    }
}

TEST(a_short_list_of_the_largest_begins_the_whole_one)
{
    for (int round = 0; round < GRAPHS; round++) {
        struct graph graph;
        HS_AUTO_HEAP struct hs_heap *heap = create_random(&graph);
        __attribute__((cleanup(hs_dominators_deinit))) struct hs_dominators tree = {0};
        HS_AUTO hs_ids all = {0}, few = {0};
        uint64_t total, limit = 1 + random_below(5);
        assert_ok(hs_dominators_init(&tree, graph_of(heap)));
        assert_ok(hs_dominators_largest(&tree, HS_ALL_OBJECTS, SIZE_MAX, &all, &total));
        assert_ok(hs_dominators_largest(&tree, HS_ALL_OBJECTS, limit, &few, &total));
        ck_assert_uint_eq(total, all.count);
        ck_assert_uint_eq(few.count, HS_MIN(limit, total));
        ck_assert_mem_eq(few.items, all.items, few.count * sizeof *few.items);
        for (size_t i = 1; i < all.count; i++)
            ck_assert_uint_ge(tree.retained[all.items[i - 1]], tree.retained[all.items[i]]);
    }
}

TEST(paths_are_shortest_and_account_for_every_reference)
{
    for (int round = 0; round < GRAPHS; round++) {
        struct graph graph;
        HS_AUTO_HEAP struct hs_heap *heap = create_random(&graph);
        __attribute__((cleanup(hs_paths_deinit))) struct hs_paths paths = {0};
        assert_ok(hs_paths_init(&paths, graph_of(heap)));
        for (int id = 0; id < graph.count; id++) {
            uint64_t near = rooted(&graph, NOTHING), distance = 0;
            for (; !(near >> id & 1) && distance < MOST_NODES; distance++)
                near = widen(&graph, near);
            struct hs_path path;
            assert_ok(hs_path_to(&paths, (uint32_t)id, 3, &path));
            uint64_t told = path.omitted;
            HS_EACH (hop, &path.hops)
                told += hop->times;
            hs_address end = path.hops.count ? HS_LAST(&path.hops).to.address : path.first.address;
            ck_assert(distance == MOST_NODES ? !path.root
                                             : path.length == distance && told == distance &&
                                                   end == graph.nodes[id].address);
            free(path.hops.items);
        }
    }
}

TEST(there_is_one_leak_for_each_head_of_the_garbage)
{
    for (int round = 0; round < GRAPHS; round++) {
        struct graph graph;
        HS_AUTO_HEAP struct hs_heap *heap = create_random(&graph);
        uint64_t live = reach(&graph, rooted(&graph, NOTHING), NOTHING), from[MOST_NODES];
        size_t heads = 0;
        for (int i = 0; i < graph.count; i++)
            from[i] = reach(&graph, UINT64_C(1) << i, NOTHING);
        /* A head reaches all that reaches it, and is the first of its cycle. */
        for (int i = 0; i < graph.count; i++) {
            bool is_head = !(live >> i & 1);
            for (int j = 0; j < graph.count; j++)
                is_head &= !(from[j] >> i & 1) || (j >= i && from[i] >> j & 1);
            heads += is_head;
            if (is_head)
                ck_assert_uint_eq(count_findings(heap, "leak", graph.nodes[i].address), 1);
        }
        ck_assert_uint_eq(count_findings(heap, "leak", 0), heads);
    }
}

/* The number of a shape takes one byte at first, then two, and then more. */
TEST(the_index_keeps_any_number_of_shapes_in_any_order)
{
    enum { OBJECTS = 70001, APART = 8, SCATTER = 7919 };
    for (uint64_t stride = 1; stride <= SCATTER; stride += SCATTER - 1) {
        struct hs_index index;
        hs_index_init(&index, 8);
        for (uint64_t i = 0; i < OBJECTS; i++) {
            uint64_t place = i * stride % OBJECTS + 1;
            assert_ok(hs_index_add(&index, &(struct hs_object){APART * place, .size = place}));
            if (i == 300)
                assert_ok(hs_index_seal(&index));
        }
        assert_ok(hs_index_seal(&index));
        uint64_t right = 0;
        HS_EACH_OBJECT (at, &index)
            right += at.object.size == at.id + 1U && at.object.address == APART * at.object.size;
        ck_assert_uint_eq(right, OBJECTS);
        hs_index_deinit(&index);
    }
}
