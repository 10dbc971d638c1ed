/*-------------------------------------------------------------------------
 *
 * keytext.h
 *	  The values and the primary key of a source row, as text.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_KEYTEXT_H
#define ISLIST_CATALOG_KEYTEXT_H

#include "executor/tuptable.h"
#include "nodes/pg_list.h"

/* Prints some columns of rows that have one layout, in the same way under any settings. */
typedef struct ColumnTexts ColumnTexts;

extern Oid			column_text_type(Oid type);
extern ColumnTexts *column_texts_create(TupleDesc layout, List *columns);
extern List		   *column_texts_print(ColumnTexts *texts, TupleTableSlot *row);
extern char		   *key_text_join(List *fields);
extern char		   *key_text_print(ColumnTexts *key, TupleTableSlot *row);
extern void			column_texts_read(ColumnTexts *texts, List *fields, Datum *values);
extern bool			key_text_read(ColumnTexts *key, const char *text, Datum *values);

#endif /* ISLIST_CATALOG_KEYTEXT_H */
