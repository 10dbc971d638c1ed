/*-------------------------------------------------------------------------
 *
 * source.h
 *	  Fetching rows from the source of a rule set.
 *
 * This asks for no privilege, and disregards row security.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_SOURCE_H
#define ISLIST_CATALOG_SOURCE_H

#include "executor/tuptable.h"
#include "utils/snapshot.h"

#include "catalog/rule.h"

/* One statement's reading of any sources.  It keeps nothing open, and ends with its context. */
typedef struct SourceReader SourceReader;

extern Oid			   source_key_index(Relation source);
extern List			  *source_key_columns(Oid index);
extern SourceReader	  *source_reader_create(MemoryContext context);
extern TupleTableSlot *source_fetch(SourceReader *reader, Oid source, const char *key,
									const SourceAddress *address, Snapshot snapshot);
extern TupleTableSlot *source_peek(SourceReader *reader, Oid source, const char *key,
								   const SourceAddress *address);

#endif /* ISLIST_CATALOG_SOURCE_H */
