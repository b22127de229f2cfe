#include "cli/probe/tally.h"

#include <math.h>

#include "cli/probe/session.h"

void tally_receive(struct tally *tally, uint64_t rtt_ns)
{
	tally->min_ns = tally->received++ ? MIN(tally->min_ns, rtt_ns) : rtt_ns;
	tally->max_ns = MAX(tally->max_ns, rtt_ns);
	tally->sum_ns += (double)rtt_ns;
	tally->sum_of_squares += (double)rtt_ns * (double)rtt_ns;
}

double tally_loss_percent(const struct tally *tally)
{
	if (tally->received >= tally->sent)
		return 0;
	return 100.0 * (double)(tally->sent - tally->received) / (double)tally->sent;
}

uint64_t tally_average_ns(const struct tally *tally)
{
	return tally->received ? (uint64_t)(tally->sum_ns / (double)tally->received) : 0;
}

static uint64_t deviation_ns(const struct tally *tally)
{
	double average = tally->sum_ns / (double)tally->received;

	return (uint64_t)sqrt(
		fmax(0, tally->sum_of_squares / (double)tally->received - average * average));
}

json_t *tally_json(const struct tally *tally, json_t *object)
{
	json_t *rtt = NULL;

	if (tally->received)
		rtt = json_pack("{s:o, s:o, s:o, s:o}", "min", duration_json(tally->min_ns), "avg",
				duration_json(tally_average_ns(tally)), "max",
				duration_json(tally->max_ns), "mdev",
				duration_json(deviation_ns(tally)));
	json_object_update_new(object, json_pack("{s:I, s:I, s:f, s:o?}", "transmitted",
						 (json_int_t)tally->sent, "received",
						 (json_int_t)tally->received, "loss_percent",
						 tally_loss_percent(tally), "rtt_ms", rtt));
	return object;
}

void tally_print_rtt(const struct tally *tally)
{
	printf("rtt min/avg/max/mdev = %.3f/%.3f/%.3f/%.3f ms", milliseconds(tally->min_ns),
	       milliseconds(tally_average_ns(tally)), milliseconds(tally->max_ns),
	       milliseconds(deviation_ns(tally)));
}
