/* The command lines of ping, traceroute and monitor, read by tables. */
#pragma once

#include "cli/cli.h"

/* Exactly one of the pointers is set. A row without a name ends a table. */
struct probe_option {
	const char *name;
	bool *flag;
	const char **text;
	unsigned long *number;
	uint64_t *duration_ns; /* given in seconds, from 0.001 to 3600 */
	unsigned long min;
	unsigned long max;
};

/*
 * Looks for each word in both tables. One that is in neither goes to `operand`, unless that is
 * NULL or taken. Returns CLI_OK or CLI_MISUSE.
 */
int probe_options_parse(const struct cli *cli, int argc, char **argv,
			const struct probe_option *common, const struct probe_option *own,
			const char **operand);
