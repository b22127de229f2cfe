"""The multicast configuration that is added to the router of plan.py, and packets for it."""

from ipaddress import IPv6Address

from . import frames, plan
from .frames import ETHERNET, Ipv6, Raw, packed
from .outcomes import Sent
from .plan import BLUE, LAST, PORTS, RED, VIA_CORE1, VIA_CORE2, VIA_NARROW
from .samples import ip

LAN = 40

# This router's End.Replicate SIDs, and the source SIDs that it sends from.
LEAF, BUD, TRANSIT, SINGLE, ROUTED, WIDE, BARE, NARROW, BROKEN, LOOP, LOOP_BACK, GUARDED = (
    f"5f00:1:0:1:f00{number:x}::" for number in range(12))
THRESHOLD = 10  # of GUARDED
OWN_RED, OWN_BLUE = "5f00:1:0:1:f010::", "5f00:1:0:1:f020::"

# Those of other routers.
LEFT, RIGHT, THIRD = "5f00:c1::f", "5f00:c2::f", "5f00:c1::1f"
# On two ports, since the ring of one veth would not hold them all.
MANY = {str(IPv6Address(first) + (number << 16)): port
        for first, port in ((LEFT, "core1"), (RIGHT, "core2")) for number in range(128)}
FROM_RED, FROM_RED4, FROM_RED6, FROM_BLUE, FROM_LAN, FROM_QUIET_LAN = (
    f"5f00:a:0:1:f0{number}0::" for number in range(1, 7))

SENDER = {4: "10.9.0.1", 6: "2001:db8:109::1"}
CHOSEN_SENDER = {4: "10.9.0.2", 6: "2001:db8:109::2"}
KNOWN_MAC, UNKNOWN_MAC, BROADCAST = "03:00:00:00:00:01", "03:00:00:00:00:02", "ff:ff:ff:ff:ff:ff"


def _group(number):
    """Only 23 and 32 bits of a group reach its MAC, so these have bits set above those."""
    return {4: f"239.129.2.{number}", 6: f"ff3e::1:8000:{number:x}"}


# Groups that this router delivers as a leaf, and that it sends into each kind of tree as a root.
ONE_DEV, TWO_DEVS, IN_PREFIX = _group(1), _group(2), _group(3)
PREFIX = {4: "239.129.2.0/30", 6: "ff3e::1:8000:0/126"}
UNKNOWN_GROUP = _group(99)
INTO = {tree: _group(number) for number, tree in
        enumerate([TRANSIT, SINGLE, ROUTED, WIDE, BUD, NARROW, LEFT], 10)}
INTO_TREE_AND_DEVS = _group(20)
ALL_GROUPS = {4: "224.0.0.0/4", 6: "ff00::/8"}

BRANCHES = {
    BUD: [LEFT, RIGHT],
    TRANSIT: [LEFT, RIGHT],
    SINGLE: [LEFT],
    ROUTED: [f"{LEFT} segments {VIA_CORE2}", RIGHT, f"{THIRD} segments {VIA_CORE1},{LAST}"],
    WIDE: MANY,
    NARROW: [LEFT, VIA_NARROW],
    BROKEN: [plan.UNROUTED, LEFT],
    LOOP: [LOOP_BACK, LEFT],
    LOOP_BACK: [LOOP],
    GUARDED: [LEFT],
}


def _lines():
    for sid in LEAF, BARE, *BRANCHES:
        yield (f"sid {sid} End.Replicate" + " leaf" * (sid in (LEAF, BUD))
               + f" hop-limit-threshold {THRESHOLD}" * (sid == GUARDED))
        yield from (f"branch {sid} to {branch}" for branch in BRANCHES.get(sid, []))
    yield f"source-sid {FROM_RED}/80 Src.DT46 table {RED}"
    yield f"source-sid {FROM_RED4} Src.DT4 table {RED}"
    yield f"source-sid {FROM_RED6} Src.DT6 table {RED}"
    yield f"source-sid {FROM_BLUE} Src.DT46 table {BLUE}"
    yield f"source-sid {FROM_LAN} Src.DT2 table {LAN}"
    yield f"source-sid {FROM_QUIET_LAN} Src.DT2 table {LAN} no-errors"
    yield f"mroute {KNOWN_MAC} table {LAN} dev red2"
    yield f"mroute {BROADCAST} table {LAN} dev red1,red2"
    yield f"mroute {BROADCAST} table {BLUE} replicate {TRANSIT} source-sid {OWN_BLUE}"
    for version in 4, 6:
        yield f"mroute {ONE_DEV[version]} table {RED} dev red2"
        yield f"mroute {ONE_DEV[version]} source {CHOSEN_SENDER[version]} table {RED} dev outside"
        yield f"mroute {TWO_DEVS[version]} table {RED} dev red1,red2"
        yield f"mroute {PREFIX[version]} table {RED} dev red1"
        yield f"mroute {ONE_DEV[version]} table {BLUE} dev blue"
        yield f"mroute {ALL_GROUPS[version]} table {BLUE} replicate {TRANSIT} source-sid {OWN_BLUE}"
        for tree, group in INTO.items():
            yield f"mroute {group[version]} table {RED} replicate {tree} source-sid {OWN_RED}"
        yield (f"mroute {INTO_TREE_AND_DEVS[version]} table {RED} dev red1,red2 "
               f"replicate {SINGLE} source-sid {OWN_RED}")


def configured(rig):
    """A `with` block in which the rig's router has all of this."""
    anchor = f"domain {plan.DOMAIN}"
    return rig.changed(anchor, "\n".join([anchor, *_lines()]))


def datagram(version, group, source=SENDER, **fields):
    return ip(version, source, group, **fields)


def copy(to, *parts, source=FROM_RED, **fields):
    """A packet on its way down a tree."""
    return Ipv6(source, to, parts, **fields)


def group_mac(group):
    """RFC 1112 section 6.4 and RFC 2464 section 7."""
    address = packed(group)
    if len(address) == 4:
        return bytes([0x01, 0x00, 0x5e, address[1] & 0x7f, *address[2:]]).hex(":")
    return (b"\x33\x33" + address[12:]).hex(":")


def delivered(port, packet):
    """The outcome of an IP multicast packet being routed out of a port."""
    return Sent(port, frames.ethernet(group_mac(packet.destination), PORTS[port].mac(),
                                      packet.hopped()))


def from_host(port, packet):
    """The frame in which the host behind a port sends to a group."""
    return frames.ethernet(group_mac(packet.destination), PORTS[port].mac(end=2), packet)


def lan_frame(destination):
    return Raw(ETHERNET, frames.ethernet(destination, "06:00:00:00:00:02", frames.pattern(80),
                                         0x88b5))
