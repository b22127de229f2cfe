/* The IS-IS agent inside the daemon: its sockets, timers, End.X SIDs, routes and saved state. */
#pragma once

#include "isisd-lite/query.h"
#include "loader/config/config.h"

struct daemon;
struct metrics_writer;

/*
 * Call it once links, addresses and the configured SIDs are known, and before the programs are
 * attached: when it returns, the routes and End.X SIDs of the saved state are in the maps.
 */
int isisd_start(struct daemon *daemon, struct error *error);
/* Saves the state and withdraws nothing. */
void isisd_stop(struct daemon *daemon);

/* A reload. Commit comes when daemon->config is the new one and its SIDs are in the maps. */
int isisd_prepare(struct daemon *daemon, const struct config *config, struct error *error);
void isisd_commit(struct daemon *daemon);

/* These only take note; the work is done once, in the same turn of the event loop. */
void isisd_links_changed(struct daemon *daemon);
void isisd_sids_changed(struct daemon *daemon);

/* For the questions of isisd-lite/query.h. NULL while IS-IS is not configured. */
struct isis *isisd_agent(const struct daemon *daemon);

void isisd_metrics(const struct daemon *daemon, struct metrics_writer *out);
