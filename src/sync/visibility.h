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

#endif /* ISLIST_SYNC_VISIBILITY_H */
