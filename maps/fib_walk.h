/* Longest match in the tries of layout.h. The programs and the library run this same code. */
#pragma once

#include "maps/layout.h"

#define read_once(field) (*(const volatile __typeof__(field) *)&(field))

/* `mask` keeps an offset inside the area at `base`. */
static inline __attribute__((always_inline)) __u32
fib_walk(const void *base, __u64 mask, const struct fib_cell *cell, struct address key)
{
	__u32 best = read_once(cell->target);
	__u64 word = key.high;

#ifdef __bpf__
#pragma nounroll
#endif
	for (int level = 0; level < FIB_MAX_DEPTH; level++) {
		__u64 child = read_once(cell->child) & mask;
		const struct fib_node *node = base + child;
		__u64 index;
		__u32 target;

		if (!child)
			break;
		if (__builtin_expect(node->in_low, 0)) {
			if (node->high != key.high)
				break;
			word = key.low;
		}
		index = (word >> node->shift) ^ node->key;
		if (index > node->last)
			break;
		cell = &node->cells[index];
		target = read_once(cell->target);
		if (target)
			best = target;
	}
	return best;
}
