/*-------------------------------------------------------------------------
 *
 * arrays.c
 *	  Between lists of strings and text[].  A null pointer stands for a null element.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "common/arrays.h"

Datum
list_to_text_array(List *texts)
{
	int	   count = list_length(texts);
	Datum *items = palloc(sizeof(Datum) * count);
	bool  *nulls = palloc(sizeof(bool) * count);

	for (int i = 0; i < count; i++)
	{
		nulls[i] = list_nth(texts, i) == NULL;
		items[i] = nulls[i] ? 0 : CStringGetTextDatum(list_nth(texts, i));
	}
	return PointerGetDatum(
		construct_md_array(items, nulls, 1, &count, (int[]){1}, TEXTOID, -1, false, TYPALIGN_INT));
}

static List *
read_texts(Datum array, bool allow_nulls)
{
	List  *list = NIL;
	Datum *items;
	bool  *nulls = NULL;
	int	   count;

	deconstruct_array(DatumGetArrayTypeP(array), TEXTOID, -1, false, TYPALIGN_INT, &items,
					  allow_nulls ? &nulls : NULL, &count);
	for (int i = 0; i < count; i++)
		list = lappend(list, allow_nulls && nulls[i] ? NULL : TextDatumGetCString(items[i]));
	return list;
}

/* A null element is an error. */
List *
text_array_to_list(Datum array)
{
	return read_texts(array, false);
}

List *
text_array_with_nulls_to_list(Datum array)
{
	return read_texts(array, true);
}
