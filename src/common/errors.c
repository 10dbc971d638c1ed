/*-------------------------------------------------------------------------
 *
 * errors.c
 *	  Saying where an error arose, and surviving one.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/lsyscache.h"
#include "utils/resowner.h"

#include "common/errors.h"
#include "common/identity.h"

static void
report_rule(void *arg)
{
	const RuleErrorContext *context = arg;
	const char			   *table;

	if (context->rule == NULL)
		return;
	table = get_rel_name(context->table);
	errcontext("%s of rule \"%s\" on table \"%s\"", context->part, context->rule,
			   table ? table : "-");
}

void
push_rule_context(RuleErrorContext *context, const char *part, const char *rule, Oid table)
{
	*context = (RuleErrorContext){{error_context_stack, report_rule, context}, part, rule, table};
	error_context_stack = &context->callback;
}

static void
report_position(void *arg)
{
	const TextErrorContext *context = arg;
	int						position = geterrposition();

	if (position > 0)
	{
		errposition(0);
		internalerrposition(Max(position - context->offset, 1));
		internalerrquery(context->text);
	}
}

void
push_text_context(TextErrorContext *context, const char *text, int offset)
{
	*context = (TextErrorContext){{error_context_stack, report_position, context}, text, offset};
	error_context_stack = &context->callback;
}

/* Does the error say something of the moment, rather than of what was attempted? */
static bool
is_transient(int sqlstate)
{
	int category = ERRCODE_TO_CATEGORY(sqlstate);

	return category == ERRCODE_OPERATOR_INTERVENTION ||
		   category == ERRCODE_INSUFFICIENT_RESOURCES || category == ERRCODE_TRANSACTION_ROLLBACK ||
		   sqlstate == ERRCODE_LOCK_NOT_AVAILABLE;
}

static ErrorData *
call_in_subtransaction(void (*function)(void *), void *arg, bool keep)
{
	MemoryContext context = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	if (finish_pending_writes != NULL)
		finish_pending_writes();
	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(context);
	PG_TRY();
	{
		function(arg);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(context);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();
	if (keep && error == NULL)
		ReleaseCurrentSubTransaction();
	else
		RollbackAndReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(context);
	CurrentResourceOwner = owner;

	if (error && is_transient(error->sqlerrcode))
		ReThrowError(error);
	return error;
}

ErrorData *
attempt(void (*function)(void *), void *arg)
{
	return call_in_subtransaction(function, arg, false);
}

ErrorData *
attempt_and_keep(void (*function)(void *), void *arg)
{
	return call_in_subtransaction(function, arg, true);
}

ErrorData *
tolerate(void (*function)(void *), void *arg)
{
	ErrorData *error = attempt_and_keep(function, arg);

	if (error && (ERRCODE_TO_CATEGORY(error->sqlerrcode) == ERRCODE_SYSTEM_ERROR ||
				  ERRCODE_TO_CATEGORY(error->sqlerrcode) == ERRCODE_INTERNAL_ERROR))
		ReThrowError(error);
	return error;
}

void
require_argument(bool isnull, const char *name)
{
	if (isnull)
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
				errmsg("argument \"%s\" must not be null", name));
}
