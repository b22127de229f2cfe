"""What can become of a packet, as tests expect it and as it is seen from outside the router."""

import struct
from dataclasses import dataclass

from . import frames
from .frames import checksum, packed
from .plan import PORTS, SOURCE

TIME_EXCEEDED = {6: (3, 0), 4: (11, 0)}
TOO_BIG = {6: (2, 0), 4: (3, 4)}
NO_ROUTE = {6: (1, 0), 4: (3, 0)}
FILTERED = {6: (1, 1), 4: (3, 13)}
HOST_UNREACHABLE = {6: (1, 3), 4: (3, 1)}
BAD_FIELD, BAD_NEXT_HEADER, BAD_OPTION, BAD_UPPER_LAYER = ({6: (4, code)} for code in (0, 1, 2, 4))

ERROR_TYPES = {6: (1, 2, 3, 4), 4: (3, 11, 12)}
ERROR_SIZE = {6: 1280, 4: 576}
ETHERNET_SIZE = 14
OWN_ADDRESSES = {*(packed(port.address(version)) for port in PORTS.values() for version in (4, 6)),
                 packed(SOURCE), packed("192.0.0.8")}


@dataclass
class Sent:
    """A frame that left by a port."""

    port: str
    frame: bytes

    @property
    def packet(self):
        return self.frame[ETHERNET_SIZE:]

    def __eq__(self, other):
        return isinstance(other, Sent) and (self.port, self.frame) == (other.port, other.frame)

    def matches(self, seen):
        return seen == self

    def __repr__(self):
        return f"{self.port}, {len(self.frame)} bytes: {self.frame[:200].hex(' ', -2)}"


class Out(Sent):
    """An IP packet, sent to a port's neighbor."""

    def __init__(self, port, packet):
        super().__init__(port, frames.ethernet(PORTS[port].mac(end=2), PORTS[port].mac(), packet))


class Tunneled(Out):
    """The same, with any flow label but 0: the router chooses it."""

    def matches(self, seen):
        return (isinstance(seen, Sent) and frames.label_of(seen.packet) != 0 and super().matches(
            Sent(seen.port, seen.frame[:ETHERNET_SIZE] + frames.without_label(seen.packet))))


@dataclass
class ToKernel:
    """A packet that the router's own stack received, on `port` if that is given."""

    packet: bytes
    port: str = None

    def matches(self, seen):
        return (isinstance(seen, ToKernel) and seen.packet == bytes(self.packet)
                and self.port in (None, seen.port))

    def __repr__(self):
        return f"kernel, on {self.port}: {bytes(self.packet)[:200].hex(' ', -2)}"


@dataclass
class Dropped:
    """One more packet under a reason of `show drops`. None stands for any reason."""

    reason: str = None

    def matches(self, seen):
        return isinstance(seen, Dropped) and self.reason in (None, seen.reason)


@dataclass
class IcmpError:
    """An ICMP error as it was received, out of its tunnel if it came in one."""

    port: str
    kind: tuple
    value: int
    source: bytes
    destination: bytes
    quote: bytes
    size: int
    extension: bytes

    def __repr__(self):
        return (f"{self.port}: ICMP {self.kind} value {self.value} from {self.source.hex()}, "
                f"quoting {len(self.quote)} bytes: {self.quote[:120].hex(' ', -2)}")


def _address_of(interface, version):
    return packed(SOURCE if interface == "lo" else PORTS[interface].address(version))


@dataclass
class Error:
    """An error about `invoking` that leaves by `port`, from the address of `source` or of that."""

    kind: dict
    invoking: bytes
    value: int = 0
    port: str = "core0"
    source: str = None

    def matches(self, seen):
        invoking = bytes(self.invoking)
        version = invoking[0] >> 4
        sender = invoking[8:24] if version == 6 else invoking[12:16]
        source = _address_of(self.source or self.port, version)
        if not isinstance(seen, IcmpError):
            return False
        # RFC 4884 pads a short quote, and cuts a long one at a multiple of eight bytes.
        whole = seen.quote == invoking.ljust(len(seen.quote) if seen.extension else 0, b"\0")
        cut = invoking.startswith(seen.quote) and seen.size > ERROR_SIZE[version] - 8
        return ((seen.port, seen.kind, seen.value, seen.source, seen.destination)
                == (self.port, self.kind[version], self.value, source, sender)
                and seen.size <= ERROR_SIZE[version] and (whole or cut))

    def __repr__(self):
        return (f"{self.port}: ICMP {self.kind} value {self.value}, "
                f"quoting {bytes(self.invoking)[:120].hex(' ', -2)}")


def _out_of_tunnel(packet):
    protocol, at = packet[6], 40
    if protocol == frames.ROUTING and len(packet) > 48:
        protocol, at = packet[40], 48 + packet[41] * 8
    return packet[at:] if protocol in (frames.IPV4, frames.IPV6) else packet


def _icmp_parts(packet):
    """The version, addresses and message of an ICMP packet with right lengths and checksums."""
    if len(packet) >= 48 and packet[0] >> 4 == 6 and packet[6] == frames.ICMPV6:
        message = packet[40:]
        pseudo_header = packet[8:40] + packet[4:6] + bytes([0, frames.ICMPV6])
        if packet[4:6] == struct.pack("!H", len(message)) and not checksum(pseudo_header + message):
            return 6, packet[8:24], packet[24:40], message
    if len(packet) >= 28 and packet[0] == 0x45 and packet[9] == frames.ICMP:
        if packet[2:4] == struct.pack("!H", len(packet)) and not (
                checksum(packet[:20]) or checksum(packet[20:])):
            return 4, packet[12:16], packet[16:20], packet[20:]
    return None


def recognize(sent):
    """Turns a frame into an IcmpError if it holds one that the router itself made."""
    packet = sent.packet
    if len(packet) > 40 and packet[0] >> 4 == 6:
        packet = _out_of_tunnel(packet)
    if not (parts := _icmp_parts(packet)):
        return sent
    version, source, destination, message = parts
    kind, code, value = struct.unpack_from("!BBxxI", message)
    if kind not in ERROR_TYPES[version] or source not in OWN_ADDRESSES:
        return sent
    body, length = message[8:], 0
    if version == 4:
        length, value = message[5] * 4, value & 0xff00ffff
    elif kind in (1, 3):
        length, value = message[4] * 8, value & 0xffffff
    return IcmpError(sent.port, (kind, code), value, source, destination,
                     body[:length] if length else body, len(packet), body[length:]
                     if length else b"")
