/*-------------------------------------------------------------------------
 *
 * islist.hpp
 *	  The interval skip list of src/core as a contestant, in memory from malloc.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_BENCH_ISLIST_HPP
#define ISLIST_BENCH_ISLIST_HPP

#include <cstring>

#include "workload.hpp"

extern "C"
{
#include "core/skiplist.h"
}

/* A handle is an item's reference.  All priorities are equal, so ids give the firing order. */
class IsList : IslArena
{
  public:
	explicit IsList(size_t count) : IslArena{&shared, nullptr, add_block}
	{
		items = isl_alloc(this, count * sizeof(IslItem));
		if (items == 0)
			die("out of memory");
	}

	IsList(const IsList &) = delete;

	~IsList()
	{
		for (char *block : blocks)
			free(block);
	}

	void
	load(const std::vector<Span> &spans)
	{
		const IslBuildHooks		  hooks = {malloc, free, nullptr};
		std::vector<IslBuildItem> input;

		input.reserve(spans.size());
		for (uint32_t id = 0; id < spans.size(); id++)
		{
			IslInterval bounds = interval(spans[id]);

			input.push_back(isl_build_item(new_item(id), &bounds, nullptr));
		}
		if (!isl_build(&env, &list, input.data(), input.size(), &hooks))
			die("out of memory");
	}

	void
	insert(uint32_t id, Span span)
	{
		IslInterval bounds = interval(span);

		if (!isl_insert(&env, &list, new_item(id), &bounds))
			die("out of memory");
	}

	void
	remove(uint32_t id, Span)
	{
		isl_remove(this, &list, item_ref(id));
	}

	size_t
	stab(uint64_t value, uint32_t *handles) const
	{
		const IslKey key = {value, nullptr, 0};
		uint32_t	*out = handles;
		IslStab		 found;

		isl_stab(&env, &list, &key, &found);
		for (int i = 0; i < found.nsets; i++)
		{
			IslCursor cursor;

			for (bool more = isl_cursor_open(this, &cursor, found.sets[i], nullptr); more;
				 more = isl_cursor_next_chunk(this, &cursor))
			{
				*out++ = cursor.item;
				out = std::copy(cursor.next, cursor.end, out);
			}
		}
		return out - handles;
	}

	uint32_t
	id(uint32_t handle) const
	{
		return static_cast<const IslItem *>(isl_deref(this, handle))->id;
	}

	uint32_t
	first(uint64_t value) const
	{
		const IslKey key = {value, nullptr, 0};
		IslCursor	 cursors[ISL_MAX_LEVELS + 1];
		IslStab		 found;
		IslMerge	 merge;

		isl_stab(&env, &list, &key, &found);
		for (int i = 0; i < found.nsets; i++)
			isl_cursor_open(this, &cursors[i], found.sets[i], nullptr);
		isl_merge_begin(this, &merge, cursors, found.nsets);
		return found.nsets > 0 ? id(isl_merge_next(this, &merge)) : NO_ID;
	}

  private:
	IslArenaState		shared = {};
	IslEnv				env = {this, nullptr, nullptr, nullptr};
	IslList				list = {};
	IslRef				items;
	std::vector<char *> blocks;
	std::vector<char *> page_table;

	static bool
	add_block(IslArena *arena, uint32_t, size_t bytes)
	{
		IsList *self = static_cast<IsList *>(arena);
		char   *block = static_cast<char *>(malloc(bytes));

		if (block == nullptr)
			return false;
		self->blocks.push_back(block);
		for (size_t offset = 0; offset < bytes; offset += ISL_PAGE_BYTES)
			self->page_table.push_back(block + offset);
		self->pages = self->page_table.data();
		return true;
	}

	static IslInterval
	interval(Span span)
	{
		return {{{span.low, nullptr, 0}, ISL_BEFORE},
				{{span.high, nullptr, 0}, span.high == UNBOUNDED ? ISL_ABOVE_ALL : ISL_AFTER}};
	}

	IslRef
	item_ref(uint32_t id) const
	{
		return items + id * (sizeof(IslItem) / ISL_UNIT);
	}

	IslRef
	new_item(uint32_t id)
	{
		*static_cast<IslItem *>(isl_deref(this, item_ref(id))) = {id, 0, 0, 0, 0};
		return item_ref(id);
	}
};

#endif /* ISLIST_BENCH_ISLIST_HPP */
