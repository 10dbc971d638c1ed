/*-------------------------------------------------------------------------
 *
 * tree.h
 *	  A condition as AND and OR of clauses that an index can use.
 *
 * A clause restricts terms, which are columns or immutable expressions of the row, to
 * sets of keys.  The analysis is made once for a shape; the sets depend on a rule's values.
 * NOT is pushed down to the leaves, so that all that matters of a clause is when it is true.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CLAUSE_TREE_H
#define ISLIST_CLAUSE_TREE_H

#include "nodes/params.h"
#include "nodes/primnodes.h"

#include "clause/methods.h"

/* Reading from left to right, this clause was found true (or not) before a term was reached. */
typedef struct Guard
{
	struct Clause *clause;
	bool		   holds;
} Guard;

typedef struct Term
{
	Expr	  *expr;
	TermType  *type;
	int		   number; /* in the order of the condition */
	AttrNumber column; /* if it is a plain column, and its order is not custom */
	bool	   may_fail;
	bool	   safe;	  /* may it be computed for any row, even if all its rules are gone? */
	List	  *guards;	  /* it may fail for rows that do not pass these */
	List	  *instances; /* private to placement/instance.c */
} Term;

#define term_form(term) ((term)->type->kind->form)

typedef enum ClauseRole
{
	CLAUSE_AND,
	CLAUSE_OR,
	CLAUSE_CONSTANT,
	CLAUSE_LEAF
} ClauseRole;

typedef struct Clause
{
	ClauseRole role;
	Expr	  *expr;		 /* true exactly when the clause is */
	List	  *children;	 /* of AND and OR */
	List	  *restrictions; /* of a leaf; with none, it can only be rechecked */
	List	  *terms;	  /* that it may restrict: those of any child of an AND, or all of an OR */
	Term	  *sole_term; /* if each of its leaves restricts this value, and nothing else */
	List	  *first;	  /* expressions of the row that it is sure to compute */
	bool	   immutable;
} Clause;

#endif /* ISLIST_CLAUSE_TREE_H */
