#include "oam/probe/prober.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/if_packet.h>
#include <net/ethernet.h>
#include <netinet/icmp6.h>
#include <netinet/ip6.h>
#include <poll.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <time.h>
#include <unistd.h>

#include "lib/checksum.h"
#include "lib/clock.h"
#include "oam/srh.h"
#include "oam/udp.h"

enum {
	DEFAULT_PORT = 33434, /* traceroute's */
	PACKET_ROOM = PROBE_MAX_DATA + 1024,
	RECEIVE_BUFFER = 4 << 20,
	FLOWINFO_SEND = 33, /* IPV6_FLOWINFO_SEND, whose header clashes with the C library's */
};

enum socket_use {
	SOCKET_SIGNALS,
	SOCKET_ICMP,
	SOCKET_LOOP, /* takes a returning probe before the kernel, which may refuse its SRH */
	SOCKET_PORT, /* holds our UDP port */
	SOCKET_SEND,
	SOCKET_COUNT,
};

struct prober {
	struct prober_options options;
	uint32_t id;
	int sockets[SOCKET_COUNT];
	uint8_t buffer[PACKET_ROOM];
};

static int open_socket(struct prober *prober, enum socket_use use, int family, int type,
		       int protocol)
{
	int fd = socket(family, type | SOCK_CLOEXEC, protocol);

	prober->sockets[use] = fd;
	if (fd < 0)
		return -errno;
	setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &(int){ 1 }, sizeof(int));
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &(int){ RECEIVE_BUFFER }, sizeof(int)))
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &(int){ RECEIVE_BUFFER }, sizeof(int));
	return 0;
}

static int open_icmp(struct prober *prober)
{
	int result = open_socket(prober, SOCKET_ICMP, AF_INET6, SOCK_RAW, IPPROTO_ICMPV6);
	int fd = prober->sockets[SOCKET_ICMP];

	if (result)
		return result;
	return setsockopt(fd, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, &(int){ 1 }, sizeof(int)) ? -errno
											 : 0;
}

static int open_sender(struct prober *prober)
{
	int result;

	if (prober->options.host_ifindex)
		return open_socket(prober, SOCKET_SEND, AF_PACKET, SOCK_DGRAM, 0);
	result = open_socket(prober, SOCKET_SEND, AF_INET6, SOCK_RAW, IPPROTO_RAW);
	/* Has the kernel choose among equal routes by the probe's flow label. */
	if (!result)
		setsockopt(prober->sockets[SOCKET_SEND], IPPROTO_IPV6, FLOWINFO_SEND, &(int){ 1 },
			   sizeof(int));
	return result;
}

static int open_loop(struct prober *prober)
{
	uint32_t ours = ntohl(prober->options.source.s6_addr32[3]);
	struct sock_filter from_and_to_us[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct ip6_hdr, ip6_src) + 12),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ours, 0, 3),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct ip6_hdr, ip6_dst) + 12),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ours, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, PACKET_ROOM),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	struct sock_fprog program = { ARRAY_SIZE(from_and_to_us), from_and_to_us };
	int result = open_socket(prober, SOCKET_LOOP, AF_PACKET, SOCK_DGRAM, htons(ETH_P_IPV6));

	if (!result && setsockopt(prober->sockets[SOCKET_LOOP], SOL_SOCKET, SO_ATTACH_FILTER,
				  &program, sizeof(program)))
		return -errno;
	return result;
}

static int hold_port(struct prober *prober, struct error *error)
{
	struct sockaddr_in6 address = { .sin6_family = AF_INET6,
					.sin6_addr = prober->options.source };
	int result = open_socket(prober, SOCKET_PORT, AF_INET6, SOCK_DGRAM, 0);
	int fd = prober->sockets[SOCKET_PORT];

	if (!result &&
	    (bind(fd, (struct sockaddr *)&address, sizeof(address)) ||
	     getsockname(fd, (struct sockaddr *)&address, &(socklen_t){ sizeof(address) })))
		result = -errno;
	if (result)
		return error_set(
			error, -result,
			"cannot send from %s: %s; the source must be an address of this host",
			IN6_TEXT(&address.sin6_addr), strerror(-result));
	if (!prober->options.source_port)
		prober->options.source_port = ntohs(address.sin6_port);
	if (!prober->options.port)
		prober->options.port =
			prober->options.loops ? prober->options.source_port : DEFAULT_PORT;
	return 0;
}

