/*-------------------------------------------------------------------------
 *
 * clause.h
 *	  The tree of clauses, its terms and their guards, and its OR-branches.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CLAUSE_CLAUSE_H
#define ISLIST_CLAUSE_CLAUSE_H

#include "clause/tree.h"

extern Clause *clause_analyse(Expr *expr, KeyPool *pool);
extern List	  *clause_branches(Clause *root);

#endif /* ISLIST_CLAUSE_CLAUSE_H */
