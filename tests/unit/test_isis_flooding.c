/* The update process: flooding, sequence numbers, ageing, purges and fragments. */
#include "tests/unit/isis_sim.h"

#define R2_PREFIX "ec{00000000 00 30 5f0000000002}"
#define ALL_IDS "0000000000000000 ffffffffffffffff"

static struct lsp_header of_r9(uint32_t sequence)
{
	return (struct lsp_header){ .system = 9, .sequence = sequence };
}

static void send_snp(unsigned int from, const char *range, struct bytes entries)
{
	size_t header_size = range ? 33 : 17;
	struct bytes pdu = hex("83 %02zx 01 00 %02x 01 00 00 %04zx %012x00 %s 09 %02zx",
			       header_size, range ? LEVEL_2_CSNP : LEVEL_2_PSNP,
			       header_size + 2 + entries.size, from, range ?: "", entries.size);

	bytes_append(&pdu, entries);
	sim_inject(1, from - 1, from, pdu);
	sim_run(10);
}

static struct bytes entry_of(struct bytes lsp)
{
	memmove(lsp.data, lsp.data + 10, 16);
	lsp.size = 16;
	return lsp;
}

/* r1 between r2 and r3, who have acknowledged its LSP. */
static void meet_both(void)
{
	sim_link(1, 0, 10);
	peer_meet(3);
	peer_meet(2);
	send_snp(2, NULL, entry_of(sim_last_sent(1, 1, LEVEL_2_LSP)));
	send_snp(3, NULL, entry_of(sim_last_sent(1, 2, LEVEL_2_LSP)));
	sim_forget_sent();
}

static uint64_t our_sequence(void)
{
	return strtoul(pick(isis_database_json(AGENT(1), "0000.0000.0001", false), "0.sequence"),
		       NULL, 10);
}

static void assert_ends_with(struct bytes pdu, struct bytes tail)
{
	assert_true(pdu.size >= tail.size);
	assert_memory_equal(pdu.data + pdu.size - tail.size, tail.data, tail.size);
}

static void unknown_and_broken_tlvs_are_flooded_unchanged(void **state UNUSED)
{
	struct bytes tlvs = hex("fa{010203} 89{'r9'} 16{0000} ec 40 00");
	struct bytes lsp = lsp_of(of_r9(5), tlvs);

	meet_both();
	peer_flood(of_r9(5), tlvs);
	assert_ends_with(sim_last_sent(1, 2, LEVEL_2_LSP), lsp);
	assert_int_equal(sim_count_sent(1, 1, LEVEL_2_LSP), 0);
	assert_ends_with(sim_last_sent(1, 1, LEVEL_2_PSNP),
			 hex("83 11 01 00 1b 01 00 00 0023 00000000000100"
			     "09{04b0 0000000000090000 00000005 %04lx}",
			     number_at(lsp.data, 24, 2)));
	assert_view(isis_database_json(AGENT(1), "r9", true), "0.other_tlvs",
		    "[{type:250,length:3}]");
	assert_int_equal(sim_counter(1, "rejected.malformed_tlv"), 2);
}

static void an_lsp_is_sent_until_it_is_acknowledged(void **state UNUSED)
{
	meet_both();
	peer_flood(of_r9(5), hex(IDENTITY));
	sim_run(10 * SECONDS);
	assert_int_equal(sim_count_sent(1, 2, LEVEL_2_LSP), 3);
	assert_int_equal(number_at(sim_last_sent(1, 2, LEVEL_2_LSP).data, 10, 2), 1190);
	send_snp(3, NULL, entry_of(sim_last_sent(1, 2, LEVEL_2_LSP)));
	sim_run(60 * SECONDS);
	assert_int_equal(sim_count_sent(1, 2, LEVEL_2_LSP), 3);
}

static void an_older_lsp_is_answered_with_the_newer(void **state UNUSED)
{
	meet_both();
	peer_flood(of_r9(0x80000000), hex(IDENTITY));
	peer_flood(of_r9(4), hex(IDENTITY));
	assert_int_equal(number_at(sim_last_sent(1, 1, LEVEL_2_LSP).data, 20, 4), 0x80000000);
}

