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


def segmenting(lab):
    """Large packets with unfinished checksums meet devices that can handle neither."""
    vpn = Vpn(lab, offloads=True)
    for node, dev in (vpn.r1, "r2"), (vpn.r3, "h2"), (vpn.r3, "wire"), (vpn.r1, "h1"):
        node.run(f"ethtool -K {dev} tx off")
    return vpn.start("auto")


def coalescing(lab):
    """GRO builds large packets before TC, at the headend, in the core and at the service."""
    vpn = Vpn(lab)
    for router in vpn.r1, vpn.r3:
        router.run("ethtool -K wire gro off")
    return vpn.start("tc")


@pytest.fixture(scope="module", params=[default_veth, native_xdp, segmenting, coalescing])
def vpn(request, module_lab):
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


@pytest.mark.parametrize("destination, size", [("10.255.0.3", 10 << 20),
                                               ("2001:db8:ff::3", 100 << 20)])
def test_own_traffic_is_steered(vpn, destination, size):
    vpn.r1.wait_ping(destination)
    before, drops = steered_bytes(vpn.r1), vpn.drops()
    tcp_transfer(vpn.r1, vpn.r3, destination, size)
    assert steered_bytes(vpn.r1) - before >= size
    assert vpn.drops() == drops
