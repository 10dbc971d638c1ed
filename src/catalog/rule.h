/*-------------------------------------------------------------------------
 *
 * rule.h
 *	  A rule, as it is stored.
 *
 * islist.rule_catalog is the truth about rules.  islist.change_log names the rules that each
 * recent transaction changed, and is how shared memory learns of changes, on a primary and on
 * a standby alike.  We read and write both without SQL, as the server does its own catalogs.
 *
 * A rule set is stored as rules too.  Its "definition" is a disabled rule, which holds the name,
 * and its "mirror" has an enabled one for each row of the source.  See sets/definition.h.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_RULE_H
#define ISLIST_CATALOG_RULE_H

#include "storage/itemptr.h"

#include "common/identity.h"
#include "condition/shape.h"

typedef enum RuleColumn
{
	RULE_ID = 1,
	RULE_SIGNATURE,
	RULE_TABLE,
	RULE_OWNER,
	RULE_PRIORITY,
	RULE_REVISION,
	RULE_EVENTS,
	RULE_ONCE,
	RULE_STOP,
	RULE_ENABLED,
	RULE_NAME,
	RULE_SHAPE,
	RULE_TYPES,
	RULE_CONSTANTS,
	RULE_SEARCH_PATH,
	RULE_STATEMENT,
	RULE_FUNCTION,
	RULE_ARGUMENTS,
	RULE_PAYLOAD,
	RULE_SKIP_ERRORS, /* this and the rest came with 1.1.0 */
	RULE_SET,
	RULE_SOURCE,
	RULE_SOURCE_PARTITION,
	RULE_SOURCE_TID,
	RULE_SOURCE_TRIGGER,
	RULE_KEY_COLUMNS,
	RULE_SOURCE_COLUMNS,
	RULE_COLUMNS = RULE_SOURCE_COLUMNS
} RuleColumn;

/* Sets are not dumped as rules, so their ids must stay clear of those that a restore brings. */
#define FIRST_SET_ID	(INT64CONST(1) << 61)
#define FIRST_MIRROR_ID (INT64CONST(1) << 62)

/* A mirror row's name is this, the length of its set's name, a colon, that name and its key. */
#define MIRROR_NAME_PREFIX "\x01set"

/* At most one of statement and function is set. */
typedef struct Action
{
	char *statement;
	char *function; /* a qualified name */
	List *arguments;
} Action;

#define action_is_set(action) ((action)->statement != NULL || (action)->function != NULL)

/* One version of a rule's row. */
typedef struct RuleVersion
{
	int64			id;
	ItemPointerData tid;
	TransactionId	xmin;
} RuleVersion;

/* Where a source row was when it was mirrored.  It stays in that partition, but may move within. */
typedef struct SourceAddress
{
	Oid				partition; /* or the source itself */
	ItemPointerData tid;
} SourceAddress;

typedef struct Rule
{
	RuleVersion		version;
	int64			signature;
	Oid				table;
	Identity		owner;
	int32			priority;
	int32			revision;
	int				events;
	bool			once;
	bool			stop;
	bool			enabled;
	bool			skip; /* is on_error "skip"? */
	char		   *name; /* of a mirror row, its set's */
	StoredCondition condition;
	Action			action;
	bool			has_payload;
	Datum			payload; /* perhaps still toasted */

	/* Of both kinds of row that make up a set; zero in a single rule. */
	int64 set; /* the id of the definition */
	Oid	  source;

	/* Of a mirror row. */
	char		 *source_key; /* the source row's primary key, as text */
	SourceAddress source_row;

	/* Of a definition. */
	char *source_trigger;
	List *key_columns;	  /* the numbers of the source's key columns */
	List *source_columns; /* the numbers of those that its first $n stand for */
} Rule;

#define rule_is_mirror_row(rule) ((rule)->source_key != NULL)
#define rule_is_definition(rule) (OidIsValid((rule)->source) && !rule_is_mirror_row(rule))

#endif /* ISLIST_CATALOG_RULE_H */