static void a_damaged_lsp_or_a_stranger_s_is_refused(void **state UNUSED)
{
	struct bytes lsp = lsp_of(of_r9(1), hex(IDENTITY));

	sim_link(1, 0, 10);
	sim_start();
	sim_inject(1, 1, 2, lsp);
	assert_int_equal(sim_counter(1, "rejected.no_adjacency"), 1);
	peer_meet(2);
	lsp.data[30] ^= 1;
	sim_inject(1, 1, 2, lsp);
	lsp.data[24] = lsp.data[25] = 0;
	sim_inject(1, 1, 2, lsp);
	assert_int_equal(sim_counter(1, "rejected.checksum"), 2);
	assert_view(isis_database_json(AGENT(1), NULL, false), "*.name", "[r1.00-00]");
}

static void a_csnp_makes_us_request_and_send(void **state UNUSED)
{
	meet_both();
	peer_flood(of_r9(5), hex(IDENTITY));
	send_snp(2, "0000000000020000 ffffffffffffffff",
		 hex("04b0 0000000000070000 00000003 1234 0000 0000000000080000 00000003 1234"));
	assert_ends_with(sim_last_sent(1, 1, LEVEL_2_PSNP),
			 hex("09{04b0 0000000000070000 00000000 0000}"));
	assert_int_equal(sim_count_sent(1, 1, LEVEL_2_LSP), 1);
	assert_int_equal(number_at(sim_last_sent(1, 1, LEVEL_2_LSP).data, 12, 6), 9);
}

static void inject_many(unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		sim_inject(1, 1, 2,
			   lsp_of((struct lsp_header){ .system = 100 + i * 7919 % count },
				  hex(IDENTITY)));
}

static void csnps_cover_every_id_in_order(void **state UNUSED)
{
	uint64_t next = 0, previous = 0;
	size_t entries = 0;

	peer_meet(2);
	inject_many(500);
	sim_forget_sent();
	sim_run(11 * SECONDS);
	vec_foreach(frame, &sim.sent) {
		const uint8_t *pdu = frame->data + 17;

		if (pdu[4] != LEVEL_2_CSNP)
			continue;
		assert_int_equal(number_at(pdu, 17, 8), next);
		next = number_at(pdu, 25, 8) + 1;
		for (size_t tlv = 33; tlv < frame->size - 17; tlv += 2 + pdu[tlv + 1]) {
			for (size_t at = tlv + 2; at < tlv + 2 + pdu[tlv + 1];
			     at += 16, entries++) {
				assert_in_range(number_at(pdu, at + 2, 8),
						MAX(previous + 1, number_at(pdu, 17, 8)), next - 1);
				previous = number_at(pdu, at + 2, 8);
			}
		}
	}
	assert_int_equal(next, 0);
	assert_int_equal(entries, 501);
}

static void flooding_is_paced_and_acknowledgements_speed_it_up(void **state UNUSED)
{
	sim_link(1, 0, 10);
	sim_link(1, 0, 10);
	sim_link(1, 4, 10);
	sim_start();
	meet_both();
	inject_many(2000);
	sim_run(0);
	assert_int_equal(sim_count_sent(1, 2, LEVEL_2_LSP), 32);
	sim_run(300);
	assert_int_equal(sim_count_sent(1, 2, LEVEL_2_LSP), 332);
	assert_view(isis_summary_json(AGENT(4)), "levels.0.lsps", "2002");
}

static void fragments_count_in_any_order_once_the_first_is_there(void **state UNUSED)
{
	peer_meet(2);
	peer_flood((struct lsp_header){ .system = 2, .fragment = 255 },
		   hex("1b{0000 00000000 00 00 30 5f0000000002 {}}"));
	peer_flood((struct lsp_header){ .system = 2, .fragment = 8 },
		   hex(IDENTITY "f2{00000002 00 19{0000}}" LINK, 1, 10));
	assert_route(1, "5f00:0:2::/48", "none");
	peer_flood((struct lsp_header){ .system = 2 }, hex(IDENTITY));
	assert_route(1, "5f00:0:2::/48", "10 via r2");
	assert_true(isis_node_of_system(AGENT(1), 2)->srv6);
	peer_flood((struct lsp_header){ .system = 2, .fragment = 255, .purge = true }, hex(" "));
	assert_route(1, "5f00:0:2::/48", "none");
}

