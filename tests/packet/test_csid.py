"""NEXT-CSID and REPLACE-CSID (RFC 9800 sections 4.1 and 4.2)."""

from ipaddress import IPv6Address

import pytest

from packet import plan
from packet.frames import DESTINATION_OPTIONS, Options, Srh, Udp
from packet.outcomes import BAD_FIELD, BAD_OPTION, TIME_EXCEEDED, Dropped, Error, Out, Tunneled
from packet.plan import CORE_HOST, FAR_HOST, LAST, sid
from packet.samples import (advanced, encapsulated, flavors, ip, popped, remote, to, versions,
                            with_bits)

EXITS = {"End": "core1", "End.X": "core2", "End.T": "core2"}
behaviors = pytest.mark.parametrize("behavior", EXITS)
csid_sizes = pytest.mark.parametrize("bits", [16, 32])


def micro_sid(behavior, flavor=""):
    """A uN's flavors are those of its locator. The others have a node and a function CSID."""
    locator = "usid" + flavor.replace(",", "") if behavior == "End" else "usid"
    return sid(behavior, flavor, locator)


def container(behavior, flavor=""):
    return with_bits(micro_sid(behavior, flavor), 48 if behavior == "End" else 64, 32, 0x00aa00bb)


@behaviors
@flavors
@pytest.mark.parametrize("srh", [[], [Srh([LAST], 0)], [Srh([LAST], 1)], [Srh([LAST], 9)]],
                         ids=["no SRH", "left 0", "left 1", "bad SRH"])
def test_shift_leaves_the_srh_alone(rig, behavior, flavor, srh):
    packet = to(container(behavior, flavor), *srh, remote(4))
    expected = packet.hopped().but(destination="5f00:2:aa:bb::")
    rig.check_fast("core0", packet, Out(EXITS[behavior], expected))


@behaviors
@flavors
def test_last_csid_of_a_container_takes_the_next_segment(rig, behavior, flavor):
    packet = to(micro_sid(behavior, flavor), Srh([LAST], 1), Udp())
    expected = popped(advanced(packet)) if "psp" in flavor else advanced(packet)
    rig.check_fast("core0", packet, Out(EXITS[behavior], expected))


@behaviors
@versions
@pytest.mark.parametrize("flavor", ["usd", "psp,usp,usd"])
def test_last_csid_of_all_decapsulates(rig, behavior, version, flavor):
    inner = ip(version, CORE_HOST, FAR_HOST)
    rig.check_fast("core0", to(micro_sid(behavior, flavor), inner),
                   Out(EXITS[behavior], inner.hopped()))


@pytest.mark.parametrize("arrives, leaves, port", [
    ("5f00:2:1:a:b:c:d:e", "5f00:2:a:b:c:d:e:0", "core1"),
    ("5f00:2:1::1", "5f00:2::1:0", "core1"),
    ("5f00:3:0:1:a:b:c:d", "5f00:3:a:b:c:d::", "core1"),
    (with_bits(sid("End.X", locator="usid32"), 96, 32, 0xa000b), "5f00:3:a:b::", "core2"),
    ("5f00:4:0:1:a:b:c:d", "5f00:4:0:a:b:c:d:0", "core1"),
    ("5f00:5:0:1aa:bbcc:ddee:ff11:2233", "5f00:5:aa:bbcc:ddee:ff11:2233:0", "core1"),
])
def test_block_and_csid_lengths(rig, arrives, leaves, port):
    packet = to(arrives, remote(6))
    rig.check_fast("core0", packet, Out(port, packet.hopped().but(destination=leaves)))


@behaviors
def test_shift_with_hop_limit_one(rig, behavior):
    packet = to(container(behavior), hop_limit=1)
    rig.check("core0", packet, Dropped("hop_limit"), Error(TIME_EXCEEDED, packet))


def test_shift_to_another_local_csid(rig):
    packet = to("5f00:2:1:2:3:aa::", remote(4))
    rig.check_fast("core0", packet, Out("core1", packet.hopped(3).but(destination="5f00:2:aa::")))


@versions
def test_shift_to_a_local_service(rig, version):
    function = int(IPv6Address(sid("End.DT46", locator="usid"))) >> 64 & 0xffff
    inner = remote(version)
    rig.check_fast("core0", to(f"5f00:2:2:1:{function:x}::", inner), Out("red2", inner.hopped()))


@pytest.mark.parametrize("behavior, reduced",
                         [("End.B6.Encaps", False), ("End.B6.Encaps.Red", True)])
def test_binding_csid(rig, behavior, reduced):
    packet = to(container(behavior), remote(4))
    inner = packet.hopped().but(destination="5f00:2:aa:bb::")
    rig.check_fast("core0", packet,
                   Tunneled("core1", encapsulated(inner, plan.segments(3), reduced)))


def indexed(bits, index, behavior="End", flavor=""):
    return with_bits(sid(behavior, flavor, f"replace{bits}"), 125, 3, index)


def entry(bits, slots):
    """A packed container, from {slot: CSID}. Slot 0 is the most significant."""
    return sum(csid << 128 - bits * (slot + 1) for slot, csid in slots.items()).to_bytes(16, "big")