static int catch_signals(struct prober *prober)
{
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	prober->sockets[SOCKET_SIGNALS] = signalfd(-1, &signals, SFD_CLOEXEC);
	return prober->sockets[SOCKET_SIGNALS] < 0 ? -errno : 0;
}

struct prober *prober_open(const struct prober_options *options, struct error *error)
{
	struct prober *prober = xcalloc(1, sizeof(*prober));
	int result;

	prober->options = *options;
	prober->id = arc4random();
	for (size_t i = 0; i < SOCKET_COUNT; i++)
		prober->sockets[i] = -1;
	result = open_icmp(prober);
	if (!result)
		result = open_sender(prober);
	if (!result && options->loops)
		result = open_loop(prober);
	if (!result)
		result = catch_signals(prober);
	if (result)
		error_set(error, -result, "cannot open a raw socket: %s%s", strerror(-result),
			  result == -EPERM ? "; run as root, or with CAP_NET_RAW" : "");
	if (result || hold_port(prober, error)) {
		prober_close(prober);
		return NULL;
	}
	return prober;
}

void prober_close(struct prober *prober)
{
	for (size_t i = 0; prober && i < SOCKET_COUNT; i++)
		if (prober->sockets[i] >= 0)
			close(prober->sockets[i]);
	free(prober);
}

static void write_message(struct writer *out, const struct prober *prober,
			  const struct probe *probe)
{
	struct probe_stamp stamp = { prober->id, probe->sequence, realtime_ns() };
	struct udp_flow flow = { prober->options.source, probe->path->visits.final,
				 prober->options.source_port, prober->options.port };
	uint8_t bytes[PROBE_MAX_DATA];
	struct writer data = writer_of(bytes, sizeof(bytes));
	size_t at = out->used;

	probe_stamp_write(&data, &stamp);
	writer_reserve(&data, probe->data_size - data.used);
	out->failed |= data.failed;
	/* With IP version 0 inside, the end of a tunnel lets nothing out. */
	if (probe->protocol == IPPROTO_IPIP || probe->protocol == IPPROTO_IPV6)
		flow.source_port = flow.destination_port = 0;
	if (probe->protocol != IPPROTO_ICMPV6) {
		udp_write(out, &flow, bytes, data.used);
		return;
	}
	writer_u8(out, ICMP6_ECHO_REQUEST);
	writer_u24(out, 0); /* code and checksum */
	writer_u16(out, (uint16_t)prober->id);
	writer_u16(out, (uint16_t)probe->sequence);
	writer_bytes(out, bytes, data.used);
	writer_patch(out, at + offsetof(struct icmp6_hdr, icmp6_cksum),
		     checksum_ipv6(&flow.source, &flow.destination, IPPROTO_ICMPV6, out->data + at,
				   out->used - at),
		     2);
}

static int transmit(const struct prober *prober, const struct probe *probe,
		    const struct writer *out)
{
	struct sockaddr_in6 routed = {
		.sin6_family = AF_INET6,
		.sin6_addr = probe->path->segments[0],
		.sin6_flowinfo = htonl(probe->flow_label),
	};
	struct sockaddr_ll framed = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(ETH_P_IPV6),
		.sll_ifindex = (int)prober->options.host_ifindex,
		.sll_halen = MAC_SIZE,
	};
	const struct sockaddr *to = framed.sll_ifindex ? (void *)&framed : (void *)&routed;

	memcpy(framed.sll_addr, prober->options.host_mac, MAC_SIZE);
	if (sendto(prober->sockets[SOCKET_SEND], out->data, out->used, MSG_DONTWAIT, to,
		   framed.sll_ifindex ? sizeof(framed) : sizeof(routed)) >= 0)
		return 0;
	/* That is a drop by the data plane, which sends its own error. */
	return framed.sll_ifindex && errno == ENOBUFS ? 0 : -errno;
}