static void a_purge_is_flooded_and_kept_for_a_minute(void **state UNUSED)
{
	struct lsp_header purge = { .system = 9, .sequence = 5, .purge = true };

	meet_both();
	peer_flood(purge, hex(" "));
	assert_int_equal(sim_count_sent(1, 1, LEVEL_2_PSNP), 1);
	assert_int_equal(sim_count_sent(1, 2, LEVEL_2_LSP), 0);
	peer_flood(of_r9(5), hex(IDENTITY));
	peer_flood(purge, hex("0d{01 000000000007}"));
	assert_ends_with(sim_last_sent(1, 2, LEVEL_2_LSP),
			 lsp_of(purge, hex("0d{01 000000000007}")));
	sim_run(59 * SECONDS);
	assert_view(isis_database_json(AGENT(1), NULL, true), "*.purged_by",
		    "[null,0000.0000.0007]");
	sim_run(2 * SECONDS);
	assert_view(isis_database_json(AGENT(1), NULL, false), "*.name", "[r1.00-00]");
}

static void an_lsp_that_expires_is_purged(void **state UNUSED)
{
	struct bytes purge;

	meet_both();
	peer_flood((struct lsp_header){ .system = 2, .lifetime = 40 },
		   hex(IDENTITY LINK R2_PREFIX, 1, 10));
	sim_run(39 * SECONDS);
	assert_route(1, "5f00:0:2::/48", "10 via r2");
	sim_run(2 * SECONDS);
	assert_route(1, "5f00:0:2::/48", "none");
	purge = sim_last_sent(1, 1, LEVEL_2_LSP);
	assert_memory_equal(purge.data + 8, hex("0024 0000 0000000000020000 00000001").data, 16);
	assert_ends_with(purge, hex("0d{01 000000000001}"));
	assert_true(has_right_checksum(purge.data, purge.size));
}

static void refreshes_keep_routes_and_cause_no_computation(void **state UNUSED)
{
	uint64_t sequence, computations;

	sim_link(1, 2, 10);
	R(1)->config.lsp_lifetime = 100;
	sim_add_key(1, 1, ISIS_AUTH_MD5, "key");
	sim_add_key(2, 1, ISIS_AUTH_MD5, "key");
	sim_start();
	sequence = our_sequence();
	computations = sim_counter(2, "events.computations");
	sim_apply(1);
	sim_run(50 * SECONDS);
	assert_int_equal(our_sequence(), sequence);
	sim_run(950 * SECONDS);
	assert_in_range(our_sequence() - sequence, 1000 / 75, 1000 / 56);
	assert_int_equal(sim_counter(2, "events.computations"), computations);
	assert_route(2, "5f00:0:1::/48", "10 via r1");
}

static void our_old_lsps_are_outbid_or_purged(void **state UNUSED)
{
	meet_both();
	peer_flood((struct lsp_header){ .system = 1, .sequence = 50 }, hex(IDENTITY "89{'old'}"));
	assert_int_equal(our_sequence(), 51);
	assert_told("89{'r1'}");
	peer_flood((struct lsp_header){ .system = 1, .sequence = 51 }, hex(IDENTITY));
	assert_int_equal(our_sequence(), 52);
	peer_flood((struct lsp_header){ .system = 1, .sequence = 52, .purge = true }, hex(" "));
	assert_int_equal(our_sequence(), 53);
	peer_flood((struct lsp_header){ .system = 1, .pseudonode = 4, .sequence = 7 }, hex(" "));
	for (unsigned int segment = 1; segment <= 2; segment++)
		assert_memory_equal(sim_last_sent(1, segment, LEVEL_2_LSP).data + 10,
				    hex("0000 0000000000010400 00000007").data, 14);
	vec_foreach(frame, &sim.sent)
		assert_null(memmem(frame->data, frame->size, "old", 3));
}

static void a_copy_of_ours_that_differs_or_is_dying_is_outbid(void **state UNUSED)
{
	struct bytes entry;
	uint64_t sequence;

	peer_meet(2);
	sequence = our_sequence();
	send_snp(2, ALL_IDS, entry_of(sim_last_sent(1, 1, LEVEL_2_LSP)));
	assert_int_equal(our_sequence(), sequence);
	send_snp(2, ALL_IDS, hex("04b0 0000000000010000 %08lx 0101", sequence));
	assert_int_equal(our_sequence(), sequence + 1);
	entry = entry_of(sim_last_sent(1, 1, LEVEL_2_LSP));
	entry.data[0] = 0;
	send_snp(2, ALL_IDS, entry);
	assert_int_equal(our_sequence(), sequence + 2);
}

static void a_twin_with_our_system_id_is_reported_and_causes_no_storm(void **state UNUSED)
{
	sim_link(1, 2, 10);
	sim_link(2, 3, 10);
	R(3)->config.system_id = 1;
	sim_start();
	sim_run(60 * SECONDS);
	assert_in_range(our_sequence(), 20, 80);
	assert_holds(R(1)->log, "does another router have the system ID 0000.0000.0001?");
}

