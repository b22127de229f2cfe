/* srv6ctl traceroute: its options, and the trace of one flow. */
#include "cli/probe/traceroute.h"

#include <strings.h>

#include "cli/oam.h"
#include "cli/probe/volley.h"

enum {
	DEFAULT_MAX_HOPS = 30,
	DEFAULT_QUERIES = 3,
	DEFAULT_LABELS = 32,
};

struct traceroute {
	struct session session;
	struct trace_options options;
	unsigned long port;
	unsigned long source_port;
	const char *protocol_name;
	bool echo;
	bool overlay;
	bool ecmp;
};

/* Routers hash the protocol too, so a flow is followed by probes that borrow it. */
static bool only_expires(uint8_t protocol)
{
	return protocol != IPPROTO_UDP && protocol != IPPROTO_ICMPV6;
}

/* The destination may discard those in silence, so UDP shows whether a silent hop is the last. */
static void ask_destination(struct session *session, struct volley volley)
{
	volley.protocol = IPPROTO_UDP;
	volley_fire(session, &volley);
	for (struct hop_answer *answer = volley.answers; answer < volley.answers + volley.count;
	     answer++) {
		if (answer->reached)
			continue;
		json_decref(answer->details);
		*answer = (struct hop_answer){ 0 };
	}
}

static int trace_flow(struct session *session, const struct trace_options *options)
{
	struct volley volley = { .protocol = options->protocol,
				 .srh = options->srh,
				 .count = options->queries };
	struct trace trace;

	for (size_t slot = 0; slot < volley.count; slot++)
		volley.labels[slot] = session_probe(session, 0).flow_label;
	trace_begin(&trace, session, options->compare);
	while (!trace.ended && !session->interrupted && volley.hop_limit < options->max_hops) {
		const json_t *hop;

		volley.hop_limit++;
		volley.answers = xcalloc(volley.count, sizeof(*volley.answers));
		if (!volley_fire(session, &volley) && only_expires(options->protocol) &&
		    !session->interrupted)
			ask_destination(session, volley);
		hop = trace_add(&trace, session, volley.answers, volley.count);
		if (!session->cli->json)
			hop_print(hop);
		hop_answers_free(volley.answers, volley.count);
	}
	return trace_finish(&trace, session);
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

	run->options.protocol = run->echo ? IPPROTO_ICMPV6 : IPPROTO_UDP;
	if (!run->protocol_name)
		return CLI_OK;
	if (run->overlay || run->ecmp || run->echo)
		return cli_misuse(run->session.cli,
				  "protocol goes with none of overlay, ecmp and -I");
	for (size_t i = 0; i < ARRAY_SIZE(protocols); i++) {
		run->options.protocol = protocols[i].number;
		if (strcasecmp(run->protocol_name, protocols[i].name) == 0)
			return CLI_OK;
	}
	return cli_misuse(run->session.cli, "protocol takes udp, tcp, ipv4 or ipv6, not \"%s\"",
			  run->protocol_name);
}

static int check_options(struct traceroute *run)
{
	const struct cli *cli = run->session.cli;

	if (run->overlay && (run->ecmp || run->options.compare || run->echo))
		return cli_misuse(cli, "overlay goes with none of ecmp, compare and -I");
	if (run->ecmp && run->session.flow_label != FLOW_LABEL_UNSET)
		return cli_misuse(cli, "ecmp tries many flow labels; leave out flow-label");
	if (run->options.compare && !topology_whole(run->session.topology)->own)
		return cli_misuse(cli, "compare needs a daemon that runs IS-IS");
	run->session.sockets.port = (uint16_t)run->port;
	run->session.sockets.source_port = (uint16_t)run->source_port;
	return choose_protocol(run);
}

int run_traceroute(const struct cli *cli, int argc, char **argv)
{
	struct traceroute run = {
		.options.max_hops = DEFAULT_MAX_HOPS,
		.options.queries = DEFAULT_QUERIES,
		.options.labels = DEFAULT_LABELS,
	};
	const struct probe_option table[] = {
		{ "otp", .text = &run.session.otp },
		{ "overlay", .flag = &run.overlay },
		{ "ecmp", .flag = &run.ecmp },
		{ "compare", .flag = &run.options.compare },
		{ "labels", .number = &run.options.labels, .min = 1, .max = VOLLEY_MAX_SLOTS },
		{ "protocol", .text = &run.protocol_name },
		{ "srh", .flag = &run.options.srh },
		{ "port", .number = &run.port, .min = 1, .max = UINT16_MAX },
		{ "source-port", .number = &run.source_port, .min = 1, .max = UINT16_MAX },
		{ "-m", .number = &run.options.max_hops, .min = 1, .max = UINT8_MAX },
		{ "-q", .number = &run.options.queries, .min = 1, .max = VOLLEY_BURST },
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
		printf(", %lu hops max\n",
		       run.overlay ? IP_DEFAULT_HOP_LIMIT : run.options.max_hops);
	}
	if (run.overlay)
		status = trace_overlay(&run.session, run.options.queries);
	else
		status = (run.ecmp ? trace_ecmp : trace_flow)(&run.session, &run.options);
	return session_end(&run.session, status);
}
