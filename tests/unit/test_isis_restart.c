/* Saved state, and restarts with it and without. */
#include <errno.h>
#include <nettle/sha2.h>

#include "tests/unit/isis_sim.h"

/* r1 joins two levels, is the DIS of a LAN, and has several fragments. */
static void build_network(void)
{
	sim_link(1, 2, 10);
	sim_interface(1, SIM_LAN(1, 3, 4))->priority = 100;
	sim_link(2, 5, 10);
	sim_set_area(1, 2, ISIS_LEVEL_1_2);
	sim_set_area(3, 2, ISIS_LEVEL_1);
	sim_set_area(4, 2, ISIS_LEVEL_1_2);
	prefix_parse("::/0", vec_add(&R(1)->config.leaks));
	for (uint8_t i = 1; i <= 60; i++) {
		struct prefix *address = vec_add(&R(1)->loopbacks);

		prefix_parse("2001:db8::", address);
		address->addr.bytes[15] = i;
	}
	R(1)->saves = true;
	sim_start();
}

static uint64_t changes_seen_by_others(void)
{
	uint64_t total = 0;

	for (unsigned int number = 2; number <= 5; number++)
		total += sim_counter(number, "events.computations") +
			 sim_counter(number, "events.adjacency_changes");
	return total;
}

static void a_restart_within_the_hold_time_goes_unseen(void **state UNUSED)
{
	uint64_t changes;

	build_network();
	sim_run(95 * SECONDS);
	changes = changes_seen_by_others();
	for (int i = 0; i < 3; i++) {
		sim_stop(1);
		sim_run(26 * SECONDS);
		assert_int_equal(sim_resume(1), 0);
		sim_run(0);
		assert_route(1, "5f00:0:5::/48", "20 via r2");
		assert_route(1, "5f00:0:3::/48", "10 via r3");
		sim_run(47 * SECONDS);
		assert_int_equal(sim_counter(1, "events.lsps_originated"), 0);
	}
	assert_int_equal(changes_seen_by_others(), changes);
	/* The restored LSPs are still refreshed in time. */
	sim_run(1200 * SECONDS);
	assert_int_equal(changes_seen_by_others(), changes);
}

static void what_changed_meanwhile_is_reconciled(void **state UNUSED)
{
	build_network();
	sim_stop(1);
	sim_stop(3);
	prefix_parse("5f00:0:55::/48", &R(5)->locators.items[0].prefix);
	sim_apply(5);
	R(1)->loopbacks.count = 1;
	sim_run(1 * SECONDS);
	assert_int_equal(sim_resume(1), 0);
	sim_run(300);
	assert_route(1, "5f00:0:5::/48", "none");
	assert_route(1, "5f00:0:55::/48", "20 via r2");
	assert_route(2, "2001:db8::2", "none");
	sim_run(30 * SECONDS);
	assert_route(1, "5f00:0:3::/48", "none");
}

static void an_adjacency_is_not_restored_on_a_changed_interface(void **state UNUSED)
{
	build_network();
	sim_stop(1);
	sim_interface(1, 1)->point_to_point = false;
	assert_int_equal(sim_resume(1), 0);
	assert_view(isis_neighbors_json(AGENT(1)), "*.interface", "[e2,e2,e2]");
}

static void without_state_the_network_recovers_at_once(void **state UNUSED)
{
	build_network();
	sim_stop(1);
	sim_start();
	assert_route(5, "5f00:0:3::/48", "30 via r2");
	assert_route(3, "5f00:0:5::/48", "30 via r1");
}

static int restore(const uint8_t *data, size_t size, uint64_t now)
{
	return isis_restore(AGENT(1), data, size, now, NULL);
}

static void unusable_state_is_refused_and_changes_nothing(void **state UNUSED)
{
	uint8_t *saved;
	size_t size;

	sim_link(1, 2, 10);
	sim_start();
	sim_save(1);
	sim_stop(1);
	sim_apply(1);
	saved = R(1)->saved;
	size = R(1)->saved_size;
	for (size_t i = 0; i < size; i++) {
		assert_int_equal(restore(saved, i, sim.now), -EBADMSG);
		saved[i] ^= 0x10;
		assert_int_equal(restore(saved, size, sim.now),
				 i == 11 || i == 12 ? -EPROTO : -EBADMSG);
		saved[i] ^= 0x10;
	}
	assert_int_equal(restore(saved, size, sim.now + 46 * SECONDS), -ESTALE);
	assert_int_equal(restore(saved, size, 0), -ESTALE);
	assert_int_equal(isis_restore(AGENT(2), saved, size, sim.now, NULL), -ESTALE);
	assert_view(isis_neighbors_json(AGENT(1)), "", "[]");
	assert_view(isis_database_json(AGENT(1), NULL, false), "", "[]");
}

/* Later releases must go on reading this. */
static void the_first_format_is_read(void **state UNUSED)
{
	struct bytes saved =
		hex("'srv6d-isis' 00 0001 00000000000f4240 000000000001"
		    "0001 'e1' 0000000000000000000000000000 00000001 01 02 00 001e"
		    "0001 020000000102 02 00000000000f0000 000000000002 00000000000000 <fe80::2>"
		    "00000007 001e 02 00 01 01 01 00 01 {490001}"
		    "0000000000000000 00000000 0000000000000000 00000001"
		    "0000000000200000 0000000000000000 003b");
	struct bytes lsp = lsp_of((struct lsp_header){ .system = 2 },
				  hex(IDENTITY LINK "ec{00000001 00 10 2001}", 1, 10));
	struct sha256_ctx hash;

	bytes_append(&saved, lsp);
	sha256_init(&hash);
	sha256_update(&hash, saved.size, saved.data);
	sha256_digest(&hash, SHA256_DIGEST_SIZE, saved.data + saved.size);
	sim_link(1, 0, 10);
	sim_apply(1);
	assert_int_equal(restore(saved.data, saved.size + SHA256_DIGEST_SIZE, sim.now), 0);
	sim_run(0);
	assert_route(1, "2001::/16", "11 via r2");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		sim_test(a_restart_within_the_hold_time_goes_unseen),
		sim_test(what_changed_meanwhile_is_reconciled),
		sim_test(an_adjacency_is_not_restored_on_a_changed_interface),
		sim_test(without_state_the_network_recovers_at_once),
		sim_test(unusable_state_is_refused_and_changes_nothing),
		sim_test(the_first_format_is_read),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
