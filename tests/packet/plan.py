"""The router under test, as data: its configuration is written from this, and the model reads it.

Every port leads to one neighbor, whose end of the link the tests hold.
"""

import itertools
from dataclasses import dataclass
from ipaddress import IPv6Address, ip_network

MAIN, RED, BLUE, SLICE = 254, 10, 20, 30
JUMBO = 9500
DOMAIN = "5f00::/16"
SOURCE = "5f00:b::1"


@dataclass(frozen=True)
class Port:
    number: int
    mtu: int = 1500
    table: int = MAIN
    edge: bool = False

    def address(self, version, end=1):
        """End 1 is the router's, end 2 its neighbor's."""
        return f"2001:db8:{self.number}::{end}" if version == 6 else f"10.0.{self.number}.{end}"

    def mac(self, end=1):
        return f"02:00:00:00:{self.number:02}:{end:02}"


PORTS = {
    "core0": Port(10, JUMBO),
    "core1": Port(11),
    "core2": Port(12),
    "jumbo": Port(13, JUMBO),
    "narrow": Port(14, 1280),
    "outside": Port(15, edge=True),
    "red1": Port(21, JUMBO, RED, edge=True),
    "red2": Port(22, 1500, RED, edge=True),
    "blue": Port(23, 1500, BLUE, edge=True),
    "circuit1": Port(31, edge=True),
    "circuit2": Port(32, edge=True),
}

# Who sends: a router behind core0, and hosts by IP version.
PEER = "5f00:a::1"
CORE_HOST = {6: "2001:db8:a::1", 4: "192.0.2.1"}
OUTSIDER = {6: "2001:db8:e::1", 4: "203.0.113.1"}
RED1_HOST = {6: "2001:db8:101::1", 4: "10.1.0.1"}
RED2_HOST = {6: "2001:db8:102::1", 4: "10.2.0.1"}  # the same addresses exist in BLUE
BLUE_HOST = {6: "2001:db8:103::1", 4: "10.3.0.1"}
FAR_HOST = {6: "2001:db8:c1::1", 4: "198.51.100.1"}  # in MAIN and SLICE, and in no VPN

# Segments of other routers, by the way that leads to them.
VIA_CORE1, VIA_CORE2, LAST = "5f00:c1::1", "5f00:c2::1", "5f00:c1::99"
VIA_JUMBO, VIA_NARROW, VIA_BOTH = "5f00:c9::1", "5f00:cc::1", "5f00:ce::1"
UNROUTED, UNREACHABLE, PROHIBITED, BLACKHOLE = (f"5f00:d{n}::1" for n in range(4))

# (table, prefix): a port, {port: weight}, or a type of route.
ROUTES = {
    (MAIN, "5f00:a::/32"): "core0",
    (MAIN, "5f00:c1::/32"): "core1",
    (MAIN, "5f00:c2::/32"): "core2",
    (MAIN, "5f00:c9::/32"): "jumbo",
    (MAIN, "5f00:cc::/32"): "narrow",
    (MAIN, "5f00:ce::/32"): {"core1": 1, "core2": 3},
    (MAIN, "5f00:d1::/32"): "unreachable",
    (MAIN, "5f00:d2::/32"): "prohibit",
    (MAIN, "5f00:d3::/32"): "blackhole",
    (SLICE, "5f00:a::/32"): "core0",
    (SLICE, "5f00:c1::/32"): "core2",
    (RED, "2001:db8:d1::/48"): "unreachable",
    (RED, "10.201.0.0/16"): "unreachable",
    (RED, "2001:db8:d2::/48"): "prohibit",
    (RED, "10.202.0.0/16"): "prohibit",
    (RED, "2001:db8:d3::/48"): "blackhole",
    (RED, "10.203.0.0/16"): "blackhole",
}


def network_of(address):
    return str(ip_network((address, 64 if ":" in address else 24), strict=False))


ROUTES.update({
    (table, network_of(host[version])): port
    for version in (4, 6)
    for table, host, port in [
        (MAIN, CORE_HOST, "core0"), (MAIN, OUTSIDER, "outside"), (MAIN, FAR_HOST, "core1"),
        (SLICE, FAR_HOST, "core2"), (RED, RED1_HOST, "red1"), (RED, RED2_HOST, "red2"),
        (BLUE, RED2_HOST, "blue"), (BLUE, BLUE_HOST, "blue"),
    ]
})


