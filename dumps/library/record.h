/* Facts kept as the tree that heapscope.h calls a record. */
#ifndef HS_RECORD_H
#define HS_RECORD_H

#include "core/base/facts.h"

enum { HS_DEEPEST_RECORD = 16 };

struct hs_recorder {
    struct hs_facts facts;
    struct hs_record *open[HS_DEEPEST_RECORD]; /* the whole first */
    size_t depth;
    struct hs_error *error;
};

/* Gives the receiver of one record, which is opened here. */
struct hs_facts *hs_recorder_init(struct hs_recorder *recorder);

/* Ends it. If `error` is not NULL it is returned, and the record is thrown away. */
struct hs_error *hs_recorder_finish(struct hs_recorder *recorder, struct hs_error *error,
                                    struct hs_record **out);

#endif
