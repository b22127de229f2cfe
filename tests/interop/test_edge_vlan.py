"""The edge of the domain on a VLAN device, which only a guest's kernel has."""

import pytest

from harness import wait_for
from packet.frames import ETH_QINQ, ETH_VLAN, Ipv6, ethernet

pytestmark = pytest.mark.guest("6.1")

CUSTOMER = (ETH_VLAN, 100)


@pytest.mark.parametrize("mode", ["xdp", "tc"])
def test_no_tag_hides_a_packet_from_the_guard(lab, mode):
    host, router = lab.host("host"), lab.router("router")
    lab.link(host, router)
    router.ip("link add customer link host type vlan id 100", "link set customer up")
    router.start(f"domain 5f00::/16\ninterface host mode {mode}\ninterface customer edge\n")
    wire, macs = host.wire("router"), (router.mac("host"), host.mac("router"))
    for tags in [CUSTOMER], [CUSTOMER, (ETH_VLAN, 0)], [CUSTOMER, (ETH_QINQ, 0)]:
        wire.send(ethernet(*macs, Ipv6("2001:db8::1", "5f00::1"), tags=tags))

    def drops():
        return {row["reason"]: row["packets"] for row in router.json("show drops")
                if row["packets"]}

    wait_for(lambda: drops() == {"edge_destination": 1, "edge_tags": 2}, "three drops")