static void the_sequence_number_wraps_by_a_purge(void **state UNUSED)
{
	sim_link(1, 2, 10);
	sim_link(2, 3, 10);
	sim_start();
	sim_inject(2, 2, 3,
		   lsp_of((struct lsp_header){ .system = 1, .sequence = UINT32_MAX - 1 },
			  hex(IDENTITY)));
	sim_run(1 * SECONDS);
	assert_int_equal(our_sequence(), UINT32_MAX);
	assert_route(3, "5f00:0:1::/48", "20 via r2");
	sim_interface(1, 1)->metric = 11;
	sim_apply(1);
	sim_run(110 * SECONDS);
	assert_view(isis_summary_json(AGENT(1)), "levels.0.suspended", "true");
	assert_route(3, "5f00:0:1::/48", "none");
	sim_run(12 * SECONDS);
	assert_int_equal(our_sequence(), 1);
	assert_view(isis_summary_json(AGENT(1)), "levels.0.suspended", "false");
	assert_route(3, "5f00:0:1::/48", "20 via r2");
}

static void add_loopbacks(unsigned int count)
{
	for (unsigned int i = 0; i < count; i++) {
		struct prefix *address = vec_add(&R(1)->loopbacks);

		prefix_parse("2001:db8::", address);
		in6_set_bits(&address->addr.v6, 96, 32, i);
	}
}

static void a_change_touches_only_its_fragment(void **state UNUSED)
{
	uint64_t originated;

	sim_link(1, 2, 10);
	add_loopbacks(300);
	R(1)->mtu = R(2)->mtu = 1280;
	sim_start();
	assert_int_equal(R(2)->routes.count, 301);
	originated = sim_counter(1, "events.lsps_originated");
	vec_remove(&R(1)->loopbacks, 1);
	sim_interface(1, 1)->metric = 11;
	sim_start();
	assert_in_range(sim_counter(1, "events.lsps_originated") - originated, 1, 2);
	R(1)->loopbacks.count = 0;
	sim_start();
	assert_int_equal(R(2)->routes.count, 1);
	assert_true(sim_counter(1, "events.lsps_purged") >= 9);
}

static void more_than_256_fragments_hold_is_reported(void **state UNUSED)
{
	sim.records = false;
	sim_link(1, 2, 10);
	add_loopbacks(9000);
	sim_start();
	assert_view(isis_summary_json(AGENT(1)), "levels.0.lsp_space_full", "true");
	assert_holds(R(1)->log, "cannot hold all that we advertise");
	assert_route(2, "5f00:0:1::/48", "10 via r1");
	assert_view(isis_summary_json(AGENT(2)), "levels.0.lsps", "257");
}

static void an_lsp_that_is_too_big_for_a_link_is_reported(void **state UNUSED)
{
	struct bytes tlvs = { .size = 1400 };

	R(1)->mtu = 1280;
	meet_both();
	peer_flood(of_r9(1), tlvs);
	assert_int_equal(sim_count_sent(1, 2, LEVEL_2_LSP), 0);
	assert_holds(R(1)->log, "has 1427 bytes, too many for the MTU of 1280");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		sim_test(unknown_and_broken_tlvs_are_flooded_unchanged),
		sim_test(an_lsp_is_sent_until_it_is_acknowledged),
		sim_test(an_older_lsp_is_answered_with_the_newer),
		sim_test(a_damaged_lsp_or_a_stranger_s_is_refused),
		sim_test(a_csnp_makes_us_request_and_send),
		sim_test(csnps_cover_every_id_in_order),
		sim_test(flooding_is_paced_and_acknowledgements_speed_it_up),
		sim_test(fragments_count_in_any_order_once_the_first_is_there),
		sim_test(a_purge_is_flooded_and_kept_for_a_minute),
		sim_test(an_lsp_that_expires_is_purged),
		sim_test(refreshes_keep_routes_and_cause_no_computation),
		sim_test(our_old_lsps_are_outbid_or_purged),
		sim_test(a_copy_of_ours_that_differs_or_is_dying_is_outbid),
		sim_test(a_twin_with_our_system_id_is_reported_and_causes_no_storm),
		sim_test(the_sequence_number_wraps_by_a_purge),
		sim_test(a_change_touches_only_its_fragment),
		sim_test(more_than_256_fragments_hold_is_reported),
		sim_test(an_lsp_that_is_too_big_for_a_link_is_reported),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
