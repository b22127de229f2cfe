"""The cost of one copy at an End.Replicate SID, by the number of branches.

Frames are sent from a packet socket into a veth, and the kernel carries each one through the router
and its copies to the next veth's far end before send() returns. So a copy's time includes cloning,
routing, and transmitting on a veth, in CPU time. That of a frame for a SID with no branch is
subtracted.
"""

import os
import statistics
import sys
import time

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether

from harness import Lab, wait_for
from harness.bench import print_table, rounds, target

BRANCHES = [1, 4, 16, 64]
MODES = ["xdp", "tc"]
COPIES_IN_A_ROUND = 32768
TOLERANCE = 1.1


def sid(branches):
    return f"5f00:0:1:f{branches:03}::"


class Bench:
    def __init__(self, lab, mode):
        self.sender, self.sink = lab.host(f"{mode}-in"), lab.host(f"{mode}-out")
        self.router = lab.router(mode)
        lab.link(self.sender, self.router, names=("out", "in"))
        lab.link(self.router, self.sink, "2001:db8::1/64", names=("out", "in"))
        # No interface has this MAC, so the sink discards the copies at once.
        self.router.ip("neigh add 2001:db8::2 dev out lladdr 02:00:00:00:ff:ff",
                       "route add 5f00::/32 via 2001:db8::2")
        lines = [f"interface in mode {mode}", f"interface out mode {mode}",
                 "locator main 5f00:0:1::/48 format usid"]
        for count in 0, *BRANCHES:
            lines.append(f"sid {sid(count)} End.Replicate")
            lines += [f"branch {sid(count)} to 5f00:0:{0x100 + n:x}:f000::" for n in range(count)]
        self.router.start("\n".join(lines))
        self.wire = self.sender.wire("out")

    def received(self):
        return self.sink.ip_json("-s link show in")[0]["stats64"]["rx"]["packets"]

    def time_frame(self, branches):
        """Nanoseconds for each frame sent. All its copies must arrive."""
        frame = bytes(Ether(src=self.sender.mac("out"), dst=self.router.mac("in"))
                      / IPv6(src="5f00:0:2:f010::", dst=sid(branches))
                      / IP(src="10.0.0.2", dst="239.1.1.1") / UDP() / bytes(76))
        frames = COPIES_IN_A_ROUND // max(branches, 1)
        expected = self.received() + frames * branches
        send = self.wire.sock.send
        start = time.thread_time_ns()
        for _ in range(frames):
            send(frame)
        elapsed = time.thread_time_ns() - start
        wait_for(lambda: self.received() >= expected, f"the copies for {branches} branches")
        return elapsed / frames

    def time_copies(self):
        """One round: nanoseconds for each copy, by the number of branches."""
        bare = self.time_frame(0)
        return {count: (self.time_frame(count) - bare) / count for count in BRANCHES}


def main():
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with Lab() as lab:
        benches = {mode: Bench(lab, mode) for mode in MODES}
        samples = [{mode: bench.time_copies() for mode, bench in benches.items()}
                   for _ in range(rounds(21))]
    cost = {(mode, count): statistics.median(sample[mode][count] for sample in samples)
            for mode in MODES for count in BRANCHES}

    print_table("Multicast, CPU ns for each copy of a 158-byte frame, over veth",
                ["branches", "made by", *(f"mode {mode}" for mode in MODES)],
                [[count, "cloning" if count > 1 else "forwarding the packet itself",
                  *(cost[mode, count] for mode in MODES)] for count in BRANCHES])
    # The machine's speed drifts, so costs are compared within each round.
    growth = max(statistics.median(sample[mode][count] / sample[mode][4] for sample in samples)
                 for mode in MODES for count in (16, 64))
    return target(f"a clone at 16 and 64 branches costs at most {growth:.2f} times one at 4 "
                  f"(limit {TOLERANCE})", growth <= TOLERANCE)


if __name__ == "__main__":
    sys.exit(not main())
