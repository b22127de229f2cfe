/* `show mroutes`, as up to four tables. */
#include "cli/multicast.h"

#include <stdio.h>

#include "cli/client.h"
#include "cli/table.h"

static void add_mroute(struct table *table, const json_t *mroute)
{
	json_t *dev;
	size_t i;

	TABLE_MEMBERS(table, mroute, "table", "group");
	table_cell(table, "%s", *cli_string(mroute, "source") ? cli_string(mroute, "source") : "*");
	TABLE_MEMBERS(table, mroute, "packets", "bytes", "replicate", "source_sid");
	json_array_foreach(json_object_get(mroute, "devs"), i, dev)
		table_note(table, "dev %s (%s): %lld packets, %lld bytes", cli_string(dev, "dev"),
			   cli_string(dev, "state"), cli_number(dev, "packets"),
			   cli_number(dev, "bytes"));
}

static void add_tree(struct table *table, const json_t *tree)
{
	const json_t *branches = json_object_get(tree, "branches");
	json_t *branch;
	size_t i;

	TABLE_MEMBERS(table, tree, "sid", "leaf", "to", "state", "packets", "bytes", "segments");
	json_array_foreach(branches, i, branch) {
		table_cell(table, " ");
		table_cell(table, " ");
		TABLE_MEMBERS(table, branch, "to", "state", "packets", "bytes", "segments");
		if (*cli_string(branch, "reason"))
			table_note(table, "%s", cli_string(branch, "reason"));
	}
}

static void add_source_sid(struct table *table, const json_t *source)
{
	table_cell(table, "%s/%lld", cli_string(source, "sid"), cli_number(source, "length"));
	TABLE_MEMBERS(table, source, "behavior", "table", "packets", "bytes");
}

static void add_root_sid(struct table *table, const json_t *sid)
{
	const json_t *latest = json_object_get(sid, "latest_error");
	bool has_mtu = json_object_get(latest, "mtu");

	table_member(table, sid, "sid");
	TABLE_MEMBERS(table, json_object_get(sid, "icmp_errors"), "unreachable", "too_big",
		      "time_exceeded", "parameter_problem", "other");
	if (json_is_object(latest))
		table_note(table, "latest: %s (%s %lld) from %s, for a copy to %s, %lld s ago",
			   cli_string(latest, "type"), has_mtu ? "MTU" : "code",
			   cli_number(latest, has_mtu ? "mtu" : "code"), cli_string(latest, "from"),
			   *cli_string(latest, "destination") ? cli_string(latest, "destination")
							      : "?",
			   cli_number(latest, "age_seconds"));
	if (*cli_string(sid, "reason"))
		table_note(table, "%s", cli_string(sid, "reason"));
}

static void print_section(const json_t *items, struct table *table,
			  void (*add)(struct table *table, const json_t *item))
{
	json_t *item;
	size_t i;

	json_array_foreach(items, i, item)
		add(table, item);
	table_print(table);
}

/* The items of a section after the first, with a blank line before them; NULL if there are none. */
static const json_t *next_section(const json_t *report, const char *key)
{
	const json_t *items = json_object_get(report, key);

	if (!json_array_size(items))
		return NULL;
	putchar('\n');
	return items;
}

static void print_report(const json_t *report)
{
	const json_t *items;

	print_section(json_object_get(report, "mroutes"),
		      table_new("TABLE", "GROUP", "SOURCE", ">PACKETS", ">BYTES", "TREE",
				"SOURCE SID", NULL),
		      add_mroute);
	if ((items = next_section(report, "trees")))
		print_section(items,
			      table_new("TREE", "LEAF", "BRANCH", "STATE", ">PACKETS", ">BYTES",
					"SEGMENTS", NULL),
			      add_tree);
	if ((items = next_section(report, "source_sids")))
		print_section(
			items,
			table_new("SOURCE SID", "BEHAVIOR", "TABLE", ">PACKETS", ">BYTES", NULL),
			add_source_sid);
	if ((items = next_section(report, "root_source_sids")))
		print_section(items,
			      table_new("ICMP ERRORS TO", ">UNREACHABLE", ">TOO BIG",
					">TIME EXCEEDED", ">PARAMETER PROBLEM", ">OTHER", NULL),
			      add_root_sid);
}

int run_show_mroutes(const struct cli *cli, UNUSED int argc, UNUSED char **argv)
{
	return client_show(cli, "show mroutes", NULL, print_report);
}
