/*-------------------------------------------------------------------------
 *
 * parameters.h
 *	  NEW, OLD, source and rule.* as the parameters of an action.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_FIRE_PARAMETERS_H
#define ISLIST_FIRE_PARAMETERS_H

#include "nodes/params.h"
#include "parser/parse_node.h"

#include "search/partitions.h"

/* The tables whose rows an action can name. */
typedef struct ActionScope
{
	Oid table;
	Oid source; /* invalid for a single rule */
} ActionScope;

/* What the parameters of a running action are fetched from. */
typedef struct Firing
{
	TableSearch	 *part;
	ParamListInfo parameters;
	MemoryContext context; /* for the rest, which are made on demand */
	Datum		  payload;
	Datum		  whole_rows[3];
} Firing;

extern void			 parameters_set_up_parser(ParseState *pstate, void *scope);
extern ParamListInfo parameters_create(Firing *firing);
extern void			 parameters_reset(Firing *firing);

#endif /* ISLIST_FIRE_PARAMETERS_H */
