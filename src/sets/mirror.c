/*-------------------------------------------------------------------------
 *
 * mirror.c
 *	  Writing single rows of a set's mirror.
 *
 * Only whoever has written a source row, or has locked out the source's writers, writes its mirror
 * row.  So what is committed of that, or our own, is all that there is to know.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tupconvert.h"
#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/events.h"
#include "catalog/forget.h"
#include "catalog/read.h"
#include "catalog/write.h"
#include "common/errors.h"
#include "compat.h"
#include "condition/expression.h"
#include "sets/mirror.h"

/* For each $n of the source, its column if the condition reads it, or else zero. */
static List *
condition_columns(const ParsedSet *set)
{
	List	  *columns = list_copy(set->definition->source_columns);
	Bitmapset *read = NULL;
	ListCell  *cell;

	foreach(cell, expression_parameters(set->condition))
		read = bms_add_member(read, lfirst_node(Param, cell)->paramid - 1);
	foreach(cell, columns)
	{
		if (!bms_is_member(foreach_current_index(cell), read))
			lfirst_int(cell) = InvalidAttrNumber;
	}
	return columns;
}

/* The set must be locked.  The plan refers to the definition, and is in the current context. */
MirrorPlan *
mirror_plan(const Rule *definition)
{
	MirrorPlan *plan = palloc0(sizeof(MirrorPlan));
	Relation	source = table_open(definition->source, AccessShareLock);

	plan->set = set_parse_definition(definition);
	plan->layout = CreateTupleDescCopy(RelationGetDescr(source));
	plan->key = column_texts_create(plan->layout, definition->key_columns);
	plan->values = column_texts_create(plan->layout, condition_columns(&plan->set));
	plan->used_columns = set_used_columns(definition);
	plan->pure_priority = expression_is_pure(plan->set.priority, NULL);
	table_close(source, NoLock);

	plan->pattern = *definition;
	plan->pattern.enabled = true;
	plan->pattern.condition.shape =
		shape_print(definition->table, &(ParsedShape){plan->set.condition, plan->set.types});
	return plan;
}

/* The writer is in the current context. */
MirrorWriter
mirror_writer(const MirrorPlan *plan)
{
	MirrorWriter  writer = {.plan = plan};
	SavedIdentity saved;

	if (plan->set.priority == NULL)
		return writer;
	writer.econtext = CreateStandaloneExprContext();
	writer.econtext->ecxt_param_list_info = set_create_parameters(&plan->set);
	if (!plan->pure_priority)
		identity_assume(&plan->pattern.owner, &saved);
	writer.priority = ExecInitExpr(expression_planner(plan->set.priority), NULL);
	if (!plan->pure_priority)
		identity_restore(&saved);
	return writer;
}

RowConverter
row_converter(const MirrorPlan *plan, Relation partition)
{
	if (RelationGetRelid(partition) == plan->pattern.source)
		return (RowConverter){NULL, NULL};
	return (RowConverter){build_attrmap_by_name(RelationGetDescr(partition), plan->layout, false),
						  MakeSingleTupleTableSlot(plan->layout, &TTSOpsVirtual)};
}

/* The result lasts until the next call, and still tells where the row is. */
TupleTableSlot *
row_convert(const RowConverter *converter, TupleTableSlot *row)
{
	if (converter->map == NULL)
		return row;
	execute_attr_map_slot(converter->map, row, converter->result);
	converter->result->tts_tableOid = row->tts_tableOid;
	converter->result->tts_tid = row->tts_tid;
	return converter->result;
}

/* Of a row in the source's layout. */
int32
mirror_priority(MirrorWriter *writer, TupleTableSlot *row)
{
	const MirrorPlan *plan = writer->plan;
	RuleErrorContext  context;
	SavedIdentity	  saved;
	Datum			  value;
	bool			  isnull;

	if (writer->priority == NULL)
		return 0;
	push_rule_context(&context, "priority", plan->pattern.name, plan->pattern.table);
	if (!plan->pure_priority)
		identity_assume(&plan->pattern.owner, &saved);
	set_bind_columns(plan->set.definition, row, writer->econtext->ecxt_param_list_info);
	value = ExecEvalExprSwitchContext(writer->priority, writer->econtext, &isnull);
	ResetExprContext(writer->econtext);
	if (!plan->pure_priority)
		identity_restore(&saved);
	pop_error_context(&context);
	return isnull ? 0 : DatumGetInt32(value);
}

