"""Time for each packet from a packet socket, through a router, to a sink, all over veth."""

import functools
import statistics
import sys

import workloads
from harness import Lab, wait_for
from harness.bench import print_table, rounds, target
from harness.paths import BUILD
from workloads import GATEWAY6, LOCATOR, PEER_MAC, REPLAY, Workload, with_srh

PROGRAMS = BUILD / "bpf/tests/bench/veth.bpf.o"
BARE, OURS, KERNEL_END = "bare XDP redirect", "our End", "the kernel's End"


def bare(work):
    assert work.router.ifindex("out") == work.router.ifindex("in") + 1
    work.router.ip(f"link set dev in xdpdrv object {PROGRAMS} program redirect")
    return work.write_frames(lambda _: with_srh(f"{LOCATOR}::1", "5f00:0:2::", 1))


def kernel(work, first):
    """With seg6_enabled, Linux acts as End for an SRH that is sent to one of its addresses."""
    work.router.sysctl("net.ipv6.conf.all.seg6_enabled=1", "net.ipv6.conf.in.seg6_enabled=1")
    work.router.ip(f"route add 5f00:0:2::/48 via {GATEWAY6}")
    return work.write_frames(lambda _: with_srh(first, "5f00:0:2::", 1))


CASES = {
    BARE: bare,
    OURS: workloads.end,
    "the kernel's forwarding": functools.partial(kernel, first="5f00:0:2::1"),
    KERNEL_END: functools.partial(kernel, first=f"{LOCATOR}::1"),
}


def with_sink(work):
    work.far.ip(f"link set dev b address {PEER_MAC}",
                f"link set dev b xdpdrv object {PROGRAMS} program sink")
    return work


def arrived(work):
    return work.far.ip_json("-s link show dev b")[0]["stats64"]["rx"]["packets"]


def cost(work):
    before = arrived(work)
    time, sent = work.far.run("taskset", "-c", 0, REPLAY, "send", "a", work.frames).stdout.split()
    wait_for(lambda: arrived(work) - before >= 0.99 * int(sent), "the frames to reach the sink")
    return float(time)


def main():
    with Lab() as lab:
        works = {name: build(with_sink(Workload(lab, f"v{n}", "small")))
                 for n, (name, build) in enumerate(CASES.items())}
        samples = [{name: cost(work) for name, work in works.items()} for _ in range(rounds(61))]
    # The differences are small beside the drift, so they are taken within each round.
    added = {name: statistics.median(sample[name] - sample[BARE] for sample in samples)
             for name in CASES}
    print_table("End to end over veth, ns for each packet", ["", "in all", "more than bare"],
                [[name, statistics.median(sample[name] for sample in samples), added[name]]
                 for name in CASES])
    share = added[OURS] / added[KERNEL_END]
    return not target(f"ours adds {share:.2f} of what the kernel's End adds, of at most 0.1",
                      share <= 0.1)


if __name__ == "__main__":
    sys.exit(main())
