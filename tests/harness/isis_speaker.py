"""A level 2, point-to-point IS-IS neighbor that says whatever a test wants.

It is written from ISO 10589 and the RFCs, and shares nothing with the product. System IDs are
numbers whose decimal digits are the ID's, as in harness.isis: 12 is 0000.0000.0012.
"""

import collections
import contextlib
import ipaddress
import socket
import struct
import threading
import time

from .waiting import wait_for
from .wire import enlarge_buffer

ALL_SYSTEMS = bytes.fromhex("09002b000005")
LLC = b"\xfe\xfe\x03"
ETH_P_802_2 = 4
HELLO, LSP, CSNP, PSNP = 17, 20, 25, 27
UP, INITIALIZING, DOWN = range(3)
IPV4, IPV6 = b"\xcc", b"\x8e"
RETRANSMIT = 5


def tlv(kind, *parts):
    value = b"".join(parts)
    return bytes([kind, len(value)]) + value


def tlvs_of(data):
    while data:
        yield data[0], data[2:2 + data[1]]
        data = data[2 + data[1]:]


def system(number):
    return bytes.fromhex(f"{number:012d}")


def _counted(*parts):
    return tlv(0, *parts)[1:]


def _address(text):
    return socket.inet_pton(socket.AF_INET6, text)


