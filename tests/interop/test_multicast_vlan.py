"""Multicast between VLANs of one trunk, which only a guest's kernel has."""

import pytest

from harness import wait_for
from packet.frames import ETH_VLAN, Ipv4, ethernet

pytestmark = pytest.mark.guest("6.12")

VLANS = [100, 200, 300]


def test_each_other_vlan_gets_a_tagged_copy(lab):
    host, router = lab.host("host"), lab.router("router")
    lab.link(host, router)
    for node, trunk in (host, "router"), (router, "host"):
        for vlan in VLANS:
            node.ip(f"link add v{vlan} link {trunk} type vlan id {vlan}", f"link set v{vlan} up")
    router.start("interface host mode xdp\n"
                 + "".join(f"interface v{vlan} edge table 10\n" for vlan in VLANS)
                 + "mroute 239.1.1.1 table 10 dev v200\n"
                 + "mroute 239.1.1.2 table 10 dev v100,v200,v300\n")
    trunk, wires = host.wire("router"), {vlan: host.wire(f"v{vlan}") for vlan in VLANS}

    for group, expected in (1, [200]), (2, [200, 300]):
        mac, packet = f"01:00:5e:01:01:0{group}", Ipv4("10.0.0.2", f"239.1.1.{group}")
        trunk.send(ethernet(mac, host.mac("router"), packet, tags=[(ETH_VLAN, 100)]))
        seen = []

        def arrived():
            seen.extend((vlan, frame.original) for vlan, wire in wires.items()
                        for frame in wire.drain(lambda frame: frame.dst == mac))
            return len(seen) >= len(expected)

        wait_for(arrived, "the copies")
        copy = ethernet(mac, router.mac("host"), packet.hopped())
        assert sorted(seen) == [(vlan, copy) for vlan in expected]
    assert "ALLMULTI" in router.ip_json("link show v100")[0]["flags"]
