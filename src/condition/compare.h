/*-------------------------------------------------------------------------
 *
 * compare.h
 *	  Telling whether an expression has come back from its text unchanged.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CONDITION_COMPARE_H
#define ISLIST_CONDITION_COMPARE_H

#include "nodes/primnodes.h"

extern bool expressions_agree(Expr *a, Expr *b);

#endif /* ISLIST_CONDITION_COMPARE_H */
