/* NEXT-CSID and REPLACE-CSID compression (RFC 9800 section 6.2). */
#include <arpa/inet.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>

#include <cmocka.h>

#include "lib/csid.h"
#include "lib/util.h"

enum {
	MOST = 8
};

struct given {
	const char *sid;
	unsigned int flavors;
	struct sid_structure structure;
};

/* clang-format off */
#define UN(sid) { sid, FLAVOR_NEXT_CSID, { 32, 16, 0, 80 } }
#define UA(sid) { sid, FLAVOR_NEXT_CSID, { 32, 16, 16, 64 } }
#define WIDE(sid) { sid, FLAVOR_NEXT_CSID, { 48, 32, 0, 48 } }
#define REPLACE(sid) { sid, FLAVOR_REPLACE_CSID, { 32, 16, 16, 64 } }
#define PLAIN(sid) { sid, 0, { 32, 16, 16, 0 } }
#define UNKNOWN(sid) { sid, 0, { 0 } }
/* clang-format on */

static const struct {
	struct given segments[MOST];
	const char *packed;
	const char *entries;
} cases[] = {
	{ { UN("5f00:0:1::"), UN("5f00:0:2::"), PLAIN("5f00:0:4:e046::") },
	  "5f00:0:1:2:4:e046::",
	  "000" },
	{ { UA("5f00:0:1:e001::"), UN("5f00:0:2::") }, "5f00:0:1:e001:2::", "00" },
	/* A container holds six. */
	{ { UN("5f00:0:1::"), UN("5f00:0:2::"), UN("5f00:0:3::"), UN("5f00:0:4::"),
	    UN("5f00:0:5::"), UN("5f00:0:6::"), UN("5f00:0:7::") },
	  "5f00:0:1:2:3:4:5:6 5f00:0:7::",
	  "0000001" },
	/* A node and its function stay together. */
	{ { UA("5f00:0:1:e001::"), UA("5f00:0:2:e001::"), UN("5f00:0:3::"),
	    PLAIN("5f00:0:4:e046::") },
	  "5f00:0:1:e001:2:e001:3:0 5f00:0:4:e046::",
	  "0001" },
	/* Nothing follows a SID that does not shift. */
	{ { UN("5f00:0:1::"), PLAIN("5f00:0:2:1::"), UN("5f00:0:3::") },
	  "5f00:0:1:2:1:: 5f00:0:3::",
	  "001" },
	{ { UN("5f00:0:1::"), UN("5f00:1:2::"), UN("5f00:1:3::") },
	  "5f00:0:1:: 5f00:1:2:3::",
	  "011" },
	{ { UN("5f00:0:1::"), UNKNOWN("5f00:0:2::"), UN("5f00:0:3::") },
	  "5f00:0:1:: 5f00:0:2:: 5f00:0:3::",
	  "012" },
	/* A container that was packed by hand has no room behind its first CSID. */
	{ { UN("5f00:0:1:2::"), UN("5f00:0:3::") }, "5f00:0:1:2:: 5f00:0:3::", "01" },
	{ { WIDE("5f00:0:0:1:1::"), WIDE("5f00:0:0:2:2::"), WIDE("5f00:0:0:3:3::") },
	  "5f00::1:1:2:2:0 5f00:0:0:3:3::",
	  "001" },
	/* REPLACE-CSID: the first SID is whole, and a container fills from its end. */
	{ { REPLACE("5f00:0:1::"), REPLACE("5f00:0:2:e001::"), REPLACE("5f00:0:3::"),
	    REPLACE("5f00:0:4::"), REPLACE("5f00:0:5::") },
	  "5f00:0:1:: 5:0:4:0:3:0:2:e001",
	  "01111" },
	{ { REPLACE("5f00:0:1::"), REPLACE("5f00:0:2::"), REPLACE("5f00:0:3::"),
	    REPLACE("5f00:0:4::"), REPLACE("5f00:0:5::"), REPLACE("5f00:0:6::"),
	    UNKNOWN("2001:db8::1") },
	  "5f00:0:1:: 5:0:4:0:3:0:2:0 ::0.6.0.0 2001:db8::1",
	  "0111123" },
	/* Only an empty place in a container leads on to a whole SID (section 4.2.1). */
	{ { REPLACE("5f00:0:1::"), REPLACE("5f00:0:2::"), REPLACE("5f00:0:3::"),
	    REPLACE("5f00:0:4::"), REPLACE("5f00:0:5::"), UNKNOWN("2001:db8::1") },
	  "5f00:0:1:: ::3:0:2:0 5f00:0:4:: ::0.5.0.0 2001:db8::1",
	  "011234" },
};

static void packs(void **state UNUSED)
{
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct csid_segment segments[MOST];
		struct in6_addr packed[MOST];
		char text[MOST * ADDR_TEXT_SIZE] = "";
		uint8_t entry_of[MOST];
		size_t count = strlen(cases[i].entries), length;

		for (size_t j = 0; j < count; j++) {
			const struct given *given = &cases[i].segments[j];

			assert_int_equal(inet_pton(AF_INET6, given->sid, &segments[j].sid), 1);
			segments[j].flavors = given->flavors;
			segments[j].structure = given->structure;
		}
		length = csid_compress(segments, count, packed, entry_of);
		for (size_t j = 0; j < length; j++)
			snprintf(text + strlen(text), sizeof(text) - strlen(text), "%s%s",
				 j ? " " : "", IN6_TEXT(&packed[j]));
		assert_string_equal(text, cases[i].packed);
		for (size_t j = 0; j < count; j++)
			assert_int_equal(entry_of[j], cases[i].entries[j] - '0');
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = { cmocka_unit_test(packs) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}
