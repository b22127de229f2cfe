/* Reads the segment list of the SRH that `p->chain` has found. */
#pragma once

#include "bpf/csid.h"
#include "bpf/packet.h"

INLINE __u32 segment_offset(const struct packet *p, __u32 entry)
{
	return p->chain.srh_at + sizeof(struct srh) + entry * SEGMENT_SIZE;
}

INLINE struct address load_segment(hook_context *ctx, const struct packet *p, __u32 entry)
{
	__be64 segment[2] = { 0 };

	packet_load(ctx, p, segment_offset(p, entry), segment, sizeof(segment));
	return address_of(segment);
}

INLINE __u32 load_csid(hook_context *ctx, const struct packet *p, __u32 entry, __u32 slot)
{
	__be32 csid = 0;

	if (sid_of(p->plan.sid)->csid_bits == 16)
		packet_load(ctx, p, segment_offset(p, entry) + 2 * slot, (__u8 *)&csid + 2, 2);
	else
		packet_load(ctx, p, segment_offset(p, entry) + 4 * slot, &csid, 4);
	return bpf_ntohl(csid);
}

/* RFC 9800 section 4.2.1, S02. */
INLINE bool csids_are_spent(hook_context *ctx, struct packet *p, __u32 segments_left, __u32 index)
{
	if (segments_left)
		return false;
	return !index || (p->chain.srh.units >= 2 && !load_csid(ctx, p, 0, index - 1));
}

INLINE __u32 csid_index(const struct packet *p, const struct sid_record *sid)
{
	return p->view.destination.low & (csid_slots(sid) - 1);
}

INLINE bool replaces_csids(const struct sid_record *sid)
{
	return sid->flavors & FLAVOR_REPLACE_CSID && sid->traits & SID_ADVANCES;
}

/* Whether the SID takes its next segment from this SRH. */
STAGE srh_has_segments(hook_context *ctx, struct packet *p)
{
	const struct sid_record *sid;

	if (!p)
		return false;
	sid = sid_of(p->plan.sid);
	return !csids_are_spent(ctx, p, p->chain.srh.segments_left,
				replaces_csids(sid) ? csid_index(p, sid) : 0);
}
