/* Records this node in an IOAM pre-allocated trace (RFC 9197 section 4.4, RFC 9486). */
#pragma once

#include "bpf/punt.h"

struct ioam_trace {
	__u8 option;
	__u8 length;
	__u8 reserved;
	__u8 kind; /* 0 is the pre-allocated trace */
	__be16 namespace_id;
	__be16 lengths;
	__be32 type; /* 24 bits */
};

enum {
	IOAM_MAX_NODE_WORDS = 31,
	IOAM_KNOWN_FIELDS = 4,
	IOAM_NO_SCHEMA = 0x00ffffff,
	NS_PER_SECOND = 1000000000,
};

/* Fields that we do not fill are all ones. */
STAGE ioam_write_node(hook_context *ctx, struct packet *p, __u32 at, __u32 type, __u32 words)
{
	__u64 now = bpf_ktime_get_ns() + settings()->realtime_offset_ns;
	__u32 known[IOAM_KNOWN_FIELDS];
	__u32 out_ifindex = 0xffff;
	__u8 hop_limit = 0;
	__be32 word = ~0U;

	if (!p)
		return 0;
	if (p->plan.action == ACTION_SEND && !p->view.offset)
		out_ifindex = nexthop_of(p->plan.target)->ifindex & 0xffff;
	packet_load(ctx, p, offsetof(struct ipv6, hop_limit), &hop_limit, sizeof(hop_limit));
	known[0] = (__u32)hop_limit << 24 | settings()->ioam_node;
	known[1] = p->ifindex << 16 | out_ifindex;
	known[2] = now / NS_PER_SECOND;
	known[3] = now % NS_PER_SECOND / 1000;

	for (__u32 i = 0; i < words && i < IOAM_MAX_NODE_WORDS; i++)
		packet_store(ctx, p, at + 4 * i, &word, sizeof(word));
	if (type & IOAM_OPAQUE_STATE) {
		word = bpf_htonl(IOAM_NO_SCHEMA);
		packet_store(ctx, p, at + 4 * words, &word, sizeof(word));
	}
#pragma unroll
	for (int field = 0; field < IOAM_KNOWN_FIELDS; field++) {
		if (!(type & IOAM_HOP_AND_NODE >> field) || !words)
			continue;
		word = bpf_htonl(known[field]);
		packet_store(ctx, p, at, &word, sizeof(word));
		at += sizeof(word);
		words--;
	}
	return 0;
}

/* For the outer header as it is now. True if it has a trace of our namespace. */
STAGE ioam_record(hook_context *ctx, struct packet *p)
{
	struct ioam_trace trace;
	__u8 header[2] = { 0 };
	__u32 remaining;
	__u32 lengths;
	__u32 needed;
	__u32 words;
	__u32 type;
	int at;

	if (!p || p->payload != PAYLOAD_IPV6 ||
	    packet_load(ctx, p, offsetof(struct ipv6, next_header), header, 1) ||
	    header[0] != IPPROTO_HOPOPTS || packet_load(ctx, p, IPV6_SIZE, header, sizeof(header)))
		return false;
	at = find_option(ctx, p, IPV6_SIZE + 2, IPV6_SIZE + extension_size(header[1]), FIND_IOAM);
	if (at <= 0 || at % 4 || packet_load(ctx, p, at, &trace, sizeof(trace)) || trace.kind ||
	    trace.namespace_id != bpf_htons(settings()->ioam_namespace))
		return false;

	lengths = bpf_ntohs(trace.lengths);
	type = bpf_ntohl(trace.type) >> 8;
	words = lengths >> IOAM_NODE_LENGTH_SHIFT;
	needed = words + !!(type & IOAM_OPAQUE_STATE);
	remaining = lengths & IOAM_REMAINING_MASK;
	if (2 + (__u32)trace.length < sizeof(trace) + 4 * remaining)
		return false;
	if (lengths & IOAM_OVERFLOW)
		return true;
	if (needed > remaining) {
		lengths |= IOAM_OVERFLOW;
	} else {
		lengths -= needed;
		ioam_write_node(ctx, p, at + sizeof(trace) + 4 * (remaining - needed), type, words);
	}
	trace.lengths = bpf_htons(lengths);
	packet_store(ctx, p, at, &trace, sizeof(trace));
	return true;
}

/* For a packet whose outer header ends at this node. */
INLINE void ioam_finish(hook_context *ctx, struct packet *p)
{
	if (settings()->ioam && ioam_record(ctx, p) && punt_packet(ctx, p, PUNT_IOAM))
		count_packet(p, COUNTER_OF_EVENT(EVENT_IOAM_LOST));
}
