/* srv6ctl traceroute: hop by hop, over every equal-cost path, or over the segments alone. */
#include <errno.h>
#include <strings.h>

#include "cli/oam.h"
#include "cli/probe/hops.h"

enum {
	DEFAULT_MAX_HOPS = 30,
	DEFAULT_QUERIES = 3,
	MAX_QUERIES = 10,
	DEFAULT_LABELS = 32,
	MAX_LABELS = 256,
	SLOT_BITS = 8, /* a probe's sequence number is its hop limit, then its slot */
	FRUITLESS_ATTEMPTS = 2,
	PACE_NS = 2000000, /* routers commonly allow 1000 errors a second, in short bursts */
};

struct traceroute {
	struct session session;
	unsigned long max_hops;
	unsigned long queries;
	unsigned long labels;
	unsigned long port;
	unsigned long source_port;
	const char *protocol_name;
	uint8_t protocol;
	bool srh;
	bool echo;
	bool overlay;
	bool ecmp;
	bool compare;
	bool interrupted;
};

/* The probes of one hop limit. Each slot has a flow label and an answer. */
struct volley {
	uint8_t hop_limit;
	uint8_t protocol;
	size_t count;
	uint32_t labels[MAX_LABELS];
	struct hop_answer *answers;
};

static bool next_reply(struct traceroute *run, uint64_t deadline, struct reply *reply)
{
	int result = prober_wait(run->session.prober, deadline, reply);

	run->interrupted |= result == -EINTR;
	return result > 0;
}

/* Takes answers until the deadline, or until it has `wanted`. Returns how many it took. */
static size_t collect(struct traceroute *run, struct volley *volley, size_t wanted,
		      uint64_t deadline)
{
	size_t answered = 0;
	struct reply reply;

	while (answered < wanted && next_reply(run, deadline, &reply)) {
		uint32_t slot = reply.stamp.sequence % (1 << SLOT_BITS);

		if (reply.stamp.sequence >> SLOT_BITS != volley->hop_limit ||
		    slot >= volley->count || volley->answers[slot].answered)
			continue;
		hop_answer_take(&volley->answers[slot], &reply);
		answered++;
	}
	return answered;
}

/* Probes for the slots that have no answer yet. Returns how many of them it got. */
static size_t fire(struct traceroute *run, struct volley *volley)
{
	size_t sent = 0, answered = 0;

	for (uint32_t slot = 0; slot < volley->count && !run->interrupted; slot++) {
		struct probe probe = session_probe(&run->session,
						   (uint32_t)volley->hop_limit << SLOT_BITS | slot);

		probe.protocol = volley->protocol;
		probe.srh = run->srh;
		probe.hop_limit = volley->hop_limit;
		probe.flow_label = volley->labels[slot];
		if (sent >= MAX_QUERIES)
			answered += collect(run, volley, SIZE_MAX, monotonic_ns() + PACE_NS);
		if (!volley->answers[slot].answered)
			sent += session_send(&run->session, &probe);
	}
	return answered + collect(run, volley, sent - MIN(sent, answered),
				  monotonic_ns() + run->session.timeout_ns);
}

/* Routers hash the protocol too, so a flow is followed by probes that borrow it. */
static bool only_expires(uint8_t protocol)
{
	return protocol != IPPROTO_UDP && protocol != IPPROTO_ICMPV6;
}

/* The destination may discard those in silence, so UDP shows whether a silent hop is the last. */
static void ask_destination(struct traceroute *run, struct volley volley)
{
	volley.protocol = IPPROTO_UDP;
	fire(run, &volley);
	for (struct hop_answer *answer = volley.answers; answer < volley.answers + volley.count;
	     answer++) {
		if (answer->reached)
			continue;
		json_decref(answer->details);
		*answer = (struct hop_answer){ 0 };
	}
}

static int finish(const struct traceroute *run, struct trace *trace)
{
	int status = trace_succeeded(trace) ? CLI_OK : CLI_FAILURE;

	if (run->session.cli->json) {
		json_t *result = trace_json(trace, session_json(&run->session));

		cli_print_json(result);
		json_decref(result);
	} else {
		trace_print_verdict(trace);
	}
	trace_end(trace);
	return status;
}

