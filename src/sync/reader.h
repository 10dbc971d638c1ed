/*-------------------------------------------------------------------------
 *
 * reader.h
 *	  Opening a table's index for a snapshot, and locking it to read.
 *
 * Each table's enabled rules are cached in shared memory, in a store that is loaded on first
 * use and can be thrown away at any moment.  A store holds every version of a rule that some
 * snapshot has asked for, and readers test visibility, so nothing happens at commit or abort.
 *
 * README has the argument.
 *
 * The caller holds a lock on the table, or on a partition of it.  No lock of the index is held
 * between calls.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SYNC_READER_H
#define ISLIST_SYNC_READER_H

#include "sync/local.h"
#include "sync/visibility.h"

/* A statement's use of an index.  Nested statements share the LocalStore, and may move it on. */
typedef struct Reader
{
	LocalStore	 *local;
	StoreMap	 *map;
	Snapshot	  snapshot;
	SnapshotCopy  last; /* what that sees */
	MemoryContext context;
	uint64		  generation; /* that is known to serve the snapshot */
	int			  ncolumns;	  /* as they were when the reader was made, and the caller's rows are */
	ColumnType	 *columns;
	uint64		  schema; /* the generation that those are from */
	bool		  needs_catalog;
	CatalogReader rows; /* open while locked, if there are unsettled entries */
} Reader;

/* Does the reader's snapshot see an entry?  Needs the lock that reader_lock takes. */
static inline bool
reader_sees(Reader *reader, const Entry *entry)
{
	RuleVersion version;

	Assert(map_is_locked(reader->map, LW_SHARED));
	if (likely(entry->flags & ENTRY_SETTLED))
		return true;
	version = entry_version(entry);
	return !(entry->flags & ENTRY_INCOMPLETE) &&
		   version_is_visible(&reader->rows, &version, reader->snapshot);
}

/* Is a snapshot sure to see the same as the last one that was set? */
static inline bool
reader_has_snapshot(const Reader *reader, Snapshot snapshot)
{
	return reader->last.curcid == snapshot->curcid && same_transactions(&reader->last, snapshot);
}

extern void reader_init(Reader *reader, Oid table, MemoryContext holder);
extern bool reader_set_snapshot(Reader *reader, Snapshot snapshot);
extern void reader_lock(Reader *reader);
extern void reader_unlock(Reader *reader);
extern void index_open_for(Oid table, Snapshot snapshot);
extern void index_rebuild(Oid table, Snapshot snapshot);
extern void index_add(Relation table, const Rule *rule, bool is_new);
extern void index_replace(Relation table, const Rule *rule, const RuleVersion *replaced);

#endif /* ISLIST_SYNC_READER_H */
