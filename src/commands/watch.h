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

extern void watch_drop(SchemaChange *change, const ObjectAddress *object);
extern void watch_rename(SchemaChange *change, const ObjectAddress *object);
extern void watch_name(SchemaChange *change, const char *name);
extern void watch_redefinition(SchemaChange *change, const ObjectAddress *object);
extern void watch_values(SchemaChange *change, Oid type, const char *label);
extern void watch_fields(SchemaChange *change, Oid relid);

#endif /* ISLIST_COMMANDS_WATCH_H */
