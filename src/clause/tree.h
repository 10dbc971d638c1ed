/*-------------------------------------------------------------------------
 *
 * tree.h
 *	  A condition as AND and OR of clauses that an index can use.
 *
 * A clause restricts a term, which is a column or an immutable expression of the row, to a
 * set of keys.  The analysis is made once for a shape; the sets depend on a rule's values.
 * NOT is pushed down to the leaves, so that all that matters of a clause is when it is true.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CLAUSE_TREE_H
#define ISLIST_CLAUSE_TREE_H

#include "nodes/params.h"
#include "nodes/primnodes.h"

#include "keys/locate.h"

/* Reading from left to right, this clause was found true (or not) before a term was reached. */
typedef struct Guard
{
	struct Clause *clause;
	bool		   holds;
} Guard;

typedef struct Term
{
	Expr	  *expr;
	KeyType	  *key;
	AttrNumber column;	  /* if it is a plain column, and its order is not custom */
	bool	   safe;	  /* is it a column, or a test of one for null or truth? */
	List	  *guards;	  /* it may fail for rows that do not pass these */
	List	  *instances; /* private to placement.c */
} Term;

typedef enum ClauseKind
{
	CLAUSE_AND,
	CLAUSE_OR,
	CLAUSE_OPAQUE,		/* can only be rechecked */
	CLAUSE_CONSTANT,	/* value */
	CLAUSE_BOOLEAN,		/* term */
	CLAUSE_COMPARE,		/* term op value */
	CLAUSE_SAME,		/* term IS NOT DISTINCT FROM value */
	CLAUSE_ANY,			/* term op ANY (value) */
	CLAUSE_ALL,			/* term op ALL (value) */
	CLAUSE_LIKE,		/* term LIKE value */
	CLAUSE_STARTS_WITH, /* term ^@ value */
	CLAUSE_RANGE,		/* term <@ value */
	CLAUSE_MULTIRANGE,
	CLAUSE_SUBNET,		 /* term <<= value */
	CLAUSE_STRICT_SUBNET /* term << value */
} ClauseKind;

typedef struct Clause
{
	ClauseKind kind;
	Expr	  *expr;	 /* true exactly when the clause is */
	Term	  *term;	 /* of AND and OR too, if all their leaves have the same */
	List	  *children; /* of AND and OR */
	Expr	  *first;	 /* the expression of the row that it computes first, if known */
	bool	   immutable;

	Expr	  *value;	 /* a Param or a Const */
	int		   strategy; /* of op */
	bool	   negated;	 /* is the operator's answer to be turned round? */
	KeyLocator locator;
} Clause;

#endif /* ISLIST_CLAUSE_TREE_H */
