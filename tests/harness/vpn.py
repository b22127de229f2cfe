"""A VPN across three routers in a row, on static routes: h1 - r1 - r2 - r3 - h2.

Each host has an address for each kind of headend, and the way back is of the same kind. The
hosts' `wire` interfaces are joined at layer 2.
"""

# Segments by kind, towards router {far}.
POLICIES = {
    "encaps": "5f00:1:2::,5f00:1:{far}:46::",
    "reduced": "5f00:1:2::,5f00:1:{far}:46:: reduced",
    "no-srh": "5f00:1:{far}:46:: reduced",
    "usid": "5f00:2:2:{far}:e046:: reduced",
    "binding": "5f00:1:2:b{far}::,5f00:1:{far}:46::",
    "relay": "5f00:1:2:46::",
}
KINDS = [*POLICIES, "ethernet"]


def address(host, kind, version):
    """The address of h1 or h2 that the other reaches by this kind of headend."""
    if kind == "ethernet":
        return f"10.99.0.{host}" if version == 4 else f"2001:db8:99::{host}"
    number = KINDS.index(kind) + 1
    return f"10.{host}0.{number}.1" if version == 4 else f"2001:db8:{host}0:{number}::1"


def _common(number, mode, interfaces):
    return [f"locator classic 5f00:1:{number}::/48 block 32 flavors psp",
            f"locator micro 5f00:2:{number}::/48 format usid",
            *(f"interface {interface} mode {mode}" for interface in interfaces)]


def _edge_config(number, mode):
    far, host, far_host = (3, 1, 2) if number == 1 else (1, 2, 1)
    lines = _common(number, mode, ["r2", f"h{host} edge table 10", "wire edge"])
    lines += [f"sid 5f00:1:{number}:46:: End.DT46 table 10",
              f"sid 5f00:2:{number}:e046:: End.DT46 table 10",
              f"sid 5f00:1:{number}:d:: End flavors usd",
              f"sid 5f00:1:{number}:2:: End.DX2 dev wire",
              f"policy ethernet segments 5f00:1:2::,5f00:1:{far}:2::",
              "steer dev wire policy ethernet",
              f"sid 5f00:1:{number}:254:: End.DT46 table 254",
              f"policy routers segments 5f00:1:2::,5f00:1:{far}:254::",
              f"steer 10.255.0.{far}/32 policy routers",
              f"steer 2001:db8:ff::{far}/128 policy routers"]
    for kind, segments in POLICIES.items():
        lines += [f"policy {kind} segments {segments.format(far=far)}",
                  f"steer {address(far_host, kind, 4)}/32 table 10 policy {kind}",
                  f"steer {address(far_host, kind, 6)}/128 table 10 policy {kind}"]
    return "\n".join(lines)


def _middle_config(mode):
    lines = _common(2, mode, ["r1", "r3"])
    lines.append("sid 5f00:1:2:46:: End.DT46 table 10")
    for far, host in (1, 1), (3, 2):
        lines += [f"policy relay{far} segments 5f00:1:{far}:46::",
                  f"steer {address(host, 'relay', 4)}/32 table 10 policy relay{far}",
                  f"steer {address(host, 'relay', 6)}/128 table 10 policy relay{far}",
                  f"policy to{far} segments 5f00:1:{far}:d:: reduced",
                  f"sid 5f00:1:2:b{far}:: End.B6.Encaps.Red policy to{far}"]
    return "\n".join(lines)


class Vpn:
    def __init__(self, lab, offloads=False, core_mtus=(1700, 1700)):
        self.lab = lab
        self.h1, self.h2 = lab.host("h1"), lab.host("h2")
        self.r1, self.r2, self.r3 = self.routers = [lab.router(f"r{n}") for n in (1, 2, 3)]
        self.r2.ip("addr add 5f00:b::2/128 dev lo")
        self._add_side(1, self.h1, 1, self.r1, core_mtus[0], offloads)
        self._add_side(2, self.h2, 3, self.r3, core_mtus[1], offloads)

    def _add_side(self, side, host, number, router, mtu, offloads):
        link, far_side = self.lab.link, 3 - side
        link(host, router, f"10.0.{side}.2/24 2001:db8:{side}::2/64",
             f"10.0.{side}.1/24 2001:db8:{side}::1/64", offloads=offloads)
        link(host, router, f"{address(side, 'ethernet', 4)}/24 {address(side, 'ethernet', 6)}/64",
             names=("wire", "wire"), offloads=offloads)
        link(router, self.r2, f"2001:db8:c{side}::1/64", f"2001:db8:c{side}::2/64", mtu=mtu,
             offloads=offloads)
        gateways = {4: f"10.0.{side}.1", 6: f"2001:db8:{side}::1"}
        host.ip(*(line for kind in POLICIES for version in (4, 6) for line in (
            f"addr add {address(side, kind, version)} dev {router.name}"
            + " nodad" * (version == 6),
            f"route add {address(far_side, kind, version)} via {gateways[version]} "
            f"src {address(side, kind, version)}")))
        router.ip(f"addr add 5f00:b::{number}/128 dev lo",
                  f"addr add 2001:db8:ff::{number}/128 dev lo",
                  f"addr add 10.255.0.{number}/32 dev lo",
                  f"route add 5f00::/16 via 2001:db8:c{side}::2",
                  f"route add 10.{side}0.0.0/16 via 10.0.{side}.2 table 10",
                  f"route add 2001:db8:{side}0::/48 via 2001:db8:{side}::2 dev {host.name} "
                  "onlink table 10")
        self.r2.ip(*(f"route add {prefix} via 2001:db8:c{side}::1" for prefix in (
            f"5f00:1:{number}::/48", f"5f00:2:{number}::/48", f"5f00:b::{number}")))

    def start(self, mode):
        configs = {self.r2: _middle_config(mode)}
        for number, router in (1, self.r1), (3, self.r3):
            configs[router] = _edge_config(number, mode)
        self.lab.start({
            router: f"source-address 5f00:b::{router.name[1]}\ndomain 5f00::/16\n{config}\n"
            for router, config in configs.items()})
        self.h1.wait_ping(address(2, "encaps", 6))
        return self

    def drops(self):
        """Every router's drop counters that are not zero."""
        return {(router.name, row["reason"]): row["packets"] for router in self.routers
                for row in router.json("show drops") if row["packets"]}
