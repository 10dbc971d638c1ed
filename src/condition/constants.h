/*-------------------------------------------------------------------------
 *
 * constants.h
 *	  The texts of a condition's constants.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CONDITION_CONSTANTS_H
#define ISLIST_CONDITION_CONSTANTS_H

#include "nodes/pg_list.h"

extern bool	 type_ignores_settings(Oid type, bool output);
extern Datum constant_read(Oid type, const char *text);
extern char *constant_print(Oid type, Datum value);
extern List *constants_print(List *constants, const char *source);

#endif /* ISLIST_CONDITION_CONSTANTS_H */
