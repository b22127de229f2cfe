#include "loader/attach_xdp.h"

#include <bpf/libbpf.h>
#include <linux/if_link.h>
#include <unistd.h>

#include "loader/program_info.h"

struct xdp_hook xdp_query(unsigned int ifindex)
{
	LIBBPF_OPTS(bpf_xdp_query_opts, xdp);

	if (bpf_xdp_query((int)ifindex, 0, &xdp))
		return (struct xdp_hook){ 0 };
	return (struct xdp_hook){ xdp.drv_prog_id ?: xdp.skb_prog_id, xdp.skb_prog_id };
}

bool xdp_is_ours(__u32 id)
{
	int fd = program_open_if_named(id, "srv6_xdp");

	if (fd >= 0)
		close(fd);
	return fd >= 0;
}

int xdp_attach(unsigned int ifindex, bool generic, int fd)
{
	return bpf_xdp_attach((int)ifindex, fd, generic ? XDP_FLAGS_SKB_MODE : XDP_FLAGS_DRV_MODE,
			      NULL);
}
