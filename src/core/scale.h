/*-------------------------------------------------------------------------
 *
 * scale.h
 *	  Codes of 64 bits for keys that only a comparator can order.  Private to src/core.
 *
 * A scale is a sorted array of ticks, each a copy of a key with a code, and the codes ascend too.
 * It is named by a reference, and the empty scale is zero.  A key between two ticks is rounded down
 * to just above the code of the one, and up to just below that of the other.
 *
 * Codes never change and ticks never go.  So if an item's lower bound has been rounded down, any
 * key at or above it will round down to at least that code, however many ticks come later; likewise
 * for an upper bound, rounded up.  That is why a box tree can round an item's bounds outward once,
 * and a query's inward, and miss nothing.
 *
 * Keys that arrive in rising order would all be rounded up to the same distant tick.  So the tick
 * at the front of such a run drifts: it takes on each new key, and keeps its code.  The argument
 * above still holds, because no item's bound is rounded down to a tick while that may rise, nor up
 * to one that may fall.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SCALE_H
#define ISLIST_SCALE_H

#include "core/arena.h"
#include "core/hooks.h"
#include "core/key.h"

/* A bulk build leaves room for the ticks of insertions. */
#define ISL_MAX_TICKS		65536
#define ISL_MAX_BUILT_TICKS (ISL_MAX_TICKS / 4 * 3)

/* It makes a tick for so many keys, or for fewer if there are few. */
#define ISL_KEYS_PER_TICK 4

typedef struct IslTick
{
	uint64_t code; /* neither zero nor UINT64_MAX */
	uint64_t prefix;
	IslRef	 data;
	uint32_t size;
	uint32_t load;		 /* keys that have been noted between this tick and the next */
	int		 depth : 24; /* one more than that of the deeper neighbour, when it was added */
	int		 drift : 8;	 /* 1 if its key may still be raised, -1 if lowered, or else zero */
} IslTick;

typedef struct IslScale
{
	int32_t	 count;
	int32_t	 capacity;
	uint32_t load; /* before the first tick */
	IslTick	 ticks[];
} IslScale;

/* The codes between which a key lies.  They are equal if it is a tick's. */
typedef struct IslReading
{
	uint64_t down;
	uint64_t up;
	bool	 on_tick;
} IslReading;

/* Round a key both ways.  Writes nothing to the arena. */
extern IslReading isl_scale_read(const IslArena *arena, const IslOrder *order, IslRef scale,
								 const IslKey *key);

/*
 * Like isl_scale_read, for a key that is being inserted.  It becomes a tick if "spacing" others
 * have fallen into its gap and there is room.  Returns false if memory runs out or the comparator
 * is unsure; then, and after a longjmp, the scale is still valid.
 */
extern bool isl_scale_note(IslArena *arena, const IslOrder *order, IslRef *scale, const IslKey *key,
						   uint32_t spacing, IslReading *reading);

/* Fill an empty scale with quantiles of some keys.  Returns false if memory runs out. */
extern bool isl_scale_build(IslArena *arena, const IslOrder *order, IslRef *scale,
							const IslKey *const *keys, size_t nkeys, const IslBuildHooks *hooks);

extern void isl_scale_free(IslArena *arena, IslRef scale);

/* Returns NULL, or a static description of the first fault. */
extern const char *isl_scale_check(const IslArena *arena, const IslOrder *order, IslRef scale);

#endif /* ISLIST_SCALE_H */