static Rule
make_mirror_row(MirrorWriter *writer, TupleTableSlot *row, char *key)
{
	Rule  rule = writer->plan->pattern;
	List *constants = column_texts_print(writer->plan->values, row);

	for (int i = list_length(constants); i < list_length(rule.condition.constants); i++)
		constants = lappend(constants, list_nth(rule.condition.constants, i));
	rule.condition.constants = constants;
	rule.priority = mirror_priority(writer, row);
	rule.source_key = key;
	rule.source_row = (SourceAddress){row->tts_tableOid, row->tts_tid};
	return rule;
}

static bool
same_text(const char *a, const char *b)
{
	return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

static bool
same_texts(List *a, List *b)
{
	bool same = list_length(a) == list_length(b);

	for (int i = 0; same && i < list_length(a); i++)
		same = same_text(list_nth(a, i), list_nth(b, i));
	return same;
}

/* A row's address is only a hint, and its owner is always read from the source. */
static bool
is_up_to_date(const Rule *stored, const Rule *wanted)
{
	return same_texts(stored->condition.constants, wanted->condition.constants) &&
		   stored->priority == wanted->priority &&
		   stored->source_row.partition == wanted->source_row.partition &&
		   stored->set == wanted->set && stored->enabled && stored->events == wanted->events &&
		   stored->once == wanted->once && stored->stop == wanted->stop &&
		   stored->skip == wanted->skip &&
		   shape_equal(&stored->condition.shape, &wanted->condition.shape) &&
		   same_text(stored->owner.search_path, wanted->owner.search_path) &&
		   same_text(stored->action.statement, wanted->action.statement) &&
		   same_text(stored->action.function, wanted->action.function) &&
		   same_texts(stored->action.arguments, wanted->action.arguments);
}

/*
 * Make the mirror agree with a row in the source's layout, whose key is given, and return whether
 * it did not.  Sets "rule" to the mirror row, which the caller must file if it was written, and
 * "before" to the version that there was, or to zeros.  A spent row whose values change is armed
 * again.
 */
bool
mirror_put(MirrorWriter *writer, TupleTableSlot *row, char *key, Refresh how, Snapshot snapshot,
		   Rule *rule, RuleVersion *before)
{
	*rule = make_mirror_row(writer, row, key);
	for (;; snapshot = SnapshotSelf)
	{
		Rule *stored = rule_find_in_set(rule->table, rule->name, key, snapshot);

		*before = rule->version = stored ? stored->version : (RuleVersion){0};
		if (stored == NULL)
		{
			if (how != REFRESH_COUNT)
				rule_insert(rule);
			return true;
		}
		if (is_up_to_date(stored, rule) &&
			(how != REFRESH_ADDRESSES ||
			 ItemPointerEquals(&stored->source_row.tid, &rule->source_row.tid)))
			return false;

		/* Only DDL, which is rewriting the set's rows, can get there first. */
		rule->revision = stored->revision + 1;
		if (how == REFRESH_COUNT)
			return true;
		if (!rule_update(rule, false))
			continue;
		if (rule->once && how != REFRESH_DEFINITION &&
			!same_texts(stored->condition.constants, rule->condition.constants))
			state_forget_rule(rule);
		return true;
	}
}

/* Remove the mirror of the row with a key, if there is one, and all that it remembers. */
void
mirror_remove(const Rule *definition, const char *key)
{
	const Rule *stored;

	do
		stored = rule_find_in_set(definition->table, definition->name, key, SnapshotSelf);
	while (stored != NULL && !rule_delete(stored));
	if (stored != NULL && (stored->once || (stored->events & EVENTS_ALARM)))
		state_forget_rule(stored);
}
