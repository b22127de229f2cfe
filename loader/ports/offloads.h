/* The features of links, and of veth peers in any namespace, that decide where XDP is safe. */
#pragma once

#include "loader/daemon.h"

extern const struct subsystem offloads_subsystem;

struct link_features {
	bool known;
	bool tx_checksum;
	bool gro;
	bool rx_vlan;
	bool tx_vlan;
	bool has_xdp; /* filled for a peer only */
	char name[IF_NAMESIZE];
	char enter[96]; /* what runs a command in its namespace: "ip netns exec h1 ", or "" */
};

struct link_offloads {
	uint32_t ifindex;
	struct link_features own;
	struct link_features peer; /* of a veth */
	bool xdp_transmit;	   /* the driver can send XDP frames */
	bool xdp_transmit_frags;
};

/* Never NULL; good until control returns to the event loop. Changes are CHANGE_OFFLOADS. */
const struct link_offloads *offloads_of(struct daemon *daemon, uint32_t ifindex);
/* The link has changed. */
void offloads_forget(struct daemon *daemon, uint32_t ifindex);