int prober_send(struct prober *prober, const struct probe *probe)
{
	const struct source_route route = {
		.segments = probe->path->segments,
		.count = probe->path->segment_count,
		.reduced = probe->path->segment_count == 1 && !probe->srh,
		.flags = probe->o_flag ? SRH_FLAG_OAM : 0,
	};
	const struct ip_header header = {
		.source = ip_addr_of(AF_INET6, &prober->options.source),
		.flow_label = probe->flow_label,
		.hop_limit = probe->hop_limit,
		.next_header = probe->protocol,
	};
	uint8_t packet[PACKET_ROOM];
	struct writer out = writer_of(packet, sizeof(packet));

	/* All kinds have headers of the same size. */
	source_route_write(&out, &route, header, UDP_HEADER_SIZE + probe->data_size);
	write_message(&out, prober, probe);
	return out.failed ? -EMSGSIZE : transmit(prober, probe, &out);
}

static void read_ancillary(struct msghdr *message, struct reply *reply)
{
	uint64_t arrived_ns = realtime_ns();
	struct timespec time;
	int hop_limit;

	for (struct cmsghdr *item = CMSG_FIRSTHDR(message); item;
	     item = CMSG_NXTHDR(message, item)) {
		if (item->cmsg_level == SOL_SOCKET && item->cmsg_type == SCM_TIMESTAMPNS) {
			memcpy(&time, CMSG_DATA(item), sizeof(time));
			arrived_ns = (uint64_t)time.tv_sec * NS_PER_SECOND + (uint64_t)time.tv_nsec;
		} else if (item->cmsg_level == IPPROTO_IPV6 && item->cmsg_type == IPV6_HOPLIMIT) {
			memcpy(&hop_limit, CMSG_DATA(item), sizeof(hop_limit));
			reply->hop_limit = (uint8_t)hop_limit;
		}
	}
	reply->rtt_ns = arrived_ns > reply->stamp.sent_ns ? arrived_ns - reply->stamp.sent_ns : 0;
}

static bool receive(struct prober *prober, enum socket_use use, struct reply *reply)
{
	struct iovec data = { prober->buffer, sizeof(prober->buffer) };
	struct sockaddr_in6 from = { 0 };
	struct cmsghdr ancillary[8];
	struct msghdr message = {
		.msg_name = &from,
		.msg_namelen = sizeof(from),
		.msg_iov = &data,
		.msg_iovlen = 1,
		.msg_control = ancillary,
		.msg_controllen = sizeof(ancillary),
	};
	ssize_t size = recvmsg(prober->sockets[use], &message, MSG_DONTWAIT);
	struct cursor bytes = cursor_of(prober->buffer, (size_t)MAX(size, 0));
	bool known = use == SOCKET_ICMP ? reply_parse_icmp(reply, &from.sin6_addr, bytes)
					: use == SOCKET_LOOP && reply_parse_looped(reply, bytes);

	if (!known || reply->stamp.id != prober->id)
		return false;
	read_ancillary(&message, reply);
	return true;
}

int prober_wait(struct prober *prober, uint64_t deadline_ns, struct reply *reply)
{
	struct pollfd polled[SOCKET_SEND];

	/* What has arrived counts even after the deadline, but others' packets cannot hold us. */
	for (int late = 0; late < 1000;) {
		uint64_t now = monotonic_ns();
		uint64_t left = deadline_ns > now ? deadline_ns - now : 0;
		struct timespec timeout = { (time_t)(left / NS_PER_SECOND),
					    (long)(left % NS_PER_SECOND) };

		for (size_t i = 0; i < ARRAY_SIZE(polled); i++)
			polled[i] = (struct pollfd){ .fd = prober->sockets[i], .events = POLLIN };
		if (ppoll(polled, ARRAY_SIZE(polled), &timeout, NULL) == 0)
			break;
		if (polled[SOCKET_SIGNALS].revents)
			return -EINTR;
		for (enum socket_use use = SOCKET_ICMP; use < ARRAY_SIZE(polled); use++)
			if (polled[use].revents && receive(prober, use, reply))
				return 1;
		late += !left;
	}
	return 0;
}
