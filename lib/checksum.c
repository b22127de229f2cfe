#include "lib/checksum.h"

static uint32_t fold(uint64_t sum)
{
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return (uint32_t)sum;
}

uint32_t checksum_add(uint32_t sum, const void *data, size_t size)
{
	const uint8_t *bytes = data;
	uint64_t total = sum;

	for (size_t i = 0; i < size; i++)
		total += i % 2 ? bytes[i] : (uint32_t)bytes[i] << 8;
	return fold(total);
}

uint16_t checksum_finish(uint32_t sum)
{
	return (uint16_t)~fold(sum);
}

uint16_t checksum_ipv6(const struct in6_addr *source, const struct in6_addr *destination,
		       uint8_t protocol, const void *message, size_t size)
{
	uint32_t sum = fold(size + protocol);

	sum = checksum_add(sum, source, sizeof(*source));
	sum = checksum_add(sum, destination, sizeof(*destination));
	return checksum_finish(checksum_add(sum, message, size));
}
