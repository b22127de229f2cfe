"""Linux 6.12 as headend to our endpoints and the reverse, with VLAN and VRF devices on our side.

    h1 --- l1 ------- l2 --- h2       l1 and l2 are plain Linux, and r runs srv6d.
             \\       /                l1, l2 and h3 each face r untagged and on VLANs.
              -- r --                 On r, h3 is in the VRF red, and its VLAN 31 in blue.
                 |  \\
                h3   h4               h4 is an Ethernet circuit.

Each case has a destination of its own, which selects its route at the headend. l2's SID HIDDEN is
in no main table of l1 or r, so only a working End.X or End.T gets a packet there.
"""

import itertools
import socket
from typing import NamedTuple

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrSegmentRouting
from scapy.layers.l2 import Ether

from harness import tcp_transfer, wait_for
from harness.linux import add_vrf, counted, event_count, show, start_or_reload
from harness.node import family_of

pytestmark = pytest.mark.guest("6.12")

L2_DT46, L2_DT4, L2_DT6, L2_DX4, L2_DX6, L2_DX2 = (f"5f00:0:2:e00{n}::" for n in range(1, 7))
HIDDEN = "5f00:0:9:e001::"
L1_SIDS = {
    "5f00:a::1": "End",
    "5f00:a::2": "End flavors psp",
    "5f00:a::3": "End.X nh6 2001:db8:12::2",
    "5f00:a::4": "End.T table 40",
    "5f00:a::5": "End.B6.Encaps srh segs 5f00:0:2:e007::",
    "5f00:0:1::/48": "End flavors next-csid lblen 32 nflen 16",
    "5f00:0:e1::/48": "End.X nh6 2001:db8:12::2 flavors next-csid lblen 32 nflen 16",
}
L2_SIDS = {
    L2_DT46: "End.DT46 vrftable 10",
    HIDDEN: "End.DT46 vrftable 10",
    L2_DT4: "End.DT4 vrftable 10",
    L2_DT6: "End.DT6 vrftable 10",
    L2_DX4: "End.DX4 nh4 10.0.2.2",
    L2_DX6: "End.DX6 nh6 2001:db8:2::2",
    L2_DX2: "End.DX2 oif h2",
    "5f00:0:2:e007::": "End.DT6 table 254",
    **{f"5f00:0:{node}:e001::": "End.DT46 vrftable 10" for node in (22, 23)},
}
OUR_SIDS = {
    "5f00:b::1": "End",
    "5f00:b::2": "End flavors psp",
    "5f00:b::3": "End.X via 2001:db8:20::2 dev l2",
    "5f00:b::4": "End.T table 40",
    "5f00:b::5": "End.B6.Encaps policy binding",
    "5f00:b::6": "End.B6.Encaps.Red policy binding",
    "5f00:b::7": "End.DT4 table 10",
    "5f00:b::8": "End.DT6 table 10",
    "5f00:b::9": "End.DT46 table 10",
    "5f00:b::a": "End.DX4 via 10.0.3.2 dev h3",
    "5f00:b::b": "End.DX6 via 2001:db8:3::2 dev h3",
    "5f00:b::c": "End.DX2 dev h4",
    "5f00:b::d": "End.DT46 table 20",
    "5f00:0:3:e000::": "End.X via 2001:db8:20::2 dev l2",
}


class Case(NamedTuple):
    segments: str
    reduced: bool = False
    site: int = 2  # the host that receives
    versions: tuple = (4, 6)
    srh: bool = None  # whether one is left on arrival at l2, where that is the point
    sid: str = None  # ours that must count it, if not the first segment


