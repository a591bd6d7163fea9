/* Reading JSON: cJSON for a value at a time, and a splitter for documents too large for that. */
#ifndef HS_JSON_READER_H
#define HS_JSON_READER_H

#include <cjson/cJSON.h>

#include "core/base/task.h"

#define HS_AUTO_JSON __attribute__((cleanup(hs_json_release)))
void hs_json_release(cJSON **json);

/* All of `text` must be one value. An error gives the line and column. */
struct hs_error *hs_json_parse(struct hs_slice text, const char *file, cJSON **out);

/* Walks an object's members or an array's items without parsing them. */
struct hs_splitter {
    struct hs_slice document; /* mapped: pages that have been passed are given back */
    bool mapped;
    const char *file;
    struct hs_task *task; /* optional: it is told of the progress */
    const char *at, *end, *released;
    char closer;
    bool started;
};

/* `opener` is '{' or '['; `value` lies in the splitter's document, which must be set. */
struct hs_error *hs_split_begin(struct hs_splitter *splitter, struct hs_slice value, char opener);

/* `value` has no bytes after the last. `key` is without its quotes, and NULL for an array. */
struct hs_error *hs_split_next(struct hs_splitter *splitter, struct hs_slice *key,
                               struct hs_slice *value);

/* Parses a value that the splitter gave. */
struct hs_error *hs_split_parse(const struct hs_splitter *splitter, struct hs_slice value,
                                cJSON **out);

#endif
