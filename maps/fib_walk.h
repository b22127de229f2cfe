/* Longest match in the tries of layout.h. The programs and the library run this same code. */
#pragma once

#include "maps/layout.h"

#define read_once(field) (*(const volatile __typeof__(field) *)&(field))

#define FIB_INLINE static inline __attribute__((always_inline))
/* The result of a walk that was given too few steps. */
#define TOO_DEEP TARGET(KIND_NONE, 1)

struct fib_walk {
	const void *base;
	__u64 mask; /* keeps an offset inside the area */
	__u64 word; /* of the key, for the nodes from here on */
	__u32 target;
	__u32 child;
	__u32 best;
};

/* Without the barrier the compiler tests the child's bits in the cell, by 64-bit constants. */
FIB_INLINE void fib_read(struct fib_walk *walk, const struct fib_cell *cell)
{
	__u64 word = read_once(cell->word);

	walk->target = word;
	walk->child = word >> 32;
	__asm__("" : "+r"(walk->child));
}

FIB_INLINE const __u8 *fib_places(const struct fib_walk *walk)
{
	return walk->base + (walk->child & walk->mask);
}

FIB_INLINE const struct fib_node *fib_node(const struct fib_walk *walk)
{
	return (const void *)(fib_places(walk) + PLACES_SIZE);
}

/* Goes on to the next cell. False if there is none, or if the child has one of the bits `stop`. */
FIB_INLINE _Bool fib_step(struct fib_walk *walk, __u32 stop)
{
	const struct fib_node *node = fib_node(walk);
	__u64 index;

	if (walk->child & stop)
		return 0;
	if (walk->target)
		walk->best = walk->target;
	if (!walk->child)
		return 0;
	if (walk->child & FIB_WIDE) {
		index = walk->word >> (walk->child >> FIB_SHIFT_AT & 0x38);
		if ((index ^ node->key) > 0xff)
			return 0;
		index &= 0xff;
		if (walk->child & FIB_PACKED)
			index = read_once(fib_places(walk)[index]);
	} else {
		index = (walk->word >> node->shift) ^ node->key;
		if (index > node->last)
			return 0;
		/* Linux 6.1 learns no bound from that comparison. */
		__asm__("" : "+r"(index));
		index &= 0xff;
	}
	fib_read(walk, &node->cells[index]);
	return 1;
}

/* False when the steps run out. Unrolled, so that each level's branches are predicted apart. */
FIB_INLINE _Bool fib_descend(struct fib_walk *walk, __u32 stop, int steps)
{
#ifdef __bpf__
#pragma unroll
#endif
	for (int step = 0; step < FIB_WORD_STEPS; step++)
		if (step < steps && !fib_step(walk, stop))
			return 1;
	return 0;
}

FIB_INLINE _Bool fib_tail_matches(const struct fib_walk *walk, __u64 low)
{
	__u32 tail = walk->child;
	__u32 bits = walk->word >> (tail >> TAIL_SHIFT_AT & 63);

	return !((bits << TAIL_BITS_AT ^ tail) >> TAIL_BITS_AT) &&
	       (!low || !(tail & TAIL_LOW_IS_ZERO));
}

/* FIB_WORD_STEPS for each word of the key are always enough. */
FIB_INLINE __u32 fib_walk(const void *base, __u64 mask, const struct fib_cell *root,
			  struct address key, int high_steps, int low_steps)
{
	struct fib_walk walk = { .base = base, .mask = mask, .word = key.high };

	fib_read(&walk, root);
	if (!fib_descend(&walk, TAIL | FIB_IN_LOW, high_steps))
		return TOO_DEEP;
	if ((walk.child & (TAIL | FIB_IN_LOW)) == FIB_IN_LOW) {
		if (fib_node(&walk)->high != key.high)
			return walk.target ?: walk.best;
		walk.word = key.low;
		if (!fib_descend(&walk, TAIL, low_steps))
			return TOO_DEEP;
	}
	return walk.child & TAIL && fib_tail_matches(&walk, key.low) ? walk.target : walk.best;
}
