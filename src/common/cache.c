/*-------------------------------------------------------------------------
 *
 * cache.c
 *	  What a backend remembers about a table from one statement to the next.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "common/cache.h"

#define MAX_CACHES		512
#define MAX_CACHE_BYTES ((Size) 3 * 1024 * 1024)
#define MAX_TOTAL_BYTES ((Size) 12 * 1024 * 1024)

typedef struct CacheEntry
{
	CacheKey key;
	Cache	*cache;
} CacheEntry;

static uint64	  generation;
static HTAB		 *caches;
static dlist_head by_last_use = DLIST_STATIC_INIT(by_last_use);

static void
relation_changed(Datum arg, Oid relid)
{
	generation++;
}

static void
object_changed(Datum arg, int cacheid, uint32 hash)
{
	generation++;
}

uint64
schema_generation(void)
{
	static const int watched[] = {
		PROCOID, TYPEOID,		 NAMESPACEOID,	OPEROID,		  COLLOID,	   ENUMOID,	 CONSTROID,
		AUTHOID, AUTHMEMROLEMEM, STATRELATTINH, CASTSOURCETARGET, TSCONFIGOID, TSDICTOID};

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

static bool
is_stale(const Cache *cache)
{
	return !cache->key.kind->survives_ddl && cache->generation != generation;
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

		if (is_stale(cache) || ++count >= MAX_CACHES ||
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
	cache->generation = schema_generation();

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

void *
cache_acquire(const CacheKind *kind, Oid relid, MemoryContext holder)
{
	CacheKey	key = {kind, relid};
	CacheEntry *entry;
	Cache	   *cache;

	if (caches == NULL)
		caches = create_hash_table("islist caches", 32, sizeof(CacheKey), sizeof(CacheEntry),
								   TopMemoryContext);

	entry = hash_search(caches, &key, HASH_FIND, NULL);
	cache = entry ? entry->cache : NULL;
	if (cache && (is_stale(cache) || cache_is_full(cache)))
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
