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
	return (struct fib_walk){ base, mask, root, key, key.high, 0 };
}

FIB_INLINE _Bool fib_tail_matches(const struct fib_walk *walk, __u32 tail)
{
	__u32 bits = walk->word >> (tail >> TAIL_SHIFT_AT & 63);

	return !((bits << TAIL_BITS_AT ^ tail) >> TAIL_BITS_AT) &&
	       (!walk->key.low || !(tail & TAIL_LOW_IS_ZERO));
}

/* Reads a cell and finds the next. False when there is none, and `best` is the answer. */
FIB_INLINE _Bool fib_step(struct fib_walk *walk)
{
	__u64 cell = read_once(walk->cell->word);
	__u64 child = cell >> 32;
	const struct fib_node *node;
	const __u8 *places;
	__u64 index;

	if (child & TAIL) {
		if (fib_tail_matches(walk, child))
			walk->best = cell;
		return 0;
	}
	if ((__u32)cell)
		walk->best = cell;
	if (!child)
		return 0;
	places = walk->base + (child & walk->mask);
	node = (const void *)(places + PLACES_SIZE);
	if (__builtin_expect(node->in_low, 0)) {
		if (node->high != walk->key.high)
			return 0;
		walk->word = walk->key.low;
	}
	if (child & FIB_WIDE) {
		index = walk->word >> (child >> FIB_SHIFT_AT & 0x38);
		if ((index ^ node->key) > 0xff)
			return 0;
	} else {
		index = (walk->word >> node->shift) ^ node->key;
		if (index > node->last)
			return 0;
	}
	/* Linux 6.1 learns no bound from those comparisons. */
	__asm__("" : "+r"(index));
	index &= 0xff;
	if (child & FIB_PACKED)
		index = read_once(places[index]);
	walk->cell = &node->cells[index];
	return 1;
}

FIB_INLINE __u32 fib_finish(struct fib_walk walk)
{
#ifdef __bpf__
#pragma nounroll
#endif
	for (int level = 0; level <= FIB_MAX_DEPTH; level++)
		if (!fib_step(&walk))
			break;
	return walk.best;
}
