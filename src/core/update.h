/*-------------------------------------------------------------------------
 *
 * update.h
 *	  Inserting items into an interval skip list, and removing them.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CORE_UPDATE_H
#define ISLIST_CORE_UPDATE_H

#include "core/list.h"

/*
 * Add an item.  If memory runs out or the comparator is unsure (false), or a callback leaves by
 * longjmp, the list is valid and holds the items that it held before.  A comparator that
 * contradicts itself gets wrong answers, but does no damage.
 */
extern bool isl_insert(const IslEnv *env, IslList *list, IslRef item, const IslInterval *interval);

/*
 * Remove an item.  Never fails, never calls the comparator and never extends
 * the arena.  A list whose last item is removed holds no memory.
 */
extern void isl_remove(IslArena *arena, IslList *list, IslRef item);

#endif /* ISLIST_CORE_UPDATE_H */
