"""The decapsulating behaviors (RFC 8986 sections 4.4 to 4.9), and ECN at the exit (RFC 6040)."""

import pytest

from packet import plan
from packet.frames import (CE, ECT0, ECT1, ETH_QINQ, ETH_VLAN, ETHERNET, IPV4, IPV6, MF, NOT_ECT,
                           UDP, Raw, Srh, Udp, ethernet, patch, pattern)
from packet.outcomes import (BAD_FIELD, BAD_UPPER_LAYER, TIME_EXCEEDED, TOO_BIG, Dropped, Error,
                             Out, Sent, Tunneled)
from packet.plan import BLUE, LAST, RED1_HOST, sid
from packet.samples import encapsulated, remote, to, versions

SERVICES = [("End.DT4", 4), ("End.DT6", 6), ("End.DT46", 4), ("End.DT46", 6), ("End.DX4", 4),
            ("End.DX6", 6)]
services = pytest.mark.parametrize("behavior, version", SERVICES)


def customer_frame(size=100, **options):
    return ethernet("06:00:00:00:00:01", "06:00:00:00:00:02", pattern(size), 0x88b5, **options)


@services
@pytest.mark.parametrize("locator", ["classic", "usid", "usid32", "replace32"])
@pytest.mark.parametrize("listed", [0, 1, 16])
def test_decapsulates(rig, behavior, version, locator, listed):
    address, inner = sid(behavior, locator=locator), remote(version)
    srh = [Srh([address] * listed, 0)] if listed else []
    rig.check_fast("core0", to(address, *srh, inner, hop_limit=1), Out("red2", inner.hopped()))


@versions
def test_same_address_in_two_tables(rig, version):
    inner = remote(version)
    rig.check_fast("core0", to(sid("End.DT46", table=BLUE), inner), Out("blue", inner.hopped()))


@versions
def test_cross_connect_ignores_the_inner_destination(rig, version):
    inner = remote(version, RED1_HOST)
    rig.check_fast("core0", to(sid(f"End.DX{version}"), inner), Out("red2", inner.hopped()))


@versions
def test_inner_packet_is_steered_again(rig, version):
    inner = remote(version, plan.steered("full3", version))
    expected = encapsulated(inner.hopped(), plan.segments(3))
    rig.check_fast("core0", to(sid("End.DT46"), inner), Tunneled("core1", expected))


@pytest.mark.parametrize("inner", [
    pytest.param(remote(4, options=b"\x01\x01\x01\x00"), id="options"),
    pytest.param(remote(4, fragment=MF), id="first fragment"),
    pytest.param(remote(4, fragment=100, parts=[Raw(UDP)]), id="last fragment"),
    pytest.param(remote(4, parts=[Raw(253, b"")]), id="no payload"),
    pytest.param(remote(6, parts=[]), id="no IPv6 payload"),
    pytest.param(remote(6, parts=[Srh([LAST], 1), Udp()]), id="its own SRH"),
])
def test_unusual_inner_packets(rig, inner):
    rig.check("core0", to(sid("End.DT46"), inner), Out("red2", inner.hopped()))


def test_ipv4_checksum_for_every_ttl(rig):
    packets = [remote(4, hop_limit=ttl, traffic_class=ttl & 0xfc) for ttl in range(2, 256)]
    sent = rig.spread("core0", (to(sid("End.DT4"), inner) for inner in packets))
    assert [frame.packet for frame in sent] == [bytes(inner.hopped()) for inner in packets]


@pytest.mark.parametrize("behavior, version", [*SERVICES, ("End.DX2", 4)])
def test_service_must_be_the_last_segment(rig, behavior, version):
    packet = to(sid(behavior), Srh([LAST, sid(behavior)], 1), remote(version))
    rig.check("core0", packet, Dropped("segments_left"), Error(BAD_FIELD, packet, 43))


@pytest.mark.parametrize("behavior, payload", [
    ("End.DT4", remote(6)), ("End.DT6", remote(4)), ("End.DX4", remote(6)), ("End.DX6", remote(4)),
    ("End.DT46", Raw(ETHERNET, customer_frame())), ("End.DX2", remote(4)), ("End.DX2", remote(6)),
])
def test_payload_of_another_kind(rig, behavior, payload):
    packet = to(sid(behavior), payload)
    rig.check("core0", packet, Dropped("upper_layer"), Error(BAD_UPPER_LAYER, packet, 40))


