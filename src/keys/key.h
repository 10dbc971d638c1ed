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
#ifndef ISLIST_KEYS_KEY_H
#define ISLIST_KEYS_KEY_H

#include "common/hashfn.h"
#include "fmgr.h"
#include "nodes/pg_list.h"
#include "utils/sortsupport.h"

#include "core/list.h"
#include "keys/order.h"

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
	Oid		opfamily;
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

	CustomOrder *custom;	  /* takes the place of "sort" */
	uint32		 fingerprint; /* of that order, or zero */
} KeyType;

/* Key types are costly to set up, and are shared by the analyses made with one pool. */
typedef struct KeyPool
{
	MemoryContext context;
	List		 *entries;
	List		 *term_types; /* private to clause/leaf.c */
} KeyPool;

/* The hash of a key that has nothing but a prefix. */
static inline uint32
hash_prefix(uint64 prefix)
{
	return hash_combine(murmurhash32(prefix >> 32), murmurhash32((uint32) prefix));
}

/* The cut just before or just after a value. */
#define key_cut(type, value, side) ((IslBound){key_from_datum(type, value), side})

/* Conversions for a KEY_INTEGER. */
#define KEY_SIGN_BIT		  (UINT64CONST(1) << 63)
#define integer_to_key(value) ((IslKey){(uint64) (value) ^ KEY_SIGN_BIT, NULL, 0})
#define key_to_integer(key)	  ((int64) ((key)->prefix ^ KEY_SIGN_BIT))

extern KeyType *key_type_create(Oid type, Oid collation);
extern KeyType *key_of_range(KeyPool *pool, Oid type);
extern bool		key_types_equal(const KeyType *a, const KeyType *b);
extern int64	datum_to_integer(Oid type, Datum value);
extern Datum	integer_to_datum(const KeyType *type, int64 value);
extern bool		integer_has_predecessor(const KeyType *type, int64 value);
extern IslKey	float_to_key(double value);
extern double	key_to_float(const IslKey *key);
extern IslKey	key_from_datum(KeyType *type, Datum value);
extern IslEnv	key_env(KeyType *type);
extern IslOrder key_list_order(KeyType *type);
extern IslOrder key_box_order(KeyType *type);
extern bool		key_has_place(KeyType *type, const IslKey *key);
extern uint32	key_hash(KeyType *type, const IslKey *key);
extern bool		key_equal(KeyType *type, const IslKey *a, const IslKey *b);
extern char	   *escape_invalid_tail(const char *text);
extern char	   *key_to_text(KeyType *type, const IslKey *key);
extern KeyType *key_pool_get(KeyPool *pool, Oid type, Oid collation);

#endif /* ISLIST_KEYS_KEY_H */
