"""How long a policy keeps sending into a path that has silently died, with S-BFD at 10 ms by 3."""

import contextlib
import statistics
import struct
import sys
import time

from harness import Lab, bench, sbfd
from harness.wire import enlarge_buffer

TARGET_MS, WATCHED_S, GAP_S, FLOWS = 50, 0.3, 0.0002, 32
STAMP = struct.Struct("d")


def outage_ms(net, senders, receiver):
    """From the fault to the sending of the last datagram that was lost."""
    sbfd.wait_states(net["r1"], "up", "up")
    lost = set()
    with sbfd.cut(net["a"]):
        started = time.monotonic()
        while (now := time.monotonic()) < started + WATCHED_S:
            senders[len(lost) % FLOWS].sendto(STAMP.pack(now), receiver.getsockname())
            lost.add(now)
            time.sleep(GAP_S)
        with contextlib.suppress(TimeoutError):
            while True:
                lost.discard(*STAMP.unpack(receiver.recv(STAMP.size)))
    assert lost, "the cut path carried no traffic"
    return (max(lost) - started) * 1000


def main():
    with Lab() as lab:
        net = sbfd.build(lab)
        sbfd.watch(net, "interval 10 multiplier 3")
        net["h1"].wait_ping(sbfd.H2)
        senders, receiver = [net["h1"].socket() for _ in range(FLOWS)], net["h2"].socket()
        enlarge_buffer(receiver)
        receiver.bind((sbfd.H2, 0))
        receiver.settimeout(0.1)
        times = [outage_ms(net, senders, receiver) for _ in range(bench.rounds(20))]
    bench.print_table("S-BFD at 10 ms by 3: from a silent fault to the last lost packet, in ms",
                      ["faults", "min", "median", "max"],
                      [[len(times), min(times), statistics.median(times), max(times)]])
    return bench.target(f"a dead path stops taking traffic within {TARGET_MS} ms",
                        max(times) <= TARGET_MS)


if __name__ == "__main__":
    sys.exit(not main())
