/*-------------------------------------------------------------------------
 *
 * tree.hpp
 *	  An augmented balanced interval tree as a contestant.
 *
 * It is an AVL tree on (low, id), in one array.  Each node has the highest bound in each
 * of its subtrees, rather than in its own, so that a search never visits a node only
 * to turn back.  A handle is a node's index.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_BENCH_TREE_HPP
#define ISLIST_BENCH_TREE_HPP

#include "workload.hpp"

enum class Order
{
	breadth_first,
	depth_first
};

template <Order order> class Tree
{
  public:
	explicit Tree(size_t count) : queue(count + 2)
	{
		nodes.reserve(count + 1);
		nodes.push_back({});
	}

	/* A perfectly balanced tree, with its nodes in key order in memory. */
	void
	load(const std::vector<Span> &spans)
	{
		for (uint32_t id = 0; id < spans.size(); id++)
			nodes.push_back(leaf(id, spans[id]));
		std::sort(nodes.begin() + 1, nodes.end(),
				  [](const Node &a, const Node &b) { return side_of(b, a) != 0; });
		root = link(1, nodes.size());
	}

	void
	insert(uint32_t id, Span span)
	{
		uint32_t index = unused;

		if (index != 0)
		{
			unused = nodes[index].child[0];
			nodes[index] = leaf(id, span);
		}
		else
		{
			index = nodes.size();
			nodes.push_back(leaf(id, span));
		}
		root = insert_under(root, index);
	}

	void
	remove(uint32_t id, Span span)
	{
		root = remove_under(root, leaf(id, span));
	}

	size_t
	stab(uint64_t value, uint32_t *handles)
	{
		size_t count = 0;

		search(value,
			   [&](uint32_t index, bool matches)
			   {
				   handles[count] = index;
				   count += matches;
			   });
		return count;
	}

	uint32_t
	id(uint32_t handle) const
	{
		return nodes[handle].id;
	}

	uint32_t
	first(uint64_t value)
	{
		uint32_t least = NO_ID;

		search(value, [&](uint32_t index, bool matches)
			   { least = std::min(least, nodes[index].id | (matches - 1U)); });
		return least;
	}

  private:
	struct Node
	{
		Span	 span;
		uint64_t highest[2]; /* zero, which is below every value, for an empty subtree */
		uint32_t child[2];
		uint32_t id;
		uint8_t	 height[2];
	};

	std::vector<Node>	  nodes; /* index zero is "none" */
	std::vector<uint32_t> queue;
	uint32_t			  root = 0;
	uint32_t			  unused = 0; /* chain of free nodes */

	template <class Visit>
	void
	search(uint64_t value, Visit visit)
	{
		if (order == Order::breadth_first)
			search_breadth_first(value, visit);
		else if (root != 0)
			search_depth_first(root, value, visit);
	}

	/* The textbook's search. */
	template <class Visit>
	void
	search_depth_first(uint32_t index, uint64_t value, Visit &visit)
	{
		for (;;)
		{
			const Node &node = nodes[index];
			bool		left = node.highest[0] >= value;
			bool		right = node.highest[1] >= value && node.span.low <= value;

			visit(index, node.span.contains(value));
			if (!left && !right)
				return;
			if (left && right)
			{
				__builtin_prefetch(&nodes[node.child[1]]);
				search_depth_first(node.child[0], value, visit);
			}
			index = node.child[right];
		}
	}

	/* Going breadth first, without branches, lets the cache misses of one depth overlap. */
	template <class Visit>
	void
	search_breadth_first(uint64_t value, Visit visit)
	{
		uint32_t *tail = queue.data();

		*tail = root;
		tail += root != 0;
		for (const uint32_t *head = queue.data(); head < tail; head++)
		{
			const Node &node = nodes[*head];

			visit(*head, node.span.contains(value));
			for (int side = 0; side < 2; side++)
			{
				bool wanted = (node.highest[side] >= value) & (side == 0 || node.span.low <= value);
				const Node *next = &nodes[node.child[side] & -uint32_t{wanted}];

				__builtin_prefetch(next);
				__builtin_prefetch(next->height);
				*tail = node.child[side];
				tail += wanted;
			}
		}
	}

	static Node
	leaf(uint32_t id, Span span)
	{
		return {span, {0, 0}, {0, 0}, id, {0, 0}};
	}

	/* The side of "parent" on which "node" belongs. */
	static int
	side_of(const Node &node, const Node &parent)
	{
		return node.span.low != parent.span.low ? node.span.low > parent.span.low
												: node.id > parent.id;
	}

	void
	attach(uint32_t parent, int side, uint32_t child)
	{
		const Node &below = nodes[child];
		Node	   &above = nodes[parent];

		above.child[side] = child;
		above.highest[side] = std::max({below.span.high, below.highest[0], below.highest[1]});
		above.height[side] = child != 0 ? 1 + std::max(below.height[0], below.height[1]) : 0;
	}

	/* This and the functions below return the root of the subtree that they have changed. */
	uint32_t
	link(uint32_t begin, uint32_t end)
	{
		uint32_t middle = begin + (end - begin) / 2;

		if (begin == end)
			return 0;
		attach(middle, 0, link(begin, middle));
		attach(middle, 1, link(middle + 1, end));
		return middle;
	}

	uint32_t
	raise_child(uint32_t top, int side)
	{
		uint32_t child = nodes[top].child[side];

		attach(top, side, nodes[child].child[!side]);
		attach(child, !side, top);
		return child;
	}

	uint32_t
	balance(uint32_t top)
	{
		int		 lean = nodes[top].height[1] - nodes[top].height[0];
		int		 side = lean > 0;
		uint32_t child = nodes[top].child[side];

		if (abs(lean) < 2)
			return top;
		if (nodes[child].height[!side] > nodes[child].height[side])
			attach(top, side, raise_child(child, !side));
		return raise_child(top, side);
	}

	uint32_t
	insert_under(uint32_t top, uint32_t index)
	{
		if (top == 0)
			return index;

		int side = side_of(nodes[index], nodes[top]);

		attach(top, side, insert_under(nodes[top].child[side], index));
		return balance(top);
	}

	uint32_t
	detach_least(uint32_t top, uint32_t &least)
	{
		if (nodes[top].child[0] == 0)
		{
			least = top;
			return nodes[top].child[1];
		}
		attach(top, 0, detach_least(nodes[top].child[0], least));
		return balance(top);
	}

	uint32_t
	remove_under(uint32_t top, const Node &target)
	{
		const Node node = nodes[top];
		uint32_t   successor;

		if (node.id != target.id)
		{
			int side = side_of(target, node);

			attach(top, side, remove_under(node.child[side], target));
			return balance(top);
		}

		nodes[top].child[0] = unused;
		unused = top;
		if (node.child[1] == 0)
			return node.child[0];

		uint32_t right = detach_least(node.child[1], successor);

		attach(successor, 0, node.child[0]);
		attach(successor, 1, right);
		return balance(successor);
	}
};

#endif /* ISLIST_BENCH_TREE_HPP */
