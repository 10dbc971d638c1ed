/*-------------------------------------------------------------------------
 *
 * arrays.h
 *	  Between lists of strings and text[].  A null pointer stands for a null element.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_COMMON_ARRAYS_H
#define ISLIST_COMMON_ARRAYS_H

#include "nodes/pg_list.h"

extern Datum list_to_text_array(List *texts);
extern List *text_array_to_list(Datum array);
extern List *text_array_with_nulls_to_list(Datum array);

#endif /* ISLIST_COMMON_ARRAYS_H */