LINUX_HEADEND = {
    "End": Case(f"5f00:b::1,{L2_DT46}", srh=True),
    "End-reduced": Case(f"5f00:b::1,{L2_DT46}", reduced=True, srh=True),
    "End-PSP": Case(f"5f00:b::2,{L2_DT46}", srh=False),
    "End.X": Case(f"5f00:b::3,{HIDDEN}"),
    "End.T": Case(f"5f00:b::4,{HIDDEN}"),
    "End.B6.Encaps": Case(f"5f00:b::5,{HIDDEN}", srh=True),
    "End.B6.Encaps.Red": Case(f"5f00:b::6,{HIDDEN}", srh=False),
    "uN": Case("5f00:0:3:2:e001::", reduced=True, srh=False, sid="5f00:0:3::"),
    "uN-with-SRH": Case("5f00:0:3:2:e001::", srh=True, sid="5f00:0:3::"),
    "uA": Case("5f00:0:3:e000:9:e001::", reduced=True, sid="5f00:0:3:e000::"),
    "End.DT4": Case("5f00:b::7", site=3, versions=(4,)),
    "End.DT6": Case("5f00:b::8", site=3, versions=(6,)),
    "End.DT46": Case("5f00:b::9", site=3),
    "End.DT46-no-SRH": Case("5f00:b::9", reduced=True, site=3),
    "End.DX4": Case("5f00:b::a", site=3, versions=(4,)),
    "End.DX6": Case("5f00:b::b", site=3, versions=(6,)),
}
OUR_HEADEND = {
    "End": Case(f"5f00:a::1,{L2_DT46}", srh=True),
    "End-reduced": Case(f"5f00:a::1,{L2_DT46}", reduced=True, srh=True),
    "End-PSP": Case(f"5f00:a::2,{L2_DT46}", srh=False),
    "End.X": Case(f"5f00:a::3,{HIDDEN}"),
    "End.T": Case(f"5f00:a::4,{HIDDEN}"),
    "End.B6.Encaps": Case(f"5f00:a::5,{HIDDEN}"),
    "uN": Case("5f00:0:1:2:e001::", reduced=True, srh=False),
    "uA": Case("5f00:0:e1:9:e001::", reduced=True),
    "End.DT4": Case(L2_DT4, versions=(4,)),
    "End.DT6": Case(L2_DT6, versions=(6,)),
    "End.DT46": Case(L2_DT46),
    "End.DT46-no-SRH": Case(L2_DT46, reduced=True, srh=False),
    "End.DX4": Case(L2_DX4, versions=(4,)),
    "End.DX6": Case(L2_DX6, versions=(6,)),
    "16-segments": Case(",".join(["5f00:a::1", "5f00:0:2::1"] * 7 + ["5f00:a::1", L2_DT46])),
}
# l1 reaches 5f00:b::100 and ::101 by VLAN 11; r reaches l2's 5f00:0:22::/48 by VLAN 22.
OUR_SIDS.update({"5f00:b::100": "End", "5f00:b::101": "End.DT46 table 20"})
VLAN_CASES = {
    "tagged-to-untagged": (Case(f"5f00:b::100,{L2_DT46}"), "r"),
    "untagged-to-tagged": (Case("5f00:b::1,5f00:0:22:e001::"), "r.22"),
    "tag-to-tag": (Case("5f00:b::100,5f00:0:22:e001::"), "r.22"),
}
LATE_VLAN = Case("5f00:b::1,5f00:0:23:e001::")
BLUE = Case("5f00:b::101", site=3)
FROM_LINUX = [*LINUX_HEADEND.values(), *(case for case, _ in VLAN_CASES.values()), LATE_VLAN, BLUE]


def destination(case, version):
    number = [*FROM_LINUX, *OUR_HEADEND.values()].index(case) + 1
    return f"10.{case.site}.0.{number}" if version == 4 else f"fd00:{case.site}::{number}"


def each_version(cases):
    return [pytest.param(name, version, id=f"{name}-IPv{version}")
            for name, case in cases.items() for version in case.versions]


def configuration(mode, circuit=""):
    lines = ["source-address 2001:db8::b", "domain 5f00::/16",
             "locator micro 5f00:0:3::/48 format usid",
             "policy binding segments 5f00:0:2:e007::",
             f"policy circuit segments {L2_DX2} {circuit}", "steer dev h4 policy circuit",
             f"policy blue segments {L2_DT46}", "steer 10.2.0.0/24 table 20 policy blue",
             *(f"interface {dev} mode {mode}" for dev in ("l1", "l2", "h3", "h4")),
             *(f"sid {sid} {behavior}" for sid, behavior in OUR_SIDS.items())]
    for name, case in OUR_HEADEND.items():
        lines.append(f"policy {name} segments {case.segments}" + " reduced" * case.reduced)
        lines += [f"steer {destination(case, version)} table 10 policy {name}"
                  for version in case.versions]
    return "\n".join(lines) + "\n"


