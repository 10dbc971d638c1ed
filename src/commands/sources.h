/*-------------------------------------------------------------------------
 *
 * sources.h
 *	  Keeping rule sets in step with schema changes.
 *
 * A set's definition and mirror follow the watched table, and whatever the expressions use, as all
 * rules do.  What is left for us is the source, and the triggers on it.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_COMMANDS_SOURCES_H
#define ISLIST_COMMANDS_SOURCES_H

#include "catalog/objectaccess.h"
#include "catalog/objectaddress.h"

/* What one DDL command has done that may bear on a set. */
typedef struct SourceChanges SourceChanges;

extern SourceChanges *source_changes_begin(void);
extern void			  source_changes_note(SourceChanges *changes, ObjectAccessType access,
										  const ObjectAddress *object);
extern void source_changes_follow(SourceChanges *changes, const Node *statement, bool cascade);

#endif /* ISLIST_COMMANDS_SOURCES_H */
