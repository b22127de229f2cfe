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

/* Up to 255, so a few give no slot. To scale it would cost every packet a multiplication. */
FIB_INLINE __u64 exact_slot(__u64 hash, __u32 seed)
{
	return (hash >> 17 << 32) * seed >> 56;
}

/* The target, or 0 for "ask the trie". */
FIB_INLINE __u32 exact_lookup(const __u8 *base, __u64 directory, __u64 key)
{
	__u64 hash = exact_hash(key);
	const void *place = &((const struct exact_directory *)base)->blocks[exact_place(hash)];
	const __u8 *seed = &((const struct exact_block *)base)->seeds[exact_bucket(hash)];
	__u64 block, slot, entry;
	__u32 code;

	/* Each load waits for the one before, so all that they do not decide is added up first. */
	__asm__("" : "+r"(place), "+r"(seed));
	block = read_once(*(const __u32 *)(place + fib_offset(directory)));
	block = fib_offset(block);
	slot = exact_slot(hash, read_once(seed[block]));
	if (slot >= EXACT_SLOTS)
		return 0;
	entry = read_once(((const struct exact_block *)(base + block))->slots[slot]);
	code = (__u16)entry;
	if (entry >> CODE_BITS != key || !code)
		return 0;
	return TARGET_OF_CODE(code);
}
