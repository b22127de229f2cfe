/* Reading the pre-allocated trace of in-situ OAM (RFC 9197 section 4.4, RFC 9486). */
#pragma once

#include <jansson.h>

#include "oam/ip.h"

/*
 * {namespace, trace_type, overflow, nodes}, with the nodes in the order visited, or NULL when the
 * packet has no sound trace. A node has those of hop_limit, node_id, in_interface, out_interface,
 * seconds, fraction and transit_delay that the trace type asks for.
 */
json_t *ioam_trace_json(const struct ip_packet *packet);
