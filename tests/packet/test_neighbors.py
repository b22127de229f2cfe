"""Next hops that are unknown, silent or down: a packet waits or is dropped, and never strays."""

import contextlib

import pytest

from harness import wait_for
from packet import plan
from packet.outcomes import HOST_UNREACHABLE, NO_ROUTE, Dropped, Error, Out
from packet.plan import PORTS, sid
from packet.samples import advanced, ip, remote, through, to, versions


def nexthop_state(rig, port, version):
    gateway = PORTS[port].address(version, end=2)
    prefix = plan.RED2_HOST[version] if port == "red2" else plan.VIA_CORE2
    return next(hop["state"] for route in rig.request("show routes", prefix=prefix)
                for hop in route.get("nexthops", []) if hop.get("via") == gateway)


@contextlib.contextmanager
def without_neighbor(rig, port, version):
    """Yields what answers for the neighbor."""
    entry = f"{PORTS[port].address(version, end=2)} dev {port}"

    def answer():
        rig.router.ip(f"neigh replace {entry} lladdr {PORTS[port].mac(end=2)}")
        wait_for(lambda: nexthop_state(rig, port, version) == "resolved", "the next hop")

    # However slow the machine, the kernel keeps its queue.
    rig.router.sysctl(f"net.ipv{version}.neigh.{port}.retrans_time_ms=60000")
    try:
        rig.router.ip(f"neigh del {entry}")
        wait_for(lambda: nexthop_state(rig, port, version) != "resolved", "the loss of the MAC")
        yield answer
    finally:
        answer()


@versions
@pytest.mark.parametrize("behavior", ["End.DT", "End.DX"])
def test_packet_waits_for_its_own_neighbor(rig, behavior, version):
    inner = remote(version)
    with without_neighbor(rig, "red2", version) as answer:
        rig.check("core0", to(sid(f"{behavior}{version}"), inner))
        answer()
        rig.expect([Out("red2", inner.hopped())])


def test_adjacency_does_not_fall_back_on_the_route(rig):
    packet = through(sid("End.X"))
    with without_neighbor(rig, "core2", 6) as answer:
        rig.check("core0", packet)
        answer()
        rig.expect([Out("core2", advanced(packet))])


def test_neighbor_that_does_not_answer(rig):
    with without_neighbor(rig, "red2", 4), without_neighbor(rig, "red2", 6):
        for version in 4, 6:
            wait_for(lambda: nexthop_state(rig, "red2", version) == "failed", "the failure")
            inner = remote(version)
            rig.check("core0", to(sid("End.DT46"), inner), Dropped("no_neighbor"),
                      Error(HOST_UNREACHABLE, inner, port="core1", source="red1"))


@contextlib.contextmanager
def cut(rig, port):
    try:
        rig.neighbors.ip(f"link set {port} down")
        wait_for(lambda: nexthop_state(rig, port, 6) == "down", "the loss of the carrier")
        yield
    finally:
        rig.neighbors.ip(f"link set {port} up")
        wait_for(lambda: nexthop_state(rig, port, 6) == "resolved", "the carrier")


def test_link_that_is_down(rig):
    packet = through(sid("End.X"))
    with cut(rig, "core2"):
        rig.check("core0", packet, Dropped("link_down"), Error(NO_ROUTE, packet))
        flows = (ip(6, plan.PEER, plan.VIA_BOTH, label=label) for label in range(1, 40))
        assert {frame.port for frame in rig.spread("core0", flows)} == {"core1"}
