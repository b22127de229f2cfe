/* What the files of this folder share. The context of every command is the daemon. */
#pragma once

#include "lib/hash.h"
#include "lib/json.h"
#include "loader/control.h"
#include "loader/daemon.h"

struct show {
	VEC(struct tracer *) tracers;
	uint64_t punts[PUNT_CLASS_COUNT];
	struct reading *reading; /* the latest of scrape.c, or NULL */
};

/* describe.c */

/* The link's name, or null. */
json_t *describe_link(const struct daemon *daemon, uint32_t ifindex);
json_t *describe_addresses(const struct in6_addr *addrs, size_t count);
void put_counter(json_t *object, struct dp_counter counter);

/*
 * What targets led to when a listing began, since they may be freed before it ends. Each is an
 * object with "nexthops", "policy", "drop_reason" or nothing.
 */
struct hash target_notes_new(void);
json_t *target_notes_get(struct hash *notes, const struct daemon *daemon, dp_target target);
void target_notes_free(struct hash *notes);

extern const struct control_listing_ops sid_listing, route_listing, policy_listing;

control_command_fn show_status, show_doctor;

/* health.c: adds what is amiss in the daemon's own state to an array of lib/findings.h. */
void check_health(struct daemon *daemon, json_t *findings);

/* scrape.c */
void reading_release(struct reading *reading);

/* trace.c */
extern const struct control_stream_ops trace_stream;
daemon_punt_fn trace_on_punt;
