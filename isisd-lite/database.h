/* The LSPs of one level, as they came: found by ID, and walked in the order of their IDs. */
#pragma once

#include "isisd-lite/pdu.h"
#include "lib/hash.h"

enum {
	ZERO_AGE_MS = 60000, /* how long a purge is kept */
};

struct lsp {
	struct lsp_version version; /* with the lifetime that it came with */
	uint64_t expires;	    /* when it is purged or, if it is a purge, forgotten */
	uint64_t reissue_at;	    /* for one of ours */
	uint64_t listed_in;	    /* the last CSNP that had it */
	bool foreign;		    /* under our ID, but not what we last issued */
	bool undecoded;		    /* its faults are yet to be counted */
	uint16_t size;
	uint32_t footprint;
	uint8_t *data;
};

struct lsp_slot {
	uint64_t id;
	struct lsp *lsp;
};

struct database {
	struct hash lsps;
	VEC(struct lsp_slot) slots; /* the first `sorted` are in order; the rest are new */
	size_t sorted;
	size_t bytes;
	size_t memory; /* the sum of the footprints */
	uint64_t next_expiry;
	uint64_t csnps_seen;
};

static inline bool lsp_is_purge(const struct lsp *lsp)
{
	return !lsp->version.lifetime;
}

static inline struct cursor lsp_tlvs(const struct lsp *lsp)
{
	return cursor_of(lsp->data + LSP_HEADER_SIZE, lsp->size - LSP_HEADER_SIZE);
}

static inline struct lsp *lsp_find(const struct database *database, uint64_t id)
{
	return hash_find(&database->lsps, &id);
}

void isis_database_init(struct database *database);
/* Leaves it empty and usable. */
void isis_database_free(struct database *database);

/* Adds an LSP, or replaces the content of the one with its ID, which stays where it is. */
struct lsp *isis_database_put(struct database *database, const struct lsp_version *version,
			      const uint8_t *data, size_t size, size_t footprint, uint64_t expires);
/* Removes the purges whose time is up, and returns how many. */
size_t isis_database_sweep(struct database *database, uint64_t now);

/* Puts the slots in order, and returns the index of the first whose ID is at least `id`. */
size_t isis_database_seek(struct database *database, uint64_t id);

/* With the lifetime that is left. */
struct lsp_version isis_lsp_version(const struct lsp *lsp, uint64_t now);
/* Whether a PDU has the same flags and TLVs as an LSP, authentication aside. */
bool isis_lsp_says_the_same(const struct lsp *lsp, const uint8_t *data, size_t size);
