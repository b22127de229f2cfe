/* The look-up in a dense table of layout.h. The programs and the library run this same code. */
#pragma once

#include "maps/fib_walk.h"

/* The target, or 0 for "ask the trie". */
FIB_INLINE __u32 dense_lookup(const __u8 *base, __u64 top, struct address address)
{
	const void *first = &((const struct dense_branch *)base)->next[address.high >> 56];
	const void *second = &((const struct dense_branch *)base)->next[address.high >> 48 & 0xff];
	const void *third = &((const struct dense_leaf *)base)->codes[address.high >> 40 & 0xff];
	__u64 block;
	__u32 code;

	/* Each load waits for the one before, so all that they do not decide is added up first. */
	__asm__("" : "+r"(first), "+r"(second), "+r"(third));
	block = read_once(*(const __u32 *)(first + fib_offset(top)));
	if (!block)
		return 0;
	block = read_once(*(const __u32 *)(second + fib_offset(block)));
	if (!block)
		return 0;
	code = read_once(*(const __u16 *)(third + fib_offset(block)));
	return code ? TARGET_OF_CODE(code) : 0;
}
