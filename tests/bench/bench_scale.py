"""The daemon at scale: its time to load, its memory, and how soon a route change is in the maps."""

import itertools
import json
import os
import random
import select
import socket
import statistics
import subprocess
import sys
import time

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether

import large_tables
from harness import Lab
from harness.bench import memory, print_table, rounds, target
from large_tables import (FIRST_TABLE, IPV4_ROUTES, IPV6_ROUTES, POLICIES, SIDS, packed,
                          route_message)

NEW_MAC = bytes.fromhex("020000010003")
INTERFACES = 500
PAUSE = 0.002  # in which the daemon may fall asleep


class Bench:
    """Packets from probe4, in the first table, and from probe6 show which way a route leads."""

    def __init__(self, lab, name):
        self.router, self.other = lab.router(name), lab.host(f"{name}-other")
        lab.link(self.router, self.other, "10.0.1.1/24 fd00:1::1/64", names=("core", "core"))
        for probe in "probe4", "probe6":
            lab.link(self.router, self.other, names=(probe, probe))
        self.router.ip("route add 5f00::/16 via fd00:1::2", *(
            f"neigh add {prefix}{host} dev core lladdr 02:00:00:01:00:{host:02x}"
            for prefix in ("10.0.1.", "fd00:1::") for host in range(2, 18)))
        self.netlink = self.router.socket(socket.AF_NETLINK, socket.SOCK_RAW)
        self.config = ["interface core", f"interface probe4 table {FIRST_TABLE}",
                       "interface probe6", "locator main 5f00:0:1::/48"]
        self.netlink.send(route_message(FIRST_TABLE, packed("101.0.0.0"), 8, packed("10.0.1.2")))

    def start(self):
        """Seconds until the daemon says that it is ready."""
        manager = self.router.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        manager.bind(str(self.router.dir / "notify"))
        manager.settimeout(300)
        self.router.configure("\n".join(self.config))
        start = time.perf_counter()
        self.router.start(wait=False, env={**os.environ, "NOTIFY_SOCKET": manager.getsockname()})
        assert manager.recv(64) == b"READY=1"
        return time.perf_counter() - start

    def change_times(self, count):
        """Microseconds from asking the kernel for a new route until a packet takes it."""
        wire = self.other.wire("core").sock
        probes = {dev: self.other.wire(dev).sock for dev in ("probe4", "probe6")}
        self.router.ctl("status")
        for n in range(count):
            # A change in IPv6 also has every policy look at its first segment again.
            if n % 2:
                dev, network = "probe6", f"5f00:0:{0x100 + n:x}::"
                header = IPv6(src="fd00:9::2", dst=network)
                message = route_message(254, packed(network), 48, packed("fd00:1::3"))
            else:
                dev, network = "probe4", f"101.{n >> 4}.{n & 15}.0"
                header = IP(src="10.0.9.2", dst=network)
                message = route_message(FIRST_TABLE, packed(network), 24, packed("10.0.1.3"))
            frame = bytes(Ether(src=self.other.mac(dev), dst=self.router.mac(dev)) / header / UDP())
            while select.select([wire], [], [], PAUSE)[0]:
                wire.recv(2048)
            start = time.perf_counter()
            self.netlink.send(message)
            while probes[dev].send(frame) and wire.recv(2048)[:6] != NEW_MAC:
                os.sched_yield()
            yield (time.perf_counter() - start) * 1e6

    def wake_times(self):
        """Microseconds until a sleeping `cat` answers: the machine's own share of a change."""
        cat = self.router.spawn("cat", stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        while not select.select([cat.stdout], [], [], PAUSE)[0]:
            start = time.perf_counter()
            cat.stdin.write(b".")
            while not select.select([cat.stdout], [], [], 0)[0]:
                os.sched_yield()
            assert cat.stdout.read(1)
            yield (time.perf_counter() - start) * 1e6

    def measure(self):
        seconds = self.start()
        changes, wakes = zip(*zip(self.change_times(100 * rounds(10)), self.wake_times()))
        assert not self.router.json("status")["warnings"]
        return (seconds, *memory(self.router.daemon.pid), statistics.median(changes),
                percentile_99(changes), percentile_99(wakes))


def percentile_99(times):
    return sorted(times)[len(times) * 99 // 100]


def count_routes(router):
    with router.connect() as sock, sock.makefile("rb") as replies:
        sock.sendall(json.dumps({"command": "show routes"}).encode() + b"\n")
        items = itertools.takewhile(lambda line: line.startswith(b'{"item"'), replies)
        return sum(b'"forward"' in line for line in items)


def time_interfaces(count):
    """Seconds to start and to reload, with so many more interfaces in native XDP."""
    with Lab() as lab:
        bench = Bench(lab, "wide")
        names = [f"e{n}" for n in range(count)]
        bench.router.ip(*(f"link add {name} up type veth peer name {name} netns {bench.other.netns}"
                          for name in names))
        for name in names:
            bench.other.run(f"ethtool -K {name} tx off txvlan off")
        bench.other.ip(*(f"link set {name} up" for name in names))
        bench.config += [f"interface {name} mode xdp" for name in names]
        seconds = bench.start()
        start = time.perf_counter()
        bench.router.reload()
        return seconds, time.perf_counter() - start


def lab_router_memory():
    with Lab() as lab:
        lab.start(lab.example("lab"))
        lab["h1"].wait_ping("10.2.0.2")
        return memory(lab["r1"].daemon.pid)


def main():
    with Lab() as lab:
        small = Bench(lab, "small").measure()
        bench = Bench(lab, "large")
        large_tables.add_routes(bench.netlink, list(large_tables.routes(random.Random(1))))
        bench.config += large_tables.config()
        large = bench.measure()
        status = bench.router.json("status")
        assert (status["sids"], status["policies"]) == (SIDS, POLICIES)
        assert count_routes(bench.router) > IPV4_ROUTES + IPV6_ROUTES
    in_lab = lab_router_memory()
    print_table("The daemon at scale",
                ["case", "start, s", "process, MB", "maps and programs, MB",
                 "route change: median, us", "99th percentile, us", "that of waking cat, us"],
                [["almost empty", *small],
                 [f"{SIDS} SIDs, {IPV6_ROUTES + IPV4_ROUTES} routes, {POLICIES} policies", *large],
                 ["r1 of the lab", "", *in_lab, "", "", ""]])
    print("With {} interfaces: start {:.1f} s, reload {:.1f} s\n".format(
        INTERFACES, *time_interfaces(INTERFACES)))
    return not all([
        target("the large case loads in under 10 s", large[0] < 10),
        target("the large case takes under 512 MB with the maps", large[1] + large[2] < 512),
        target("a route change reaches the maps in under 1 ms", max(small[4], large[4]) < 1000),
        target("a router of the lab takes under 16 MB with the maps", sum(in_lab) < 16),
    ])


if __name__ == "__main__":
    sys.exit(main())
