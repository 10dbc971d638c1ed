/*-------------------------------------------------------------------------
 *
 * filer.h
 *	  Choosing the versions of rules that go into a store.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SYNC_FILER_H
#define ISLIST_SYNC_FILER_H

#include "catalog/read.h"
#include "store/draft.h"

/* One pass over the catalog or the log, that adds versions to a store. */
typedef struct Filer
{
	StoreMap	  *map;
	Relation	   table;
	bool		   locked; /* have we locked it? */
	Snapshot	   snapshot;
	CommandId	   own_from; /* what we deleted before this command has been dealt with */
	int			   own_deleted;
	MemoryContext  holder;	/* of the cache */
	MemoryContext  scratch; /* reset for each rule */
	TemplateCache *cache;
} Filer;

extern void	  index_note_schema_change(void);
extern void	  filer_begin(Filer *filer, StoreMap *map, Relation table, Snapshot snapshot,
						  CommandId own_from);
extern void	  filer_next(Filer *filer);
extern void	  filer_end(Filer *filer);
extern Draft *filer_draft(Filer *filer, RuleScan *scan, bool may_be_present);

#endif /* ISLIST_SYNC_FILER_H */
