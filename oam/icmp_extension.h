/* The numbers of ICMP extensions (RFC 4884), and of their interface object (RFC 5837). */
#pragma once

enum {
	EXTENSION_VERSION = 2, /* in the first four bits */
	EXTENSION_HEADER_SIZE = 4,
	OBJECT_HEADER_SIZE = 4,
	MINIMUM_QUOTE = 128,

	CLASS_INTERFACE = 2,
	ROLE_MASK = 0xc0,
	ROLE_INCOMING = 0,
	HAS_IFINDEX = 0x08,
	HAS_ADDRESS = 0x04,
	HAS_NAME = 0x02,
	HAS_MTU = 0x01,
	NAME_MAX_SIZE = 63,
	AFI_IPV4 = 1,
	AFI_IPV6 = 2,
};
