/* What the three forms of traceroute share. */
#pragma once

#include "cli/probe/hops.h"

struct trace_options {
	unsigned long max_hops;
	unsigned long queries;
	unsigned long labels;
	uint8_t protocol;
	bool srh;
	bool compare;
};

/* These return a cli_status. */
int trace_ecmp(struct session *session, const struct trace_options *options);
int trace_overlay(struct session *session, size_t queries);
