/*-------------------------------------------------------------------------
 *
 * scan.hpp
 *	  A linear scan of an array as a contestant.  A handle is an id.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_BENCH_SCAN_HPP
#define ISLIST_BENCH_SCAN_HPP

#include "workload.hpp"

class Scan
{
  public:
	explicit Scan(size_t count) : spans(count, NOTHING)
	{
	}

	void
	load(const std::vector<Span> &input)
	{
		spans = input;
	}

	void
	insert(uint32_t id, Span span)
	{
		spans[id] = span;
	}

	void
	remove(uint32_t id, Span)
	{
		spans[id] = NOTHING;
	}

	size_t
	stab(uint64_t value, uint32_t *handles) const
	{
		size_t count = 0;

		for (size_t id = 0; id < spans.size(); id++)
		{
			handles[count] = id;
			count += spans[id].contains(value);
		}
		return count;
	}

	uint32_t
	id(uint32_t handle) const
	{
		return handle;
	}

	uint32_t
	first(uint64_t value) const
	{
		for (size_t id = 0; id < spans.size(); id++)
		{
			/* One comparison, and so one branch that is easy to predict. */
			if (value - spans[id].low <= spans[id].high - spans[id].low)
				return id;
		}
		return NO_ID;
	}

  private:
	static constexpr Span NOTHING = {0, 0}; /* values start at one */

	std::vector<Span> spans;
};

#endif /* ISLIST_BENCH_SCAN_HPP */