static int trace_flow(struct traceroute *run)
{
	struct volley volley = { .protocol = run->protocol, .count = run->queries };
	struct trace trace;

	for (size_t slot = 0; slot < volley.count; slot++)
		volley.labels[slot] = session_probe(&run->session, 0).flow_label;
	trace_begin(&trace, &run->session, run->compare);
	while (!trace.ended && !run->interrupted && volley.hop_limit < run->max_hops) {
		const json_t *hop;

		volley.hop_limit++;
		volley.answers = xcalloc(volley.count, sizeof(*volley.answers));
		if (!fire(run, &volley) && only_expires(run->protocol) && !run->interrupted)
			ask_destination(run, volley);
		hop = trace_add(&trace, &run->session, volley.answers, volley.count);
		if (!run->session.cli->json)
			hop_print(hop);
		hop_answers_free(volley.answers, volley.count);
	}
	return finish(run, &trace);
}

/* Routers limit the rate of their errors, so it asks again for as long as that brings answers. */
static void fire_patiently(struct traceroute *run, struct volley *volley)
{
	size_t missing = volley->count;

	for (int fruitless = 0; missing && fruitless < FRUITLESS_ATTEMPTS && !run->interrupted;) {
		size_t answered = fire(run, volley);

		missing -= answered;
		fruitless = answered ? 0 : fruitless + 1;
	}
}

/* traces[i] is for flow label i + 1. */
static void trace_labels(struct traceroute *run, struct trace *traces)
{
	struct volley volley = { .protocol = run->protocol };

	do {
		volley.hop_limit++;
		volley.count = 0;
		for (uint32_t i = 0; i < run->labels; i++)
			if (!traces[i].ended)
				volley.labels[volley.count++] = i + 1;
		volley.answers = xcalloc(run->labels, sizeof(*volley.answers));
		fire_patiently(run, &volley);
		for (size_t slot = 0; slot < volley.count; slot++)
			trace_add(&traces[volley.labels[slot] - 1], &run->session,
				  &volley.answers[slot], 1);
		hop_answers_free(volley.answers, volley.count);
	} while (volley.count && !run->interrupted && volley.hop_limit < run->max_hops);
}

/* A router without addresses on its links tells them apart by RFC 5837 alone. */
static bool same_path(const struct trace *a, const struct trace *b)
{
	static const char *const keys[] = { "address", "interface" };
	const json_t *hop;
	size_t i;

	json_array_foreach(a->hops, i, hop)
		for (size_t k = 0; k < ARRAY_SIZE(keys); k++)
			if (!json_equal(json_object_get(hop, keys[k]),
					json_object_get(json_array_get(b->hops, i), keys[k])))
				return false;
	return json_array_size(a->hops) == json_array_size(b->hops);
}

/* The flow labels that take the path of traces[index], or NULL if an earlier one does. */
static json_t *labels_of_path(const struct traceroute *run, const struct trace *traces,
			      size_t index)
{
	json_t *labels = json_array();

	for (size_t i = 0; i < run->labels; i++) {
		if (!same_path(&traces[index], &traces[i]))
			continue;
		if (i < index) {
			json_decref(labels);
			return NULL;
		}
		json_array_append_new(labels, json_integer((json_int_t)i + 1));
	}
	return labels;
}

static void print_path(const struct trace *trace, size_t number, const json_t *labels)
{
	const json_t *item;
	size_t i;

	printf("path %zu, flow labels", number);
	json_array_foreach(labels, i, item)
		printf("%c%lld", i ? ',' : ' ', json_integer_value(item));
	printf("\n");
	json_array_foreach(trace->hops, i, item)
		hop_print(item);
	trace_print_verdict(trace);
}

