/*-------------------------------------------------------------------------
 *
 * filter.c
 *	  Telling, without a look at the state table, that a series has no state.
 *
 * Most rows are of quiet series, and a descent of the index would be most of what they cost.  So a
 * statement that has made some descents reads the hashes of all the table's states, if that costs
 * no more than it has already spent, and from then on looks up only those.
 *
 * That misses the states that other transactions add later.  But all of the statement's rows were
 * written before the first of them fired, so a row that finds nothing has merely come before those
 * transactions.  A row that would add a state runs into theirs in state_claim.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "lib/ilist.h"

#include "alarms/filter.h"
#include "catalog/state.h"

#define FIRST_ATTEMPT	   8	/* descents before we first try to read the hashes */
#define HASHES_PER_DESCENT 64	/* that can be read in about its time */
#define MAX_FIRST_SIZE	   8192 /* of the table of hashes, which grows from there */

typedef struct KnownHash
{
	uint32 hash;
	char   status;
} KnownHash;

#define SH_PREFIX			 hashes
#define SH_ELEMENT_TYPE		 KnownHash
#define SH_KEY_TYPE			 uint32
#define SH_KEY				 hash
#define SH_HASH_KEY(tb, key) (key)
#define SH_EQUAL(tb, a, b)	 ((a) == (b))
#define SH_SCOPE			 static inline pg_attribute_unused()
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

struct SeriesFilter
{
	Oid			  table;
	MemoryContext context;
	int64		  descents;
	int64		  next_attempt;
	hashes_hash	 *hashes; /* NULL until they have all been read */

	dlist_node			  link;
	MemoryContextCallback on_delete;
};

/* Those that have their hashes.  An action may write the table again, so there can be several. */
static dlist_head filters = DLIST_STATIC_INIT(filters);

/* For one statement, whose context it is. */
SeriesFilter *
filter_create(Oid table, MemoryContext context)
{
	SeriesFilter *filter = MemoryContextAlloc(context, sizeof(SeriesFilter));

	*filter = (SeriesFilter){.table = table, .context = context, .next_attempt = FIRST_ATTEMPT};
	return filter;
}

static uint32
shorten(int64 hash)
{
	return murmurhash32((uint32) hash ^ (uint32) (hash >> 32));
}

static void
add_hash(int64 hash, void *hashes)
{
	bool found;

	hashes_insert(hashes, shorten(hash), &found);
}

static void
unlink_filter(void *filter)
{
	dlist_delete(&((SeriesFilter *) filter)->link);
}

static void
read_hashes(SeriesFilter *filter)
{
	int64		 limit = filter->descents * HASHES_PER_DESCENT;
	hashes_hash *hashes = hashes_create(filter->context, (uint32) Min(limit, MAX_FIRST_SIZE), NULL);

	if (!state_list_hashes(filter->table, limit, add_hash, hashes))
	{
		hashes_destroy(hashes);
		filter->next_attempt *= 4;
		return;
	}
	filter->hashes = hashes;
	filter->on_delete = (MemoryContextCallback){.func = unlink_filter, .arg = filter};
	MemoryContextRegisterResetCallback(filter->context, &filter->on_delete);
	dlist_push_head(&filters, &filter->link);
}

/* Might a series with this hash have a state?  If so, the caller is expected to look. */
bool
filter_passes(SeriesFilter *filter, int64 hash)
{
	if (filter->hashes == NULL && ++filter->descents == filter->next_attempt)
		read_hashes(filter);
	return filter->hashes == NULL || hashes_lookup(filter->hashes, shorten(hash)) != NULL;
}

/* Must be called before a series gets a state, or is found to have got one from somebody else. */
void
filters_note(Oid table, int64 hash)
{
	dlist_iter iter;

	dlist_foreach(iter, &filters)
	{
		SeriesFilter *filter = dlist_container(SeriesFilter, link, iter.cur);

		if (filter->table == table)
			add_hash(hash, filter->hashes);
	}
}
