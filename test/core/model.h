/*-------------------------------------------------------------------------
 *
 * model.h
 *	  A list beside a plain array of the same intervals, to compare it with.
 *
 * Values are the integers from zero to the model's domain, less one.  The cut before
 * value v has the number 2v, and the cut after it 2v + 1.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_TEST_MODEL_H
#define ISLIST_TEST_MODEL_H

#include <limits.h>

#include "core/skiplist.h"
#include "harness.h"
#include "pool.h"

#define BELOW_ALL	  (-1)
#define BEFORE(value) (2 * (value))
#define AFTER(value)  (2 * (value) + 1)
#define ABOVE_ALL	  INT_MAX

typedef struct Span
{
	int lower;
	int upper;
} Span;

/* How values become keys.  Keys with data spell one value in several ways. */
typedef enum KeyKind
{
	KEYS_PLAIN,		/* the prefix is the value */
	KEYS_HIGHEST,	/* the last value has the highest prefix that there is */
	KEYS_SOME_TIES, /* eight values share a prefix */
	KEYS_ALL_TIES,	/* only the comparator can tell values apart */
	NUM_KEY_KINDS
} KeyKind;

typedef struct KeyData
{
	int	 value;
	char padding[20];
} KeyData;

typedef struct Entry
{
	Span   span;
	IslRef item; /* its tag is the entry's index */
	bool   present;
} Entry;

typedef struct Model
{
	Pool	pool;
	IslEnv	env;
	IslList list;
	KeyKind keys;
	int		domain;
	Entry  *entries;
	int		nentries;

	long	ncompares;
	Fuse	comparisons; /* a failing comparison jumps to "escape" */
	jmp_buf escape;
} Model;

extern const IslBuildHooks malloc_hooks;

/* The entries start absent, with random spans, priorities and ids, some of them equal. */
extern Model *model_create(KeyKind keys, int domain, int nentries);

/* Removes what is present, and expects that to give all memory back. */
extern void model_finish(Model *model);
extern void model_destroy(Model *model);

/* Points, short and long intervals, with every kind of bound. */
extern Span random_span(int domain);

/* Priorities and ids include the extremes, and some are equal.  The tag is "index". */
extern IslItem random_item(int index);

/* The bound at a cut.  Its key may point to "data". */
extern IslBound make_bound(KeyKind keys, int domain, int cut, KeyData *data);

extern IslItem	  *model_item(const Model *model, int index);
extern int		   model_index(const Model *model, IslRef item);
extern IslInterval model_interval(const Model *model, Span span, KeyData data[2]);
extern int		   model_cut(const Model *model, const IslBound *bound);

extern bool model_try_insert(Model *model, int index);
extern void model_insert(Model *model, int index);
extern void model_remove(Model *model, int index);
extern void model_stab(const Model *model, int value, IslStab *stab);

/* Build the list out of the first "count" entries.  "hooks" may jump to model->escape. */
extern bool model_build(Model *model, int count, const IslBuildHooks *hooks);

/* Fill "items" with those that contain a value, in firing order, by a linear scan. */
extern int model_scan(const Model *model, int value, IslRef *items);

/* verify.c */
extern void verify_invariants(const Model *model);
extern void verify_stab(const Model *model, int value);
extern void verify_overlap(const Model *model, const Span *range);
extern void verify_markers(const Model *model);

/* The invariants, each item's interval, and stabs at all values or at a sample of them. */
extern void verify(const Model *model);

static inline bool
span_contains(Span span, int value)
{
	return span.lower <= BEFORE(value) && span.upper >= AFTER(value);
}

#endif /* ISLIST_TEST_MODEL_H */
