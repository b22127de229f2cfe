/* Plans for multicast: roots, End.Replicate (RFC 9524) and the source SIDs of leaves. */
#pragma once

#include "bpf/route.h"

enum {
	IPV6_LINK_SCOPE = 2,
	/* A leaf may be followed by one SID of context (RFC 9524 section 2.2.1). */
	LEAF_MAX_SEGMENTS_LEFT = 1,
};

/* The multicast route of the view, as an index; 0 for none. */
STAGE find_mroute(hook_context *ctx, struct packet *p, __u32 table)
{
	struct mroute_key key = { .bits = MROUTE_KEY_ALL_BITS, .table = table };
	const __u32 *found;
	__u32 at;

	if (!p)
		return 0;
	at = p->view.offset;
	key.payload = p->view.payload;
	if (p->view.payload == PAYLOAD_IPV6) {
		packet_load(ctx, p, at + offsetof(struct ipv6, destination), key.group, 16);
		packet_load(ctx, p, at + offsetof(struct ipv6, source), key.source, 16);
	} else if (p->view.payload == PAYLOAD_IPV4) {
		packet_load(ctx, p, at + offsetof(struct ipv4, destination), key.group, 4);
		packet_load(ctx, p, at + offsetof(struct ipv4, source), key.source, 4);
	} else {
		packet_load(ctx, p, at, key.group, ETH_ALEN);
	}
	found = bpf_map_lookup_elem(&srv6_mfib, &key);
	return found ? (int)*found : 0;
}

INLINE bool view_is_multicast(const struct view *view)
{
	return view->payload == PAYLOAD_IPV6 ? ipv6_is_multicast(view->destination.high)
					     : ipv4_is_multicast(view->destination.high);
}

/* 224.0.0.0/24, and the IPv6 scopes up to the link. */
INLINE bool group_is_link_local(const struct view *view)
{
	return view->payload == PAYLOAD_IPV6
		       ? (view->destination.high >> 48 & 0xf) <= IPV6_LINK_SCOPE
		       : view->destination.high >> 40 == 0xe00000;
}

/* A single copy needs no cloning: it is the packet itself, and XDP can send it. */
STAGE plan_copies(struct packet *p)
{
	const struct copy_record *copy;
	struct plan *plan;

	if (!p)
		return 0;
	plan = &p->plan;
	copy = copies_at(plan->branches ?: plan->devs);
	if (!plan->branches && !plan->devs)
		return plan_discard(p, DROP_NO_BRANCH);
	if ((plan->branches && plan->devs) || copy->next || plan->flags & PLAN_THEN_LEAF) {
		plan->action = ACTION_REPLICATE;
		return 0;
	}
	plan->tallies[TALLY_COPY] = copy->counter;
	if (plan->devs) {
		if (nexthop_of(copy->nexthop)->ifindex == p->ifindex)
			return plan_discard(p, DROP_NO_BRANCH);
		return plan_route_to(p, copy->nexthop);
	}
	if (plan->flags & PLAN_ROOT)
		return plan_route_to(p, plan_encapsulation(p, copy->root_path));
	plan->flags |= PLAN_ADVANCE;
	p->view.destination = address_of(copy->to);
	return plan_route_to(p, copy->path ? plan_encapsulation(p, copy->path)
					   : lookup_destination(p));
}

/* For a frame from a port that matched a multicast route. */
INLINE int plan_root(struct packet *p, const struct mroute_record *mroute)
{
	struct plan *plan = &p->plan;
	__u32 target;

	p->flags |= PACKET_OURS | PACKET_REPLICA;
	if (p->view.fault)
		return plan_discard(p, p->view.fault);
	plan->flags |= PLAN_MULTICAST | PLAN_ROOT | PLAN_OWN_SOURCE;
	if (p->view.payload != PAYLOAD_ETHERNET)
		plan->flags |= PLAN_LOWER_HOP_LIMIT;
	plan->tallies[TALLY_MROUTE] = mroute->counter;
	plan->devs = mroute->devs;
	plan->branches = mroute->direct;
	if (mroute->direct) {
		plan->source[0] = ((const __be64 *)mroute->source_sid)[0];
		plan->source[1] = ((const __be64 *)mroute->source_sid)[1];
		target = fib_lookup(ROOT_OF_TABLE(MAIN_TABLE_INDEX, true),
				    address_of(mroute->replication_sid));
		if (TARGET_KIND(target) == KIND_SID &&
		    sid_of(target)->behavior == BEHAVIOR_END_REPLICATE) {
			plan->sid = target;
			plan->tallies[TALLY_SID] = sid_of(target)->counter;
			plan->branches = follow_handle(sid_of(target)->target);
		}
	}
	return plan_copies(p);
}

