#include "oam/answer.h"

#include <netinet/icmp6.h>

#include "oam/icmp.h"
#include "oam/srh.h"
#include "oam/udp.h"
#include "oam/walk.h"

enum request {
	REQUEST_OTHER,
	REQUEST_ECHO,
	REQUEST_UDP,
};

static enum request request_of(const struct ip_packet *packet)
{
	const struct in6_addr *source = &packet->header.source.v6;
	struct icmp_header icmp;
	struct udp_flow flow;
	struct cursor body;

	if (ip_packet_family(packet) != AF_INET6 || IN6_IS_ADDR_MULTICAST(source) ||
	    IN6_IS_ADDR_UNSPECIFIED(source) || packet->more_fragments)
		return REQUEST_OTHER;
	if (icmp_parse(packet, &icmp, &body) && icmp.type == ICMP6_ECHO_REQUEST)
		return REQUEST_ECHO;
	return udp_parse(packet, &flow, &body) ? REQUEST_UDP : REQUEST_OTHER;
}

static struct answer final_answer(enum request request, const struct in6_addr *sid)
{
	return (struct answer){
		.kind = request == REQUEST_ECHO ? ANSWER_ECHO_REPLY : ANSWER_PORT_UNREACHABLE,
		.sid = *sid,
	};
}

static struct answer answer_local(enum request request, const struct ip_packet *packet)
{
	enum drop_reason drop = ip_packet_verify(packet);

	if (drop)
		return (struct answer){ .drop = drop };
	return final_answer(request, &packet->header.destination.v6);
}

/* The draft reports an unknown SID to a ping, and is silent to a traceroute. */
static struct answer answer_unknown(enum request request, const struct in6_addr *address)
{
	if (request != REQUEST_ECHO)
		return (struct answer){ .drop = DROP_UNKNOWN_SID };
	return (struct answer){ .kind = ANSWER_NOT_IMPLEMENTED, .sid = *address };
}

/* Where the SID would send the packet next. False if its path ends here. */
static bool next_destination(const struct ip_packet *packet, const struct dp_sid *sid,
			     struct in6_addr *next)
{
	struct segment_walk walk = { .destination = packet->header.destination.v6 };
	struct srh srh;

	if (srh_parse(packet, &srh)) {
		walk.list = srh.list;
		walk.segments_left = srh.segments_left;
	}
	if (!segment_walk_step(&walk, sid->flavors, sid->structure.block, sid->prefix.length))
		return false;
	*next = walk.destination;
	return true;
}

/* A uSID's own prefix matches any function of its locator that is not there. */
static bool is_implemented(const struct sid_finder *sids, const struct in6_addr *address)
{
	struct segment_walk walk = { .destination = *address };
	struct dp_sid sid;

	for (int step = 0; step < DP_MAX_LOCAL_STEPS; step++) {
		if (!sids->find(sids->context, &walk.destination, &sid))
			return false;
		if (!segment_walk_step(&walk, sid.flavors, sid.structure.block, sid.prefix.length))
			return true;
	}
	return false;
}

static struct answer answer_otp(enum request request, const struct ip_packet *packet,
				const struct sid_finder *sids)
{
	struct in6_addr target;
	struct dp_sid otp;

	if (!sids->find(sids->context, &packet->header.destination.v6, &otp))
		return (struct answer){ .drop = DROP_UNKNOWN_SID };
	if (!next_destination(packet, &otp, &target))
		return answer_local(request, packet);
	if (!is_implemented(sids, &target))
		return answer_unknown(request, &target);
	return final_answer(request, &target);
}

/* The checksum is for the last segment, which under compression only that node can know. */
static struct answer answer_copy(enum request request, const struct ip_packet *packet,
				 const struct sid_finder *sids)
{
	const struct in6_addr *destination = &packet->header.destination.v6;
	struct in6_addr next;
	struct dp_sid sid;

	if (!sids->find(sids->context, destination, &sid)) {
		struct answer answer = answer_unknown(request, destination);

		answer.drop = DROP_NONE; /* the data plane has counted the original */
		return answer;
	}
	/* The original of one that ends here is punted too, and gets the answer. */
	if (!next_destination(packet, &sid, &next))
		return (struct answer){ 0 };
	return (struct answer){
		.kind = request == REQUEST_ECHO ? ANSWER_ECHO_REPLY : ANSWER_AT_TRANSIT,
		.sid = sid.prefix.addr.v6,
	};
}

struct answer answer_choose(const struct punt *punt, const struct ip_packet *packet,
			    const struct sid_finder *sids)
{
	enum request request = request_of(packet);

	if (punt->class == PUNT_COPY) {
		/* RFC 9259 section 2.1.1 forbids an answer to a copy. */
		if (!(punt->flags & PUNT_FROM_PROBER) || request == REQUEST_OTHER)
			return (struct answer){ 0 };
		return answer_copy(request, packet, sids);
	}
	if (request == REQUEST_OTHER)
		return (struct answer){ .drop = DROP_UPPER_LAYER };
	if (punt->class == PUNT_OTP)
		return answer_otp(request, packet, sids);
	return answer_local(request, packet);
}

void echo_reply_write(struct writer *writer, const struct in6_addr *source,
		      const struct ip_packet *request)
{
	struct ip_addr from = ip_addr_of(AF_INET6, source);
	struct icmp_header header;
	struct cursor body;

	if (!icmp_parse(request, &header, &body)) {
		writer->failed = true;
		return;
	}
	header.type = ICMP6_ECHO_REPLY;
	header.code = 0;
	icmp_write(writer, &from, &request->header.source, header, body.at, body.left);
}
