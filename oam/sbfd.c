#include "oam/sbfd.h"

#include "lib/util.h"

enum {
	BFD_VERSION = 1,
	ADMIN_DOWN_INTERVAL_US = 1000000, /* RFC 7880 section 7.3.3 */
	FIRST_REPLY_US = 1000000,	  /* the round trip may be longer than the detection time */
	MAX_INTERVAL_US = 60000000,
};

enum wire_state {
	WIRE_ADMIN_DOWN = 0,
	WIRE_DOWN = 1,
	WIRE_UP = 3,
};

enum flag {
	FLAG_POLL = 0x20,
	FLAG_FINAL = 0x10,
	FLAG_AUTHENTICATED = 0x04,
	FLAG_DEMAND = 0x02,
	FLAG_MULTIPOINT = 0x01,
	FLAG_MASK = 0x3f,
};

/* RFC 5880 section 4.1. */
struct control_packet {
	enum wire_state state;
	uint8_t flags;
	uint8_t multiplier;
	uint32_t my_discriminator;
	uint32_t your_discriminator;
	uint32_t desired_min_tx_us;
	uint32_t required_min_rx_us;
};

/* With the checks of RFC 5880 section 6.8.6. */
static bool parse(struct cursor in, struct control_packet *packet)
{
	size_t size = in.left;
	uint8_t version = cursor_u8(&in) >> 5;
	uint8_t state_and_flags = cursor_u8(&in);
	uint8_t length;

	packet->state = state_and_flags >> 6;
	packet->flags = state_and_flags & FLAG_MASK;
	packet->multiplier = cursor_u8(&in);
	length = cursor_u8(&in);
	packet->my_discriminator = cursor_u32(&in);
	packet->your_discriminator = cursor_u32(&in);
	packet->desired_min_tx_us = cursor_u32(&in);
	packet->required_min_rx_us = cursor_u32(&in);
	return version == BFD_VERSION && length >= SBFD_PACKET_SIZE && length <= size &&
	       packet->multiplier && packet->my_discriminator &&
	       !(packet->flags & (FLAG_AUTHENTICATED | FLAG_MULTIPOINT));
}

static void format(const struct control_packet *packet, uint8_t bytes[SBFD_PACKET_SIZE])
{
	struct writer out = writer_of(bytes, SBFD_PACKET_SIZE);

	writer_u8(&out, BFD_VERSION << 5);
	writer_u8(&out, (uint8_t)(packet->state << 6 | packet->flags));
	writer_u8(&out, packet->multiplier);
	writer_u8(&out, SBFD_PACKET_SIZE);
	writer_u32(&out, packet->my_discriminator);
	writer_u32(&out, packet->your_discriminator);
	writer_u32(&out, packet->desired_min_tx_us);
	writer_u32(&out, packet->required_min_rx_us);
	writer_u32(&out, 0); /* no echo packets */
}

/* The port and the Demand bit keep two reflectors from answering each other for ever. */
bool sbfd_reflect(const struct sbfd_reflector *reflector, uint16_t source_port,
		  struct cursor request, uint8_t reply[SBFD_PACKET_SIZE])
{
	struct control_packet packet;

	if (source_port == SBFD_PORT || !parse(request, &packet) || !(packet.flags & FLAG_DEMAND) ||
	    packet.your_discriminator != reflector->discriminator)
		return false;
	packet.state = reflector->admin_down ? WIRE_ADMIN_DOWN : WIRE_UP;
	packet.flags = packet.flags & FLAG_POLL ? FLAG_FINAL : 0;
	packet.your_discriminator = packet.my_discriminator;
	packet.my_discriminator = reflector->discriminator;
	packet.required_min_rx_us = reflector->min_rx_us;
	format(&packet, reply);
	return true;
}

const char *sbfd_state_name(enum sbfd_state state)
{
	static const char *const names[] = {
		[SBFD_STARTING] = "starting",
		[SBFD_UP] = "up",
		[SBFD_DOWN] = "down",
		[SBFD_ADMIN_DOWN] = "admin-down",
	};

	return names[state];
}

uint32_t sbfd_interval_us(const struct sbfd_initiator *initiator)
{
	uint32_t interval = MAX(initiator->interval_us, initiator->remote_min_rx_us);

	return initiator->state == SBFD_ADMIN_DOWN ? MAX(interval, ADMIN_DOWN_INTERVAL_US)
						   : interval;
}

/* Requests are counted as well as time, so that a pause of our own is not taken for a fault. */
static bool has_expired(const struct sbfd_initiator *initiator, uint64_t now_us)
{
	uint64_t limit = (uint64_t)sbfd_interval_us(initiator) * initiator->multiplier;

	if (initiator->state == SBFD_STARTING)
		limit = MAX(limit, FIRST_REPLY_US);
	return initiator->unanswered >= initiator->multiplier &&
	       now_us - initiator->heard_us >= limit;
}

void sbfd_request(struct sbfd_initiator *initiator, uint64_t now_us,
		  uint8_t request[SBFD_PACKET_SIZE])
{
	struct control_packet packet = {
		.flags = FLAG_DEMAND,
		.multiplier = initiator->multiplier,
		.my_discriminator = initiator->local_discriminator,
		.your_discriminator = initiator->remote_discriminator,
		.desired_min_tx_us = initiator->interval_us,
	};

	if (!initiator->heard_us)
		initiator->heard_us = now_us;
	if (has_expired(initiator, now_us))
		initiator->state = SBFD_DOWN;
	if (initiator->unanswered < UINT32_MAX)
		initiator->unanswered++;
	packet.state = initiator->state == SBFD_UP ? WIRE_UP : WIRE_DOWN;
	format(&packet, request);
}

bool sbfd_receive(struct sbfd_initiator *initiator, uint64_t now_us, struct cursor reply)
{
	struct control_packet packet;

	if (!parse(reply, &packet) || (packet.flags & FLAG_DEMAND) ||
	    packet.your_discriminator != initiator->local_discriminator ||
	    packet.my_discriminator != initiator->remote_discriminator ||
	    (packet.state != WIRE_UP && packet.state != WIRE_ADMIN_DOWN))
		return false;
	initiator->state = packet.state == WIRE_UP ? SBFD_UP : SBFD_ADMIN_DOWN;
	initiator->remote_min_rx_us = MIN(packet.required_min_rx_us, MAX_INTERVAL_US);
	initiator->unanswered = 0;
	initiator->heard_us = now_us;
	return true;
}

/* RFC 5880 section 6.8.7: from 75 to 100 percent, or to 90 with a multiplier of 1. */
uint32_t sbfd_delay_us(const struct sbfd_initiator *initiator, uint32_t random)
{
	uint32_t percent = 75 + random % (initiator->multiplier == 1 ? 16 : 26);

	if (initiator->state == SBFD_ADMIN_DOWN)
		return sbfd_interval_us(initiator);
	return (uint32_t)((uint64_t)sbfd_interval_us(initiator) * percent / 100);
}
