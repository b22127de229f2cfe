/* The TLVs that describe prefixes and locators: 27, 236 and 237. */
#include "isisd-lite/content.h"

enum {
	KNOWN_FLAGS = ISIS_PREFIX_EXTERNAL | ISIS_PREFIX_READVERTISED | ISIS_PREFIX_NODE |
		      ISIS_PREFIX_ANYCAST,
};

/* A length, and as many octets as it needs. Bits beyond the length are cleared. */
static void read_prefix(struct cursor *value, struct prefix *prefix)
{
	uint8_t bytes[sizeof(struct in6_addr)] = { 0 };
	uint8_t length = cursor_u8(value);

	value->failed |= length > ISIS_ADDRESS_BITS;
	if (!value->failed)
		cursor_copy(value, bytes, (length + 7U) / 8);
	*prefix = prefix_of(AF_INET6, bytes, length);
}

static void read_flags(struct isis_prefix *entry, struct cursor value)
{
	/* RFC 7794 section 2.1: TLVs 236 and 237 have a bit of their own for "external". */
	uint8_t kept = entry->locator ? 0 : ISIS_PREFIX_EXTERNAL;

	entry->has_flags = true;
	entry->flags = (entry->flags & kept) | (cursor_u8(&value) & KNOWN_FLAGS & ~kept);
	if (entry->flags & ISIS_PREFIX_ANYCAST || entry->prefix.length != ISIS_ADDRESS_BITS)
		entry->flags &= ~ISIS_PREFIX_NODE;
}

static void add_entry(struct content *content, const struct isis_prefix *fields,
		      struct cursor parts)
{
	const struct in6_addr *address = &fields->prefix.addr.v6;
	struct isis_prefix *entry;
	struct tlv part;

	if (IN6_IS_ADDR_LINKLOCAL(address) || IN6_IS_ADDR_MULTICAST(address)) {
		isis_content_ignore(content, REJECT_UNROUTABLE_PREFIX,
				    PREFIX_TEXT(&fields->prefix));
		return;
	}
	entry = vec_add(&content->node.prefixes);
	*entry = *fields;
	entry->first = (uint32_t)content->node.prefixes.count - 1;
	entry->fragment = content->fragment;
	while (tlv_next(&parts, &part)) {
		if (part.type == PREFIX_FLAGS && !entry->has_flags)
			read_flags(entry, part.value);
		else if (part.type == LOCATOR_END_SID && entry->locator)
			isis_decode_sid(content, &part);
		else if (part.type == PREFIX_SOURCE_IPV4)
			entry->source_ipv4 = cursor_u32(&part.value);
		else if (part.type == PREFIX_SOURCE_IPV6)
			cursor_copy(&part.value, &entry->source, sizeof(entry->source));
	}
	if (parts.failed)
		isis_content_ignore(content, REJECT_MALFORMED_SUB_TLV, PREFIX_TEXT(&entry->prefix));
}

void isis_decode_prefixes(struct content *content, struct cursor value)
{
	struct isis_prefix entry = { 0 };

	if (content->tlv == TLV_MT_PREFIXES) {
		entry.topology = cursor_u16(&value) & TOPOLOGY_ID_MASK;
		/* RFC 5120 section 7.4: topology 0 has no place here. */
		value.failed |= !entry.topology;
	}
	while (value.left && !value.failed) {
		struct cursor parts = { 0 };
		uint8_t control;

		entry.metric = cursor_u32(&value);
		control = cursor_u8(&value);
		entry.down = control & REACH_DOWN;
		entry.flags = control & REACH_EXTERNAL ? ISIS_PREFIX_EXTERNAL : 0;
		read_prefix(&value, &entry.prefix);
		if (control & REACH_SUB_TLVS)
			parts = counted_take(&value);
		if (!value.failed)
			add_entry(content, &entry, parts);
	}
	if (value.failed)
		isis_content_ignore(content, REJECT_MALFORMED_TLV, NULL);
}

/* RFC 9352 section 7.1. Gives the entry's sub-TLVs in `parts`. */
static enum rejection read_locator(struct cursor *value, struct isis_prefix *entry,
				   struct cursor *parts)
{
	struct cursor ahead;
	uint8_t size;

	entry->metric = cursor_u32(value);
	entry->down = cursor_u8(value) & REACH_DOWN;
	entry->algorithm = cursor_u8(value);
	ahead = *value;
	size = cursor_u8(&ahead);
	if (!ahead.failed && (!size || size > ISIS_ADDRESS_BITS))
		return REJECT_LOCATOR_SIZE;
	read_prefix(value, &entry->prefix);
	*parts = counted_take(value);
	return value->failed ? REJECT_MALFORMED_TLV : ACCEPTED;
}

void isis_decode_locators(struct content *content, struct cursor value)
{
	struct isis_prefix entry = { .locator = true,
				     .topology = cursor_u16(&value) & TOPOLOGY_ID_MASK };
	enum rejection fault = value.failed ? REJECT_MALFORMED_TLV : ACCEPTED;
	struct cursor parts;

	/* One bad size voids the whole TLV, so all are checked first. */
	for (struct cursor rest = value; rest.left && !fault;)
		fault = read_locator(&rest, &entry, &parts);
	while (fault != REJECT_LOCATOR_SIZE && read_locator(&value, &entry, &parts) == ACCEPTED)
		add_entry(content, &entry, parts);
	if (fault)
		isis_content_ignore(content, fault, NULL);
}
