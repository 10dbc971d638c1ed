/*-------------------------------------------------------------------------
 *
 * fingerprint.c
 *	  Telling whether the catalog is still the one that an index was loaded from.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <sys/stat.h>

#include "access/table.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "storage/proc.h"
#include "utils/rel.h"

#include "catalog/fingerprint.h"
#include "catalog/objects.h"
#include "common/cache.h"
#include "compat.h"

#ifdef __APPLE__
#define st_mtim st_mtimespec
#endif

static Oid
lock_and_get_filenode(Oid relid)
{
	Relation table = table_open(relid, AccessShareLock);
	Oid		 filenode = table->rd_rel->relfilenode;

	table_close(table, NoLock);
	return filenode;
}

/*
 * A database can be dropped and made again with the same OID and the same files.  Its row in
 * pg_database cannot tell that from a GRANT, but its PG_VERSION is written once, at its creation.
 */
static int64
database_created(void)
{
	static int64 created;
	struct stat	 file;
	char		 path[MAXPGPATH];

	if (likely(created != 0))
		return created;
	snprintf(path, sizeof(path), "%s/PG_VERSION", DatabasePath);
	if (stat(path, &file) != 0)
		ereport(ERROR, errcode_for_file_access(), errmsg("could not stat file \"%s\": %m", path));
	return created = file.st_mtim.tv_sec * INT64CONST(1000000000) + file.st_mtim.tv_nsec;
}

/* Locks both tables, so that the result holds until the transaction ends or changes them. */
CatalogFingerprint
catalog_fingerprint(void)
{
	static CatalogFingerprint known;
	static uint64			  known_in;
	static LocalTransactionId locked_in;
	static SubTransactionId	  locked_in_sub;
	uint64					  generation = schema_generation();

	if (known_in != generation || locked_in != my_local_transaction() ||
		!SubTransactionIsActive(locked_in_sub))
	{
		Catalog catalog = catalog_get();

		known_in = 0;
		known = (CatalogFingerprint){lock_and_get_filenode(catalog.rules),
									 lock_and_get_filenode(catalog.log), database_created()};
		known_in = generation;
		locked_in = my_local_transaction();
		locked_in_sub = GetCurrentSubTransactionId();
	}
	return known;
}
