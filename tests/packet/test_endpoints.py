"""End, End.X, End.T and End.B6, with PSP, USP and USD (RFC 8986 section 4)."""

import collections

import pytest

from packet import plan
from packet.frames import ESP, ICMPV6, TCP, Icmp, Ipv6, Raw, Srh, Udp
from packet.outcomes import (BAD_FIELD, BAD_UPPER_LAYER, TIME_EXCEEDED, Dropped, Error, Out,
                             Tunneled)
from packet.plan import CORE_HOST, FAR_HOST, LAST, PEER, VIA_CORE1, VIA_CORE2, sid
from packet.samples import (advanced, encapsulated, flavors, ip, popped, through, to, versions)

# The way out for a next segment, or an inner packet, that the main table sends to core1.
EXITS = {"End": "core1", "End.X": "core2", "End.T": "core2"}
behaviors = pytest.mark.parametrize("behavior", EXITS)
with_b6 = pytest.mark.parametrize("behavior", [*EXITS, "End.B6.Encaps", "End.B6.Encaps.Red"])


@behaviors
@flavors
def test_moves_to_the_next_segment(rig, behavior, flavor):
    packet = through(sid(behavior, flavor), traffic_class=0xb9, label=0xabcde)
    rig.check_fast("core0", packet, Out(EXITS[behavior], advanced(packet)))


@behaviors
@flavors
@pytest.mark.parametrize("reduced", [False, True])
def test_only_psp_pops_at_the_penultimate_segment(rig, behavior, flavor, reduced):
    address = sid(behavior, flavor)
    packet = to(address, Srh([LAST] if reduced else [LAST, address], 1), Udp())
    expected = popped(advanced(packet)) if "psp" in flavor else advanced(packet)
    rig.check_fast("core0", packet, Out(EXITS[behavior], expected))


@behaviors
@flavors
@versions
@pytest.mark.parametrize("has_srh", [False, True])
def test_only_usd_decapsulates_at_the_last_segment(rig, behavior, flavor, version, has_srh):
    address, inner = sid(behavior, flavor), ip(version, CORE_HOST, FAR_HOST)
    packet = to(address, *[Srh([address], 0)] * has_srh, inner)
    if "usd" in flavor:
        rig.check_fast("core0", packet, Out(EXITS[behavior], inner.hopped()))
        return
    quoted = popped(packet) if has_srh and "usp" in flavor else packet
    pointer = len(bytes(quoted)) - len(bytes(inner))
    rig.check("core0", packet, Dropped("upper_layer"), Error(BAD_UPPER_LAYER, quoted, pointer))


@pytest.mark.parametrize("count, left", [(2, 1), (16, 1), (16, 15), (16, 16), (17, 9), (80, 80)])
def test_list_lengths(rig, count, left):
    packet = to(sid("End"), Srh(plan.segments(count), left, flags=0x81, tag=0xbeef), Udp())
    rig.check_fast("core0", packet, Out("core1", advanced(packet)))


@pytest.mark.parametrize("count", [1, 2, 15, 16, 40])
def test_psp_pops_a_list_of_any_length(rig, count):
    packet = to(sid("End", "psp"), Srh(plan.segments(count), 1), Udp())
    rig.check_fast("core0", packet, Out("core1", popped(advanced(packet))))


def test_longest_possible_srh(rig):
    packet = to(sid("End"), Srh([*plan.segments(126), plan.VIA_JUMBO], 127), Udp())
    rig.check("core0", packet, Out("jumbo", advanced(packet)))


@with_b6
@pytest.mark.parametrize("hop_limit", [0, 1])
def test_hop_limit_runs_out(rig, behavior, hop_limit):
    packet = through(sid(behavior), hop_limit=hop_limit)
    rig.check("core0", packet, Dropped("hop_limit"), Error(TIME_EXCEEDED, packet))


@behaviors
def test_hop_limit_two_is_enough(rig, behavior):
    packet = through(sid(behavior), hop_limit=2)
    rig.check_fast("core0", packet, Out(EXITS[behavior], advanced(packet)))


@with_b6
@pytest.mark.parametrize("srh", [
    pytest.param(Srh([LAST, VIA_CORE1], 3), id="left beyond the list"),
    pytest.param(Srh([LAST, VIA_CORE1], 2, last_entry=0), id="left beyond last entry"),
    pytest.param(Srh([LAST, VIA_CORE1], 1, last_entry=2), id="last entry beyond the header"),
    pytest.param(Srh([LAST], 255, last_entry=255), id="both 255"),
    pytest.param(Srh([], 1, last_entry=0), id="no list"),
    pytest.param(Srh([], 1, last_entry=0, tlvs=bytes(8)), id="half a segment"),
])
def test_inconsistent_srh(rig, behavior, srh):
    packet = to(sid(behavior), srh, Udp(100))
    rig.check("core0", packet, Dropped("bad_srh"), Error(BAD_FIELD, packet, 43))


