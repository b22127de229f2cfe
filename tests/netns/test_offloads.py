"""TCP and UDP through each kind of headend, with checksum offload, GSO and GRO."""

import socket

import pytest

from harness import Lab, tcp_transfer
from harness.node import family_of
from harness.vpn import KINDS, Vpn, address

UDP_SEGMENT = 103

versions = pytest.mark.parametrize("version", [4, 6])
kinds = pytest.mark.parametrize("kind", KINDS)


def default_veth(lab):
    return Vpn(lab, offloads=True).start("auto")


def native_xdp(lab):
    return Vpn(lab).start("xdp")


def bare_peers(lab):
    """XDP takes the packets, and the hosts' ends accept no XDP frames."""
    vpn = Vpn(lab)
    for host, dev in (vpn.h1, "r1"), (vpn.h2, "r3"), (vpn.h1, "wire"), (vpn.h2, "wire"):
        host.run(f"ethtool -K {dev} gro off")
    return vpn.start("auto")


def segmenting(lab):
    """Large packets with unfinished checksums meet devices that can handle neither."""
    vpn = Vpn(lab, offloads=True)
    for node, dev in (vpn.r1, "r2"), (vpn.r3, "h2"), (vpn.r3, "wire"), (vpn.r1, "h1"):
        node.run(f"ethtool -K {dev} tx off")
    return vpn.start("auto")


def coalescing(lab):
    """GRO builds large packets before TC, at the headend, in the core and at the service."""
    return Vpn(lab).start("tc")


@pytest.fixture(scope="module",
                params=[default_veth, native_xdp, bare_peers, segmenting, coalescing])
def vpn(request, needs_root):
    with Lab() as lab:
        yield request.param(lab)


@kinds
@versions
def test_tcp(vpn, kind, version):
    vpn.h1.wait_ping(address(2, kind, version))
    drops = vpn.drops()
    tcp_transfer(vpn.h1, vpn.h2, address(2, kind, version), 4 << 20)
    tcp_transfer(vpn.h2, vpn.h1, address(1, kind, version))
    assert vpn.drops() == drops


@kinds
@versions
@pytest.mark.parametrize("segment", [0, 1000], ids=["one datagram", "UDP GSO"])
def test_udp(vpn, kind, version, segment):
    destination = address(2, kind, version)
    datagrams = [bytes([number]) * 1000 for number in range(20 if segment else 1)]
    with vpn.h1.socket(family_of(destination)) as sender, \
            vpn.h2.socket(family_of(destination)) as receiver:
        receiver.bind((destination, 0))
        sender.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, segment)
        sender.sendto(b"".join(datagrams), receiver.getsockname())
        assert [receiver.recv(65536) for _ in datagrams] == datagrams


def steered_bytes(router):
    [policy] = [row for row in router.json("show policies") if row["name"] == "routers"]
    return policy["bytes"]


@pytest.mark.parametrize("destination", ["10.255.0.3", "2001:db8:ff::3"])
def test_own_traffic_is_steered(vpn, destination, request):
    size = (100 if request.node.callspec.params["vpn"] is default_veth else 10) << 20
    vpn.r1.wait_ping(destination)
    before, drops = steered_bytes(vpn.r1), vpn.drops()
    tcp_transfer(vpn.r1, vpn.r3, destination, size)
    assert steered_bytes(vpn.r1) - before >= size
    assert vpn.drops() == drops
