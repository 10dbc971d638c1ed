/*-------------------------------------------------------------------------
 *
 * follow.h
 *	  Dropping or rewriting the rules that a schema change has affected.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_COMMANDS_FOLLOW_H
#define ISLIST_COMMANDS_FOLLOW_H

#include "commands/change.h"

extern const ObjectAddress *first_used(const Affected *affected, List *objects);
extern void					follow_change(SchemaChange *change, bool cascade);

#endif /* ISLIST_COMMANDS_FOLLOW_H */
