"""Changes links and hears of routes with no process in between, so that both can be timed."""

import ipaddress
import socket
import struct
import time

from .waiting import DEADLINE
from .wire import enlarge_buffer

RTM_SETLINK, RTM_NEWROUTE, RTM_DELROUTE = 19, 24, 25
NLM_F_REQUEST = 1
RTMGRP_IPV6_ROUTE = 0x400
RTA_DST, RTA_OIF = 1, 4
IFF_UP = 1
HEADER = struct.Struct("IHHII")
RTMSG_SIZE = 12
ATTRIBUTE = struct.Struct("HH")


def _open(node):
    return node.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)


class LinkSwitch:
    def __init__(self, node, dev):
        self._sock = _open(node)
        self._ifindex = node.ifindex(dev)

    def set(self, up):
        body = struct.pack("BHiII", 0, 0, self._ifindex, IFF_UP if up else 0, IFF_UP)
        self._sock.send(HEADER.pack(HEADER.size + len(body), RTM_SETLINK, NLM_F_REQUEST, 0, 0)
                        + body)


def route_key(prefix):
    network = ipaddress.IPv6Network(prefix)
    return network.network_address.packed, network.prefixlen


def _attributes(data, at, end):
    while at < end:
        size, kind = ATTRIBUTE.unpack_from(data, at)
        yield kind, data[at + ATTRIBUTE.size:at + size]
        at += (size + 3) & ~3


class RouteWatch:
    """The IPv6 routes that a node's kernel takes or gives up from now on."""

    def __init__(self, node):
        self._sock = _open(node)
        enlarge_buffer(self._sock)
        self._sock.bind((0, RTMGRP_IPV6_ROUTE))

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._sock.close()

    def wait(self, keys, ifindex, timeout=DEADLINE):
        """Waits until each route_key() has a route by the interface, or with None has lost one.

        Returns the time.perf_counter() at which the last was announced.
        """
        missing = set(keys)
        wanted = (RTM_NEWROUTE, struct.pack("i", ifindex)) if ifindex else (RTM_DELROUTE, None)
        self._sock.settimeout(timeout)
        while missing:
            data = self._sock.recv(1 << 16)
            heard = time.perf_counter()
            size, kind = HEADER.unpack_from(data)[:2]
            found = dict(_attributes(data, HEADER.size + RTMSG_SIZE, size))
            if (kind, found.get(RTA_OIF) if ifindex else None) == wanted:
                missing.discard((found.get(RTA_DST), data[HEADER.size + 1]))
        return heard
