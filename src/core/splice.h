/*-------------------------------------------------------------------------
 *
 * splice.h
 *	  Linking and unlinking a node of an interval skip list.  Private to src/core.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SPLICE_H
#define ISLIST_SPLICE_H

#include "core/list.h"

extern bool isl_link_node(IslArena *arena, const IslList *list, IslRef ref, uint64_t prefix,
						  const IslRef *before);
extern bool isl_unlink_node(IslArena *arena, const IslList *list, IslRef ref);

#endif /* ISLIST_SPLICE_H */
