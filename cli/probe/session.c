#include "cli/probe/session.h"

#include <errno.h>
#include <stdio.h>

#include "cli/client.h"
#include "oam/probe/source.h"

enum {
	DEFAULT_DATA_SIZE = 56,
	DEFAULT_TIMEOUT_S = 2,
	SEQUENCE_DETECT = INT32_MAX, /* beyond any that a command uses */
};

static int resolve(struct session *session, const char *text, struct in6_addr *address)
{
	struct ip_addr parsed;
	struct error error;

	if (!ip_addr_parse(text, &parsed))
		return topology_resolve(session->topology, text, address, &error)
			       ? cli_misuse(session->cli, "%s", error.text)
			       : CLI_OK;
	*address = parsed.v6;
	if (parsed.family != AF_INET6 || IN6_IS_ADDR_MULTICAST(address) ||
	    IN6_IS_ADDR_LINKLOCAL(address) || IN6_IS_ADDR_UNSPECIFIED(address))
		return cli_misuse(session->cli, "%s is no global IPv6 unicast address", text);
	return CLI_OK;
}

static int add_segment(struct session *session, const char *text)
{
	if (session->segment_count == EXPAND_MAX_SEGMENTS)
		return cli_misuse(session->cli, "a probe can have at most %d segments",
				  EXPAND_MAX_SEGMENTS);
	return resolve(session, text, &session->segments[session->segment_count++]);
}

static int read_via(struct session *session)
{
	char *list = xstrdup(session->via), *rest = list;
	int status = CLI_OK;

	while (rest && !status) {
		const char *item = strsep(&rest, ",");

		status = add_segment(session, item + strspn(item, " "));
	}
	free(list);
	return status;
}

static int read_usid(struct session *session)
{
	struct prefix *block = &session->knowledge.usid_block;

	session->knowledge.csid_bits = (unsigned int)session->csid_bits;
	if (session->csid_bits != 16 && session->csid_bits != 32)
		return cli_misuse(session->cli, "csid-bits takes 16 or 32");
	if (session->usid &&
	    (!prefix_parse(session->usid, block) || block->addr.family != AF_INET6 ||
	     prefix_has_host_bits(block) || block->length + session->csid_bits >= 128))
		return cli_misuse(session->cli,
				  "usid takes a locator block such as 5f00::/32, not \"%s\"",
				  session->usid);
	return CLI_OK;
}

/* A daemon in another namespace, chosen by -n, can only lend its topology. */
static void read_origin(struct prober_options *sockets, const json_t *origin)
{
	struct ip_addr source;

	if ((uint64_t)cli_number(origin, "netns") != netns_cookie())
		return;
	if (ip_addr_parse(cli_string(origin, "source_address"), &source))
		sockets->source = source.v6;
	if (mac_parse(cli_string(origin, "host_mac"), sockets->host_mac))
		sockets->host_ifindex = (unsigned int)cli_number(origin, "host_ifindex");
}

static void ask_daemon(struct session *session)
{
	json_t *origin;
	bool runs = !client_try(session->cli, "probe origin", NULL, &origin, &(struct error){ 0 });

	if (runs) {
		read_origin(&session->sockets, origin);
		json_decref(origin);
	}
	session->topology = topology_new(runs ? session->cli : NULL);
	session->knowledge.network = &session->topology->network;
	session->knowledge.fetch = topology_fetch_address;
	session->knowledge.context = session->topology;
}

int session_begin(struct session *session, const struct cli *cli, int argc, char **argv,
		  const struct probe_option *options, const char **operand)
{
	const struct probe_option common[] = {
		{ "via", .text = &session->via },
		{ "source", .text = &session->source_text },
		{ "usid", .text = &session->usid },
		{ "csid-bits", .number = &session->csid_bits, .min = 16, .max = 32 },
		{ "flow-label", .number = &session->flow_label, .max = FLOW_LABEL_MAX },
		{ "-s", .number = &session->data_size, .min = PROBE_MIN_DATA,
		  .max = PROBE_MAX_DATA },
		{ "-W", .duration_ns = &session->timeout_ns },
		{ 0 },
	};
	int status;

	*session = (struct session){
		.cli = cli,
		.csid_bits = 16,
		.flow_label = FLOW_LABEL_UNSET,
		.data_size = DEFAULT_DATA_SIZE,
		.timeout_ns = DEFAULT_TIMEOUT_S * NS_PER_SECOND,
	};
	setvbuf(stdout, NULL, _IOLBF, 0);
	status = probe_options_parse(cli, argc, argv, common, options, operand);
	if (!status && operand && !*operand)
		status = cli_misuse(cli, "a destination is missing");
	if (!status)
		status = read_usid(session);
	if (status)
		return status;
	ask_daemon(session);
	return session->via ? read_via(session) : CLI_OK;
}

