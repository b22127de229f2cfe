/*
 * Naming the broken link. A link's loop reaches it, and returns, by shortest paths, so one fault
 * takes down the loops of the links behind it too. The culprit is a link whose own loop is down
 * and that lies on the way of the most others.
 */
#include "cli/probe/loops.h"
#include "oam/probe/routing.h"

struct crossing {
	const struct network_node *from;
	const struct network_node *to;
};

struct failure {
	struct loop *loop;
	VEC(struct crossing) crossings; /* that its probes may make */
	bool explained;
};

typedef VEC(struct failure) failure_list;

static void add_paths(struct failure *failure, const struct network *network,
		      const struct network_node *from, const struct network_node *to)
{
	network_nodes passed = { 0 }, next = { 0 };
	struct routing routing;

	routing_to_node(&routing, network, to);
	network_nodes_add(&passed, from);
	for (size_t i = 0; i < passed.count; i++) {
		next.count = 0;
		routing_next(&routing, passed.items[i], &next);
		vec_foreach(node, &next) {
			vec_push(&failure->crossings, (struct crossing){ passed.items[i], *node });
			network_nodes_add(&passed, *node);
		}
	}
	routing_free(&routing);
	vec_free(&passed);
	vec_free(&next);
}

static bool joins(const struct crossing *crossing, const struct network_sid *link)
{
	return (crossing->from == link->node && crossing->to == link->neighbor) ||
	       (crossing->to == link->node && crossing->from == link->neighbor);
}

static bool may_cross(const struct failure *failure, const struct network_sid *link)
{
	vec_foreach(crossing, &failure->crossings)
		if (joins(crossing, link))
			return true;
	return false;
}

/* Of two that explain as much, the nearer. NULL when all is explained. */
static const struct failure *likeliest(const failure_list *failures)
{
	const struct failure *best = NULL;
	size_t most = 0;

	vec_foreach(suspect, failures) {
		size_t count = 0;

		if (suspect->explained)
			continue;
		vec_foreach(failure, failures)
			count += !failure->explained && may_cross(failure, suspect->loop->link);
		if (!best || count > most ||
		    (count == most && suspect->crossings.count < best->crossings.count)) {
			best = suspect;
			most = count;
		}
	}
	return best;
}

void loops_blame(struct loops *loops, const struct network *network)
{
	failure_list failures = { 0 };
	const struct failure *culprit;

	vec_foreach(loop, &loops->all) {
		struct failure *failure;

		loop->broken = false;
		if (!loop->link || !loop_is_down(loop))
			continue;
		failure = vec_add(&failures);
		failure->loop = loop;
		vec_push(&failure->crossings,
			 (struct crossing){ loop->link->node, loop->link->neighbor });
		add_paths(failure, network, network->own, loop->link->node);
		add_paths(failure, network, loop->link->neighbor, network->own);
	}
	while ((culprit = likeliest(&failures))) {
		vec_foreach(failure, &failures) {
			failure->explained |= may_cross(failure, culprit->loop->link);
			failure->loop->broken |=
				joins(&failure->crossings.items[0], culprit->loop->link);
		}
	}
	vec_foreach(failure, &failures)
		vec_free(&failure->crossings);
	vec_free(&failures);
}
