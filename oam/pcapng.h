/* Writing IP packets as pcapng, which libpcap can only read. */
#pragma once

#include <stdio.h>

#include "lib/vec.h"

struct pcapng {
	FILE *file;
	VEC(char *) interfaces;
};

struct pcapng_packet {
	const char *interface;
	uint64_t time_ns; /* since the Unix epoch */
	const uint8_t *data;
	size_t captured;
	size_t length;
	const char *comment;
};

/* These flush what they wrote, so the file is always whole, and return 0 or -errno. */
int pcapng_begin(struct pcapng *pcapng, FILE *file);
int pcapng_write(struct pcapng *pcapng, const struct pcapng_packet *packet);
/* The file stays open. */
void pcapng_end(struct pcapng *pcapng);
