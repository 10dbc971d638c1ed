/*-------------------------------------------------------------------------
 *
 * admit.h
 *	  The keys that a clause admits, given a rule's values.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CLAUSE_ADMIT_H
#define ISLIST_CLAUSE_ADMIT_H

#include "clause/tree.h"
#include "keys/intervals.h"

extern bool			clause_constant_is_true(const Clause *clause, ParamListInfo values);
extern IntervalSet *clause_keys(Clause *clause, ParamListInfo values);
extern bool clause_admits(Clause *root, ParamListInfo values, AttrNumber column, KeyType *key,
						  const IslInterval *range, const Datum *point);

#endif /* ISLIST_CLAUSE_ADMIT_H */
