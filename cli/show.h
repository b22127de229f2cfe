/* The `show` commands of the forwarding tables. */
#pragma once

#include "cli/cli.h"

cli_run_fn run_show_interfaces, run_show_sids, run_show_routes, run_show_policies, run_show_drops,
	run_show_events, run_show_config;
