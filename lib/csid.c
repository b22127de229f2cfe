#include "lib/csid.h"

enum {
	ADDRESS_BITS = 128
};

/* The position after the last bit that is set. */
static unsigned int end_of_bits(const struct in6_addr *sid)
{
	unsigned int end = ADDRESS_BITS;

	while (end > 0 && !in6_get_bits(sid, end - 1, 1))
		end--;
	return end;
}

/* How many bits the SID's node shifts out of a container; 0 if nothing can follow it there. */
static unsigned int shifted_bits(const struct csid_segment *segment)
{
	const struct sid_structure *structure = &segment->structure;
	unsigned int end = end_of_bits(&segment->sid);
	unsigned int locator = structure->block + structure->node;

	if (!(segment->flavors & FLAVOR_NEXT_CSID) || !structure->block || end <= structure->block)
		return 0;
	/* A uN is matched without a function, whatever its structure says. */
	if (end <= locator)
		return structure->node;
	return end <= locator + structure->function ? structure->node + structure->function : 0;
}

/* Whether shifting `used` bits out of the container can leave exactly this SID. */
static bool fits(const struct in6_addr *container, unsigned int block, unsigned int used,
		 const struct csid_segment *segment)
{
	const struct sid_structure *structure = &segment->structure;
	struct prefix shared = prefix_of(AF_INET6, container, block);
	unsigned int end = end_of_bits(&segment->sid);

	if (structure->block != block || end <= block || (segment->flavors & FLAVOR_REPLACE_CSID))
		return false;
	return prefix_contains_in6(&shared, &segment->sid) && used + end <= ADDRESS_BITS &&
	       block + used + shifted_bits(segment) <= ADDRESS_BITS;
}

/* The length of a REPLACE-CSID SID's CSID; 0 for any other SID, and for one with an argument. */
static unsigned int replaced_bits(const struct csid_segment *segment)
{
	const struct sid_structure *structure = &segment->structure;
	unsigned int bits = structure->node + structure->function;
	unsigned int end = end_of_bits(&segment->sid);

	if (!(segment->flavors & FLAVOR_REPLACE_CSID) || (bits != 16 && bits != 32))
		return 0;
	return end > structure->block && end <= structure->block + bits &&
			       structure->block + bits < ADDRESS_BITS
		       ? bits
		       : 0;
}

/* Whether the node of `previous` makes this SID by replacing its own CSID. */
static bool replaces(const struct csid_segment *previous, const struct csid_segment *segment)
{
	unsigned int block = segment->structure.block;
	struct prefix shared = prefix_of(AF_INET6, &previous->sid, block);

	return replaced_bits(segment) && replaced_bits(segment) == replaced_bits(previous) &&
	       previous->structure.block == block && prefix_contains_in6(&shared, &segment->sid);
}

/*
 * Whether this SID and the next would fill the container, with a whole SID after them. The node of
 * a container's last CSID takes the next entry for a container too (RFC 9800 section 4.2.1).
 */
static bool would_end_full(const struct csid_segment *segment, const struct csid_segment *end,
			   unsigned int room)
{
	return room == 2 * replaced_bits(segment) && end - segment > 2 &&
	       replaces(segment, segment + 1) && !replaces(segment + 1, segment + 2);
}

size_t csid_compress(const struct csid_segment *segments, size_t count, struct in6_addr *packed,
		     uint8_t *entry_of)
{
	unsigned int block = 0;
	unsigned int used = 0; /* bits after the block of the open container; 0 when none is open */
	unsigned int room = 0; /* free bits of the open REPLACE-CSID container */
	size_t length = 0;

	for (const struct csid_segment *segment = segments; segment < segments + count; segment++) {
		unsigned int shifted = shifted_bits(segment);

		if (segment > segments && replaces(segment - 1, segment) &&
		    !would_end_full(segment, segments + count, room)) {
			unsigned int bits = replaced_bits(segment);

			if (!room) {
				packed[length++] = (struct in6_addr){ 0 };
				room = ADDRESS_BITS;
			}
			room -= bits;
			in6_set_bits(&packed[length - 1], room, bits,
				     in6_get_bits(&segment->sid, segment->structure.block, bits));
		} else if (used && fits(&packed[length - 1], block, used, segment)) {
			for (unsigned int bit = block; bit + used < ADDRESS_BITS; bit++)
				in6_set_bits(&packed[length - 1], bit + used, 1,
					     in6_get_bits(&segment->sid, bit, 1));
			used = shifted ? used + shifted : 0;
		} else {
			packed[length++] = segment->sid;
			block = segment->structure.block;
			used = shifted;
			room = 0;
		}
		if (entry_of)
			entry_of[segment - segments] = length - 1;
	}
	return length;
}
