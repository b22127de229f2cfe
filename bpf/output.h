/* The last things that happen to a packet: it is dropped, or sent to a next hop. */
#pragma once

#include "bpf/rewrite.h"

INLINE int drop(const struct packet *p, enum drop_reason reason)
{
	count_packet(p, COUNTER_OF_DROP(reason));
	return VERDICT_DROP;
}

INLINE bool error_is_allowed(const struct packet *p)
{
	bool about_frame = p->plan.quote && p->plan.quote == p->pushed
				   ? p->inner_payload == PAYLOAD_ETHERNET
				   : p->view.payload == PAYLOAD_ETHERNET;

	if (!p->plan.error || about_frame)
		return false;
	return !(p->flags & PACKET_REPLICA) || p->plan.error == ERROR_TOO_BIG ||
	       p->plan.error == ERROR_BAD_OPTION;
}

STAGE drop_as_planned(hook_context *ctx, struct packet *p)
{
	if (!p)
		return VERDICT_DROP;
	if (p->plan.reason == DROP_NO_NEIGHBOR)
		punt_packet(ctx, p, PUNT_NEIGHBOR);
	if (error_is_allowed(p) && punt_packet(ctx, p, PUNT_ERROR))
		count_packet(p, COUNTER_OF_EVENT(EVENT_ERROR_LOST));
	return drop(p, p->plan.reason);
}

/* RFC 1112 section 6.4 and RFC 2464 section 7. */
INLINE void set_group_mac(struct packet *p)
{
	__u16 *mac = (__u16 *)p->ethernet.destination;

	if (p->payload == PAYLOAD_IPV6) {
		mac[0] = bpf_htons(0x3333);
		mac[1] = bpf_htons((__u16)(p->view.destination.low >> 16));
		mac[2] = bpf_htons((__u16)p->view.destination.low);
	} else {
		mac[0] = bpf_htons(0x0100);
		mac[1] = bpf_htons(0x5e00 | (p->view.destination.high >> 48 & 0x7f));
		mac[2] = bpf_htons((__u16)(p->view.destination.high >> 32));
	}
}

/* Addresses the frame to a next hop, or to the group on an interface of a multicast route. */
STAGE address_frame(hook_context *ctx, struct packet *p, __u32 target)
{
	if (!p)
		return -1;
	__builtin_memcpy(&p->ethernet, __builtin_assume_aligned(nexthop_of(target), 8),
			 2 * ETH_ALEN);
	if (p->plan.devs)
		set_group_mac(p);
	return write_ethernet(ctx, p);
}

STAGE send_to_nexthop(hook_context *ctx, struct packet *p)
{
	const struct nexthop_record *nexthop;

	if (!p)
		return VERDICT_DROP;
	nexthop = nexthop_of(p->plan.target);
	if (address_frame(ctx, p, p->plan.target) || hook_tag(ctx, nexthop))
		return drop(p, DROP_NO_ROOM);
	if (!HOOK_IS_XDP)
		count_packet(p, COUNTER_OF_EVENT(EVENT_TC_FORWARDED));
	return hook_send(nexthop);
}
