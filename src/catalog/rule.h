/*-------------------------------------------------------------------------
 *
 * rule.h
 *	  A rule, as it is stored.
 *
 * islist.rule_catalog is the truth about rules.  islist.change_log names the rules that each
 * recent transaction changed, and is how shared memory learns of changes, on a primary and on
 * a standby alike.  We read and write both without SQL, as the server does its own catalogs.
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
	RULE_COLUMNS = RULE_PAYLOAD
} RuleColumn;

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
	char		   *name;
	StoredCondition condition;
	Action			action;
	bool			has_payload;
	Datum			payload; /* perhaps still toasted */
} Rule;

#endif /* ISLIST_CATALOG_RULE_H */
