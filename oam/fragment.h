/* Cutting a packet into fragments (RFC 8200 section 4.5, RFC 791). */
#pragma once

#include "oam/ip.h"

/* Takes one packet, which lasts for the call. */
typedef void packet_sink(void *context, const uint8_t *packet, size_t size);

/*
 * Gives `sink` fragments of at most `mtu` bytes, in order. `id` identifies IPv6 fragments; IPv4
 * ones keep their packet's. Returns -EINVAL for a packet that is cut short or must not be
 * fragmented, and -EMSGSIZE when the headers leave no room for data.
 */
int fragment_packet(const struct ip_packet *packet, size_t mtu, uint32_t id, packet_sink *sink,
		    void *context);
