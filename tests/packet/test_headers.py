"""Extension headers around the SRH (RFC 8200 section 4, RFC 8754 section 2), and frame sizes."""

import pytest

from packet import plan
from packet.frames import (DESTINATION_OPTIONS, ETH_VLAN, HOP_BY_HOP, ROUTING, UDP, Fragment,
                           Options, Raw, Srh, Udp, patch)
from packet.outcomes import (BAD_FIELD, BAD_NEXT_HEADER, BAD_OPTION, BAD_UPPER_LAYER, TOO_BIG,
                             Dropped, Error, Out, ToKernel, Tunneled)
from packet.plan import LAST, VIA_CORE1, VIA_JUMBO, sid
from packet.rig import frame_for
from packet.samples import (advanced, customer, encapsulated, popped, remote, through, to, versions)

HOP, DESTINATION = Options(HOP_BY_HOP), Options(DESTINATION_OPTIONS)
SKIPPABLE = b"\x1e\x02ab"
prefixes = pytest.mark.parametrize("before", [
    pytest.param([HOP], id="hop-by-hop"),
    pytest.param([DESTINATION], id="destination"),
    pytest.param([HOP, DESTINATION], id="both"),
    pytest.param([Options(HOP_BY_HOP, SKIPPABLE, 256), Options(DESTINATION_OPTIONS, SKIPPABLE, 64)],
                 id="long"),
])


def length(parts):
    return len(bytes(to(LAST, *parts)))


@prefixes
def test_options_before_the_srh(rig, before):
    packet = to(sid("End"), *before, Srh([LAST, VIA_CORE1], 2), Udp())
    rig.check_fast("core0", packet, Out("core1", advanced(packet)))


@prefixes
def test_psp_keeps_the_other_headers(rig, before):
    packet = to(sid("End", "psp"), *before, Srh([LAST], 1), DESTINATION, Udp())
    rig.check_fast("core0", packet, Out("core1", popped(advanced(packet))))


@prefixes
@versions
def test_decapsulation_removes_all_headers(rig, before, version):
    inner = remote(version)
    packet = to(sid("End.DT46"), *before, Srh([sid("End.DT46")], 0), DESTINATION, inner)
    rig.check_fast("core0", packet, Out("red2", inner.hopped()))


@prefixes
def test_pointers_count_the_options(rig, before):
    packet = to(sid("End"), *before, Srh([LAST], 3), Udp())
    rig.check("core0", packet, Dropped("bad_srh"), Error(BAD_FIELD, packet, length(before) + 3))
    packet = to(sid("End"), *before, Raw(253))
    rig.check("core0", packet, Dropped("upper_layer"),
              Error(BAD_UPPER_LAYER, packet, length(before)))


@pytest.mark.parametrize("action, reported", [(0x40, False), (0x80, True), (0xc0, True)])
def test_unknown_destination_option(rig, action, reported):
    options = Options(DESTINATION_OPTIONS, SKIPPABLE + bytes([action | 0x1e, 0]))
    packet = to(sid("End"), options, Srh([LAST], 1), Udp())
    rig.check("core0", packet, Dropped("bad_option"), *[Error(BAD_OPTION, packet, 46)] * reported)


def test_options_after_the_srh_are_for_the_last_node(rig):
    options = Options(DESTINATION_OPTIONS, b"\x9e\x00")
    packet = to(sid("End"), Srh([LAST], 1), options, Udp())
    rig.check_fast("core0", packet, Out("core1", advanced(packet)))


def test_hop_by_hop_header_out_of_place(rig):
    packet = to(sid("End"), DESTINATION, HOP, Srh([LAST], 1), Udp())
    rig.check("core0", packet, Dropped("header_order"), Error(BAD_NEXT_HEADER, packet, 40))


def test_endless_chain_of_headers(rig):
    rig.check("core0", to(sid("End"), *[DESTINATION] * 30, Srh([LAST], 1), Udp()),
              Dropped("too_many_headers"))


@pytest.mark.parametrize("routing_type", [0, 2, 3, 253])
def test_other_routing_headers(rig, routing_type):
    packet = to(sid("End"), Srh([LAST], 1, type=routing_type), Udp())
    rig.check("core0", packet, Dropped("bad_routing_type"), Error(BAD_FIELD, packet, 42))
    packet = to(sid("End.DT4"), Srh([LAST], 0, type=routing_type), remote(4))
    rig.check_fast("core0", packet, Out("red2", remote(4).hopped()))


