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

List *
text_array_with_nulls_to_list(Datum array)
{
	List  *list = NIL;
	Datum *items;
	bool  *nulls;
	int	   count;

	deconstruct_array(DatumGetArrayTypeP(array), TEXTOID, -1, false, TYPALIGN_INT, &items, &nulls,
					  &count);
	for (int i = 0; i < count; i++)
		list = lappend(list, nulls[i] ? NULL : TextDatumGetCString(items[i]));
	return list;
}
