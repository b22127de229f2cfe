#include "loader/ports/tables.h"

#include <errno.h>
#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

#include "lib/log.h"
#include "loader/kernel/requests.h"
#include "loader/ports/interfaces.h"

/* Just before the rule of VRF devices, which has 1000. */
enum {
	PRIORITY_ARRIVED = 990,
	PRIORITY_ARRIVED_END,
	PRIORITY_SENT,
	PRIORITY_SENT_ON_LINK,
	PRIORITY_SENT_END,
};

struct entrance {
	uint32_t table;
	uint32_t ifindex;
	uint8_t mac[MAC_SIZE];
	bool vrf;
};

struct address_home {
	struct ip_addr addr;
	uint32_t table; /* 0 if it is in several */
};

struct tables {
	struct hash entrances;
	bool rules_refused;
};

static void want_rule(struct hash *rules, struct rule rule, uint32_t priority, uint32_t table)
{
	rule.priority = priority;
	rule.table = table;
	rule.action = table ? FR_ACT_TO_TBL : FR_ACT_UNREACHABLE;
	rule.protocol = KERNEL_PROTOCOL_SRV6D;
	if (!hash_find(rules, &rule))
		hash_insert(rules, xmemdup(&rule, sizeof(rule)));
}

static struct hash list_address_homes(const struct daemon *daemon)
{
	struct hash homes = HASH_OF(struct address_home, addr);
	const struct link *link;

	hash_foreach(link, kernel_links(daemon->kernel))
		vec_foreach(address, &link->addresses) {
			struct address_home here = { address->addr,
						     interfaces_table_of(daemon, link->ifindex) };
			struct address_home *known = hash_find(&homes, &here.addr);

			if (!known)
				hash_insert(&homes, xmemdup(&here, sizeof(here)));
			else if (known->table != here.table)
				known->table = 0;
		}
	return homes;
}

/* The host's answers from an interface's address. The kernel has that subnet's route in main. */
static void want_address_rules(const struct hash *homes, struct hash *rules,
			       const struct link_address *address, uint32_t table)
{
	const struct address_home *home = hash_find(homes, &address->addr);
	int family = (int)address->addr.family;
	struct rule rule = {
		.family = family,
		.from = { address->addr, ip_addr_bits(family) },
		.iif = "lo",
	};

	if (address->scope >= RT_SCOPE_LINK || home->table != table)
		return;
	want_rule(rules, rule, PRIORITY_SENT, table);
	want_rule(rules, rule, PRIORITY_SENT_END, 0);
	if (address->length) {
		rule.to = prefix_of(family, address->addr.bytes, address->length);
		want_rule(rules, rule, PRIORITY_SENT_ON_LINK, RT_TABLE_MAIN);
	}
}

static void want_rules(const struct daemon *daemon, const struct hash *homes, struct hash *rules,
		       const struct interface *interface)
{
	static const uint32_t families[] = { AF_INET, AF_INET6 };
	const struct link *link = kernel_link(daemon->kernel, interface->ifindex);

	if (!interface->port.forward_all)
		return;
	for (size_t i = 0; i < ARRAY_SIZE(families); i++) {
		struct rule rule = { .family = families[i] };

		copy_text(rule.iif, sizeof(rule.iif), interface->name);
		want_rule(rules, rule, PRIORITY_ARRIVED, interface->port.table);
		want_rule(rules, rule, PRIORITY_ARRIVED_END, 0);
	}
	if (!link)
		return;
	vec_foreach(address, &link->addresses)
		want_address_rules(homes, rules, address, interface->port.table);
}

static void remove_rules_but(struct kernel *kernel, const struct hash *wanted)
{
	const struct rule *rule;

	hash_foreach(rule, kernel_rules(kernel))
		if (rule->protocol == KERNEL_PROTOCOL_SRV6D && !hash_find(wanted, rule))
			request_rule(kernel_requests(kernel), false, rule);
}

void tables_remove_rules(struct kernel *kernel)
{
	remove_rules_but(kernel, &(struct hash){ 0 });
}

