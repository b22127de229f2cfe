"""examples/frr-l3vpn: FRR's BGP L3VPN over SRv6, with srv6d beside it on both routers."""

import pytest

from harness import EXAMPLES, Flow, tcp_transfer, wait_for
from harness.frr import Frr, frr_root
from harness.linux import find_entry, packets_of, show

pytestmark = pytest.mark.guest("6.12", needs=[frr_root])

EXAMPLE = EXAMPLES / "frr-l3vpn"
VPN_SID = "5f00:0:0:2:46::"
SITE2 = {"10.2.0.0/24": "10.2.0.2", "fd00:2::/64": "fd00:2::2"}


@pytest.fixture(scope="module")
def vpn(module_lab):
    """The VPN, working by the kernel alone."""
    lab = module_lab
    lab.link(lab.router("pe1"), lab.router("pe2"), names=("core0", "core0"), mtu=1600)
    for site in 1, 2:
        host, router = lab.host(f"h{site}"), lab[f"pe{site}"]
        lab.link(host, router, f"10.{site}.0.2/24 fd00:{site}::2/64", names=("eth0", "ce0"))
        host.ip(f"route add default via 10.{site}.0.1", f"route add default via fd00:{site}::1")
        router.run(EXAMPLE / "prepare.sh")
        router.frr = Frr(router).start((EXAMPLE / f"pe{site}.frr.conf").read_text(),
                                       ("mgmtd", "zebra", "isisd", "bgpd"))
    for address in SITE2.values():
        lab["h1"].wait_ping(address, timeout=120)
    return lab


def accelerate(vpn):
    config = (EXAMPLE / "srv6d.conf").read_text()
    vpn.start({router: config for router in (vpn["pe1"], vpn["pe2"]) if not router.running()})


def test_starting_loses_nothing(vpn):
    with Flow(vpn["h1"], vpn["h2"], "10.2.0.2", rate=100) as flow:
        accelerate(vpn)
    flow.assert_intact()


def test_all_that_frr_installs_is_accelerated(vpn):
    accelerate(vpn)
    sids = show(vpn["pe2"], "sids")
    assert sorted(sid["behavior"] for sid in sids) == ["End", "End.DT46", "End.X"]
    assert all(entry["origin"] == "kernel" and entry["accelerated"]
               for entry in sids + show(vpn["pe2"], "policies"))


@pytest.mark.parametrize("prefix", SITE2)
def test_we_forward_the_customers_traffic(vpn, prefix):
    def counters():
        return [packets_of(find_entry(vpn["pe1"], prefix)),
                packets_of(find_entry(vpn["pe2"], VPN_SID))]

    accelerate(vpn)
    before = counters()
    with Flow(vpn["h1"], vpn["h2"], SITE2[prefix], rate=100) as flow:
        pass
    flow.assert_intact()
    assert counters() == [count + flow.sent for count in before]
    tcp_transfer(vpn["h1"], vpn["h2"], SITE2[prefix])


def test_we_follow_a_withdrawal(vpn):
    def redistribute(command):
        vpn["pe2"].frr.configure("router bgp 64512 vrf red", "address-family ipv4 unicast", command)

    accelerate(vpn)
    redistribute("no redistribute connected")
    wait_for(lambda: not find_entry(vpn["pe1"], "10.2.0.0/24"), "the route to go")
    before = packets_of(find_entry(vpn["pe2"], VPN_SID))
    assert not vpn["h1"].ping("10.2.0.2")
    assert packets_of(find_entry(vpn["pe2"], VPN_SID)) == before
    vpn["h1"].wait_ping("fd00:2::2")

    redistribute("redistribute connected")
    assert wait_for(lambda: find_entry(vpn["pe1"], "10.2.0.0/24"))["accelerated"]
    vpn["h1"].wait_ping("10.2.0.2")


def test_detach_returns_all_to_the_kernel_without_loss(vpn):
    accelerate(vpn)
    with Flow(vpn["h1"], vpn["h2"], "10.2.0.2", rate=100) as there, \
            Flow(vpn["h2"], vpn["h1"], "fd00:1::2", rate=100) as back:
        for router in vpn["pe1"], vpn["pe2"]:
            router.ctl("detach")
            router.daemon.wait()
            assert not any("xdp" in link for link in router.ip_json("link"))
    there.assert_intact()
    back.assert_intact()
