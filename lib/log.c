#include "lib/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/text.h"

enum {
	LINE_SIZE = 1024,
	LIMIT_WINDOW_MS = 10000,
	LIMIT_BURST = 5,
};

static int level = LOG_INFO;

void log_set_level(int priority)
{
	level = priority;
}

static const char *label_of(int priority)
{
	if (priority <= LOG_ERR)
		return "error: ";
	return priority == LOG_WARNING ? "warning: " : "";
}

/* The variable is inherited, also by a process whose output goes elsewhere: systemd.exec(5). */
static bool goes_to_journal(void)
{
	const char *journal = getenv("JOURNAL_STREAM");
	char stream[sizeof("18446744073709551615:18446744073709551615")];
	struct stat status;

	if (!journal || fstat(STDERR_FILENO, &status) < 0)
		return false;
	snprintf(stream, sizeof(stream), "%ju:%ju", (uintmax_t)status.st_dev,
		 (uintmax_t)status.st_ino);
	return strcmp(stream, journal) == 0;
}

void log_message(int priority, const char *format, ...)
{
	char line[LINE_SIZE];
	char safe[TEXT_ESCAPED_SIZE(LINE_SIZE)];
	int saved_errno = errno;
	va_list args;

	if (priority > level)
		return;
	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	text_escape(safe, sizeof(safe), line, strlen(line));
	if (goes_to_journal())
		fprintf(stderr, "<%d>%s\n", priority, safe);
	else
		fprintf(stderr, "%s%s\n", label_of(priority), safe);
	errno = saved_errno;
}

bool log_limit_allows(struct log_limit *limit, uint64_t now_ms)
{
	if (now_ms - limit->window_start_ms >= LIMIT_WINDOW_MS) {
		if (limit->suppressed)
			log_info("%u messages like the next were left out", limit->suppressed);
		*limit = (struct log_limit){ .window_start_ms = now_ms };
	}
	if (limit->sent < LIMIT_BURST) {
		limit->sent++;
		return true;
	}
	limit->suppressed++;
	return false;
}
