/*-------------------------------------------------------------------------
 *
 * contest.cpp
 *	  Measures one structure on one set of intervals.
 *
 *     contest STRUCTURE SHAPE INTERVALS MATCHES
 *
 * It prints the columns of core.tsv from "matches" on; see the script "run".  Each
 * measurement has a process of its own, so that none inherits another's heap.
 *
 *-------------------------------------------------------------------------
 */
#include <malloc.h>
#include <numeric>
#include <string>
#include <utility>

#include "cgal.hpp"
#include "islist.hpp"
#include "scan.hpp"
#include "tree.hpp"

constexpr uint64_t MAX_VALUE = uint64_t{1} << 40;
constexpr size_t   CHECKED_VALUES = 20;

/* A search time is the median of this many batches, each of about this many nanoseconds. */
constexpr int	 BATCHES = 7;
constexpr double BATCH_NS = 12e6;

/* Updates go on for this long, or until this part of the intervals has been replaced. */
constexpr double UPDATE_NS = 8e8;
constexpr double UPDATE_FRACTION = 0.2;

struct Workload
{
	Shape			  shape;
	Random			  random;
	std::vector<Span> spans;
};

static Shape
find_shape(const std::string &name, uint64_t count, uint64_t matches)
{
	const uint64_t gap = MAX_VALUE / count;
	auto		   starting_at = [=](Random &random, uint64_t low) {
		  return Span{low, low + random() % (2 * matches * gap)};
	};
	auto uniform = [=](Random &random, uint64_t)
	{ return starting_at(random, 1 + random() % MAX_VALUE); };

	if (name == "uniform")
		return uniform;
	if (name == "sorted")
		return [=](Random &random, uint64_t serial)
		{ return starting_at(random, 1 + serial * gap); };
	if (name == "one_wide")
		return [=](Random &random, uint64_t serial) {
			return serial == count / 2 ? Span{1, MAX_VALUE} : uniform(random, serial);
		};
	if (name == "one_sided")
		return [](Random &random, uint64_t) { return Span{1 + random() % MAX_VALUE, UNBOUNDED}; };
	if (name == "identical")
		return [](Random &, uint64_t) { return Span{MAX_VALUE / 4, MAX_VALUE / 4 * 3}; };
	die("unknown shape");
}

static size_t
heap_bytes()
{
	struct mallinfo2 info = mallinfo2();

	return info.uordblks + info.hblkhd;
}

/* The time of one search, for values that are new each time. */
template <class Search>
static double
time_searches(Random random, Search search)
{
	std::vector<double> samples;

	for (size_t count = 8; samples.size() < BATCHES;)
	{
		std::vector<uint64_t> values = make_values(random, count, MAX_VALUE);
		double				  time = cpu_time(
			   [&]
			   {
				   for (uint64_t value : values)
					   keep(search(value));
			   });

		if (time < BATCH_NS && samples.empty())
			count *= 2;
		else
			samples.push_back(time / count);
	}
	return median(samples);
}

template <class Contestant>
static void
measure_searches(Contestant &contestant, const Workload &work)
{
	std::vector<uint32_t> handles(work.spans.size() + HANDLE_SLACK);
	auto stab = [&](uint64_t value) { return contestant.stab(value, handles.data()); };
	auto read = [&](uint64_t value)
	{
		uint64_t sum = 0;

		for (size_t i = 0, count = stab(value); i < count; i++)
			sum += contestant.id(handles[i]);
		return sum;
	};

	printf("\t%.0f", time_searches(work.random, stab));
	printf("\t%.0f", time_searches(work.random, read));
	printf("\t%.0f",
		   time_searches(work.random, [&](uint64_t value) { return contestant.first(value); }));
}

/*
 * Remove random intervals and insert new ones under their ids, in batches.  A few updates
 * cost far more than the rest, so the times are means.
 */
template <class Contestant>
static void
measure_updates(Contestant &contestant, Workload &work)
{
	const size_t		  total = work.spans.size();
	std::vector<uint32_t> ids(total);
	double				  remove_time = 0;
	double				  insert_time = 0;
	size_t				  done = 0;

	std::iota(ids.begin(), ids.end(), 0);
	std::shuffle(ids.begin(), ids.end(), work.random);
	while (done < total * UPDATE_FRACTION && remove_time + insert_time < UPDATE_NS)
	{
		size_t			  count = 1 + std::min(done / 2, total / 100);
		const uint32_t	 *batch = &ids[done];
		std::vector<Span> fresh = make_spans(work.shape, work.random, count, total + done);
		std::vector<Span> old;

		for (size_t i = 0; i < count; i++)
			old.push_back(std::exchange(work.spans[batch[i]], fresh[i]));
		remove_time += cpu_time(
			[&]
			{
				for (size_t i = 0; i < count; i++)
					contestant.remove(batch[i], old[i]);
			});
		insert_time += cpu_time(
			[&]
			{
				for (size_t i = 0; i < count; i++)
					contestant.insert(batch[i], fresh[i]);
			});
		done += count;
	}
	printf("\t%.0f\t%.0f", insert_time / done, remove_time / done);
}

template <class Contestant, bool in_bulk>
static void
measure(Workload &work)
{
	const size_t count = work.spans.size();
	size_t		 heap_before = heap_bytes();
	Contestant	 contestant(count);
	double		 load_time = cpu_time(
		  [&]
		  {
			  if constexpr (in_bulk)
				  contestant.load(work.spans);
			  else
				  for (uint32_t id = 0; id < count; id++)
					  contestant.insert(id, work.spans[id]);
		  });
	size_t bytes = heap_bytes() - heap_before;

	check_answers(contestant, work.spans, make_values(work.random, CHECKED_VALUES, MAX_VALUE));
	measure_searches(contestant, work);
	printf("\t%.0f", load_time / count);
	measure_updates(contestant, work);
	check_answers(contestant, work.spans, make_values(work.random, CHECKED_VALUES, MAX_VALUE));
	printf("\t%.0f\n", double(bytes) / count);

	/* Taking a structure apart can take as long as building it. */
	exit(0);
}

static double
mean_matches(const std::vector<Span> &spans)
{
	double covered = 0;

	for (const Span &span : spans)
		covered += std::min(span.high, MAX_VALUE) - span.low + 1;
	return covered / MAX_VALUE;
}

int
main(int argc, char **argv)
{
	if (argc != 5 || atol(argv[3]) < 1 || atol(argv[4]) < 1)
		die("usage: contest STRUCTURE SHAPE INTERVALS MATCHES");

	const std::string structure = argv[1];
	const size_t	  count = atol(argv[3]);
	Workload		  work = {find_shape(argv[2], count, atol(argv[4])), Random(), {}};

	work.spans = make_spans(work.shape, work.random, count);
	printf("%.0f", mean_matches(work.spans));
	if (structure == "islist")
		measure<IsList, true>(work);
	if (structure == "islist_inserted")
		measure<IsList, false>(work);
	if (structure == "cgal")
		measure<Cgal, false>(work);
	if (structure == "tree")
		measure<Tree<Order::breadth_first>, false>(work);
	if (structure == "tree_depth_first")
		measure<Tree<Order::depth_first>, false>(work);
	if (structure == "tree_packed")
		measure<Tree<Order::breadth_first>, true>(work);
	if (structure == "scan")
		measure<Scan, true>(work);
	die("unknown structure");
}
