/* The two ways in which the agent holds itself back. Times are milliseconds. */
#pragma once

#include "isisd-lite/config.h"

#define NEVER UINT64_MAX
#define MS_PER_SECOND 1000ULL

/* RFC 8405. Its three states are told apart by the times at which they end. */
struct backoff {
	bool event; /* set by anyone, and taken up by backoff_due() */
	bool scheduled;
	uint64_t due;
	uint64_t learning_ends;
	uint64_t holddown_ends;
};

/* When the work is to be done. Whoever does it clears `scheduled`. */
static inline uint64_t backoff_due(struct backoff *backoff, const struct isis_spf_delay *delays,
				   uint64_t now)
{
	if (backoff->event) {
		uint32_t delay =
			now < backoff->learning_ends ? delays->short_wait : delays->long_wait;

		if (now >= backoff->holddown_ends) {
			delay = delays->initial;
			backoff->learning_ends = now + delays->time_to_learn;
		}
		backoff->holddown_ends = now + delays->holddown;
		if (!backoff->scheduled)
			backoff->due = now + delay;
		backoff->scheduled = true;
		backoff->event = false;
	}
	return backoff->scheduled ? backoff->due : NEVER;
}

/* Allows a burst, and then one in each interval. */
struct pacer {
	uint32_t interval;
	uint32_t burst;
	uint64_t idle_at;
};

static inline uint64_t pacer_ready_at(const struct pacer *pacer)
{
	uint64_t slack = (uint64_t)(pacer->burst - 1) * pacer->interval;

	return pacer->idle_at > slack ? pacer->idle_at - slack : 0;
}

static inline void pacer_spend(struct pacer *pacer, uint64_t now)
{
	pacer->idle_at = MAX(pacer->idle_at, now) + pacer->interval;
}

static inline void pacer_refund(struct pacer *pacer)
{
	pacer->idle_at -= MIN(pacer->idle_at, pacer->interval);
}
