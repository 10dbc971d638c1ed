/*-------------------------------------------------------------------------
 *
 * containers.h
 *	  The methods of each type of container.
 *
 * A container holds the filings of one group, and finds those that a row meets, in firing order.
 * To add a type, write it in core/, and give it a ContainerType and a line in containers.c.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_CONTAINERS_H
#define ISLIST_STORE_CONTAINERS_H

#include "clause/methods.h"
#include "core/hooks.h"
#include "store/map.h"
#include "store/memo.h"

/* Where a filing goes within its container. */
typedef struct FilingKeys
{
	IslInterval box[ISL_MAX_DIMENSIONS];
	Token		second_token;
} FilingKeys;

/* A search of one container, and where its answer goes: in sets, or in one sorted array. */
typedef struct ContainerQuery
{
	const IslInterval *box;		 /* NULL finds everything, and needs no order */
	bool			   is_point; /* is it a single key? */
	const IslInterval *except;	 /* if set, what a row with this box meets too may be left out */
	const RowTokens	  *tokens;	 /* the row's, or NULL */

	IslSetVisitor add_set; /* may return false if it has seen enough */

	/* An array has the first accepted filings after some place, up to a limit. */
	bool (*accept)(IslRef filing, void *arg);
	const IslItem *after;
	size_t		   limit;
	void (*add_array)(const IslRef *filings, size_t count, bool cut_short, void *arg);

	void *arg;
} ContainerQuery;

/* Those that change a container need the store's exclusive lock, and the others any. */
typedef struct ContainerMethods
{
	const char *name; /* with its article */

	/* How the keys of one dimension are compared.  NULL if it has no dimensions. */
	IslOrder (*order)(KeyType *key);

	/* Returns false, with nothing changed, if memory runs out or an order is unsure. */
	bool (*add)(const IslSpace *space, Container *container, IslRef filing, FilingKeys *keys);

	/* Cannot fail, and compares no keys. */
	void (*remove)(IslArena *arena, Container *container, IslRef filing);

	/*
	 * To fill an empty container at once, "stage" writes a record of "staged_size" bytes for each
	 * filing, and "build" takes them all.  If that is no better than adding, they are NULL.
	 */
	Size staged_size;
	void (*stage)(const IslSpace *space, void *record, IslRef filing, FilingKeys *keys,
				  MemoryContext keep);
	bool (*build)(const IslSpace *space, Container *container, const void *records, size_t count,
				  const IslBuildHooks *hooks);

	/* Finds at least the filings that the query meets.  Allocates in the current context. */
	void (*search)(const IslSpace *space, const Container *container, const ContainerQuery *query);

	/*
	 * Have the cache fetch what searches of some containers, each for its box, will read.  There
	 * are at most ISL_MAX_PREFETCHES.  NULL for a container that is searched by tokens.
	 */
	void (*prefetch)(const IslSpace *space, const Container *const *containers,
					 const IslInterval *const *boxes, int count);

	/* Returns NULL or a description of the first fault, and the number of filings. */
	const char *(*check)(const IslSpace *space, const Container *container, uint32 *count);
} ContainerMethods;

extern const ContainerMethods container_methods[];

static inline const ContainerMethods *
group_methods(const StoreMap *map, const KeyGroup *group)
{
	return &container_methods[map_get(map, Route, group->route)->image.container];
}

extern void container_space(IslSpace *space, StoreMap *map, const RouteImage *route,
							TermType *const *types, ComparisonMemo *memo);

#endif /* ISLIST_STORE_CONTAINERS_H */
