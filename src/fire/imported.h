/*-------------------------------------------------------------------------
 *
 * imported.h
 *	  Firing for a statement that began before triggers were imported.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_FIRE_IMPORTED_H
#define ISLIST_FIRE_IMPORTED_H

#include "nodes/pg_list.h"

extern bool statement_missed_import(List *tables);
extern void push_snapshot_after_import(void);

#endif /* ISLIST_FIRE_IMPORTED_H */
