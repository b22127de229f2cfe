"""What the router of plan.py must do with a packet, by RFC 8200, 8754, 8986, 9800, 2473 and 6040.

It shares no code with the programs. `predict()` gives the acceptable choices, each a list of
outcomes: there are several where the RFCs leave room, as with the packet that an error quotes.
"""

import functools
from dataclasses import dataclass, replace
from ipaddress import ip_address, ip_network

from . import frames, plan
from .frames import (CE, DESTINATION_OPTIONS, ECT0, ECT1, ETHERNET, HOP_BY_HOP, IPV4, IPV6, NOT_ECT,
                     ROUTING, Raw, checksum, patch)
from .outcomes import (BAD_FIELD, BAD_NEXT_HEADER, BAD_OPTION, BAD_UPPER_LAYER, FILTERED,
                       HOST_UNREACHABLE, NO_ROUTE, TIME_EXCEEDED, TOO_BIG, Dropped, Error, Out,
                       Sent, Tunneled)
from .plan import MAIN, PORTS
from .samples import encapsulated

PAYLOADS = {"End.DT4": [IPV4], "End.DX4": [IPV4], "End.DT6": [IPV6], "End.DX6": [IPV6],
            "End.DT46": [IPV4, IPV6], "End.DX2": [ETHERNET]}
REJECTIONS = {
    None: ("no_route", NO_ROUTE),
    "unreachable": ("unreachable", NO_ROUTE),
    "prohibit": ("prohibited", FILTERED),
    "blackhole": ("blackhole", None),
    "locator": ("unknown_sid", HOST_UNREACHABLE),
}
DOMAIN = ip_network(plan.DOMAIN)
MAX_STEPS = 4
# For a packet that came out of a tunnel: the first interface of its table.
ERROR_SOURCES = {MAIN: "lo", plan.RED: "red1", plan.BLUE: "blue"}


class NotModelled(Exception):
    """The packet is for the kernel or the daemon, or meets a limit that no RFC sets."""


class Verdict(Exception):
    def __init__(self, choices):
        self.choices = choices


@functools.cache
def entries(table, version):
    """The prefixes of a table, longest first."""
    found = {(table, prefix): way for (table, prefix), way in plan.ROUTES.items()}
    found.update({key: plan.POLICIES[name] for key, name in plan.STEERS.items()})
    found.update({(MAIN, locator.prefix): "locator" for locator in plan.LOCATORS.values()})
    found.update({(MAIN, f"{sid.address}/{sid.length}"): sid for sid in plan.SIDS})
    networks = [(ip_network(prefix), way) for (number, prefix), way in found.items()
                if number == table]
    return sorted(((network, way) for network, way in networks if network.version == version),
                  key=lambda entry: -entry[0].prefixlen)


@functools.cache
def look_up(table, address):
    return next((way for network, way in entries(table, address.version) if address in network),
                None)


def is_routable(address):
    if address.version == 4:
        return not (address.packed[0] in (0, 127) or address.is_multicast or address.is_link_local
                    or address.packed == b"\xff" * 4)
    return not (address.is_multicast or address.is_link_local or address.is_loopback
                or address.is_unspecified)


def number(data):
    return int.from_bytes(data, "big")


def well_formed(data, version):
    """The packet at the start of `data`, or None."""
    if len(data) < (20 if version == 4 else 40) or data[0] >> 4 != version:
        return None
    if version == 6:
        size = 40 + number(data[4:6])
    else:
        size, header = number(data[2:4]), (data[0] & 15) * 4
        if not 20 <= header <= size or checksum(data[:header]):
            return None
    return data[:size] if size <= len(data) else None


def is_icmp_error(data):
    if data[0] >> 4 == 4:
        return data[9] == frames.ICMP
    protocol, at = data[6], 40
    while protocol in (HOP_BY_HOP, ROUTING, DESTINATION_OPTIONS) and at + 8 <= len(data):
        protocol, at = data[at], at + 8 + data[at + 1] * 8
    if protocol in (frames.ICMPV6, frames.FRAGMENT, 51):
        raise NotModelled
    return False


