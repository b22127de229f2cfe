/* Plans for a packet whose destination is a local SID (RFC 8754, 8986 and 9800). */
#pragma once

#include "bpf/multicast.h"

enum {
	ICMPV6_FIRST_INFORMATIONAL = 128
};

/* End.X, End.DX and End.B6 have a target of their own; the others look the destination up. */
INLINE int plan_onward(struct packet *p, const struct sid_record *sid)
{
	if (sid->traits & SID_HAS_TABLE)
		p->plan.table = sid->table;
	if (p->view.offset)
		p->plan.quote_table = p->plan.table;
	if (p->view.payload != PAYLOAD_ETHERNET && !view_is_routable(&p->view))
		return plan_discard(p, DROP_BAD_DESTINATION);
	return plan_route_to(p, sid->target ?: lookup_destination(p));
}

INLINE int plan_advance(struct packet *p, const struct sid_record *sid, struct address next)
{
	p->view.destination = next;
	p->plan.flags |= PLAN_ADVANCE | PLAN_LOWER_HOP_LIMIT;
	return plan_onward(p, sid);
}

INLINE void plan_segments_left(struct packet *p, const struct sid_record *sid, __u32 segments_left,
			       bool is_last)
{
	/* A probe keeps its SRH, and so its O-flag (draft-ali-spring-srv6-oam-00 section 3.1.2). */
	bool is_probe = (p->plan.flags & PLAN_O_FLAG) && (p->plan.flags & PLAN_PROBER);

	p->chain.srh.segments_left = segments_left;
	p->plan.flags |= PLAN_NEW_SEGMENTS_LEFT;
	if (is_last && sid->flavors & FLAVOR_PSP && !is_probe)
		p->plan.flags |= PLAN_POP;
}

INLINE int plan_bad_srh(struct packet *p, enum drop_reason reason)
{
	return plan_drop(p, reason, ERROR_BAD_FIELD,
			 p->chain.srh_at + offsetof(struct srh, segments_left));
}

INLINE int plan_time_exceeded(struct packet *p)
{
	return plan_drop(p, DROP_HOP_LIMIT, ERROR_TIME_EXCEEDED, 0);
}

/* RFC 8986 section 4.1, for an SRH with segments left. */
STAGE plan_next_segment(hook_context *ctx, struct packet *p)
{
	const struct sid_record *sid;
	const struct srh *srh;

	if (!p)
		return 0;
	sid = sid_of(p->plan.sid);
	srh = &p->chain.srh;
	if (p->view.hop_limit <= 1)
		return plan_time_exceeded(p);
	if (!srh_is_consistent(srh->units, srh->last_entry, srh->segments_left))
		return plan_bad_srh(p, DROP_BAD_SRH);
	plan_segments_left(p, sid, srh->segments_left - 1, srh->segments_left == 1);
	return plan_advance(p, sid, load_segment(ctx, p, srh->segments_left));
}

/* RFC 9800 section 4.2.1, for a list that is not spent. */
STAGE plan_next_csid_entry(hook_context *ctx, struct packet *p, __u32 index)
{
	const struct sid_record *sid;
	__u32 segments_left;
	__u32 csid;

	if (!p)
		return 0;
	sid = sid_of(p->plan.sid);
	segments_left = p->chain.srh.segments_left;
	if (p->view.hop_limit <= 1)
		return plan_time_exceeded(p);
	if (!srh_is_consistent(p->chain.srh.units, p->chain.srh.last_entry,
			       segments_left + !!index))
		return plan_bad_srh(p, DROP_BAD_SRH);
	if (!index) {
		segments_left--;
		index = csid_slots(sid);
	} else if (!load_csid(ctx, p, segments_left, index - 1)) {
		segments_left--;
		plan_segments_left(p, sid, segments_left, !segments_left);
		return plan_advance(p, sid, load_segment(ctx, p, segments_left));
	}
	index--;
	csid = load_csid(ctx, p, segments_left, index);
	plan_segments_left(p, sid, segments_left, csids_are_spent(ctx, p, segments_left, index));
	return plan_advance(p, sid, csid_replace(sid, p->view.destination, csid, index));
}

