"""The router of plan.py on veth pairs, with everything watched that a packet can lead to.

Few processes are started, because each takes a third of a second in an emulated guest.
"""

import collections
import contextlib
import ctypes
import fcntl
import json
import select
import signal
import socket
import struct
import time

from harness.waiting import DEADLINE
from harness.wire import ETH_P_ALL, enlarge_buffer

from . import frames, plan
from .outcomes import ETHERNET_SIZE, Dropped, Out, Sent, ToKernel, recognize
from .plan import PORTS

SIOCETHTOOL = 0x8946
ETHTOOL_STXCSUM, ETHTOOL_SFLAGS, ETHTOOL_SGRO = 0x17, 0x26, 0x2c
SOL_PACKET, PACKET_AUXDATA, PACKET_IGNORE_OUTGOING = 263, 8, 23
AUXDATA = struct.Struct("IIIHHHH")
TP_STATUS_VLAN_VALID = 0x10
NEIGHBOR_DISCOVERY = range(130, 144)


def _prepare_for_xdp(sock, dev):
    """Does as `ethtool -K DEV tx off rxvlan off txvlan off gro on`."""
    for command, value in (ETHTOOL_STXCSUM, 0), (ETHTOOL_SFLAGS, 0), (ETHTOOL_SGRO, 1):
        setting = ctypes.create_string_buffer(struct.pack("II", command, value))
        fcntl.ioctl(sock, SIOCETHTOOL, struct.pack("16sP16x", dev.encode(),
                                                   ctypes.addressof(setting)))


def listen(node, ethertype):
    sock = node.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ethertype))
    sock.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
    sock.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
    enlarge_buffer(sock)
    return sock


def receive(sock):
    """The next frame and its interface, with the VLAN tag that the kernel took off."""
    frame, [(_, _, auxdata)], _, address = sock.recvmsg(1 << 16, socket.CMSG_SPACE(AUXDATA.size))
    status, *_, tci, tpid = AUXDATA.unpack(auxdata)
    if status & TP_STATUS_VLAN_VALID:
        frame = frame[:12] + struct.pack("!HH", tpid, tci) + frame[12:]
    return address[0], frame


def _is_link_chatter(port, frame):
    """Whether this is the router's kernel speaking ARP, MLD or neighbor discovery."""
    if frame[6:12].hex(":") != PORTS[port].mac():
        return False
    return (frame[12:14] == b"\x08\x06" or frame[:5] == b"\x01\x00\x5e\x00\x00"
            or frame[12:14] == b"\x86\xdd" and frame[38:40] == b"\xff\x02"
            or frame[12:14] == b"\x86\xdd" and frame[20:22] == b"\x3a\xff"
            and frame[54] in NEIGHBOR_DISCOVERY)


def _unmatched(expected, seen):
    """What is missing, and what is too much."""
    missing, extra = [], list(seen)
    for outcome in expected:
        found = next((item for item in extra if outcome.matches(item)), None)
        if found:
            extra.remove(found)
        else:
            missing.append(outcome)
    return missing, extra


def frame_for(port, packet, **options):
    return frames.ethernet(PORTS[port].mac(), PORTS[port].mac(end=2), packet, **options)


