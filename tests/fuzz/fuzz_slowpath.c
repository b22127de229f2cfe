/* Packets, each after a length byte, go to all that the slow path does with one. */
#include <assert.h>
#include <stdlib.h>

#include "lib/util.h"
#include "oam/fragment.h"
#include "oam/reassembly.h"
#include "oam/toobig.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void check_whole(void *context UNUSED, const uint8_t *data, size_t size)
{
	struct ip_packet packet;

	assert(ip_packet_parse(&packet, data, size) && packet.size == size);
}

static void on_complete(void *context, const struct punt *punt UNUSED, const uint8_t *data,
			size_t size)
{
	check_whole(context, data, size);
}

static void on_drop(void *context UNUSED, enum drop_reason reason, size_t size UNUSED)
{
	assert(reason > DROP_NONE && reason < DROP_COUNT);
}

static void on_error(void *context, const struct punt *punt UNUSED,
		     const struct ip_packet *invoking, struct icmp_header error)
{
	const struct ip_addr *source = &invoking->header.destination;
	struct icmp_interface incoming = { .address = *source, .name = "eth0" };
	uint8_t bytes[IPV6_MINIMUM_MTU];
	struct writer writer = writer_of(bytes, sizeof(bytes));

	if (!icmp_error_allowed(invoking, error))
		return;
	icmp_error_write(&writer, source, invoking, error, &incoming);
	assert(!writer.failed);
	check_whole(context, bytes, writer.used);
}

static void take(struct reassembly *reassembly, struct cursor bytes, uint64_t now_ms)
{
	struct punt punt = { .captured = (uint32_t)bytes.left };
	uint8_t *copy = xmemdup(bytes.at, bytes.left);
	struct ip_packet packet;
	struct too_big report;

	ip_complete_checksum(copy, bytes.left);
	if (ip_packet_parse(&packet, copy, bytes.left)) {
		on_error(NULL, &punt, &packet, (struct icmp_header){ .type = 3 });
		fragment_packet(&packet, packet.header.hop_limit, 1, check_whole, NULL);
	}
	if (too_big_parse(&report, cursor_of(copy, bytes.left)))
		too_big_path_mtu(&report, &report.quote.header.source.v6,
				 &report.quote.header.destination.v6, 1, bytes.left % 2);
	reassembly_add(reassembly, &punt, copy, now_ms);
	reassembly_expire(reassembly, now_ms);
	free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct reassembly_ops ops = { on_complete, on_drop, on_error };
	struct reassembly *reassembly = reassembly_new(&ops, NULL);
	struct cursor input = cursor_of(data, size);

	for (uint64_t now_ms = 0;; now_ms += REASSEMBLY_TIMEOUT_MS / 4) {
		struct cursor bytes = cursor_sub(&input, cursor_u8(&input));

		if (input.failed)
			break;
		take(reassembly, bytes, now_ms);
	}
	reassembly_free(reassembly);
	return 0;
}
