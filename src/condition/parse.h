/*-------------------------------------------------------------------------
 *
 * parse.h
 *	  From the text of a condition to an expression, and back.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CONDITION_PARSE_H
#define ISLIST_CONDITION_PARSE_H

#include "nodes/primnodes.h"
#include "parser/parse_node.h"
#include "utils/relcache.h"

/* The varno of a column, by how it was written. */
#define VARNO_BARE 1
#define VARNO_OLD  2
#define VARNO_NEW  3

extern Expr *expression_parse(Relation table, const char *text, bool is_condition,
							  PreParseColumnRefHook hook, void *hook_state);
extern List *expression_list_parse(Relation table, const char *text);
extern Expr *condition_parse(Relation table, const char *text);
extern Expr *condition_parse_stored(Oid table, const char *text, List *types);
extern char *condition_deparse(Oid table, Expr *expr);

#endif /* ISLIST_CONDITION_PARSE_H */
