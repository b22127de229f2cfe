#include "cli/trace.h"

#include <limits.h>
#include <stdlib.h>
#include <time.h>

#include "cli/client.h"
#include "lib/addr.h"
#include "lib/clock.h"

static void print_if(const char *before, const json_t *event, const char *key)
{
	char *text = table_text(json_object_get(event, key));

	if (*text)
		printf("%s%s", before, text);
	free(text);
}

static int print_event(void *json, const json_t *event)
{
	uint64_t ns = cli_number(event, "time_ns");
	time_t seconds = (time_t)(ns / NS_PER_SECOND);
	char clock[sizeof("00:00:00")];

	if (*(bool *)json) {
		cli_print_json_line(event);
		return 0;
	}
	strftime(clock, sizeof(clock), "%T", localtime(&seconds));
	printf("%s.%06llu", clock, ns % NS_PER_SECOND / NS_PER_US);
	print_if(" ", event, "interface");
	print_if(" ", event, "hook");
	print_if(" ", event, "source");
	print_if(" > ", event, "destination");
	print_if(" length ", event, "length");
	print_if(" segments-left ", event, "segments_left");
	putchar(':');
	print_if(" sid ", event, "sid");
	print_if(" ", event, "behavior");
	print_if(" policy ", event, "policy");
	print_if(" ", event, "verdict");
	print_if(" ", event, "reason");
	print_if(" via ", event, "via");
	print_if(" dev ", event, "dev");
	putchar('\n');
	fflush(stdout);
	return 0;
}

int run_trace(const struct cli *cli, int argc, char **argv)
{
	const char *destination = NULL;
	bool json = cli->json, drops = false;
	unsigned long count = 0;
	struct prefix prefix;
	int status = CLI_OK;

	for (int i = 0; i < argc && status == CLI_OK; i++) {
		if (strcmp(argv[i], "-c") == 0)
			status = cli_option_number(cli, argc, argv, &i, 1, LONG_MAX, &count);
		else if (strcasecmp(argv[i], "dst") == 0)
			status = cli_option_text(cli, argc, argv, &i, &destination);
		else if (strcasecmp(argv[i], "drops") == 0)
			drops = true;
		else
			status = cli_misuse(cli, "unexpected '%s'", argv[i]);
	}
	if (status != CLI_OK)
		return status;
	if (destination && !prefix_parse(destination, &prefix))
		return cli_misuse(cli, "'%s' is not an address or prefix", destination);
	return client_stream(cli, "trace",
			     json_pack("{ss* sb}", "dst", destination, "drops", drops), count,
			     print_event, &json);
}
