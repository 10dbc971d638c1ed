/*-------------------------------------------------------------------------
 *
 * restore.h
 *	  Telling the statements of a restore from others.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_RESTORE_H
#define ISLIST_CATALOG_RESTORE_H

#include "nodes/parsenodes.h"

extern bool has_restore_settings(void);
extern bool table_has_had_rules(Oid table);
extern void restore_note_trigger(const CreateTrigStmt *statement);
extern bool restore_is_loading(Oid table, Oid partition);

#endif /* ISLIST_CATALOG_RESTORE_H */
