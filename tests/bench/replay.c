/*
 * Times forwarding on the frames of a capture, and prints CPU nanoseconds for each frame.
 *
 *	replay xdp|tc DEV FRAMES.pcap		the program that is attached to DEV
 *	replay baseline DEV FRAMES.pcap SIDS	the baseline, with a file of prefixes
 *	replay long DEV FRAMES.pcap		its XDP program for a while, then the empty one
 *	replay send DEV FRAMES.pcap		sending them out of DEV, with all that follows
 *
 * All but the last also print the cost of the replay itself, which the first two subtract, and
 * the verdict, which must be the same for every frame. The first two time one burst for each line
 * of standard input, so that several of them can take turns closely.
 */
#include <bpf/bpf.h>
#include <err.h>
#include <errno.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <sched.h>
#include <time.h>

/* libpcap has a struct of this name too. */
#define bpf_insn classic_bpf_insn
#include <pcap/pcap.h>
#undef bpf_insn

#include "lib/addr.h"
#include "lib/util.h"
#include "loader/attach_tc.h"
#include "loader/attach_xdp.h"
#include "tests/bench/replay.h"

#include <baseline.skel.h>
#include <replay.skel.h>

enum {
	/* The kernel sleeps before a test run, so each starts with cold caches. That must fade. */
	REPEATS = 32 * REPLAY_MAX_FRAMES,
	/* These bring the tables back after another case's turn. */
	WARMING_REPEATS = 4 * REPLAY_MAX_FRAMES,
	LONG_REPEATS = 16 * REPEATS, /* long enough for runs on several CPUs to overlap */
	SEND_BATCH = 64,
	SEND_FRAMES = 512 * SEND_BATCH,
};

enum method {
	BURSTS_IN_XDP,
	BURSTS_IN_TC,
	LONG_RUN,
};

static struct replay_frame frames[REPLAY_MAX_FRAMES];
static unsigned int frame_count;

struct rig {
	bool is_tc;
	unsigned int ifindex;
	int replay_fd;
	int empty_fd;
	int slot_fd;
};

static void read_frames(const char *path)
{
	char reason[PCAP_ERRBUF_SIZE];
	pcap_t *capture = pcap_open_offline(path, reason);
	struct pcap_pkthdr *header;
	const u_char *bytes;

	if (!capture)
		errx(1, "%s", reason);
	while (pcap_next_ex(capture, &header, &bytes) == 1) {
		if (header->caplen != REPLAY_FRAME_SIZE || frame_count == REPLAY_MAX_FRAMES)
			errx(1, "%s: give up to %d frames of %d bytes", path, REPLAY_MAX_FRAMES,
			     REPLAY_FRAME_SIZE);
		memcpy(&frames[frame_count++], bytes, REPLAY_FRAME_SIZE);
	}
	pcap_close(capture);
	if (!frame_count)
		errx(1, "%s has no frames", path);
}

static double cpu_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return 1e9 * (double)now.tv_sec + (double)now.tv_nsec;
}

static void select_subject(const struct rig *rig, int fd)
{
	if (bpf_map_update_elem(rig->slot_fd, &(__u32){ 0 }, &fd, BPF_ANY))
		err(1, "cannot call the program");
}

static int run(const struct rig *rig, int repeats)
{
	struct xdp_md xdp = { .data_end = REPLAY_FRAME_SIZE, .ingress_ifindex = rig->ifindex };
	struct __sk_buff skb = { .ifindex = rig->ifindex };
	LIBBPF_OPTS(bpf_test_run_opts, test, .data_in = frames, .data_size_in = REPLAY_FRAME_SIZE,
		    .ctx_in = rig->is_tc ? (void *)&skb : (void *)&xdp,
		    .ctx_size_in = rig->is_tc ? sizeof(skb) : sizeof(xdp), .repeat = repeats);

	if (bpf_prog_test_run_opts(rig->replay_fd, &test))
		err(1, "cannot run the program");
	return (int)test.retval;
}

static double time_subject(const struct rig *rig, int fd, int repeats)
{
	double start;

	select_subject(rig, fd);
	start = cpu_ns();
	run(rig, repeats);
	return (cpu_ns() - start) / repeats;
}

static int common_verdict(const struct rig *rig, int fd)
{
	int verdict;

	select_subject(rig, fd);
	verdict = run(rig, 1);
	for (unsigned int i = 1; i < frame_count; i++)
		if (run(rig, 1) != verdict)
			errx(1, "frames 0 and %u get different verdicts", i);
	return verdict;
}

