/*-------------------------------------------------------------------------
 *
 * reach.h
 *	  The objects that a change to another one reaches.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_COMMANDS_REACH_H
#define ISLIST_COMMANDS_REACH_H

#include "catalog/objectaddress.h"

typedef struct Reached
{
	ObjectAddress object;
	int			  changes; /* CHANGES_* */
} Reached;

extern List *reach_of_change(const ObjectAddress *object, int changes);

#endif /* ISLIST_COMMANDS_REACH_H */
