/* Fragmenting and reassembly: what the packet tests cannot wait for or send enough of. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "lib/util.h"
#include "oam/fragment.h"
#include "oam/reassembly.h"

struct fixture {
	struct reassembly *reassembly;
	uint64_t now_ms;
	uint32_t table;
	unsigned int drops[DROP_COUNT];
	unsigned int completed, errors;
	struct icmp_header error;
	uint8_t packet[IPV6_MAX_PACKET];
	size_t size;
};

static void keep(void *context, const uint8_t *packet, size_t size)
{
	struct fixture *fixture = context;

	fixture->completed++;
	fixture->size = size;
	memcpy(fixture->packet, packet, size);
}

static void on_complete(void *context, const struct punt *punt UNUSED, const uint8_t *packet,
			size_t size)
{
	keep(context, packet, size);
}

static void on_drop(void *context, enum drop_reason reason, size_t size UNUSED)
{
	((struct fixture *)context)->drops[reason]++;
}

static void on_error(void *context, const struct punt *punt UNUSED,
		     const struct ip_packet *invoking UNUSED, struct icmp_header error)
{
	struct fixture *fixture = context;

	fixture->errors++;
	fixture->error = error;
}

static int set_up(void **state)
{
	static const struct reassembly_ops ops = { on_complete, on_drop, on_error };
	struct fixture *fixture = *state = xcalloc(1, sizeof(*fixture));

	fixture->reassembly = reassembly_new(&ops, fixture);
	return 0;
}

static int tear_down(void **state)
{
	struct fixture *fixture = *state;

	reassembly_free(fixture->reassembly);
	free(fixture);
	return 0;
}

static void add(void *context, const uint8_t *packet, size_t size)
{
	struct fixture *fixture = context;
	struct punt punt = { .table = fixture->table, .captured = (uint32_t)size };

	reassembly_add(fixture->reassembly, &punt, packet, fixture->now_ms);
}

static void write_header(struct writer *writer, uint8_t next_header, uint8_t ecn, size_t size)
{
	struct ip_header header = { .next_header = next_header, .traffic_class = ecn };

	ip_addr_parse("2001:db8::1", &header.source);
	ip_addr_parse("5f00::1", &header.destination);
	ip_header_write(writer, &header, size);
}

struct piece {
	uint32_t id;
	uint16_t offset;
	size_t size;
	bool last;
	uint8_t ecn;
	uint8_t protocol; /* 0 for UDP */
};

static void add_piece(struct fixture *fixture, struct piece piece)
{
	uint8_t bytes[IPV6_MAX_PACKET];
	struct writer writer = writer_of(bytes, sizeof(bytes));

	write_header(&writer, IPPROTO_FRAGMENT, piece.ecn, IPV6_FRAGMENT_HEADER_SIZE + piece.size);
	writer_u16(&writer, (uint16_t)((piece.protocol ? piece.protocol : IPPROTO_UDP) << 8));
	writer_u16(&writer, piece.offset | !piece.last);
	writer_u32(&writer, piece.id);
	memset(writer_reserve(&writer, piece.size), 0x11, piece.size);
	add(fixture, bytes, writer.used);
}

#define ADD(...) add_piece(fixture, (struct piece){ __VA_ARGS__ })

static void gives_up_after_a_minute(void **state)
{
	struct fixture *fixture = *state;

	ADD(.id = 1, .size = 8);
	ADD(.id = 2, .offset = 8, .size = 8);
	fixture->now_ms = 30000;
	ADD(.id = 1, .offset = 8, .size = 8);
	reassembly_expire(fixture->reassembly, 59999);
	assert_int_equal(fixture->drops[DROP_REASSEMBLY_TIMEOUT], 0);

	reassembly_expire(fixture->reassembly, 60000);
	assert_int_equal(fixture->drops[DROP_REASSEMBLY_TIMEOUT], 3);
	assert_true(reassembly_is_idle(fixture->reassembly));
	/* Only a packet whose first fragment came is reported. */
	assert_int_equal(fixture->errors, 1);
	assert_int_equal(fixture->error.type, 3);
	assert_int_equal(fixture->error.code, 1);
}

static void oldest_packet_gives_way(void **state)
{
	struct fixture *fixture = *state;

	for (uint32_t id = 0; id <= REASSEMBLY_MAX_PACKETS; id++)
		ADD(.id = id, .size = 8);
	assert_int_equal(fixture->drops[DROP_REASSEMBLY_FULL], 1);
	ADD(.id = 1, .offset = 8, .size = 8, .last = true);
	assert_int_equal(fixture->completed, 1);
	ADD(.id = 0, .offset = 8, .size = 8, .last = true);
	assert_int_equal(fixture->completed, 1);
}

