/* Finding the IS-IS PDUs in a capture file. */
#pragma once

#include "isisd-lite/isis.h"

/*
 * Adds each PDU of a pcap or pcapng file, or of standard input for "-", to a database, and counts
 * them. A file that is cut short gives -EPIPE, after all that is whole has been added.
 */
int isis_capture_read(struct isis *database, const char *path, size_t *pdus, struct error *error);
