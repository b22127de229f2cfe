/*
 * The fast path: a whole, untagged frame with nothing unusual in it, on its way to a resolved next
 * hop. It changes nothing until it is sure, so at any doubt the general path starts afresh.
 */
#pragma once

#include "bpf/csid.h"
#include "bpf/flow.h"
#include "bpf/tables.h"

/* No verdict of either hook. */
enum {
	VERDICT_GENERAL = 65
};

enum {
	SRH_AT = ETH_HLEN + IPV6_SIZE,
	/* As many as fit the headroom that XDP guarantees. */
	FAST_MAX_SEGMENTS = 10,
	FAST_MAX_DEPTH = 10,
	FAST_DOMAIN_DEPTH = 5,
};

/* The result of a look-up that goes deeper than the fast path does. */
#define TOO_DEEP TARGET(KIND_NONE, 1)

struct frame {
	hook_context *ctx;
	void *data;
	void *end;
	__u32 length; /* from the IP header on */
	__u32 table;
};

INLINE bool frame_holds(struct frame *frame, __u32 size)
{
	frame->data = (void *)(long)frame->ctx->data;
	frame->end = (void *)(long)frame->ctx->data_end;
	return frame->data + size <= frame->end;
}

/* Unrolled, so that each level's branches are predicted apart. */
INLINE __u32 fib_lookup_inline(__u64 root, struct address key, int depth)
{
	struct fib_walk walk = fib_start_at(root, key);

#pragma unroll
	for (int level = 0; level < depth; level++)
		if (!fib_step(&walk))
			return walk.best;
	return TOO_DEEP;
}

INLINE __u32 fast_in_domain(struct address address)
{
	return fib_lookup_inline(ROOT_DOMAIN, address, FAST_DOMAIN_DEPTH);
}

/* What the packet that leaves is like. */
struct departure {
	struct address destination;
	__u32 length;
	bool is_ipv6;
	const void *ip; /* its header, unless that is still to be made from the next three */
	__u32 path;
	__be32 flow;
	__u8 protocol;
	bool encapsulated;
};

/* -1 if the headers are not at hand. */
INLINE __u32 departure_hash(const struct frame *frame, const struct departure *packet)
{
	const __u32 *after = packet->ip + (packet->is_ipv6 ? IPV6_SIZE : IPV4_SIZE);

	if (packet->encapsulated)
		return outer_hash(packet->path, packet->flow, packet->protocol);
	if ((void *)(after + 1) > frame->end)
		return -1;
	return packet->is_ipv6 ? flow_hash_ipv6(packet->ip, *after)
			       : flow_hash_ipv4(packet->ip, *after);
}

/* The next hop behind a target of KIND_VIA, if the packet can simply be sent there. */
INLINE const struct nexthop_record *fast_nexthop(const struct frame *frame, __u32 target,
						 const struct departure *packet)
{
	const struct nexthop_record *nexthop;

	target = follow_handle(target);
	if (unlikely(TARGET_KIND(target) != KIND_NEXTHOP)) {
		if (TARGET_KIND(target) == KIND_GROUP) {
			__u32 hash = departure_hash(frame, packet);

			if (hash == (__u32)-1)
				return NULL;
			target = group_member(target, hash);
		}
		if (TARGET_KIND(target) != KIND_VIA)
			return NULL;
		target = follow_handle(target);
	}
	nexthop = nexthop_of(target);
	if (likely(packet->length <= hook_quick_limit(nexthop)))
		return nexthop;
	if (nexthop->family || nexthop->state == NEXTHOP_DOWN)
		return NULL;
	target = fib_lookup(nexthop->neighbors + packet->is_ipv6, packet->destination);
	if (!target)
		return NULL;
	nexthop = nexthop_of(follow_handle(target));
	return packet->length <= hook_quick_limit(nexthop) ? nexthop : NULL;
}

INLINE void write_macs(void *data, const struct nexthop_record *nexthop)
{
	*(__u64 *)data = *(const __u64 *)nexthop->mac;
	*(__u32 *)(data + 8) = *(const __u32 *)(nexthop->mac + 8);
}

INLINE void write_type(void *data, bool is_ipv6)
{
	((struct ethernet *)data)->type = bpf_htons(is_ipv6 ? ETH_P_IPV6 : ETH_P_IP);
}

INLINE int fast_send(const struct frame *frame, const struct nexthop_record *nexthop, __u32 counter)
{
	write_macs(frame->data, nexthop);
	count(counter, 1, frame->length);
	if (!HOOK_IS_XDP)
		count(COUNTER_OF_EVENT(EVENT_TC_FORWARDED), 1, frame->length);
	return hook_send(nexthop);
}

/* For a failure after the packet was changed. */
STAGE fast_drop(__u32 length)
{
	count(COUNTER_OF_DROP(DROP_NO_ROOM), 1, length);
	return VERDICT_DROP;
}