int session_open(struct session *session, const struct in6_addr *first_hop, bool direct)
{
	struct in6_addr *source = &session->sockets.source;
	struct in6_addr preferred = *source;
	struct error error;

	if (session->source_text && resolve(session, session->source_text, source))
		return CLI_MISUSE;
	if (!session->source_text &&
	    probe_source_choose(first_hop, direct, &preferred, source, &error))
		return cannot_probe("%s", error.text);
	session->knowledge.own = *source;
	if (IN6_IS_ADDR_LOOPBACK(first_hop))
		session->sockets.host_ifindex = 0;
	session->prober = prober_open(&session->sockets, &error);
	return session->prober ? CLI_OK : cannot_probe("%s", error.text);
}

/*
 * Without IS-IS, an address such as 5f00:0:2:3:: may be one SID or a container of two, and the
 * checksum differs. One echo request for each reading shows which the network answers.
 */
static void detect_containers(struct session *session, const struct probe_path *guessed,
			      bool o_flag)
{
	uint64_t deadline = monotonic_ns() + session->timeout_ns;
	struct probe probe = session_probe(session, SEQUENCE_DETECT);
	struct reply reply;

	if (guessed->visits.hop_count == session->path.visits.hop_count ||
	    (!o_flag && in6_equal(&guessed->visits.final, &session->path.visits.final)))
		return;
	probe.o_flag = o_flag;
	prober_send(session->prober, &probe);
	probe.path = guessed;
	prober_send(session->prober, &probe);
	while (session_wait(session, deadline, &reply)) {
		bool fits_guess = probe_path_has(guessed, &reply.sid);

		if (reply.kind != REPLY_ECHO ||
		    fits_guess == probe_path_has(&session->path, &reply.sid))
			continue;
		if (fits_guess)
			session->path = *guessed;
		return;
	}
}

int session_aim(struct session *session, const char *destination, bool o_flag)
{
	size_t verbatim = session->otp ? 2 : 0;
	struct sid_knowledge guess;
	struct probe_path guessed;
	struct error error;
	int status = session->otp ? add_segment(session, session->otp) : CLI_OK;

	if (!status)
		status = add_segment(session, destination);
	if (!status)
		status = session_open(session, &session->segments[0], session->segment_count == 1);
	if (status)
		return status;
	if (probe_path_build(&session->path, session->segments, session->segment_count, verbatim,
			     &session->knowledge, &error))
		return cli_misuse(session->cli, "%s", error.text);
	guess = session->knowledge;
	guess.guess = true;
	if (!session->usid && !probe_path_build(&guessed, session->segments, session->segment_count,
						verbatim, &guess, &error))
		detect_containers(session, &guessed, o_flag);
	return CLI_OK;
}

int session_end(struct session *session, int status)
{
	prober_close(session->prober);
	topology_free(session->topology);
	return status;
}

struct probe session_probe(const struct session *session, uint32_t sequence)
{
	return (struct probe){
		.path = &session->path,
		.sequence = sequence,
		.flow_label = (uint32_t)session->flow_label & FLOW_LABEL_MAX,
		.data_size = session->data_size,
		.hop_limit = IP_DEFAULT_HOP_LIMIT,
		.protocol = IPPROTO_ICMPV6,
	};
}

bool session_send(struct session *session, const struct probe *probe)
{
	int result = prober_send(session->prober, probe);

	if (result && result != session->last_send_error)
		cli_fail("cannot send to %s: %s", IN6_TEXT(&probe->path->segments[0]),
			 strerror(-result));
	session->last_send_error = result;
	return !result;
}

bool session_wait(struct session *session, uint64_t deadline_ns, struct reply *reply)
{
	int result = prober_wait(session->prober, deadline_ns, reply);

	session->interrupted |= result == -EINTR;
	return result > 0;
}

const char *session_name(const struct session *session, const struct in6_addr *address)
{
	const struct network_node *node = topology_owner(session->topology, address);

	return node ? node->name : NULL;
}

static void print_named(const char *name, const struct in6_addr *address)
{
	if (name)
		printf("%s (%s)", name, IN6_TEXT(address));
	else
		printf("%s", IN6_TEXT(address));
}

void session_print_address(const struct session *session, const struct in6_addr *address)
{
	print_named(session_name(session, address), address);
}

/* A container is named after the router at which it ends. */
void session_print_path(const struct session *session)
{
	print_named(session_name(session, &session->path.visits.final),
		    &session->segments[session->segment_count - 1]);
	for (size_t i = 0; i + 1 < session->segment_count; i++)
		printf("%s%s", i ? "," : " via ", IN6_TEXT(&session->segments[i]));
	printf(" from %s", IN6_TEXT(&session->sockets.source));
}

json_t *address_json(const struct in6_addr *address)
{
	return json_string(IN6_TEXT(address));
}

json_t *duration_json(uint64_t ns)
{
	return json_real(milliseconds(ns - ns % NS_PER_US));
}

json_t *session_json(const struct session *session)
{
	json_t *segments = json_array();

	for (size_t i = 0; i < session->path.segment_count; i++)
		json_array_append_new(segments, address_json(&session->path.segments[i]));
	return json_pack("{s:o, s:o, s:o}", "destination",
			 address_json(&session->segments[session->segment_count - 1]), "source",
			 address_json(&session->sockets.source), "segments", segments);
}
