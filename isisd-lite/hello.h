/* Hellos: ISO 10589 sections 8.2 and 8.4, and the three-way handshake of RFC 5303. */
#pragma once

#include "isisd-lite/circuit.h"

void isis_hello_receive(struct isis *isis, struct circuit *circuit, const uint8_t mac[MAC_SIZE],
			const struct pdu *pdu);

/* Sends those that are due. False while one with news has to wait. */
bool isis_hellos_send(struct isis *isis, struct circuit *circuit);

/* Queues a last hello, on a circuit without adjacencies, so that the neighbors drop theirs. */
void isis_hello_farewell(struct isis *isis, struct circuit *circuit);
