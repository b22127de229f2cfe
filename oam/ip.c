#include "oam/ip.h"

#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/tcp.h>
#include <netinet/udp.h>

#include "lib/checksum.h"
#include "lib/util.h"

enum {
	FLOW_LABEL_MASK = 0xfffff,
	IPV6_OFFSET_MASK = 0xfff8,
};

static struct ip_addr read_address(struct cursor *cursor, int family)
{
	struct ip_addr addr = { .family = (uint32_t)family };

	cursor_copy(cursor, addr.bytes, ip_addr_bits(family) / 8);
	return addr;
}

static bool parse_ipv4(struct ip_packet *packet, struct cursor *cursor)
{
	size_t header_size = (size_t)(cursor_u8(cursor) & 0x0f) * 4;
	struct ip_header *header = &packet->header;
	uint16_t fragment;

	header->traffic_class = cursor_u8(cursor);
	packet->size = cursor_u16(cursor);
	packet->fragment_id = cursor_u16(cursor);
	fragment = cursor_u16(cursor);
	header->hop_limit = cursor_u8(cursor);
	header->next_header = cursor_u8(cursor);
	cursor_u16(cursor); /* checksum */
	header->source = read_address(cursor, AF_INET);
	header->destination = read_address(cursor, AF_INET);

	packet->captured = MIN(packet->captured, packet->size);
	packet->dont_fragment = fragment & IP_DF;
	packet->more_fragments = fragment & IP_MF;
	packet->fragment_offset = (size_t)(fragment & IP_OFFMASK) * 8;
	packet->protocol = packet->fragment_offset ? IPPROTO_NONE : header->next_header;
	packet->payload_at = header_size;
	return !cursor->failed && header_size >= IPV4_HEADER_SIZE &&
	       header_size <= packet->captured;
}

/* The size of an extension header with this length field, or 0 for any other protocol. */
static size_t extension_size(uint8_t protocol, size_t length)
{
	switch (protocol) {
	case IPPROTO_HOPOPTS:
	case IPPROTO_ROUTING:
	case IPPROTO_DSTOPTS:
		return (length + 1) * 8;
	case IPPROTO_FRAGMENT:
		return IPV6_FRAGMENT_HEADER_SIZE;
	case IPPROTO_AH:
		return (length + 2) * 4;
	default:
		return 0;
	}
}

static void note_extension(struct ip_packet *packet, struct ip_extension place, struct cursor *body)
{
	if (packet->protocol == IPPROTO_ROUTING && !packet->srh.at &&
	    cursor_u8(body) == ROUTING_TYPE_SRH)
		packet->srh = place;
	if (packet->protocol == IPPROTO_FRAGMENT && !packet->fragment_header.at) {
		uint16_t field = cursor_u16(body);

		packet->fragment_header = place;
		packet->fragment_offset = field & IPV6_OFFSET_MASK;
		packet->more_fragments = field & 1;
		packet->fragment_id = cursor_u32(body);
	}
}

static void walk_extensions(struct ip_packet *packet)
{
	size_t named_at = offsetof(struct ip6_hdr, ip6_nxt);

	for (;;) {
		struct cursor rest = ip_packet_from(packet, packet->payload_at);
		size_t left = rest.left;
		uint8_t next = cursor_u8(&rest);
		size_t size = extension_size(packet->protocol, cursor_u8(&rest));

		if (!size)
			return;
		if (size > left) {
			packet->headers_cut = true;
			packet->protocol = IPPROTO_NONE;
			return;
		}
		note_extension(packet, (struct ip_extension){ packet->payload_at, named_at },
			       &rest);
		named_at = packet->payload_at;
		packet->payload_at += size;
		packet->protocol = packet->fragment_offset ? IPPROTO_NONE : next;
	}
}

static bool parse_ipv6(struct ip_packet *packet, struct cursor *cursor)
{
	struct ip_header *header = &packet->header;
	uint32_t first_word = cursor_u32(cursor);

	header->traffic_class = (uint8_t)(first_word >> 20);
	header->flow_label = first_word & FLOW_LABEL_MASK;
	packet->size = IPV6_HEADER_SIZE + cursor_u16(cursor);
	header->next_header = cursor_u8(cursor);
	header->hop_limit = cursor_u8(cursor);
	header->source = read_address(cursor, AF_INET6);
	header->destination = read_address(cursor, AF_INET6);
	if (cursor->failed)
		return false;

	packet->captured = MIN(packet->captured, packet->size);
	packet->protocol = header->next_header;
	packet->payload_at = IPV6_HEADER_SIZE;
	walk_extensions(packet);
	return true;
}

bool ip_packet_parse(struct ip_packet *packet, const void *data, size_t captured)
{
	struct cursor cursor = cursor_of(data, captured);
	struct cursor peek = cursor;
	int version = cursor_u8(&peek) >> 4;

	*packet = (struct ip_packet){ .data = data, .captured = captured };
	if (version == 4)
		return parse_ipv4(packet, &cursor);
	return version == 6 && parse_ipv6(packet, &cursor);
}

