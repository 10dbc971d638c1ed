/*-------------------------------------------------------------------------
 *
 * cache.c
 *	  What a backend remembers about a table from one statement to the next.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "common/cache.h"

#define MAX_CACHES		512
#define MAX_CACHE_BYTES ((Size) 3 * 1024 * 1024)
#define MAX_TOTAL_BYTES ((Size) 12 * 1024 * 1024)

/* Changes are remembered by a hash of their object.  A collision retires a cache for nothing. */
#define OBJECT_BUCKETS		8192
#define BUCKET_ALL			0 /* what changes seldom, such as a role or an operator */
#define BUCKET_TYPE_SUPPORT 1 /* any function or label */
#define FIRST_OBJECT_BUCKET 2

typedef struct CacheEntry
{
	CacheKey key;
	Cache	*cache;
} CacheEntry;

static uint64	  generation;
static HTAB		 *caches;
static dlist_head by_last_use = DLIST_STATIC_INIT(by_last_use);

/* The generation of the last change to any object in each bucket. */
static uint64 changed_in[OBJECT_BUCKETS];

/* The system cache is RELOID for a relation, whose OID is its hash. */
static int
bucket_of(int cacheid, uint32 hash)
{
	return FIRST_OBJECT_BUCKET + (int) (murmurhash32(hash + cacheid * 0x9e3779b9) %
										(OBJECT_BUCKETS - FIRST_OBJECT_BUCKET));
}

static void
relation_changed(Datum arg, Oid relid)
{
	changed_in[OidIsValid(relid) ? bucket_of(RELOID, relid) : BUCKET_ALL] = ++generation;
}

/* A hash of zero stands for all of a catalog's rows. */
static void
object_changed(Datum arg, int cacheid, uint32 hash)
{
	generation++;
	if (cacheid == PROCOID || cacheid == ENUMOID)
		changed_in[BUCKET_TYPE_SUPPORT] = generation;

	if (hash == 0)
		changed_in[BUCKET_ALL] = generation;
	else if (cacheid == PROCOID || cacheid == TYPEOID)
		changed_in[bucket_of(cacheid, hash)] = generation;
	else if (cacheid != ENUMOID && cacheid != CONSTROID && cacheid != STATRELATTINH)
		changed_in[BUCKET_ALL] = generation;
}

uint64
schema_generation(void)
{
	static const int watched[] = {AMOPOPID, AUTHMEMROLEMEM, AUTHOID,	 CASTSOURCETARGET, CLAOID,
								  COLLOID,	CONSTROID,		ENUMOID,	 NAMESPACEOID,	   OPEROID,
								  PROCOID,	STATRELATTINH,	TSCONFIGOID, TSDICTOID,		   TYPEOID};

	if (unlikely(generation == 0))
	{
		CacheRegisterRelcacheCallback(relation_changed, 0);
		for (size_t i = 0; i < lengthof(watched); i++)
			CacheRegisterSyscacheCallback(watched[i], object_changed, 0);
		generation = 1;
	}
	return generation;
}

bool
relation_changed_since(Oid relid, uint64 then)
{
	return changed_in[BUCKET_ALL] > then || changed_in[bucket_of(RELOID, relid)] > then;
}

static void
use_bucket(Cache *cache, int bucket)
{
	MemoryContext caller = MemoryContextSwitchTo(cache->context);

	if (changed_in[bucket] > cache->created_in)
		cache->checked_in = 0;
	cache->buckets = list_append_unique_int(cache->buckets, bucket);
	MemoryContextSwitchTo(caller);
}

void
cache_uses_relation(Cache *cache, Oid relid)
{
	use_bucket(cache, bucket_of(RELOID, relid));
}

void
cache_uses_row(Cache *cache, int cacheid, uint32 hash)
{
	use_bucket(cache, bucket_of(cacheid, hash));
}

void
cache_uses_type_support(Cache *cache)
{
	use_bucket(cache, BUCKET_TYPE_SUPPORT);
}

/*
 * This goes by when the cache was created, not by when it came to use an object, since the object
 * may have changed between being read and being declared.
 */
