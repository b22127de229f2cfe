"""The edge of the domain (RFC 8754 section 5.1), and the walls between tables."""

import pytest

from packet import plan
from packet.frames import ETH_VLAN, Icmp, Ipv6, Srh, Udp
from packet.outcomes import NO_ROUTE, TOO_BIG, Dropped, Error, Out, Tunneled
from packet.plan import (BLUE_HOST, FAR_HOST, LAST, OUTSIDER, PORTS, RED1_HOST, RED2_HOST,
                         VIA_CORE1, sid)
from packet.samples import customer, encapsulated, ip, remote, to, versions

edges = pytest.mark.parametrize("port", ["outside", "red1", "blue"])


@edges
@pytest.mark.parametrize("destination, parts", [
    pytest.param(sid("End"), [Srh([LAST], 1), Udp()], id="End"),
    pytest.param(sid("End"), [Icmp(128)], id="ping"),
    pytest.param(sid("End.DT4"), [remote(4)], id="service"),
    pytest.param("5f00:2:1:aa::", [Udp()], id="uSID"),
    pytest.param(VIA_CORE1, [Udp()], id="transit"),
    pytest.param(plan.UNROUTED, [Udp()], id="unrouted"),
])
def test_domain_cannot_be_addressed_from_outside(rig, port, destination, parts):
    rig.check(port, Ipv6(OUTSIDER[6], destination, parts), Dropped("edge_destination"))


@edges
@pytest.mark.parametrize("destination", [
    FAR_HOST[6], RED2_HOST[6], plan.steered("full2", 6), PORTS["outside"].address(6), "ff02::1"])
def test_source_in_the_domain_is_refused_from_outside(rig, port, destination):
    rig.check(port, Ipv6(plan.PEER, destination), Dropped("edge_source"))


@edges
@pytest.mark.parametrize("count, reason", [(1, "edge_destination"), (2, "edge_tags")])
def test_priority_tags_do_not_hide_a_packet(rig, port, count, reason):
    rig.check(port, Ipv6(OUTSIDER[6], VIA_CORE1), Dropped(reason), tags=[(ETH_VLAN, 0)] * count)


def test_customer_srh_is_only_payload(rig):
    packet = customer(6, plan.steered("full2", 6), parts=[Srh([sid("End")], 1), Udp()])
    rig.check_fast("red1", packet,
                   Tunneled("core1", encapsulated(packet.hopped(), plan.segments(2))))


@versions
def test_ordinary_traffic_crosses_an_edge(rig, version):
    packet = ip(version, OUTSIDER, FAR_HOST)
    rig.check_kernel("outside", packet, packet)


@versions
@pytest.mark.parametrize("destination", [FAR_HOST, BLUE_HOST, plan.MAIN_STEERED],
                         ids=["main route", "blue route", "main policy"])
def test_missing_route_does_not_lead_to_another_table(rig, version, destination):
    packet = customer(version, destination)
    rig.check("red1", packet, Dropped("no_route"), Error(NO_ROUTE, packet, port="red1"))
    inner = remote(version, destination)
    rig.check("core0", to(sid("End.DT46"), inner), Dropped("no_route"),
              Error(NO_ROUTE, inner, port="core1", source="red1"))


@versions
def test_same_destination_from_two_tables(rig, version):
    for port, source, way in ("red1", RED1_HOST, "red2"), ("blue", BLUE_HOST, "blue"):
        packet = ip(version, source, RED2_HOST)
        rig.check_fast(port, packet, Out(way, packet.hopped()))


@versions
def test_policy_of_another_table_is_out_of_reach(rig, version):
    packet = ip(version, BLUE_HOST, plan.steered("full2", version))
    rig.check("blue", packet, Dropped("no_route"), Error(NO_ROUTE, packet, port="blue"))


def test_sid_is_out_of_reach_from_inside_a_vpn(rig):
    inner = remote(6, sid("End.DT6", table=plan.RED), parts=[remote(6)])
    rig.check("core0", to(sid("End.DT46"), inner), Dropped("no_route"),
              Error(NO_ROUTE, inner, port="core1", source="red1"))


@versions
def test_address_of_another_table_is_out_of_reach(rig, version):
    packet = customer(version, PORTS["core1"].address(version))
    rig.check("red1", packet, Dropped("no_route"), Error(NO_ROUTE, packet, port="red1"))


@versions
def test_decapsulated_packet_for_the_host_arrives_in_its_table(rig, version):
    reply = Icmp(129) if version == 6 else Icmp(0, protocol=1)
    inner = remote(version, PORTS["red2"].address(version), parts=[reply])
    rig.send("core0", to(sid("End.DT46"), inner))
    [seen] = rig.collect(1)
    assert (seen.packet, PORTS[seen.port].table) == (bytes(inner), plan.RED)


def test_ipv4_options_do_not_lead_to_the_main_table(rig):
    packet = customer(4, FAR_HOST, options=b"\x94\x04\x00\x00")
    rig.check("red1", packet, Dropped("no_route"), Error(NO_ROUTE, packet, port="red1"))


@pytest.mark.parametrize("destination", ["169.254.7.1", "0.1.2.3"])
def test_martian_destination_does_not_lead_to_the_main_table(rig, destination):
    rig.check("red1", customer(4, destination), Dropped("bad_destination"))


@versions
def test_error_stays_in_the_vpn_when_a_policy_starts_at_an_own_sid(rig, version):
    inner = remote(version, plan.steered("own-link", version)).sized(1500)
    rig.check("core0", to(sid("End.DT46"), inner), Dropped("too_big"),
              Error(TOO_BIG, inner.hopped(), 1420, port="core1", source="red1"))
