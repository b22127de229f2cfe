#include "lib/addr.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/util.h"

unsigned int ip_addr_bits(int family)
{
	return family == AF_INET ? 32 : 128;
}

struct ip_addr ip_addr_of(int family, const void *bytes)
{
	struct ip_addr addr = { .family = (uint32_t)family };

	memcpy(addr.bytes, bytes, ip_addr_bits(family) / 8);
	return addr;
}

bool ip_addr_parse(const char *text, struct ip_addr *addr)
{
	*addr = (struct ip_addr){ .family = strchr(text, ':') ? AF_INET6 : AF_INET };
	return inet_pton((int)addr->family, text, addr->bytes) == 1;
}

bool ip_addr_equal(const struct ip_addr *a, const struct ip_addr *b)
{
	return a->family == b->family && memcmp(a->bytes, b->bytes, sizeof(a->bytes)) == 0;
}

bool ip_addr_is_multicast(const struct ip_addr *addr)
{
	return addr->family == AF_INET ? addr->bytes[0] >> 4 == 0xe : addr->bytes[0] == 0xff;
}

uint64_t in6_get_bits(const struct in6_addr *addr, unsigned int offset, unsigned int count)
{
	uint64_t value = 0;

	for (unsigned int bit = offset; bit < offset + count && bit < 128; bit++)
		value = value << 1 | (addr->s6_addr[bit / 8] >> (7 - bit % 8) & 1);
	return value;
}

void in6_set_bits(struct in6_addr *addr, unsigned int offset, unsigned int count, uint64_t value)
{
	for (unsigned int bit = MIN(offset + count, 128); bit-- > offset; value >>= 1) {
		uint8_t mask = 0x80 >> bit % 8;

		addr->s6_addr[bit / 8] = (addr->s6_addr[bit / 8] & ~mask) | (value & 1 ? mask : 0);
	}
}

struct prefix prefix_of(int family, const void *bytes, unsigned int length)
{
	struct prefix prefix = { .addr.family = (uint32_t)family,
				 .length = MIN(length, ip_addr_bits(family)) };

	memcpy(prefix.addr.bytes, bytes, (prefix.length + 7) / 8);
	if (prefix.length % 8)
		prefix.addr.bytes[prefix.length / 8] &= 0xff00 >> prefix.length % 8;
	return prefix;
}

bool prefix_parse(const char *text, struct prefix *prefix)
{
	const char *slash = strchrnul(text, '/');
	char addr[INET6_ADDRSTRLEN] = "";
	unsigned long length;
	char *end;

	if ((size_t)(slash - text) >= sizeof(addr))
		return false;
	memcpy(addr, text, (size_t)(slash - text));
	if (!ip_addr_parse(addr, &prefix->addr))
		return false;
	prefix->length = ip_addr_bits((int)prefix->addr.family);
	if (!*slash)
		return true;
	length = strtoul(slash + 1, &end, 10);
	if (!isdigit((unsigned char)slash[1]) || *end || length > prefix->length)
		return false;
	prefix->length = (uint32_t)length;
	return true;
}

bool prefix_has_host_bits(const struct prefix *prefix)
{
	struct prefix masked =
		prefix_of((int)prefix->addr.family, prefix->addr.bytes, prefix->length);

	return !prefix_equal(&masked, prefix);
}

bool prefix_equal(const struct prefix *a, const struct prefix *b)
{
	return a->length == b->length && ip_addr_equal(&a->addr, &b->addr);
}

int prefix_compare(const struct prefix *a, const struct prefix *b)
{
	int order = (int)a->addr.family - (int)b->addr.family;

	if (!order)
		order = memcmp(a->addr.bytes, b->addr.bytes, sizeof(a->addr.bytes));
	return order ? order : (int)a->length - (int)b->length;
}

int prefix_compare_items(const void *a, const void *b)
{
	return prefix_compare(a, b);
}

bool prefix_contains(const struct prefix *prefix, const struct ip_addr *addr)
{
	unsigned int whole = prefix->length / 8;
	unsigned int rest = prefix->length % 8;

	if (prefix->addr.family != addr->family ||
	    memcmp(prefix->addr.bytes, addr->bytes, whole) != 0)
		return false;
	return !rest || !((prefix->addr.bytes[whole] ^ addr->bytes[whole]) >> (8 - rest));
}

bool prefix_contains_in6(const struct prefix *prefix, const struct in6_addr *addr)
{
	struct ip_addr wrapped = ip_addr_of(AF_INET6, addr);

	return prefix_contains(prefix, &wrapped);
}

bool prefix_covers(const struct prefix *outer, const struct prefix *inner)
{
	return outer->length <= inner->length && prefix_contains(outer, &inner->addr);
}

struct socket_address socket_address_of(const struct ip_addr *addr, uint16_t port)
{
	struct sockaddr_in v4 = { .sin_family = AF_INET,
				  .sin_port = htons(port),
				  .sin_addr = addr->v4 };
	struct sockaddr_in6 v6 = { .sin6_family = AF_INET6,
				   .sin6_port = htons(port),
				   .sin6_addr = addr->v6 };

	if (addr->family == AF_INET)
		return (struct socket_address){ .v4 = v4, .size = sizeof(v4) };
	return (struct socket_address){ .v6 = v6, .size = sizeof(v6) };
}

bool mac_parse(const char *text, uint8_t mac[MAC_SIZE])
{
	for (int i = 0; i < MAC_SIZE; i++, text += 3) {
		if (!isxdigit((unsigned char)text[0]) || !isxdigit((unsigned char)text[1]) ||
		    text[2] != (i < MAC_SIZE - 1 ? ':' : '\0'))
			return false;
		mac[i] = (uint8_t)strtoul(text, NULL, 16);
	}
	return true;
}

char *ip_addr_format(const struct ip_addr *addr, char text[ADDR_TEXT_SIZE])
{
	if (!inet_ntop((int)addr->family, addr->bytes, text, ADDR_TEXT_SIZE))
		copy_text(text, ADDR_TEXT_SIZE, "none");
	return text;
}

char *in6_format(const struct in6_addr *addr, char text[ADDR_TEXT_SIZE])
{
	inet_ntop(AF_INET6, addr, text, ADDR_TEXT_SIZE);
	return text;
}

char *prefix_format(const struct prefix *prefix, char text[ADDR_TEXT_SIZE])
{
	size_t used = strlen(ip_addr_format(&prefix->addr, text));

	snprintf(text + used, ADDR_TEXT_SIZE - used, "/%u", prefix->length);
	return text;
}

char *mac_format(const uint8_t mac[MAC_SIZE], char text[ADDR_TEXT_SIZE])
{
	snprintf(text, ADDR_TEXT_SIZE, "%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1], mac[2],
		 mac[3], mac[4], mac[5]);
	return text;
}
