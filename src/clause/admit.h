/*-------------------------------------------------------------------------
 *
 * admit.h
 *	  The keys that a clause admits, given a rule's values.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CLAUSE_ADMIT_H
#define ISLIST_CLAUSE_ADMIT_H

#include "nodes/params.h"

#include "clause/tree.h"

/* What one rule brings to the clauses of its shape. */
typedef struct RuleBinding
{
	ParamListInfo values;

	/* Add to "shares" how many of the rows are thought to have each token of a term. */
	void (*estimate)(const Term *term, const TokenQuery *query, double *shares, void *arg);
	void *arg;
	bool  labelled; /* are tokens to be shown to a user? */
} RuleBinding;

extern bool			clause_constant_is_true(const Clause *clause, ParamListInfo values);
extern IntervalSet *clause_keys(Clause *clause, const Term *term, const RuleBinding *binding);
extern bool clause_admits(Clause *root, ParamListInfo values, AttrNumber column, KeyType *key,
						  const IslInterval *range, const Datum *point);

#endif /* ISLIST_CLAUSE_ADMIT_H */
