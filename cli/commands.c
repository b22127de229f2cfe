#include "cli/cli.h"
#include "cli/manage.h"
#include "cli/show.h"
#include "cli/trace.h"

const struct cli_command cli_commands[] = {
	{ "status", NULL, "whether the router runs, and what is amiss", run_status },
	{ "show interfaces", NULL, "the mode of each interface, and why", run_show_interfaces },
	{ "show sids", NULL, "local SIDs, with counters", run_show_sids },
	{ "show routes", "[table N] [ADDR|PREFIX]", "the forwarding tables", run_show_routes },
	{ "show policies", NULL, "policies and their paths, with counters", run_show_policies },
	{ "show drops", "[all]", "dropped packets, by reason", run_show_drops },
	{ "show events", NULL, "other counters: transit, hand-overs, punts", run_show_events },
	{ "show config", NULL, "the running configuration", run_show_config },
	{ "reload", NULL, "apply the configuration file again", run_reload },
	{ "detach", NULL, "stop forwarding, and remove all that srv6d made", run_detach },
	{ "doctor", NULL, "check the host, and say how to mend it", run_doctor },
	{ "trace", "[-c N] [dst PREFIX] [drops]", "what becomes of each packet, live", run_trace },
	{ 0 },
};
