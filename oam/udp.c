#include "oam/udp.h"

#include <netinet/udp.h>

#include "lib/checksum.h"

bool udp_parse(const struct ip_packet *packet, struct udp_flow *flow, struct cursor *data)
{
	if (ip_packet_family(packet) != AF_INET6 || packet->protocol != IPPROTO_UDP)
		return false;
	*data = ip_packet_from(packet, packet->payload_at);
	flow->source = packet->header.source.v6;
	flow->destination = packet->header.destination.v6;
	flow->source_port = cursor_u16(data);
	flow->destination_port = cursor_u16(data);
	return cursor_skip(data, 4); /* length and checksum */
}

void udp_write(struct writer *writer, const struct udp_flow *flow, const void *data, size_t size)
{
	size_t at = writer->used;
	uint16_t checksum;

	writer_u16(writer, flow->source_port);
	writer_u16(writer, flow->destination_port);
	writer_u16(writer, (uint16_t)(UDP_HEADER_SIZE + size));
	writer_u16(writer, 0);
	writer_bytes(writer, data, size);
	if (writer->failed)
		return;
	checksum = checksum_ipv6(&flow->source, &flow->destination, IPPROTO_UDP, writer->data + at,
				 writer->used - at);
	writer_patch(writer, at + offsetof(struct udphdr, check), checksum ? checksum : 0xffff, 2);
}

void udp_packet_write(struct writer *writer, const struct udp_flow *flow, uint8_t hop_limit,
		      const void *data, size_t size)
{
	struct ip_header header = {
		.source = ip_addr_of(AF_INET6, &flow->source),
		.destination = ip_addr_of(AF_INET6, &flow->destination),
		.hop_limit = hop_limit,
		.next_header = IPPROTO_UDP,
	};

	ip_header_write(writer, &header, UDP_HEADER_SIZE + size);
	udp_write(writer, flow, data, size);
}
