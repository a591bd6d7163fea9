/*
 * igraph GRAPH: the time that igraph takes to build a graph and its dominator tree, and then, for
 * comparing answers, the largest retained sizes if every node is a cell.
 */
#include <igraph.h>

#include "bench.h"

enum { LARGEST = 1000 };

static int compare_falling(const void *left, const void *right)
{
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a < b) - (a > b);
}

/* In all our shapes a node's dominator comes after it, so one pass adds the subtrees up. */
static void print_largest(const igraph_vector_int_t *dominators, size_t count)
{
    uint32_t *retained = allocate(count, sizeof *retained);
    for (size_t node = 0; node < count; node++) {
        igraph_integer_t above = VECTOR(*dominators)[node];
        retained[node]++;
        if (above > (igraph_integer_t)node)
            retained[above] += retained[node];
        else if (node + 1 < count)
            errx(1, "the dominator of node %zu does not come after it", node);
    }
    qsort(retained, count, sizeof *retained, compare_falling);
    for (size_t i = 0; i < count && i < LARGEST; i++)
        printf("%s%" PRIu64, i ? ", " : "", (uint64_t)retained[i] * CELL_SIZE);
    free(retained);
}

int main(int argc, char **argv)
{
    if (argc != 2)
        errx(2, "usage: igraph GRAPH");
    size_t size;
    const struct node *nodes = map_file(argv[1], &size);
    igraph_integer_t count = (igraph_integer_t)(size / sizeof *nodes);
    igraph_vector_int_t edges, dominators;
    igraph_vector_int_init(&edges, 0);
    igraph_vector_int_init(&dominators, 0);
    for (igraph_integer_t node = 0; node < count; node++) {
        for (int side = 0; side < 2; side++) {
            if (nodes[node].children[side] == LEAF)
                continue;
            igraph_vector_int_push_back(&edges, node);
            igraph_vector_int_push_back(&edges, nodes[node].children[side]);
        }
    }

    /* igraph's default handler aborts on any error. */
    igraph_t graph;
    double start = seconds_now();
    igraph_create(&graph, &edges, count, IGRAPH_DIRECTED);
    igraph_dominator_tree(&graph, count - 1, &dominators, NULL, NULL, IGRAPH_OUT);
    printf("{\"seconds\": %f, \"version\": \"%s\", \"largest\": [", seconds_now() - start,
           IGRAPH_VERSION);
    print_largest(&dominators, (size_t)count);
    puts("]}");
    return 0;
}
