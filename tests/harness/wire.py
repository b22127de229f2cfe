"""Whole Ethernet frames, sent and captured on one interface."""

import select
import socket
import time

from .waiting import DEADLINE

ETH_P_ALL = 3
SO_RCVBUFFORCE = 33
RECEIVE_BUFFER = 64 << 20


def enlarge_buffer(sock):
    """Makes sure that a socket loses nothing while the test is not scheduled."""
    sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER)


def _anything(frame):
    return True


def _decode(frame):
    # Scapy takes a second to load, and many tests need none of it.
    from scapy.layers import inet, inet6, l2  # noqa: F401
    return l2.Ether(frame)


class Wire:
    """Captures from the moment it is made: what arrives, and with `outgoing` also what leaves.

    Frames are returned as Scapy packets; `frame.original` has the bytes as they were received.
    A `match` is a function of such a packet. Frames that do not match are discarded.
    """

    def __init__(self, sock, dev, outgoing=False):
        self.sock = sock
        self._outgoing = outgoing
        enlarge_buffer(sock)
        sock.bind((dev, ETH_P_ALL))

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.sock.close()

    def send(self, *frames):
        """Sends Scapy packets or bytes."""
        for frame in frames:
            self.sock.send(bytes(frame))

    def frames(self, match=_anything, timeout=DEADLINE):
        """Yields matching frames until the time is up and none is waiting."""
        deadline = time.monotonic() + timeout
        while select.select([self.sock], [], [], max(0, deadline - time.monotonic()))[0]:
            data, (_, _, direction, _, _) = self.sock.recvfrom(1 << 17)
            if self._outgoing or direction != socket.PACKET_OUTGOING:
                frame = _decode(data)
                if match(frame):
                    yield frame

    def expect(self, match=_anything, timeout=DEADLINE):
        """The next matching frame. Fails if none comes."""
        __tracebackhide__ = True
        passed_over = []
        for frame in self.frames(timeout=timeout):
            if match(frame):
                return frame
            passed_over.append(frame.summary())
        raise AssertionError("\n".join([f"no matching frame in {timeout} s; others:",
                                        *passed_over[-10:]]))

    def drain(self, match=_anything):
        """The matching frames that have already arrived."""
        return list(self.frames(match, timeout=0))
