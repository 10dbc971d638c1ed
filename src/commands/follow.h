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
#include "compat.h"

pg_noreturn extern void report_changed_meaning(const Rule *rule);
extern void				refuse_drops(const SchemaChange *change);
extern void				follow_change(SchemaChange *change, bool cascade);

#endif /* ISLIST_COMMANDS_FOLLOW_H */
