/* The rings that carry punts, and their rate limits. */
#include <bpf/libbpf.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "lib/clock.h"
#include "maps/create.h"
#include "maps/state.h"

#define BURST_NS (NS_PER_SECOND / 10)

static const char *const ring_names[RING_COUNT] = {
#define X(id, name) #name,
	DP_RINGS(X)
#undef X
};

static const uint32_t ring_sizes[RING_COUNT] = {
	[RING_ERRORS] = 256 << 10,    [RING_PROBES] = 128 << 10,    [RING_SBFD] = 128 << 10,
	[RING_FRAGMENTS] = 256 << 10, [RING_TELEMETRY] = 256 << 10, [RING_TRACE] = 256 << 10,
};

static const uint32_t default_rates[PUNT_CLASS_COUNT] = {
	[PUNT_ERROR] = 1000,	 [PUNT_LOCAL] = 5000,	    [PUNT_OTP] = 1000,
	[PUNT_FRAGMENT] = 10000, [PUNT_REASSEMBLE] = 10000, [PUNT_NEIGHBOR] = 1000,
	[PUNT_COPY] = 1000,	 [PUNT_IOAM] = 1000,	    [PUNT_TRACE] = 10000,
	[PUNT_SBFD] = 20000,
};

struct punt_reader {
	unsigned int left;
	void (*handle)(const struct punt *punt, const uint8_t *packet, void *context);
	void *context;
};

static int take_punt(void *context, void *data, size_t size)
{
	struct punt_reader *reader = ((struct dp *)context)->reader;
	const struct punt *punt = data;

	if (size >= sizeof(*punt) && punt->captured == size - sizeof(*punt))
		reader->handle(punt, (const uint8_t *)(punt + 1), reader->context);
	/* An error stops libbpf after this record. */
	return --reader->left ? 0 : -EAGAIN;
}

static int open_ring(struct dp *dp, enum ring_id id)
{
	struct epoll_event event = { .events = EPOLLIN };

	dp->ring_fds[id] =
		ring_create(ring_names[id], MAX(ring_sizes[id], (uint32_t)getpagesize()));
	if (dp->ring_fds[id] < 0)
		return dp->ring_fds[id];
	dp->rings[id] = ring_buffer__new(dp->ring_fds[id], take_punt, dp, NULL);
	if (!dp->rings[id] || epoll_ctl(dp->punt_fd, EPOLL_CTL_ADD, dp->ring_fds[id], &event))
		return -errno;
	return 0;
}

int punts_open(struct dp *dp)
{
	int status = 0;

	dp->punt_fd = epoll_create1(EPOLL_CLOEXEC);
	if (dp->punt_fd < 0)
		return -errno;
	for (int id = 0; id < RING_COUNT && !status; id++)
		status = open_ring(dp, id);
	for (int class = 0; class < PUNT_CLASS_COUNT; class ++)
		dp_punt_set_rate(dp, class, default_rates[class]);
	return status;
}

void punts_close(struct dp *dp)
{
	for (int id = 0; id < RING_COUNT; id++) {
		ring_buffer__free(dp->rings[id]);
		close(dp->ring_fds[id]);
	}
	close(dp->punt_fd);
}

void dp_punt_set_rate(struct dp *dp, enum punt_class class, uint32_t rate)
{
	struct rate_limit *limit = &settings_of(dp)->limits[class];
	uint64_t interval = rate ? MAX(NS_PER_SECOND / rate, 1) : 0;

	publish(limit->burst_ns, interval < BURST_NS ? BURST_NS - interval : 0);
	publish(limit->interval_ns, interval);
}

int dp_punt_fd(const struct dp *dp)
{
	return dp->punt_fd;
}

unsigned int dp_punt_read(struct dp *dp, unsigned int budget,
			  void (*handle)(const struct punt *punt, const uint8_t *packet,
					 void *context),
			  void *context)
{
	struct punt_reader reader = { .handle = handle, .context = context };
	unsigned int total = 0;

	dp->reader = &reader;
	for (int id = 0; id < RING_COUNT && budget; id++) {
		reader.left = budget;
		ring_buffer__consume(dp->rings[id]);
		total += budget - reader.left;
	}
	dp->reader = NULL;
	return total;
}
