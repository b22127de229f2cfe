/* The update process (ISO 10589 section 7.3): LSPs that arrive, age and are purged. */
#pragma once

#include "isisd-lite/circuit.h"

/* Whether an LSP or a sequence number PDU is from an adjacent router, and authentic. */
bool isis_update_admits(struct isis *isis, struct circuit *circuit, const uint8_t mac[MAC_SIZE],
			const struct pdu *pdu);
void isis_lsp_receive(struct isis *isis, struct circuit *circuit, const struct pdu *pdu);

/* Puts a valid LSP in the database, and schedules a computation if it has news. */
struct lsp *isis_lsp_install(struct isis *isis, struct level *level, const uint8_t *data,
			     size_t size);
/* Replaces an LSP by its header, and floods that. */
void isis_lsp_purge(struct isis *isis, struct level *level, const struct lsp *lsp);

void isis_update_age(struct isis *isis, struct level *level);
