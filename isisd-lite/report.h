/* The agent's counters and its rate-limited log. */
#pragma once

#include <syslog.h>

#include "isisd-lite/pdu.h"

#define EVENTS(X)                                 \
	X(ADJACENCY_CHANGES, "adjacency_changes") \
	X(DIS_CHANGES, "dis_changes")             \
	X(LSPS_ORIGINATED, "lsps_originated")     \
	X(LSPS_PURGED, "lsps_purged")             \
	X(LSPS_EXPIRED, "lsps_expired")           \
	X(LSPS_RESENT, "lsps_retransmitted")      \
	X(LSPS_TOO_BIG, "lsps_too_big")           \
	X(OWN_LSPS_SEEN, "own_lsps_superseded")   \
	X(SEQUENCE_WRAPS, "sequence_wraps")       \
	X(OVERLOADS, "database_overloads")        \
	X(COMPUTATIONS, "computations")           \
	X(SPF_RUNS, "spf_runs")                   \
	X(ROUTE_CHANGES, "route_changes")

enum event {
#define AS_CONSTANT(constant, name) EVENT_##constant,
	EVENTS(AS_CONSTANT)
#undef AS_CONSTANT
	EVENT_COUNT
};

struct log_budget {
	uint64_t window_ends;
	unsigned int spent;
	unsigned int withheld;
};

struct report {
	uint64_t received[PDU_KIND_COUNT];
	uint64_t sent[PDU_KIND_COUNT];
	uint64_t rejected[REJECTION_COUNT];
	uint64_t events[EVENT_COUNT];
	struct log_budget rejection_logs[REJECTION_COUNT];
	struct log_budget routine_logs;
	struct log_budget event_logs[EVENT_COUNT];
	struct log_budget notice_logs;
};

struct isis;

/*
 * These count, and log within the budget of their kind. A routine rejection is one that a healthy
 * network causes, and is logged for debugging only.
 */
void isis_reject(struct isis *isis, enum rejection rejection, bool routine, const char *format, ...)
	PRINTF_LIKE(4, 5);
void isis_event(struct isis *isis, enum event event, int priority, const char *format, ...)
	PRINTF_LIKE(4, 5);
void isis_notice(struct isis *isis, int priority, const char *format, ...) PRINTF_LIKE(3, 4);
