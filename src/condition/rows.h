/*-------------------------------------------------------------------------
 *
 * rows.h
 *	  Giving a type to an anonymous row that is compared with a composite value.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CONDITION_ROWS_H
#define ISLIST_CONDITION_ROWS_H

#include "nodes/primnodes.h"

extern void name_compared_rows(Expr *expr);

#endif /* ISLIST_CONDITION_ROWS_H */