/* For a packet with no segments left. */
STAGE plan_last_segment(hook_context *ctx, struct packet *p)
{
	const struct sid_record *sid;
	int payload;

	if (!p)
		return 0;
	sid = sid_of(p->plan.sid);
	if (p->chain.srh_at && sid->flavors & FLAVOR_USP) {
		/* The next step finds the same SID, and counts the packet. */
		p->plan.flags |= PLAN_POP;
		p->plan.tallies[TALLY_SID] = 0;
		p->plan.action = ACTION_AGAIN;
		return 0;
	}
	payload = accepted_payload(sid->traits, p->chain.upper);
	if (payload < 0)
		return plan_delivery(ctx, p);
	return plan_decapsulation(ctx, p, (__u32)payload) ? plan_onward(p, sid) : 0;
}

/* The errors that copies cause come back to the root at its source SID. */
INLINE int plan_source_sid(hook_context *ctx, struct packet *p)
{
	__u8 type = ICMPV6_FIRST_INFORMATIONAL;

	if (!p->chain.fault && p->chain.upper == IPPROTO_ICMPV6)
		packet_load(ctx, p, p->chain.upper_at, &type, sizeof(type));
	if (type >= ICMPV6_FIRST_INFORMATIONAL)
		return plan_discard(p, DROP_SOURCE_SID_TRAFFIC);
	return plan_punt(p, PUNT_LOCAL, p->chain.upper_at);
}

INLINE void plan_oam(hook_context *ctx, struct packet *p)
{
	if (p->chain.srh.flags & SRH_O_FLAG)
		p->plan.flags |= PLAN_O_FLAG;
	if (!(p->flags & PACKET_EDGE) && fib_lookup(ROOT_PROBERS, outer_source(ctx, p)))
		p->plan.flags |= PLAN_PROBER;
	if (p->plan.flags & PLAN_O_FLAG)
		p->time_ns = bpf_ktime_get_ns();
}

/* A probe is told that the SID is not implemented, in place of the usual error. */
STAGE plan_unknown_sid(hook_context *ctx, struct packet *p)
{
	if (!p)
		return 0;
	parse_chain(ctx, p);
	plan_oam(ctx, p);
	if (p->plan.flags & PLAN_O_FLAG && p->plan.flags & PLAN_PROBER)
		return plan_discard(p, DROP_UNKNOWN_SID);
	p->plan.flags = 0;
	return plan_unreachable(p, DROP_UNKNOWN_SID);
}

STAGE plan_endpoint(hook_context *ctx, struct packet *p)
{
	const struct sid_record *sid;

	if (!p)
		return 0;
	sid = sid_of(p->plan.sid);
	p->plan.tallies[TALLY_SID] = sid->counter;
	parse_chain(ctx, p);
	plan_oam(ctx, p);
	if (sid->behavior == BEHAVIOR_END_REPLICATE)
		return plan_replicate(ctx, p, sid);
	if (sid->behavior >= BEHAVIOR_SRC_DT4)
		return plan_source_sid(ctx, p);
	if (sid->behavior == BEHAVIOR_END_OTP)
		return p->plan.flags & PLAN_PROBER ? plan_punt(p, PUNT_OTP, p->chain.upper_at)
						   : plan_discard(p, DROP_ANSWERS_OFF);

	if (p->chain.fault)
		return plan_chain_fault(ctx, p);
	if (csid_has_argument(&sid->shape, p->view.destination))
		return p->view.hop_limit <= 1
			       ? plan_time_exceeded(p)
			       : plan_advance(p, sid, csid_shift(&sid->shape, p->view.destination));

	if (!p->chain.srh_at || !srh_has_segments(ctx, p))
		return plan_last_segment(ctx, p);
	if (!(sid->traits & SID_ADVANCES))
		return plan_bad_srh(p, DROP_SEGMENTS_LEFT);
	return replaces_csids(sid) ? plan_next_csid_entry(ctx, p, csid_index(p, sid))
				   : plan_next_segment(ctx, p);
}
