/*-------------------------------------------------------------------------
 *
 * methods.h
 *	  What a kind of clause must provide.
 *
 * A kind looks at a leaf of a condition, once for a shape, and offers restrictions: "if this leaf
 * is true, that term of the row has keys which depend thus on that value".  Once for each rule it
 * then turns the value into those keys.  If the term is more than one value in an order, the kind
 * also says, once for each row, what keys the term has.  kindlist.h lists the kinds.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CLAUSE_METHODS_H
#define ISLIST_CLAUSE_METHODS_H

#include "nodes/primnodes.h"

#include "keys/locate.h"
#include "keys/tokens.h"

/* The most that one term can have: those of a point on the globe. */
#define MAX_TERM_DIMENSIONS 3

/* What the keys of a term are, which decides where in a route it can stand. */
typedef enum KeyForm
{
	FORM_VALUE,	 /* one key: an equality key, a list's key, or a dimension of a box */
	FORM_TOKENS, /* many: the last equality key */
	FORM_BOX	 /* an interval in each of some dimensions */
} KeyForm;

/* The keys that a term has in one row. */
typedef struct RowKeys
{
	enum
	{
		KEYS_KNOWN,
		KEYS_NONE,	 /* as for a null: the row meets no rule by this term */
		KEYS_UNKNOWN /* as for NaN coordinates: it may meet any */
	} state;
	IslKey		 key;
	RowTokens	*tokens;
	IslInterval *box;
} RowKeys;

/* A way to get keys from values.  The first four fields are all that shared memory knows of it. */
typedef struct TermType
{
	const struct TermKind *kind;
	Oid					   type;
	Oid					   collation;
	uint32				   variant; /* whatever else the kind needs to tell two ways apart */

	KeyType *key; /* of the value, the tokens, or each dimension */
	int		 ndims;
	void	*state; /* the kind's */
} TermType;

typedef struct TermKind
{
	KeyForm form;

	/*
	 * Fill in the rest of a type, in the current context.  Returns false if there is no such way.
	 * Every backend that succeeds must then get the same keys from the same value.
	 */
	bool (*prepare)(TermType *type, KeyPool *pool);

	/* Get the keys of a value that is not null.  May run compiled code, and no other. */
	void (*read)(const TermType *type, Datum value, RowKeys *keys);

	/* The token for an element in a column's statistics, or NO_TOKEN.  May be NULL. */
	Token (*element_token)(const TermType *type, Oid element_type, Datum element);
} TermKind;

typedef enum Quantifier
{
	QUANTIFIER_NONE,
	QUANTIFIER_ANY, /* the value is an array, and the call is true of some element */
	QUANTIFIER_ALL
} Quantifier;

/* A call of a function or operator with one argument from the row, and one constant. */
typedef struct Call
{
	Oid		   function; /* invalid if there is no such call */
	Oid		   opno;
	Oid		   collation;
	Expr	  *operand;
	Expr	  *value;	   /* a Param or a Const */
	Oid		   value_type; /* or that of its elements, if it is quantified */
	bool	   commuted;   /* does the constant come first? */
	bool	   negated;	   /* is the answer to be turned round? */
	Quantifier quantifier;
} Call;

/* What a leaf says of one term. */
typedef struct Restriction
{
	const struct ClauseKind *kind;
	TermType				*type;
	Expr					*operand; /* the part of the leaf that reads the row */
	Expr					*expr;	  /* of the term: that, or a function of it that cannot fail */
	struct Term				*term;

	Expr	  *value; /* if there is one and it is null, the leaf is not true */
	Expr	  *extra; /* a second constant, such as a distance; likewise */
	Quantifier quantifier;
	bool	   negated;
	bool	   fallback;	 /* is it wanted only by rules that get nothing from the one before? */
	bool	   last_resort;	 /* or only by branches that get nothing from any other? */
	bool	   true_of_null; /* if the value is null, may the leaf be true after all? */

	/* These are the kind's. */
	int		   strategy;
	Oid		   function;
	Oid		   collation;
	Oid		   value_type;
	KeyLocator locator;
	void	  *state;
} Restriction;

/* An immutable operand of AND and OR, while the kinds are looking at it. */
typedef struct Leaf
{
	Expr	*expr;
	bool	 negated;
	Call	 call; /* if the expression is one, with the negation taken in */
	KeyPool *pool;
	List	*restrictions; /* offered so far, the best first */
} Leaf;

typedef struct ClauseKind
{
	/* Offer restrictions, if the leaf is of this kind.  None may exclude a row that it is true of.
	 */
	void (*recognise)(Leaf *leaf);

	/*
	 * For terms with values or boxes: keys that hold all for which the call is true, before any
	 * negation.  NULL says that nothing is known, not even that the term is not null.
	 */
	IntervalSet *(*keys)(Restriction *restriction, Datum value, Datum extra);

	/* The same, for terms with tokens. */
	TokenQuery *(*tokens)(Restriction *restriction, Datum value, Datum extra);

	/* Of its terms, unless they are single values. */
	const TermKind *term_kind;
} ClauseKind;

#define CLAUSE_KIND(name) extern const ClauseKind name##_clause;
#include "clause/kindlist.h"
#undef CLAUSE_KIND

#endif /* ISLIST_CLAUSE_METHODS_H */
