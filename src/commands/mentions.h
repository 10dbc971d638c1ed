/*-------------------------------------------------------------------------
 *
 * mentions.h
 *	  Warning of the SQL actions that a schema change has broken.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_COMMANDS_MENTIONS_H
#define ISLIST_COMMANDS_MENTIONS_H

#include "commands/change.h"

extern void mentions_note(SchemaChange *change, const ObjectAddress *object);
extern void mentions_check(const SchemaChange *change);

#endif /* ISLIST_COMMANDS_MENTIONS_H */
