/* The sub-TLVs that carry SIDs: RFC 9352 sections 7.2, 8, 9 and 10. */
#include "isisd-lite/content.h"

enum {
	KNOWN_FLAGS = ISIS_SID_BACKUP | ISIS_SID_SET | ISIS_SID_PERSISTENT,
};

/* Code points that routers send, and that RFC 9800 does not list with these meanings. */
static const struct {
	uint16_t code;
	bool on_link;
	enum behavior behavior;
} csid_codes[] = {
	{ 44, true, BEHAVIOR_END_X }, /* the uA of FRR 10; anywhere else it is End with PSP */
	{ 60, true, BEHAVIOR_END_DX6 },	  { 61, true, BEHAVIOR_END_DX4 },
	{ 62, false, BEHAVIOR_END_DT6 },  { 63, false, BEHAVIOR_END_DT4 },
	{ 64, false, BEHAVIOR_END_DT46 },
};

bool isis_behavior_has_place(enum behavior behavior, bool on_link)
{
	if (on_link)
		return behavior == BEHAVIOR_END_X || behavior == BEHAVIOR_END_DX6 ||
		       behavior == BEHAVIOR_END_DX4;
	return behavior == BEHAVIOR_END || behavior == BEHAVIOR_END_DT6 ||
	       behavior == BEHAVIOR_END_DT4 || behavior == BEHAVIOR_END_DT46;
}

static enum rejection find_behavior(struct isis_sid *sid)
{
	bool on_link = sid->link != ISIS_NO_LINK;

	for (size_t i = 0; i < ARRAY_SIZE(csid_codes); i++) {
		if (csid_codes[i].code == sid->code && csid_codes[i].on_link == on_link) {
			sid->behavior = csid_codes[i].behavior;
			sid->flavors = FLAVOR_NEXT_CSID;
			return ACCEPTED;
		}
	}
	if (!behavior_from_code(sid->code, &sid->behavior, &sid->flavors))
		return REJECT_SID_UNKNOWN;
	return isis_behavior_has_place(sid->behavior, on_link) ? ACCEPTED : REJECT_SID_BEHAVIOR;
}

static enum rejection read_structure(struct content *content, struct isis_sid *sid,
				     struct cursor parts)
{
	const struct sid_structure *bits = &sid->structure;
	bool seen = false, malformed = false;
	struct tlv part;

	while (tlv_next(&parts, &part)) {
		if (part.type != SID_STRUCTURE)
			continue;
		if (seen)
			return REJECT_STRUCTURE_REPEATED;
		seen = true;
		malformed = part.value.left != sizeof(sid->structure);
		sid->has_structure = !malformed && cursor_copy(&part.value, &sid->structure,
							       sizeof(sid->structure));
	}
	if (malformed || parts.failed)
		isis_content_ignore(content, REJECT_MALFORMED_SUB_TLV, IN6_TEXT(&sid->address));
	return bits->block + bits->node + bits->function + bits->argument > ISIS_ADDRESS_BITS
		       ? REJECT_STRUCTURE_OVERSIZED
		       : ACCEPTED;
}

/* FRR lists each LAN End.X SID twice when it runs both levels. */
static bool is_repeated(const struct isis_node *node, const struct isis_sid *sid)
{
	for (size_t i = node->sids.count; i-- > 0 && node->sids.items[i].link == sid->link;)
		if (in6_equal(&node->sids.items[i].address, &sid->address) &&
		    node->sids.items[i].neighbor == sid->neighbor)
			return true;
	return false;
}

void isis_decode_sid(struct content *content, struct tlv *sub_tlv)
{
	struct isis_sid sid = { .link = ISIS_NO_LINK, .fragment = content->fragment };
	struct cursor *value = &sub_tlv->value;
	struct isis_node *node = &content->node;
	enum rejection fault;
	struct cursor parts;

	if (sub_tlv->type == LOCATOR_END_SID) {
		sid.locator = (uint32_t)node->prefixes.count - 1;
		sid.algorithm = node->prefixes.items[sid.locator].algorithm;
		cursor_u8(value);
	} else {
		sid.link = (int32_t)node->links.count - 1;
		sid.lan = sub_tlv->type == LINK_LAN_END_X;
		sid.neighbor = sid.lan ? cursor_number(value, SYSTEM_ID_SIZE)
				       : node->links.items[sid.link].neighbor >> 8;
		sid.flags = cursor_u8(value) & KNOWN_FLAGS;
		sid.algorithm = cursor_u8(value);
		sid.weight = cursor_u8(value);
	}
	sid.code = cursor_u16(value);
	cursor_copy(value, &sid.address, sizeof(sid.address));
	parts = counted_take(value);
	if (value->failed) {
		isis_content_ignore(content, REJECT_MALFORMED_SUB_TLV, NULL);
		return;
	}
	fault = find_behavior(&sid) ?: read_structure(content, &sid, parts);
	if (fault)
		isis_content_ignore(content, fault, IN6_TEXT(&sid.address));
	else if (sid.link == ISIS_NO_LINK || !is_repeated(node, &sid))
		vec_push(&node->sids, sid);
}
