#include "dumps/json/lists.h"

#include "core/base/pieces.h"

struct job {
    struct hs_writer *writer;
    const struct hs_graph *graph;
    hs_item_writer *write;
    const void *context;
};

static struct hs_error *write_piece(void *context, const struct hs_piece *piece)
{
    const struct job *job = context;
    const struct hs_graph graph = hs_graph_for(job->graph, piece->task);
    hs_writer_branch(piece->result, job->writer);
    HS_EACH_OBJECT_IN (at, &graph.index, piece->number)
        HS_TRY(job->write(piece->result, &graph, &at, job->context));
    return NULL;
}

static struct hs_error *join_piece(void *context, const struct hs_piece *piece)
{
    return hs_writer_join(((struct job *)context)->writer, piece->result);
}

static void branch_deinit(void *branch)
{
    hs_text_deinit(&((struct hs_writer *)branch)->kept);
}

struct hs_error *hs_write_each(struct hs_writer *writer, const struct hs_graph *graph,
                               hs_item_writer *write, const void *context)
{
    static const struct hs_piecework work = {"writing objects", sizeof(struct hs_writer),
                                             write_piece, join_piece, branch_deinit};
    return hs_work_in_pieces(&work, &(struct job){writer, graph, write, context},
                             hs_index_pieces(&graph->index), graph->task);
}