@dataclass(frozen=True)
class Packet:
    """An IP packet inside the router. `earlier` has the forms that it had since it arrived.

    No RFC says which of two faults wins, or whether a header that is not used must be whole.
    `hasty` takes the other side of each such question.
    """

    data: bytes
    table: int
    port: str = None
    earlier: tuple = ()
    tunneled: bool = False
    steps: int = 0
    hasty: bool = False

    @property
    def version(self):
        return self.data[0] >> 4

    @property
    def source(self):
        return ip_address(self.data[8:24] if self.version == 6 else self.data[12:16])

    @property
    def destination(self):
        return ip_address(self.data[24:40] if self.version == 6 else self.data[16:20])

    @property
    def traffic_class(self):
        return number(self.data[:2]) >> 4 & 0xff if self.version == 6 else self.data[1]

    def changed(self, data):
        if self.version == 4:
            data = patch(data, 10, bytes(2))
            data = patch(data, 10, checksum(data[:(data[0] & 15) * 4]).to_bytes(2, "big"))
        return replace(self, data=data, earlier=(*self.earlier, self.data))

    def patched(self, offset, new):
        return self.changed(patch(self.data, offset, new))

    def drop(self, reason, kind=None, value=0):
        if self.tunneled:
            raise NotModelled
        if not kind or self.version == 4 and number(self.data[6:8]) & 0x1fff:
            raise Verdict([[Dropped(reason)]])
        way = look_up(self.table, self.source)
        if is_icmp_error(self.data) or not way:
            raise NotModelled
        port = look_up(MAIN, ip_address(way[0].segments[0])) if isinstance(way, list) else way
        source = self.port or ERROR_SOURCES.get(self.table)
        if not source:
            raise NotModelled
        if (source, self.version) == ("lo", 4):
            source = "core0"
        raise Verdict([[Dropped(reason), Error(kind, quoted, value, port, source)]
                       for quoted in {self.data, *self.earlier}])

    def hopped(self):
        at = 7 if self.version == 6 else 8
        if self.data[at] <= 1:
            self.drop("hop_limit", TIME_EXCEEDED)
        return self.patched(at, [self.data[at] - 1])

    def without(self, header):
        data = patch(self.data, header.named_at, [self.data[header.at]])
        data = data[:header.at] + data[header.at + header.size:]
        return self.changed(patch(data, 4, (len(data) - 40).to_bytes(2, "big")))

    def must_fit(self, mtu):
        if len(self.data) <= mtu:
            return
        if len(self.data) <= 1280 if self.version == 6 else not self.data[6] & 0x40:
            raise NotModelled
        self.drop("too_big", TOO_BIG, max(mtu, 1280) if self.version == 6 else mtu)


@dataclass(frozen=True)
class Header:
    protocol: int
    at: int
    named_at: int
    size: int = 0


def check_options(packet, header):
    at, end = header.at + 2, header.at + header.size
    while at < end:
        kind = packet.data[at]
        size = 2 + number(packet.data[at + 1:at + 2]) if kind else 1
        if at + size > end:
            packet.drop("malformed")
        if kind >> 6:
            packet.drop("bad_option", BAD_OPTION if kind & 0x80 else None, at)
        at += size


def headers(packet):
    """Yields each routing header in turn, and at last the upper layer."""
    data, at, named_at = packet.data, 40, 6
    while (protocol := data[named_at]) in (HOP_BY_HOP, ROUTING, DESTINATION_OPTIONS):
        if protocol == HOP_BY_HOP and at != 40:
            packet.drop("header_order", BAD_NEXT_HEADER, named_at)
        header = Header(protocol, at, named_at, 8 + 8 * number(data[at + 1:at + 2]))
        if at + header.size > len(data):
            packet.drop("malformed")
        if protocol == ROUTING:
            yield header
        else:
            check_options(packet, header)
        at, named_at = at + header.size, at
    yield Header(protocol, at, named_at)


