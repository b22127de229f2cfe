/* The limits of the database: its LSPs, their bytes, and the memory that they take. */
#include "tests/unit/isis_sim.h"

/* Of AddressSanitizer, which all unit tests run under. */
size_t __sanitizer_get_current_allocated_bytes(void);

enum {
	FULL_TLVS = 1465,
};

/* As many TLVs as an LSP holds. Each has three octets between its parts that are new each time. */
static struct bytes lsp_full_of(const char *head, const char *tail)
{
	static unsigned int serial;
	struct bytes tlvs = hex(IDENTITY);

	for (;;) {
		struct bytes more = hex("%s %06x %s", head, serial++ & 0xffffff, tail);

		if (tlvs.size + more.size > FULL_TLVS)
			return tlvs;
		bytes_append(&tlvs, more);
	}
}

#define PREFIXES "ec{00000000 00 20 20", "}"

static void inject(uint64_t system, uint32_t sequence, struct bytes tlvs)
{
	sim_inject(1, 1, 2,
		   lsp_of((struct lsp_header){ .system = system, .sequence = sequence }, tlvs));
}

static uint64_t level_number(const char *path)
{
	return strtoull(pick(isis_summary_json(AGENT(1)), path), NULL, 10);
}

static void a_full_database_sets_overload_until_there_is_room(void **state UNUSED)
{
	for (unsigned int number = 1; number < 5; number++)
		sim_link(number, number + 1, 10);
	R(1)->config.max_lsps = 3;
	sim_start();
	sim_run(200 * SECONDS);
	assert_view(isis_summary_json(AGENT(1)), "levels.0.lsps", "3");
	assert_view(isis_summary_json(AGENT(1)), "levels.0.database_full", "true");
	assert_int_equal(sim_counter(1, "events.database_overloads"), 1);
	assert_true(isis_node_of_system(AGENT(5), 1)->overload);
	assert_holds(R(1)->log, "the level 2 database is full");
	R(1)->config.max_lsps = 5;
	sim_apply(1);
	sim_run(61 * SECONDS);
	assert_false(isis_node_of_system(AGENT(5), 1)->overload);
	assert_route(1, "5f00:0:5::/48", "40 via r2");
}

static void the_database_is_limited_in_bytes_too(void **state UNUSED)
{
	struct bytes tlvs = { .size = FULL_TLVS };
	const size_t fitting = ISIS_MAX_DATABASE_BYTES / (tlvs.size + 27);

	peer_meet(2);
	for (size_t i = 0; i < fitting + 10; i++)
		inject(100 + i, 1, tlvs);
	assert_in_range(sim_counter(1, "rejected.database_full"), 10, 11);
	assert_view(isis_summary_json(AGENT(1)), "overload", "true");
}

/* Returns how many LSPs it sent. They are not decoded until the next sim_run(). */
static unsigned int fill_with(struct bytes tlvs)
{
	unsigned int count = 0;

	peer_meet(2);
	while (!sim_counter(1, "rejected.database_full"))
		for (int i = 0; i < 100; i++)
			inject(100 + count++, 1, tlvs);
	return count;
}

static void the_database_is_limited_in_what_it_decodes_to(void **state UNUSED)
{
	unsigned int count = fill_with(lsp_full_of(PREFIXES));

	assert_in_range(count, 1000, ISIS_MAX_DATABASE_BYTES / FULL_TLVS / 2);
	assert_in_range(level_number("levels.0.memory"), ISIS_MAX_DATABASE_MEMORY / 100 * 99,
			ISIS_MAX_DATABASE_MEMORY);
	assert_view(isis_summary_json(AGENT(1)), "overload", "true");
	/* An LSP that shrinks fits, and another then has its room. */
	inject(100, 2, hex(IDENTITY));
	inject(101, 2, hex(IDENTITY));
	inject(99, 1, lsp_full_of(PREFIXES));
	assert_view(isis_database_json(AGENT(1), "0000.0000.0063", false), "*.sequence", "[1]");
	/* One that grows does not. */
	inject(100, 3, lsp_full_of(PREFIXES));
	inject(101, 3, lsp_full_of(PREFIXES));
	assert_view(isis_database_json(AGENT(1), "0000.0000.0065", false), "*.sequence", "[2]");
}

/* Else the network would keep our old LSP, and never learn that we are overloaded. */
static void our_old_lsps_are_replaced_when_the_database_is_full(void **state UNUSED)
{
	struct bytes tlvs = { .size = FULL_TLVS };

	fill_with(tlvs);
	for (tlvs.size = 1024; tlvs.size > 1; tlvs.size /= 2)
		inject(100000 + tlvs.size, 1, tlvs);
	tlvs.size = FULL_TLVS;
	inject(1, 50, tlvs);
	peer_flood((struct lsp_header){ .system = 1, .fragment = 9, .sequence = 7 }, tlvs);
	assert_view(isis_database_json(AGENT(1), "r1", false), "*.sequence", "[51,7]");
	assert_view(isis_database_json(AGENT(1), "r1", false), "*.overload", "[true,false]");
	assert_view(isis_database_json(AGENT(1), "r1", false), "*.purged", "[false,true]");
}

