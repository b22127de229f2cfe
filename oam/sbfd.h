/* Seamless BFD (RFC 7880, 7881): its control packet, and the rules of both ends, without I/O. */
#pragma once

#include "lib/cursor.h"

enum {
	SBFD_PORT = 7784,
	SBFD_PACKET_SIZE = 24,
	SBFD_HOP_LIMIT = 255,
};

struct sbfd_reflector {
	uint32_t discriminator;
	uint32_t min_rx_us;
	bool admin_down;
};

/* Writes the reply to a request from this port, or returns false if it must be discarded. */
bool sbfd_reflect(const struct sbfd_reflector *reflector, uint16_t source_port,
		  struct cursor request, uint8_t reply[SBFD_PACKET_SIZE]);

enum sbfd_state {
	SBFD_STARTING, /* nothing is known yet */
	SBFD_UP,
	SBFD_DOWN,
	SBFD_ADMIN_DOWN, /* the reflector answers that it is out of service */
};

/* Set the first four members and zero the rest. Times are in microseconds. */
struct sbfd_initiator {
	uint32_t local_discriminator;
	uint32_t remote_discriminator;
	uint32_t interval_us;
	uint8_t multiplier;

	enum sbfd_state state;
	uint32_t remote_min_rx_us;
	uint32_t unanswered;
	uint64_t heard_us; /* the last reply, or the first request */
};

const char *sbfd_state_name(enum sbfd_state state);

/* Declares the session down if it is time to, then writes the next request. */
void sbfd_request(struct sbfd_initiator *initiator, uint64_t now_us,
		  uint8_t request[SBFD_PACKET_SIZE]);
/* False for a packet that is not a reply to this session. */
bool sbfd_receive(struct sbfd_initiator *initiator, uint64_t now_us, struct cursor reply);
/* Between requests, as things stand. */
uint32_t sbfd_interval_us(const struct sbfd_initiator *initiator);
/* The time until the next request, with the jitter that `random` picks. */
uint32_t sbfd_delay_us(const struct sbfd_initiator *initiator, uint32_t random);
