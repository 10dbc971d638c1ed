/*-------------------------------------------------------------------------
 *
 * parameters.h
 *	  NEW, OLD and rule.* as the parameters of an action.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_FIRE_PARAMETERS_H
#define ISLIST_FIRE_PARAMETERS_H

#include "nodes/params.h"
#include "parser/parse_node.h"

#include "search/partitions.h"

/* What the parameters of a running action are fetched from. */
typedef struct Firing
{
	const TableSearch *part;
	MemoryContext	   context; /* for these three, which are made on demand */
	Datum			   payload;
	Datum			   whole_rows[2];
} Firing;

extern void			 parameters_set_up_parser(ParseState *pstate, void *table);
extern ParamListInfo parameters_create(Firing *firing, int ncolumns);

#endif /* ISLIST_FIRE_PARAMETERS_H */
