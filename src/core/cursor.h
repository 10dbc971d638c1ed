/*-------------------------------------------------------------------------
 *
 * cursor.h
 *	  Reading marker sets, one at a time or merged in firing order.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CORE_CURSOR_H
#define ISLIST_CORE_CURSOR_H

#include "core/item.h"

/* A marker set: items in firing order, valid until their container next changes.  Zero is empty. */
typedef uint64_t IslSet;

/* Returns false to stop the visit. */
typedef bool (*IslSetVisitor)(IslSet set, void *arg);

/*
 * A position in a set.  isl_cursor_open starts at the first item, or, if
 * "after" is given, at the first whose priority and id put it later than that;
 * it returns false if there is none, as isl_cursor_advance does.
 */
typedef struct IslCursor
{
	IslRef						item;	  /* the current item; the other fields are private */
	int32_t						priority; /* the current item's, during a merge */
	int64_t						id;
	const IslRef			   *next; /* the rest of the current chunk */
	const IslRef			   *end;
	const struct IslChunkEntry *next_chunk; /* the chunks after it */
	const struct IslChunkEntry *end_chunk;
} IslCursor;

extern bool isl_cursor_open(const IslArena *arena, IslCursor *cursor, IslSet set,
							const IslItem *after);

/* Read an array that is in firing order, and outlives the cursor.  Returns false if it is empty. */
static inline bool
isl_cursor_open_array(IslCursor *cursor, const IslRef *items, size_t count)
{
	if (count == 0)
		return false;
	cursor->item = items[0];
	cursor->next = items + 1;
	cursor->end = items + count;
	cursor->next_chunk = cursor->end_chunk = NULL;
	return true;
}

/* Skip the items from cursor->next to cursor->end, and move to the one after them. */
extern bool isl_cursor_next_chunk(const IslArena *arena, IslCursor *cursor);

static inline bool
isl_cursor_advance(const IslArena *arena, IslCursor *cursor)
{
	if (cursor->next == cursor->end)
		return isl_cursor_next_chunk(arena, cursor);
	cursor->item = *cursor->next++;
	return true;
}

/*
 * A lazy merge, in firing order, of open cursors over any containers of one arena.
 * The merge owns the array until it ends.  isl_merge_next returns zero at the
 * end, and returns an item once for each set that holds it.  Beginning takes
 * O(ncursors), and each item after the first O(log ncursors).
 */
typedef struct IslMerge
{
	IslCursor *cursors;
	size_t	   ncursors;
	bool	   started; /* has the first cursor's item been returned? */
} IslMerge;

extern void	  isl_merge_begin(const IslArena *arena, IslMerge *merge, IslCursor *cursors,
							  size_t ncursors);
extern IslRef isl_merge_next(const IslArena *arena, IslMerge *merge);

#endif /* ISLIST_CORE_CURSOR_H */