static bool add_rule(struct kernel *kernel, const struct rule *rule)
{
	struct netlink *netlink = kernel_requests(kernel);
	int result = hash_find(kernel_rules(kernel), rule) ? 0 : request_rule(netlink, true, rule);

	if (result && result != -EEXIST)
		log_warn_limited("cannot add a routing rule for %s: %s; use a VRF device",
				 rule->iif, netlink_reason(netlink));
	return !result || result == -EEXIST;
}

static void sync_rules(struct daemon *daemon)
{
	struct hash wanted = { .key_size = sizeof(struct rule) };
	struct hash homes = list_address_homes(daemon);
	const struct interface *interface;
	const struct rule *rule;

	hash_foreach(interface, interfaces_all(daemon))
		want_rules(daemon, &homes, &wanted, interface);
	daemon->tables->rules_refused = false;
	/* In this order no rule that ends a search is ever there without those before it. */
	for (uint32_t priority = PRIORITY_ARRIVED; priority <= PRIORITY_SENT_END; priority++)
		hash_foreach(rule, &wanted)
			if (rule->priority == priority && !add_rule(daemon->kernel, rule))
				daemon->tables->rules_refused = true;
	remove_rules_but(daemon->kernel, &wanted);
	hash_free_items(&wanted);
	hash_free_items(&homes);
}

/* A VRF device is best, and then the oldest link. */
static void offer_entrance(struct hash *entrances, uint32_t table, const struct link *link)
{
	struct entrance offer = { table, link->ifindex, .vrf = link->kind == LINK_VRF };
	struct entrance *best = hash_find(entrances, &table);

	if (!link->up || table == DP_MAIN_TABLE)
		return;
	memcpy(offer.mac, link->mac, MAC_SIZE);
	if (!best)
		hash_insert(entrances, xmemdup(&offer, sizeof(offer)));
	else if (offer.vrf > best->vrf || (offer.vrf == best->vrf && offer.ifindex < best->ifindex))
		*best = offer;
}

static void sync_entrances(struct daemon *daemon)
{
	struct hash next = HASH_OF(struct entrance, table);
	const struct interface *interface;
	const struct entrance *entrance;
	const struct link *link;

	hash_foreach(link, kernel_links(daemon->kernel))
		if (link->kind == LINK_VRF)
			offer_entrance(&next, link->vrf_table, link);
	hash_foreach(interface, interfaces_all(daemon)) {
		link = kernel_link(daemon->kernel, interface->ifindex);
		if (link && interface->port.forward_all && !interface->l2_policy &&
		    !daemon->tables->rules_refused)
			offer_entrance(&next, interface->port.table, link);
	}
	hash_foreach(entrance, &next)
		if (dp_table_set_handover(daemon->dp, entrance->table, entrance->ifindex,
					  entrance->mac))
			log_warn_limited("table %u: %s", entrance->table, dp_error(daemon->dp));
	hash_foreach(entrance, &daemon->tables->entrances)
		if (!hash_find(&next, &entrance->table))
			dp_table_set_handover(daemon->dp, entrance->table, 0, entrance->mac);
	hash_free_items(&daemon->tables->entrances);
	daemon->tables->entrances = next;
}

static void sync_tables(struct daemon *daemon)
{
	if (daemon->running)
		sync_rules(daemon);
	sync_entrances(daemon);
}

static void on_change(void *daemon, unsigned int changes UNUSED)
{
	sync_tables(daemon);
}

static int start(struct daemon *daemon, struct error *error UNUSED)
{
	daemon->tables = xcalloc(1, sizeof(*daemon->tables));
	daemon->tables->entrances = HASH_OF(struct entrance, table);
	daemon_watch(daemon, CHANGE_LINKS | CHANGE_INTERFACES | CHANGE_ADDRESSES | CHANGE_RULES,
		     on_change, daemon);
	return 0;
}

static int commit(struct daemon *daemon, struct error *error UNUSED)
{
	sync_tables(daemon);
	return 0;
}

static void stop(struct daemon *daemon)
{
	hash_free_items(&daemon->tables->entrances);
	free(daemon->tables);
}

const struct subsystem tables_subsystem = {
	.start = start,
	.commit = commit,
	.run = sync_tables,
	.stop = stop,
};
