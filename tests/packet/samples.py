"""The packets that many tests start from."""

from ipaddress import IPv6Address

import pytest

from . import plan
from .frames import Ipv4, Ipv6, Srh, Udp
from .plan import LAST, PEER, VIA_CORE1

versions = pytest.mark.parametrize("version", [4, 6])
flavors = pytest.mark.parametrize("flavor", plan.FLAVORS, ids=lambda flavor: flavor or "plain")


def ip(version, source, destination, **fields):
    """A UDP packet. An address may be one of plan.py's pairs."""
    addresses = (address[version] if isinstance(address, dict) else address
                 for address in (source, destination))
    return (Ipv4 if version == 4 else Ipv6)(*addresses, **fields)


def customer(version, destination, **fields):
    """From the host behind red1."""
    return ip(version, plan.RED1_HOST, destination, **fields)


def remote(version, destination=plan.RED2_HOST, **fields):
    """From a host of RED behind another router, to which the policy `full2` leads."""
    return ip(version, plan.steered("full2", version), destination, **fields)


def to(sid, *parts, **fields):
    return Ipv6(PEER, sid, parts or [Udp()], **fields)


def through(sid, next_segment=VIA_CORE1, payload=Udp(), **fields):
    """A packet with two segments to go after `sid`."""
    return to(sid, Srh([LAST, next_segment, sid], 2), payload, **fields)


def advanced(packet, hops=1):
    """The packet after End has moved it on in its first SRH."""
    srh = next(part for part in packet.parts if isinstance(part, Srh))
    moved = Srh(**{**vars(srh), "left": srh.left - hops})
    return packet.hopped(hops).but(destination=srh.segments[moved.left],
                                   parts=[moved if part is srh else part for part in packet.parts])


def popped(packet):
    """The packet without its first SRH. Its final destination must be the current one."""
    srh = next(part for part in packet.parts if isinstance(part, Srh))
    return packet.but(parts=[part for part in packet.parts if part is not srh])


def encapsulated(payload, segments, reduced=False, **fields):
    """H.Encaps and H.Encaps.Red (RFC 8986 section 5), less the flow label."""
    listed = segments[:0:-1] if reduced else segments[::-1]
    srh = [Srh(listed, len(segments) - 1)] if listed else []
    fields = {"hop_limit": 64, "traffic_class": getattr(payload, "traffic_class", 0), **fields}
    return Ipv6(plan.SOURCE, segments[0], [*srh, payload], **fields)


def with_bits(address, offset, count, value):
    """An address with `count` bits replaced, `offset` bits from its start."""
    shift = 128 - offset - count
    kept = int(IPv6Address(address)) & ~((1 << count) - 1 << shift)
    return str(IPv6Address(kept | value << shift))
