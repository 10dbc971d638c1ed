/*-------------------------------------------------------------------------
 *
 * order.h
 *	  Orders that can change, or that are written in SQL or a procedural language.
 *
 * The order of a composite type changes with its fields, and a comparison function that is not
 * compiled can be replaced, can wait for locks, and can do whatever else a user's code can.  We
 * call such an order "custom", because it is never consulted under the index's lock.  It is
 * consulted as the owner of the rules, and has a fingerprint that tells when it is no longer the
 * same.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_KEYS_ORDER_H
#define ISLIST_KEYS_ORDER_H

#include "compat.h"

typedef struct CustomOrder CustomOrder;

extern bool				is_compiled_function(Oid function);
extern uint32			order_fingerprint(Oid type);
extern CustomOrder	   *order_create(Oid type, Oid collation, uint32 fingerprint);
pg_noreturn extern void report_changed_order(Oid type);
extern int				order_compare(CustomOrder *order, Datum a, Datum b);
extern bool				order_has_place(CustomOrder *order, Datum value);

#endif /* ISLIST_KEYS_ORDER_H */