def _prefix(text):
    network = ipaddress.IPv6Network(text)
    length = network.prefixlen
    return bytes([length]) + network.network_address.packed[:(length + 7) // 8]


def identity(hostname):
    """The area 49.0001, IPv6, and a hostname."""
    return tlv(1, b"\x03\x49\x00\x01") + tlv(129, IPV6) + tlv(137, hostname)


def capability(segments_left=10, end_pop=10, h_encaps=10, end_d=10):
    return tlv(242, bytes(5), tlv(25, bytes(2)), tlv(19, b"\0"),
               tlv(23, bytes([41, segments_left, 42, end_pop, 44, h_encaps, 45, end_d])))


def _sid(address, code, structure):
    return struct.pack("!H", code) + _address(address) + _counted(tlv(1, bytes(structure)))


def locator(prefix, sids=(), algorithm=0, structure=(32, 16, 16, 0), anycast=False, down=False):
    """TLV 27. `sids` is pairs of an address and a behavior's code."""
    return tlv(27, struct.pack("!HIBB", 0, 0, down << 7, algorithm), _prefix(prefix),
               _counted(tlv(4, b"\x08") if anycast else b"",
                        *(tlv(5, b"\0", _sid(*sid, structure)) for sid in sids)))


def link(neighbor, metric=10, sids=(), structure=(32, 16, 16, 0)):
    return tlv(22, system(neighbor), b"\0", metric.to_bytes(3, "big"),
               _counted(*(tlv(43, bytes(3), _sid(*sid, structure)) for sid in sids)))


def prefix(text, metric=0):
    return tlv(236, struct.pack("!IB", metric, 0), _prefix(text))


def _header(kind, size):
    return bytes([0x83, size, 1, 0, kind, 1, 0, 0])


def _fletcher(data, at):
    """The two octets that belong at an offset (ISO 8473 annex C)."""
    first = sum(data) % 255
    second = sum((len(data) - i) * octet for i, octet in enumerate(data)) % 255
    x = ((len(data) - at - 1) * first - second) % 255 or 255
    y = (second - (len(data) - at) * first) % 255 or 255
    return bytes([x, y])


def lsp(number, body, sequence=1, fragment=0, lifetime=1200):
    checked = system(number) + struct.pack("!BBIHB", 0, fragment, sequence, 0, 3) + body
    if lifetime:
        checked = checked[:12] + _fletcher(checked, 12) + checked[14:]
    return _header(LSP, 27) + struct.pack("!HH", 27 + len(body), lifetime) + checked


def frame(source, pdu):
    return ALL_SYSTEMS + source + struct.pack("!H", len(pdu) + len(LLC)) + LLC + pdu


class Speaker:
    """Keeps an adjacency on one interface of a node, and floods the LSPs that it is given.

    `protocols` and `addresses` are what its hellos offer, and may be changed at any time.
    """

    def __init__(self, node, dev, number, hold=30):
        self.number = number
        self.protocols = IPV6
        self.addresses = [node.link_local(dev)]
        self.state = DOWN
        self.drops = 0  # how often the adjacency left Up, or the neighbor's hold time ran out
        self.unacknowledged = {}  # LSP ID: (PDU, when it was sent)
        self._hold = hold
        self._neighbor = b""
        self._expiry = None
        self._sequences = collections.Counter()
        self._mac = bytes.fromhex(node.mac(dev).replace(":", ""))
        self._sock = node.socket(socket.AF_PACKET, socket.SOCK_RAW)
        enlarge_buffer(self._sock)
        self._sock.bind((dev, ETH_P_802_2))
        self._sock.settimeout(0.1)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        node.lab.on_close(self.stop)

    def stop(self):
        self._stopping.set()
        self._thread.join()

    def wait_up(self):
        wait_for(lambda: self.state == UP, "the speaker's adjacency", interval=0.01)
        return self

    def send(self, pdu):
        with contextlib.suppress(OSError):  # the link may be down
            self._sock.send(frame(self._mac, pdu))

    def hello(self):
        body = (tlv(129, self.protocols) + tlv(1, b"\x03\x49\x00\x01")
                + tlv(240, struct.pack("!BI", self.state, 1), self._neighbor)
                + b"".join(tlv(232, _address(address)) for address in self.addresses))
        self.send(_header(HELLO, 20) + b"\x02" + system(self.number)
                  + struct.pack("!HHB", self._hold, 20 + len(body), 1) + body)

    def next_lsp(self, number, *body, fragment=0, lifetime=1200):
        """An LSP that is newer than any before it."""
        self._sequences[number, fragment] += 1
        return lsp(number, b"".join(body), self._sequences[number, fragment], fragment, lifetime)

    def flood(self, pdu):
        """Sends an LSP now, and again until it is acknowledged."""
        self.unacknowledged[pdu[12:20]] = pdu, time.monotonic()
        self.send(pdu)

    def advertise(self, number, *body, **options):
        self.flood(self.next_lsp(number, *body, **options))

    def _on_hello(self, pdu):
        three_way = dict(tlvs_of(pdu[20:]))[240]
        before = self.state
        self._neighbor = pdu[9:15] + three_way[1:5]
        self._expiry = time.monotonic() + int.from_bytes(pdu[15:17], "big")
        if three_way[0] == DOWN:
            self.state = INITIALIZING
        elif three_way[0] == INITIALIZING or before != DOWN:
            self.state = UP
        if self.state != before:
            self.drops += before == UP
            self.hello()

    def _on_sequence_numbers(self, body):
        for entries in (value for kind, value in tlvs_of(body) if kind == 9):
            for at in range(0, len(entries), 16):
                lsp_id = entries[at + 2:at + 10]
                sent = self.unacknowledged.get(lsp_id)
                if sent and sent[0][20:24] <= entries[at + 10:at + 14]:
                    del self.unacknowledged[lsp_id]

    def _receive(self, data):
        pdu = data[17:14 + int.from_bytes(data[12:14], "big")]
        if pdu[4] == HELLO:
            self._on_hello(pdu)
        elif pdu[4] in (CSNP, PSNP):
            self._on_sequence_numbers(pdu[pdu[1]:])
        elif pdu[4] == LSP:
            self.send(_header(PSNP, 17) + struct.pack("!H", 35) + system(self.number) + b"\0"
                      + tlv(9, pdu[10:26]))

    def _tick(self, now):
        if self._expiry and now > self._expiry:
            self.drops += self.state == UP
            self.state, self._neighbor, self._expiry = DOWN, b"", None
        self.hello()
        for pdu, sent in list(self.unacknowledged.values()):
            if now > sent + RETRANSMIT:
                self.flood(pdu)

    def _run(self):
        due = 0
        while not self._stopping.is_set():
            if (now := time.monotonic()) >= due:
                due = now + 1
                self._tick(now)
            with contextlib.suppress(OSError):
                self._receive(self._sock.recv(1 << 16))
