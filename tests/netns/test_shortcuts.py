"""The shortcuts past the tries never change where a packet goes: longest match still decides."""

import random
from ipaddress import ip_address

import pytest

from harness import wait_for
from packet.frames import Ipv4, Ipv6, ethernet

EXITS = {"a": 1, "b": 2}
ROUTE_COUNT = 700  # several blocks of an exact table


def via(dev, version=6):
    gateway = f"10.0.{EXITS[dev]}.2" if version == 4 else f"fd00:{EXITS[dev]}::2"
    return f"via {gateway} dev {dev}"


class Net:
    """Packets come in from one neighbor, which also holds the far ends of both exits."""

    def __init__(self, lab, mode):
        self.router, far = lab.router("r1"), lab.host("far")
        lab.link(self.router, far, "fd00:9::1/64 10.0.9.1/24", names=("in", "in"))
        for dev, number in EXITS.items():
            lab.link(self.router, far, f"fd00:{number}::1/64 10.0.{number}.1/24", names=(dev, dev))
            self.router.ip(*(f"neigh add {via(dev, version)[4:]} lladdr {far.mac(dev)}"
                             for version in (4, 6)))
        self.wires = {dev: far.wire(dev) for dev in ["in", *EXITS]}
        self.macs = self.router.mac("in"), far.mac("in")
        self.interfaces = "".join(f"interface {dev} mode {mode}\n" for dev in EXITS) + (
            f"interface in mode {mode}")

    def fate(self, destination):
        """The exit that a packet takes, and its destination there."""
        is_ipv4 = "." in destination
        packet = Ipv4("10.0.9.2", destination) if is_ipv4 else Ipv6("fd00:9::2", destination)
        self.wires["in"].send(ethernet(*self.macs, packet))
        [(dev, frame)] = wait_for(
            lambda: [(dev, frame) for dev in EXITS
                     for frame in self.wires[dev].drain(lambda frame: "UDP" in frame)],
            f"the packet to {destination}", interval=0.001)
        return dev, str(ip_address(frame.payload.dst))

    def expect(self, destination, dev, new_destination=None):
        __tracebackhide__ = True
        wanted = dev, new_destination or destination
        wait_for(lambda: self.fate(destination) == wanted, f"{destination} to leave as {wanted}")


@pytest.fixture(params=["xdp", "tc"])
def net(lab, request):
    return Net(lab, request.param)


@pytest.mark.parametrize("version, bits", [(4, 16), (6, 16), (4, 12)],
                         ids=["exact IPv4", "exact IPv6", "dense"])
def test_many_routes_of_one_length(net, version, bits):
    numbers = random.Random(1).sample(range(1 << bits), ROUTE_COUNT)
    if version == 4:
        starts, host, narrow = [f"11.{n >> 8}.{n & 255}." for n in numbers], "200", "128/25"
        whole, default = "0/24", "0.0.0.0/0"
    else:
        starts, host, narrow = [f"2001:db8:{n or 1:x}::" for n in numbers], "1", "/64"
        whole, default = "/48", "::/0"
    exits = {start: "ab"[n % 2] for n, start in enumerate(starts)}

    def route(verb, prefix, dev):
        return f"route {verb} {prefix} {via(dev, version)} table 10"

    net.router.ip(route("add", default, "b"),
                  *(route("add", start + whole, dev) for start, dev in exits.items()))
    net.router.start(f"{net.interfaces} table 10\n")
    for start, dev in exits.items():
        assert net.fate(start + host) == (dev, start + host)

    start = starts[0]
    for command, dev in [(route("add", start + narrow, "b"), "b"),
                         (route("del", start + narrow, "b"), "a"),
                         (route("replace", start + whole, "b"), "b"),
                         (route("replace", start + whole, "a"), "a"),
                         (route("del", start + whole, "a"), "b")]:
        net.router.ip(command)
        net.expect(start + host, dev)

    net.router.ip(route("replace", default, "a"), f"route add 5f00::/16 {via('b')}")
    net.router.reload(f"{net.interfaces} table 10\nsource-address fd00:9::1\n"
                      f"policy p segments 5f00::1\nsteer {starts[2]}{whole} table 10 policy p\n")
    net.expect(starts[2] + host, "b", "5f00::1")

    net.router.ip(*(route("del", start + whole, exits[start]) for start in starts[1:]))
    net.expect(starts[-1] + host, "a")
    assert net.fate(starts[1] + host)[0] == "a"


