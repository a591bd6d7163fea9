/* The functions that a query has beside SQLite's own. Each gives NULL where no object is. */
#include "core/heap/print.h"
#include "dumps/sql/database.h"

struct call {
    sqlite3_context *context;
    struct hs_derived *derived;
    sqlite3_value **arguments;
    int count;
};

/* The object in which the first argument lies, or HS_NONE. */
static struct hs_error *take_object(const struct call *call, uint32_t *out)
{
    hs_address address;
    *out = HS_NONE;
    if (sqlite3_value_type(call->arguments[0]) == SQLITE_NULL)
        return NULL;
    if (!hs_take_integer(call->arguments[0], &address))
        return hs_bad_input("expected an address, found '%.60s'; write it with no quotes, as in "
                            "0x7f0000000010, or select a root's target",
                            sqlite3_value_text(call->arguments[0]));
    HS_TRY(hs_derived_meet(call->derived, HS_NEEDS_OBJECTS));
    *out = hs_index_containing(&call->derived->graph->index, address);
    return NULL;
}

static struct hs_error *give(const struct call *call, const struct hs_text *text)
{
    hs_give_text(call->context, hs_text_slice(text));
    return hs_text_status(text);
}

static struct hs_error *print(const struct call *call)
{
    const struct hs_graph *graph = call->derived->graph;
    uint64_t limit = HS_SQL_PREVIEW;
    uint32_t id;
    if (call->count > 1 && (!hs_take_integer(call->arguments[1], &limit) || limit > INT64_MAX))
        return hs_bad_input("the second argument of print is a length in bytes, or 0 for all");
    HS_TRY(take_object(call, &id));
    if (id == HS_NONE)
        return NULL;
    HS_AUTO_TEXT struct hs_text text = {0};
    struct hs_object object = hs_index_object(&graph->index, id);
    struct hs_value value = hs_pointer(graph->heap, &object);
    /* A preview is quick on any heap, but cannot be cancelled. */
    if (limit && limit <= HS_KIB(64))
        hs_preview(graph->heap, value, limit, &text);
    else
        HS_TRY(hs_print(graph->heap, graph->task, value, (struct hs_print_options){limit}, &text,
                        &(struct hs_print_result){0}));
    return give(call, &text);
}

static struct hs_error *path(const struct call *call)
{
    enum { MOST_HOPS = 20 };
    HS_AUTO_TEXT struct hs_text text = {0};
    struct hs_path found = {0};
    uint32_t id;
    HS_TRY(take_object(call, &id));
    if (id == HS_NONE)
        return NULL;
    HS_TRY(hs_derived_meet(call->derived, HS_NEEDS_PATHS));
    struct hs_error *error = hs_path_to(&call->derived->paths, id, MOST_HOPS, &found);
    if (!error && found.root) {
        hs_path_format(call->derived->graph->heap, &found, &text);
        error = give(call, &text);
    }
    free(found.hops.items);
    return error;
}

static struct hs_error *object_at(const struct call *call)
{
    uint32_t id;
    HS_TRY(take_object(call, &id));
    if (id != HS_NONE)
        sqlite3_result_int64(call->context,
                             (int64_t)hs_index_object(&call->derived->graph->index, id).address);
    return NULL;
}

/*
 * SQLite's own gives the codes of an integer's decimal digits. For anything else this is the same.
 */
static struct hs_error *hex(const struct call *call)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    sqlite3_value *value = call->arguments[0];
    if (sqlite3_value_type(value) == SQLITE_NULL)
        return NULL;
    if (sqlite3_value_type(value) == SQLITE_INTEGER) {
        hs_text_printf(&text, HS_ADDRESS, (uint64_t)sqlite3_value_int64(value));
        return give(call, &text);
    }
    const uint8_t *bytes = sqlite3_value_blob(value);
    for (int i = 0; bytes && i < sqlite3_value_bytes(value); i++)
        hs_text_printf(&text, "%02X", bytes[i]);
    return give(call, &text);
}

static const struct function {
    const char *name, *usage;
    int count;
    struct hs_error *(*run)(const struct call *call);
} functions[] = {
    {"print", "address", 1, print}, {"print", "address, length", 2, print},
    {"path", "address", 1, path},   {"object_at", "address", 1, object_at},
    {"hex", "integer", 1, hex},
};

struct binding {
    const struct function *function;
    struct hs_database *database;
};

/* A call may take far longer than the instructions by which SQLite paces its reports. */
static struct hs_error *run(const struct binding *binding, const struct call *call)
{
    enum { CALLS_A_REPORT = 64 };
    struct hs_database *database = binding->database;
    if (++database->calls % CALLS_A_REPORT == 0)
        HS_TRY(hs_database_show_progress(database));
    return binding->function->run(call);
}

static void call_function(sqlite3_context *context, int count, sqlite3_value **arguments)
{
    const struct binding *binding = sqlite3_user_data(context);
    struct call call = {context, &binding->database->derived, arguments, count};
    if (hs_database_fail(binding->database, run(binding, &call)))
        sqlite3_result_error_code(context, SQLITE_ERROR);
}

struct hs_error *hs_database_add_functions(struct hs_database *database)
{
    for (const struct function *each = functions; each < functions + HS_COUNT(functions); each++) {
        struct binding *binding = malloc(sizeof *binding);
        if (!binding)
            return hs_no_memory();
        *binding = (struct binding){each, database};
        HS_TRY(hs_database_error(
            database, sqlite3_create_function_v2(database->sqlite, each->name, each->count,
                                                 SQLITE_UTF8 | SQLITE_DETERMINISTIC, binding,
                                                 call_function, NULL, NULL, free)));
    }
    return NULL;
}

void hs_list_functions(struct hs_text *out)
{
    for (size_t i = 0; i < HS_COUNT(functions); i++)
        hs_text_printf(out, "%s%s(%s)", i ? ", " : "", functions[i].name, functions[i].usage);
}
