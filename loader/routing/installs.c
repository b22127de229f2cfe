#include "loader/routing/installs.h"

#include <errno.h>
#include <linux/rtnetlink.h>
#include <sys/queue.h>

#include <event2/event.h>

#include "lib/log.h"
#include "loader/chores.h"
#include "loader/kernel/requests.h"
#include "loader/ports/host.h"
#include "loader/routing/fib.h"
#include "loader/routing/route_key.h"
#include "oam/ip.h"

enum {
	/* The least that IPv6 has. In IPv4 it leaves 0 free for `ip route add`. */
	HOST_METRIC = 1,
	MAX_ROUTE_MTU = 65520,
	RETRY_SECONDS = 2,
	/* The kernel announces each of our changes to us, and the socket holds only so many. */
	WRITES_BETWEEN_READS = 2048,
};

struct install_key {
	struct route_key route;
	uint32_t protocol;
};

struct install {
	struct install_key key;
	TAILQ_ENTRY(install) queue;
	struct path_set *via; /* of an IS-IS route, while it is wanted */
	uint16_t mtu;
	uint8_t users; /* of a host route */
	bool queued;
	bool inherited; /* from an earlier daemon, and not set since */
	bool refused;
	bool written; /* by us, so that the copy of the kernel's routes may be behind */
	bool changed; /* since then */
	uint8_t written_metric;
};

struct installs {
	struct hash isis;
	struct hash host;
	TAILQ_HEAD(, install) queue;
	size_t refused;
	struct chore writer;
	struct event *retry;
};

static uint8_t our_protocol(uint32_t table, const struct route *route)
{
	if (route->protocol == KERNEL_PROTOCOL_SRV6D ||
	    (route->protocol == RTPROT_ISIS && route->metric == INSTALLS_ISIS_METRIC &&
	     table == DP_MAIN_TABLE && route->type == RTN_UNICAST && !route->via->object_id &&
	     !route->via->has_encap && route->via->count && !route->selective &&
	     route->via->paths[0].gateway.family == AF_INET6))
		return route->protocol;
	return 0;
}

bool installs_is_ours(uint32_t table, const struct route *route)
{
	return our_protocol(table, route);
}

static struct hash *hash_of(const struct daemon *daemon, uint32_t protocol)
{
	return protocol == RTPROT_ISIS ? &daemon->installs->isis : &daemon->installs->host;
}

static struct install *find(const struct daemon *daemon, uint32_t protocol, uint32_t table,
			    const struct prefix *prefix)
{
	return hash_find(hash_of(daemon, protocol), &(struct route_key){ table, *prefix });
}

static struct install *get(struct daemon *daemon, uint32_t protocol, uint32_t table,
			   const struct prefix *prefix)
{
	struct install *install = find(daemon, protocol, table, prefix);

	if (!install) {
		install = xcalloc(1, sizeof(*install));
		install->key = (struct install_key){ { table, *prefix }, protocol };
		hash_insert(hash_of(daemon, protocol), install);
	}
	return install;
}

static bool is_wanted(const struct install *install)
{
	return install->via || install->users;
}

static void enqueue(struct daemon *daemon, struct install *install)
{
	struct installs *installs = daemon->installs;

	if (install->queued)
		return;
	chore_start(daemon->chores, &installs->writer);
	install->queued = true;
	TAILQ_INSERT_TAIL(&installs->queue, install, queue);
}

static void note_change(struct daemon *daemon, struct install *install)
{
	install->changed = true;
	enqueue(daemon, install);
}

static void set_isis(struct daemon *daemon, struct install *install, struct path_set *via)
{
	struct path_set *old = install->via;

	install->via = via;
	install->inherited = false;
	if (via != old) {
		fib_update(daemon, DP_MAIN_TABLE, &install->key.route.prefix);
		note_change(daemon, install);
	}
	if (old)
		kernel_paths_put(daemon->kernel, old);
}

void installs_set_isis(struct daemon *daemon, const struct prefix *prefix, const struct path *paths,
		       size_t count)
{
	set_isis(daemon, get(daemon, RTPROT_ISIS, DP_MAIN_TABLE, prefix),
		 kernel_paths_get(daemon->kernel, paths, count));
}

void installs_remove_isis(struct daemon *daemon, const struct prefix *prefix)
{
	struct install *install = find(daemon, RTPROT_ISIS, DP_MAIN_TABLE, prefix);

	if (install)
		set_isis(daemon, install, NULL);
}

void installs_sweep_isis(struct daemon *daemon)
{
	struct install *install;

	hash_foreach(install, &daemon->installs->isis)
		if (install->inherited)
			set_isis(daemon, install, NULL);
}

struct path_set *installs_find_isis(const struct daemon *daemon, const struct prefix *prefix)
{
	const struct install *install = find(daemon, RTPROT_ISIS, DP_MAIN_TABLE, prefix);

	return install ? install->via : NULL;
}

void installs_walk_isis(const struct daemon *daemon,
			void (*visit)(void *context, const struct prefix *prefix,
				      struct path_set *via),
			void *context)
{
	const struct install *install;

	hash_foreach(install, &daemon->installs->isis)
		if (install->via)
			visit(context, &install->key.route.prefix, install->via);
}

