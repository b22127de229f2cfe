/* Loss and delay of a series of probes. */
#pragma once

#include <jansson.h>
#include <stdint.h>

/* A zeroed one is empty. */
struct tally {
	uint64_t sent;
	uint64_t received;
	uint64_t min_ns;
	uint64_t max_ns;
	double sum_ns;
	double sum_of_squares;
};

void tally_receive(struct tally *tally, uint64_t rtt_ns);
double tally_loss_percent(const struct tally *tally);
uint64_t tally_average_ns(const struct tally *tally);

/* Adds transmitted, received, loss_percent and rtt_ms: {min, avg, max, mdev} or null. */
json_t *tally_json(const struct tally *tally, json_t *object);
/* Prints "rtt min/avg/max/mdev = ... ms". Something must have been received. */
void tally_print_rtt(const struct tally *tally);
