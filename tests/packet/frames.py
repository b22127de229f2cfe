"""Packets as bytes, laid out from the RFCs. Loading Scapy takes too long in an emulated guest."""

import socket
import struct
from dataclasses import dataclass, replace

HOP_BY_HOP, ICMP, IPV4, TCP, UDP, IPV6, ROUTING, FRAGMENT = 0, 1, 4, 6, 17, 41, 43, 44
ESP, ICMPV6, NO_NEXT_HEADER, DESTINATION_OPTIONS, ETHERNET = 50, 58, 59, 60, 143
ETH_IPV4, ETH_IPV6, ETH_VLAN, ETH_QINQ = 0x0800, 0x86dd, 0x8100, 0x88a8
NOT_ECT, ECT1, ECT0, CE = range(4)
DF, MF = 0x4000, 0x2000


def packed(address):
    """The bytes of an IP address that is given as text or as bytes."""
    if isinstance(address, bytes):
        return address
    return socket.inet_pton(socket.AF_INET6 if ":" in address else socket.AF_INET, address)


def checksum(data):
    total = int.from_bytes(data + bytes(len(data) % 2), "big")
    return 0xffff - (total % 0xffff or (0xffff if total else 0))


def patch(data, offset, new):
    return data[:offset] + bytes(new) + data[offset + len(new):]


def pattern(size):
    """Filler in which a shifted or missing byte shows."""
    return (bytes(range(251)) * (size // 251 + 1))[:size]


class Part:
    """Something that follows an IP header. `protocol` is the number that announces it."""

    def build(self, next_header, source, destination):
        return bytes(self)


@dataclass(frozen=True)
class Raw(Part):
    protocol: int
    data: bytes = pattern(24)

    def __bytes__(self):
        return self.data


def with_checksum(message, offset, protocol, source, destination):
    pseudo_header = source + destination + struct.pack("!HH", protocol, len(message))
    value = checksum(message if protocol == ICMP else pseudo_header + message)
    return patch(message, offset, struct.pack("!H", value or (0xffff if protocol == UDP else 0)))


@dataclass(frozen=True)
class Udp(Part):
    size: int = 32
    source_port: int = 4000
    port: int = 33434
    protocol = UDP

    def build(self, next_header, source, destination):
        header = struct.pack("!HHHH", self.source_port, self.port, self.size, 0)
        return with_checksum(header + pattern(self.size - 8), 6, UDP, source, destination)


@dataclass(frozen=True)
class Icmp(Part):
    type: int
    code: int = 0
    value: int = 0
    body: bytes = pattern(24)
    protocol: int = ICMPV6

    def build(self, next_header, source, destination):
        message = struct.pack("!BBHI", self.type, self.code, 0, self.value) + self.body
        return with_checksum(message, 2, self.protocol, source, destination)


@dataclass(frozen=True)
class Srh(Part):
    """`segments` are in the order of the wire: the first is visited last."""

    segments: list
    left: int
    last_entry: int = None
    flags: int = 0
    tag: int = 0
    tlvs: bytes = b""
    type: int = 4
    protocol = ROUTING

    def build(self, next_header, source, destination):
        body = b"".join(map(packed, self.segments)) + self.tlvs
        last_entry = len(self.segments) - 1 if self.last_entry is None else self.last_entry
        return struct.pack("!BBBBBBH", next_header, len(body) // 8, self.type, self.left,
                           last_entry, self.flags, self.tag) + body


@dataclass(frozen=True)
class Options(Part):
    """A hop-by-hop or destination options header, filled up with padding."""

    protocol: int
    options: bytes = b""
    size: int = 8

    def build(self, next_header, source, destination):
        data = bytes([next_header, self.size // 8 - 1]) + self.options
        while (missing := min(self.size - len(data), 257)) > 1:
            data += bytes([1, missing - 2]) + bytes(missing - 2)
        return data.ljust(self.size, b"\0")


@dataclass(frozen=True)
class Fragment(Part):
    offset: int = 0
    more: bool = True
    id: int = 0x1234
    protocol = FRAGMENT

    def build(self, next_header, source, destination):
        return struct.pack("!BBHI", next_header, 0, self.offset | self.more, self.id)


def build_parts(parts, source, destination):
    following = [part.protocol for part in parts[1:]] + [NO_NEXT_HEADER]
    return b"".join(part.build(next_header, source, destination)
                    for part, next_header in zip(parts, following))


class Ip(Part):
    def but(self, **changes):
        return replace(self, **changes)

    def hopped(self, hops=1):
        return self.but(hop_limit=self.hop_limit - hops)

    def sized(self, size):
        """The same packet with as much UDP payload as makes it `size` bytes long."""
        *headers, udp = self.parts
        return self.but(parts=[*headers, replace(udp, size=udp.size + size - len(bytes(self)))])


@dataclass(frozen=True)
class Ipv6(Ip):
    source: str
    destination: str
    parts: list = (Udp(),)
    hop_limit: int = 40
    traffic_class: int = 0
    label: int = 0
    protocol = IPV6

    def __bytes__(self):
        source, destination = packed(self.source), packed(self.destination)
        routes = [part for part in self.parts if isinstance(part, Srh) and part.segments]
        final = packed(routes[-1].segments[0]) if routes else destination
        payload = build_parts(self.parts, source, final)
        first = self.parts[0].protocol if self.parts else NO_NEXT_HEADER
        return struct.pack("!IHBB", 6 << 28 | self.traffic_class << 20 | self.label, len(payload),
                           first, self.hop_limit) + source + destination + payload


@dataclass(frozen=True)
class Ipv4(Ip):
    source: str
    destination: str
    parts: list = (Udp(),)
    hop_limit: int = 40
    traffic_class: int = 0
    fragment: int = DF
    options: bytes = b""
    protocol = IPV4

    def __bytes__(self):
        source, destination = packed(self.source), packed(self.destination)
        payload = build_parts(self.parts, source, destination)
        size = 20 + len(self.options)
        header = struct.pack("!BBHHHBBH", 0x40 | size // 4, self.traffic_class,
                             size + len(payload), 0x4321, self.fragment, self.hop_limit,
                             self.parts[0].protocol, 0) + source + destination + self.options
        return patch(header, 10, struct.pack("!H", checksum(header))) + payload


def ethernet(destination, source, payload, ethertype=None, tags=()):
    """A frame. `tags` are (TPID, TCI) pairs. The default type goes by the IP version."""
    payload = bytes(payload)
    ethertype = ethertype or (ETH_IPV4 if payload[0] >> 4 == 4 else ETH_IPV6)
    return (bytes.fromhex((destination + source).replace(":", ""))
            + b"".join(struct.pack("!HH", *tag) for tag in tags)
            + struct.pack("!H", ethertype) + payload)


def label_of(packet):
    return int.from_bytes(packet[1:4], "big") & 0xfffff


def without_label(packet):
    return patch(packet, 1, [packet[1] & 0xf0, 0, 0])
