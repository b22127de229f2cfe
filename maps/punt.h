/* What the programs pass to the daemon: a struct punt, then the packet from its IP header on. */
#pragma once

#include <linux/types.h>

enum punt_class {
	PUNT_ERROR,	 /* dropped and counted; send `error` to its source, in `table` */
	PUNT_LOCAL,	 /* ICMPv6 or UDP that ends at `sid`; `parameter` is that header's offset */
	PUNT_OTP,	 /* reached the End.OTP `sid` from an allowed source; not forwarded */
	PUNT_FRAGMENT,	 /* cut it to `parameter` bytes and send the pieces in `table` */
	PUNT_REASSEMBLE, /* a fragment that ends at `sid`; `parameter` is that header's offset */
	PUNT_NEIGHBOR,	 /* `next_hop` on `out_ifindex` is unresolved; no packet follows */
	PUNT_COPY,	 /* had the O-flag at `sid`, as it arrived; the original went on */
	PUNT_IOAM,	 /* its IOAM trace ends here, with our own record in it */
	PUNT_TRACE,	 /* what became of a packet; the start of it, as it arrived, follows */
	PUNT_SBFD,	 /* as PUNT_LOCAL, for UDP port 7784 from the core; also with answers off */
	PUNT_CLASS_COUNT,
};

/* The same for both families: the daemon picks the type and code. */
enum punt_error {
	ERROR_NONE,
	ERROR_TIME_EXCEEDED,
	ERROR_TOO_BIG, /* `parameter` is the MTU that the source should use */
	ERROR_NO_ROUTE,
	ERROR_PROHIBITED,
	ERROR_ADDRESS_UNREACHABLE,
	ERROR_BAD_FIELD,       /* Parameter Problem code 0; `parameter` is the pointer */
	ERROR_BAD_NEXT_HEADER, /* code 1 */
	ERROR_BAD_OPTION,      /* code 2 */
	ERROR_UPPER_LAYER,     /* code 4 */
};

enum punt_flag {
	PUNT_BY_XDP = 1 << 0,
	PUNT_AT_SID = 1 << 1,	    /* the fields about the SID are set */
	PUNT_DECAPSULATED = 1 << 2, /* the packet is the inner one; `ifindex` is not in `table` */
	PUNT_FROM_HOST = 1 << 3,    /* came by the host device */
	PUNT_FROM_EDGE = 1 << 4,
	PUNT_FROM_PROBER = 1 << 5, /* probes are answered, and the source is allowed */
	PUNT_UNCOVERED = 1 << 6,   /* decapsulated by `sid`, and not by a SID before it */
	PUNT_OWES_HOP = 1 << 7,	   /* its hop limit is still to be lowered */
};

enum trace_verdict {
	TRACE_FORWARDED,
	TRACE_DROPPED,
	TRACE_TO_KERNEL,
	TRACE_TO_DAEMON,
	TRACE_REPLICATED,
};

enum {
	PUNT_QUOTE_SIZE = 1280, /* of a packet behind an error, a copy or an IOAM trace */
	PUNT_TRACE_SIZE = 192,
	PUNT_MAX_SIZE = 16384, /* the other classes pass the whole packet */
};

struct punt {
	__u64 time_ns;	/* CLOCK_MONOTONIC, taken before the behavior ran */
	__u32 ifindex;	/* of arrival: the VLAN device for a tagged frame */
	__u32 table;	/* the kernel's number */
	__u32 length;	/* of the packet, from its IP header on */
	__u32 captured; /* how much of it follows */
	__u32 parameter;
	__u32 out_ifindex;
	__u8 sid[16];
	__u8 next_hop[16]; /* IPv4 is in the first four bytes */
	__u8 source_mac[6];
	__u8 class;    /* enum punt_class */
	__u8 flags;    /* enum punt_flag */
	__u8 error;    /* enum punt_error */
	__u8 reason;   /* enum drop_reason */
	__u8 verdict;  /* enum trace_verdict */
	__u8 behavior; /* enum behavior */
	__u8 flavors;
	__u8 sid_length;
	__u8 next_hop_family; /* AF_INET, AF_INET6 or 0 */
	__u8 traffic_class;   /* with PUNT_UNCOVERED: after RFC 6040 */
	__u32 policy;	      /* for a trace: see dp_path_policy(); 0 for none */
	__u32 unused2;
};
