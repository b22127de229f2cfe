/*
 * Our own LSPs. The database is the only record of them: origination compares what we have to say
 * with what is there, and issues, refreshes or purges where the two differ.
 */
#pragma once

#include "isisd-lite/database.h"

struct isis;
struct level;

void isis_originate(struct isis *isis);

/* The network has a version of this LSP of ours that we must replace (ISO 10589 7.3.16.1). */
void isis_originate_outbid(struct isis *isis, struct level *level, struct lsp *lsp);
/* Outbids a neighbor's copy if it has our sequence number but other content, or far less life. */
void isis_originate_check_copy(struct isis *isis, struct level *level, struct lsp *lsp,
			       const struct lsp_version *copy);
