/*-------------------------------------------------------------------------
 *
 * locate.h
 *	  Placing a value among keys of another type.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_KEYS_LOCATE_H
#define ISLIST_KEYS_LOCATE_H

#include "keys/key.h"

/*
 * How to place values of another type among the keys, when the comparison in SQL is
 * "cast(key) op value".  The cast is optional, and must keep the order.
 */
typedef struct KeyLocator
{
	KeyType *key;
	Oid		 value_type;
	FmgrInfo cast;
	FmgrInfo compare; /* set if the place must be searched for */
} KeyLocator;

extern bool cast_keeps_order(Oid function);
extern bool key_locator_init(KeyLocator *locator, KeyType *key, Oid cast, Oid value_type);
extern bool key_locate(KeyLocator *locator, Datum value, IslInterval *equal);

#endif /* ISLIST_KEYS_LOCATE_H */
