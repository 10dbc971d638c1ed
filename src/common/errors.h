/*-------------------------------------------------------------------------
 *
 * errors.h
 *	  Saying where an error arose, and surviving one.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_ERRORS_H
#define ISLIST_ERRORS_H

/* Adds a CONTEXT line that names a rule and its table. */
typedef struct RuleErrorContext
{
	ErrorContextCallback callback;
	const char			*part; /* "condition" or "action" */
	const char			*rule; /* NULL while no rule is at hand */
	Oid					 table;
} RuleErrorContext;

/* Reports an error's position within a text, instead of within the client's query. */
typedef struct TextErrorContext
{
	ErrorContextCallback callback;
	const char			*text;
	int					 offset; /* characters that were put before it for the parser */
} TextErrorContext;

extern void push_rule_context(RuleErrorContext *context, const char *part, const char *rule,
							  Oid table);
extern void push_text_context(TextErrorContext *context, const char *text, int offset);

#define pop_error_context(context) (error_context_stack = (context)->callback.previous)

/*
 * Call a function in a subtransaction that is then rolled back.  Returns the error that it raised,
 * or NULL.  What it allocates is kept.  An error that says nothing of what was tried, such as a
 * cancellation, is raised again.
 */
extern ErrorData *attempt(void (*function)(void *), void *arg);

/*
 * The same, but the subtransaction is kept unless it fails.  This is the one to use for each row,
 * since a rollback reads all the deferred triggers that the transaction has queued.
 */
extern ErrorData *attempt_and_keep(void (*function)(void *), void *arg);

/* As attempt_and_keep, but system and internal errors are raised again too. */
extern ErrorData *tolerate(void (*function)(void *), void *arg);

extern void require_argument(bool isnull, const char *name);

#endif /* ISLIST_ERRORS_H */
