/*-------------------------------------------------------------------------
 *
 * change.h
 *	  Keeping rules in step with schema changes.
 *
 * Rules are stored as text, and have no entries in pg_depend.  So while a DDL command runs, we
 * watch the objects that it touches.  Just before a change shows, we look up the shapes that use
 * the object, and parse them (watch.c).  When the command ends we parse them again (follow.c).  A
 * shape that gives the same tree is left alone.  Any other is printed from its old tree under the
 * new names, and if that does not give the same tree either, the command is refused.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_COMMANDS_CHANGE_H
#define ISLIST_COMMANDS_CHANGE_H

#include "catalog/dependencies.h"
#include "catalog/dependents.h"

/* What a command does to an object, apart from dropping it or changing what names stand for. */
#define CHANGES_VALUES		0x01 /* a type's values are written differently */
#define CHANGES_CONSTRAINTS 0x02 /* a type admits fewer values */
#define CHANGES_RESULTS		0x04 /* a function gives other results */
#define CHANGES_TYPE		0x08 /* a column or field gets another type */

/* The rules of a table that have one signature, and use something that the command touches. */
typedef struct Dependent
{
	SignatureKey key;
	const Rule	*rule;		/* one of them */
	ParsedShape	 parsed;	/* before the command; no expr if it was broken already */
	Oid			 function;	/* of the action */
	int			 changes;	/* CHANGES_* */
	const char	*dropped;	/* the description of an object that it uses, if one is dropped */
	List		*values;	/* of the rules whose constants values.c has saved */
	List		*positions; /* of those constants */
} Dependent;

/* One DDL command. */
typedef struct SchemaChange
{
	struct SchemaChange *outer;
	MemoryContext		 context;
	const Node			*original; /* only to be compared */
	const Node			*statement;
	SubTransactionId	 subtransaction;

	DependentSearch search;
	HTAB		   *by_signature;
	List		   *dependents;
	List		   *dropped_tables; /* OIDs */
	const char	   *dropped_aid;	/* describes a cast or the like, which no shape names */
	List		   *mentions;		/* private to mentions.c */

	struct SourceChanges *sources; /* private to sources.c */
} SchemaChange;

#endif /* ISLIST_COMMANDS_CHANGE_H */