bool
cache_is_stale(Cache *cache)
{
	const CacheKind *kind = cache->key.kind;
	ListCell		*cell;

	if (likely(cache->checked_in == generation) || kind->lifetime == CACHE_FOR_GOOD)
		return false;
	if (kind->lifetime == CACHE_UNTIL_ANY_CHANGE ||
		relation_changed_since((Oid) cache->key.relid, cache->created_in))
		return true;
	foreach(cell, cache->buckets)
	{
		if (changed_in[lfirst_int(cell)] > cache->created_in)
			return true;
	}
	cache->checked_in = generation;
	return false;
}

bool
context_is_full(MemoryContext context)
{
	return MemoryContextMemAllocated(context, true) > MAX_CACHE_BYTES;
}

bool
cache_is_full(const Cache *cache)
{
	return context_is_full(cache->context);
}

HTAB *
create_hash_table(const char *name, long size, Size key_size, Size entry_size,
				  MemoryContext context)
{
	HASHCTL control = {.keysize = key_size, .entrysize = entry_size, .hcxt = context};

	return hash_create(name, size, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

void
cache_retire(Cache *cache)
{
	if (cache->retired)
		return;
	hash_search(caches, &cache->key, HASH_REMOVE, NULL);
	dlist_delete(&cache->lru);
	cache->retired = true;
	if (cache->holders == 0)
		MemoryContextDelete(cache->context);
}

static void
release(void *arg)
{
	Cache *cache = arg;

	if (--cache->holders == 0 && cache->retired)
		MemoryContextDelete(cache->context);
}

/* Retire what is stale, and the least recently used of what exceeds the limits. */
static void
make_room(void)
{
	dlist_mutable_iter iter;
	Size			   bytes = 0;
	int				   count = 0;

	dlist_foreach_modify(iter, &by_last_use)
	{
		Cache *cache = dlist_container(Cache, lru, iter.cur);

		if (cache_is_stale(cache) || ++count >= MAX_CACHES ||
			(bytes += MemoryContextMemAllocated(cache->context, true)) > MAX_TOTAL_BYTES)
			cache_retire(cache);
	}
}

static Cache *
create_cache(const CacheKey *key)
{
	MemoryContext context;
	Cache		 *cache;

	make_room();
	context = AllocSetContextCreate(CurrentMemoryContext, "islist cache", 0, 1024, 128 * 1024);
	MemoryContextSetIdentifier(context, key->kind->name);
	cache = MemoryContextAllocZero(context, key->kind->size);
	cache->context = context;
	cache->key = *key;
	cache->created_in = cache->checked_in = schema_generation();

	((CacheEntry *) hash_search(caches, key, HASH_ENTER, NULL))->cache = cache;
	MemoryContextSetParent(context, TopMemoryContext);
	dlist_push_head(&by_last_use, &cache->lru);
	return cache;
}

void
cache_hold(Cache *cache, MemoryContext holder)
{
	MemoryContextCallback *callback = MemoryContextAlloc(holder, sizeof(MemoryContextCallback));

	cache->holders++;
	callback->func = release;
	callback->arg = cache;
	MemoryContextRegisterResetCallback(holder, callback);
}

/* Each statement looks up several caches, and the general hash function would be most of that. */
static uint32
hash_key(const void *key, Size size)
{
	const CacheKey *own = key;

	return murmurhash32((uint32) (own->relid + (uintptr_t) own->kind));
}

void *
cache_acquire(const CacheKind *kind, Oid relid, MemoryContext holder)
{
	CacheKey	key = {kind, relid};
	CacheEntry *entry;
	Cache	   *cache;

	if (caches == NULL)
	{
		HASHCTL control = {
			.keysize = sizeof(CacheKey), .entrysize = sizeof(CacheEntry), .hash = hash_key};

		caches = hash_create("islist caches", 32, &control, HASH_ELEM | HASH_FUNCTION);
	}

	entry = hash_search(caches, &key, HASH_FIND, NULL);
	cache = entry ? entry->cache : NULL;
	if (cache && (cache_is_stale(cache) || cache_is_full(cache)))
	{
		cache_retire(cache);
		cache = NULL;
	}
	if (cache == NULL)
		cache = create_cache(&key);

	dlist_move_head(&by_last_use, &cache->lru);
	cache_hold(cache, holder);
	return cache;
}
