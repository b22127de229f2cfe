/* The Internet checksum (RFC 1071). */
#pragma once

#include <netinet/in.h>
#include <stddef.h>
#include <stdint.h>

/* Adds bytes to a running sum. Only the last part may have an odd size. */
uint32_t checksum_add(uint32_t sum, const void *data, size_t size);
/* The checksum in host order: 0 when the bytes summed included a right one. */
uint16_t checksum_finish(uint32_t sum);
/* The same for an upper-layer message with its pseudo-header (RFC 8200 section 8.1). */
uint16_t checksum_ipv6(const struct in6_addr *source, const struct in6_addr *destination,
		       uint8_t protocol, const void *message, size_t size);