INLINE bool ipv6_is_forwardable(const struct ipv6 *ip, __u64 length)
{
	return ipv6_has_version(ip) && bpf_ntohs(ip->payload_length) + (__u64)IPV6_SIZE == length &&
	       ipv6_is_ordinary(bpf_be64_to_cpu(ip->source[0])) && ip->hop_limit > 1;
}

INLINE bool ipv4_is_forwardable(const struct ipv4 *ip, __u64 length)
{
	return ip->version_length == IPV4_PLAIN_VERSION && bpf_ntohs(ip->length) == length &&
	       ip->ttl > 1 && checksum_fold(ipv4_sum(ip)) == 0xffff &&
	       ipv4_is_routable(address_of_ipv4(ip->source).high);
}

INLINE void lower_hop_limit(void *ip, bool is_ipv6)
{
	if (is_ipv6)
		((struct ipv6 *)ip)->hop_limit--;
	else
		ipv4_lower_ttl(ip);
}

INLINE __u32 fast_lookup(__u32 table, bool is_ipv6, struct address destination)
{
	__u64 root = ROOT_OF_TABLE(MAIN_TABLE_INDEX, is_ipv6);

	/* A branch, so that the CPU can start on the main table before it has read the index. */
	if (table != MAIN_TABLE_INDEX) {
		opaque(table);
		root = ROOT_OF_TABLE(table, is_ipv6);
	}
	return fib_lookup_inline(root, destination, FAST_MAX_DEPTH);
}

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

/* Copies a path's headers, which are an IPv6 header and perhaps an SRH, into the frame. */
INLINE bool copy_headers(const struct frame *frame, const struct path_record *path, __u8 protocol)
{
	const __u64 *from = (const __u64 *)path->header;
	__u64 *to = frame->data + ETH_HLEN;
	__u32 size = path->length;

#pragma unroll
	for (int i = 0; i < (IPV6_SIZE + 8) / 8; i++)
		if (i < IPV6_SIZE / 8 || size > IPV6_SIZE)
			to[i] = from[i];
	if (size == IPV6_SIZE) {
		((struct ipv6 *)to)->next_header = protocol;
		return true;
	}
	((struct srh *)(frame->data + SRH_AT))->next_header = protocol;
#pragma unroll
	for (int i = (IPV6_SIZE + 8) / 8; i < (IPV6_SIZE + 8) / 8 + 2 * FAST_MAX_SEGMENTS; i += 2) {
		if ((void *)(to + i + 2) > frame->end)
			return false;
		to[i] = from[i];
		to[i + 1] = from[i + 1];
		if (size == 8 * ((__u32)i + 2))
			break;
	}
	return true;
}

/* H.Encaps and H.Encaps.Red. */
INLINE int fast_encapsulate(struct frame *frame, __u32 target, bool is_ipv6)
{
	struct departure packet = { .is_ipv6 = true,
				    .protocol = is_ipv6 ? IPPROTO_IPV6 : IPPROTO_IPIP,
				    .encapsulated = true };
	void *inner = frame->data + ETH_HLEN;
	const __u32 *ports = inner + (is_ipv6 ? IPV6_SIZE : IPV4_SIZE);
	const struct nexthop_record *nexthop;
	const struct path_record *path;
	struct ipv6 *outer;
	__u64 route;
	__u32 hash;

	if (unlikely((void *)(ports + 1) > frame->end))
		return VERDICT_GENERAL;
	hash = is_ipv6 ? flow_hash_ipv6(inner, *ports) : flow_hash_ipv4(inner, *ports);
	target = follow_handle(target);
	if (TARGET_KIND(target) == KIND_GROUP)
		target = group_member(target, hash);
	path = path_of(target);
	if (unlikely(TARGET_KIND(target) != KIND_PATH || !(path->flags & PATH_PLAIN) ||
		     path->length > IPV6_SIZE + 8 + FAST_MAX_SEGMENTS * SEGMENT_SIZE))
		return VERDICT_GENERAL;
	packet.destination = address_of(path->header + offsetof(struct ipv6, destination));
	packet.length = frame->length + path->length;
	packet.path = target;
	packet.flow = outer_flow_word(
		is_ipv6 ? ipv6_traffic_class(inner) : ((struct ipv4 *)inner)->tos, hash);
	route = read_once(path->route);
	target = route;
	if (unlikely(route >> 32 != read_once(settings()->underlay_generation)))
		target = fib_lookup(ROOT_OF_TABLE(MAIN_TABLE_INDEX, true), packet.destination);
	if (unlikely(TARGET_KIND(target) != KIND_VIA || packet.length > path->mtu))
		return VERDICT_GENERAL;
	nexthop = fast_nexthop(frame, target, &packet);
	if (unlikely(!nexthop))
		return VERDICT_GENERAL;

	if (unlikely(hook_push(frame->ctx, path->length)))
		return VERDICT_GENERAL;
	if (unlikely(!frame_holds(frame, SRH_AT + sizeof(struct srh))))
		return fast_drop(frame->length);
	inner = frame->data + ETH_HLEN + (path->length & 0xff);
	if (unlikely(inner + IPV4_SIZE > frame->end || !copy_headers(frame, path, packet.protocol)))
		return fast_drop(frame->length);
	lower_hop_limit(inner, is_ipv6);
	outer = frame->data + ETH_HLEN;
	outer->flow = packet.flow;
	outer->payload_length = bpf_htons(packet.length - IPV6_SIZE);
	write_type(frame->data, true);
	return fast_send(frame, nexthop, path->counter);
}

