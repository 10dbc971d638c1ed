/*-------------------------------------------------------------------------
 *
 * direct.h
 *	  Doing without an executor's start and end, where nobody could tell.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_FIRE_DIRECT_H
#define ISLIST_FIRE_DIRECT_H

#include "nodes/execnodes.h"

#include "fire/plan.h"

/* What a ModifyTable node would have.  The target's relations are valid only while it is open. */
typedef struct Direct
{
	MemoryContext  context;
	PlanState	  *source;
	bool		   is_one_row; /* is the source nothing but its projection? */
	ResultRelInfo *target;
	List		  *indexes;
} Direct;

extern Direct *direct_open(Insert *insert);
extern void	   direct_close(Insert *insert, Direct *direct);

#endif /* ISLIST_FIRE_DIRECT_H */