# The maps cannot express a route's own MTU, so these routes get one. The model knows none of them.
BY_KERNEL = "5f00:cf::1"
KERNEL_HOST = {6: "2001:db8:104::1", 4: "10.4.0.1"}
KERNEL_ROUTES = [(MAIN, BY_KERNEL, "core1"), (SLICE, BY_KERNEL, "core2"),
                 *((table, host, port) for host in KERNEL_HOST.values()
                   for table, port in [(MAIN, "core1"), (RED, "red2")])]


@dataclass(frozen=True)
class Locator:
    prefix: str
    format: str
    block: int
    function: int
    flavors: str = ""

    @property
    def length(self):
        return int(self.prefix.split("/")[1])

    def sid_length(self, function):
        if self.format == "classic":
            return 128
        return self.length + (0 if self.format == "usid" and not function else self.function)

    def address(self, function):
        base = ip_network(self.prefix).network_address
        return str(base + (function << 128 - self.length - self.function))


FLAVORS = [",".join(chosen) for count in range(4)
           for chosen in itertools.combinations(("psp", "usp", "usd"), count)]
LOCATORS = {
    "classic": Locator("5f00:1:0:1::/64", "classic", 40, 16),
    "usid32": Locator("5f00:3:0:1::/64", "usid", 32, 32),
    "block48": Locator("5f00:4:0:1::/64", "usid", 48, 16),
    "block40": Locator("5f00:5:0:100::/56", "usid", 40, 16),
    "replace32": Locator("5f00:6:0:1::/64", "replace-csid", 48, 16),
    "replace16": Locator("5f00:7:0:100::/56", "replace-csid", 48, 8),
    **{"usid" + flavors.replace(",", ""): Locator(f"5f00:2:{number}::/48", "usid", 32, 16, flavors)
       for number, flavors in enumerate(FLAVORS, 1)},
}
# Where a shifted or replaced CSID leads: to core1, but for this router's own locators.
ROUTES.update({(MAIN, f"5f00:{block}::/32"): "core1" for block in range(2, 8)})
ROUTES.update({(SLICE, f"5f00:{block}::/32"): "core2" for block in range(2, 8)})


@dataclass(frozen=True)
class Sid:
    address: str
    length: int
    locator: Locator
    behavior: str
    flavors: str = ""
    via: tuple = ()  # of (port, weight)
    table: int = None
    policy: str = None
    implicit: bool = False


SIDS = [Sid(locator.address(0), locator.sid_length(0), locator, "End", locator.flavors,
            implicit=True)
        for locator in LOCATORS.values()]


def _add(name, behavior, **options):
    locator = LOCATORS[name]
    function = sum(sid.locator is locator for sid in SIDS) + 0xe000 * (locator.format == "usid")
    SIDS.append(Sid(locator.address(function), locator.sid_length(function), locator, behavior,
                    **options))


for _name in "classic", "usid", "usid32", "replace32", "replace16":
    for _flavors in FLAVORS:
        if _flavors and not _name.startswith("usid"):
            _add(_name, "End", flavors=_flavors)
        _add(_name, "End.X", flavors=_flavors, via=(("core2", 1),))
        _add(_name, "End.T", flavors=_flavors, table=SLICE)
    for _behavior in "End.DT4", "End.DT6", "End.DT46":
        _add(_name, _behavior, table=RED)
    for _behavior in "End.DX4", "End.DX6":
        _add(_name, _behavior, via=(("red2", 1),))
    _add(_name, "End.DX2", via=(("circuit1", 1),))
    _add(_name, "End.B6.Encaps", policy="full3")
    _add(_name, "End.B6.Encaps.Red", policy="full3")
_add("classic", "End.DT46", table=BLUE)
_add("classic", "End.X", via=(("core1", 1), ("core2", 3)))
_add("classic", "End.X", via=(("narrow", 1),))


def sid(behavior, flavors="", locator="classic", **options):
    """The address of the first SID that is so."""
    return next(sid.address for sid in SIDS
                if (sid.behavior, sid.flavors) == (behavior, flavors)
                and sid.locator is LOCATORS[locator]
                and all(getattr(sid, key) == value for key, value in options.items()))