INLINE int fast_transit(struct frame *frame, __u32 target, struct address destination, bool is_ipv6)
{
	struct departure packet = { destination, frame->length, is_ipv6,
				    .ip = frame->data + ETH_HLEN };
	const struct nexthop_record *nexthop = fast_nexthop(frame, target, &packet);

	if (unlikely(!nexthop))
		return VERDICT_GENERAL;
	lower_hop_limit(frame->data + ETH_HLEN, is_ipv6);
	return fast_send(frame, nexthop, COUNTER_OF_EVENT(EVENT_TRANSIT));
}

INLINE int fast_ipv6(struct frame *frame, __u32 port_flags)
{
	const struct ipv6 *ip = frame->data + ETH_HLEN;
	struct address destination;
	__u32 target;

	if (unlikely((void *)(ip + 1) > frame->end))
		return VERDICT_GENERAL;
	destination = address_of(ip->destination);
	if (unlikely(!ipv6_is_ordinary(destination.high)))
		return VERDICT_GENERAL;
	if (unlikely(port_flags & PORT_EDGE) &&
	    (fast_in_domain(destination) || fast_in_domain(address_of(ip->source))))
		return VERDICT_GENERAL;
	target = fast_lookup(frame->table, true, destination);
	if (TARGET_KIND(target) != KIND_SID && TARGET_KIND(target) != KIND_POLICY) {
		__u32 in_domain;

		if (TARGET_KIND(target) == KIND_KERNEL)
			return VERDICT_PASS;
		in_domain = port_flags & PORT_FORWARD_ALL ?: fast_in_domain(destination);
		if (unlikely(target == TOO_DEEP || in_domain == TOO_DEEP))
			return VERDICT_GENERAL;
		if (!in_domain)
			return VERDICT_PASS;
	}
	if (unlikely(!ipv6_is_forwardable(ip, frame->length) || ip->next_header == IPPROTO_HOPOPTS))
		return VERDICT_GENERAL;
	if (TARGET_KIND(target) == KIND_SID)
		return port_flags & PORT_EDGE ? VERDICT_GENERAL
					      : fast_endpoint(frame, sid_of(target), destination);
	if (TARGET_KIND(target) == KIND_VIA)
		return fast_transit(frame, target, destination, true);
	return TARGET_KIND(target) == KIND_POLICY ? fast_encapsulate(frame, target, true)
						  : VERDICT_GENERAL;
}

INLINE int fast_ipv4(struct frame *frame, __u32 port_flags)
{
	const struct ipv4 *ip = frame->data + ETH_HLEN;
	struct address destination = address_of_ipv4(ip->destination);
	__u32 target = fast_lookup(frame->table, false, destination);

	if (TARGET_KIND(target) != KIND_POLICY && target != TOO_DEEP &&
	    (TARGET_KIND(target) == KIND_KERNEL || !(port_flags & PORT_FORWARD_ALL)))
		return VERDICT_PASS;
	if (unlikely(!ipv4_is_routable(destination.high) ||
		     !ipv4_is_forwardable(ip, frame->length)))
		return VERDICT_GENERAL;
	if (TARGET_KIND(target) == KIND_POLICY)
		return fast_encapsulate(frame, target, false);
	return TARGET_KIND(target) == KIND_VIA ? fast_transit(frame, target, destination, false)
					       : VERDICT_GENERAL;
}

INLINE int fast_path(hook_context *ctx)
{
	struct frame frame = { .ctx = ctx };
	const struct ethernet *ethernet;
	const struct quick_port *port;
	__u32 ifindex;
	__u64 word;

	if (unlikely(!hook_is_plain(ctx) || !frame_holds(&frame, ETH_HLEN + IPV4_SIZE)))
		return VERDICT_GENERAL;
	ifindex = hook_ifindex(ctx);
	port = &settings()->quick_ports[ifindex % QUICK_PORTS];
	ethernet = frame.data;
	word = read_once(port->word);
	if (unlikely((__u32)word != ifindex || !mac_equal(ethernet->destination, port->mac)))
		return VERDICT_GENERAL;
	frame.table = word >> 48;
	frame.length = hook_quick_length(ctx, frame.data, frame.end) - ETH_HLEN;
	if (likely(ethernet->type == bpf_htons(ETH_P_IPV6)))
		return fast_ipv6(&frame, word >> 32);
	if (ethernet->type == bpf_htons(ETH_P_IP))
		return fast_ipv4(&frame, word >> 32);
	return VERDICT_GENERAL;
}
