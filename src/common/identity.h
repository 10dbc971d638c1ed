/*-------------------------------------------------------------------------
 *
 * identity.h
 *	  Running as another role, and under other settings.
 *
 * Each identity_assume_* is undone by identity_restore, or by the abort that follows an
 * error.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_IDENTITY_H
#define ISLIST_IDENTITY_H

typedef struct Identity
{
	Oid			role;
	const char *search_path; /* without pg_temp, which always comes last */
} Identity;

typedef struct SavedIdentity
{
	Oid role;
	int security_context;
	int guc_level; /* zero if settings are not being tracked */
} SavedIdentity;

/* If set, it is called before users' code runs, and before a subtransaction of ours begins. */
extern void (*finish_pending_writes)(void);

extern Identity identity_current(void);
extern bool		role_exists(Oid role);

/* For users' code.  Settings that it changes are undone too. */
extern void identity_assume(const Identity *identity, SavedIdentity *saved);

/* For the server's own code, which neither reads search_path nor changes settings. */
extern void identity_assume_role(Oid role, SavedIdentity *saved);

/* With the settings under which the catalog's texts are written and read. */
extern void identity_assume_canonical(Oid role, SavedIdentity *saved);

extern void identity_restore(const SavedIdentity *saved);

#endif /* ISLIST_IDENTITY_H */
