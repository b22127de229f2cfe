/* srv6ctl show oam, show sbfd */
#include "cli/client.h"
#include "cli/oam.h"
#include "cli/table.h"
#include "lib/util.h"

static void print_oam(const json_t *result)
{
	struct table *table = table_new("ITEM", "VALUE", NULL);
	const char *key, *part;
	json_t *value, *number;

	json_object_foreach((json_t *)result, key, value) {
		if (!json_is_object(value)) {
			table_cell(table, "%s", key);
			table_member(table, result, key);
		}
		json_object_foreach(value, part, number) {
			table_cell(table, "%s %s", key, part);
			table_member(table, value, part);
		}
	}
	table_print(table);
}

static void print_sbfd(const json_t *sessions)
{
	static const char *const keys[] = {
		"policy", "path",     "state", "remote_discriminator", "interval_ms", "multiplier",
		"sent",	  "received", "downs"
	};
	struct table *table = table_new("POLICY", ">PATH", "STATE", ">REFLECTOR", ">INTERVAL MS",
					">MULTIPLIER", ">SENT", ">RECEIVED", ">DOWNS", NULL);
	const json_t *session;
	size_t i;

	json_array_foreach(sessions, i, session) {
		for (size_t k = 0; k < ARRAY_SIZE(keys); k++)
			table_member(table, session, keys[k]);
		if (*cli_string(session, "reason"))
			table_note(table, "%s", cli_string(session, "reason"));
	}
	table_print(table);
}

int run_show_oam(const struct cli *cli, UNUSED int argc, UNUSED char **argv)
{
	return client_show(cli, "show oam", NULL, print_oam);
}

int run_show_sbfd(const struct cli *cli, UNUSED int argc, UNUSED char **argv)
{
	return client_show(cli, "show sbfd", NULL, print_sbfd);
}
