"""A hundred routers in namespaces: a ring, with a chord from every fifth router.

A denser network would need more than the 1,024 IPv6 neighbor entries that a kernel allows by
default for all its namespaces together.
"""

import sys
import time

from harness import Lab, bench, isis, wait_for

ROUTERS = range(1, 101)
CHORD = 17
PATIENCE = 600


def links():
    for number in ROUTERS:
        yield number, number % len(ROUTERS) + 1
        if number % 5 == 0:
            yield number, (number + CHORD - 1) % len(ROUTERS) + 1


def has_all_routes(router, number):
    known = {route["dst"] for route in router.ip_json("-6 route show proto isis")}
    return known >= {isis.locator(other) for other in ROUTERS if other != number}


def main():
    with Lab() as lab:
        routers = {number: isis.add_router(lab, number) for number in ROUTERS}
        interfaces = {number: [] for number in ROUTERS}
        for a, b in links():
            lab.link(routers[a], routers[b])
            interfaces[a].append(f"r{b}")
            interfaces[b].append(f"r{a}")
        start = time.monotonic()
        for number, router in routers.items():
            router.start(isis.config(number, " ".join(interfaces[number])))
        started = time.monotonic()
        for number, router in routers.items():
            wait_for(lambda: has_all_routes(router, number), f"r{number}'s routes", PATIENCE)
        converged = time.monotonic()
        # Each locator is pinged from the other side of the ring, and once only.
        answers = sum(routers[source].ping(isis.end_sid(number), "-W5", "-I", isis.loopback(source))
                      for number in ROUTERS for source in [(number + 49) % len(ROUTERS) + 1])
    bench.print_table(
        f"A lab of {len(ROUTERS)} routers",
        ["s to start them in turn", "s more until all were seen to have every route", "answers"],
        [[started - start, converged - started, answers]])
    return not bench.target("the lab converges, and every locator answers a ping",
                            answers == len(ROUTERS))


if __name__ == "__main__":
    sys.exit(main())
