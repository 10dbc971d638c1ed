/*-------------------------------------------------------------------------
 *
 * cgal.hpp
 *	  CGAL's Interval_skip_list as a contestant.  A handle is an id.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_BENCH_CGAL_HPP
#define ISLIST_BENCH_CGAL_HPP

#include <CGAL/Interval_skip_list.h>

#include "workload.hpp"

class Cgal
{
  public:
	explicit Cgal(size_t)
	{
	}

	void
	insert(uint32_t id, Span span)
	{
		list.insert(Interval(id, span));
	}

	void
	remove(uint32_t id, Span span)
	{
		if (!list.remove(Interval(id, span)))
			die("CGAL did not find an interval to remove");
	}

	size_t
	stab(uint64_t value, uint32_t *handles)
	{
		size_t count = 0;

		search(value, [&](const Interval &match) { handles[count++] = match.id; });
		return count;
	}

	uint32_t
	id(uint32_t handle) const
	{
		return handle;
	}

	uint32_t
	first(uint64_t value)
	{
		uint32_t least = NO_ID;

		search(value, [&](const Interval &match) { least = std::min(least, match.id); });
		return least;
	}

  private:
	/* A closed interval that is no larger than CGAL's own, and can be told from its duplicates. */
	struct Interval
	{
		using Value = uint64_t;

		Span	 span;
		uint32_t id;

		Interval(uint32_t id, Span span) : span(span), id(id)
		{
		}

		const Value &
		inf() const
		{
			return span.low;
		}

		const Value &
		sup() const
		{
			return span.high;
		}

		bool
		contains(Value value) const
		{
			return span.contains(value);
		}

		bool
		contains_interval(Value low, Value high) const
		{
			return span.low <= low && high <= span.high;
		}

		bool
		operator==(const Interval &other) const
		{
			return id == other.id;
		}

		bool
		operator!=(const Interval &other) const
		{
			return id != other.id;
		}
	};

	/* CGAL assigns each match to its output iterator. */
	template <class Visit> struct Sink
	{
		Visit *visit;

		void
		operator=(const Interval &match)
		{
			(*visit)(match);
		}

		void
		operator++()
		{
		}
	};

	CGAL::Interval_skip_list<Interval> list;

	template <class Visit>
	void
	search(uint64_t value, Visit visit)
	{
		list.find_intervals(value, Sink<Visit>{&visit});
	}
};

#endif /* ISLIST_BENCH_CGAL_HPP */