struct cursor ip_packet_from(const struct ip_packet *packet, size_t offset)
{
	struct cursor cursor = cursor_of(packet->data, packet->captured);

	cursor_skip(&cursor, offset);
	return cursor;
}

enum drop_reason ip_packet_verify(const struct ip_packet *packet)
{
	struct cursor message = ip_packet_from(packet, packet->payload_at);
	struct cursor udp =
		ip_packet_from(packet, packet->payload_at + offsetof(struct udphdr, len));

	if (packet->captured != packet->size || message.failed)
		return DROP_MALFORMED;
	if (packet->protocol == IPPROTO_UDP) {
		if (cursor_u16(&udp) != message.left)
			return DROP_MALFORMED;
		if (!cursor_u16(&udp))
			return DROP_BAD_CHECKSUM; /* RFC 8200 section 8.1 */
	}
	if (checksum_ipv6(&packet->header.source.v6, &packet->header.destination.v6,
			  packet->protocol, message.at, message.left))
		return DROP_BAD_CHECKSUM;
	return DROP_NONE;
}

void ipv4_checksum_patch(struct writer *writer, size_t at, size_t size)
{
	size_t field = at + offsetof(struct iphdr, check);

	writer_patch(writer, field, 0, 2);
	if (!writer->failed)
		writer_patch(writer, field,
			     checksum_finish(checksum_add(0, writer->data + at, size)), 2);
}

/* With DF set, the identification need not be unique (RFC 6864 section 4.1). */
static void write_ipv4(struct writer *writer, const struct ip_header *header, size_t payload_size)
{
	size_t at = writer->used;

	writer_u8(writer, 4 << 4 | IPV4_HEADER_SIZE / 4);
	writer_u8(writer, header->traffic_class);
	writer_u16(writer, (uint16_t)(IPV4_HEADER_SIZE + payload_size));
	writer_u16(writer, 0);
	writer_u16(writer, IP_DF);
	writer_u8(writer, header->hop_limit);
	writer_u8(writer, header->next_header);
	writer_u16(writer, 0);
	writer_bytes(writer, &header->source.v4, sizeof(struct in_addr));
	writer_bytes(writer, &header->destination.v4, sizeof(struct in_addr));
	ipv4_checksum_patch(writer, at, IPV4_HEADER_SIZE);
}

void ip_header_write(struct writer *writer, const struct ip_header *header, size_t payload_size)
{
	if (header->source.family == AF_INET) {
		write_ipv4(writer, header, payload_size);
		return;
	}
	writer_u32(writer, 6U << 28 | (uint32_t)header->traffic_class << 20 |
				   (header->flow_label & FLOW_LABEL_MASK));
	writer_u16(writer, (uint16_t)payload_size);
	writer_u8(writer, header->next_header);
	writer_u8(writer, header->hop_limit);
	writer_bytes(writer, &header->source.v6, sizeof(struct in6_addr));
	writer_bytes(writer, &header->destination.v6, sizeof(struct in6_addr));
}

/* Where a transport header has its checksum, or 0. */
static size_t checksum_offset(uint8_t protocol)
{
	switch (protocol) {
	case IPPROTO_TCP:
		return offsetof(struct tcphdr, check);
	case IPPROTO_UDP:
		return offsetof(struct udphdr, check);
	case IPPROTO_ICMPV6:
		return offsetof(struct icmp6_hdr, icmp6_cksum);
	default:
		return 0;
	}
}

static uint16_t pseudo_header_sum(const struct ip_packet *packet)
{
	size_t size = ip_addr_bits(ip_packet_family(packet)) / 8;
	uint32_t sum = packet->protocol + (uint32_t)(packet->size - packet->payload_at);

	sum = checksum_add(sum, packet->header.source.bytes, size);
	sum = checksum_add(sum, packet->header.destination.bytes, size);
	return (uint16_t)~checksum_finish(sum);
}

static bool parse_innermost(struct ip_packet *packet, const uint8_t *data, size_t size)
{
	while (ip_packet_parse(packet, data, size) && packet->captured == packet->size &&
	       !packet->fragment_offset && !packet->more_fragments) {
		if (packet->protocol != IPPROTO_IPV6 && packet->protocol != IPPROTO_IPIP)
			return true;
		data += packet->payload_at;
		size = packet->size - packet->payload_at;
	}
	return false;
}

void ip_complete_checksum(uint8_t *data, size_t size)
{
	struct writer writer = { .data = data, .size = size, .used = size };
	struct cursor message, field;
	struct ip_packet packet;
	uint16_t checksum;
	size_t at;

	if (!parse_innermost(&packet, data, size) || !checksum_offset(packet.protocol))
		return;
	at = packet.payload_at + checksum_offset(packet.protocol);
	field = ip_packet_from(&packet, at);
	if (cursor_u16(&field) != pseudo_header_sum(&packet) || field.failed)
		return;
	/* A right checksum that happens to equal that sum comes out of this unchanged. */
	message = ip_packet_from(&packet, packet.payload_at);
	checksum = checksum_finish(checksum_add(0, message.at, message.left));
	writer_patch(&writer, (size_t)(packet.data - data) + at, checksum ? checksum : 0xffff, 2);
}