static void measure_on_demand(const struct rig *rig, int fd, int verdict)
{
	for (int c; (c = getchar()) != EOF;) {
		double overhead;

		if (c != '\n')
			continue;
		time_subject(rig, fd, WARMING_REPEATS);
		overhead = time_subject(rig, rig->empty_fd, REPEATS);
		printf("%.2f %.2f %d\n", time_subject(rig, fd, REPEATS) - overhead, overhead,
		       verdict);
		fflush(stdout);
	}
}

static void measure(unsigned int ifindex, enum method method, int fd)
{
	struct replay *replay = replay__open_and_load();
	bool is_tc = method == BURSTS_IN_TC;
	struct rig rig;
	int verdict;

	if (!replay || fd < 0)
		errx(1, "there is no program to run");
	memcpy(replay->bss->frames, frames, sizeof(frames));
	replay->bss->frame_count = frame_count;
	rig = (struct rig){
		is_tc, ifindex,
		bpf_program__fd(is_tc ? replay->progs.tc_replay : replay->progs.xdp_replay),
		bpf_program__fd(is_tc ? replay->progs.tc_empty : replay->progs.xdp_empty),
		bpf_map__fd(is_tc ? replay->maps.tc_subject : replay->maps.xdp_subject)
	};
	verdict = common_verdict(&rig, fd);
	if (method == LONG_RUN) {
		printf("%.2f ", time_subject(&rig, fd, LONG_REPEATS));
		printf("%.2f %d\n", time_subject(&rig, rig.empty_fd, LONG_REPEATS), verdict);
	} else {
		measure_on_demand(&rig, fd, verdict);
	}
	replay__destroy(replay);
}

static void measure_baseline(unsigned int ifindex, const char *path)
{
	struct baseline *baseline = baseline__open_and_load();
	FILE *file = fopen(path, "re");
	char text[64];

	if (!baseline || !file)
		err(1, "cannot load the baseline with %s", path);
	while (fscanf(file, "%63s", text) == 1) {
		struct baseline_key key;
		struct prefix sid;

		if (!prefix_parse(text, &sid))
			errx(1, "%s: %s is no prefix", path, text);
		key.bits = sid.length;
		memcpy(key.address, sid.addr.bytes, sizeof(key.address));
		if (bpf_map_update_elem(bpf_map__fd(baseline->maps.sids), &key, &key.bits, BPF_ANY))
			err(1, "cannot add %s", text);
	}
	fclose(file);
	measure(ifindex, BURSTS_IN_XDP, bpf_program__fd(baseline->progs.baseline_end));
	baseline__destroy(baseline);
}

/* Over veth the sender's CPU carries each frame to the end of its way before it returns. */
static void measure_sending(unsigned int ifindex)
{
	struct sockaddr_ll link = { .sll_family = AF_PACKET, .sll_ifindex = (int)ifindex };
	struct iovec data = { frames, REPLAY_FRAME_SIZE };
	struct mmsghdr messages[SEND_BATCH];
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
	int refusals = 0;
	uint64_t start;
	int sent = 0;

	if (fd < 0 || bind(fd, (struct sockaddr *)&link, sizeof(link)))
		err(1, "cannot open a packet socket");
	for (size_t i = 0; i < SEND_BATCH; i++)
		messages[i] = (struct mmsghdr){ .msg_hdr = { .msg_iov = &data, .msg_iovlen = 1 } };
	start = monotonic_ns();
	while (sent < SEND_FRAMES) {
		int count = sendmmsg(fd, messages, SEND_BATCH, 0);

		/* ENOBUFS says that the frame was not taken, so it can be sent again. */
		if (count < 0 && (errno != ENOBUFS || ++refusals > SEND_FRAMES))
			err(1, "cannot send");
		if (count < SEND_BATCH)
			sched_yield();
		sent += MAX(count, 0);
	}
	printf("%.2f %d\n", (double)(monotonic_ns() - start) / sent, sent);
}

int main(int argc, char **argv)
{
	unsigned int ifindex = argc >= 4 ? if_nametoindex(argv[2]) : 0;

	if (!ifindex)
		errx(2, "usage: replay xdp|tc|baseline|long|send DEV FRAMES.pcap [SIDS]");
	read_frames(argv[3]);
	if (!strcmp(argv[1], "send"))
		measure_sending(ifindex);
	else if (!strcmp(argv[1], "baseline") && argc == 5)
		measure_baseline(ifindex, argv[4]);
	else if (!strcmp(argv[1], "tc"))
		measure(ifindex, BURSTS_IN_TC, bpf_prog_get_fd_by_id(tc_query(ifindex, false)));
	else
		measure(ifindex, strcmp(argv[1], "long") ? BURSTS_IN_XDP : LONG_RUN,
			bpf_prog_get_fd_by_id(xdp_query(ifindex).id));
	return 0;
}
