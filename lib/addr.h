/* IP addresses, prefixes and MAC addresses. SIDs and other IPv6-only values are struct in6_addr. */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum {
	MAC_SIZE = 6,
	ADDR_TEXT_SIZE = INET6_ADDRSTRLEN + 4,
};

/* Unused bytes are zero and there is no padding, so both can be compared and hashed as memory. */
struct ip_addr {
	union {
		struct in6_addr v6;
		struct in_addr v4;
		uint8_t bytes[16];
	};
	uint32_t family; /* AF_INET, AF_INET6, or AF_UNSPEC for none */
};

struct prefix {
	struct ip_addr addr;
	uint32_t length;
};

struct ip_addr ip_addr_of(int family, const void *bytes);
unsigned int ip_addr_bits(int family);
bool ip_addr_parse(const char *text, struct ip_addr *addr);
bool ip_addr_equal(const struct ip_addr *a, const struct ip_addr *b);
bool ip_addr_is_multicast(const struct ip_addr *addr);

static inline bool in6_equal(const struct in6_addr *a, const struct in6_addr *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

/* A field of up to 64 bits, counted from the most significant bit of the address. */
uint64_t in6_get_bits(const struct in6_addr *addr, unsigned int offset, unsigned int count);
void in6_set_bits(struct in6_addr *addr, unsigned int offset, unsigned int count, uint64_t value);

/* Clears the host bits. */
struct prefix prefix_of(int family, const void *bytes, unsigned int length);
/* "ADDR/LEN", or "ADDR" for a host. Host bits are kept: see prefix_has_host_bits(). */
bool prefix_parse(const char *text, struct prefix *prefix);
bool prefix_has_host_bits(const struct prefix *prefix);
bool prefix_equal(const struct prefix *a, const struct prefix *b);
int prefix_compare(const struct prefix *a, const struct prefix *b);
/* The same, for qsort() and bsearch() over an array of prefixes. */
int prefix_compare_items(const void *a, const void *b);
bool prefix_contains(const struct prefix *prefix, const struct ip_addr *addr);
bool prefix_contains_in6(const struct prefix *prefix, const struct in6_addr *addr);
bool prefix_covers(const struct prefix *outer, const struct prefix *inner);

struct socket_address {
	union {
		struct sockaddr any;
		struct sockaddr_in v4;
		struct sockaddr_in6 v6;
	};
	socklen_t size;
};

struct socket_address socket_address_of(const struct ip_addr *addr, uint16_t port);

bool mac_parse(const char *text, uint8_t mac[MAC_SIZE]);

char *ip_addr_format(const struct ip_addr *addr, char text[ADDR_TEXT_SIZE]);
char *in6_format(const struct in6_addr *addr, char text[ADDR_TEXT_SIZE]);
char *prefix_format(const struct prefix *prefix, char text[ADDR_TEXT_SIZE]);
char *mac_format(const uint8_t mac[MAC_SIZE], char text[ADDR_TEXT_SIZE]);

/* RFC 5952 text that lasts to the end of the enclosing block. */
#define IP_TEXT(addr) ip_addr_format(addr, (char[ADDR_TEXT_SIZE]){ 0 })
#define IN6_TEXT(addr) in6_format(addr, (char[ADDR_TEXT_SIZE]){ 0 })
#define PREFIX_TEXT(prefix) prefix_format(prefix, (char[ADDR_TEXT_SIZE]){ 0 })
#define MAC_TEXT(mac) mac_format(mac, (char[ADDR_TEXT_SIZE]){ 0 })
