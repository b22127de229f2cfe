/* Sequence number PDUs, complete and partial (ISO 10589 sections 7.3.15.2 to 7.3.15.4). */
#pragma once

#include "isisd-lite/circuit.h"

void isis_snp_receive(struct isis *isis, struct circuit *circuit, const struct pdu *pdu);

/* Each sends those that are due. */
void isis_psnps_send(struct isis *isis, struct circuit *circuit, const struct level *level);
void isis_csnps_send(struct isis *isis, struct circuit *circuit, struct level *level);