void installs_set_host(struct daemon *daemon, uint32_t table, const struct prefix *prefix,
		       enum host_route_user user, uint32_t mtu)
{
	struct install *install = get(daemon, KERNEL_PROTOCOL_SRV6D, table, prefix);

	/* What is too small for IPv6 is fragmented after its encapsulation. */
	if (mtu && prefix->addr.family == AF_INET6)
		mtu = MAX(mtu, IPV6_MINIMUM_MTU);
	mtu = MIN(mtu, MAX_ROUTE_MTU);
	if (!install->users || install->mtu != mtu)
		note_change(daemon, install);
	install->users |= user;
	install->mtu = mtu;
}

void installs_remove_host(struct daemon *daemon, uint32_t table, const struct prefix *prefix,
			  enum host_route_user user)
{
	struct install *install = find(daemon, KERNEL_PROTOCOL_SRV6D, table, prefix);

	if (!install)
		return;
	install->users &= ~user;
	if (!install->users)
		note_change(daemon, install);
}

static const struct route *routes_of(const struct daemon *daemon, const struct install *install)
{
	return kernel_routes(daemon->kernel, install->key.route.table, &install->key.route.prefix);
}

static bool is_of(const struct install *install, const struct route *route)
{
	return our_protocol(install->key.route.table, route) == install->key.protocol;
}

static int request(struct daemon *daemon, const struct install *install, enum route_write how,
		   const struct route *route)
{
	return request_route(kernel_requests(daemon->kernel), how, install->key.route.table,
			     &install->key.route.prefix, route);
}

static void delete_at(struct daemon *daemon, const struct install *install, uint32_t metric)
{
	request(daemon, install, ROUTE_DELETE,
		&(struct route){ .metric = metric, .protocol = install->key.protocol });
}

/* What the copy has for an install's prefix at one metric. */
struct rank {
	const struct route *first;
	const struct route *ours;
	bool shared; /* with a route of someone else's */
};

static struct rank read_rank(const struct daemon *daemon, const struct install *install,
			     uint32_t metric)
{
	struct rank rank = { 0 };

	for (const struct route *route = routes_of(daemon, install); route; route = route->next) {
		if (route->metric != metric || route->selective)
			continue;
		rank.first = rank.first ?: route;
		if (is_of(install, route))
			rank.ours = route;
		else
			rank.shared = true;
	}
	return rank;
}

static void withdraw(struct daemon *daemon, struct install *install, uint32_t metric)
{
	if (read_rank(daemon, install, metric).ours ||
	    (install->written && install->written_metric == metric))
		delete_at(daemon, install, metric);
}

static int place(struct daemon *daemon, struct install *install, const struct route *route)
{
	struct rank rank = read_rank(daemon, install, route->metric);
	bool in_force = rank.ours && rank.ours == rank.first;
	enum route_write how = ROUTE_REPLACE;
	int result;

	if (in_force && rank.ours->via == route->via && rank.ours->mtu == route->mtu &&
	    !(install->written && install->changed))
		return 0;
	/* IPv6 would join the two into one route. The other is also what the maps use. */
	if (rank.shared && install->key.route.prefix.addr.family == AF_INET6) {
		withdraw(daemon, install, route->metric);
		return 0;
	}
	if (rank.shared && !in_force) {
		withdraw(daemon, install, route->metric);
		how = ROUTE_PREPEND;
	}
	result = request(daemon, install, how, route);
	if (!result) {
		install->written = true;
		install->written_metric = route->metric;
	}
	return result;
}

static int write_host_route(struct daemon *daemon, struct install *install)
{
	bool is_ipv4 = install->key.route.prefix.addr.family == AF_INET;
	struct route route = { .metric = HOST_METRIC, .protocol = KERNEL_PROTOCOL_SRV6D };
	struct path path;
	int result;

	if (!install->users) {
		withdraw(daemon, install, HOST_METRIC);
		if (is_ipv4)
			withdraw(daemon, install, 0);
		return 0;
	}
	if (is_ipv4 && read_rank(daemon, install, 0).shared)
		route.metric = 0;
	path = host_path(daemon, install->key.route.table);
	route.via = kernel_paths_get(daemon->kernel, &path, 1);
	route.mtu = install->mtu;
	result = place(daemon, install, &route);
	kernel_paths_put(daemon->kernel, route.via);
	if (is_ipv4 && !result)
		withdraw(daemon, install, HOST_METRIC - route.metric);
	return result;
}

static int write_isis_route(struct daemon *daemon, struct install *install)
{
	struct route route = { .via = install->via,
			       .metric = INSTALLS_ISIS_METRIC,
			       .protocol = RTPROT_ISIS };

	if (install->via)
		return place(daemon, install, &route);
	withdraw(daemon, install, INSTALLS_ISIS_METRIC);
	return 0;
}

