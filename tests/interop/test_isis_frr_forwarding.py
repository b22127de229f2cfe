"""FRR with the kernel's SRv6 and our routers forward each other's policies.

    h1 -- r1 -- r2 -- r3 -- h3        r2 runs FRR, and all SIDs are learned by IS-IS.
           \\_________/
"""

import pytest

from harness import Flow, isis, wait_for
from harness.frr import ISIS_DAEMONS, FrrRouter, frr_root, isis_config

pytestmark = pytest.mark.guest("6.12", needs=[frr_root])

PATIENCE = 120  # for an emulated machine
TO_H3 = "5f00:0:3:d6::"


@pytest.fixture(scope="module")
def network(module_lab):
    lab = module_lab
    r1, r3 = isis.add_router(lab, 1), isis.add_router(lab, 3)
    r2 = isis.add_router(lab, 2, FrrRouter)
    for a, b in (r1, r2), (r2, r3), (r1, r3):
        lab.link(a, b)
    for number, router in (1, r1), (3, r3):
        host = lab.host(f"h{number}")
        lab.link(host, router, f"2001:db8:{number}::2/64", f"2001:db8:{number}::1/64")
        host.ip(f"route add default via 2001:db8:{number}::1")
        router.ip(f"route add 2001:db8:{number}::/64 dev {host.name} table 10")
    lab["h3"].ip("addr add 2001:db8:3::3/64 dev r3")
    r2.ip("link add sr0 type dummy", "link set sr0 up")
    r2.sysctl(*(f"net.ipv6.conf.{dev}.seg6_enabled=1" for dev in ("all", "r1", "r3")))
    options = dict(options="point-to-point hello-multiplier 60", shape="format classic")
    r1.start(isis.config(1, "r2 r3", **options, more=f"""
        interface h1 edge table 10
        policy by-end segments r2,{TO_H3}
        policy by-end-x segments r2>r1,r2,{TO_H3}
        steer 2001:db8:3::2/128 table 10 policy by-end
        steer 2001:db8:3::3/128 table 10 policy by-end-x"""), wait=False)
    r3.start(isis.config(3, "r1 r2", **options, more=f"""
        interface h3 edge table 10
        sid {TO_H3} End.DT6 table 10"""), wait=False)
    r2.start(isis_config(2, {dev: ["isis network point-to-point"] for dev in ("r1", "r3")},
                         "5f00:0:0:2::/64"), (*ISIS_DAEMONS, "staticd"))
    for number in 1, 3:
        isis.wait_route(r2, isis.locator(number), f"r{number}", timeout=PATIENCE)
    return lab


# Linux 6.12 looks for the link-local next hop of an End.X on the link that the packet came by.
@pytest.mark.parametrize("policy, address, names", [("by-end", "2001:db8:3::2", ["r2"]),
                                                    ("by-end-x", "2001:db8:3::3", ["r2>r1", "r2"])],
                         ids=["End", "End.X"])
def test_frr_forwards_our_policy(network, policy, address, names):
    r1, r2 = network["r1"], network["r2"]
    wait_for(lambda: {entry["name"]: entry["state"] for entry in r1.json("show policies")}[policy]
             == "up", "the policy", PATIENCE)
    sids = [isis.resolve(r1, name) for name in names]
    for sid in sids:
        wait_for(lambda: "seg6local" in r2.run("ip", "-6", "route", "show", sid).stdout,
                 f"FRR to install {sid}", PATIENCE)
    to_r3 = r2.wire("r3", outgoing=True)
    with Flow(network["h1"], network["h3"], address, rate=20) as flow:
        pass
    packet = to_r3.expect(lambda frame: frame.haslayer("UDP"))["IPv6"]
    assert (packet.dst, packet.payload.segleft) == (TO_H3, 0)
    assert packet.payload.addresses == [TO_H3, *reversed(sids)]
    assert flow.duplicates == 0


def test_we_forward_frr_s_policy(network):
    r1, r2 = network["r1"], network["r2"]
    segments = [isis.end_sid(1), isis.resolve(r1, "r1>r3"), TO_H3]
    r2.frr.configure(f"ipv6 route 2001:db8:3::/64 r1 segments {'/'.join(segments)}")
    wait_for(lambda: r2.ip_json("-6 route show 2001:db8:3::/64"), "FRR's route", PATIENCE)
    with Flow(r2, network["h3"], "2001:db8:3::2", rate=20):
        pass
    packets = {sid["sid"]: sid["packets"] for sid in r1.json("show sids")}
    assert packets[segments[0]] > 0 and packets[segments[1]] > 0
