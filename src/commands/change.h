/*-------------------------------------------------------------------------
 *
 * change.h
 *	  Keeping rules in step with schema changes.
 *
 * Rules are stored as text, and have no entries in pg_depend.  So while a DDL command runs, we
 * watch the objects that it touches.  Just before a change shows, we parse the shapes that
 * mention the object's name.  When the command ends, those trees tell what was really used,
 * and print with the new names.  The work follows the number of shapes, except that rules whose
 * text does change must each be written.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_COMMANDS_CHANGE_H
#define ISLIST_COMMANDS_CHANGE_H

#include "catalog/objectaddress.h"

#include "catalog/rule.h"

/* The rules of a table that have one signature, as they were before the command. */
typedef struct Affected
{
	const Rule *sample;
	ParsedShape parsed;		  /* no expr if it has not been parsed, or cannot be */
	bool		reparse;	  /* does it use a function or column that is being redefined? */
	Oid			function;	  /* of the action */
	List	   *dependencies; /* of the parsed shape, and the function */
	List	   *values;		  /* of RuleValues, if the text of constants may change */
} Affected;

typedef struct RuleValues
{
	int64 id;
	int32 revision;
	Datum values[FLEXIBLE_ARRAY_MEMBER];
} RuleValues;

typedef struct DroppedObject
{
	ObjectAddress address;	   /* first, so that it serves as one */
	char		 *description; /* at least its name */
	bool		  is_table;
} DroppedObject;

/* One DDL command. */
typedef struct SchemaChange
{
	struct SchemaChange *outer;
	MemoryContext		 context;
	const Node			*original; /* only to be compared */
	const Node			*statement;
	SubTransactionId	 subtransaction;

	List *affected;
	List *dropped; /* of DroppedObject */

	bool  has_samples;
	List *samples; /* one rule of each shape */
} SchemaChange;

#endif /* ISLIST_COMMANDS_CHANGE_H */
