/* Reading IPv4 and IPv6 packets, whole or cut short, and writing their fixed headers. */
#pragma once

#include "lib/addr.h"
#include "lib/cursor.h"
#include "maps/drops.h"

enum {
	IPV4_HEADER_SIZE = 20,
	IPV6_HEADER_SIZE = 40,
	IPV6_FRAGMENT_HEADER_SIZE = 8,
	IPV6_MINIMUM_MTU = 1280,
	IPV6_MAX_PAYLOAD = 65535,
	IPV6_MAX_PACKET = IPV6_HEADER_SIZE + IPV6_MAX_PAYLOAD,
	IP_DEFAULT_HOP_LIMIT = 64,
	ROUTING_TYPE_SRH = 4,
};

struct ip_header {
	struct ip_addr source;
	struct ip_addr destination;
	uint32_t flow_label;
	uint8_t traffic_class;
	uint8_t hop_limit;
	uint8_t next_header;
};

/* Where an IPv6 extension header is. Both are 0 when the packet has none of the kind. */
struct ip_extension {
	size_t at;
	size_t named_at; /* the Next Header field that announces it */
};

struct ip_packet {
	const uint8_t *data;
	size_t captured; /* the bytes at `data`, less any link padding */
	size_t size;	 /* by the header; more than `captured` in a quote */
	struct ip_header header;

	/*
	 * The header that follows all extensions. It is IPPROTO_NONE in a later fragment, and when
	 * the extensions go beyond the bytes captured.
	 */
	uint8_t protocol;
	size_t payload_at;
	bool headers_cut; /* the latter */

	struct ip_extension srh; /* the first one */
	struct ip_extension fragment_header;
	uint32_t fragment_id;
	size_t fragment_offset; /* in bytes */
	bool more_fragments;
	bool dont_fragment; /* IPv4 */
};

/* False unless the bytes begin with a whole fixed header. The packet points into `data`. */
bool ip_packet_parse(struct ip_packet *packet, const void *data, size_t captured);

static inline int ip_packet_family(const struct ip_packet *packet)
{
	return (int)packet->header.source.family;
}

/* The captured bytes from `offset` on. */
struct cursor ip_packet_from(const struct ip_packet *packet, size_t offset);

/* DROP_NONE for a whole ICMPv6 or UDP message over IPv6 that is sound for its destination. */
enum drop_reason ip_packet_verify(const struct ip_packet *packet);

/* Writes the header of the addresses' family, for `payload_size` bytes that are to follow. */
void ip_header_write(struct writer *writer, const struct ip_header *header, size_t payload_size);

/*
 * A packet that TC took from a local sender may have the sum of its pseudo-header where its TCP,
 * UDP or ICMPv6 checksum belongs, for a device to complete. This completes it, in a tunnel too.
 */
void ip_complete_checksum(uint8_t *data, size_t size);

/* Recomputes the checksum of the IPv4 header of `size` bytes that was written at `at`. */
void ipv4_checksum_patch(struct writer *writer, size_t at, size_t size);
