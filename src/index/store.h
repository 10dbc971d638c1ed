/*-------------------------------------------------------------------------
 *
 * store.h
 *	  Working with the stores that layout.h describes.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_H
#define ISLIST_STORE_H

#include "common/hashfn.h"
#include "miscadmin.h"

#include "index/layout.h"
#include "index/verdicts.h"

/* A slot, and whose it was when we looked. */
typedef struct SlotName
{
	Slot *slot;
	Oid	  database;
	Oid	  table;
} SlotName;

/* A backend's way to a store. */
typedef struct View
{
	IslArena	  arena;
	Slot		 *slot;
	uint64		  generation;
	dsa_pointer	  address;
	Store		 *store;
	MemoryContext context; /* of arena.pages */
	uint32		  max_pages;
	uint32		  mapped_blocks;
	Size		  allowance; /* memory that the store's predecessor is about to give back */
} View;

#define view_get(view, type, ref) ((type *) isl_deref(&(view)->arena, ref))

static inline Entry *
item_entry(const View *view, IslRef item)
{
	return view_get(view, Entry, view_get(view, IslItem, item)->tag);
}

/* The term of a group's list, or NULL. */
static inline const TermImage *
group_term(const View *view, const KeyGroup *group)
{
	return last_term_image(&view_get(view, TermPath, group->path)->image);
}

/* registry.c */
extern dsa_area *registry_area(void);
extern uint64	 registry_next_serial(void);
extern bool		 registry_charge(Size bytes, Size allowance);
extern void		 registry_refund(Size bytes);
extern Slot		*registry_lock_slot(Slot *hint, Oid table, LWLockMode mode);
extern List		*registry_slots(void);
extern void		 registry_drop_store(Slot *slot, Size promise);
extern bool		 registry_sweep(bool thorough);
extern void		 report_out_of_memory(Oid table);

/* memory.c */
extern void view_create_store(View *view, Size allowance);
extern void view_adopt(View *view, Slot *slot);
extern bool view_open_slot(View *view, const SlotName *name);
extern bool view_lock(View *view, LWLockMode mode);
extern void view_unlock(View *view);
extern Size store_bytes(const Store *store);
extern void store_destroy(dsa_pointer address);

/* links.c */
extern IslRef links_first(const View *view, const LinkTable *table, uint32 hash);
extern bool	  links_reserve(View *view, LinkTable *table);
extern void	  links_add(View *view, LinkTable *table, IslRef ref);
extern void	  links_remove(View *view, LinkTable *table, IslRef ref);
extern IslRef links_next(const View *view, const LinkTable *table, IslRef after);

#define foreach_link(ref, view, table)                                                             \
	for (IslRef ref = links_next(view, table, 0); (ref) != 0; (ref) = links_next(view, table, ref))

/* draft.c: a rule made ready for filing, without the lock. */
typedef struct Draft
{
	const Rule *rule;
	Relation	table;
	Template *template;
	KeyPool		  *keys;
	bool		   has_values;
	StringInfoData tail;
	StringInfoData condition;
	uint32		   condition_hash;
	StringInfoData action;
	int			   nbranches;
	struct DraftBranch
	{
		Placement  placement;
		PathImage *image;
		ColumnMask rest;
		int		   nfilings;
	} * branches;
} Draft;

extern Draft	 *draft_rule(View *view, TemplateCache *cache, Relation table, const Rule *rule);
extern PathImage *draft_path_image(const Rule	   *rule, const Template *template,
								   const Placement *placement, ColumnMask *rest);
extern PathCounts path_counts(const PathImage *image);

/* store.c: those that change the store need the exclusive lock. */
typedef bool (*ListInserter)(View *view, KeyType *key, IslRef filing, IslRef group,
							 const IslInterval *interval, void *arg);

extern IslRef store_find_path(const View *view, const PathImage *image);
extern IslRef store_find_group(const View *view, IslRef path, int nkeys, KeyType *const *types,
							   const IslKey *keys, uint32 hash);
extern IslRef store_find_entry(const View *view, const RuleVersion *version);
extern bool	  store_add(View *view, const Draft *draft, uint64 xid, ListInserter insert, void *arg);
extern bool	  store_insert(View *view, const Draft *draft, uint64 xid, Verdicts *verdicts);
extern void	  store_remove(View *view, IslRef ref);
extern bool	  store_fits_table(const View *view, TupleDesc columns);

