/* Files as other systems, editors and people write them mean the same as a clean one. */
#include "tests/unit/config_text.h"

static const char clean[] = "interface eth0 edge table 10\n"
			    "sid 5f00::a End flavors psp,usd\n";

static void assert_same(const void *text, size_t size)
{
	char *printed = config_reprint(text, size);

	assert_string_equal(printed, clean);
	free(printed);
}

static void test_untidy_text(UNUSED void **state)
{
	static const char *const spellings[] = {
		"interface eth0 edge table 10\r\nsid 5f00::a End flavors psp,usd\r\n",
		"interface eth0 edge table 10\rsid 5f00::a End flavors psp,usd\r",
		"interface eth0 edge table 10\nsid 5f00::a End flavors psp,usd",
		"interface eth0 edge table 10\r\nsid 5f00::a End flavors psp,usd\r\n\x1a",
		"\ufeffinterface eth0 edge table 10\n\ufeffsid 5f00::a End flavors psp,usd\n",
		"\tinterface\teth0 \t edge table 10\t\n\n  sid 5f00::a End flavors psp,usd  \n\n",
		"interface\u00a0eth0 edge table\u202f10\u00a0\nsid 5f00::a\u200b End flavors "
		"psp,usd",
		"interface\xa0\x65th0 edge table 10 # caf\xe9\nsid 5f00::a End flavors psp,usd",
		"INTERFACE eth0 Edge TABLE 10\nSid 5F00:0:0:0:0:0:0:000A END FLAVORS PSP,Usd",
		"interface eth0 edge table 010\nsid 5f00::a End flavors psp, usd",
		"interface eth0 edge table 10\nsid 5f00::a End flavors psp , usd",
		"interface eth0 edge table 10\nsid 5f00::a End flavors psp,\u00a0\\\r\n usd",
		"interface eth0\\\nedge \\ # why\n table 10#\nsid 5f00::a End flavors psp,usd \\",
		"# a comment ends at its line \\\ninterface \"eth0\" edge table 10\n"
		"sid 5f00::a End flavors psp,usd",
	};

	for (size_t i = 0; i < ARRAY_SIZE(spellings); i++)
		assert_same(spellings[i], strlen(spellings[i]));
}

/* Returns the size. */
static size_t widen(uint8_t *wide, size_t width, bool big_endian, bool marked)
{
	size_t size = 0;

	for (int i = -marked; i < (int)strlen(clean); i++) {
		uint32_t character = i < 0 ? 0xfeff : (uint32_t)clean[i];

		for (size_t byte = 0; byte < width; byte++)
			wide[size++] = character >> 8 * (big_endian ? width - 1 - byte : byte);
	}
	return size;
}

static void test_utf16_and_utf32(UNUSED void **state)
{
	uint8_t wide[4 * sizeof(clean)];

	for (int big_endian = 0; big_endian <= 1; big_endian++) {
		assert_same(wide, widen(wide, 2, big_endian, true));
		assert_same(wide, widen(wide, 2, big_endian, false));
		assert_same(wide, widen(wide, 4, big_endian, true));
	}
	assert_config_refused(wide, widen(wide, 2, false, true) - 1, 1, "UTF-16");
}

static void test_lines_are_counted_as_editors_do(UNUSED void **state)
{
	static const char *const texts[] = {
		"\n# two\nwrong",
		"\r\n\r\nwrong",
		"\r\rwrong",
		"\r\r\n\r\r\nwrong",
		"interface a \\\n edge \\\n wrong",
	};

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		assert_config_refused(texts[i], strlen(texts[i]), 3, "'wrong'");
}

static void test_a_secret_keeps_its_case_and_letters(UNUSED void **state)
{
	struct config *config = config_from_text(NET "ISIS KEY 1 MD5 Voil\u00e0\r\n");

	assert_string_equal(config->isis.keys.items->secret, "Voil\u00e0");
	config_free(config);
}

static void test_nul_bytes_are_refused(UNUSED void **state)
{
	static const char text[] = "interface a\nhostname r\0\61";

	assert_config_refused(text, sizeof(text) - 1, 2, "NUL");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_untidy_text),
		cmocka_unit_test(test_utf16_and_utf32),
		cmocka_unit_test(test_lines_are_counted_as_editors_do),
		cmocka_unit_test(test_a_secret_keeps_its_case_and_letters),
		cmocka_unit_test(test_nul_bytes_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
