#include "cli/probe/options.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "lib/clock.h"

static const struct probe_option *find(const struct probe_option *table, const char *word)
{
	for (; table->name; table++)
		if ((*word == '-' ? strcmp : strcasecmp)(table->name, word) == 0)
			return table;
	return NULL;
}

static int read_duration(const struct cli *cli, const struct probe_option *option, const char *text)
{
	char *end;
	double seconds = strtod(text, &end);

	if (*end || !(seconds >= 0.001 && seconds <= 3600))
		return cli_misuse(cli, "%s takes seconds, from 0.001 to 3600, not \"%s\"",
				  option->name, text);
	*option->duration_ns = (uint64_t)(seconds * NS_PER_SECOND + 0.5);
	return CLI_OK;
}

static int read_option(const struct cli *cli, int argc, char **argv, int *i,
		       const struct probe_option *option)
{
	const char *text;
	int status;

	if (option->flag) {
		*option->flag = true;
		return CLI_OK;
	}
	if (option->number)
		return cli_option_number(cli, argc, argv, i, option->min, option->max,
					 option->number);
	status = cli_option_text(cli, argc, argv, i, option->text ? option->text : &text);
	return status || option->text ? status : read_duration(cli, option, text);
}

/* "-c3" is "-c 3", as for ping(8). */
static int read_joined(const struct cli *cli, char *word, const struct probe_option *common,
		       const struct probe_option *own)
{
	char name[] = { word[0], word[1], '\0' };
	const struct probe_option *option = find(own, name) ? find(own, name) : find(common, name);

	if (!option || option->flag)
		return cli_misuse(cli, "unknown option \"%s\"", word);
	return read_option(cli, 2, (char *[]){ name, word + 2 }, &(int){ 0 }, option);
}

int probe_options_parse(const struct cli *cli, int argc, char **argv,
			const struct probe_option *common, const struct probe_option *own,
			const char **operand)
{
	int status = CLI_OK;

	for (int i = 0; i < argc && !status; i++) {
		const struct probe_option *option =
			find(own, argv[i]) ? find(own, argv[i]) : find(common, argv[i]);

		if (option)
			status = read_option(cli, argc, argv, &i, option);
		else if (argv[i][0] == '-')
			status = read_joined(cli, argv[i], common, own);
		else if (operand && !*operand)
			*operand = argv[i];
		else
			status = cli_misuse(cli, "unexpected \"%s\"", argv[i]);
	}
	return status;
}
