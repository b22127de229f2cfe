/* UDP over IPv6. */
#pragma once

#include "oam/ip.h"

enum {
	UDP_HEADER_SIZE = 8,
};

/* The addresses are those of the pseudo-header: the destination as the last node sees it. */
struct udp_flow {
	struct in6_addr source;
	struct in6_addr destination;
	uint16_t source_port;
	uint16_t destination_port;
};

/* Leaves `data` at what was captured of the payload. False for other packets. */
bool udp_parse(const struct ip_packet *packet, struct udp_flow *flow, struct cursor *data);
/* Writes the UDP header and the data. */
void udp_write(struct writer *writer, const struct udp_flow *flow, const void *data, size_t size);
/* The same after an IPv6 header. */
void udp_packet_write(struct writer *writer, const struct udp_flow *flow, uint8_t hop_limit,
		      const void *data, size_t size);
