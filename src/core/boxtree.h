/*-------------------------------------------------------------------------
 *
 * boxtree.h
 *	  The container for items that have several intervals at once.
 *
 * A box is an array of intervals, one for each dimension.  An item meets a query if, in every
 * dimension, item.lower <= query.upper and item.upper >= query.lower.  Neither box need have its
 * lower bound below its upper, which is how "contains" and "within" are asked.
 *
 * In a dimension without a comparator the answer is exact, except that the two infinities count as
 * the least and the greatest prefix.  An item's open bound is the next prefix inward, which must
 * exist.  In a dimension with a comparator, bounds are rounded outward (scale.h), and the answer
 * may have items that do not meet the query.
 *
 * The tree is height-balanced, like a B-tree; boxnode.h describes the layout and the invariants.
 * An insertion or a removal changes O(log n) nodes at worst.  A search for a point among small
 * boxes visits little more than one node on each level.  An item takes 20 to 35 bytes for each
 * dimension, and least after a bulk build.
 *
 * The tree takes no locks.  Functions that take a const tree write nothing to the arena, so any
 * number of them may run at once; the others need to be alone in it.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_BOXTREE_H
#define ISLIST_BOXTREE_H

#include "core/boxbuild.h"
#include "core/boxcheck.h"
#include "core/boxsearch.h"
#include "core/boxupdate.h"

#endif /* ISLIST_BOXTREE_H */
