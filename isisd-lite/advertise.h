/* What we have to say in our LSPs, as TLVs that each hold one link, prefix or locator. */
#pragma once

#include "isisd-lite/circuit.h"

struct advertisement {
	VEC(uint8_t) tlvs;
	size_t pinned; /* the octets at the start that belong in the first fragment */
	uint8_t flags; /* for the header of that fragment */
};

/* Both add to an advertisement that starts from zero. */
void isis_advertise_router(const struct isis *isis, const struct level *level,
			   struct advertisement *advertisement);
void isis_advertise_lan(const struct isis *isis, const struct level *level,
			const struct circuit *circuit, struct advertisement *advertisement);
