/*-------------------------------------------------------------------------
 *
 * objects.h
 *	  Finding the extension's tables, and checking that they are the ones we know.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_OBJECTS_H
#define ISLIST_CATALOG_OBJECTS_H

#include "access/htup.h"
#include "utils/relcache.h"

#define EXTENSION_NAME	 "islist_ext"
#define EXTENSION_SCHEMA "islist"

/* The extension's objects in this database. */
typedef struct Catalog
{
	Oid extension;
	Oid rules;
	Oid rules_by_id;
	Oid rules_by_name;
	Oid rules_by_signature;
	Oid rule_ids;
	Oid set_ids;
	Oid log;
	Oid log_order;
	Oid states;
	Oid states_by_series;
	Oid states_by_rule;
	Oid dependencies;
	Oid dependencies_by_object;
	Oid dependencies_by_signature;
	Oid fire;
	Oid forget_alarms;
	Oid mirror;
	Oid mirror_truncate;

	bool updated; /* past 1.0.0; ask catalog_is_updated() */
} Catalog;

extern bool	   catalog_is_complete(void);
extern bool	   catalog_is_updated(void);
extern Catalog catalog_get(void);
extern void	   catalog_check_version(void);
extern void	   catalog_index_tuple(Relation table, HeapTuple tuple);

#endif /* ISLIST_CATALOG_OBJECTS_H */
