/* Sets of IPv6 prefixes. */
#include "maps/state.h"

#define MEMBER TARGET(KIND_VALUE, 1)

static void remove_others(struct dp *dp, struct trie *trie, const struct prefix_set *from,
			  const struct prefix_set *kept)
{
	vec_foreach(prefix, &from->prefixes)
		if (!kept->prefixes.count ||
		    !bsearch(prefix, kept->prefixes.items, kept->prefixes.count, sizeof(*prefix),
			     prefix_compare_items))
			dp_trie_set(dp, trie, trie_key_of_prefix(prefix, DP_LAYER_ROUTE), 0);
}

int dp_set_replace(struct dp *dp, enum dp_set which, const struct prefix *prefixes, size_t count)
{
	struct prefix_set *set = &dp->sets[which];
	struct prefix_set next = { 0 };
	int status = 0;

	for (const struct prefix *prefix = prefixes; count--; prefix++) {
		if (prefix->addr.family != AF_INET6)
			continue;
		status = check_prefix(dp, prefix) ?: dp_reserve(dp, [AREA_FIB] = 1);
		if (status)
			break;
		vec_push(&next.prefixes, prefix_of(AF_INET6, prefix->addr.bytes, prefix->length));
		dp_trie_set(dp, &set->trie, trie_key_of_prefix(prefix, DP_LAYER_ROUTE), MEMBER);
	}
	if (status) {
		remove_others(dp, &set->trie, &next, set);
		vec_free(&next.prefixes);
		return status;
	}
	vec_sort(&next.prefixes, prefix_compare_items);
	remove_others(dp, &set->trie, set, &next);
	vec_free(&set->prefixes);
	set->prefixes = next.prefixes;
	return 0;
}

bool dp_set_contains(const struct dp *dp, enum dp_set which, const struct in6_addr *addr)
{
	return trie_lookup(&dp->areas[AREA_FIB], &dp->sets[which].trie, addr->s6_addr);
}
