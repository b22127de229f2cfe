/* The wall clock, and times in nanoseconds. */
#pragma once

#include <stdint.h>
#include <sys/time.h>

#define NS_PER_US 1000ULL
#define NS_PER_MS 1000000ULL
#define NS_PER_SECOND 1000000000ULL

/* Since the Unix epoch. */
uint64_t realtime_ns(void);
/* The wall-clock time of a recent reading of CLOCK_MONOTONIC, such as a punt's. */
uint64_t realtime_of(uint64_t monotonic);

static inline struct timeval timeval_of(uint64_t ns)
{
	return (struct timeval){ (time_t)(ns / NS_PER_SECOND),
				 (suseconds_t)(ns % NS_PER_SECOND / NS_PER_US) };
}
