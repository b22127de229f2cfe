/* srv6ctl ping */
#include "cli/probe/ping.h"

#include "cli/oam.h"
#include "cli/probe/tally.h"

enum {
	WINDOW = 1 << 16, /* probes whose answers are told from duplicates */
	MAX_LISTED = 100000,
};

struct ping {
	struct session *session;
	const struct ping_options *options;
	struct tally tally;
	uint64_t duplicates;
	uint64_t error_count;
	json_t *replies;
	json_t *errors;
	bool answered[WINDOW];
};

void ping_report_error(const struct session *session, const struct reply *reply, bool quiet,
		       json_t *errors)
{
	if (json_array_size(errors) < MAX_LISTED)
		json_array_append_new(
			errors, json_pack("{s:I, s:o, s:i, s:i, s:s, s:o}", "seq",
					  (json_int_t)reply->stamp.sequence, "from",
					  address_json(&reply->from), "icmp_type", reply->icmp.type,
					  "icmp_code", reply->icmp.code, "error", REPLY_TEXT(reply),
					  "segment", address_json(&reply->sid)));
	if (quiet)
		return;
	printf("From ");
	session_print_address(session, &reply->from);
	printf(" icmp_seq=%u %s\n", reply->stamp.sequence, REPLY_TEXT(reply));
}

static void take_reply(struct ping *ping, const struct reply *reply)
{
	uint32_t sequence = reply->stamp.sequence;
	bool duplicate = ping->answered[sequence % WINDOW];

	if (!sequence || sequence > ping->tally.sent)
		return;
	if (reply->kind != REPLY_ECHO) {
		ping->error_count++;
		ping_report_error(ping->session, reply, ping->options->quiet, ping->errors);
		return;
	}
	ping->answered[sequence % WINDOW] = true;
	if (duplicate)
		ping->duplicates++;
	else
		tally_receive(&ping->tally, reply->rtt_ns);
	if (ping->session->cli->json && json_array_size(ping->replies) < MAX_LISTED)
		json_array_append_new(ping->replies,
				      json_pack("{s:I, s:o, s:i, s:o}", "seq", (json_int_t)sequence,
						"from", address_json(&reply->from), "hop_limit",
						reply->hop_limit, "rtt_ms",
						duration_json(reply->rtt_ns)));
	if (ping->options->quiet)
		return;
	printf("%zu bytes from ", reply->size);
	session_print_address(ping->session, &reply->from);
	printf(": icmp_seq=%u ttl=%u time=%.3f ms%s\n", sequence, reply->hop_limit,
	       milliseconds(reply->rtt_ns), duplicate ? " (DUP!)" : "");
}

static void send_and_wait(struct ping *ping)
{
	const struct ping_options *options = ping->options;
	struct tally *tally = &ping->tally;
	bool last = false;
	struct reply reply;

	while (!last && !ping->session->interrupted) {
		struct probe probe = session_probe(ping->session, (uint32_t)++tally->sent);
		uint64_t deadline = monotonic_ns();

		last = tally->sent == options->count;
		deadline += last ? ping->session->timeout_ns : options->interval_ns;
		probe.hop_limit = (uint8_t)options->hop_limit;
		ping->answered[probe.sequence % WINDOW] = false;
		if (!session_send(ping->session, &probe))
			ping->error_count++;
		while (!(last && tally->received + ping->error_count >= tally->sent) &&
		       session_wait(ping->session, deadline, &reply))
			take_reply(ping, &reply);
	}
}

static void print_statistics(const struct ping *ping, uint64_t elapsed_ms)
{
	const struct session *session = ping->session;
	const struct tally *tally = &ping->tally;

	printf("\n--- %s ping statistics ---\n",
	       IN6_TEXT(&session->segments[session->segment_count - 1]));
	printf("%ju packets transmitted, %ju received", (uintmax_t)tally->sent,
	       (uintmax_t)tally->received);
	if (ping->duplicates)
		printf(", +%ju duplicates", (uintmax_t)ping->duplicates);
	if (ping->error_count)
		printf(", +%ju errors", (uintmax_t)ping->error_count);
	printf(", %g%% packet loss, time %jums\n", tally_loss_percent(tally),
	       (uintmax_t)elapsed_ms);
	if (tally->received) {
		tally_print_rtt(tally);
		printf("\n");
	}
}

static int ping_destination(struct session *session, const struct ping_options *options)
{
	struct ping ping = { session, options, .replies = json_array(), .errors = json_array() };
	uint64_t started_ms = monotonic_ms();
	json_t *result;

	send_and_wait(&ping);
	result = tally_json(&ping.tally, session_json(session));
	json_object_update_new(result, json_pack("{s:I, s:o, s:o}", "duplicates",
						 (json_int_t)ping.duplicates, "replies",
						 ping.replies, "errors", ping.errors));
	if (session->cli->json)
		cli_print_json(result);
	else
		print_statistics(&ping, monotonic_ms() - started_ms);
	json_decref(result);
	return ping.tally.received ? CLI_OK : CLI_FAILURE;
}

int run_ping(const struct cli *cli, int argc, char **argv)
{
	struct ping_options options = { .hop_limit = IP_DEFAULT_HOP_LIMIT,
					.interval_ns = NS_PER_SECOND };
	const char *destination = NULL;
	bool each_segment = false;
	struct session session;
	const struct probe_option table[] = {
		{ "otp", .text = &session.otp },
		{ "each-segment", .flag = &each_segment },
		{ "-c", .number = &options.count, .min = 1, .max = INT32_MAX - 1 },
		{ "-i", .duration_ns = &options.interval_ns },
		{ "-t", .number = &options.hop_limit, .min = 1, .max = UINT8_MAX },
		{ "-q", .flag = &options.quiet },
		{ 0 },
	};
	int status = session_begin(&session, cli, argc, argv, table, &destination);

	if (!status)
		status = session_aim(&session, destination, each_segment);
	if (status)
		return session_end(&session, status);
	options.quiet |= cli->json;
	if (!cli->json) {
		printf("PING ");
		session_print_path(&session);
		printf(": %lu data bytes\n", session.data_size);
	}
	status = each_segment ? ping_each_segment(&session, &options)
			      : ping_destination(&session, &options);
	return session_end(&session, status);
}
