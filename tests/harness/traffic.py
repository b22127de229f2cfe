"""Traffic between ordinary sockets: numbered datagrams, and TCP transfers."""

import collections
import concurrent.futures
import contextlib
import hashlib
import ipaddress
import os
import socket
import struct
import threading
import time

from .node import family_of
from .waiting import DEADLINE, wait_for
from .wire import enlarge_buffer

HEADER = struct.Struct("!8sQ")  # the flow's tag, and the datagram's number
MCAST_JOIN_GROUP = 42
MULTICAST_HOPS = 64


def _level(address):
    return socket.IPPROTO_IPV6 if ":" in address else socket.IPPROTO_IP


def set_multicast_hops(sock, group):
    """Lets what a socket sends to a group leave its link."""
    option = socket.IPV6_MULTICAST_HOPS if ":" in group else socket.IP_MULTICAST_TTL
    sock.setsockopt(_level(group), option, MULTICAST_HOPS)


def _sockaddr_storage(address):
    family = family_of(address)
    # The address follows the port, and in IPv6 the flow label too.
    gap = bytes(6 if family == socket.AF_INET6 else 2)
    return (struct.pack("H", family) + gap + socket.inet_pton(family, address)).ljust(128, b"\0")


class Receiver:
    """One socket's account of a flow."""

    def __init__(self, node, address, port, dev):
        self.sock = node.socket(family_of(address))
        self.seen = collections.Counter()
        self.foreign = 0
        enlarge_buffer(self.sock)
        self.sock.setblocking(False)
        self.sock.bind(("", port))
        if ipaddress.ip_address(address).is_multicast:
            request = struct.pack("I0L", node.ifindex(dev)) + _sockaddr_storage(address)
            self.sock.setsockopt(_level(address), MCAST_JOIN_GROUP, request)

    def read(self, tag):
        with contextlib.suppress(BlockingIOError):
            while True:
                data = self.sock.recv(1 << 16)
                if data.startswith(tag):
                    self.seen[HEADER.unpack_from(data)[1]] += 1
                else:
                    self.foreign += 1


def _only_interface(node):
    with node.entered():
        [dev] = [name for _, name in socket.if_nameindex() if name != "lo"]
    return dev


class Flow:
    """Numbered UDP datagrams from one node to an address on one or several others.

        with Flow(h1, h2, "10.0.2.2") as flow:
            r1.restart()
        flow.assert_intact()

    Datagrams have arrived before the block begins, and more are sent after it ends. For a group
    address, `receivers` is a list of nodes that have one interface each.
    """

    def __init__(self, sender, receivers, address, port=0, rate=1000, size=64, limit=1_000_000):
        self.sent = 0
        self.receivers = {}
        self._tag = os.urandom(8)
        self._rate, self._size, self._limit = rate, size, limit
        self._stopping = threading.Event()
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._sock = sender.socket(family_of(address))
        self._sock.setblocking(False)
        multicast = ipaddress.ip_address(address).is_multicast
        for node in receivers if isinstance(receivers, (list, tuple)) else [receivers]:
            receiver = Receiver(node, address, port, _only_interface(node) if multicast else None)
            port = receiver.sock.getsockname()[1]
            self.receivers[node.name] = receiver
        self._destination = address, port
        if multicast:
            set_multicast_hops(self._sock, address)

    def __enter__(self):
        self._thread.start()
        try:
            self.wait_progress()
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, kind, *exception):
        try:
            if kind is None:
                self.wait_progress()
                self._stopping.set()
                self._thread.join()
                self.settle()
        finally:
            self.stop()

    def send(self, count):
        """Sends datagrams at once, for a test that needs no background traffic."""
        for _ in range(count):
            # A datagram that the sender's kernel refuses counts as lost.
            with contextlib.suppress(OSError):
                self._sock.sendto(HEADER.pack(self._tag, self.sent).ljust(self._size, b"\0"),
                                  self._destination)
            self.sent += 1

    def _run(self):
        burst = max(1, self._rate // 500)
        while self.sent < self._limit and not self._stopping.wait(burst / self._rate):
            self.send(burst)
            self._read()

    def _read(self):
        with self._lock:
            for receiver in self.receivers.values():
                receiver.read(self._tag)

    def wait_progress(self, timeout=DEADLINE):
        """Waits until every receiver has a datagram that was sent after this call."""
        __tracebackhide__ = True
        first = self.sent + 1
        for name, receiver in self.receivers.items():
            wait_for(lambda: any(number in receiver.seen for number in range(first, self.sent)),
                     f"{name} to receive traffic for {self._destination[0]}", timeout, 0.01)

    def settle(self, timeout=2):
        """Gives the datagrams that are on their way time to arrive."""
        deadline = time.monotonic() + timeout
        self._read()
        while self.lost and time.monotonic() < deadline:
            time.sleep(0.02)
            self._read()

    def stop(self):
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()
        for sock in self._sock, *(receiver.sock for receiver in self.receivers.values()):
            sock.close()

    @property
    def lost(self):
        return sum(self.sent - len(receiver.seen) for receiver in self.receivers.values())

    @property
    def duplicates(self):
        return sum(receiver.seen.total() - len(receiver.seen)
                   for receiver in self.receivers.values())

    def assert_intact(self):
        """Every receiver got every datagram exactly once, and nothing of another flow."""
        __tracebackhide__ = True
        assert self.sent, "nothing was sent"
        for name, receiver in self.receivers.items():
            missing = [number for number in range(self.sent) if number not in receiver.seen]
            repeated = [number for number, count in receiver.seen.items() if count > 1]
            assert not (missing or repeated or receiver.foreign), (
                f"of {self.sent} datagrams to {self._destination[0]}, {name} lost {len(missing)} "
                f"{missing[:10]}, got {len(repeated)} twice {repeated[:10]}, "
                f"and got {receiver.foreign} of another flow")


def tcp_transfer(sender, receiver, address, size=1 << 20):
    """Sends `size` random bytes over TCP, and checks that the same bytes arrive."""
    data = os.urandom(size)

    def send(destination):
        with sender.socket(family_of(address), socket.SOCK_STREAM) as client:
            client.connect(destination)
            for start in range(0, size, 1 << 20):
                client.sendall(data[start:start + (1 << 20)])

    digest = hashlib.sha256()
    with receiver.socket(family_of(address), socket.SOCK_STREAM) as server, \
            concurrent.futures.ThreadPoolExecutor(1) as pool:
        server.bind((address, 0))
        server.listen()
        sending = pool.submit(send, server.getsockname())
        with server.accept()[0] as connection:
            connection.settimeout(DEADLINE)
            while chunk := connection.recv(1 << 20):
                digest.update(chunk)
        sending.result()
    assert digest.digest() == hashlib.sha256(data).digest(), "TCP delivered other bytes"
