"""The daemon at scale: its time to load, its memory, and how soon a route change is in the maps."""

import ipaddress
import itertools
import json
import os
import random
import re
import socket
import statistics
import struct
import sys
import time
from pathlib import Path

from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

from harness import Lab, run
from harness.bench import print_table, rounds, target

SIDS, POLICIES, IPV6_ROUTES, IPV4_ROUTES, TABLES = 65_536, 10_000, 200_000, 1_000_000, 100
FIRST_TABLE = 1000
# Prefix lengths by their rough share of the Internet's tables, in percent.
IPV6_LENGTHS = {48: 46, 32: 11, 44: 9, 40: 9, 36: 4, 47: 4, 46: 3, 29: 2, 33: 2, 34: 2, 38: 1,
                42: 1, 45: 2, 35: 1, 41: 1, 56: 1, 64: 1}
IPV4_LENGTHS = {24: 61, 23: 10, 22: 12, 21: 5, 20: 5, 19: 3, 18: 1, 17: 1, 16: 2}
MB = 1 << 20

RTM_NEWROUTE, NLM_F_REQUEST, NLM_F_REPLACE, NLM_F_CREATE = 24, 1, 0x100, 0x400
RTA_DST, RTA_GATEWAY, RTA_TABLE = 1, 5, 15
RTPROT_STATIC, RTN_UNICAST = 4, 1
ETH_P_IP = 0x0800


def route_message(table, destination, length, gateway):
    """As `ip route replace` sends it. Starting `ip` would take longer than what is measured."""
    family = socket.AF_INET if len(destination) == 4 else socket.AF_INET6
    body = struct.pack("8BI", family, length, 0, 0, 0, RTPROT_STATIC, 0, RTN_UNICAST, 0)
    attributes = {RTA_TABLE: struct.pack("I", table), RTA_DST: destination, RTA_GATEWAY: gateway}
    for kind, value in attributes.items():
        body += struct.pack("HH", 4 + len(value), kind) + value
    return struct.pack("IHHII", 16 + len(body), RTM_NEWROUTE,
                       NLM_F_REQUEST | NLM_F_CREATE | NLM_F_REPLACE, 0, 0) + body


def packed(address):
    return ipaddress.ip_address(address).packed