@dataclass(frozen=True)
class Path:
    segments: list
    reduced: bool = False
    weight: int = 1


def segments(count):
    return [str(IPv6Address(VIA_CORE1) + number) for number in range(count)]


POLICIES = {
    **{f"full{count}": [Path(segments(count))] for count in range(1, 17)},
    **{f"reduced{count}": [Path(segments(count), reduced=True)] for count in range(1, 17)},
    "jumbo": [Path([VIA_JUMBO, LAST])],
    "narrow": [Path([VIA_NARROW, LAST])],
    "ecmp": [Path([VIA_BOTH, LAST])],
    "weighted": [Path([VIA_CORE1, LAST]), Path([VIA_CORE2, LAST], weight=3)],
    "own-link": [Path([sid("End.X"), LAST])],
    "own-vpn": [Path([sid("End.DT46", table=BLUE)])],
    "spare": [Path([VIA_CORE2, VIA_JUMBO])],
    "by-kernel": [Path([BY_KERNEL, LAST])],
    "unrouted": [Path([UNROUTED, LAST])],
}


def steered(policy, version):
    """A host that RED reaches through the policy."""
    number = list(POLICIES).index(policy) + 1
    return f"2001:db8:200:{number}::1" if version == 6 else f"10.100.{number}.1"


MAIN_STEERED = {6: "2001:db8:300::1", 4: "10.130.0.1"}
STEERS = {
    **{(RED, network_of(steered(name, version))): name for name in POLICIES for version in (4, 6)},
    **{(MAIN, network_of(host)): "full2" for host in MAIN_STEERED.values()},
}
ROUTES.update({(BLUE, network_of(steered("own-vpn", version))): "blue" for version in (4, 6)})
FRAME_STEERS = {"circuit1": "full2", "circuit2": "reduced1"}


def _sid_statement(sid):
    words = ["sid", sid.address, sid.behavior]
    for key in "flavors", "table", "policy":
        if getattr(sid, key):
            words += [key, getattr(sid, key)]
    for port, weight in sid.via:
        if sid.behavior != "End.DX2":
            words += ["via", PORTS[port].address(4 if sid.behavior == "End.DX4" else 6, end=2)]
        words += ["dev", port, *(["weight", weight] if len(sid.via) > 1 else [])]
    return " ".join(map(str, words))


def configuration(mode):
    lines = [f"source-address {SOURCE}", f"domain {DOMAIN}", "oam icmp-rate 100000"]
    for name, port in PORTS.items():
        lines.append(f"interface {name} mode {mode}" + " edge" * port.edge
                     + f" table {port.table}" * (port.table != MAIN))
    for name, locator in LOCATORS.items():
        lines.append(f"locator {name} {locator.prefix} format {locator.format} "
                     f"block {locator.block} function {locator.function}"
                     + f" flavors {locator.flavors}" * bool(locator.flavors))
    lines += [_sid_statement(sid) for sid in SIDS if not sid.implicit]
    for name, paths in POLICIES.items():
        lines += [f"policy {name} segments {','.join(path.segments)} weight {path.weight}"
                  + " reduced" * path.reduced for path in paths]
    lines += [f"steer {prefix} table {table} policy {name}"
              for (table, prefix), name in STEERS.items()]
    lines += [f"steer dev {port} policy {name}" for port, name in FRAME_STEERS.items()]
    return "\n".join(lines) + "\n"


def route_commands():
    for (table, prefix), way in ROUTES.items():
        version = ip_network(prefix).version
        if isinstance(way, str) and way not in PORTS:
            yield f"route add {way} {prefix} table {table}"
            continue
        hops = (f"nexthop via {PORTS[port].address(version, end=2)} dev {port} weight {weight}"
                for port, weight in ({way: 1} if isinstance(way, str) else way).items())
        yield f"route add {prefix} table {table} {' '.join(hops)}"
    for table, host, port in KERNEL_ROUTES:
        gateway = PORTS[port].address(ip_network(host).version, end=2)
        yield f"route add {host} table {table} via {gateway} dev {port} mtu 1400"
