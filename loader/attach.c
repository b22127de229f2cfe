#include "loader/attach.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/if_link.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <unistd.h>

/* The numbers of two RFCs: ahead of the priorities that tc(8) picks, and unlikely to be taken. */
enum {
	FILTER_PRIORITY = 8986,
	FILTER_HANDLE = 8754,
};

static struct bpf_tc_hook tc_hook(unsigned int ifindex, bool egress)
{
	LIBBPF_OPTS(bpf_tc_hook, hook, .ifindex = (int)ifindex,
		    .attach_point = egress ? BPF_TC_EGRESS : BPF_TC_INGRESS);

	return hook;
}

static __u32 query_filter(unsigned int ifindex, bool egress)
{
	LIBBPF_OPTS(bpf_tc_opts, filter, .handle = FILTER_HANDLE, .priority = FILTER_PRIORITY);
	struct bpf_tc_hook hook = tc_hook(ifindex, egress);

	return bpf_tc_query(&hook, &filter) ? 0 : filter.prog_id;
}

struct link_hooks attach_query(unsigned int ifindex)
{
	LIBBPF_OPTS(bpf_xdp_query_opts, xdp);
	struct link_hooks hooks = { .tc = query_filter(ifindex, true) };

	hooks.tc_is_egress = hooks.tc;
	if (!hooks.tc)
		hooks.tc = query_filter(ifindex, false);
	if (!bpf_xdp_query((int)ifindex, 0, &xdp)) {
		hooks.xdp = xdp.drv_prog_id ?: xdp.skb_prog_id;
		hooks.xdp_is_generic = xdp.skb_prog_id;
	}
	return hooks;
}

static struct bpf_prog_info program_info(int fd)
{
	struct bpf_prog_info info;
	__u32 size = sizeof(info);

	memset(&info, 0, sizeof(info));
	if (fd >= 0)
		bpf_obj_get_info_by_fd(fd, &info, &size);
	return info;
}

__u32 program_id(int fd)
{
	return program_info(fd).id;
}

bool attach_is_our_xdp(__u32 id)
{
	int fd = bpf_prog_get_fd_by_id(id);
	struct bpf_prog_info info = program_info(fd);

	if (fd >= 0)
		close(fd);
	return !strcmp(info.name, "srv6_xdp");
}

int attach_xdp(unsigned int ifindex, bool generic, int fd)
{
	return bpf_xdp_attach((int)ifindex, fd, generic ? XDP_FLAGS_SKB_MODE : XDP_FLAGS_DRV_MODE,
			      NULL);
}

/* In doubt, there are. */
static bool has_filters(unsigned int ifindex, bool egress)
{
	struct mnl_socket *socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	_Alignas(struct nlmsghdr) char buffer[8192];
	struct nlmsghdr *message = mnl_nlmsg_put_header(buffer);
	struct tcmsg *request = mnl_nlmsg_put_extra_header(message, sizeof(*request));
	bool empty;

	if (!socket)
		return true;
	message->nlmsg_type = RTM_GETTFILTER;
	message->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
	request->tcm_ifindex = (int)ifindex;
	request->tcm_parent = TC_H_MAKE(TC_H_CLSACT, egress ? TC_H_MIN_EGRESS : TC_H_MIN_INGRESS);
	empty = mnl_socket_sendto(socket, message, message->nlmsg_len) > 0 &&
		mnl_socket_recvfrom(socket, buffer, sizeof(buffer)) > 0 &&
		message->nlmsg_type == NLMSG_DONE;
	mnl_socket_close(socket);
	return !empty;
}

static void remove_empty_qdisc(unsigned int ifindex)
{
	struct bpf_tc_hook hook = tc_hook(ifindex, false);

	hook.attach_point = BPF_TC_INGRESS | BPF_TC_EGRESS;
	if (!has_filters(ifindex, false) && !has_filters(ifindex, true))
		bpf_tc_hook_destroy(&hook);
}

int attach_tc(unsigned int ifindex, bool egress, int fd)
{
	LIBBPF_OPTS(bpf_tc_opts, filter, .handle = FILTER_HANDLE, .priority = FILTER_PRIORITY);
	struct bpf_tc_hook hook = tc_hook(ifindex, egress);
	int status;

	if (fd < 0) {
		status = bpf_tc_detach(&hook, &filter);
	} else {
		filter.prog_fd = fd;
		filter.flags = BPF_TC_F_REPLACE;
		status = bpf_tc_hook_create(&hook);
		if (!status || status == -EEXIST)
			status = bpf_tc_attach(&hook, &filter);
	}
	if (fd < 0 || status)
		remove_empty_qdisc(ifindex);
	return status;
}

bool attach_remove(unsigned int ifindex)
{
	struct link_hooks hooks = attach_query(ifindex);
	bool has_xdp = hooks.xdp && attach_is_our_xdp(hooks.xdp);

	if (has_xdp)
		attach_xdp(ifindex, hooks.xdp_is_generic, -1);
	if (hooks.tc_is_egress)
		attach_tc(ifindex, true, -1);
	if (hooks.tc)
		attach_tc(ifindex, false, -1);
	return has_xdp || hooks.tc;
}