def prefixes(rng, count, lengths, bits, draw):
    found = {}
    while len(found) < count:
        for length in rng.choices(list(lengths), lengths.values(), k=count - len(found)):
            found[(draw() >> bits - length << bits - length).to_bytes(bits // 8), length] = None
    return found


def large_routes(rng):
    """IPv6 prefixes lie in 30,000 allocations of /32, and IPv4 prefixes anywhere in 11/8-99/8."""
    allocations = [rng.randrange(0x2400_0000, 0x2c00_0000) << 96 for _ in range(30_000)]
    gateways = [packed(f"fd00:1::{host}") for host in range(2, 18)]
    for prefix in prefixes(rng, IPV6_ROUTES, IPV6_LENGTHS, 128,
                           lambda: rng.choice(allocations) | rng.getrandbits(96)):
        yield route_message(254, *prefix, rng.choice(gateways))
    gateways = [packed(f"10.0.1.{host}") for host in range(2, 18)]
    for table in range(FIRST_TABLE, FIRST_TABLE + TABLES):
        for prefix in prefixes(rng, IPV4_ROUTES // TABLES, IPV4_LENGTHS, 32,
                               lambda: rng.randrange(11 << 24, 100 << 24)):
            yield route_message(table, *prefix, rng.choice(gateways))


def large_config():
    for n in range(1, SIDS):
        behavior = f"End.DT46 table {FIRST_TABLE + n % TABLES}" if n % 2 else "End"
        yield f"sid 5f00:0:1:{n:x}:: {behavior}"
    for n in range(POLICIES):
        yield f"policy p{n} segments 5f00:1:{n:x}::,5f00:2:{n:x}::"
        yield f"steer 100.{n >> 8}.{n & 255}.0/24 table {FIRST_TABLE + n % TABLES} policy p{n}"


def memory(router):
    """MB of the daemon and its helper, with all pages of libraries; and of maps and programs."""
    pid = router.daemon.pid
    kilobytes, held = 0, {}
    for process in pid, *run("ps", "-o", "pid=", "--ppid", pid).stdout.split():
        rollup = Path(f"/proc/{process}/smaps_rollup").read_text()
        kilobytes += int(re.search(r"Pss_Anon:\s*(\d+)", rollup)[1])
    for mapping in re.split(r"\n(?=[0-9a-f]+-)", Path(f"/proc/{pid}/smaps").read_text()):
        if re.match(r"(\S+ +){5}/", mapping):
            sizes = dict(re.findall(r"(Rss|Anonymous):\s*(\d+)", mapping))
            kilobytes += int(sizes["Rss"]) - int(sizes["Anonymous"])
    for info in Path(f"/proc/{pid}/fdinfo").iterdir():
        if found := re.search(r"memlock:\s*(\d+).*?((map|prog)_id:\s*\d+)", info.read_text(), re.S):
            held[found[2]] = int(found[1])
    return kilobytes * 1024 / MB, sum(held.values()) / MB


class Bench:
    """Packets from `probe`, in the first table, show which way a route leads."""

    def __init__(self, lab, name):
        self.router, self.other = lab.router(name), lab.host(f"{name}-other")
        lab.link(self.router, self.other, "10.0.1.1/24 fd00:1::1/64", names=("core", "core"))
        lab.link(self.router, self.other, "10.0.9.1/24", names=("probe", "probe"))
        self.router.ip("route add 5f00::/16 via fd00:1::2", *(
            f"neigh add {prefix}{host} dev core lladdr 02:00:00:01:00:{host:02x}"
            for prefix in ("10.0.1.", "fd00:1::") for host in range(2, 18)))
        self.netlink = self.router.socket(socket.AF_NETLINK, socket.SOCK_RAW)
        self.config = ["interface core", f"interface probe table {FIRST_TABLE}",
                       "locator main 5f00:0:1::/48"]
        self.netlink.send(route_message(FIRST_TABLE, packed("101.0.0.0"), 8, packed("10.0.1.2")))

    def add_routes(self, messages):
        while batch := b"".join(itertools.islice(messages, 1000)):
            self.netlink.send(batch)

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
        wire = self.other.socket(socket.AF_PACKET, socket.SOCK_RAW)
        wire.bind(("core", ETH_P_IP))
        probe = self.other.socket(socket.AF_PACKET, socket.SOCK_RAW)
        probe.bind(("probe", 0))
        ethernet = Ether(src=self.other.mac("probe"), dst=self.router.mac("probe"))
        self.router.ctl("status")
        for n in range(count):
            network = f"101.{n >> 4}.{n & 15}"
            frame = bytes(ethernet / IP(src="10.0.9.2", dst=f"{network}.1") / UDP())
            message = route_message(FIRST_TABLE, packed(f"{network}.0"), 24, packed("10.0.1.3"))
            time.sleep(0.002)  # each change finds the daemon asleep
            start = time.perf_counter()
            self.netlink.send(message)
            while probe.send(frame) and wire.recv(2048)[5] != 3:
                os.sched_yield()
            yield (time.perf_counter() - start) * 1e6

    def measure(self):
        seconds = self.start()
        times = sorted(self.change_times(100 * rounds(10)))
        assert not self.router.json("status")["warnings"]
        return (seconds, *memory(self.router), statistics.median(times),
                times[len(times) * 99 // 100])


def count_routes(router):
    with router.connect() as sock, sock.makefile("rb") as replies:
        sock.sendall(json.dumps({"command": "show routes"}).encode() + b"\n")
        items = itertools.takewhile(lambda line: line.startswith(b'{"item"'), replies)
        return sum(b'"forward"' in line for line in items)


def lab_router_memory():
    with Lab() as lab:
        lab.start(lab.example("lab"))
        lab["h1"].wait_ping("10.2.0.2")
        return memory(lab["r1"])


def main():
    with Lab() as lab:
        small = Bench(lab, "small").measure()
        bench = Bench(lab, "large")
        bench.add_routes(large_routes(random.Random(1)))
        bench.config += large_config()
        large = bench.measure()
        status = bench.router.json("status")
        assert (status["sids"], status["policies"]) == (SIDS, POLICIES)
        assert count_routes(bench.router) > IPV4_ROUTES + IPV6_ROUTES
    in_lab = lab_router_memory()
    print_table("The daemon at scale",
                ["case", "start, s", "process, MB", "maps and programs, MB",
                 "route change: median, us", "99th percentile, us"],
                [["almost empty", *small],
                 [f"{SIDS} SIDs, {IPV6_ROUTES + IPV4_ROUTES} routes, {POLICIES} policies", *large],
                 ["r1 of the lab", "", *in_lab, "", ""]])
    return not all([
        target("the large case loads in under 10 s", large[0] < 10),
        target("the large case takes under 512 MB with the maps", large[1] + large[2] < 512),
        target("a route change reaches the maps in under 1 ms", max(small[4], large[4]) < 1000),
        target("a router of the lab takes under 16 MB with the maps", sum(in_lab) < 16),
    ])


if __name__ == "__main__":
    sys.exit(main())
