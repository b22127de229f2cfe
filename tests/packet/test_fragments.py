"""The slow path: what must be fragmented, and fragments that end at a SID."""

import itertools
import struct

import pytest

from harness import wait_for
from packet import plan
from packet.frames import (CE, ECT0, ETHERNET, FRAGMENT, MF, UDP, Fragment, Icmp, Ipv6, Raw, Srh,
                           checksum, ethernet, pattern, without_label)
from packet.outcomes import BAD_FIELD, Dropped, Error, Out, Sent, Tunneled
from packet.plan import LAST, VIA_NARROW, sid, steered
from packet.samples import customer, encapsulated, remote, to, versions

identifications = itertools.count(1)


def frames_on(rig, port, count):
    seen = rig.collect(count)
    assert [item.port for item in seen] == [port] * count
    assert all(len(sent.packet) <= plan.PORTS[port].mtu for sent in seen)
    return [sent.packet for sent in seen]


def assert_ipv4_fragments(fragments, whole):
    """RFC 791: the pieces, in order, have the header of `whole` and add up to its data."""
    whole, data = bytes(whole), b""
    [field] = struct.unpack_from("!H", whole, 6)
    for fragment in fragments:
        more = MF if fragment is not fragments[-1] else 0
        assert checksum(fragment[:20]) == 0
        assert struct.unpack_from("!H2xH", fragment, 2) == (len(fragment),
                                                            field + len(data) // 8 | more)
        assert fragment[4:6] + fragment[8:10] + fragment[12:20] == (
            whole[4:6] + whole[8:10] + whole[12:20])
        data += fragment[20:]
    assert data == whole[20:]


@pytest.mark.parametrize("size, count", [(1405, 2), (1500, 2), (9000, 7)])
@pytest.mark.parametrize("field", [0, MF, 100], ids=["whole", "first", "last"])
def test_ipv4_without_df_is_cut_before_the_tunnel(rig, size, count, field):
    packet = customer(4, steered("full3", 4), fragment=field).sized(size)
    rig.send("red1", packet)
    tunneled = frames_on(rig, "core1", count)
    assert {outer[24:40] for outer in tunneled} == {bytes(to(plan.VIA_CORE1))[24:40]}
    assert_ipv4_fragments([outer[96:] for outer in tunneled], packet.hopped())


@pytest.mark.parametrize("behavior, destination", [("End.DT4", plan.RED2_HOST),
                                                   ("End.DX4", plan.RED1_HOST)])
def test_ipv4_without_df_is_cut_after_the_tunnel(rig, behavior, destination):
    inner = remote(4, destination, fragment=0).sized(4000)
    rig.send("core0", to(sid(behavior), inner))
    assert_ipv4_fragments(frames_on(rig, "red2", 3), inner.hopped())


@pytest.mark.parametrize("decapsulated", [False, True])
def test_ipv4_is_cut_for_a_policy_that_starts_with_an_own_adjacency(rig, decapsulated):
    packet = remote(4, steered("own-link", 4), fragment=0).sized(2000)
    rig.send(*(("core0", to(sid("End.DT4"), packet)) if decapsulated else ("red1", packet)))
    assert_ipv4_fragments([outer[80:] for outer in frames_on(rig, "core2", 2)], packet.hopped())


@pytest.mark.parametrize("behavior", ["End.DT4", "End.DX4"])
def test_fragments_keep_the_tunnels_congestion_mark(rig, behavior):
    inner = remote(4, fragment=0, traffic_class=0xb8 | ECT0).sized(2000)
    rig.send("core0", to(sid(behavior), inner, traffic_class=CE))
    assert [fragment[1] for fragment in frames_on(rig, "red2", 2)] == [0xb8 | CE] * 2


def test_uncopied_ipv4_options_stay_in_the_first_fragment(rig):
    copied, record_route = b"\x94\x04\x00\x00", b"\x07\x03\x04\x01"
    rig.send("red1", customer(4, plan.RED2_HOST, fragment=0, options=copied + record_route)
             .sized(2000))
    first, second = frames_on(rig, "red2", 2)
    assert (first[20:28], second[20:28]) == (copied + record_route, copied + b"\x01" * 4)


def assert_ipv6_fragments(fragments, whole):
    """RFC 8200 section 4.5, for a packet that is an SRH and a payload."""
    srh, payload = whole.parts
    data, step = bytes(payload), len(fragments[0]) - len(bytes(whole.but(parts=[srh]))) - 8
    [identification] = struct.unpack_from("!I", fragments[0], len(fragments[0]) - step - 4)
    assert [without_label(fragment) for fragment in fragments] == [
        bytes(whole.but(parts=[srh, Fragment(at, at + step < len(data), identification),
                               Raw(payload.protocol, data[at:at + step])]))
        for at in range(0, len(data), step)]


@pytest.mark.parametrize("size", [1201, 1280])
def test_small_ipv6_gets_through_by_fragmenting_the_tunnel(rig, size):
    packet = customer(6, steered("narrow", 6)).sized(size)
    rig.send("red1", packet)
    assert_ipv6_fragments(frames_on(rig, "narrow", 2),
                          encapsulated(packet.hopped(), [VIA_NARROW, LAST]))


def test_frame_that_does_not_fit_is_dropped(rig):
    frame = ethernet("06:00:00:00:00:01", "06:00:00:00:00:02", pattern(1406), 0x88b5)
    rig.send_frame("circuit1", frame)
    rig.expect([Tunneled("core1", encapsulated(Raw(ETHERNET, frame), plan.segments(2)))])
    rig.send_frame("circuit1", frame + b"x")
    rig.expect([Dropped("too_big")])


def cut(address, protocol, data, step, before=()):
    identification = next(identifications)
    return [to(address, *before, Fragment(at, at + step < len(data), identification),
               Raw(protocol, data[at:at + step])) for at in range(0, len(data), step)]


def send_all(rig, packets):
    for packet in packets:
        rig.send("core0", packet)


@versions
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
@pytest.mark.parametrize("has_srh", [False, True])
def test_reassembles_at_a_service(rig, version, order, has_srh):
    address, inner = sid("End.DT46"), remote(version).sized(1400)
    fragments = cut(address, inner.protocol, bytes(inner), 512, [Srh([address], 0)] * has_srh)
    send_all(rig, (fragments[number] for number in order))
    rig.expect([Out("red2", inner.hopped())])


def test_reassembles_a_frame(rig):
    frame = ethernet("06:00:00:00:00:01", "06:00:00:00:00:02", pattern(1500), 0x88b5)
    send_all(rig, cut(sid("End.DX2"), ETHERNET, frame, 1232))
    rig.expect([Sent("circuit1", frame)])


def test_atomic_fragment(rig):
    inner = remote(4)
    rig.check("core0", to(sid("End.DT4"), Fragment(more=False), inner), Out("red2", inner.hopped()))


def test_fragmented_ping_is_answered(rig):
    request, reply = (bytes(Ipv6(*ends, [Icmp(kind, body=pattern(3000))]))[40:] for kind, ends in (
        (128, (plan.PEER, sid("End"))), (129, (sid("End"), plan.PEER))))
    send_all(rig, cut(sid("End"), Icmp.protocol, request, 1232))
    assert b"".join(fragment[48:] for fragment in frames_on(rig, "core0", 3)) == reply


def test_overlap_spoils_the_packet(rig):
    first, second = cut(sid("End.DT4"), remote(4).protocol, bytes(remote(4).sized(200)), 104)
    header, data = second.parts
    send_all(rig, [first, second.but(parts=[Fragment(96, False, header.id), data])])
    rig.expect([Dropped("bad_fragment")] * 2)


@pytest.mark.parametrize("fragment, size, pointer", [(Fragment(8), 21, 4),
                                                     (Fragment(65528, False), 24, 42)])
def test_fragment_of_an_impossible_size(rig, fragment, size, pointer):
    packet = to(sid("End"), fragment, Raw(UDP, pattern(size)))
    rig.check("core0", packet, Dropped("bad_fragment"), Error(BAD_FIELD, packet, pointer))


def test_fragment_header_cut_short(rig):
    rig.check("core0", to(sid("End"), Raw(FRAGMENT, bytes(4))), Dropped("malformed"))


def test_fragmenting_without_the_daemon_is_bounded_and_counted(rig):
    packet, count = customer(4, steered("full3", 4), fragment=0).sized(9000), 1000
    with rig.paused():
        for _ in range(count):
            rig.send("red1", packet)
    seen = []

    def accounted_for():
        seen.extend(rig.look())
        drops = sum(isinstance(item, Dropped) for item in seen)
        return drops * 7 + len(seen) - drops == count * 7

    wait_for(accounted_for, "seven fragments or one drop for each packet")
    assert {"punt_full"} <= {item.reason for item in seen if isinstance(item, Dropped)} <= {
        "punt_full", "punt_limit"}
