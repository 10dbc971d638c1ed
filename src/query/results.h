/*-------------------------------------------------------------------------
 *
 * results.h
 *	  Arguments and results of the functions that read rules.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_QUERY_RESULTS_H
#define ISLIST_QUERY_RESULTS_H

#include "funcapi.h"
#include "miscadmin.h"

#include "catalog/privileges.h"
#include "search/question.h"

#define expected_matches(max_rules) ((max_rules) == PG_INT64_MAX ? 0 : (int) (max_rules))

/* The function's state, in a context that is emptied for it.  Any earlier state is freed. */
typedef struct CallState
{
	MemoryContext context;
	bool		  ready;
} CallState;

extern void		  begin_rows(FunctionCallInfo fcinfo);
extern void		  put_row(FunctionCallInfo fcinfo, Datum *values, bool *nulls);
extern void		  put_match(FunctionCallInfo fcinfo, const Match *match);
extern int64	  get_max_rules(FunctionCallInfo fcinfo, int number);
extern Relation	  open_table_argument(FunctionCallInfo fcinfo, TableAccess access);
extern AttrNumber find_column(Relation table, const char *name);
extern void		 *reset_call_state(FunctionCallInfo fcinfo, Size size);

#endif /* ISLIST_QUERY_RESULTS_H */
