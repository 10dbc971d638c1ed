/*-------------------------------------------------------------------------
 *
 * placement.h
 *	  Where in the index an OR-branch of a rule goes.
 *
 * A branch is filed along a route of terms.  First come the keys, which a row looks up in a hash
 * table: up to three terms that the branch tests for equality, and one of whose tokens it needs
 * one. They lead to a container, which is searched by the remaining terms.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_PLACEMENT_PLACEMENT_H
#define ISLIST_PLACEMENT_PLACEMENT_H

#include "utils/relcache.h"

#include "core/box.h"
#include "placement/instance.h"

#define MAX_VALUE_KEYS	3
#define MAX_KEY_TERMS	(MAX_VALUE_KEYS + 1)
#define MAX_ROUTE_TERMS (MAX_KEY_TERMS + ISL_MAX_DIMENSIONS)

/* store/containers.c has the methods of each. */
typedef enum ContainerType
{
	CONTAINER_PLAIN, /* no terms at all */
	CONTAINER_SIEVE, /* none after a token */
	CONTAINER_LIST,	 /* one value */
	CONTAINER_BOXES	 /* several, or one with an extent */
} ContainerType;

typedef struct Placement
{
	bool		  never;	  /* can the branch not be true at all? */
	const Term	 *empty_term; /* if so, the term that admits no key, if any */
	int			  nterms;	  /* zero if it is unindexed */
	int			  nkeys;	  /* among those */
	ContainerType container;
	TermInstance *terms[MAX_ROUTE_TERMS];
	IntervalSet	 *sets[MAX_ROUTE_TERMS];
	List		 *rest; /* the clauses that the index does not settle */
} Placement;

/* What is needed to place the branches of one rule. */
typedef struct Placer
{
	TemplateCache *cache;
	Relation	   table;
	Template *template;
	ParamListInfo	values;
	const Identity *owner;
	bool			skips_errors; /* must no term raise one? */
	bool			labelled;	  /* are its tokens to be shown to a user? */

	/* May the branch go here?  Asked of the best placement first. */
	bool (*accept)(const Placement *placement, void *arg);

	/* Add to "shares" whatever else than statistics speaks against each token. */
	void (*weigh_tokens)(const TokenQuery *query, double *shares, void *arg);
	void *arg;
} Placer;

#endif /* ISLIST_PLACEMENT_PLACEMENT_H */
