/*-------------------------------------------------------------------------
 *
 * key.h
 *	  Values of SQL types as keys of an interval skip list.
 *
 * Keys sort as the type's default B-tree operator class does, under a collation.  Integers,
 * floats, dates and times fit the key's 64-bit prefix exactly.  Other values are carried
 * whole for the type's comparator, behind the prefix that the server would sort them by, if
 * it has one.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_KEY_H
#define ISLIST_KEY_H

#include "fmgr.h"
#include "utils/sortsupport.h"

#include "condition/order.h"
#include "core/skiplist.h"

typedef enum KeyKind
{
	KEY_INTEGER, /* anything that sorts as one */
	KEY_FLOAT,
	KEY_GENERAL
} KeyKind;

typedef struct KeyType
{
	Oid		type;
	Oid		collation;
	Oid		family;
	KeyKind kind;
	int16	length;
	bool	by_value;
	bool	hashable;
	int64	min; /* of a KEY_INTEGER */
	int64	max;

	SortSupportData sort; /* of a KEY_GENERAL */
	bool			abbreviated;
	bool			bytewise; /* is it a string that sorts as its bytes do? */
	FmgrInfo		hash;

	DeferredOrder *deferred; /* takes the place of "sort" */
	uint32		   stamp;	 /* of that order, or zero */
} KeyType;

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

/* NULL if values of the type cannot be indexed.  Allocates in the current context. */
extern KeyType *key_type_create(Oid type, Oid collation);
extern bool		key_types_equal(const KeyType *a, const KeyType *b);

extern IslEnv key_env(KeyType *type, IslArena *arena);
extern bool	  key_has_place(KeyType *type, const IslKey *key);
extern IslKey key_from_datum(KeyType *type, Datum value);
extern uint32 key_hash(KeyType *type, const IslKey *key);
extern bool	  key_equal(KeyType *type, const IslKey *a, const IslKey *b);
extern char	 *key_to_text(KeyType *type, const IslKey *key);

/* Conversions for a KEY_INTEGER. */
#define KEY_SIGN_BIT		  (UINT64CONST(1) << 63)
#define integer_to_key(value) ((IslKey){(uint64) (value) ^ KEY_SIGN_BIT, NULL, 0})
#define key_to_integer(key)	  ((int64) ((key)->prefix ^ KEY_SIGN_BIT))
extern Datum  integer_to_datum(const KeyType *type, int64 value);
extern int64  datum_to_integer(Oid type, Datum value);
extern double key_to_float(const IslKey *key);
extern IslKey float_to_key(double value);

/* locate.c */
extern bool cast_keeps_order(Oid function);
extern bool key_locator_init(KeyLocator *locator, KeyType *key, Oid cast, Oid value_type);
extern bool key_locate(KeyLocator *locator, Datum value, IslInterval *equal);

#endif /* ISLIST_KEY_H */
