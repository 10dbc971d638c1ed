/*-------------------------------------------------------------------------
 *
 * query.h
 *	  What the functions that read rules have in common.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_QUERY_H
#define ISLIST_QUERY_H

#include "funcapi.h"
#include "miscadmin.h"

#include "index/index.h"

/* results.c */
extern void begin_rows(FunctionCallInfo fcinfo);
extern void put_row(FunctionCallInfo fcinfo, Datum *values, bool *nulls);
extern void put_match(FunctionCallInfo fcinfo, const Match *match);

/* An argument max_rules, which is PG_INT64_MAX if it is null. */
extern int64 get_max_rules(FunctionCallInfo fcinfo, int number);

#define expected_matches(max_rules) ((max_rules) == PG_INT64_MAX ? 0 : (int) (max_rules))

extern Relation	  open_table_argument(FunctionCallInfo fcinfo, TableAccess access);
extern AttrNumber find_column(Relation table, const char *name);

/* The function's state, in a context that is emptied for it.  Any earlier state is freed. */
typedef struct CallState
{
	MemoryContext context;
	bool		  ready;
} CallState;

extern void *reset_call_state(FunctionCallInfo fcinfo, Size size);

#endif /* ISLIST_QUERY_H */
