"""A flood of packets with the O-flag, at a router that exports and streams its copies."""

import contextlib
import time

import pytest
from scapy.layers.inet import UDP
from scapy.layers.inet6 import ICMPv6TimeExceeded, IPv6, IPv6ExtHdrSegmentRouting as SRH
from scapy.layers.l2 import Ether

from harness import wait_for
from harness.probing import Punts
from harness.wire import enlarge_buffer

RATE, HOLD_TIME, BURST = 500, 3, 100
SID, SOURCE, SINK = "5f00:0:1::", "2001:db8:1::2", "2001:db8:2::2"
ISIS = """
    locator main 5f00:0:{k}::/48 flavors psp
    isis net 49.0001.0000.0000.000{k}.00
    isis interface {peer} point-to-point hello 1 hello-multiplier 3
    interface {peer}
"""


def drain(sock):
    count = 0
    with contextlib.suppress(BlockingIOError):
        while sock.recv(64) is not None:
            count += 1
    return count


def adjacency_uptime(router):
    [neighbor] = router.json("isis neighbors")
    return neighbor["state"] == "up" and neighbor["uptime"] + 1


@pytest.mark.parametrize("mode", ["xdp", "tc"])
def test_a_flood_loses_no_packet_and_starves_neither_errors_nor_isis(lab, mode):
    r1, r2, src, sink = lab.router("r1"), lab.router("r2"), lab.host("src"), lab.host("sink")
    lab.link(r1, r2, "2001:db8:12::1/64", "2001:db8:12::2/64")
    lab.link(src, r1, f"{SOURCE}/64", "2001:db8:1::1/64")
    lab.link(r1, sink, "2001:db8:2::1/64", f"{SINK}/64")
    lab.start({r2: ISIS.format(k=2, peer="r1"), r1: ISIS.format(k=1, peer="r2") + f"""
    interface src mode {mode}
    interface sink mode {mode}
    oam rate {RATE}
    oam export ipfix ::1
    """})
    r1.wait_ping(SINK)
    r1.wait_ping(SOURCE)
    wait_for(lambda: adjacency_uptime(r1) and adjacency_uptime(r2), "the adjacency")
    receiver = sink.socket()
    enlarge_buffer(receiver)
    receiver.bind((SINK, 9))
    receiver.setblocking(False)

    def frame(**fields):
        return bytes(Ether(src=src.mac("r1"), dst=r1.mac("src"))
                     / IPv6(src=SOURCE, dst=SID, **fields)
                     / SRH(addresses=[SINK, SID], segleft=1, oam=1) / UDP(sport=1, dport=9))

    flagged, expiring = frame(), frame(hlim=1)
    sent = received = expired = 0
    with Punts(r1) as punts, src.wire("r1") as wire:
        started = time.monotonic()
        while (elapsed := time.monotonic() - started) < HOLD_TIME + 0.5:
            wire.send(*[flagged] * BURST)
            sent += BURST
            received += drain(receiver)
            if expired < 10 * elapsed:
                wire.send(expiring)
                expired += 1
        for _ in range(expired):
            wire.expect(lambda answer: ICMPv6TimeExceeded in answer)
        copies = r1.json("show oam")["copies"]
        elapsed = time.monotonic() - started
        punts.wait(RATE)

    assert received + drain(receiver) == sent
    assert min(adjacency_uptime(r1), adjacency_uptime(r2)) > HOLD_TIME
    assert sum(copies.values()) == sent + expired
    assert RATE <= copies["taken"] <= RATE * (elapsed + 1) < copies["over_rate"]
