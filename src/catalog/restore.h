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
#include "utils/relcache.h"

extern bool has_restore_settings(void);
extern void restore_note_single_rule(Relation table);
extern void restore_note_set(Relation table);
extern bool restore_left_rules_out(Relation table);
extern void restore_note_trigger(const CreateTrigStmt *statement);
extern bool restore_is_loading(Oid table, Oid partition);

#endif /* ISLIST_CATALOG_RESTORE_H */
