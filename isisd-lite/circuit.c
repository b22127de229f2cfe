#include "isisd-lite/circuit.h"

#include "isisd-lite/agent.h"
#include "isisd-lite/hello.h"

enum {
	MIN_MTU = 1280,
	EXTRA_HELLO_INTERVAL_MS = 100,
	EXTRA_HELLO_BURST = 8,
	FLOOD_INTERVAL_MS = 1,
	FLOOD_BURST = 32,
};

const char *isis_circuit_obstacle(const struct circuit *circuit)
{
	if (!circuit->ifindex)
		return "there is no such interface";
	if (circuit->unfit)
		return "it is not an Ethernet interface; make it passive";
	if (!circuit->up)
		return "the interface is down or has no carrier";
	if (circuit->config.passive)
		return NULL;
	if (!circuit->config.levels)
		return "the interface has no level in common with the router";
	if (circuit->mtu < MIN_MTU)
		return "the MTU is below 1280, the least that IPv6 needs";
	if (IN6_IS_ADDR_UNSPECIFIED(&circuit->link_local))
		return "the interface has no usable IPv6 link-local address";
	return NULL;
}

struct circuit *isis_circuit_of(const struct isis *isis, int ifindex)
{
	circuit_foreach(circuit, isis)
		if (ifindex && circuit->ifindex == ifindex)
			return circuit;
	return NULL;
}

struct circuit *isis_circuit_named(const struct isis *isis, const char *name)
{
	circuit_foreach(circuit, isis)
		if (strcmp(circuit->config.name, name) == 0)
			return circuit;
	return NULL;
}

static struct circuit *new_circuit(void)
{
	struct circuit *circuit = xcalloc(1, sizeof(*circuit));

	circuit->hello_pacer = (struct pacer){ EXTRA_HELLO_INTERVAL_MS, EXTRA_HELLO_BURST, 0 };
	circuit->flood_pacer = (struct pacer){ FLOOD_INTERVAL_MS, FLOOD_BURST, 0 };
	for (size_t i = 0; i < LEVEL_COUNT; i++)
		isis_flood_reset(&circuit->levels[i].flooding);
	return circuit;
}

void isis_circuit_free(struct circuit *circuit)
{
	for (size_t i = 0; i < LEVEL_COUNT; i++)
		isis_flood_reset(&circuit->levels[i].flooding);
	vec_free(&circuit->addresses);
	vec_free(&circuit->adjacencies);
	vec_free(&circuit->refusals);
	free(circuit);
}

static void forget_neighbors(struct isis *isis, struct circuit *circuit, const char *why)
{
	while (circuit->adjacencies.count)
		isis_adjacency_remove(isis, circuit, circuit->adjacencies.items, why);
	circuit->refusals.count = 0;
	circuit->pseudonode = 0;
	for (size_t i = 0; i < LEVEL_COUNT; i++) {
		circuit->levels[i].lan_id = 0;
		circuit->levels[i].is_dis = false;
	}
}

static void leave(struct isis *isis, struct circuit *circuit)
{
	bool known = circuit->adjacencies.count;

	forget_neighbors(isis, circuit, "the configuration changed");
	if (known)
		isis_hello_farewell(isis, circuit);
}

static bool keeps_adjacencies(const struct isis_interface_config *old,
			      const struct isis_interface_config *next)
{
	return old->point_to_point == next->point_to_point && old->passive == next->passive &&
	       old->levels == next->levels;
}

static struct circuit *take_circuit(struct isis *isis, const char *name)
{
	for (size_t i = 0; i < isis->circuits.count; i++) {
		struct circuit *circuit = isis->circuits.items[i];

		if (strcmp(circuit->config.name, name) == 0) {
			vec_remove(&isis->circuits, i);
			return circuit;
		}
	}
	return new_circuit();
}

void isis_circuits_configure(struct isis *isis, const struct isis_config *config)
{
	__typeof__(isis->circuits) kept = { 0 };

	vec_foreach(interface, &config->interfaces) {
		struct circuit *circuit = take_circuit(isis, interface->name);
		struct isis_interface_config next = *interface;

		next.levels &= config->levels;
		if (config->system_id != isis->config.system_id ||
		    !keeps_adjacencies(&circuit->config, &next))
			leave(isis, circuit);
		circuit->config = next;
		circuit->hello_wanted = circuit->election_due = true;
		vec_push(&kept, circuit);
	}
	circuit_foreach(circuit, isis) {
		leave(isis, circuit);
		isis_circuit_free(circuit);
	}
	vec_free(&isis->circuits);
	isis->circuits = kept;
}

/* Takes the addresses, and says whether those that we advertise have changed. */
static bool set_addresses(struct circuit *circuit, const struct isis_interface *interface)
{
	__typeof__(circuit->addresses) global = { 0 };
	struct in6_addr link_local = in6addr_any;
	bool changed;

	for (size_t i = 0; i < interface->address_count; i++) {
		const struct in6_addr *address = &interface->addresses[i].addr.v6;

		if (!IN6_IS_ADDR_LINKLOCAL(address)) {
			if (!IN6_IS_ADDR_LOOPBACK(address))
				vec_push(&global, interface->addresses[i]);
		} else if (IN6_IS_ADDR_UNSPECIFIED(&link_local) ||
			   memcmp(address, &link_local, sizeof(link_local)) < 0) {
			link_local = *address;
		}
	}
	vec_sort(&global, prefix_compare_items);
	changed = global.count != circuit->addresses.count ||
		  (global.count && memcmp(global.items, circuit->addresses.items,
					  global.count * sizeof(*global.items)) != 0);
	vec_free(&circuit->addresses);
	circuit->addresses = global;
	circuit->hello_wanted |= !in6_equal(&link_local, &circuit->link_local);
	circuit->link_local = link_local;
	return changed;
}

void isis_set_interface(struct isis *isis, const struct isis_interface *interface)
{
	struct circuit *circuit = isis_circuit_named(isis, interface->name);
	bool readdressed, replaced;

	if (!circuit)
		return;
	readdressed = set_addresses(circuit, interface);
	replaced = circuit->ifindex != interface->ifindex;
	if (readdressed || replaced || circuit->up != interface->up ||
	    circuit->mtu != interface->mtu || memcmp(circuit->mac, interface->mac, MAC_SIZE) != 0) {
		circuit->hello_wanted = circuit->election_due = true;
		isis_own_prefixes_changed(isis);
	}
	circuit->ifindex = interface->ifindex;
	circuit->up = interface->up && interface->ifindex;
	circuit->unfit = interface->unfit;
	circuit->mtu = interface->mtu;
	memcpy(circuit->mac, interface->mac, MAC_SIZE);
	if (replaced || isis_circuit_obstacle(circuit))
		forget_neighbors(isis, circuit,
				 isis_circuit_obstacle(circuit) ?: "the interface was replaced");
}

struct writer isis_circuit_writer(struct isis *isis, size_t size)
{
	return writer_of(isis->frame + FRAME_HEADER_SIZE, size);
}

void isis_circuit_send(struct isis *isis, const struct circuit *circuit, enum pdu_kind kind,
		       uint8_t level, const struct writer *pdu)
{
	if (pdu->failed)
		return;
	isis_frame_header(isis->frame, isis_group_macs[circuit_is_lan(circuit) ? level : 0],
			  circuit->mac, pdu->used);
	isis->report.sent[kind]++;
	if (isis->callbacks.send)
		isis->callbacks.send(isis->callbacks.context, circuit->ifindex, isis->frame,
				     FRAME_HEADER_SIZE + pdu->used);
}
