/*-------------------------------------------------------------------------
 *
 * visibility.h
 *	  Who sees an entry.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SYNC_VISIBILITY_H
#define ISLIST_SYNC_VISIBILITY_H

#include "catalog/read.h"

/* islist.rule_catalog, open for looking up rows by their places. */
typedef struct CatalogReader
{
	Relation	catalog;
	BlockNumber nblocks; /* at least */
} CatalogReader;

extern bool	  version_is_visible(CatalogReader *reader, const RuleVersion *version,
								 Snapshot snapshot);
extern uint64 version_awaits(CatalogReader *reader, const RuleVersion *version, bool *live);
extern uint64 scanned_version_awaits(const RuleScan *scan, bool *live);

#endif /* ISLIST_SYNC_VISIBILITY_H */