def add_vlan(a, b, vlan, a_addresses, b_addresses):
    for node, peer, addresses in (a, b, a_addresses), (b, a, b_addresses):
        dev = f"{peer.name}.{vlan}"
        node.ip(f"link add {dev} link {peer.name} up type vlan id {vlan}",
                *(f"addr add {address} dev {dev}" for address in addresses.split()))


def seg6local(sids, dev):
    return [f"route add {sid} encap seg6local action {action} dev {dev}"
            for sid, action in sids.items()]


def site_routes(site, link, options):
    return [f"route add 10.{site}.0.0/24 via 10.0.{link}.2 {options}",
            f"route add fd00:{site}::/64 via 2001:db8:{link}::2 {options}"]


def wire_up(lab):
    l1, l2, r = map(lab.router, ("l1", "l2", "r"))
    lab.link(l1, r, "2001:db8:10::2/64", "2001:db8:10::1/64", mtu=2000)
    lab.link(l2, r, "2001:db8:20::2/64", "2001:db8:20::1/64", mtu=2000)
    lab.link(l1, l2, "2001:db8:12::1/64", "2001:db8:12::2/64", mtu=2000)
    lab.link(lab.host("h4"), r)
    add_vlan(l1, r, 11, "2001:db8:11::2/64", "2001:db8:11::1/64")
    add_vlan(l2, r, 22, "2001:db8:22::2/64", "2001:db8:22::1/64")
    for site, router in (1, l1), (2, l2), (3, r):
        host = lab.host(f"h{site}")
        lab.link(host, router, f"10.0.{site}.2/24 2001:db8:{site}::2/64")
        host.ip(f"route add default via 10.0.{site}.1",
                f"route add default via 2001:db8:{site}::1",
                f"route add local 10.{site}.0.0/24 dev lo",
                f"route add local fd00:{site}::/64 dev lo")
    add_vlan(lab["h3"], r, 31, "10.0.31.2/24 2001:db8:31::2/64", "")
    add_vrf(l2, "red", 10)
    add_vrf(r, "red", 10, "h3")
    add_vrf(r, "blue", 20, "h3.31")
    for router, dev, link in (l1, "h1", 1), (l2, "h2", 2), (r, "h3", 3), (r, "h3.31", 31):
        router.ip(f"addr add 10.0.{link}.1/24 dev {dev}",
                  f"addr add 2001:db8:{link}::1/64 dev {dev}")


def add_routes(l1, l2, r):
    l1.ip("sr tunsrc set 2001:db8::a", *seg6local(L1_SIDS, "r"),
          "route add 5f00:b::/32 via 2001:db8:10::1",
          "route add 5f00:b::100/120 via 2001:db8:11::1",
          "route add 5f00:0:3::/48 via 2001:db8:10::1",
          "route add 5f00:0:2::/48 via 2001:db8:12::2",
          "route add 5f00:0:9::/48 via 2001:db8:12::2 table 40",
          "route add 10.99.0.1 encap seg6 mode l2encap segs 5f00:b::c dev r",
          "route add 10.99.0.2 encap seg6 mode l2encap.red segs 5f00:b::c dev r",
          *(f"route add {destination(case, version)} encap seg6 "
            f"mode encap{'.red' * case.reduced} segs {case.segments} dev r"
            for case in FROM_LINUX for version in case.versions))
    l2.ip("sr tunsrc set 2001:db8::c", *seg6local({**L2_SIDS, "5f00:0:2::1": "End"}, "r"),
          "route add 5f00:a::/32 via 2001:db8:12::1",
          "route add 5f00:b::/32 via 2001:db8:20::1",
          *site_routes(2, 2, ""), *site_routes(2, 2, "dev h2 table 10"),
          "route add 10.0.3.0/24 encap seg6 mode encap segs 5f00:b::9 dev r",
          "route add 2001:db8:3::/64 encap seg6 mode encap segs 5f00:b::9 dev r")
    r.ip(*(f"route add {prefix} via 2001:db8:10::2"
           for prefix in ("5f00:a::/32", "5f00:0:1::/48", "5f00:0:e1::/48")),
         "route add 5f00:0:2::/48 via 2001:db8:20::2",
         "route add 5f00:0:22::/48 via 2001:db8:22::2",
         "route add 5f00:0:9::/48 via 2001:db8:20::2 table 40",
         *site_routes(3, 3, "vrf red"), *site_routes(3, 31, "vrf blue"))


