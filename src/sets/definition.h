/*-------------------------------------------------------------------------
 *
 * definition.h
 *	  The stored definition of a rule set.
 *
 * A set is schema: it exists as long as its trigger on the source does, whose arguments say all
 * about it.  When that trigger is created, by us or by a restore, we parse them into the set's
 * definition, and fill its mirror.  Both are rows of islist.rule_catalog, and neither is dumped.
 *
 * The definition is a disabled rule with the shape
 *
 * 	ROW(condition, priority) IS NULL
 *
 * in which the condition of a set of alarms is the call that condition/alarm.h describes, and
 * whose first $n stand for columns of the source, and have null constants.  So it holds the set's
 * name among the table's rules, and follows schema changes as any rule does, even while the source
 * is empty.  After each, the trigger's arguments are printed from it again.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SETS_DEFINITION_H
#define ISLIST_SETS_DEFINITION_H

#include "executor/tuptable.h"
#include "nodes/params.h"
#include "storage/lockdefs.h"

#include "sets/options.h"

typedef struct ParsedSet
{
	const Rule *definition;
	List	   *types;	   /* of each $n */
	Expr	   *condition; /* with all of its $n */
	Expr	   *priority;  /* with only the source's $n, or NULL */
} ParsedSet;

extern Expr		*set_parse_options(const SetOptions *options, Relation table, List **columns);
extern ParsedSet set_parse_definition(const Rule *definition);
extern void set_bind_columns(const Rule *definition, TupleTableSlot *row, ParamListInfo values);
extern ParamListInfo set_create_parameters(const ParsedSet *set);
extern Expr			*set_bind_constants(const ParsedSet *set, Expr *expr);
extern List			*set_used_columns(const Rule *definition);
extern List			*sets_of_table(Oid table);
extern Rule			*set_of_trigger(Oid source, const char *trigger);
extern Rule			*set_lock(int64 id, LOCKMODE source_mode);

#endif /* ISLIST_SETS_DEFINITION_H */