static void note_outcome(struct daemon *daemon, struct install *install, int result)
{
	struct installs *installs = daemon->installs;

	/* A link that has just gone is news that the route's owner is about to get. */
	if (result && result != -ENETDOWN && result != -ENODEV)
		log_warn_limited("the kernel refuses our route to %s in table %u: %s",
				 PREFIX_TEXT(&install->key.route.prefix), install->key.route.table,
				 netlink_reason(kernel_requests(daemon->kernel)));
	if (result && !evtimer_pending(installs->retry, NULL))
		evtimer_add(installs->retry, &(struct timeval){ .tv_sec = RETRY_SECONDS });
	installs->refused += (result != 0) - install->refused;
	install->refused = result != 0;
	install->changed &= install->refused;
}

static void write_next(struct daemon *daemon)
{
	struct install *install = TAILQ_FIRST(&daemon->installs->queue);

	TAILQ_REMOVE(&daemon->installs->queue, install, queue);
	install->queued = false;
	note_outcome(daemon, install,
		     install->key.protocol == RTPROT_ISIS ? write_isis_route(daemon, install)
							  : write_host_route(daemon, install));
	if (!is_wanted(install))
		free(hash_remove(hash_of(daemon, install->key.protocol), &install->key.route));
}

static bool write_some(void *context, uint64_t until_ns)
{
	struct daemon *daemon = context;

	while (!TAILQ_EMPTY(&daemon->installs->queue) && monotonic_ns() < until_ns)
		write_next(daemon);
	return !TAILQ_EMPTY(&daemon->installs->queue);
}

void installs_flush(struct daemon *daemon)
{
	for (size_t count = 1; !TAILQ_EMPTY(&daemon->installs->queue); count++) {
		write_next(daemon);
		if (count % WRITES_BETWEEN_READS == 0)
			kernel_catch_up(daemon->kernel, NULL);
	}
}

static void check(struct daemon *daemon, struct install *install, bool echo)
{
	if (!install)
		return;
	for (const struct route *route = routes_of(daemon, install); echo && route;
	     route = route->next)
		if (is_of(install, route))
			return;
	enqueue(daemon, install);
}

void installs_check(struct daemon *daemon, uint32_t table, const struct prefix *prefix, bool echo)
{
	check(daemon, find(daemon, RTPROT_ISIS, table, prefix), echo);
	check(daemon, find(daemon, KERNEL_PROTOCOL_SRV6D, table, prefix), echo);
}

size_t installs_refused(const struct daemon *daemon)
{
	return daemon->installs->refused;
}

static void retry_refused(struct daemon *daemon, const struct hash *hash)
{
	struct install *install;

	if (!daemon->installs->refused)
		return;
	hash_foreach(install, hash)
		if (install->refused)
			enqueue(daemon, install);
}

static void on_links_changed(void *context, unsigned int changes UNUSED)
{
	struct daemon *daemon = context;

	retry_refused(daemon, &daemon->installs->isis);
	retry_refused(daemon, &daemon->installs->host);
}

static void on_retry(evutil_socket_t fd UNUSED, short what UNUSED, void *daemon)
{
	on_links_changed(daemon, 0);
}

/* An earlier daemon's host routes are checked at the first flush, and go unless they are set. */
static void inherit(void *context, uint32_t table, const struct prefix *prefix,
		    const struct route *route)
{
	struct daemon *daemon = context;

	for (; route; route = route->next) {
		uint8_t protocol = our_protocol(table, route);

		if (protocol == RTPROT_ISIS) {
			installs_set_isis(daemon, prefix, route->via->paths, route->via->count);
			find(daemon, protocol, table, prefix)->inherited = true;
		} else if (protocol) {
			enqueue(daemon, get(daemon, protocol, table, prefix));
		}
	}
}

static void delete_isis(void *kernel, uint32_t table, const struct prefix *prefix,
			const struct route *route)
{
	for (; route; route = route->next)
		if (our_protocol(table, route) == RTPROT_ISIS)
			request_route(kernel_requests(kernel), ROUTE_DELETE, table, prefix, route);
}

void installs_remove_all_isis(struct kernel *kernel)
{
	kernel_walk_routes(kernel, DP_MAIN_TABLE, delete_isis, kernel);
}

static int start(struct daemon *daemon, struct error *error UNUSED)
{
	struct installs *installs = daemon->installs = xcalloc(1, sizeof(*installs));

	installs->isis = installs->host = HASH_OF(struct install, key.route);
	TAILQ_INIT(&installs->queue);
	installs->writer = (struct chore){ .work = write_some, .context = daemon };
	installs->retry = evtimer_new(daemon->base, on_retry, daemon);
	daemon_watch(daemon, CHANGE_LINKS, on_links_changed, daemon);
	return 0;
}

static int commit(struct daemon *daemon, struct error *error UNUSED)
{
	if (!daemon->running)
		kernel_walk_routes(daemon->kernel, 0, inherit, daemon);
	if (!daemon->config->isis.line)
		installs_sweep_isis(daemon);
	return 0;
}

static void stop(struct daemon *daemon)
{
	struct installs *installs = daemon->installs;

	event_free(installs->retry);
	hash_free_items(&installs->isis);
	hash_free_items(&installs->host);
	free(installs);
}

const struct subsystem installs_subsystem = { .start = start, .commit = commit, .stop = stop };
