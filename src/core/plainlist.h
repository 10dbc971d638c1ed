/*-------------------------------------------------------------------------
 *
 * plainlist.h
 *	  The container for items that have no interval: one marker set.
 *
 * The list takes no locks.  Functions that take a const list write nothing to the arena, so any
 * number of them may run at once; the others need to be alone in it.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_PLAINLIST_H
#define ISLIST_PLAINLIST_H

#include "core/cursor.h"

/* Embedded by the caller in the arena.  All zeroes is an empty list, which holds no memory. */
typedef struct IslPlainList
{
	IslRef	 set;
	uint32_t nitems;
} IslPlainList;

/* Add an item.  If memory runs out (false, or longjmp), nothing has changed. */
extern bool isl_plain_insert(IslArena *arena, IslPlainList *list, IslRef item);

/* Remove an item that the list has.  Never fails and never extends the arena. */
extern void isl_plain_remove(IslArena *arena, IslPlainList *list, IslRef item);

/* All the items, in firing order; zero if there are none. */
static inline IslSet
isl_plain_set(const IslPlainList *list)
{
	return list->set;
}

/* Check every invariant.  Returns NULL, or a static description of the first fault. */
extern const char *isl_plain_check(const IslArena *arena, const IslPlainList *list);

#endif /* ISLIST_PLAINLIST_H */
