/* The branches of End.Replicate SIDs. A change builds a new list and swaps its head. */
#include "maps/state.h"

struct tree {
	struct in6_addr sid;
	dp_target handle; /* holds the index of the first copy record */
	unsigned int users;
};

void trees_open(struct dp *dp)
{
	dp->trees = HASH_OF(struct tree, sid);
}

dp_target tree_get(struct dp *dp, const struct in6_addr *sid)
{
	struct tree *tree = hash_find(&dp->trees, sid);

	if (!tree) {
		tree = xcalloc(1, sizeof(*tree));
		tree->sid = *sid;
		tree->handle = TARGET(KIND_VALUE, dp_take(dp, AREA_HANDLES));
		hash_insert(&dp->trees, tree);
	}
	tree->users++;
	return tree->handle;
}

void tree_put(struct dp *dp, const struct in6_addr *sid)
{
	struct tree *tree = hash_find(&dp->trees, sid);

	if (--tree->users || handle_read(dp, tree->handle))
		return;
	dp_retire(dp, AREA_HANDLES, TARGET_INDEX(tree->handle));
	free(hash_remove(&dp->trees, sid));
}

uint32_t branch_record_new(struct dp *dp, const struct dp_branch *branch, uint32_t counter,
			   uint32_t next)
{
	struct dp_path path = { .segment_count = branch->segment_count, .reduced = true };
	uint32_t index = dp_take(dp, AREA_COPIES);
	struct copy_record *copy = copies_at(dp, index);

	memcpy(path.segments, branch->segments, branch->segment_count * sizeof(*path.segments));
	copy->next = next;
	copy->counter = counter;
	memcpy(copy->to, &branch->to, sizeof(copy->to));
	if (path.segment_count)
		copy->path = path_record_new(dp, &path, 0);
	path.segments[path.segment_count++] = branch->to;
	copy->root_path = path_record_new(dp, &path, 0);
	return index;
}

void copies_retire(struct dp *dp, uint32_t first)
{
	for (uint32_t index = first; index; index = copies_at(dp, index)->next) {
		const struct copy_record *copy = copies_at(dp, index);

		counter_put(dp, copy->counter);
		path_record_retire(dp, copy->path);
		path_record_retire(dp, copy->root_path);
		nexthop_record_retire(dp, copy->nexthop);
		dp_retire(dp, AREA_COPIES, index);
	}
}

int dp_tree_set(struct dp *dp, const struct in6_addr *sid, const struct dp_branch *branches,
		size_t count)
{
	struct handle_record *head;
	uint32_t first = 0;
	uint32_t old;
	int status;

	if (count > DP_MAX_BRANCHES)
		return dp_fail(dp, EINVAL, "a tree has at most %d branches", DP_MAX_BRANCHES);
	for (size_t i = 0; i < count; i++)
		if (branches[i].segment_count >= DP_MAX_SEGMENTS)
			return dp_fail(dp, EINVAL, "a branch has at most %d segments",
				       DP_MAX_SEGMENTS - 1);
	status = dp_reserve(dp, [AREA_HANDLES] = 1, [AREA_COPIES] = count, [AREA_PATHS] = 2 * count,
			    [AREA_NAMES] = count);
	if (status)
		return status;
	while (count--) {
		uint32_t counter = counter_get(dp, "branch %s to %s", IN6_TEXT(sid),
					       IN6_TEXT(&branches[count].to));

		first = branch_record_new(dp, &branches[count], counter, first);
	}
	head = handles_at(dp, TARGET_INDEX(tree_get(dp, sid)));
	old = head->target;
	publish(head->target, first);
	copies_retire(dp, old);
	tree_put(dp, sid);
	return 0;
}

size_t dp_tree_read(struct dp *dp, const struct in6_addr *sid, struct dp_branch *branches,
		    struct dp_counter *counters)
{
	const struct tree *tree = hash_find(&dp->trees, sid);
	uint32_t index = tree ? handle_read(dp, tree->handle) : 0;
	size_t count = 0;

	for (; index; index = copies_at(dp, index)->next, count++) {
		const struct copy_record *copy = copies_at(dp, index);
		struct dp_branch *branch = &branches[count];
		struct dp_path path;

		path_record_read(dp, copy->path, &path);
		memcpy(&branch->to, copy->to, sizeof(branch->to));
		memcpy(branch->segments, path.segments, sizeof(branch->segments));
		branch->segment_count = path.segment_count;
		if (counters)
			counters[count] = counter_read(dp, copy->counter);
	}
	return count;
}
