/* The look-up in an exact table of layout.h. The programs and the library run this same code. */
#pragma once

#include "maps/fib_walk.h"

/* The bits of an address that an exact table is keyed by. */
FIB_INLINE __u64 exact_key(struct address address, _Bool is_ipv6)
{
	return address.high >> (64 - EXACT_LENGTH(is_ipv6));
}

FIB_INLINE __u64 exact_hash(__u64 key)
{
	return key * 0x9e3779b97f4a7c15;
}

FIB_INLINE __u64 exact_place(__u64 hash)
{
	return hash >> 56;
}

FIB_INLINE __u64 exact_bucket(__u64 hash)
{
	return (hash >> 49) % EXACT_BUCKETS;
}

FIB_INLINE __u64 exact_slot(__u64 hash, __u32 seed)
{
	return (__u64)((__u32)(hash >> 17) * seed) * EXACT_SLOTS >> 32;
}

/* The target, or 0 for "ask the trie". */
FIB_INLINE __u32 exact_lookup(const __u8 *base, __u64 offset, __u64 key)
{
	const struct exact_directory *directory = (const void *)(base + fib_offset(offset));
	__u64 hash = exact_hash(key);
	const struct exact_block *block =
		(const void *)(base + fib_offset(read_once(directory->blocks[exact_place(hash)])));
	__u32 seed = read_once(block->seeds[exact_bucket(hash)]);
	__u64 entry = read_once(block->slots[exact_slot(hash, seed)]);
	__u32 code = (__u16)entry;

	if (entry >> EXACT_CODE_BITS != key || !code)
		return 0;
	return code << EXACT_CODE_SHIFT | KIND_VIA;
}