def test_hop_limit_is_checked_before_the_srh(rig):
    packet = to(sid("End"), Srh([LAST], 5), Udp(), hop_limit=1)
    rig.check("core0", packet, Dropped("hop_limit"), Error(TIME_EXCEEDED, packet))


@with_b6
@pytest.mark.parametrize("protocol", [TCP, ESP, 253])
def test_upper_layer_that_is_not_allowed(rig, behavior, protocol):
    packet = to(sid(behavior), Srh([sid(behavior)], 0), Raw(protocol), hop_limit=1)
    rig.check("core0", packet, Dropped("upper_layer"), Error(BAD_UPPER_LAYER, packet, 64))


@pytest.mark.parametrize("behavior", [*EXITS, "End.DT4", "End.DX6", "End.DX2"])
@pytest.mark.parametrize("has_srh", [False, True])
def test_sid_answers_ping_whatever_the_hop_limit(rig, behavior, has_srh):
    address = sid(behavior)
    rig.send("core0", to(address, *[Srh([address], 0)] * has_srh, Icmp(128, value=7), hop_limit=1))
    [reply] = rig.collect(1)
    assert (reply.port, reply.packet[6]) == ("core0", ICMPV6)
    assert reply.packet[8:] == bytes(Ipv6(address, PEER, [Icmp(129, value=7)]))[8:]


def test_traceroute_ends_at_a_sid(rig):
    probe = to(sid("End"), hop_limit=1)
    rig.check("core0", probe, Error({6: (1, 4)}, probe))


@pytest.mark.parametrize("behavior, reduced",
                         [("End.B6.Encaps", False), ("End.B6.Encaps.Red", True)])
def test_binding_sid(rig, behavior, reduced):
    packet = through(sid(behavior), VIA_CORE2, traffic_class=0x2a)
    expected = encapsulated(advanced(packet), plan.segments(3), reduced)
    rig.check_fast("core0", packet, Tunneled("core1", expected))


def test_end_x_needs_no_route(rig):
    packet = through(sid("End.X"), plan.UNROUTED)
    rig.check_fast("core0", packet, Out("core2", advanced(packet)))


def test_end_t_does_not_fall_back_on_the_main_table(rig):
    rig.send("core0", through(sid("End.T"), VIA_CORE2))
    dropped, error = sorted(rig.collect(2), key=lambda item: not isinstance(item, Dropped))
    assert (dropped.reason, error.kind, error.port) == ("no_route", (1, 0), "core0")


def test_back_out_of_the_port_of_arrival(rig):
    packet = through(sid("End"), PEER)
    rig.check_fast("core0", packet, Out("core0", advanced(packet)))


def test_next_segment_is_local_too(rig):
    packet = to(sid("End"), Srh([LAST, sid("End.X", "psp"), sid("End", "usp")], 3), Udp())
    rig.check_fast("core0", packet, Out("core2", popped(advanced(packet, 3))))


@versions
def test_next_segment_is_a_local_service(rig, version):
    inner = ip(version, plan.RED1_HOST, plan.RED2_HOST)
    packet = to(sid("End", "psp"), Srh([sid("End.DT46")], 1), inner)
    rig.check_fast("core0", packet, Out("red2", inner.hopped()))


def test_local_segments_are_bounded(rig):
    packet = to(sid("End"), Srh([LAST, *[sid("End")] * 20], 21), Udp())
    rig.check("core0", packet, Dropped("local_loop"))


def test_usd_uncovers_another_sid(rig):
    inner = through(sid("End.X"))
    rig.check("core0", to(sid("End", "usd"), inner), Out("core2", advanced(inner)))


@pytest.mark.parametrize("make", [
    pytest.param(lambda label: through(sid("End.X", via=(("core1", 1), ("core2", 3))), label=label),
                 id="End.X by label"),
    pytest.param(lambda label: through(sid("End"), plan.VIA_BOTH, label=label), id="End by label"),
    pytest.param(lambda label: to(plan.VIA_BOTH, label=label), id="transit by label"),
    pytest.param(lambda n: Ipv6(f"5f00:a::{n:x}", plan.VIA_BOTH), id="transit by source"),
    pytest.param(lambda n: to(f"5f00:ce::{n:x}"), id="transit by destination"),
])
def test_weights_of_one_and_three(rig, make):
    packets = [make(number) for number in range(1, 601)]
    ports = [frame.port for frame in rig.spread("core0", packets)]
    # Five standard deviations of the binomial distribution.
    assert abs(collections.Counter(ports)["core1"] - 150) < 53
    assert set(ports) == {"core1", "core2"}
    assert [frame.port for frame in rig.spread("core0", packets[:40])] == ports[:40]


def test_sid_counts_packets_and_bytes(rig):
    def counter():
        [row] = [row for row in rig.request("show sids") if row["sid"] == sid("End.T")]
        return row["packets"], row["bytes"]

    packet, (packets, size) = through(sid("End.T")), counter()
    rig.spread("core0", [packet] * 3)
    assert counter() == (packets + 3, size + 3 * len(bytes(packet)))
