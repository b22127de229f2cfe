#include "oam/fragment.h"

#include <errno.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>

#include "lib/util.h"

enum {
	FRAGMENT_UNIT = 8
};

/* The part of a packet's data that one fragment carries. */
struct piece {
	size_t offset;
	size_t size;
	bool last;
};

/* The headers that every IPv6 fragment repeats end with the last hop-by-hop or routing header. */
static struct ip_extension end_of_repeated_headers(const struct ip_packet *packet)
{
	struct ip_extension end = { IPV6_HEADER_SIZE, offsetof(struct ip6_hdr, ip6_nxt) };
	uint8_t protocol = packet->header.next_header;
	size_t at = IPV6_HEADER_SIZE;

	while (at < packet->payload_at && protocol != IPPROTO_AH) {
		struct cursor header = ip_packet_from(packet, at);
		uint8_t next = cursor_u8(&header);
		size_t size = ((size_t)cursor_u8(&header) + 1) * 8;

		if (protocol != IPPROTO_DSTOPTS)
			end = (struct ip_extension){ at + size, at };
		at += size;
		protocol = next;
	}
	return end;
}

static void write_ipv6_headers(struct writer *writer, const struct ip_packet *packet,
			       struct ip_extension place, struct piece piece, uint32_t id)
{
	struct cursor next_header = ip_packet_from(packet, place.named_at);

	writer_bytes(writer, packet->data, place.at);
	writer_patch(writer, place.named_at, IPPROTO_FRAGMENT, 1);
	writer_u8(writer, cursor_u8(&next_header));
	writer_u8(writer, 0);
	writer_u16(writer, (uint16_t)(piece.offset | !piece.last));
	writer_u32(writer, id);
	writer_patch(writer, offsetof(struct ip6_hdr, ip6_plen),
		     writer->used + piece.size - IPV6_HEADER_SIZE, 2);
}

/* Options without the "copied" bit belong to the first fragment alone. */
static void blank_uncopied_options(struct writer *writer, const struct ip_packet *packet)
{
	size_t at = IPV4_HEADER_SIZE;

	while (at < packet->payload_at) {
		struct cursor option = ip_packet_from(packet, at);
		uint8_t type = cursor_u8(&option);
		size_t size = type == IPOPT_NOP ? 1 : cursor_u8(&option);

		if (type == IPOPT_END || !size || size > packet->payload_at - at)
			return;
		for (size_t i = 0; i < size && !IPOPT_COPIED(type); i++)
			writer_patch(writer, at + i, IPOPT_NOP, 1);
		at += size;
	}
}

static void write_ipv4_header(struct writer *writer, const struct ip_packet *packet,
			      struct piece piece)
{
	size_t offset = (packet->fragment_offset + piece.offset) / FRAGMENT_UNIT;
	bool more = packet->more_fragments || !piece.last;

	writer_bytes(writer, packet->data, packet->payload_at);
	if (piece.offset)
		blank_uncopied_options(writer, packet);
	writer_patch(writer, offsetof(struct iphdr, tot_len), writer->used + piece.size, 2);
	writer_patch(writer, offsetof(struct iphdr, frag_off), offset | (more ? IP_MF : 0), 2);
	ipv4_checksum_patch(writer, 0, writer->used);
}

static bool may_fragment(const struct ip_packet *packet)
{
	if (packet->captured < packet->size)
		return false;
	if (ip_packet_family(packet) == AF_INET6)
		return !packet->fragment_header.at;
	return !packet->dont_fragment && packet->fragment_offset + packet->size <= IP_MAXPACKET;
}

int fragment_packet(const struct ip_packet *packet, size_t mtu, uint32_t id, packet_sink *sink,
		    void *context)
{
	bool ipv4 = ip_packet_family(packet) == AF_INET;
	struct ip_extension place = { .at = packet->payload_at };
	uint8_t bytes[IPV6_MAX_PACKET];
	struct piece piece = { 0 };
	size_t overhead, step;
	struct cursor data;

	if (!may_fragment(packet))
		return -EINVAL;
	if (!ipv4)
		place = end_of_repeated_headers(packet);
	overhead = place.at + (ipv4 ? 0 : IPV6_FRAGMENT_HEADER_SIZE);
	mtu = MIN(mtu, sizeof(bytes));
	if (mtu < overhead + FRAGMENT_UNIT)
		return -EMSGSIZE;
	step = (mtu - overhead) / FRAGMENT_UNIT * FRAGMENT_UNIT;

	for (data = ip_packet_from(packet, place.at); !piece.last; piece.offset += piece.size) {
		struct writer writer = writer_of(bytes, mtu);

		piece.last = overhead + data.left <= mtu;
		piece.size = piece.last ? data.left : step;
		if (ipv4)
			write_ipv4_header(&writer, packet, piece);
		else
			write_ipv6_headers(&writer, packet, place, piece, id);
		writer_bytes(&writer, cursor_take(&data, piece.size), piece.size);
		sink(context, bytes, writer.used);
	}
	return 0;
}
