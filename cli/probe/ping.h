/* What the two forms of ping share. */
#pragma once

#include "cli/probe/session.h"

struct ping_options {
	unsigned long count; /* 0: until interrupted */
	unsigned long hop_limit;
	uint64_t interval_ns;
	bool quiet;
};

/* Returns a cli_status. */
int ping_each_segment(struct session *session, const struct ping_options *options);

/* Prints an error as ping(8) does, unless `quiet`; and adds it to a JSON array. */
void ping_report_error(const struct session *session, const struct reply *reply, bool quiet,
		       json_t *errors);