def test_nested_ipv4_routes_among_many(net):
    net.router.ip(f"route add 11.0.0.0/8 {via('b', 4)} table 10",
                  *(f"route add 11.1.{n}.0/24 {via('a', 4)} table 10" for n in range(0, 64, 2)))
    net.router.start(f"{net.interfaces} table 10\n")
    for verb, prefix, dev, exits in [("add", "11.1.0.0/17", "a", "aaab"),
                                     ("add", "11.1.0.0/22", "b", "abab"),
                                     ("add", "11.1.0.0/16", "a", "abaa"),
                                     ("del", "11.1.2.0/24", "a", "bbaa"),
                                     ("replace", "11.1.0.0/17", "b", "bbba"),
                                     ("del", "11.1.0.0/17", "b", "bbaa")]:
        net.router.ip(f"route {verb} {prefix} {via(dev, 4)} table 10")
        for third, wanted in zip((2, 3, 127, 128), exits):
            net.expect(f"11.1.{third}.9", wanted)


def test_a_policy_follows_the_mac_of_its_next_hop(net):
    def leaves_to(mac):
        net.wires["in"].send(ethernet(*net.macs, Ipv4("10.0.9.2", "11.0.0.1")))
        return mac in [frame.dst for frame in net.wires["a"].drain(lambda frame: "UDP" in frame)]

    net.router.ip(f"route add 5f00::/16 {via('a')}")
    net.router.start(f"{net.interfaces} table 10\nsource-address fd00:9::1\n"
                     "policy p segments 5f00::1\nsteer 11.0.0.0/8 table 10 policy p\n")
    for mac in (f"02:00:00:00:00:{turn:02x}" for turn in range(4)):
        net.router.ip(f"neigh replace fd00:1::2 dev a lladdr {mac}")
        wait_for(lambda: leaves_to(mac), f"a packet to {mac}")


def test_a_longer_route_takes_addresses_from_a_sid(net):
    net.router.start(f"{net.interfaces}\ndomain 5f00::/16\nlocator l 5f00:0:1::/48 format usid\n"
                     + "".join(f"sid 5f00:0:1:e00{n}:: End.X {via('a')}\n" for n in range(3)))
    net.expect("5f00:0:1:e001:7::", "a", "5f00:0:7::")
    net.router.ip(f"route add 5f00:0:1:e001:7::/80 {via('b')}")
    net.expect("5f00:0:1:e001:7::", "b")
    assert net.fate("5f00:0:1:e001:8::") == ("a", "5f00:0:8::")
    assert net.fate("5f00:0:1:e002:7::") == ("a", "5f00:0:7::")
    net.router.ip(f"route del 5f00:0:1:e001:7::/80 {via('b')}")
    net.expect("5f00:0:1:e001:7::", "a", "5f00:0:7::")


def test_sids_come_and_go_in_more_locators_than_there_are_ranges(net):
    """A SID that is gone leaves its packets to the locator's uN, which shifts them less far."""
    blocks = ["5f00:0", "5f00:0:1"]  # with the second, the function is in the address's second half
    locators = [f"{blocks[n % 2]}:{0x10 + n:x}" for n in range(7)]
    net.router.ip(f"route add 5f00::/16 {via('b')}")
    choose = random.Random(2)
    for turn in range(6):
        sids = {(locator, function): choose.choice(["a", "b", None])
                for locator in locators for function in ("e001", "e002", "e101")}
        config = "\n".join([
            net.interfaces,
            *(f"locator l{n} {locator}::/{48 + 16 * (n % 2)} format usid block {32 + 16 * (n % 2)}"
              for n, locator in enumerate(locators)),
            *(f"sid {locator}:{function}:: End.X {via(dev)}"
              for (locator, function), dev in sids.items() if dev), ""])
        (net.router.reload if turn else net.router.start)(config)
        for (locator, function), dev in sids.items():
            block = locator.rsplit(":", 1)[0]
            onward = (dev, f"{block}:7::") if dev else ("b", f"{block}:{function}:7::")
            assert net.fate(f"{locator}:{function}:7::") == onward
