/*
 * The S-BFD reflector at SIDs (RFC 7880 section 7.2), so that the paths that end here stay up while
 * the daemon is stopped or busy. A request that is in any way unusual is still the daemon's.
 */
#pragma once

#include "bpf/parse.h"

enum {
	SBFD_PORT = 7784,
	SBFD_HOP_LIMIT = 255,
	BFD_VERSION = 1 << 5,
	BFD_VERSION_MASK = 0xe0,
	BFD_SIZE = 24,
	BFD_ADMIN_DOWN = 0x00,
	BFD_UP = 0xc0,
	BFD_POLL = 0x20,
	BFD_FINAL = 0x10,
	BFD_AUTHENTICATED = 0x04,
	BFD_DEMAND = 0x02,
	BFD_MULTIPOINT = 0x01,
};

/* UDP, and RFC 5880 section 4.1. */
struct sbfd_datagram {
	__be16 source_port;
	__be16 destination_port;
	__be16 udp_length;
	__u16 checksum;
	__u8 version;
	__u8 flags;
	__u8 multiplier;
	__u8 length;
	__be32 my_discriminator;
	__be32 your_discriminator;
	__be32 desired_min_tx;
	__be32 required_min_rx;
	__be32 required_min_echo_rx;
};

/* The addresses of the IPv6 header and the datagram, which is all that the checksum covers. */
struct sbfd_packet {
	__be64 source[2];
	__be64 destination[2];
	struct sbfd_datagram udp;
};

INLINE __u32 sbfd_sum(struct sbfd_packet *packet)
{
	return checksum_fold((__u32)bpf_csum_diff(NULL, 0, (__be32 *)packet, sizeof(*packet),
						  bpf_htonl(sizeof(packet->udp) + IPPROTO_UDP)));
}

INLINE bool sbfd_load(hook_context *ctx, const struct packet *p, struct sbfd_packet *packet)
{
	return !packet_load(ctx, p, offsetof(struct ipv6, source), packet,
			    offsetof(struct sbfd_packet, udp)) &&
	       !packet_load(ctx, p, p->chain.upper_at, &packet->udp, sizeof(packet->udp));
}

/* For a packet whose upper layer is UDP to our port. */
STAGE sbfd_is_plain_request(hook_context *ctx, struct packet *p)
{
	__u32 discriminator = read_once(settings()->sbfd_discriminator);
	struct sbfd_packet packet;
	const struct sbfd_datagram *udp = &packet.udp;

	if (!p || !discriminator || p->table != MAIN_TABLE_INDEX || p->pushed ||
	    p->flags & (PACKET_EDGE | PACKET_REPLICA) ||
	    p->length != p->chain.upper_at + sizeof(*udp) || !sbfd_load(ctx, p, &packet))
		return false;
	/* The daemon judges the special sources in ::/64. */
	return packet.source[0] && udp->source_port != bpf_htons(SBFD_PORT) &&
	       udp->udp_length == bpf_htons(sizeof(*udp)) &&
	       (udp->version & BFD_VERSION_MASK) == BFD_VERSION && udp->length == BFD_SIZE &&
	       (udp->flags & (BFD_AUTHENTICATED | BFD_DEMAND | BFD_MULTIPOINT)) == BFD_DEMAND &&
	       udp->multiplier && udp->my_discriminator &&
	       udp->your_discriminator == bpf_htonl(discriminator) && udp->checksum &&
	       sbfd_sum(&packet) == 0xffff &&
	       fib_lookup(ROOT_INITIATORS, address_of(packet.source));
}

INLINE void sbfd_turn_around(struct sbfd_packet *packet)
{
	struct sbfd_datagram *udp = &packet->udp;
	__be32 ours = udp->your_discriminator;

	for (int i = 0; i < 2; i++) {
		__be64 word = packet->source[i];

		packet->source[i] = packet->destination[i];
		packet->destination[i] = word;
	}
	udp->destination_port = udp->source_port;
	udp->source_port = bpf_htons(SBFD_PORT);
	udp->version = BFD_VERSION;
	udp->flags = (settings()->sbfd_admin_down ? BFD_ADMIN_DOWN : BFD_UP) |
		     (udp->flags & BFD_POLL ? BFD_FINAL : 0);
	udp->your_discriminator = udp->my_discriminator;
	udp->my_discriminator = ours;
	udp->required_min_rx = bpf_htonl(settings()->sbfd_min_rx_us);
	udp->required_min_echo_rx = 0;
	udp->checksum = 0;
	udp->checksum = (__u16)~sbfd_sum(packet) ?: 0xffff;
}

/* Makes the request into its reply, which has no extension headers. The next step routes it. */
STAGE sbfd_reflect(hook_context *ctx, struct packet *p)
{
	struct sbfd_packet packet;
	struct {
		__be32 flow;
		__be16 payload_length;
		__u8 next_header;
		__u8 hop_limit;
	} start = { bpf_htonl(6 << 28), bpf_htons(sizeof(packet.udp)), IPPROTO_UDP,
		    SBFD_HOP_LIMIT };

	if (!p || !sbfd_load(ctx, p, &packet))
		return -1;
	sbfd_turn_around(&packet);
	count_packet(p, COUNTER_OF_EVENT(EVENT_SBFD_REFLECTED));
	p->length = sizeof(start) + sizeof(packet);
	return (p->chain.upper_at > IPV6_SIZE && hook_resize(ctx, IPV6_SIZE - p->chain.upper_at)) ||
	       packet_store(ctx, p, 0, &start, sizeof(start)) ||
	       packet_store(ctx, p, sizeof(start), &packet, sizeof(packet));
}
