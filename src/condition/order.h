/*-------------------------------------------------------------------------
 *
 * order.h
 *	  Orders that can change, or that are written in SQL or a procedural language.
 *
 * The order of a composite type changes with its fields, and a comparison function that is not
 * compiled can be replaced, can wait for locks, and can do whatever else a user's code can.  We
 * call such an order "deferred", because it is never consulted under the index's lock.  It is
 * consulted as the owner of the rules, and has a stamp that tells when it is no longer the same.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_ORDER_H
#define ISLIST_ORDER_H

#include "compat.h"

typedef struct DeferredOrder DeferredOrder;

extern bool is_compiled_function(Oid function);

/* Zero if the type's order is not deferred. */
extern uint32 order_stamp(Oid type);

/* The type must have a deferred order.  Allocates in the current context. */
extern DeferredOrder *order_create(Oid type, Oid collation, uint32 stamp);

/* These two raise an error if the order has changed since. */
extern int	order_compare(DeferredOrder *order, Datum a, Datum b);
extern bool order_has_place(DeferredOrder *order, Datum value);

pg_noreturn extern void report_changed_order(Oid type);

#endif /* ISLIST_ORDER_H */