@pytest.fixture(scope="module")
def network(module_lab):
    wire_up(module_lab)
    add_routes(module_lab["l1"], module_lab["l2"], module_lab["r"])
    return module_lab


@pytest.fixture(scope="module", params=["xdp", "tc"])
def mode(request):
    return request.param


@pytest.fixture(scope="module")
def net(network, mode):
    start_or_reload(network["r"], configuration(mode))
    assert {port["mode"] for port in show(network["r"], "interfaces")} == {mode}
    return network


def deliver(sender, receiver, address, size=1000):
    """One datagram, which must arrive as it was sent. Its checksum covers the addresses."""
    data = bytes(itertools.islice(itertools.cycle(range(251)), size))
    with receiver.socket(family_of(address)) as rx, sender.socket(family_of(address)) as tx:
        rx.bind(("", 0))
        tx.sendto(data, (address, rx.getsockname()[1]))
        assert rx.recv(1 << 16) == data


def is_tunneled(frame):
    return IPv6 in frame and frame[IPv6].dst.startswith("5f00:")


def send_from_linux(net, case, version):
    with counted(net["r"], case.sid or case.segments.split(",")[0]):
        deliver(net["h1"], net[f"h{case.site}"], destination(case, version))


@pytest.mark.parametrize("name, version", each_version(LINUX_HEADEND))
def test_linux_headend_to_our_endpoint(net, name, version):
    case = LINUX_HEADEND[name]
    with net["l2"].wire("r") as wire:
        send_from_linux(net, case, version)
        if case.srh is not None:
            assert (wire.expect(is_tunneled)[IPv6].nh == socket.IPPROTO_ROUTING) == case.srh


@pytest.mark.parametrize("name, version", each_version(OUR_HEADEND))
def test_our_headend_to_linux_endpoint(net, name, version):
    case = OUR_HEADEND[name]
    last_link = "r" if case.segments.startswith("5f00:0:2:") else "l1"
    with net["l2"].wire(last_link) as wire, counted(net["r"], name):
        deliver(net["h3"], net["h2"], destination(case, version))
        if case.srh is not None:
            assert (wire.expect(is_tunneled)[IPv6].nh == socket.IPPROTO_ROUTING) == case.srh


@pytest.mark.parametrize("address", ["10.99.0.1", "10.99.0.2"], ids=["full", "reduced"])
def test_linux_l2_headend_to_our_dx2(net, address):
    frame = Ether(src=net["h1"].mac("l1"), dst=net["l1"].mac("h1")) / IP(
        src="10.0.1.2", dst=address) / UDP() / b"circuit"
    with net["h4"].wire("r") as far, net["h1"].wire("l1") as near, \
            counted(net["r"], "5f00:b::c"):
        near.send(frame)
        assert far.expect(lambda got: IP in got).original == bytes(frame)


@pytest.mark.parametrize("form", ["", "reduced"])
def test_our_l2_headend_to_linux_dx2(net, mode, form):
    net["r"].reload(configuration(mode, circuit=form))
    frame = Ether(src="02:00:00:00:aa:01", dst="02:00:00:00:aa:02", type=0x88b5) / bytes(100)
    with net["h2"].wire("l2") as far, net["h4"].wire("r") as near, net["l2"].wire("r") as core:
        near.send(frame)
        assert far.expect(lambda got: got.type == 0x88b5).original == bytes(frame)
        outer = core.expect(lambda got: got.original.endswith(bytes(frame)))[IPv6]
        assert (outer if form else outer[IPv6ExtHdrSegmentRouting]).nh == 143