/* 01:80:c2:00:00:00 to :0f, which no bridge forwards (IEEE 802.1Q). */
INLINE bool mac_is_link_local(const __u8 *mac)
{
	return mac[0] == 0x01 && mac[1] == 0x80 && mac[2] == 0xc2 && !mac[3] && !mac[4] &&
	       mac[5] < 16;
}

/* For a frame with a multicast MAC. IP routes come first; what has no route is the kernel's. */
STAGE plan_multicast_arrival(hook_context *ctx, struct packet *p)
{
	__u32 mroute = 0;

	if (!p || mac_is_link_local(p->ethernet.destination))
		return 0;
	if (p->view.payload != PAYLOAD_ETHERNET && view_is_multicast(&p->view)) {
		if (group_is_link_local(&p->view))
			return 0;
		/* IGMP and MLD are sent with a hop limit of 1. */
		if (p->view.hop_limit > 1)
			mroute = (__u32)find_mroute(ctx, p, p->table);
	}
	if (!mroute) {
		p->start = 0;
		p->payload = PAYLOAD_ETHERNET;
		p->length = hook_length(ctx);
		parse_view(ctx, p, 0, PAYLOAD_ETHERNET);
		mroute = (__u32)find_mroute(ctx, p, p->table);
	}
	return mroute ? plan_root(p, mroutes_at(mroute)) : 0;
}

/* draft-xl-msr6-source-segment-00 section 5. */
STAGE plan_leaf(hook_context *ctx, struct packet *p)
{
	const struct source_record *source;
	struct chain *chain;
	__u32 found;
	int payload;

	if (!p)
		return 0;
	chain = &p->chain;
	if (chain->fault)
		return plan_chain_fault(ctx, p);
	if (chain->upper == IPPROTO_ROUTING) {
		if (chain->srh.segments_left > LEAF_MAX_SEGMENTS_LEFT)
			return plan_discard(p, DROP_SEGMENTS_LEFT);
		chain->upper = chain->srh.next_header;
		chain->upper_at += extension_size(chain->srh.units);
	}
	found = fib_lookup(ROOT_SOURCES, outer_source(ctx, p));
	if (is_for_daemon(chain->upper) && (!found || chain->upper != IPPROTO_UDP))
		return plan_delivery(ctx, p);
	if (!found)
		return plan_discard(p, DROP_UNKNOWN_SOURCE_SID);

	source = sources_at(TARGET_INDEX(found));
	payload = accepted_payload(source->traits, chain->upper);
	if (payload < 0 && source->behavior == BEHAVIOR_SRC_DT2 &&
	    !(source->traits & SID_NO_ERRORS)) {
		p->flags &= ~PACKET_REPLICA;
		return plan_drop(p, DROP_WRONG_PAYLOAD, ERROR_UPPER_LAYER, chain->upper_at);
	}
	if (payload < 0)
		return plan_discard(p, DROP_WRONG_PAYLOAD);
	if (!plan_decapsulation(ctx, p, (__u32)payload))
		return 0;

	p->plan.table = p->plan.quote_table = source->table;
	if (payload != PAYLOAD_ETHERNET &&
	    (!view_is_multicast(&p->view) || group_is_link_local(&p->view)))
		return plan_discard(p, DROP_UNKNOWN_GROUP);
	found = (__u32)find_mroute(ctx, p, source->table);
	if (!found)
		return plan_discard(p, DROP_UNKNOWN_GROUP);
	if (payload != PAYLOAD_ETHERNET && p->view.hop_limit <= 1)
		return plan_discard(p, DROP_HOP_LIMIT);
	p->plan.flags |= PLAN_MULTICAST;
	p->plan.tallies[TALLY_SOURCE] = source->counter;
	p->plan.tallies[TALLY_MROUTE] = mroutes_at(found)->counter;
	p->plan.devs = mroutes_at(found)->devs;
	return plan_copies(p);
}

/* A bud takes two steps: its branches, then its own leaf. */
INLINE int plan_replicate(hook_context *ctx, struct packet *p, const struct sid_record *sid)
{
	struct plan *plan = &p->plan;

	p->flags |= PACKET_REPLICA;
	if (p->flags & PACKET_BRANCHES_DONE) {
		plan->tallies[TALLY_SID] = 0;
		plan->flags &= ~PLAN_O_FLAG;
		return plan_leaf(ctx, p);
	}
	if (p->view.hop_limit <= 1 || p->view.hop_limit < sid->hop_limit_threshold)
		return plan_discard(p, DROP_HOP_LIMIT);
	plan->branches = follow_handle(sid->target);
	if (sid->traits & SID_LEAF) {
		if (!plan->branches)
			return plan_leaf(ctx, p);
		plan->flags |= PLAN_THEN_LEAF;
	}
	plan->flags |= PLAN_LOWER_HOP_LIMIT | PLAN_OWN_SOURCE;
	packet_load(ctx, p, offsetof(struct ipv6, source), plan->source, sizeof(plan->source));
	return plan_copies(p);
}
