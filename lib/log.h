/* Logging to standard error, with the journal's priority prefixes under systemd. */
#pragma once

#include <syslog.h>

#include "lib/util.h"

/* Messages less important than `priority` are left out. The default is LOG_INFO. */
void log_set_level(int priority);

/* One line. Anything but printable ASCII in it is escaped. */
void log_message(int priority, const char *format, ...) PRINTF_LIKE(2, 3);

#define log_error(...) log_message(LOG_ERR, __VA_ARGS__)
#define log_warn(...) log_message(LOG_WARNING, __VA_ARGS__)
#define log_info(...) log_message(LOG_INFO, __VA_ARGS__)
#define log_debug(...) log_message(LOG_DEBUG, __VA_ARGS__)

struct log_limit {
	uint64_t window_start_ms;
	unsigned int sent;
	unsigned int suppressed;
};

/* Allows a few messages in each ten seconds, and later says how many it held back. */
bool log_limit_allows(struct log_limit *limit, uint64_t now_ms);

/* A warning that is rate-limited by the place of the call. */
#define log_warn_limited(...)                                  \
	do {                                                   \
		static struct log_limit limit_;                \
		if (log_limit_allows(&limit_, monotonic_ms())) \
			log_warn(__VA_ARGS__);                 \
	} while (0)