static void memory_is_bounded(void **state)
{
	struct fixture *fixture = *state;

	for (uint32_t id = 0; id < 200; id++)
		ADD(.id = id, .size = 32768 - 48);
	assert_int_equal(fixture->drops[DROP_REASSEMBLY_FULL], 200 - REASSEMBLY_MAX_BYTES / 32768);
}

static void fragments_of_a_packet_are_bounded(void **state)
{
	struct fixture *fixture = *state;

	for (int i = 0; i < REASSEMBLY_MAX_FRAGMENTS; i++)
		ADD(.offset = (uint16_t)(i * 8), .size = 8);
	assert_int_equal(fixture->drops[DROP_REASSEMBLY_FULL], REASSEMBLY_MAX_FRAGMENTS);
}

static void tables_do_not_mix(void **state)
{
	struct fixture *fixture = *state;

	ADD(.size = 8);
	fixture->table = 10;
	ADD(.offset = 8, .size = 8, .last = true);
	assert_int_equal(fixture->completed, 0);
}

static void duplicate_costs_only_itself(void **state)
{
	struct fixture *fixture = *state;

	ADD(.size = 8);
	ADD(.size = 8);
	ADD(.offset = 8, .size = 3, .last = true);
	assert_int_equal(fixture->drops[DROP_BAD_FRAGMENT], 1);
	assert_int_equal(fixture->size, IPV6_HEADER_SIZE + 11);
}

static void data_after_the_end_spoils_the_packet(void **state)
{
	struct fixture *fixture = *state;

	ADD(.offset = 32, .size = 8);
	ADD(.offset = 8, .size = 8, .last = true);
	assert_int_equal(fixture->drops[DROP_BAD_FRAGMENT], 2);
}

static void first_fragment_needs_all_headers(void **state)
{
	struct fixture *fixture = *state;

	ADD(.size = 16, .protocol = IPPROTO_DSTOPTS);
	assert_int_equal(fixture->drops[DROP_BAD_FRAGMENT], 1);
	assert_int_equal(fixture->error.type, 4);
	assert_int_equal(fixture->error.code, 3);
}

static void congestion_mark_survives(void **state)
{
	struct fixture *fixture = *state;

	ADD(.size = 8, .ecn = 2);
	ADD(.offset = 8, .size = 8, .last = true, .ecn = 3);
	assert_int_equal(fixture->packet[1], 0x30);
	ADD(.size = 8, .ecn = 0);
	ADD(.offset = 8, .size = 8, .last = true, .ecn = 3);
	assert_int_equal(fixture->drops[DROP_ECN], 2);
}

static void largest_packet_survives_both(void **state)
{
	struct fixture *fixture = *state;
	uint8_t bytes[IPV6_MAX_PACKET];
	struct writer writer = writer_of(bytes, sizeof(bytes));
	struct ip_packet packet;

	write_header(&writer, IPPROTO_HOPOPTS, 0, IPV6_MAX_PAYLOAD);
	writer_u64(&writer, (uint64_t)IPPROTO_DSTOPTS << 56);
	writer_u64(&writer, (uint64_t)IPPROTO_UDP << 56);
	while (writer_room(&writer))
		writer_u8(&writer, (uint8_t)(writer.used % 251));
	assert_true(ip_packet_parse(&packet, bytes, sizeof(bytes)));
	assert_int_equal(fragment_packet(&packet, 1280, 7, add, fixture), 0);
	assert_int_equal(fixture->size, sizeof(bytes));
	assert_memory_equal(fixture->packet, bytes, sizeof(bytes));
	assert_int_equal(fragment_packet(&packet, 63, 7, add, fixture), -EMSGSIZE);
}

static void later_ipv4_fragments_keep_only_copied_options(void **state)
{
	/* Record Route, which is not copied, then Router Alert, which is. */
	uint8_t bytes[44] = { 0x47, 0, 0, 44, [20] = 7, 3, 4, 1, 0x94, 4, 0, 0 };
	struct fixture *fixture = *state;
	struct ip_packet packet;

	assert_true(ip_packet_parse(&packet, bytes, sizeof(bytes)));
	assert_int_equal(fragment_packet(&packet, 36, 0, keep, fixture), 0);
	assert_int_equal(fixture->completed, 2);
	assert_memory_equal(fixture->packet + 20, "\1\1\1\1\x94\4\0\0", 8);
	packet.dont_fragment = true;
	assert_int_equal(fragment_packet(&packet, 36, 0, keep, fixture), -EINVAL);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(gives_up_after_a_minute),
		TEST(oldest_packet_gives_way),
		TEST(memory_is_bounded),
		TEST(fragments_of_a_packet_are_bounded),
		TEST(tables_do_not_mix),
		TEST(duplicate_costs_only_itself),
		TEST(data_after_the_end_spoils_the_packet),
		TEST(first_fragment_needs_all_headers),
		TEST(congestion_mark_survives),
		TEST(largest_packet_survives_both),
		TEST(later_ipv4_fragments_keep_only_copied_options),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