class Rig:
    def __init__(self, lab, mode):
        self.mode = mode
        self.router = lab.router("router")
        self.neighbors = lab.host("neighbors")
        self._wire_up()
        self.router.start(plan.configuration(mode))
        with self.router.connect() as sock:
            self._control_path = sock.getpeername()
        self._wire = listen(self.neighbors, ETH_P_ALL)
        # A socket for one protocol gets a frame after TC, where the kernel's own stack does.
        self._stack = [listen(self.router, frames.ETH_IPV4), listen(self.router, frames.ETH_IPV6)]
        self._drops = self._read_drops()

    def _wire_up(self):
        self.neighbors.sysctl("net.ipv6.conf.default.disable_ipv6=1")
        self.router.ip(*(f"link add {name} address {port.mac()} mtu {port.mtu} type veth peer "
                         f"name {name} address {port.mac(end=2)} mtu {port.mtu} "
                         f"netns {self.neighbors.netns}" for name, port in PORTS.items()))
        for node in self.router, self.neighbors:
            with node.socket() as sock:
                for name in PORTS:
                    _prepare_for_xdp(sock, name)
        self.neighbors.ip(*(f"link set {name} up" for name in PORTS))
        commands = []
        for name, port in PORTS.items():
            commands.append(f"link set {name} up")
            for version, length in (4, 24), (6, 64):
                commands += [f"addr add {port.address(version)}/{length} dev {name}",
                             f"neigh add {port.address(version, end=2)} dev {name} "
                             f"lladdr {port.mac(end=2)}"]
        self.router.ip(f"addr add {plan.SOURCE} dev lo", *commands, *plan.route_commands())

    def request(self, command, **arguments):
        """The result of a command on the control socket, or the items of a listing."""
        with socket.socket(socket.AF_UNIX) as sock, sock.makefile("rb") as lines:
            sock.settimeout(DEADLINE)
            sock.connect(self._control_path)
            sock.sendall(json.dumps({"command": command, **arguments}).encode() + b"\n")
            items = []
            while "item" in (reply := json.loads(lines.readline())):
                items.append(reply["item"])
        assert "error" not in reply, reply
        return items or reply["result"]

    def _read_drops(self):
        return collections.Counter({row["reason"]: row["packets"]
                                    for row in self.request("show drops")})

    def events(self):
        return {row["event"]: row["packets"] for row in self.request("show events")}

    def send(self, port, packet, **options):
        self.send_frame(port, frame_for(port, packet, **options))

    def send_frame(self, port, frame):
        self._wire.sendto(frame, (port, 0))

    def _arrivals(self, timeout):
        while ready := select.select([self._wire, *self._stack], [], [], timeout)[0]:
            timeout = 0
            for sock in ready:
                port, frame = receive(sock)
                if sock is not self._wire:
                    if port in PORTS:
                        yield ToKernel(frame[ETHERNET_SIZE:], port)
                elif not _is_link_chatter(port, frame):
                    yield recognize(Sent(port, frame))

    def look(self, timeout=0):
        """What has happened since the last look. The daemon serves waiting punts as it answers."""
        seen = list(self._arrivals(timeout))
        before, self._drops = self._drops, self._read_drops()
        seen += map(Dropped, (self._drops - before).elements())
        return seen + list(self._arrivals(0))

    def collect(self, count):
        """The next `count` happenings, and any that come with them."""
        __tracebackhide__ = True
        deadline, seen = time.monotonic() + DEADLINE, self.look()
        while len(seen) < count and time.monotonic() < deadline:
            seen += self.look(0.02)
        assert len(seen) >= count, f"{len(seen)} of {count} things happened: {seen[-5:]}"
        return seen

    def expect(self, *choices):
        """Waits for all the outcomes of one of the choices, and for nothing else. Returns them."""
        __tracebackhide__ = True
        deadline, seen = time.monotonic() + DEADLINE, self.look()
        while True:
            verdicts = [_unmatched(choice, seen) for choice in choices]
            still_possible = [missing for missing, extra in verdicts if not extra]
            if [] in still_possible:
                return seen
            if not still_possible or time.monotonic() > deadline:
                seen += self.look(0.2)
                raise AssertionError("\n".join([
                    *(f"{'or' if number else 'expected':8} {choice}"
                      for number, choice in enumerate(dict.fromkeys(map(repr, choices)))),
                    f"seen     {seen}"]))
            seen += self.look(0.02)

    def check(self, port, packet, *outcomes, **options):
        """Sends an IP packet into a port, and expects exactly these outcomes."""
        __tracebackhide__ = True
        self.send(port, packet, **options)
        return self.expect(outcomes)

    def check_fast(self, port, packet, *outcomes):
        """The same, and the program of the mode must have done the work: XDP left none to TC."""
        __tracebackhide__ = True
        before = self.events()["tc_forwarded"]
        seen = self.check(port, packet, *outcomes)
        assert self.events()["tc_forwarded"] - before == (self.mode == "tc")
        return seen

    def check_kernel(self, port, packet, delivered):
        """The kernel must get `delivered` on the same port. It may then forward it."""
        __tracebackhide__ = True
        way = [Out("core1", delivered.hopped())] * (delivered.destination in plan.FAR_HOST.values())
        self.check(port, packet, ToKernel(delivered, port), *way)

    @contextlib.contextmanager
    def changed(self, text, replacement):
        """Runs a `with` block on a configuration that differs in some words."""
        original = plan.configuration(self.mode)
        assert text in original
        try:
            self.router.configure(original.replace(text, replacement))
            self.request("reload")
            yield
        finally:
            self.router.configure(original)
            self.request("reload")

    @contextlib.contextmanager
    def paused(self):
        self.router.daemon.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.router.daemon.send_signal(signal.SIGCONT)

    def spread(self, port, packets):
        """Sends packets that are all forwarded, one at a time, and returns the frames."""
        sent = []
        for packet in packets:
            self.send(port, packet)
            [frame] = self._arrivals(DEADLINE)
            assert isinstance(frame, Sent), frame
            sent.append(frame)
        return sent
