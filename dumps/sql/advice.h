/* What to try when SQLite does not accept a query. */
#ifndef HS_SQL_ADVICE_H
#define HS_SQL_ADVICE_H

#include "core/base/error.h"

/* `complaint` is SQLite's message. The error adds the names that there are. */
HS_NEW_ERROR struct hs_error *hs_sql_advise(const char *sql, const char *complaint);

#endif