static int trace_ecmp(struct traceroute *run)
{
	struct trace *traces = xcalloc(run->labels, sizeof(*traces));
	json_t *result = session_json(&run->session), *paths = json_array();
	int status = CLI_OK;

	for (size_t i = 0; i < run->labels; i++)
		trace_begin(&traces[i], &run->session, run->compare);
	trace_labels(run, traces);
	for (size_t i = 0; i < run->labels; i++) {
		json_t *labels = labels_of_path(run, traces, i);

		if (!labels)
			continue;
		json_array_append_new(
			paths, trace_json(&traces[i], json_pack("{s:o}", "flow_labels", labels)));
		if (!run->session.cli->json)
			print_path(&traces[i], json_array_size(paths), labels);
		if (!trace_succeeded(&traces[i]))
			status = CLI_FAILURE;
	}
	json_object_set_new(result, "paths", paths);
	if (run->session.cli->json)
		cli_print_json(result);
	json_decref(result);
	for (size_t i = 0; i < run->labels; i++)
		trace_end(&traces[i]);
	free(traces);
	return status;
}

/* Row by row, the answers of each segment; then a row for errors from anywhere. */
static struct hop_answer *overlay_slot(const struct traceroute *run, struct hop_answer *answers,
				       const struct reply *reply)
{
	const struct probe_path *path = &run->session.path;
	size_t last = path->visits.hop_count - 1;

	for (size_t row = 0; row <= last + 1 && reply->stamp.sequence < run->queries; row++) {
		struct hop_answer *answer = &answers[row * run->queries + reply->stamp.sequence];
		bool fits = row > last;

		if (reply->kind == REPLY_AT_TRANSIT)
			fits = row < last && probe_path_is_hop(path, row, &reply->sid);
		else if (reply->kind == REPLY_PORT_UNREACHABLE)
			fits = row == last;
		if (fits && !answer->answered)
			return answer;
	}
	return NULL;
}

static void fire_overlay(struct traceroute *run, struct hop_answer *answers)
{
	size_t awaited = run->session.path.visits.hop_count * run->queries;
	struct reply reply;
	uint64_t deadline;

	for (uint32_t i = 0; i < run->queries; i++) {
		struct probe probe = session_probe(&run->session, i);

		probe.protocol = IPPROTO_UDP;
		probe.o_flag = true;
		session_send(&run->session, &probe);
	}
	deadline = monotonic_ns() + run->session.timeout_ns;
	while (awaited && next_reply(run, deadline, &reply)) {
		struct hop_answer *answer = overlay_slot(run, answers, &reply);

		if (!answer)
			continue;
		hop_answer_take(answer, &reply);
		json_object_set_new(answer->details, "sid", address_json(&reply.sid));
		if (reply.time_ns)
			json_object_set_new(answer->details, "time_ns",
					    json_integer((json_int_t)reply.time_ns));
		awaited -= !answer->final || answer->reached;
	}
}

/* Puts the rows that answered in the order in which the probe passed them. */
static void sort_rows(const struct traceroute *run, const struct hop_answer **rows, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		for (size_t j = i + 1; j < count; j++) {
			const struct hop_answer *a = hop_first_answer(rows[i], run->queries);
			const struct hop_answer *b = hop_first_answer(rows[j], run->queries);

			if (a && b && a->hop_limit < b->hop_limit) {
				a = rows[i];
				rows[i] = rows[j];
				rows[j] = a;
			}
		}
	}
}

static int trace_overlay(struct traceroute *run)
{
	const struct expansion *visits = &run->session.path.visits;
	size_t count = visits->hop_count, total = (count + 1) * run->queries;
	struct hop_answer *answers = xcalloc(total, sizeof(*answers));
	const struct hop_answer *rows[EXPAND_MAX_HOPS + 1];
	struct trace trace;

	fire_overlay(run, answers);
	for (size_t row = 0; row <= count; row++)
		rows[row] = &answers[row * run->queries];
	sort_rows(run, rows, count);
	count += hop_first_answer(rows[count], run->queries) != NULL;
	trace_begin(&trace, &run->session, false);
	for (size_t row = 0; row < count; row++) {
		const json_t *hop = trace_add(&trace, &run->session, rows[row], run->queries);

		if (run->session.cli->json)
			continue;
		hop_print(hop);
		if (trace.silent)
			printf("    no answer from %s\n", IN6_TEXT(&visits->hops[row].sid));
	}
	hop_answers_free(answers, total);
	return finish(run, &trace);
}

