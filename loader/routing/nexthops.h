/* Next hops and their groups in the maps, kept true to links and neighbors. */
#pragma once

#include "loader/daemon.h"
#include "loader/kernel/kernel.h"

extern const struct subsystem nexthops_subsystem;

struct nexthop_group;

/*
 * The paths' links need not exist. Only a `changeable` group may be given to
 * nexthop_group_change(); any other with one path costs a packet one look-up less.
 */
int nexthop_group_new(struct daemon *daemon, const struct path *paths, size_t count,
		      bool changeable, struct nexthop_group **group);
int nexthop_group_change(struct daemon *daemon, struct nexthop_group *group,
			 const struct path *paths, size_t count);
dp_target nexthop_group_target(const struct nexthop_group *group);
/* Once nothing in the maps leads to it. NULL is allowed. */
void nexthop_group_free(struct daemon *daemon, struct nexthop_group *group);

/* How frames leave by a link: all but gateway and mac, with state RESOLVED or DOWN. */
struct dp_nexthop nexthops_describe_link(struct daemon *daemon, uint32_t ifindex);

/* Applies changes of links at once, without waiting for the watches. */
void nexthops_refresh(struct daemon *daemon);
void nexthops_neighbor_changed(struct daemon *daemon, const struct neighbor_key *key);
