/*-------------------------------------------------------------------------
 *
 * read.h
 *	  Reading rules from the catalog.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_READ_H
#define ISLIST_CATALOG_READ_H

#include "access/genam.h"
#include "storage/buf.h"
#include "utils/snapshot.h"

#include "catalog/rule.h"

/* A scan returns versions of rules; a NULL snapshot gives all that anyone may see. */
typedef struct RuleScan
{
	Relation	  catalog;
	Relation	  index;
	SysScanDesc	  scan;
	SnapshotData  any;
	Snapshot	  filter;
	ScanDirection direction;
	HeapTuple	  tuple;

	/* Of a scan in bulk. */
	BufferAccessStrategy ring;
	Buffer				 page;
	int64				 ring_reads; /* how many more it may make */
	MemoryContext		 types_context;
	Datum				 types_array; /* of the last rule read */
	List				*types;
} RuleScan;

extern void	 rule_scan_by_id(RuleScan *scan, int64 id, Snapshot snapshot);
extern void	 rule_scan_by_name(RuleScan *scan, Oid table, const char *name, Snapshot snapshot);
extern void	 rule_scan_by_table(RuleScan *scan, Oid table, Snapshot snapshot);
extern void	 rule_scan_by_signature(RuleScan *scan, Oid table, int64 signature, Snapshot snapshot);
extern void	 rule_scan_definitions(RuleScan *scan, Snapshot snapshot);
extern void	 rule_scan_singles(RuleScan *scan, Snapshot snapshot);
extern char *mirror_row_name(const char *set_name, const char *key);
extern void	 rule_scan_mirror(RuleScan *scan, Oid table, const char *set_name, Snapshot snapshot);
extern bool	 rule_scan_is_visible(RuleScan *scan, Snapshot snapshot);
extern void	 rule_scan_in_bulk(RuleScan *scan);
extern bool	 rule_scan_next(RuleScan *scan);
extern void	 rule_scan_end(RuleScan *scan);
extern Datum rule_scan_column(const RuleScan *scan, RuleColumn column);
extern RuleVersion rule_scan_version(const RuleScan *scan);
extern Oid		   source_owner(Oid source, Oid otherwise);
extern Rule		  *rule_scan_read(RuleScan *scan);
extern Rule		  *rule_find(int64 id, Snapshot snapshot);
extern Rule		  *rule_find_latest(int64 id);
extern Rule		  *rule_find_by_name(Oid table, const char *name, Snapshot snapshot);
extern Rule *rule_find_in_set(Oid table, const char *set_name, const char *key, Snapshot snapshot);
extern List *rule_find_definitions(Snapshot snapshot);
extern List *rule_one_of_each_shape(void);
extern Datum rule_fetch_payload(const RuleVersion *version);

#endif /* ISLIST_CATALOG_READ_H */