def replaced(packet, bits, csid, index, left):
    destination = with_bits(with_bits(packet.destination, 48, bits, csid), 125, 3, index)
    srh, payload = packet.parts
    return packet.hopped().but(destination=destination, parts=[Srh(srh.segments, left), payload])


@behaviors
@flavors
@csid_sizes
def test_replace_within_a_container(rig, behavior, flavor, bits):
    srh = Srh([entry(bits, {0: 0xa0a0, 1: 0xa1a1, 2: 0xa2a2, 3: 0xa3a3})], 0)
    packet = to(indexed(bits, 3, behavior, flavor), srh, remote(4))
    rig.check_fast("core0", packet, Out(EXITS[behavior], replaced(packet, bits, 0xa2a2, 2, 0)))


@behaviors
@csid_sizes
def test_replace_steps_to_the_next_container(rig, behavior, bits):
    last = 128 // bits - 1
    srh = Srh([entry(bits, {last: 0xa7a7, last - 1: 0xa6a6})], 1)
    packet = to(indexed(bits, 0, behavior, "psp"), srh, remote(4))
    rig.check_fast("core0", packet, Out(EXITS[behavior], replaced(packet, bits, 0xa7a7, last, 0)))


@behaviors
@csid_sizes
@pytest.mark.parametrize("flavor", ["", "psp"])
def test_replace_ends_a_container_with_a_whole_segment(rig, behavior, bits, flavor):
    srh = Srh([LAST, entry(bits, {2: 0xa2a2})], 1)
    packet = to(indexed(bits, 2, behavior, flavor), srh, remote(4))
    expected = popped(advanced(packet)) if flavor else advanced(packet)
    rig.check_fast("core0", packet, Out(EXITS[behavior], expected))


@behaviors
@csid_sizes
@pytest.mark.parametrize("index", [1, 3], ids=["slot 0 is next", "an empty slot follows"])
def test_replace_with_psp_pops_before_the_last_csid(rig, behavior, bits, index):
    srh = Srh([entry(bits, {index - 1: 0xabab})], 0)
    packet = to(indexed(bits, index, behavior, "psp"), srh, remote(4))
    expected = popped(replaced(packet, bits, 0xabab, index - 1, 0))
    rig.check_fast("core0", packet, Out(EXITS[behavior], expected))


@csid_sizes
@pytest.mark.parametrize("index, slots", [(2, None), (0, {0: 1, 3: 1}), (2, {2: 1, 0: 1})],
                         ids=["no SRH", "index 0", "empty slot"])
def test_replace_at_the_end_of_the_path(rig, bits, index, slots):
    inner = ip(6, CORE_HOST, FAR_HOST)
    srh = [Srh([entry(bits, slots)], 0)] if slots else []
    rig.check_fast("core0", to(indexed(bits, index, "End", "usd"), *srh, inner),
                   Out("core1", inner.hopped()))


@csid_sizes
@pytest.mark.parametrize("behavior, version", [("End.DT4", 4), ("End.DT6", 6), ("End.DT46", 4),
                                               ("End.DX4", 4), ("End.DX6", 6)])
def test_replace_service_ignores_the_index(rig, bits, behavior, version):
    inner = remote(version)
    packet = to(indexed(bits, 3, behavior), Srh([entry(bits, {3: 1})], 0), inner)
    rig.check_fast("core0", packet, Out("red2", inner.hopped()))


@csid_sizes
def test_replace_binding_sid(rig, bits):
    packet = to(indexed(bits, 2, "End.B6.Encaps"), Srh([entry(bits, {1: 0xabab})], 0), remote(4))
    expected = encapsulated(replaced(packet, bits, 0xabab, 1, 0), plan.segments(3))
    rig.check_fast("core0", packet, Tunneled("core1", expected))


@csid_sizes
@pytest.mark.parametrize("index, left", [(1, 1), (0, 2)])
def test_replace_with_left_beyond_the_list(rig, bits, index, left):
    packet = to(indexed(bits, index), Srh([entry(bits, {0: 1})], left), remote(4))
    rig.check("core0", packet, Dropped("bad_srh"), Error(BAD_FIELD, packet, 43))


@csid_sizes
def test_replace_with_hop_limit_one(rig, bits):
    packet = to(indexed(bits, 1), Srh([entry(bits, {0: 1})], 0), remote(4), hop_limit=1)
    rig.check("core0", packet, Dropped("hop_limit"), Error(TIME_EXCEEDED, packet))


def test_options_are_read_before_the_shift(rig):
    packet = to(container("End"), Options(DESTINATION_OPTIONS, b"\x9e\x00"), Udp())
    rig.check("core0", packet, Dropped("bad_option"), Error(BAD_OPTION, packet, 42))


def test_replace_finishes_one_srh_before_the_next(rig):
    packet = to(indexed(32, 1), Srh([entry(32, {0: 0xabab})], 0), Srh([LAST], 1))
    rig.check_fast("core0", packet, Out("core1", replaced(packet, 32, 0xabab, 0, 0)))
