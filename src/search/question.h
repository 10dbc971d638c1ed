/*-------------------------------------------------------------------------
 *
 * question.h
 *	  What a search is asked, and what it answers.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_QUESTION_H
#define ISLIST_SEARCH_QUESTION_H

#include "catalog/rule.h"
#include "keys/key.h"

/* Whose rule it is and what it does.  Rules that agree on those share one. */
typedef struct RuleAction
{
	uint64	 id;  /* never used for anything else while the server runs */
	int64	 set; /* these two are zero for single rules */
	Oid		 source;
	Identity owner;
	Action	 action;
	Oid		 function; /* if action.function existed when the rule was filed */
	bool	 owner_checked;
	bool	 owner_exists;
} RuleAction;

/* Some parts of an alarm, other than its condition.  Alarms that agree on those share one. */
typedef struct AlarmCode
{
	uint64		id;	   /* as that of a RuleAction */
	Identity	owner; /* no role if they are pure */
	bool		skip;  /* may they fail, and is that skipped? */
	const char *tree;  /* of a list of expressions */
} AlarmCode;

/* A rule that was found.  It lasts until the next call on its search. */
typedef struct Match
{
	RuleVersion version;
	int32		priority;
	int			event;	/* what rule.event is to say */
	int			events; /* all of the rule's */
	bool		skip;	/* are its errors skipped? */
	bool		once;
	bool		stop;
	bool		has_payload;
	const char *name;
	RuleAction *action;

	const char	 *source_key; /* NULL for a single rule */
	SourceAddress source_row;

	/* Of an alarm. */
	bool			 is_true; /* its condition, which only that of an included alarm may not be */
	const AlarmCode *alarm;	  /* until, held_for, cooldown and clock */
	const AlarmCode *per;
} Match;

/* Which rules admit some value of a column within a range? */
typedef struct RangeQuestion
{
	AttrNumber	 column;
	KeyType		*key;
	IslInterval	 range;
	const Datum *point;	   /* if the range is a single value */
	KeyType		*byte_key; /* for a single text: its type in the order of LIKE */
} RangeQuestion;

typedef struct Search Search;

#endif /* ISLIST_SEARCH_QUESTION_H */
