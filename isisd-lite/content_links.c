/* The TLVs that describe links: 2, 22, 23, 25, 141, 222 and 223. */
#include "isisd-lite/content.h"

enum {
	NARROW_METRIC_MASK = 0x3f,
	NARROW_OTHER_METRICS = 3,
	INTER_AS_ROUTER_ID_SIZE = 4,
	BUNDLE_NAMES_PARENT = 0x80,
	BUNDLE_LINK_ID_SIZE = 4,
};

static const struct {
	uint8_t type;
	size_t offset;
} msd_fields[] = {
	{ MSD_SEGMENTS_LEFT, offsetof(struct isis_msd, segments_left) },
	{ MSD_END_POP, offsetof(struct isis_msd, end_pop) },
	{ MSD_H_ENCAPS, offsetof(struct isis_msd, h_encaps) },
	{ MSD_END_D, offsetof(struct isis_msd, end_d) },
};

uint8_t isis_decode_msd(struct content *content, struct cursor value, struct isis_msd *msd)
{
	uint8_t found = 0;

	if (value.left % 2) {
		isis_content_ignore(content, REJECT_MALFORMED_SUB_TLV, NULL);
		return 0;
	}
	while (value.left) {
		uint8_t type = cursor_u8(&value);
		uint8_t depth = cursor_u8(&value);

		for (size_t i = 0; i < ARRAY_SIZE(msd_fields); i++) {
			if (msd_fields[i].type == type && !(found & 1 << i)) {
				((uint8_t *)msd)[msd_fields[i].offset] = depth;
				found |= 1 << i;
			}
		}
	}
	return found;
}

void isis_msd_inherit(struct isis_link *link, const struct isis_msd *of_node)
{
	for (size_t i = 0; i < ARRAY_SIZE(msd_fields); i++)
		if (!(link->has_msd & 1 << i))
			((uint8_t *)&link->msd)[msd_fields[i].offset] =
				((const uint8_t *)of_node)[msd_fields[i].offset];
}

static void add_link(struct content *content, const struct isis_link *fields, struct cursor parts)
{
	struct isis_link *link = vec_add(&content->node.links);
	struct tlv part;

	*link = *fields;
	while (tlv_next(&parts, &part)) {
		if (part.type == LINK_END_X || part.type == LINK_LAN_END_X)
			isis_decode_sid(content, &part);
		else if (part.type == LINK_MSD && !link->has_msd)
			link->has_msd = isis_decode_msd(content, part.value, &link->msd);
	}
	if (parts.failed)
		isis_content_ignore(content, REJECT_MALFORMED_SUB_TLV, NULL);
}

/* Reads what precedes the entries of a TLV. */
static void read_preamble(struct cursor *value, struct isis_link *link)
{
	struct tlv parent;

	switch (link->tlv) {
	case TLV_NARROW_LINKS:
		cursor_u8(value);
		break;
	case TLV_MT_LINKS:
	case TLV_MT_LINK_ATTRIBUTES:
		link->topology = cursor_u16(value) & TOPOLOGY_ID_MASK;
		/* RFC 5120 section 7.2: topology 0 has no place here. */
		value->failed |= !link->topology;
		break;
	case TLV_BUNDLE_MEMBERS: /* RFC 8668 section 2 */
		link->neighbor = cursor_number(value, NODE_ID_SIZE);
		if (cursor_u8(value) & BUNDLE_NAMES_PARENT)
			tlv_next(value, &parent);
		break;
	default:
		break;
	}
}

/* Reads the fields of one entry, and returns its sub-TLVs. */
static struct cursor read_entry(struct cursor *value, struct isis_link *link)
{
	struct cursor members;

	switch (link->tlv) {
	case TLV_NARROW_LINKS:
		link->metric = cursor_u8(value) & NARROW_METRIC_MASK;
		cursor_skip(value, NARROW_OTHER_METRICS);
		link->neighbor = cursor_number(value, NODE_ID_SIZE);
		return cursor_sub(value, 0);
	case TLV_BUNDLE_MEMBERS:
		members = counted_take(value);
		cursor_skip(&members, (size_t)cursor_u8(&members) * BUNDLE_LINK_ID_SIZE);
		return members;
	case TLV_INTER_AS_LINK: /* RFC 5316 section 3.1 */
		cursor_skip(value, INTER_AS_ROUTER_ID_SIZE);
		link->metric = cursor_u24(value);
		cursor_u8(value);
		return counted_take(value);
	default:
		link->neighbor = cursor_number(value, NODE_ID_SIZE);
		link->metric = cursor_u24(value);
		return counted_take(value);
	}
}

void isis_decode_links(struct content *content, struct cursor value)
{
	struct isis_link link = {
		.tlv = content->tlv,
		.fragment = content->fragment,
		.attribute_only = content->tlv != TLV_NARROW_LINKS && content->tlv != TLV_LINKS &&
				  content->tlv != TLV_MT_LINKS,
	};

	read_preamble(&value, &link);
	while (value.left && !value.failed) {
		struct cursor parts = read_entry(&value, &link);

		value.failed |= parts.failed;
		if (!value.failed)
			add_link(content, &link, parts);
	}
	if (value.failed)
		isis_content_ignore(content, REJECT_MALFORMED_TLV, NULL);
}
