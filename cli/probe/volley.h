/* A traceroute's probes of one hop limit. */
#pragma once

#include "cli/probe/hops.h"

enum {
	VOLLEY_MAX_SLOTS = 256,
	VOLLEY_BURST = 10, /* probes that are sent without a pause */
};

/* Each slot has a flow label and an answer. */
struct volley {
	uint8_t hop_limit;
	uint8_t protocol;
	bool srh;
	size_t count;
	uint32_t labels[VOLLEY_MAX_SLOTS];
	struct hop_answer *answers;
};

/* Probes for the slots that have no answer yet. Returns how many of them it got. */
size_t volley_fire(struct session *session, struct volley *volley);
