"""A large network told to one router over one adjacency, ours beside FRR.

The network is a grid. Each router has a locator with an End SID, a loopback address, and an End.X
SID for each link. LSPs come in random order, as fast as the router takes them from its socket, so
none is lost. Each clock stops when the kernel announces the last route; srv6d writes its maps
before that.
"""

import math
import random
import statistics
import sys
import time
from pathlib import Path

from harness import Lab, bench, isis
from harness import isis_speaker as pdu
from harness.isis_rivals import Frr, Ours
from harness.rtnetlink import RouteWatch, route_key

SIZES = 1000, 10000
MAX_GROWTH = 15
SPEAKER = 2  # the grid's first corner; the router under test is 1
UN, UA = 43, 52
BURST, BACKLOG_BYTES = 32, 64 << 10
CHANGES = 3
QUIET_SECONDS = 1.5
PATIENCE = 600
MEASURES = "synchronization", "a new link", "a lost link", "a new prefix"


class PacedFrr(Frr):
    """With no back-off at all it would compute again after each LSP. These are srv6d's delays."""
    spf_delay = "init-delay 0 short-delay 5 long-delay 100 holddown 1000 time-to-learn 500"


def locator(number):
    return f"5f00:0:{number:x}::/48"


def loopback(number):
    return f"2001:db8:fe::{number:x}/128"


def router_tlvs(number, neighbors):
    return [pdu.identity(f"n{number}".encode()), pdu.capability(),
            pdu.locator(locator(number), [(f"5f00:0:{number:x}::", UN)]),
            pdu.prefix(locator(number)), pdu.prefix(loopback(number)),
            *(pdu.link(neighbor, sids=[(f"5f00:0:{number:x}:e00{i}::", UA)])
              for i, neighbor in enumerate(neighbors))]


def grid(size):
    """{router: its neighbors}"""
    width = math.isqrt(size)
    neighbors = {SPEAKER + i: [] for i in range(size)}
    for i in range(size):
        for j in [i + width] + [i + 1] * bool((i + 1) % width):
            if j < size:
                neighbors[SPEAKER + i].append(SPEAKER + j)
                neighbors[SPEAKER + j].append(SPEAKER + i)
    neighbors[SPEAKER].append(1)
    return neighbors


class Trial:
    def __init__(self, lab, kind, size):
        self.router = kind(lab, 1)
        self.node = self.router.node
        self.network = grid(size)
        self.far_corner = max(self.network)
        lab.link(self.node, lab.host("peer"))
        self.ifindex = self.node.ifindex("peer")
        self.router.start({"peer": 10})
        self.speaker = pdu.Speaker(lab["peer"], "r1", SPEAKER).wait_up()
        self.speaker.advertise(SPEAKER, *router_tlvs(SPEAKER, [1]))
        isis.wait_route(self.node, locator(SPEAKER), "peer")

    def _backlog(self):
        """The bytes that wait in the router's packet sockets."""
        lines = Path(f"/proc/{self.router.pids()[0]}/net/packet").read_text().splitlines()
        return sum(int(line.split()[6]) for line in lines[1:])

    def _time(self, lsps, prefixes, reachable=True):
        """Milliseconds from the first LSP until all the prefixes have, or have lost, routes."""
        keys = [route_key(prefix) for prefix in prefixes]
        self._wait_idle()
        with RouteWatch(self.node) as watch:
            start = time.perf_counter()
            for count, lsp in enumerate(lsps, 1):
                self.speaker.send(lsp)
                while count % BURST == 0 and self._backlog() > BACKLOG_BYTES:
                    time.sleep(0.0001)
            end = watch.wait(keys, self.ifindex if reachable else None, PATIENCE)
            return 1000 * (end - start)

    def _wait_idle(self):
        """Until the router has used next to no CPU time for longer than its back-off."""
        def ticks():
            return sum(int(field) for pid in self.router.pids()
                       for field in Path(f"/proc/{pid}/stat").read_text().split()[13:15])
        while True:
            before = ticks()
            time.sleep(QUIET_SECONDS)
            if ticks() - before <= 10:
                return

    def _lsp(self, number, *more):
        return self.speaker.next_lsp(number, *router_tlvs(number, self.network[number]), *more)

    def synchronize(self):
        lsps = [self._lsp(number) for number in self.network]
        random.Random(len(lsps)).shuffle(lsps)
        return self._time(lsps, [name(number) for number in self.network if number != SPEAKER
                                 for name in (locator, loopback)])

    def add_link(self):
        """The far corner lists a router that is in the database, and was unreachable."""
        new = max(self.network) + 1
        self.network[new] = [self.far_corner]
        self.speaker.send(self._lsp(new))
        self.network[self.far_corner].append(new)
        return self._time([self._lsp(self.far_corner)], [locator(new)])

    def lose_link(self):
        lost = self.network[self.far_corner].pop()
        return self._time([self._lsp(self.far_corner)], [locator(lost)], reachable=False)

    def add_prefix(self, serial):
        prefix = f"2001:db8:fd:{serial}::/64"
        return self._time([self._lsp(self.far_corner, pdu.prefix(prefix))], [prefix])


def measure(kind, size):
    """The times of MEASURES, and how often the adjacency dropped."""
    with Lab() as lab:
        trial = Trial(lab, kind, size)
        changes = range(bench.rounds(CHANGES))
        return (trial.synchronize(), statistics.median(trial.add_link() for _ in changes),
                statistics.median(trial.lose_link() for _ in changes),
                statistics.median(map(trial.add_prefix, changes)), trial.speaker.drops)


def main():
    sys.setswitchinterval(0.0001)  # the speaker's thread must not hold up the clock
    samples = {(kind, size): [] for size in SIZES for kind in (Ours, PacedFrr)}
    for _ in range(bench.rounds(3)):
        for (kind, size), results in samples.items():
            results.append(measure(kind, size))
    times = {(kind, size, name): statistics.median(result[i] for result in results)
             for (kind, size), results in samples.items() for i, name in enumerate(MEASURES)}
    drops = {kind: sum(result[-1] for size in SIZES for result in samples[kind, size])
             for kind in (Ours, PacedFrr)}
    ratios = {(size, name): times[Ours, size, name] / times[PacedFrr, size, name]
              for name in MEASURES for size in SIZES}
    bench.print_table("From LSPs to routes", ["", "routers", "srv6d ms", "FRR ms", "ratio"], [
        [name, size, f"{times[Ours, size, name]:.2f}", times[PacedFrr, size, name], f"{ratio:.4f}"]
        for (size, name), ratio in ratios.items()])
    small, large = SIZES
    growth = {name: times[Ours, large, name] / times[Ours, small, name] for name in MEASURES}
    return not all([
        bench.target("faster than FRR in every case", max(ratios.values()) < 1),
        *(bench.target(f"{name} with {large} routers takes at most {MAX_GROWTH} times as long as "
                       f"with {small}: {factor:.1f}", factor <= MAX_GROWTH)
          for name, factor in growth.items()),
        bench.target(f"no adjacency drops: {drops[Ours]} (FRR: {drops[PacedFrr]})",
                     drops[Ours] == 0)])


if __name__ == "__main__":
    sys.exit(main())
