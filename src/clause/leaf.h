/*-------------------------------------------------------------------------
 *
 * leaf.h
 *	  Recognising the leaves of a condition that restrict a term to a set of keys.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CLAUSE_LEAF_H
#define ISLIST_CLAUSE_LEAF_H

#include "clause/tree.h"

extern Expr *leaf_recognise(Clause *clause, Expr *expr, KeyPool *pool, KeyType **key);

#endif /* ISLIST_CLAUSE_LEAF_H */
