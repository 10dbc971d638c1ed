/*-------------------------------------------------------------------------
 *
 * leaf.h
 *	  What the kinds of clause have in common: taking calls apart, and making offers.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CLAUSE_LEAF_H
#define ISLIST_CLAUSE_LEAF_H

#include "clause/methods.h"

/* The kind of a term that is one value, in the default order of its type. */
extern const TermKind value_term;

extern TermType	   *term_type_get(KeyPool *pool, const TermKind *kind, Oid type, Oid collation,
								  uint32 variant);
extern TermType	   *value_type_get(KeyPool *pool, const KeyType *key);
extern bool			is_constant(const Expr *expr);
extern Call			call_from_arguments(Oid function, Oid opno, List *args, Oid collation);
extern Call			call_from_expression(Expr *expr, bool negated);
extern int			call_strategy(Call *call, Oid opfamily);
extern Call			leaf_bounded_call(const Leaf *leaf);
extern char		   *function_symbol(Oid function, Oid language);
extern bool			function_is(Oid function, Oid builtin);
extern Restriction *leaf_offer(Leaf *leaf, const ClauseKind *kind, const Call *call,
							   TermType *type);

#endif /* ISLIST_CLAUSE_LEAF_H */