def test_every_size_arrives_whole(net):
    for name in "End.DT6", "End-reduced", "16-segments":
        for size in *range(9), 63, 64, 65, 255, 256, 1231, 1232, 1233, 1451, 1452:
            deliver(net["h3"], net["h2"], destination(OUR_HEADEND[name], 6), size)


def test_tcp_crosses_both_headends(net):
    net["h2"].sysctl("net.ipv6.ip_nonlocal_bind=1")
    for version in 4, 6:
        tcp_transfer(net["h3"], net["h2"], destination(OUR_HEADEND["End"], version))


@pytest.fixture(params=["in-frame", "stripped"])
def tags(request, net):
    """With the offloads on, a veth carries tags beside the frame, as a NIC that strips them."""
    def switch(state):
        for a, b in ("l1", "r"), ("r", "l1"), ("h3", "r"), ("r", "h3"):
            net[a].run(f"ethtool -K {b} rxvlan {state} txvlan {state}")
    if request.param == "stripped":
        switch("on")
    yield request.param
    if request.param == "stripped":
        switch("off")


def test_vlans(net, tags):
    for case, dev in VLAN_CASES.values():
        with net["l2"].wire(dev) as wire:
            send_from_linux(net, case, 6)
            assert wire.expect(is_tunneled)[IPv6].dst == case.segments.split(",")[-1]


def test_a_vlan_stays_in_its_vrf(net, tags):
    h3, r = net["h3"], net["r"]
    with h3.wire("r.31") as wire:
        send_from_linux(net, BLUE, 4)
        wire.expect(lambda frame: IP in frame and frame[IP].dst == destination(BLUE, 4))

    # Both VRFs steer this address, each into a policy of its own.
    address = destination(OUR_HEADEND["End"], 4)
    h3.ip(f"route add {address} via 10.0.31.1")
    try:
        with counted(r, "blue"), counted(r, "End", packets=0):
            deliver(h3, net["h2"], address)
    finally:
        h3.ip(f"route del {address}")


def test_tags_do_not_make_xdp_leave_the_work_to_tc(net, mode):
    case, _ = VLAN_CASES["tag-to-tag"]
    deliver(net["h1"], net["h2"], destination(case, 6))
    before = event_count(net["r"], "tc_forwarded")
    send_from_linux(net, case, 6)
    assert event_count(net["r"], "tc_forwarded") - before == (mode == "tc")


def test_a_vlan_added_later_needs_no_reload(net):
    l1, l2, r = net["l1"], net["l2"], net["r"]
    add_vlan(l1, r, 13, "2001:db8:13::2/64", "2001:db8:13::1/64")
    add_vlan(l2, r, 23, "2001:db8:23::2/64", "2001:db8:23::1/64")
    try:
        l1.ip("route add 5f00:b::1 via 2001:db8:13::1")
        r.ip("route add 5f00:0:23::/48 via 2001:db8:23::2")
        wait_for(lambda: "5f00:0:23::/48" in r.ctl("show routes").stdout)
        with l2.wire("r.23") as wire:
            send_from_linux(net, LATE_VLAN, 6)
            wire.expect(is_tunneled)
    finally:
        l1.ip("link del r.13")
        l2.ip("link del r.23")
        r.ip("link del l1.13", "link del l2.23")


def test_a_vrf_address_is_reached_through_its_sid(net):
    with counted(net["r"], "5f00:b::9", packets=2):
        for address in "10.0.3.1", "2001:db8:3::1":
            with net["r"].socket(family_of(address)) as rx, \
                    net["h2"].socket(family_of(address)) as tx:
                rx.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"red")
                rx.bind((address, 0))
                tx.sendto(b"local", rx.getsockname())
                assert rx.recv(100) == b"local"
