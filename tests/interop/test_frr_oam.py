"""S-BFD with FRR's bfdd in both roles, and a proof of transit through a router that FRR runs."""

import pytest

from harness import wait_for
from harness.frr import FrrRouter, isis_config
from harness.probing import PATIENT, probe, statuses

OURS, THEIRS = "2001:db8::1", "2001:db8::2"
OUR_SID, THEIR_SID = "5f00:0:0:1::", "5f00:0:0:2::"
CONFIG = """
    hostname r
    interface f
    domain 5f00::/16
    locator main 5f00:0:0:1::/64 flavors usd
    isis net 49.0001.0000.0000.0001.00
    isis interface lo passive
    isis interface f point-to-point
    oam answer-probes
    oam sbfd-reflector 111
"""


@pytest.fixture(scope="module")
def net(module_lab):
    r, f = module_lab.router("r"), FrrRouter(module_lab, "f")
    module_lab.link(r, f, "2001:db8:12::1/64", "2001:db8:12::2/64")
    r.ip(f"addr add {OURS}/128 dev lo")
    # A local address is an End SID to Linux, with no need for seg6local routes.
    f.ip(f"addr add {THEIRS}/128 dev lo", f"route add local {THEIR_SID}/128 dev lo")
    f.sysctl("net.ipv6.conf.all.seg6_enabled=1", "net.ipv6.conf.r.seg6_enabled=1")
    r.start(CONFIG)
    f.start(isis_config(2, {"r": ["isis network point-to-point"]}, "5f00:0:0:2::/64"),
            daemons=("mgmtd", "zebra", "isisd", "bfdd"))
    r.wait_ping(THEIRS, "-I", OURS)
    return r, f


def our_state(router):
    return router.json("show sbfd")[0]["state"]


@pytest.mark.parametrize("path", [f"{THEIR_SID},{THEIRS} sbfd",
                                  f"{THEIR_SID},{THEIRS} sbfd reflector {THEIRS}",
                                  f"{THEIR_SID} sbfd reflector {THEIRS}"])
def test_bfdd_reflects_for_our_initiator(net, path):
    r, f = net
    f.frr.configure("bfd", f"sbfd reflector source-address {THEIRS} discriminator 222")
    r.reload(f"{CONFIG}policy p segments {path} discriminator 222")
    wait_for(lambda: our_state(r) == "up", "our session to be up")
    f.frr.configure("bfd", "no sbfd reflector all")
    wait_for(lambda: our_state(r) == "down", "our session to be down")


@pytest.mark.parametrize("name, encapsulation", [
    ("routed", ""), ("steered", f"srv6-source-ipv6 {THEIRS} srv6-encap-data {OUR_SID}")])
def test_we_reflect_for_the_initiator_of_bfdd(net, name, encapsulation):
    r, f = net

    def their_state():
        return f.frr.json(f"show bfd bfd-name {name}")[0]["status"]

    r.reload(CONFIG)
    f.frr.configure("bfd", f"peer {OURS} bfd-mode sbfd-init bfd-name {name} multihop "
                    f"local-address {THEIRS} remote-discr 111 {encapsulation}")
    wait_for(lambda: their_state() == "up", "bfdd's session to be up")
    r.reload(CONFIG.replace("111", "112"))
    wait_for(lambda: their_state() == "down", "bfdd's session to be down")


def test_a_router_without_the_o_flag_is_told_from_a_failed_one(net):
    r, f = net
    wait_for(lambda: r.ctl("ping f -c 1 -W 0.5"), "FRR's End SID in IS-IS")
    proof = probe(r, f"ping {OUR_SID} via f each-segment -c 1 {PATIENT}")
    assert statuses(proof) == [(THEIR_SID, "no_o_flag"), (OUR_SID, "answered")]
    assert proof["verdict"] == "partial"
