/* show sids */
#include "loader/routing/sids.h"
#include "loader/show/declined.h"
#include "loader/show/views.h"

struct row {
	struct dp_sid sid;
	struct dp_counter counter;
	json_t *leads_to;
};

struct listing {
	struct daemon *daemon;
	struct hash notes;
	VEC(struct row) rows;
	size_t next;
	struct declined_listing declined;
};

static void add_row(const struct dp_sid *sid, struct dp_counter counter, void *context)
{
	struct listing *listing = context;

	vec_push(&listing->rows,
		 (struct row){ *sid, counter,
			       target_notes_get(&listing->notes, listing->daemon, sid->target) });
}

static int compare_rows(const void *left, const void *right)
{
	const struct row *a = left, *b = right;

	return prefix_compare(&a->sid.prefix, &b->sid.prefix);
}

static int open_listing(void *daemon, UNUSED const json_t *request, void **state,
			UNUSED struct error *err)
{
	struct listing *listing = *state = xcalloc(1, sizeof(*listing));

	listing->daemon = daemon;
	listing->notes = target_notes_new();
	dp_sid_walk(listing->daemon->dp, add_row, listing);
	vec_sort(&listing->rows, compare_rows);
	declined_open(&listing->declined, daemon, ENCAP_SID);
	return 0;
}

/* What vendors call the behavior in a uSID locator. */
static const char *usid_name(const struct dp_sid *sid, const struct config_locator *locator)
{
	static const char *const names[BEHAVIOR_COUNT] = {
		[BEHAVIOR_END] = "uN",	     [BEHAVIOR_END_X] = "uA",
		[BEHAVIOR_END_T] = "uT",     [BEHAVIOR_END_DX6] = "uDX6",
		[BEHAVIOR_END_DX4] = "uDX4", [BEHAVIOR_END_DT6] = "uDT6",
		[BEHAVIOR_END_DT4] = "uDT4", [BEHAVIOR_END_DT46] = "uDT46",
		[BEHAVIOR_END_DX2] = "uDX2",
	};

	if ((sid->flavors & FLAVOR_NEXT_CSID) || (locator && locator->format == CONFIG_FORMAT_USID))
		return names[sid->behavior];
	return NULL;
}

static json_t *describe_structure(const struct sid_structure *structure)
{
	if (!structure->block)
		return json_null();
	return json_pack("{si si si si}", "block", structure->block, "node", structure->node,
			 "function", structure->function, "argument", structure->argument);
}

static bool looks_up_table(enum behavior behavior)
{
	return behavior == BEHAVIOR_END_T ||
	       (behavior >= BEHAVIOR_END_DT6 && behavior <= BEHAVIOR_END_DT46);
}

static json_t *describe_sid(const struct daemon *daemon, const struct row *row)
{
	const struct dp_sid *sid = &row->sid;
	const struct config_locator *locator =
		config_find_locator(daemon->config, &sid->prefix.addr.v6);
	struct sid_info info = { 0 };
	bool known = sids_find(daemon, sid->in_table, &sid->prefix, &info);
	json_t *item = json_object();

	json_put_text(item, "sid", IP_TEXT(&sid->prefix.addr));
	json_put_number(item, "length", sid->prefix.length);
	json_put_text(item, "behavior", behavior_name(sid->behavior));
	json_put_text(item, "usid_name", usid_name(sid, locator));
	json_put(item, "flavors", json_flavors(sid->flavors));
	json_put_number(item, "code", behavior_code(sid->behavior, sid->flavors));
	json_put(item, "structure", describe_structure(&sid->structure));
	json_put_text(item, "locator", locator ? locator->name : NULL);
	json_put_number(item, "in_table", sid->in_table ?: DP_MAIN_TABLE);
	if (looks_up_table(sid->behavior))
		json_put_number(item, "table", sid->table ?: DP_MAIN_TABLE);
	if (sid->behavior == BEHAVIOR_END_REPLICATE)
		json_put(item, "leaf", json_boolean(sid->leaf));
	json_object_update(item, row->leads_to);
	/* The maps may hold a reduced twin of it, under another name. */
	if (info.policy)
		json_put_text(item, "policy", info.policy);
	json_put_text(item, "origin", origin_name(known ? info.origin : ORIGIN_CONFIG));
	json_put(item, "accelerated", json_true());
	json_put_text(item, "reason", info.problem);
	put_counter(item, row->counter);
	return item;
}

static json_t *next_item(void *daemon, void *state)
{
	struct listing *listing = state;

	if (listing->next == listing->rows.count)
		return declined_next(&listing->declined);
	return describe_sid(daemon, &listing->rows.items[listing->next++]);
}

static void close_listing(UNUSED void *daemon, void *state)
{
	struct listing *listing = state;

	target_notes_free(&listing->notes);
	vec_free(&listing->rows);
	declined_close(&listing->declined);
	free(listing);
}

const struct control_listing_ops sid_listing = { open_listing, next_item, close_listing };
