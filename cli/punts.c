/* srv6ctl punts */
#include <errno.h>
#include <time.h>

#include "cli/client.h"
#include "cli/oam.h"
#include "cli/probe/options.h"
#include "lib/clock.h"
#include "oam/pcapng.h"
#include "oam/record.h"

struct output {
	const struct cli *cli;
	const char *path;
	struct pcapng pcapng;
};

void print_srh(const json_t *srh)
{
	const json_t *entry;
	size_t i;

	printf("SRH: (");
	json_array_foreach(json_object_get(srh, "segment_list"), i, entry)
		printf("%s%s", i ? ", " : "", json_string_value(entry));
	printf("; SL=%lld)", cli_number(srh, "segments_left"));
}

static void print_ioam(const json_t *ioam)
{
	const json_t *node, *value;
	const char *key;
	size_t i;

	printf("    IOAM namespace %lld%s\n", cli_number(ioam, "namespace"),
	       json_is_true(json_object_get(ioam, "overflow")) ? ", overflowed" : "");
	json_array_foreach(json_object_get(ioam, "nodes"), i, node) {
		printf("    %2zu ", i + 1);
		json_object_foreach((json_t *)node, key, value)
			printf(" %s %lld", key, json_integer_value(value));
		printf("\n");
	}
}

static void print_text(const json_t *item)
{
	uint64_t time_ns = (uint64_t)cli_number(item, "time_ns");
	time_t seconds = (time_t)(time_ns / NS_PER_SECOND);
	const json_t *srh = json_object_get(item, "srh");
	char clock[16] = "";
	struct tm local;

	if (localtime_r(&seconds, &local))
		strftime(clock, sizeof(clock), "%T", &local);
	printf("%s.%09llu %s", clock, time_ns % NS_PER_SECOND, cli_string(item, "type"));
	printf(" %s", cli_string(item, "interface"));
	if (*cli_string(item, "sid")) {
		printf(" %s", cli_string(item, "behavior"));
		printf(" %s", cli_string(item, "sid"));
	}
	printf(" %s", cli_string(item, "source"));
	printf(" > %s hlim %lld flow 0x%05llx proto %lld length %lld",
	       cli_string(item, "destination"), cli_number(item, "hop_limit"),
	       cli_number(item, "flow_label"), cli_number(item, "protocol"),
	       cli_number(item, "length"));
	if (json_is_object(srh)) {
		printf(" ");
		print_srh(srh);
	}
	printf("\n");
	if (json_is_object(json_object_get(item, "ioam")))
		print_ioam(json_object_get(item, "ioam"));
	fflush(stdout);
}

static int write_packet(struct output *output, const json_t *item)
{
	uint8_t data[PUNT_MAX_SIZE];
	const char *sid = json_string_value(json_object_get(item, "sid"));
	const char *interface = json_string_value(json_object_get(item, "interface"));
	char comment[128];
	struct pcapng_packet packet = {
		.interface = interface ? interface : "",
		.time_ns = (uint64_t)cli_number(item, "time_ns"),
		.data = data,
		.captured = record_packet(item, data, sizeof(data)),
		.length = (size_t)cli_number(item, "length"),
		.comment = comment,
	};

	snprintf(comment, sizeof(comment), "%s%s%s", cli_string(item, "type"), sid ? " at " : "",
		 sid ? sid : "");
	return pcapng_write(&output->pcapng, &packet);
}

static int cannot_write(const struct output *output, int code)
{
	return cli_fail("cannot write %s: %s", output->path, strerror(code));
}

static int on_item(void *context, const json_t *item)
{
	struct output *output = context;
	int result = output->path ? write_packet(output, item) : 0;

	if (result) {
		cannot_write(output, -result);
		return -1;
	}
	if (output->pcapng.file == stdout)
		return 0;
	if (output->cli->json)
		cli_print_json_line(item);
	else if (!output->path)
		print_text(item);
	return 0;
}

static int capture(struct output *output, unsigned long count)
{
	FILE *file = strcmp(output->path, "-") == 0 ? stdout : fopen(output->path, "wbe");
	int result, status;

	if (!file)
		return cannot_write(output, errno);
	result = pcapng_begin(&output->pcapng, file);
	status = result ? cannot_write(output, -result)
			: client_stream(output->cli, "punts", NULL, count, on_item, output);
	pcapng_end(&output->pcapng);
	if (file != stdout && fclose(file) && !status)
		return cannot_write(output, errno);
	return status;
}

int run_punts(const struct cli *cli, int argc, char **argv)
{
	struct output output = { .cli = cli };
	unsigned long count = 0;
	const struct probe_option table[] = {
		{ "-c", .number = &count, .min = 1, .max = UINT32_MAX },
		{ "-w", .text = &output.path },
		{ 0 },
	};
	int status = probe_options_parse(cli, argc, argv, table, table, NULL);
	json_t *answer;

	if (status)
		return status;
	if (!output.path)
		return client_stream(cli, "punts", NULL, count, on_item, &output);
	/* An earlier capture is not overwritten for nothing. */
	status = client_call(cli, "show oam", NULL, &answer);
	if (status)
		return status;
	json_decref(answer);
	return capture(&output, count);
}
