/* Longest match in the tries of layout.h. The programs and the library run this same code. */
#pragma once

#include "maps/layout.h"

#define read_once(field) (*(const volatile __typeof__(field) *)&(field))

#define FIB_INLINE static inline __attribute__((always_inline))
/* The result of a walk that was given too few steps. */
#define TOO_DEEP TARGET(KIND_NONE, 1)

#ifdef __bpf__
#define FIB_UNROLL _Pragma("unroll")
#define FIB_KEEP_LOOP _Pragma("nounroll")
#define area_mask(id, value)                                              \
	({                                                                \
		__u64 masked = (value);                                   \
		asm("%0 &= %1" : "+r"(masked) : "i"(AREA_MASK_MARK(id))); \
		masked;                                                   \
	})
#define fib_offset(link) area_mask(AREA_FIB, link)

/* The instruction takes the low six bits of the count, which the compiler does not know. */
FIB_INLINE __u64 shift_down(__u64 word, __u64 count)
{
	asm("%0 >>= %1" : "+r"(word) : "r"(count));
	return word;
}
#else
#define FIB_UNROLL
#define FIB_KEEP_LOOP
#define fib_offset(link) ((link)&FIB_OFFSET_MASK)
#define shift_down(word, count) ((word) >> ((count)&FIB_SHIFT_MASK))
#endif

struct fib_walk {
	const __u8 *base;
	__u64 word; /* of the key, for the nodes from here on */
	__u64 cell;
	__u64 best; /* the last cell before that one with a target */
};

FIB_INLINE const struct fib_node *fib_node(const struct fib_walk *walk)
{
	return (const void *)(walk->base + fib_offset(walk->cell) + PLACES_SIZE);
}

/* Goes on to the next cell, if there is one. */
FIB_INLINE _Bool fib_step(struct fib_walk *walk, enum key_word which)
{
	const struct fib_node *node;
	__u64 bits;
	__u64 index;

	if ((__s32)walk->cell <= 0)
		return 0;
	node = fib_node(walk);
	bits = shift_down(walk->word, walk->cell);
	index = bits ^ node->key;
	if (index >= node->counts[which])
		return 0;
	/* One comparison finds both of the rarer cases. */
	if (walk->cell >= FIB_PACKED) {
		if (CELL_TARGET(walk->cell))
			walk->best = walk->cell;
		if (walk->cell & FIB_PACKED)
			index = read_once(((const __u8 *)node - PLACES_SIZE)[bits & 0xff]);
	}
	/* Linux 6.1 learns no bound from the comparison above. */
	__asm__("" : "+r"(index));
	walk->cell = read_once(node->cells[index & 0xff].word);
	return 1;
}

FIB_INLINE _Bool fib_tail_matches(const struct fib_walk *walk, __u64 low)
{
	__u32 bits = shift_down(walk->word, walk->cell);
	__u32 tail = CELL_CHILD(walk->cell);

	return !((bits << TAIL_BITS_AT ^ tail) & TAIL_BITS_MASK) &&
	       !(tail & TAIL_LOW_IS_ZERO && low);
}

/*
 * FIB_WORD_STEPS for the first word are always enough. They are unrolled, so that each level's
 * branches are predicted apart.
 */
FIB_INLINE __u32 fib_walk(const void *base, const struct fib_cell *root, struct address key,
			  int steps, _Bool has_low)
{
	struct fib_walk walk = { base, key.high, read_once(root->word), 0 };

	FIB_UNROLL
	for (int step = 0; step < FIB_WORD_STEPS; step++)
		if (step < steps && !fib_step(&walk, HIGH_WORD))
			goto stopped;
	return TOO_DEEP;
stopped:
	if (has_low && (walk.cell & (TAIL | FIB_IN_LOW)) == FIB_IN_LOW &&
	    fib_node(&walk)->high == key.high) {
		walk.word = key.low;
		FIB_KEEP_LOOP
		for (int step = 0; step < FIB_WORD_STEPS && fib_step(&walk, LOW_WORD); step++)
			continue;
	}
	if ((__s32)walk.cell < 0 ? fib_tail_matches(&walk, key.low) : CELL_TARGET(walk.cell))
		return CELL_TARGET(walk.cell);
	return CELL_TARGET(walk.best);
}
