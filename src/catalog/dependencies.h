/*-------------------------------------------------------------------------
 *
 * dependencies.h
 *	  What the rules of each signature use, by OID.
 *
 * islist.dependency is to rules what pg_depend is to other objects, except that it is derived from
 * islist.rule_catalog, is never dumped, and may have rows too many.  It has none too few: whoever
 * writes a rule, be it by a restore or by replication, makes sure that the rule's rows are there.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_DEPENDENCIES_H
#define ISLIST_CATALOG_DEPENDENCIES_H

#include "catalog/objectaddress.h"
#include "executor/tuptable.h"

#include "catalog/rule.h"

/* A row may have one of these in place of the OID of a system catalog. */
#define CLASS_UNREADABLE 1 /* the shape could not be parsed, so may come to use anything */
#define CLASS_NAME		 2 /* an SQL action of the table has a name with this hash */
#define CLASS_COMPLETE	 3 /* all rules have their rows, in the cluster with this "signature" */

/* The rules of a table that have one signature. */
typedef struct SignatureKey
{
	int64  signature;
	uint64 table; /* wide, so that the key has no padding */
} SignatureKey;

extern List *rule_dependencies(const Rule *rule, const ParsedShape *parsed);
extern List *dependencies_read(const Rule *rule);
extern Rule *rule_find_by_signature(const SignatureKey *key, Snapshot snapshot);
extern void	 dependencies_forget_signature(Oid table, int64 signature);
extern void	 dependencies_forget_table(Oid table);
extern void	 dependencies_record(Oid table, int64 signature, const char *statement,
								 const char *search_path);
extern bool	 dependencies_have_name(Oid table, const char *name);
extern void	 dependencies_record_row(TupleTableSlot *row);
extern void	 dependencies_record_all(void);
extern void	 dependencies_complete(void);
extern void	 dependencies_retry(const Rule *rule);
extern List *dependencies_scan(const ObjectAddress *object);

#endif /* ISLIST_CATALOG_DEPENDENCIES_H */