/* Rules are made and loaded in order, so neighbours share a cache line of buckets. */
static inline uint32
hash_rule_id(int64 id)
{
	return murmurhash32((uint32) (id >> 4)) ^ (uint32) (id & 15);
}

/* visibility.c */
typedef struct CatalogReader
{
	Relation	catalog;
	BlockNumber nblocks; /* at least */
} CatalogReader;

typedef enum Fate
{
	FATE_VISIBLE_TO_ALL,
	FATE_DEAD_TO_ALL,
	FATE_OPEN
} Fate;

extern bool version_is_visible(CatalogReader *reader, const RuleVersion *version,
							   Snapshot snapshot);
extern Fate version_fate(CatalogReader *reader, const RuleVersion *version, uint64 *decided_by);
extern Fate scanned_version_fate(const RuleScan *scan, uint64 *decided_by);
extern void queue_push(View *view, IslRef entry, uint64 xid);
extern void queue_pop(View *view);
extern void entry_set_settled(View *view, Entry *entry, bool settled);

/* tidy.c */
extern bool tidy_is_due(const Store *store, Relation catalog);
extern bool tidy_store(View *view, bool thorough);
extern bool tidy_other_tables(Oid table);

/* filer.c, load.c and sync.c */
typedef struct SnapshotMark
{
	TransactionId	  xmin;
	TransactionId	  xmax;
	uint32			  running;
	CommandId		  command;
	FullTransactionId own;
} SnapshotMark;

/* What a backend knows of a table's index. */
typedef struct Handle
{
	Cache cache;
	Oid	  table;
	View  view;

	uint64		 synced_generation; /* the last store that we brought up to a snapshot */
	SnapshotMark synced;			/* that snapshot */
	uint64		 synced_epoch;
	CommandId	 own_next; /* the store has our transaction's changes before this command */
} Handle;

/* A statement's use of a handle, which nested statements share. */
typedef struct Reader
{
	Handle		 *handle;
	View		 *view;
	Snapshot	  snapshot;
	SnapshotMark  mark;
	uint64		  generation; /* that is known to serve the snapshot */
	int			  ncolumns;	  /* as they were when the reader was made, and the caller's rows are */
	ColumnType	 *columns;
	bool		  needs_catalog;
	CatalogReader rows; /* open while locked, if there are unsettled entries */
} Reader;

/* One pass over the catalog or the log, that adds versions to a store. */
typedef struct Filer
{
	View		  *view;
	Relation	   table;
	Snapshot	   snapshot;
	CommandId	   own_from; /* what we deleted before this command has been dealt with */
	int			   own_deleted;
	MemoryContext  holder;	/* of the cache */
	MemoryContext  scratch; /* reset for each rule */
	TemplateCache *cache;
} Filer;

extern void	  filer_begin(Filer *filer, View *view, Relation table, Snapshot snapshot,
						  CommandId own_from);
extern Draft *filer_draft(Filer *filer, RuleScan *scan, bool may_be_present);
extern void	  filer_next(Filer *filer);
extern void	  filer_end(Filer *filer);

#define ANY_GENERATION PG_UINT64_MAX

extern bool load_store(Handle *handle, Relation table, Snapshot snapshot, uint64 unwanted);
extern bool sync_add_draft(View *view, const Draft *draft, uint64 xid);

typedef enum SyncResult
{
	SYNC_DONE,
	SYNC_RETRY, /* the store was replaced */
	SYNC_RELOAD
} SyncResult;

extern void		  progress_start(Progress *progress, Snapshot snapshot);
extern SyncResult sync_store(Handle *handle, Relation table, Snapshot snapshot,
							 const Progress *progress, uint32 nentries);

/* reader.c */
extern void reader_init(Reader *reader, Oid table, MemoryContext holder);
extern bool reader_set_snapshot(Reader *reader, Snapshot snapshot);
extern void reader_lock(Reader *reader);
extern void reader_unlock(Reader *reader);

static inline bool
reader_sees(Reader *reader, const Entry *entry)
{
	RuleVersion version;

	if (likely(entry->flags & ENTRY_SETTLED))
		return true;
	version = entry_version(entry);
	return !(entry->flags & ENTRY_INCOMPLETE) &&
		   version_is_visible(&reader->rows, &version, reader->snapshot);
}

#endif /* ISLIST_STORE_H */
