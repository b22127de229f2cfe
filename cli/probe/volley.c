#include "cli/probe/volley.h"

enum {
	SLOT_BITS = 8,	   /* a probe's sequence number is its hop limit, then its slot */
	PACE_NS = 2000000, /* routers commonly allow 1000 errors a second, in short bursts */
};

/* Takes answers until the deadline, or until it has `wanted`. Returns how many it took. */
static size_t collect(struct session *session, struct volley *volley, size_t wanted,
		      uint64_t deadline)
{
	size_t answered = 0;
	struct reply reply;

	while (answered < wanted && session_wait(session, deadline, &reply)) {
		uint32_t slot = reply.stamp.sequence % (1 << SLOT_BITS);

		if (reply.stamp.sequence >> SLOT_BITS != volley->hop_limit ||
		    slot >= volley->count || volley->answers[slot].answered)
			continue;
		hop_answer_take(&volley->answers[slot], &reply);
		answered++;
	}
	return answered;
}

size_t volley_fire(struct session *session, struct volley *volley)
{
	size_t sent = 0, answered = 0;

	for (uint32_t slot = 0; slot < volley->count && !session->interrupted; slot++) {
		struct probe probe =
			session_probe(session, (uint32_t)volley->hop_limit << SLOT_BITS | slot);

		probe.protocol = volley->protocol;
		probe.srh = volley->srh;
		probe.hop_limit = volley->hop_limit;
		probe.flow_label = volley->labels[slot];
		if (sent >= VOLLEY_BURST)
			answered += collect(session, volley, SIZE_MAX, monotonic_ns() + PACE_NS);
		if (!volley->answers[slot].answered)
			sent += session_send(session, &probe);
	}
	return answered + collect(session, volley, sent - MIN(sent, answered),
				  monotonic_ns() + session->timeout_ns);
}
