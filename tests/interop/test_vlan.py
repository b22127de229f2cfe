"""Frames of VLAN devices, which only a guest's kernel has."""

import pytest

from harness import wait_for
from harness.wire import ETH_P_ALL
from packet.frames import (ETH_IPV6, ETH_QINQ, ETH_VLAN, Ipv4, Ipv6, Srh, Udp, ethernet,
                           without_label)
from packet.rig import listen, receive
from packet.samples import advanced, popped

pytestmark = pytest.mark.guest("6.1")

CUSTOMER, CORE = (ETH_VLAN, 100), (ETH_VLAN, 200)
URGENT = 0xa000  # a priority, in the tag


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


@pytest.mark.parametrize("mode", ["xdp", "tc"])
def test_a_router_with_both_sides_on_one_trunk(lab, mode):
    host, router = lab.host("host"), lab.router("router")
    lab.link(host, router)
    for node, dev in (host, "router"), (router, "host"):
        node.run(f"ethtool -K {dev} rxvlan off txvlan off")
    ours, theirs = router.mac("host"), host.mac("router")
    router.ip("link add customer link host up type vlan id 100",
              "link add core link host up type vlan id 200",
              "addr add 10.0.0.1/24 dev customer", "addr add fd00::1/64 dev core",
              f"neigh add 10.0.0.2 lladdr {theirs} dev customer",
              f"neigh add fd00::2 lladdr {theirs} dev core", "route add 5f00:2::/32 via fd00::2",
              "route add 10.0.0.0/24 dev customer table 10")
    router.start(f"""
        interface host mode {mode}
        interface customer edge table 10
        source-address fd00::1
        locator main 5f00:1::/64 flavors psp
        sid 5f00:1:0:0:4:: End.DT4 table 10
        policy far segments 5f00:2::4 reduced
        steer 10.2.0.0/24 table 10 policy far
        """)
    wire, stack = listen(host, ETH_P_ALL), listen(router, ETH_IPV6)

    def send(tag, packet):
        frame = ethernet(ours, theirs, packet, tags=[(ETH_VLAN, tag[1] | URGENT)])
        wire.sendto(frame.ljust(60, b"\xee"), ("router", 0))

    def next_on(sock):
        while Udp().build(0, bytes(4), bytes(4))[:4] not in (arrival := receive(sock))[1]:
            continue
        return arrival

    def check(tag_in, packet, tag_out, expected):
        send(tag_in, packet)
        frame = next_on(wire)[1]
        if isinstance(expected, Ipv6):
            frame = frame[:18] + without_label(frame[18:])
        assert frame == ethernet(theirs, ours, expected, tags=[tag_out])

    upward = Ipv4("10.0.0.2", "10.2.0.2", [Udp(8)])
    check(CUSTOMER, upward, CORE, Ipv6("fd00::1", "5f00:2::4", [upward.hopped()], hop_limit=64))
    downward = Ipv4("10.2.0.2", "10.0.0.2")
    check(CORE, Ipv6("5f00:2::1", "5f00:1:0:0:4::", [downward]), CUSTOMER, downward.hopped())
    passing = Ipv6("5f00:2::1", "5f00:1::", [Srh(["5f00:2::9", "5f00:1::"], 1), Udp()])
    check(CORE, passing, CORE, popped(advanced(passing)))

    local = Ipv6("fd00::2", "fd00::1")
    send(CORE, local)
    assert next_on(stack) == ("core", ethernet(ours, theirs, local))
