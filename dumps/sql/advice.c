#include "dumps/sql/advice.h"

#include "core/base/suggest.h"
#include "dumps/sql/database.h"

/* "objects.size" is a slip for "size" if for anything. */
static struct hs_suggestion suggestion_for(struct hs_slice name)
{
    const char *dot = memrchr(name.bytes, '.', name.length);
    return (struct hs_suggestion){hs_slice_after(name, dot ? (size_t)(dot + 1 - name.bytes) : 0)};
}

static void list_tables(struct hs_suggestion *suggestion, struct hs_text *out)
{
    hs_text_add(out, "the tables are ");
    HS_EACH_TABLE (table) {
        hs_text_printf(out, "%s%s", table == hs_tables ? "" : ", ", table->name);
        hs_suggest(suggestion, table->name);
    }
}

/* Of the tables that the query seems to name. */
static void list_columns(const char *sql, struct hs_suggestion *suggestion, struct hs_text *out)
{
    HS_EACH_TABLE (table) {
        if (!strcasestr(sql, table->name))
            continue;
        hs_text_printf(out, "%s%s has ", out->length ? "; " : "", table->name);
        HS_EACH_COLUMN (column, table) {
            hs_text_printf(out, "%s%s", column == table->columns ? "" : ", ", column->name);
            if (!hs_slice_is(suggestion->typed, column->name))
                hs_suggest(suggestion, column->name);
        }
    }
    if (!out->length)
        list_tables(&(struct hs_suggestion){hs_slice_of("")}, out);
    if (strchr(sql, '"'))
        hs_text_add(out, "; a string takes single quotes");
}

struct hs_error *hs_sql_advise(const char *sql, const char *complaint)
{
    HS_AUTO_TEXT struct hs_text advice = {0};
    struct hs_suggestion suggestion = {0};
    struct hs_slice rest = hs_slice_of(complaint);
    if (hs_slice_take(&rest, "no such table: ")) {
        suggestion = suggestion_for(rest);
        list_tables(&suggestion, &advice);
    } else if (hs_slice_take(&rest, "no such column: ")) {
        suggestion = suggestion_for(rest);
        list_columns(sql, &suggestion, &advice);
    } else if (strstr(complaint, "no such function") || strstr(complaint, "number of arguments")) {
        hs_text_add(&advice, "beside SQLite's own there are ");
        hs_list_functions(&advice);
    } else if (strstr(complaint, "ambiguous column")) {
        hs_text_add(&advice, "put its table's name and a dot in front of it");
    } else if (strstr(complaint, "may not be modified")) {
        hs_text_add(&advice, "a query can only read the heap, so give a SELECT");
    } else {
        hs_text_add(&advice, "give a SELECT in SQLite's dialect, where ");
        list_tables(&(struct hs_suggestion){hs_slice_of("")}, &advice);
    }
    return hs_bad_input("%s%s; %s", complaint, hs_suggestion_text(&suggestion).text,
                        hs_text_string(&advice));
}
