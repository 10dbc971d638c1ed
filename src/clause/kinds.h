/*-------------------------------------------------------------------------
 *
 * kinds.h
 *	  Going through the list of the kinds of clause.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CLAUSE_KINDS_H
#define ISLIST_CLAUSE_KINDS_H

#include "clause/methods.h"

#define VALUE_TERM_NUMBER 0

extern List			  *kinds_recognise(Expr *expr, bool negated, KeyPool *pool);
extern uint8		   term_kind_number(const TermKind *kind);
extern const TermKind *term_kind_from_number(uint8 number);

#endif /* ISLIST_CLAUSE_KINDS_H */
