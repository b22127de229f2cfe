#include "oam/expand.h"

#include "oam/walk.h"

enum {
	ADDRESS_BITS = 128,
	FIRST_LOCAL_CSID = 0xe000, /* by custom, a block's node IDs end here */
};

unsigned int sid_format_length(const struct sid_format *format)
{
	return format->block + format->node + format->function;
}

static bool fits_in(const struct in6_addr *sid, unsigned int length)
{
	struct prefix prefix = prefix_of(AF_INET6, sid, length);

	return in6_equal(&prefix.addr.v6, sid);
}

struct sid_format sid_format_of(const struct in6_addr *sid, unsigned int flavors,
				const struct sid_structure *structure)
{
	struct sid_format format = { flavors, structure->block, structure->node,
				     structure->function };
	unsigned int length = sid_format_length(&format);

	if (!length || length > ADDRESS_BITS || !fits_in(sid, length))
		return (struct sid_format){ .node = ADDRESS_BITS };
	/* FRR gives a uN the function length of its locator, though it has no function. */
	if ((flavors & FLAVOR_NEXT_CSID) && fits_in(sid, format.block + format.node))
		format.function = 0;
	return format;
}

/* Whether the CSID after a uN is a function of that node which nobody has told us of. */
static bool function_follows(const struct in6_addr *address, const struct sid_format *format,
			     const struct sid_oracle *oracle)
{
	unsigned int length = format->block + format->node;
	struct segment_walk walk = { .destination = *address };
	struct sid_format next;

	if (format->node < 16 || length + format->node > ADDRESS_BITS ||
	    !segment_walk_step(&walk, format->flavors, format->block, length))
		return false;
	return in6_get_bits(address, length, 16) >= FIRST_LOCAL_CSID ||
	       (in6_get_bits(address, length, 16) &&
		!oracle->describe(oracle->context, &walk.destination, &next));
}

static struct sid_format format_of(const struct in6_addr *address, const struct sid_oracle *oracle)
{
	struct sid_format format;

	if (!oracle->describe(oracle->context, address, &format) ||
	    !(format.flavors & (FLAVOR_NEXT_CSID | FLAVOR_REPLACE_CSID)) ||
	    sid_format_length(&format) >= ADDRESS_BITS)
		return (struct sid_format){ .node = ADDRESS_BITS };
	if ((format.flavors & FLAVOR_NEXT_CSID) && !format.function &&
	    function_follows(address, &format, oracle))
		format.function = format.node;
	return format;
}

bool segments_expand(struct expansion *expansion, const struct in6_addr *segments, size_t count,
		     const struct sid_oracle *oracle)
{
	struct in6_addr list[EXPAND_MAX_SEGMENTS];
	struct segment_walk walk;

	expansion->hop_count = 0;
	if (!count || count > EXPAND_MAX_SEGMENTS)
		return false;
	for (size_t i = 0; i < count; i++)
		list[i] = segments[count - 1 - i];
	walk = (struct segment_walk){ segments[0], cursor_of(list, count * sizeof(*list)),
				      (unsigned int)count - 1 };
	while (expansion->hop_count < EXPAND_MAX_HOPS) {
		struct sid_format format = format_of(&walk.destination, oracle);
		unsigned int length = sid_format_length(&format);
		unsigned int node_length =
			format.flavors & FLAVOR_NEXT_CSID ? format.block + format.node : length;

		expansion->hops[expansion->hop_count++] = (struct expanded_hop){
			prefix_of(AF_INET6, &walk.destination, length).addr.v6,
			prefix_of(AF_INET6, &walk.destination, node_length).addr.v6,
		};
		expansion->final = walk.destination;
		if (!segment_walk_step(&walk, format.flavors, format.block, length))
			return true;
	}
	return false;
}