def send(packet, ports):
    choices = []
    for port in ports:
        try:
            packet.must_fit(PORTS[port].mtu)
            choices.append([(Tunneled if packet.tunneled else Out)(port, packet.data)])
        except Verdict as verdict:
            choices += verdict.choices
    return choices


def encapsulate(packet, paths, reduced=None):
    choices = []
    for path in paths:
        first = look_up(MAIN, ip_address(path.segments[0]))
        if packet.tunneled or not isinstance(first, (str, dict)):
            raise NotModelled
        ports = [first] if isinstance(first, str) else list(first)
        outer = bytes(encapsulated(Raw(IPV6 if packet.version == 6 else IPV4, packet.data),
                                   path.segments, path.reduced if reduced is None else reduced,
                                   traffic_class=packet.traffic_class))
        packet.must_fit(PORTS[ports[0]].mtu - len(outer) + len(packet.data))
        choices += send(Packet(outer, MAIN, tunneled=True), ports)
    return choices


def route(packet, table, spend_hop):
    """Looks the destination up. `spend_hop` is false when a SID has lowered the hop limit."""
    if not is_routable(packet.destination):
        packet.drop("bad_destination")
    way = look_up(table, packet.destination)
    if isinstance(way, plan.Sid):
        if packet.steps == MAX_STEPS:
            raise NotModelled
        return endpoint(replace(packet, steps=packet.steps + 1), way)
    if not isinstance(way, (list, dict)) and way in REJECTIONS:
        if spend_hop and packet.hasty:
            packet.hopped()
        packet.drop(*REJECTIONS[way])
    if spend_hop:
        packet = packet.hopped()
    if isinstance(way, list):
        return encapsulate(packet, way)
    return send(packet, [way] if isinstance(way, str) else way)


def forward(packet, sid, spend_hop=False):
    """The last step of a behavior."""
    if not is_routable(packet.destination):  # RFC 4291 sections 2.5 and 2.7
        packet.drop("bad_destination")
    if sid.policy:
        return encapsulate(packet, plan.POLICIES[sid.policy], sid.behavior.endswith(".Red"))
    if not sid.via:
        return route(packet, sid.table or MAIN, spend_hop)
    return send(packet.hopped() if spend_hop else packet, [port for port, _ in sid.via])


def merge_ecn(outer, inner):
    outside, inside = outer.traffic_class & 3, inner.traffic_class & 3
    if outside == CE and inside == NOT_ECT:
        inner.drop("ecn")
    if outside != CE and (outside, inside) != (ECT1, ECT0):
        return inner
    shift = 4 if inner.version == 6 else 0
    return inner.patched(1, [inner.data[1] & ~(3 << shift) | outside << shift])


def upper_layer(packet, sid, header):
    payload = packet.data[header.at:]
    if header.protocol not in PAYLOADS.get(sid.behavior, [IPV4, IPV6] * ("usd" in sid.flavors)):
        if header.protocol in (frames.ICMPV6, frames.UDP, frames.FRAGMENT):
            raise NotModelled
        packet.drop("upper_layer", BAD_UPPER_LAYER, header.at)
    if header.protocol == ETHERNET:
        if len(payload) < 14:
            packet.drop("malformed")
        return [[Sent(sid.via[0][0], payload)]]
    if not (data := well_formed(payload, 4 if header.protocol == IPV4 else 6)):
        packet.drop("malformed")
    if data != payload:
        raise NotModelled
    table = sid.table or (PORTS[sid.via[0][0]].table if sid.via else MAIN)
    inner = merge_ecn(packet, Packet(data, table, steps=packet.steps, hasty=packet.hasty))
    if not is_routable(inner.source):
        inner.drop("bad_source")
    return forward(inner, sid, spend_hop=True)


