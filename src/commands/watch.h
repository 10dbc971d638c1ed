/*-------------------------------------------------------------------------
 *
 * watch.h
 *	  Noting the rules that a schema change may affect, while the old schema can still be seen.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_COMMANDS_WATCH_H
#define ISLIST_COMMANDS_WATCH_H

#include "commands/change.h"

extern void		   watch_drop(SchemaChange *change, const ObjectAddress *object);
extern bool		   has_subcommand(const Node *statement, AlterTableType type);
extern const Rule *watch_concurrent_detach(SchemaChange *change);
extern void		   watch_change(SchemaChange *change, const ObjectAddress *object, bool created);

#endif /* ISLIST_COMMANDS_WATCH_H */
