/*-------------------------------------------------------------------------
 *
 * changelog.h
 *	  The log of changed rules.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_CHANGELOG_H
#define ISLIST_CATALOG_CHANGELOG_H

#include "access/genam.h"
#include "access/transam.h"

/* What the log can say of a table as a whole.  Each is the xid of one record. */
typedef enum LogMark
{
	MARK_IMPORTED = -1,	 /* triggers have become rules */
	MARK_UNRESTORED = -2 /* a restore has made its generic trigger, but no single rules */
} LogMark;

typedef struct LogScan
{
	Relation	log;
	Relation	index;
	SysScanDesc scan;
	Snapshot	snapshot;
	Oid			table;

	FullTransactionId xid; /* of the current record */
	int64			  command;
	int64			  rule_id;
} LogScan;

extern FullTransactionId widen_xid(TransactionId xid, FullTransactionId near);
extern bool				 is_own_transaction(FullTransactionId xid);
extern bool				 snapshot_misses(Snapshot snapshot, FullTransactionId xid);
extern FullTransactionId log_start(void);
extern void				 log_scan_begin(LogScan *scan, Oid table);
extern void				 log_scan_from(LogScan *scan, FullTransactionId xid);
extern void				 log_scan_transaction(LogScan *scan, FullTransactionId xid, CommandId from);
extern bool				 log_scan_next(LogScan *scan);
extern bool				 log_scan_is_visible(LogScan *scan, Snapshot snapshot);
extern void				 log_scan_end(LogScan *scan);
extern FullTransactionId log_purged_through(LogScan *scan, Snapshot snapshot);
extern void				 log_append(Oid table, int64 rule_id);
extern bool				 log_written_since(CommandId command);
extern void				 log_set_mark(Oid table, LogMark mark, bool on);
extern bool				 log_has_mark(Oid table, LogMark mark);
extern FullTransactionId log_last_import(Oid table);
extern void				 log_forget_table(Oid table);

#endif /* ISLIST_CATALOG_CHANGELOG_H */