def shift(packet, sid):
    """RFC 9800 section 4.1.1."""
    address, block = int(packet.destination), sid.locator.block
    argument = address & (1 << 128 - sid.length) - 1
    address = address >> 128 - block << 128 - block | argument << sid.length - block
    return forward(packet.hopped().patched(24, address.to_bytes(16, "big")), sid)


class SegmentList:
    """An SRH as a SID reads it. Without REPLACE-CSID there is one slot to an entry."""

    def __init__(self, packet, sid, header):
        self.srh = packet.data[header.at:header.at + header.size]
        self.left, self.last_entry = self.srh[3:5]
        self.block = sid.locator.block // 8
        self.replaces = sid.locator.format == "replace-csid"
        self.width = sid.length // 8 - self.block if self.replaces else 16
        self.destination = packet.destination.packed
        self.is_readable = len(self.srh) >= 24 or packet.hasty
        self.index = self.destination[15] % (16 // self.width)

    def entry(self):
        return self.srh[8 + 16 * self.left:24 + 16 * self.left]

    def slot(self, index):
        return self.entry()[index * self.width:(index + 1) * self.width]

    def is_finished(self):
        return self.left == 0 and (
            self.index == 0 or self.is_readable and not any(self.slot(self.index - 1)))

    def is_consistent(self):
        return (self.last_entry <= self.srh[1] // 2 - 1
                and self.left <= self.last_entry + (self.index == 0))

    def advance(self):
        """RFC 8986 section 4.1, and RFC 9800 section 4.2.1."""
        if not self.replaces or self.index and not any(self.slot(self.index - 1)):
            self.left, self.index = self.left - 1, 0
            self.destination = self.entry()
            return
        slots = 16 // self.width
        self.left, self.index = self.left - (self.index == 0), (self.index - 1) % slots
        self.destination = patch(self.destination, self.block, self.slot(self.index))
        self.destination = patch(self.destination, 15, [self.destination[15] & -slots | self.index])


def next_segment(packet, sid, header, segments):
    moved = packet.hopped()
    if not segments.is_consistent():
        packet.drop("bad_srh", BAD_FIELD, header.at + 3)
    segments.advance()
    moved = moved.changed(patch(patch(moved.data, 24, segments.destination), header.at + 3,
                                [segments.left]))
    if "psp" in sid.flavors and segments.is_finished():
        moved = moved.without(header)
    return forward(moved, sid)


def endpoint(packet, sid):
    is_service = sid.behavior in PAYLOADS
    shifts = (sid.locator.format == "usid" and not is_service
              and int(packet.destination) & (1 << 128 - sid.length) - 1)
    if shifts and packet.hasty and packet.data[6] == ROUTING:
        return shift(packet, sid)
    for header in headers(packet):
        if shifts:
            return shift(packet, sid)
        if header.protocol != ROUTING:
            return upper_layer(packet, sid, header)
        kind, left = packet.data[header.at + 2:header.at + 4]
        if kind != 4:
            if left:
                packet.drop("bad_routing_type", BAD_FIELD, header.at + 2)
        elif is_service:
            if left:
                packet.drop("segments_left", BAD_FIELD, header.at + 3)
        elif not (segments := SegmentList(packet, sid, header)).is_finished():
            return next_segment(packet, sid, header, segments)
        elif "usp" in sid.flavors:
            return endpoint(packet.without(header), sid)


def arrive(port, data, version, hasty):
    if PORTS[port].edge and version == 6 and ip_address(data[24:40]) in DOMAIN:
        return [[Dropped("edge_destination")]]
    if not (whole := well_formed(data, version)):
        return [[Dropped("malformed")]]
    if whole != data:
        raise NotModelled
    packet = Packet(data, PORTS[port].table, port, hasty=hasty)
    return route(packet, packet.table, spend_hop=True)


def predict(port, data, version):
    choices = []
    for hasty in False, True:
        try:
            choices += arrive(port, data, version, hasty)
        except Verdict as verdict:
            choices += verdict.choices
    return choices