/* Ten links as we advertise them: each with an End.X SID, an address and a subnet. */
static struct bytes ten_links(void)
{
	struct bytes tlvs = { 0 };

	for (unsigned int i = 0; i < 10; i++)
		bytes_append(&tlvs, hex("16{000000%06x00 00000a {0f{297f 2a7f 2c10 2d7f}"
					"   2b{20 00 00 0005 <5f00:0:9:e10%x::> {01{20101000}}}}}"
					"e8{<2001:db8:%x::1>} ec{0000000a 00 7f <2001:db8:%x::>}",
					i, i, i, i));
	return tlvs;
}

static void ten_thousand_routers_with_thirty_links_fit(void **state UNUSED)
{
	struct bytes links = ten_links();
	struct bytes first =
		hex(IDENTITY "89{'router'} f2{00000000 00 0c{<2001:db8::9>} 19{4000} 13{00}}"
			     "1b{0000 00000000 00 00 30 5f0000000009"
			     "   {04{00} 05{00 0001 <5f00:0:9::> {01{20101000}}}}}"
			     "ec{00000000 00 30 5f0000000009} e8{<2001:db8::9>}"
			     "ec{0000000a 00 80 <2001:db8::9>}");

	bytes_append(&first, links);
	peer_meet(2);
	for (unsigned int i = 0; i < 10000; i++)
		for (uint8_t fragment = 0; fragment < 3; fragment++)
			sim_inject(1, 1, 2,
				   lsp_of((struct lsp_header){ .system = 100 + i,
							       .fragment = fragment },
					  fragment ? links : first));
	assert_int_equal(level_number("levels.0.lsps"), 30001);
	/* So it is not the memory that limits such a network, but the bytes. */
	assert_true(level_number("levels.0.memory") * ISIS_MAX_DATABASE_BYTES <
		    level_number("levels.0.bytes") * ISIS_MAX_DATABASE_MEMORY);
}

/* Floods a version of the LSPs of 300 routers, and holds the heap to what is counted for them. */
static void check_memory(size_t heap_at_start, uint32_t sequence, const char *head,
			 const char *tail)
{
	for (unsigned int i = 0; i < 300; i++)
		inject(100 + i, sequence, head ? lsp_full_of(head, tail) : hex(IDENTITY));
	sim_run(1 * SECONDS);
	assert_in_range(__sanitizer_get_current_allocated_bytes() - heap_at_start, 1,
			level_number("levels.0.memory"));
}

static void no_content_takes_more_memory_than_is_counted(void **state)
{
	static const char *const contents[][2] = {
		{ NULL },
		{ PREFIXES },
		{ "ec{00", "00 00}" },
		{ "1b{0000 00000000 00 00 20 5f", "{}}" },
		{ "1b{0000 00000000 00 00 08 5f {05{00 0001 5f", "000000000000000000000000 {}}}}" },
		{ "16{000000", "00 00000a {}}" },
		{ "01{{49} {49} {49} {", "}}" },
		{ "e8{20", "000000000000000000000000}" },
		{ "f2{00000000 00 14{00", "}}" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(contents); i++) {
		sim.records = false;
		peer_meet(2);
		check_memory(__sanitizer_get_current_allocated_bytes(), 1, contents[i][0],
			     contents[i][1]);
		sim_teardown(state);
	}
}

/* Each round leaves one LSP with prefixes that many routers had for a while. */
static void what_is_withdrawn_gives_its_memory_back(void **state UNUSED)
{
	size_t heap_at_start, counted_at_start;

	sim.records = false;
	peer_meet(2);
	counted_at_start = level_number("levels.0.memory");
	heap_at_start = __sanitizer_get_current_allocated_bytes();
	for (uint32_t round = 1; round <= 3; round++) {
		struct bytes shared = lsp_full_of(PREFIXES);

		inject(1000 + round, 1, shared);
		for (unsigned int i = 0; i < 300; i++)
			inject(100 + i, 2 * round, shared);
		sim_run(1 * SECONDS);
		check_memory(heap_at_start, 2 * round + 1, NULL, NULL);
	}
	sim_run(1300 * SECONDS);
	assert_int_equal(level_number("levels.0.memory"), counted_at_start);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		sim_test(a_full_database_sets_overload_until_there_is_room),
		sim_test(the_database_is_limited_in_bytes_too),
		sim_test(the_database_is_limited_in_what_it_decodes_to),
		sim_test(our_old_lsps_are_replaced_when_the_database_is_full),
		sim_test(ten_thousand_routers_with_thirty_links_fit),
		sim_test(no_content_takes_more_memory_than_is_counted),
		sim_test(what_is_withdrawn_gives_its_memory_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
