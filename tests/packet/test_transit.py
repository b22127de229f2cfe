"""Transit to the domain, routes that drop, and what is left to the kernel."""

import pytest

from packet import plan
from packet.frames import ETH_IPV6, HOP_BY_HOP, Icmp, Ipv6, Options, Srh, Udp, ethernet
from packet.outcomes import (FILTERED, HOST_UNREACHABLE, NO_ROUTE, TIME_EXCEEDED, TOO_BIG, Dropped,
                             Error, Out, ToKernel)
from packet.plan import CORE_HOST, FAR_HOST, LAST, PORTS, RED2_HOST, VIA_CORE1, VIA_NARROW, sid
from packet.samples import advanced, customer, ip, popped, remote, through, to, versions


@pytest.mark.parametrize("parts", [
    pytest.param([Udp()], id="no SRH"),
    pytest.param([Srh([LAST, VIA_CORE1], 1), Udp()], id="SRH"),
    pytest.param([Srh([LAST], 77, flags=0xff), Udp()], id="bad SRH"),
    pytest.param([Options(HOP_BY_HOP), Udp()], id="hop-by-hop"),
    pytest.param([], id="no payload"),
])
def test_transit_changes_only_the_hop_limit(rig, parts):
    packet = Ipv6(plan.PEER, VIA_CORE1, parts, traffic_class=0xff, label=0xfffff)
    rig.check_fast("core0", packet, Out("core1", packet.hopped()))


def test_transit_hop_limit_runs_out(rig):
    packet = to(VIA_CORE1, hop_limit=1)
    rig.check("core0", packet, Dropped("hop_limit"), Error(TIME_EXCEEDED, packet))


@pytest.mark.parametrize("packet", [
    pytest.param(to(VIA_NARROW), id="transit"),
    pytest.param(through(sid("End"), VIA_NARROW), id="End"),
    pytest.param(through(sid("End.X", via=(("narrow", 1),))), id="End.X"),
])
def test_egress_mtu(rig, packet):
    move = advanced if len(packet.parts) > 1 else Ipv6.hopped
    rig.check_fast("core0", packet.sized(1280), Out("narrow", move(packet.sized(1280))))
    rig.send("core0", packet.sized(1281))
    rig.expect(*([Dropped("too_big"), Error(TOO_BIG, quoted, 1280)]
                 for quoted in (packet.sized(1281), move(packet.sized(1281)))))


@pytest.mark.parametrize("segment, reason, error", [
    (plan.UNROUTED, "no_route", NO_ROUTE),
    (plan.UNREACHABLE, "unreachable", NO_ROUTE),
    (plan.PROHIBITED, "prohibited", FILTERED),
    (plan.BLACKHOLE, "blackhole", None),
])
def test_next_segment_without_a_way(rig, segment, reason, error):
    packet = through(sid("End"), segment)
    rig.send("core0", packet)
    rig.expect(*([Dropped(reason), *[Error(error, quoted)] * bool(error)]
                 for quoted in (packet, advanced(packet))))


@versions
@pytest.mark.parametrize("destination, reason, error", [
    ({6: "2001:db8:d0::1", 4: "10.200.0.1"}, "no_route", NO_ROUTE),
    ({6: "2001:db8:d1::1", 4: "10.201.0.1"}, "unreachable", NO_ROUTE),
    ({6: "2001:db8:d2::1", 4: "10.202.0.1"}, "prohibited", FILTERED),
    ({6: "2001:db8:d3::1", 4: "10.203.0.1"}, "blackhole", None),
], ids=["no route", "unreachable", "prohibit", "blackhole"])
def test_customer_destination_without_a_way(rig, version, destination, reason, error):
    packet = customer(version, destination)
    rig.check("red1", packet, Dropped(reason), *[Error(error, packet, port="red1")] * bool(error))


@versions
def test_between_two_ports_of_a_table(rig, version):
    packet = customer(version, RED2_HOST)
    rig.check_fast("red1", packet, Out("red2", packet.hopped()))


def test_unknown_function_of_a_local_locator(rig):
    packet = through("5f00:1:0:1:dead::")
    rig.check("core0", packet, Dropped("unknown_sid"), Error(HOST_UNREACHABLE, packet))


@pytest.mark.parametrize("segment", ["ff02::1", "ff0e::1", "fe80::1", "::1", "::"])
def test_next_segment_that_cannot_be_routed_to(rig, segment):
    rig.check("core0", through(sid("End"), segment), Dropped("bad_destination"))


@pytest.mark.parametrize("source", ["ff02::1", "fe80::1", "::1", "::"])
@pytest.mark.parametrize("packet", [through(sid("End")), to(VIA_CORE1)], ids=["End", "transit"])
def test_source_that_must_not_be_forwarded(rig, packet, source):
    rig.check("core0", packet.but(source=source), Dropped("bad_source"))


@pytest.mark.parametrize("source", ["224.0.0.5", "127.0.0.1", "0.0.0.0", "255.255.255.255"])
def test_ipv4_source_that_must_not_be_forwarded(rig, source):
    rig.check("core0", to(sid("End.DT4"), remote(4).but(source=source)), Dropped("bad_source"))


@pytest.mark.parametrize("packet", [
    pytest.param(ip(6, CORE_HOST, FAR_HOST), id="IPv6 outside the domain"),
    pytest.param(ip(4, CORE_HOST, FAR_HOST), id="IPv4"),
    pytest.param(ip(6, CORE_HOST, PORTS["core0"].address(6), parts=[Icmp(129)]), id="our IPv6"),
    pytest.param(ip(4, CORE_HOST, PORTS["core0"].address(4), parts=[Icmp(0, protocol=1)]),
                 id="our IPv4"),
    pytest.param(Ipv6("fe80::2", "ff02::5", [Icmp(129)]), id="multicast"),
])
def test_other_traffic_reaches_the_kernel_unchanged(rig, packet):
    rig.check_kernel("core0", packet, packet)


def test_frame_for_another_station_is_not_routed(rig):
    packet = through(sid("End"))
    rig.send_frame("core0", ethernet("02:99:99:99:99:99", PORTS["core0"].mac(2), packet, ETH_IPV6))
    assert rig.collect(1) == [ToKernel(bytes(packet), "core0")]


def test_next_segment_is_an_address_of_the_host(rig):
    packet = to(sid("End", "psp"), Srh([PORTS["core1"].address(6)], 1), Icmp(129))
    # The hop is the kernel's to count, should it forward the packet.
    rig.check_kernel("core0", packet, popped(advanced(packet)).hopped(-1))
