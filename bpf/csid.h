/* The arithmetic of compressed SIDs (RFC 9800). */
#pragma once

#include "bpf/wire.h"

INLINE bool csid_has_argument(const struct csid_shape *shape, struct address destination)
{
	return (destination.high & shape->argument[0]) | (destination.low & shape->argument[1]);
}

/* NEXT-CSID, section 4.1.1: the argument moves up against the block. */
INLINE struct address csid_shift(const struct csid_shape *shape, struct address destination)
{
	__u64 high = destination.high & shape->argument[0];
	__u64 low = destination.low & shape->argument[1];
	__u64 bits = shape->bits;

	if (unlikely(bits >= 64))
		return (struct address){ shape->block[0] | low << (bits - 64), shape->block[1] };
	return (struct address){ shape->block[0] | high << bits | low >> (64 - bits),
				 shape->block[1] | low << bits };
}

INLINE struct address shifted_up(__u64 value, __u32 bits)
{
	if (bits >= 64)
		return (struct address){ value << (bits - 64), 0 };
	return (struct address){ bits ? value >> (64 - bits) : 0, value << bits };
}

/* REPLACE-CSID: how many CSIDs an entry of the list holds. One less masks the index. */
INLINE __u32 csid_slots(const struct sid_record *sid)
{
	return sid->csid_bits == 16 ? 8 : 4;
}

/* Section 4.2.1: the CSID goes after the block, and the index into the lowest bits. */
INLINE struct address csid_replace(const struct sid_record *sid, struct address destination,
				   __u32 csid, __u32 index)
{
	__u32 bits = (128 - sid->block_bits - sid->csid_bits) & 127;
	struct address mask = shifted_up(sid->csid_bits == 16 ? 0xffff : 0xffffffff, bits);
	struct address value = shifted_up(csid, bits);

	mask.low |= csid_slots(sid) - 1;
	return (struct address){ (destination.high & ~mask.high) | value.high,
				 (destination.low & ~mask.low) | value.low | index };
}
