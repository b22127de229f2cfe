/*
 * Everything that reads a punted packet or an answer to a probe. The first two bytes choose the
 * punt's class and flags, and the SID's flavors and length; the rest is the packet.
 */
#include <assert.h>

#include "lib/util.h"
#include "oam/answer.h"
#include "oam/ipfix.h"
#include "oam/message.h"
#include "oam/probe/reply.h"
#include "oam/sbfd.h"
#include "oam/udp.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static uint8_t output[IPV6_MAX_PACKET];

/* Half of all addresses are a SID. */
static bool find_sid(void *context, const struct in6_addr *address, struct dp_sid *sid)
{
	const struct punt *punt = context;

	*sid = (struct dp_sid){
		.prefix = prefix_of(AF_INET6, address, punt->sid_length),
		.flavors = punt->flavors,
		.structure.block = 32,
	};
	return !(address->s6_addr[3] & 1);
}

static void check_answer(struct punt *punt, const struct ip_packet *packet)
{
	struct answer answer = answer_choose(punt, packet, &(struct sid_finder){ find_sid, punt });
	struct writer out = writer_of(output, sizeof(output));
	struct oam_message message = { OAM_PUNT_AT_TRANSIT, answer.sid, punt->time_ns };
	struct ip_packet written;

	if (punt->class == PUNT_COPY && !(punt->flags & PUNT_FROM_PROBER))
		assert(answer.kind == ANSWER_NONE);
	if (answer.kind == ANSWER_NONE)
		return;
	if (answer.kind == ANSWER_ECHO_REPLY)
		echo_reply_write(&out, &answer.sid, packet);
	else
		oam_message_write(&out, &packet->header.destination, packet, &message);
	assert(!out.failed && out.used <= MAX(packet->captured, IPV6_MINIMUM_MTU));
	assert(ip_packet_parse(&written, out.data, out.used) &&
	       ip_packet_verify(&written) == DROP_NONE);
}

static void check_message(UNUSED void *context, const uint8_t *message, size_t size)
{
	struct cursor in = cursor_of(message, size);

	cursor_u16(&in);
	assert(cursor_u16(&in) == size);
	cursor_skip(&in, 12);
	while (in.left) {
		cursor_u16(&in);
		cursor_skip(&in, cursor_u16(&in) - 4U);
	}
	assert(!in.failed);
}

static void check_record(const struct punt *punt, const struct ip_packet *packet)
{
	const struct record record = { punt, packet, punt->time_ns, "eth\033", 48, true };
	struct ipfix ipfix = { .send = check_message };
	json_t *item = record_json(&record);

	assert(record_packet(item, output, sizeof(output)) == packet->captured);
	assert(memcmp(output, packet->data, packet->captured) == 0);
	json_decref(item);
	ipfix_add(&ipfix, &record);
	ipfix_add(&ipfix, &record);
	ipfix_flush(&ipfix);
}

static void read_payload(const struct ip_packet *packet)
{
	struct sbfd_initiator initiator = { 1, 1, 1000, .multiplier = 3 };
	struct cursor data;
	struct udp_flow flow;
	struct reply reply;

	if (udp_parse(packet, &flow, &data)) {
		sbfd_reflect(&(struct sbfd_reflector){ .discriminator = 1 }, flow.source_port, data,
			     output);
		sbfd_receive(&initiator, 1, data);
	}
	reply_parse_looped(&reply, ip_packet_from(packet, 0));
	if (reply_parse_icmp(&reply, &packet->header.source.v6,
			     ip_packet_from(packet, packet->payload_at)))
		assert(*REPLY_TEXT(&reply) && !strchr(reply.interface.name, '\033'));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const uint8_t classes[] = { PUNT_LOCAL, PUNT_OTP, PUNT_COPY, PUNT_IOAM };
	struct cursor in = cursor_of(data, MIN(size, PUNT_MAX_SIZE));
	uint8_t kind = cursor_u8(&in), sid = cursor_u8(&in);
	struct punt punt = {
		.time_ns = 1,
		.class = classes[kind % ARRAY_SIZE(classes)],
		.flags = kind >> 2,
		.flavors = sid & 0x1f,
		.sid_length = (uint8_t)(16 + (sid >> 5) * 16),
		.length = (uint32_t)in.left,
	};
	struct ip_packet packet;

	if (in.failed || !ip_packet_parse(&packet, in.at, in.left))
		return 0;
	check_answer(&punt, &packet);
	if (ip_packet_family(&packet) == AF_INET6) {
		check_record(&punt, &packet);
		read_payload(&packet);
	}
	return 0;
}