static int choose_protocol(struct traceroute *run)
{
	static const struct {
		const char *name;
		uint8_t number;
	} protocols[] = {
		{ "udp", IPPROTO_UDP },
		{ "tcp", IPPROTO_TCP },
		{ "ipv4", IPPROTO_IPIP },
		{ "ipv6", IPPROTO_IPV6 },
	};

	run->protocol = run->echo ? IPPROTO_ICMPV6 : IPPROTO_UDP;
	if (!run->protocol_name)
		return CLI_OK;
	if (run->overlay || run->ecmp || run->echo)
		return cli_misuse(run->session.cli,
				  "protocol goes with none of overlay, ecmp and -I");
	for (size_t i = 0; i < ARRAY_SIZE(protocols); i++) {
		run->protocol = protocols[i].number;
		if (strcasecmp(run->protocol_name, protocols[i].name) == 0)
			return CLI_OK;
	}
	return cli_misuse(run->session.cli, "protocol takes udp, tcp, ipv4 or ipv6, not \"%s\"",
			  run->protocol_name);
}

static int check_options(struct traceroute *run)
{
	const struct cli *cli = run->session.cli;

	if (run->overlay && (run->ecmp || run->compare || run->echo))
		return cli_misuse(cli, "overlay goes with none of ecmp, compare and -I");
	if (run->ecmp && run->session.flow_label != FLOW_LABEL_UNSET)
		return cli_misuse(cli, "ecmp tries many flow labels; leave out flow-label");
	if (run->compare && !run->session.network.own)
		return cli_misuse(cli, "compare needs a daemon that runs IS-IS");
	run->session.sockets.port = (uint16_t)run->port;
	run->session.sockets.source_port = (uint16_t)run->source_port;
	return choose_protocol(run);
}

int run_traceroute(const struct cli *cli, int argc, char **argv)
{
	struct traceroute run = {
		.max_hops = DEFAULT_MAX_HOPS,
		.queries = DEFAULT_QUERIES,
		.labels = DEFAULT_LABELS,
	};
	const struct probe_option table[] = {
		{ "otp", .text = &run.session.otp },
		{ "overlay", .flag = &run.overlay },
		{ "ecmp", .flag = &run.ecmp },
		{ "compare", .flag = &run.compare },
		{ "labels", .number = &run.labels, .min = 1, .max = MAX_LABELS },
		{ "protocol", .text = &run.protocol_name },
		{ "srh", .flag = &run.srh },
		{ "port", .number = &run.port, .min = 1, .max = UINT16_MAX },
		{ "source-port", .number = &run.source_port, .min = 1, .max = UINT16_MAX },
		{ "-m", .number = &run.max_hops, .min = 1, .max = UINT8_MAX },
		{ "-q", .number = &run.queries, .min = 1, .max = MAX_QUERIES },
		{ "-w", .duration_ns = &run.session.timeout_ns },
		{ "-I", .flag = &run.echo },
		{ 0 },
	};
	const char *destination = NULL;
	int status = session_begin(&run.session, cli, argc, argv, table, &destination);

	if (!status)
		status = check_options(&run);
	if (!status)
		status = session_aim(&run.session, destination, run.overlay);
	if (status)
		return session_end(&run.session, status);
	if (!cli->json) {
		printf("traceroute to ");
		session_print_path(&run.session);
		printf(", %lu hops max\n", run.overlay ? IP_DEFAULT_HOP_LIMIT : run.max_hops);
	}
	if (run.overlay)
		status = trace_overlay(&run);
	else
		status = run.ecmp ? trace_ecmp(&run) : trace_flow(&run);
	return session_end(&run.session, status);
}
