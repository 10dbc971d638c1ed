/*-------------------------------------------------------------------------
 *
 * hooks.h
 *	  Whether another library may change what a statement does.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_FIRE_HOOKS_H
#define ISLIST_FIRE_HOOKS_H

extern bool hooks_only_observe(void);

#endif /* ISLIST_FIRE_HOOKS_H */
