/* Multicast VPNs: replication trees (RFC 9524), source SIDs and multicast routes. */
#pragma once

#include "loader/daemon.h"

struct metrics_writer;

extern const struct subsystem multicast_subsystem;

void multicast_metrics(struct daemon *daemon, struct metrics_writer *out);
