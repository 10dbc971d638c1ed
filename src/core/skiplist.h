/*-------------------------------------------------------------------------
 *
 * skiplist.h
 *	  The interval skip list of Hanson and Johnson.
 *
 * A list holds a changing collection of intervals and finds those that contain a value.  It is
 * a skip list of the intervals' endpoints, in which each interval leaves a marker on the fewest
 * edges that cover it.  A search for a value passes under one edge on each level, and the
 * markers on those edges are the answer.  node.h describes the layout and the invariants, and
 * the headers included below have the operations.
 *
 * Cost: a stab takes O(log n), and reading its answer O(1) an item.  Inserting or removing an
 * item takes O(log^2 n) on average, most of it for the markers that must move when an endpoint
 * comes or goes.  That average does not hold for an endpoint that falls inside very many
 * intervals with hardly any other endpoint between theirs: it costs a copy of their markers.
 * An interval that spans k endpoints has O(log k) markers of four bytes, and each distinct
 * endpoint takes 48 bytes on average, plus its key's data.
 *
 * The list takes no locks.  Functions that take a const list or arena write nothing to the
 * arena, so any number of them may run at once; the others need to be alone in it.
 *
 * Departures from the papers:
 *
 * - An endpoint is a cut just before or just after a value.  No search ends on a node, so nodes
 *   need no markers, and open and closed bounds need no cases.
 * - Marker sets are sorted in firing order, so that a caller who wants only the
 *   first few matches does not pay for the rest.
 * - Markers are placed, promoted and demoted by looking at links and at other
 *   markers, never at keys, because comparing keys can be slow and can fail.
 * - A node that no interval needs stays for a while if there is no memory to demote its
 *   markers, because removal must not fail.
 * - A node's random height is capped by the logarithm of the list's size, so that small lists
 *   stay small.
 * - A list can be built in bulk, with evenly spaced heights instead of random ones, and with
 *   neighbours side by side in memory.  A large list is then about four times as fast to search
 *   as one that has grown by insertions.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SKIPLIST_H
#define ISLIST_SKIPLIST_H

#include "core/build.h"
#include "core/check.h"
#include "core/search.h"
#include "core/update.h"
#include "core/walk.h"

#endif /* ISLIST_SKIPLIST_H */
