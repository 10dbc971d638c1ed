/*-------------------------------------------------------------------------
 *
 * timescale.h
 *	  What we know of TimescaleDB.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_TIMESCALE_H
#define ISLIST_CATALOG_TIMESCALE_H

extern bool timescale_is_installed(void);
extern bool is_hypertable(Oid table);
extern Oid	chunk_hypertable(Oid table);
extern Oid	timescale_invalidation_proxy(void);
extern bool timescale_has_moved_rows(Oid table);
extern void timescale_check_source(Oid source);

#endif /* ISLIST_CATALOG_TIMESCALE_H */
