/* The fast path at a local SID. */
#pragma once

#include "bpf/csid.h"
#include "bpf/fast_send.h"

INLINE __u32 onward_target(const struct frame *frame, const struct sid_record *sid, bool is_ipv6,
			   struct address destination)
{
	if (sid->target)
		return sid->target;
	return fast_lookup(sid->traits & SID_HAS_TABLE ? sid->table : frame->table, is_ipv6,
			   destination);
}

/* PSP, for an SRH right after the IPv6 header. */
STAGE fast_pop(hook_context *ctx)
{
	struct frame frame = { .ctx = ctx };
	const struct srh *srh;
	struct ipv6 ip;
	__u32 size;

	if (!frame_holds(&frame, SRH_AT + sizeof(*srh)))
		return -1;
	ip = *(struct ipv6 *)(frame.data + ETH_HLEN);
	srh = frame.data + SRH_AT;
	size = extension_size(srh->units);
	ip.next_header = srh->next_header;
	ip.payload_length = bpf_htons(bpf_ntohs(ip.payload_length) - size);
	if (hook_resize(ctx, -(int)size) || !frame_holds(&frame, SRH_AT))
		return -1;
	*(struct ipv6 *)(frame.data + ETH_HLEN) = ip;
	write_type(frame.data, true);
	return 0;
}

/* End, End.X and End.T, by the SRH or else by NEXT-CSID. */
INLINE int fast_advance(struct frame *frame, const struct sid_record *sid, struct address next,
			bool by_srh)
{
	struct departure packet = { next, frame->length, true, .ip = frame->data + ETH_HLEN };
	struct ipv6 *ip = frame->data + ETH_HLEN;
	struct srh *srh = frame->data + SRH_AT;
	const struct nexthop_record *nexthop;
	__u32 target;

	if (unlikely(!ipv6_is_ordinary(next.high)))
		return VERDICT_GENERAL;
	target = onward_target(frame, sid, true, next);
	if (unlikely(TARGET_KIND(target) != KIND_VIA))
		return VERDICT_GENERAL;
	nexthop = fast_nexthop(frame, target, &packet);
	if (unlikely(!nexthop))
		return VERDICT_GENERAL;

	ip->hop_limit--;
	address_write(ip->destination, next);
	if (by_srh && !--srh->segments_left && sid->flavors & FLAVOR_PSP &&
	    (fast_pop(frame->ctx) || !frame_holds(frame, ETH_HLEN)))
		return fast_drop(frame->length);
	return fast_send(frame, nexthop, sid->counter);
}

/* End.DT, End.DX and USD. `outer` is the size of the headers that go. */
INLINE int fast_decapsulate(struct frame *frame, const struct sid_record *sid, __u64 outer,
			    bool is_ipv6)
{
	struct departure packet = { .length = frame->length - outer,
				    .ip = frame->data + ETH_HLEN + outer,
				    .is_ipv6 = is_ipv6 };
	__u32 ecn = ipv6_traffic_class(frame->data + ETH_HLEN) & ECN_MASK;
	void *inner = frame->data + ETH_HLEN + outer;
	const struct nexthop_record *nexthop;
	__u32 target;

	if (unlikely(inner + (is_ipv6 ? IPV6_SIZE : IPV4_SIZE) > frame->end ||
		     !(sid->traits & (is_ipv6 ? SID_TAKES_IPV6 : SID_TAKES_IPV4))))
		return VERDICT_GENERAL;
	if (is_ipv6) {
		const struct ipv6 *ip = inner;

		packet.destination = address_of(ip->destination);
		if (unlikely(!ipv6_is_forwardable(ip, packet.length) ||
			     !ipv6_is_ordinary(packet.destination.high) ||
			     (ecn && ecn != (ipv6_traffic_class(ip) & ECN_MASK))))
			return VERDICT_GENERAL;
	} else {
		const struct ipv4 *ip = inner;

		packet.destination = address_of_ipv4(ip->destination);
		if (unlikely(!ipv4_is_forwardable(ip, packet.length) ||
			     !ipv4_is_routable(packet.destination.high) ||
			     (ecn && ecn != (ip->tos & ECN_MASK))))
			return VERDICT_GENERAL;
	}
	target = onward_target(frame, sid, is_ipv6, packet.destination);
	if (unlikely(TARGET_KIND(target) != KIND_VIA))
		return VERDICT_GENERAL;
	nexthop = fast_nexthop(frame, target, &packet);
	if (unlikely(!nexthop))
		return VERDICT_GENERAL;

	lower_hop_limit(inner, is_ipv6);
	if (unlikely(hook_pull(frame->ctx, outer, is_ipv6 ? PAYLOAD_IPV6 : PAYLOAD_IPV4) ||
		     !frame_holds(frame, ETH_HLEN)))
		return fast_drop(frame->length);
	write_type(frame->data, is_ipv6);
	return fast_send(frame, nexthop, sid->counter);
}

INLINE int fast_endpoint(struct frame *frame, const struct sid_record *sid,
			 struct address destination)
{
	const struct ipv6 *ip = frame->data + ETH_HLEN;
	const struct srh *srh = frame->data + SRH_AT;
	__u32 protocol = ip->next_header;
	__u64 outer = IPV6_SIZE;
	const void *segment;

	if (unlikely(!(sid->traits & SID_PLAIN) || (void *)(srh + 1) > frame->end))
		return VERDICT_GENERAL;
	if (protocol == IPPROTO_ROUTING) {
		if (unlikely(srh->type != ROUTING_TYPE_SRH || srh->flags & SRH_O_FLAG))
			return VERDICT_GENERAL;
	} else if (unlikely(protocol == IPPROTO_DSTOPTS || protocol == IPPROTO_FRAGMENT)) {
		return VERDICT_GENERAL;
	}
	if (csid_has_argument(sid, destination))
		return fast_advance(frame, sid, csid_shift(sid, destination), false);

	if (protocol == IPPROTO_ROUTING) {
		__u64 segments_left = srh->segments_left;

		outer += extension_size(srh->units);
		if (unlikely(outer > frame->length))
			return VERDICT_GENERAL;
		if (segments_left) {
			segment = (const void *)(srh + 1) + segments_left * SEGMENT_SIZE -
				  SEGMENT_SIZE;
			if (unlikely(
				    !(sid->traits & SID_ADVANCES) ||
				    segment + SEGMENT_SIZE > frame->end ||
				    !srh_is_consistent(srh->units, srh->last_entry, segments_left)))
				return VERDICT_GENERAL;
			return fast_advance(frame, sid, address_of(segment), true);
		}
		protocol = srh->next_header;
	}
	if (protocol == IPPROTO_IPIP)
		return fast_decapsulate(frame, sid, outer, false);
	if (protocol == IPPROTO_IPV6)
		return fast_decapsulate(frame, sid, outer, true);
	return VERDICT_GENERAL;
}