@pytest.mark.parametrize("behavior, payload", [
    pytest.param("End.DT4", Raw(IPV4, bytes(remote(4))[:19]), id="IPv4 header cut"),
    pytest.param("End.DT4", Raw(IPV4, bytes(remote(4))[:-1]), id="IPv4 payload cut"),
    pytest.param("End.DT4", Raw(IPV4, patch(bytes(remote(4)), 10, b"\0\0")), id="IPv4 checksum"),
    pytest.param("End.DX4", Raw(IPV4, patch(bytes(remote(4)), 0, b"\x44")),
                 id="IPv4 header length"),
    pytest.param("End.DT46", Raw(IPV4, bytes(remote(6))), id="IPv6 announced as IPv4"),
    pytest.param("End.DT46", Raw(IPV6, bytes(remote(4))), id="IPv4 announced as IPv6"),
    pytest.param("End.DT6", Raw(IPV6, bytes(remote(6))[:39]), id="IPv6 header cut"),
    pytest.param("End.DX6", Raw(IPV6, bytes(remote(6))[:-1]), id="IPv6 payload cut"),
    pytest.param("End.DT6", Raw(IPV6, b""), id="nothing"),
    pytest.param("End.DX2", Raw(ETHERNET, bytes(13)), id="Ethernet header cut"),
])
def test_malformed_inner_packet(rig, behavior, payload):
    rig.check("core0", to(sid(behavior), payload), Dropped("malformed"))


@services
def test_inner_hop_limit_error_returns_through_the_vpn(rig, behavior, version):
    inner = remote(version, hop_limit=1)
    rig.check("core0", to(sid(behavior), inner), Dropped("hop_limit"),
              Error(TIME_EXCEEDED, inner, port="core1", source="red1"))


@versions
def test_inner_packet_too_big_for_the_customer_link(rig, version):
    fitting, inner = remote(version).sized(1500), remote(version).sized(1501)
    rig.check_fast("core0", to(sid("End.DT46"), fitting), Out("red2", fitting.hopped()))
    rig.check("core0", to(sid("End.DT46"), inner), Dropped("too_big"),
              Error(TOO_BIG, inner, 1500, port="core1", source="red1"))


@pytest.mark.parametrize("locator", ["classic", "usid", "replace32"])
@pytest.mark.parametrize("frame", [
    pytest.param(customer_frame(), id="untagged"),
    pytest.param(customer_frame(46), id="shortest"),
    pytest.param(customer_frame(1500), id="longest"),
    pytest.param(customer_frame(tags=[(ETH_VLAN, 0xa064)]), id="tagged"),
    pytest.param(customer_frame(tags=[(ETH_QINQ, 7), (ETH_VLAN, 100)]), id="two tags"),
    pytest.param(ethernet("ff:ff:ff:ff:ff:ff", "06:00:00:00:00:02", remote(4)), id="broadcast"),
])
def test_ethernet_cross_connect(rig, locator, frame):
    address = sid("End.DX2", locator=locator)
    rig.check("core0", to(address, Srh([address], 0), Raw(ETHERNET, frame)),
              Sent("circuit1", frame))


# RFC 6040 figure 4: what leaves, by the inner field and then the outer one. None is a drop.
ECN_AT_EXIT = {
    NOT_ECT: {NOT_ECT: NOT_ECT, ECT0: NOT_ECT, ECT1: NOT_ECT, CE: None},
    ECT0: {NOT_ECT: ECT0, ECT0: ECT0, ECT1: ECT1, CE: CE},
    ECT1: {NOT_ECT: ECT1, ECT0: ECT1, ECT1: ECT1, CE: CE},
    CE: {NOT_ECT: CE, ECT0: CE, ECT1: CE, CE: CE},
}


@versions
@pytest.mark.parametrize("inner_ecn", range(4))
@pytest.mark.parametrize("outer_ecn", range(4))
def test_ecn_is_merged_and_dscp_is_kept(rig, version, inner_ecn, outer_ecn):
    inner = remote(version, traffic_class=0xb8 | inner_ecn)
    merged = ECN_AT_EXIT[inner_ecn][outer_ecn]
    packet = to(sid("End.DT46"), inner, traffic_class=0x20 | outer_ecn)
    if merged is None:
        rig.check("core0", packet, Dropped("ecn"))
    else:
        rig.check_fast("core0", packet,
                       Out("red2", inner.hopped().but(traffic_class=0xb8 | merged)))
