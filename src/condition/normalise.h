/*-------------------------------------------------------------------------
 *
 * normalise.h
 *	  Making a condition fit to be stored as text.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CONDITION_NORMALISE_H
#define ISLIST_CONDITION_NORMALISE_H

#include "nodes/primnodes.h"

extern void	 flatten_lists(Node *expr);
extern bool	 function_is_extract(Oid function);
extern Expr *condition_normalise(Expr *expr);

#endif /* ISLIST_CONDITION_NORMALISE_H */
