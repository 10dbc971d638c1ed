/*-------------------------------------------------------------------------
 *
 * sift.c
 *	  Making new marker sets out of old ones.
 *
 *-------------------------------------------------------------------------
 */
#include "core/cursor.h"
#include "core/lookup.h"
#include "core/markers.h"
#include "core/sift.h"

/* How many items ahead of the one being read to prefetch. */
#define LOOKAHEAD 16

/* Collects items in order, so that a small set is allocated once, at its final size. */
typedef struct SetWriter
{
	IslRef	 set;
	uint32_t count;
	bool	 discard; /* nobody wants this set */
	IslRef	 pending[ISL_CHUNK_ITEMS];
} SetWriter;

/* Reads a pair of sets in firing order.  An exhausted cursor's item is zero. */
typedef struct PairReader
{
	IslCursor first;
	IslCursor second;
	bool	  prefetch; /* will anybody look at the items themselves? */
} PairReader;

static inline void
writer_begin(SetWriter *writer, bool discard)
{
	writer->set = 0;
	writer->count = 0;
	writer->discard = discard;
}

/* Append the pending items to the set. */
static inline bool
writer_flush(IslArena *arena, SetWriter *writer)
{
	uint32_t count = writer->count;

	writer->count = 0;
	return count == 0 || writer->discard ||
		   isl_set_append(arena, &writer->set, writer->pending, count);
}

static inline bool
writer_put(IslArena *arena, SetWriter *writer, IslRef item)
{
	writer->pending[writer->count++] = item;
	return writer->count < ISL_CHUNK_ITEMS || writer_flush(arena, writer);
}

static inline void
reader_open(const IslArena *arena, const PairReader *reader, IslCursor *cursor, IslRef set)
{
	if (!isl_cursor_open(arena, cursor, set, NULL))
		cursor->item = 0;
	else if (reader->prefetch)
	{
		for (int i = 0; i < LOOKAHEAD && i < cursor->end - cursor->next; i++)
			__builtin_prefetch(isl_deref(arena, cursor->next[i]));
	}
}

/* "ranks_wanted" says that the caller will look at the items, even if no merge does. */
static inline void
reader_begin(const IslArena *arena, PairReader *reader, IslSetPair pair, bool ranks_wanted)
{
	reader->prefetch = ranks_wanted || (pair.first != 0 && pair.second != 0);
	reader_open(arena, reader, &reader->first, pair.first);
	reader_open(arena, reader, &reader->second, pair.second);
}

/* The next item, or zero at the end. */
static inline IslRef
reader_next(const IslArena *arena, PairReader *reader)
{
	IslCursor *cursor = &reader->first;
	IslRef	   other = reader->second.item;
	IslRef	   item;

	if (other != 0 && (cursor->item == 0 ||
					   isl_rank_precedes(isl_rank(arena, other), isl_rank(arena, cursor->item))))
		cursor = &reader->second;
	item = cursor->item;
	if (item == 0)
		return 0;
	if (reader->prefetch && cursor->end - cursor->next > LOOKAHEAD)
		__builtin_prefetch(isl_deref(arena, cursor->next[LOOKAHEAD]));
	if (!isl_cursor_advance(arena, cursor))
		cursor->item = 0;
	return item;
}

static inline bool
has_directory(const IslArena *arena, IslRef set)
{
	return set != 0 && isl_set_directory(arena, set) != NULL;
}

/*
 * Copy the items of "source" into two new sets: those that are in "filter", and
 * those that are not.  "inside" may be NULL if the first is not wanted.
 */
bool
isl_set_sift(IslArena *arena, IslSetPair source, IslSetPair filter, IslRef *inside, IslRef *outside)
{
	IslFinger  first = {.set = filter.first};
	IslFinger  second = {.set = filter.second};
	PairReader reader;
	SetWriter  in;
	SetWriter  out;
	IslRef	   item;
	bool	   ok = true;

	reader_begin(arena, &reader, source,
				 has_directory(arena, filter.first) || has_directory(arena, filter.second));
	writer_begin(&in, inside == NULL);
	writer_begin(&out, false);
	while (ok && (item = reader_next(arena, &reader)) != 0)
	{
		bool found = (filter.first != 0 && isl_finger_find(arena, &first, item)) ||
					 (filter.second != 0 && isl_finger_find(arena, &second, item));

		ok = writer_put(arena, found ? &in : &out, item);
	}

	if (!ok || !writer_flush(arena, &in) || !writer_flush(arena, &out))
	{
		isl_set_free(arena, in.set);
		isl_set_free(arena, out.set);
		return false;
	}
	if (inside != NULL)
		*inside = in.set;
	*outside = out.set;
	return true;
}

/* The number of items in a set, or somewhat more. */
static size_t
estimate_size(const IslArena *arena, IslRef set)
{
	const IslDirectory *directory;

	if (set == 0)
		return 0;
	directory = isl_set_directory(arena, set);
	if (directory != NULL)
		return (size_t) directory->count * ISL_CHUNK_ITEMS;
	return ((const IslChunk *) isl_deref(arena, set))->count;
}

/* Adds all of the others, or none. */
static bool
add_one_by_one(IslArena *arena, IslRef *set, IslRef others)
{
	IslCursor cursor;
	IslRef	  failed = 0;
	bool	  more;

	more = isl_cursor_open(arena, &cursor, others, NULL);
	for (; more && failed == 0; more = isl_cursor_advance(arena, &cursor))
	{
		if (!isl_set_add(arena, set, cursor.item))
			failed = cursor.item;
	}
	if (failed == 0)
		return true;

	more = isl_cursor_open(arena, &cursor, others, NULL);
	for (; more && cursor.item != failed; more = isl_cursor_advance(arena, &cursor))
		isl_set_remove(arena, set, cursor.item);
	return false;
}

/* Add the items of another set, none of which this one has. */
bool
isl_set_add_all(IslArena *arena, IslRef *set, IslRef others)
{
	IslRef merged;

	/* A merge looks at every item once, an addition at about eight. */
	if (estimate_size(arena, others) * 8 <= estimate_size(arena, *set))
		return add_one_by_one(arena, set, others);

	if (!isl_set_sift(arena, (IslSetPair){*set, others}, (IslSetPair){0, 0}, NULL, &merged))
		return false;
	isl_set_free(arena, *set);
	*set = merged;
	return true;
}
