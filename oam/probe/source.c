#include "oam/probe/source.h"

#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <unistd.h>

uint64_t netns_cookie(void)
{
	int fd = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	uint64_t cookie = 0;

	if (fd < 0)
		return 0;
	getsockopt(fd, SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &(socklen_t){ sizeof(cookie) });
	close(fd);
	return cookie;
}

static const struct in6_addr *in6_of(const struct sockaddr *address)
{
	return address && address->sa_family == AF_INET6
		       ? &((const struct sockaddr_in6 *)address)->sin6_addr
		       : NULL;
}

static bool in_subnet(const struct ifaddrs *entry, const struct in6_addr *address)
{
	const struct in6_addr *own = in6_of(entry->ifa_addr);
	const struct in6_addr *mask = in6_of(entry->ifa_netmask);

	for (size_t i = 0; own && mask && i < sizeof(*own); i++)
		if ((own->s6_addr[i] ^ address->s6_addr[i]) & mask->s6_addr[i])
			return false;
	return own && mask;
}

static int ask_kernel(const struct in6_addr *first_hop, struct in6_addr *source,
		      struct error *error)
{
	struct sockaddr_in6 address = { .sin6_family = AF_INET6,
					.sin6_addr = *first_hop,
					.sin6_port = 1 };
	int fd = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	int result = 0;

	if (fd < 0 || connect(fd, (struct sockaddr *)&address, sizeof(address)) ||
	    getsockname(fd, (struct sockaddr *)&address, &(socklen_t){ sizeof(address) }))
		result = error_set(error, errno, "%s: %s", IN6_TEXT(first_hop), strerror(errno));
	if (fd >= 0)
		close(fd);
	*source = address.sin6_addr;
	return result;
}

int probe_source_choose(const struct in6_addr *first_hop, bool direct,
			const struct in6_addr *preferred, struct in6_addr *source,
			struct error *error)
{
	struct ifaddrs *entries = NULL;
	bool on_link = false;

	*source = *preferred;
	if (getifaddrs(&entries))
		entries = NULL;
	for (const struct ifaddrs *entry = entries; entry; entry = entry->ifa_next) {
		const struct in6_addr *own = in6_of(entry->ifa_addr);

		on_link |= direct && in_subnet(entry, first_hop);
		if (own && (entry->ifa_flags & IFF_LOOPBACK) && IN6_IS_ADDR_UNSPECIFIED(source) &&
		    !IN6_IS_ADDR_LOOPBACK(own) && !IN6_IS_ADDR_LINKLOCAL(own))
			*source = *own;
	}
	freeifaddrs(entries);
	return on_link || IN6_IS_ADDR_UNSPECIFIED(source) ? ask_kernel(first_hop, source, error)
							  : 0;
}
