/* Longest match in the tries of layout.h. The programs and the library run this same code. */
#pragma once

#include "maps/layout.h"

#define read_once(field) (*(const volatile __typeof__(field) *)&(field))

#define FIB_INLINE static inline __attribute__((always_inline))

struct fib_walk {
	const void *base;
	__u64 mask; /* keeps an offset inside the area */
	const struct fib_cell *cell;
	struct address key;
	__u64 word; /* of the key, for the nodes from here on */
	__u32 best;
};

FIB_INLINE struct fib_walk fib_start(const void *base, __u64 mask, const struct fib_cell *root,
				     struct address key)
{
	return (struct fib_walk){ base, mask, root, key, key.high, read_once(root->target) };
}

/* Goes down by one node. False when there is none that matches, and `best` is the answer. */
FIB_INLINE _Bool fib_step(struct fib_walk *walk)
{
	__u64 child = read_once(walk->cell->child) & walk->mask;
	const struct fib_node *node = walk->base + child;
	__u64 index;
	__u32 target;

	if (!child)
		return 0;
	if (__builtin_expect(node->in_low, 0)) {
		if (node->high != walk->key.high)
			return 0;
		walk->word = walk->key.low;
	}
	index = (walk->word >> node->shift) ^ node->key;
	if (index > node->last)
		return 0;
	/* Linux 6.1 learns no bound from that comparison. */
	__asm__("" : "+r"(index));
	walk->cell = &node->cells[index & 0xff];
	target = read_once(walk->cell->target);
	if (target)
		walk->best = target;
	return 1;
}

FIB_INLINE __u32 fib_finish(struct fib_walk walk)
{
#ifdef __bpf__
#pragma nounroll
#endif
	for (int level = 0; level < FIB_MAX_DEPTH; level++)
		if (!fib_step(&walk))
			break;
	return walk.best;
}
