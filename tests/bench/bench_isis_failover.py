"""A ring of four routers, ours beside FRR's: from link down to the new route, and memory.

    r1 -- r2        r1 reaches r3 through r2, and through r4 once a link of that path is down.
    |      |
    r4 -- r3

The clock runs from the request to take the link down until r1's kernel announces the new route.
srv6d writes its maps before it writes to the kernel, so they have the route sooner.
"""

import concurrent.futures
import functools
import sys
import time

from harness import Lab, bench, isis
from harness.isis_rivals import Frr, Ours
from harness.rtnetlink import LinkSwitch, RouteWatch, route_key

METRICS = {1: {"r2": 10, "r4": 15}, 2: {"r1": 10, "r3": 10}, 3: {"r2": 10, "r4": 10},
           4: {"r1": 15, "r3": 10}}
FAILURES = {"r1's own link": ("r1", "r2"), "the far end of r1's link": ("r2", "r1"),
            "a link one hop away": ("r2", "r3")}
# Longer than either side's back-off, so that each failure finds a quiet network.
QUIET_SECONDS = 3


class Ring:
    def __init__(self, lab, kind):
        self.lab = lab
        self.routers = {number: kind(lab, number) for number in METRICS}
        for number in METRICS:
            lab.link(lab[f"r{number}"], lab[f"r{number % 4 + 1}"])
        for number, router in self.routers.items():
            router.start(METRICS[number])

    def fail(self, node, dev):
        """Milliseconds until r1 has the other route."""
        r1 = self.lab["r1"]
        for number, by in (2, "r2"), (3, "r2"), (4, "r4"):
            isis.wait_route(r1, isis.locator(number), by)
        time.sleep(QUIET_SECONDS)
        switch = LinkSwitch(self.lab[node], dev)
        with RouteWatch(r1) as watch, concurrent.futures.ThreadPoolExecutor(1) as pool:
            # The request returns only after the kernel has tidied up, which may be later.
            rerouted = pool.submit(watch.wait, [route_key(isis.locator(3))], r1.ifindex("r4"))
            start = time.perf_counter()
            switch.set(up=False)
            elapsed = rerouted.result() - start
        r1.wait_ping(isis.loopback(3), "-I", isis.loopback(1))
        switch.set(up=True)
        return 1000 * elapsed


def report_failover(ours, frr):
    times = bench.medians({(case, ring): functools.partial(ring.fail, *link)
                           for case, link in FAILURES.items() for ring in (ours, frr)}, count=5)
    ratios = {case: times[case, ours] / times[case, frr] for case in FAILURES}
    bench.print_table("Link down to the new route", ["link", "srv6d ms", "FRR ms", "ratio"], [
        [case, times[case, ours], times[case, frr], f"{ratios[case]:.3f}"] for case in FAILURES])
    return bench.target("a new route in at most a tenth of FRR's time", max(ratios.values()) <= 0.1)


def report_memory(ours, frr):
    sizes = {router.name: bench.memory(*router.pids())
             for router in (ours.routers[1], frr.routers[1])}
    bench.print_table("Memory of one router", ["", "processes MB", "BPF MB", "total MB", "ratio"], [
        [name, *parts, sum(parts), f"{sum(parts) / sum(sizes[Frr.name]):.2f}"]
        for name, parts in sizes.items()])
    return bench.target("a router uses under 16 MB, maps included", sum(sizes[Ours.name]) < 16)


def main():
    with Lab() as our_lab, Lab() as frr_lab:
        rings = Ring(our_lab, Ours), Ring(frr_lab, Frr)
        return not all([report_failover(*rings), report_memory(*rings)])


if __name__ == "__main__":
    sys.exit(main())
