/*-------------------------------------------------------------------------
 *
 * fingerprint.h
 *	  Telling whether the catalog is still the one that an index was loaded from.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_FINGERPRINT_H
#define ISLIST_CATALOG_FINGERPRINT_H

/* What changes when the tables are truncated, rewritten, or made anew with their database. */
typedef struct CatalogFingerprint
{
	Oid	  rules_filenode;
	Oid	  log_filenode;
	int64 database_created; /* in nanoseconds */
} CatalogFingerprint;

static inline bool
catalog_fingerprint_holds(const CatalogFingerprint *then, const CatalogFingerprint *now)
{
	return then->rules_filenode == now->rules_filenode && then->log_filenode == now->log_filenode &&
		   then->database_created == now->database_created;
}

extern CatalogFingerprint catalog_fingerprint(void);

#endif /* ISLIST_CATALOG_FINGERPRINT_H */
