/*-------------------------------------------------------------------------
 *
 * cache.h
 *	  What a backend remembers about a table from one statement to the next.
 *
 * A cache is a zeroed struct in a memory context of its own, which its user fills on
 * demand.  It is replaced, never repaired, when what it depends on changes, or it grows too large.
 * Whoever has acquired it can go on using it until the holder's context is reset, so
 * nested statements and errors need no special care.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CACHE_H
#define ISLIST_CACHE_H

#include "lib/ilist.h"
#include "nodes/pg_list.h"
#include "utils/hsearch.h"

typedef enum CacheLifetime
{
	CACHE_UNTIL_ANY_CHANGE,	 /* of the schema */
	CACHE_FOR_GOOD,			 /* it depends on no system catalog */
	CACHE_UNTIL_USED_CHANGES /* its table, or what cache_uses_*() have been told */
} CacheLifetime;

typedef struct CacheKind
{
	const char	 *name;
	Size		  size; /* of the struct, which starts with a Cache */
	CacheLifetime lifetime;
} CacheKind;

typedef struct CacheKey
{
	const CacheKind *kind;
	uint64			 relid; /* wide, so that the key has no padding */
} CacheKey;

typedef struct Cache
{
	MemoryContext context;
	CacheKey	  key;
	uint64		  created_in; /* a generation of the schema */
	uint64		  checked_in; /* the last in which it was known not to be stale */
	List		 *buckets;	  /* of the objects that it uses */
	int			  holders;
	bool		  retired;
	dlist_node	  lru;
} Cache;

/* A number that changes whenever anything in the schema may have. */
extern uint64 schema_generation(void);

/* May a relation, or anything that seldom changes, have changed since a generation? */
extern bool relation_changed_since(Oid relid, uint64 then);

/* A row is one of PROCOID or TYPEOID.  Type support is all that may define a type's order. */
extern void cache_uses_relation(Cache *cache, Oid relid);
extern void cache_uses_row(Cache *cache, int cacheid, uint32 hash);
extern void cache_uses_type_support(Cache *cache);

/* Has anything changed that it depends on? */
extern bool cache_is_stale(Cache *cache);

extern void *cache_acquire(const CacheKind *kind, Oid relid, MemoryContext holder);

/* Add a holder to a cache that has one. */
extern void cache_hold(Cache *cache, MemoryContext holder);

/* Make sure that whoever acquires it next gets a new one. */
extern void cache_retire(Cache *cache);

/* Should a holder that runs for long let go of this cache, and acquire it again? */
extern bool cache_is_full(const Cache *cache);
extern bool context_is_full(MemoryContext context);

/* A hash table, with keys that are compared as bytes, in a given context. */
extern HTAB *create_hash_table(const char *name, long size, Size key_size, Size entry_size,
							   MemoryContext context);

#endif /* ISLIST_CACHE_H */