@pytest.mark.parametrize("tlvs", [
    pytest.param(b"\x04\x06" + bytes(6), id="PadN"),
    pytest.param(bytes(8), id="Pad1"),
    pytest.param(b"\x05\x26" + bytes(range(38)), id="HMAC"),
    pytest.param(b"\x7c\x0e" + bytes(range(14)), id="unknown"),
])
def test_tlvs_travel_with_the_srh(rig, tlvs):
    srh = Srh([LAST, VIA_CORE1], 1, tlvs=tlvs)
    packet = to(sid("End"), srh, Udp())
    rig.check_fast("core0", packet, Out("core1", advanced(packet)))
    packet = to(sid("End", "psp"), srh, Udp())
    rig.check_fast("core0", packet, Out("core1", popped(advanced(packet))))


def test_second_srh_waits_for_the_first(rig):
    packet = to(sid("End", "psp"), Srh([VIA_CORE1], 1), Srh([LAST], 1), remote(4))
    rig.check_fast("core0", packet, Out("core1", popped(advanced(packet))))


@pytest.mark.parametrize("flavor", ["", "usp"])
def test_second_srh_is_used_when_the_first_is_spent(rig, flavor):
    spent = Srh([sid("End", flavor)], 0)
    packet = to(sid("End", flavor), spent, Srh([LAST], 1), remote(4))
    expected = advanced(popped(packet))
    if not flavor:
        expected = expected.but(parts=[spent, *expected.parts])
    rig.check_fast("core0", packet, Out("core1", expected))


@pytest.mark.parametrize("fragment", [Fragment(0), Fragment(1232, False)], ids=["first", "last"])
def test_fragments_pass_a_segment_one_by_one(rig, fragment):
    packet = to(sid("End", "psp"), Srh([LAST], 1), fragment, Raw(UDP))
    rig.check_fast("core0", packet, Out("core1", popped(advanced(packet))))


@pytest.mark.parametrize("packet", [
    pytest.param(bytes(through(sid("End")))[:-1], id="payload length"),
    pytest.param(bytes(to(sid("End"), Raw(ROUTING, b"\x11\x00\x04\x01"))), id="half an SRH"),
    pytest.param(patch(bytes(through(sid("End"))), 41, [200]), id="SRH length"),
    pytest.param(patch(bytes(through(sid("End"))), 4, [0, 16]), id="SRH beyond the payload length"),
    pytest.param(patch(bytes(to(sid("End"), HOP, Udp())), 41, [9]), id="options length"),
])
def test_lengths_that_do_not_add_up(rig, packet):
    rig.check("core0", packet, Dropped("malformed"))


def test_trailer_is_no_part_of_the_inner_packet(rig):
    rig.send_frame("core0", frame_for("core0", to(sid("End.DT4"), remote(4))) + b"trailer")
    rig.expect(*([Out("red2", bytes(remote(4).hopped()) + rest)] for rest in (b"", b"trailer")))


def test_priority_tag_belongs_to_the_untagged_link(rig):
    packet = through(sid("End"))
    rig.check("core0", packet, Out("core1", advanced(packet)), tags=[(ETH_VLAN, 0xa000)])


def test_frame_of_an_unknown_vlan_is_not_routed(rig):
    packet = through(sid("End"))
    rig.check("core0", packet, ToKernel(packet), tags=[(ETH_VLAN, 100)])


jumbo_sizes = pytest.mark.parametrize("size", [3000, 4096, 9000, plan.JUMBO])


@jumbo_sizes
@pytest.mark.parametrize("flavor", ["", "psp"])
def test_jumbo_end(rig, size, flavor):
    packet = to(sid("End", flavor), Srh([VIA_JUMBO], 1), Udp()).sized(size)
    rig.check("core0", packet,
              Out("jumbo", popped(advanced(packet)) if flavor else advanced(packet)))


@jumbo_sizes
@versions
def test_jumbo_headend_and_service(rig, size, version):
    packet = customer(version, plan.steered("jumbo", version)).sized(size - 80)
    rig.check("red1", packet, Tunneled("jumbo", encapsulated(packet.hopped(), [VIA_JUMBO, LAST])))
    inner = remote(version, plan.RED1_HOST).sized(size - 40)
    rig.check("core0", to(sid("End.DT46"), inner), Out("red1", inner.hopped()))


@jumbo_sizes
def test_jumbo_into_a_small_link(rig, size):
    packet = to(VIA_CORE1).sized(size)
    rig.check("core0", packet, Dropped("too_big"), Error(TOO_BIG, packet, 1500))
