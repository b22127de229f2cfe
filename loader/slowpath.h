/*
 * The daemon's share of forwarding. It reads the punts, a bounded number in each turn of the event
 * loop, and gives each class to its handler. Errors, fragmentation and reassembly are its own.
 */
#pragma once

#include "lib/error.h"
#include "maps/punt.h"
#include "oam/icmp.h"

struct daemon;
struct slowpath;

/* Needs the daemon's loop and data plane. It reads links and configuration as they are when used.
 */
int slowpath_start(struct daemon *daemon, struct slowpath **slowpath, struct error *error);
void slowpath_stop(struct slowpath *slowpath);

/* `packet` has punt->captured bytes, and lasts for the call. */
typedef void slowpath_handler(void *context, const struct punt *punt, const uint8_t *packet);

/* A class has one handler; NULL removes it. */
void slowpath_handle(struct slowpath *slowpath, enum punt_class class, slowpath_handler *handler,
		     void *context);

/*
 * Has a whole IPv4 or IPv6 packet routed in `table`, policies and local SIDs included. These
 * functions count what they cannot send under a drop reason.
 */
void slowpath_send(struct slowpath *slowpath, uint32_t table, const void *packet, size_t size);

/* Sends an answer to a punted packet: in its table, or back on its link to a link-local address. */
void slowpath_reply(struct slowpath *slowpath, const struct punt *punt, const void *packet,
		    size_t size);

/*
 * Sends an ICMP error about a punted packet unless the RFCs forbid one. It names the incoming
 * interface by RFC 5837, and comes from that interface's address if `source` is NULL.
 */
void slowpath_send_error(struct slowpath *slowpath, const struct punt *punt,
			 const struct ip_packet *invoking, struct icmp_header error,
			 const struct ip_addr *source);

/* That address: one of the incoming interface, else another in the punt's table. False for none. */
bool slowpath_source(struct slowpath *slowpath, const struct punt *punt,
		     const struct ip_addr *destination, struct ip_addr *source);
