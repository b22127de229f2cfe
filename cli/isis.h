/* srv6ctl isis ... */
#pragma once

#include "cli/cli.h"

cli_run_fn run_isis_status;
cli_run_fn run_isis_neighbors;
cli_run_fn run_isis_database;
cli_run_fn run_isis_routes;
cli_run_fn run_isis_topology;
cli_run_fn run_isis_counters;
cli_run_fn run_isis_resolve;
cli_run_fn run_isis_decode;

/*
 * The daemon's topology, which comes a node at a time, as one isis_topology_json(). With `about`, a
 * name or an address, it has only our router and those that may have that. Prints nothing.
 */
int isis_fetch_topology(const struct cli *cli, const char *about, json_t **topology,
			struct error *error);
