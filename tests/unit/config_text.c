#include "tests/unit/config_text.h"

#include <ctype.h>

static struct config *parse(const void *text, size_t size)
{
	/* Unterminated, so that ASan sees a read past the end. */
	void *exact = xmemdup(text, size);
	struct config *config = NULL;
	struct error err;

	if (config_parse(&config, "test.conf", exact, size, &err))
		fail_msg("%s", err.text);
	free(exact);
	return config;
}

struct config *config_from_text(const char *text)
{
	return parse(text, strlen(text));
}

char *config_reprint(const void *text, size_t size)
{
	struct config *config = parse(text, size);
	char *printed = NULL;
	FILE *out = open_memstream(&printed, &size);

	config_print(config, "/keys", out);
	fclose(out);
	config_free(config);
	return printed;
}

void assert_config_refused(const void *text, size_t size, unsigned int line, const char *words)
{
	char *place = xasprintf("test.conf:%u: ", line);
	struct config *config = NULL;
	struct error err = { "accepted" };

	if (!config_parse(&config, "test.conf", text, size, &err) ||
	    strncmp(err.text, place, strlen(place)) != 0 || !strstr(err.text, words) ||
	    !strstr(err.text, "; "))
		fail_msg("%.200s\nwanted: %s...%s...\ngot:    %s", (const char *)text, place, words,
			 err.text);
	for (const char *at = err.text; *at; at++)
		assert_true(isprint((unsigned char)*at));
	assert_null(config);
	free(place);
}
