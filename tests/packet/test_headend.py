"""H.Encaps, H.Encaps.L2 and their reduced forms (RFC 8986 section 5)."""

import collections

import pytest

from packet import plan
from packet.frames import (ETH_QINQ, ETH_VLAN, ETHERNET, MF, UDP, Fragment, Raw, Udp, ethernet,
                           label_of, pattern)
from packet.outcomes import NO_ROUTE, TIME_EXCEEDED, TOO_BIG, Dropped, Error, Out, Tunneled
from packet.plan import LAST, PORTS, segments, steered
from packet.rig import frame_for
from packet.samples import advanced, customer, encapsulated, ip, versions


def into(policy, version, **fields):
    return customer(version, steered(policy, version), **fields)


@versions
@pytest.mark.parametrize("form", ["full", "reduced"])
@pytest.mark.parametrize("count", range(1, 17))
def test_every_number_of_segments(rig, version, form, count):
    packet = into(f"{form}{count}", version)
    expected = encapsulated(packet.hopped(), segments(count), form == "reduced")
    # The headroom of an XDP frame ends there, and TC takes over.
    check = rig.check_fast if count <= 10 else rig.check
    check("red1", packet, Tunneled("core1", expected))


@versions
def test_every_size_arrives_whole(rig, version):
    sizes = [*range(48, 300), *range(300, 1404, 23), 1404]
    packets = [into("full3", version).sized(size) for size in sizes]
    for packet, frame in zip(packets, rig.spread("red1", packets)):
        assert Tunneled("core1", encapsulated(packet.hopped(), segments(3))).matches(frame)


@versions
@pytest.mark.parametrize("port, host", [("core0", plan.CORE_HOST), ("outside", plan.OUTSIDER)])
def test_steering_in_the_main_table(rig, version, port, host):
    packet = ip(version, host, plan.MAIN_STEERED)
    rig.check_fast(port, packet, Tunneled("core1", encapsulated(packet.hopped(), segments(2))))


@pytest.mark.parametrize("size", [8, 20, 25, 26])
@pytest.mark.parametrize("frame_size", [60, 64])
def test_ethernet_padding_is_not_carried(rig, size, frame_size):
    packet = into("full2", 4, parts=[Udp(size)])
    rig.send_frame("red1", frame_for("red1", packet).ljust(frame_size, b"\xee"))
    rig.expect([Tunneled("core1", encapsulated(packet.hopped(), segments(2)))])


def test_a_padded_packet_between_two_sites(rig):
    packet = ip(4, plan.RED1_HOST, plan.RED2_HOST, parts=[Udp(8)])
    rig.send_frame("red1", frame_for("red1", packet).ljust(60, b"\xee"))
    rig.expect([Out("red2", packet.hopped())])


@versions
@pytest.mark.parametrize("traffic_class", [0x01, 0x02, 0x03, 0xb8, 0xff])
def test_traffic_class_and_ecn_are_copied(rig, version, traffic_class):
    packet = into("full2", version, traffic_class=traffic_class)
    rig.check_fast("red1", packet, Tunneled("core1", encapsulated(packet.hopped(), segments(2))))


@versions
def test_hop_limit_runs_out(rig, version):
    packet = into("full2", version, hop_limit=1)
    rig.check("red1", packet, Dropped("hop_limit"), Error(TIME_EXCEEDED, packet, port="red1"))


@versions
@pytest.mark.parametrize("policy, mtu", [("full3", 1404), ("reduced3", 1420), ("reduced1", 1460)])
def test_mtu_allows_for_the_overhead(rig, version, policy, mtu):
    [path] = plan.POLICIES[policy]
    fitting, packet = into(policy, version).sized(mtu), into(policy, version).sized(mtu + 1)
    rig.check_fast("red1", fitting,
                   Tunneled("core1", encapsulated(fitting.hopped(), path.segments, path.reduced)))
    rig.check("red1", packet, Dropped("too_big"), Error(TOO_BIG, packet, mtu, port="red1"))


def test_ipv6_is_never_asked_for_less_than_1280(rig):
    packet = into("narrow", 6).sized(1281)
    rig.check("red1", packet, Dropped("too_big"), Error(TOO_BIG, packet, 1280, port="red1"))


def labels(rig, packets):
    return [label_of(frame.packet) for frame in rig.spread("red1", packets)]


@versions
def test_each_flow_has_its_own_constant_label(rig, version):
    def flows(count, size):
        return (into("full2", version, parts=[Udp(size, 1000 + n)]) for n in range(count))

    first = labels(rig, flows(1000, 32))
    assert len(set(first)) >= 990 and 0 not in first
    assert labels(rig, flows(50, 200)) == first[:50]


def test_inner_label_tells_flows_apart(rig):
    assert len(set(labels(rig, (into("full2", 6, parts=[Raw(50)], label=n)
                                for n in range(1, 51))))) >= 48


@pytest.mark.parametrize("fragments", [
    [into("full2", 4, fragment=MF), into("full2", 4, fragment=4, parts=[Raw(UDP)])],
    [into("full2", 6, parts=[Fragment(), Udp()]),
     into("full2", 6, parts=[Fragment(32, False), Raw(UDP)])],
], ids=["4", "6"])
def test_fragments_of_a_packet_share_a_label(rig, fragments):
    assert len(set(labels(rig, fragments))) == 1


@versions
@pytest.mark.parametrize("policy", ["weighted", "ecmp"])
def test_weights_of_one_and_three(rig, version, policy):
    packets = [into(policy, version, parts=[Udp(32, 1000 + n)]) for n in range(600)]
    ports = [frame.port for frame in rig.spread("red1", packets)]
    # Five standard deviations of the binomial distribution.
    assert abs(collections.Counter(ports)["core1"] - 150) < 53
    assert set(ports) == {"core1", "core2"}
    assert [frame.port for frame in rig.spread("red1", packets[:40])] == ports[:40]


@versions
def test_first_segment_is_an_own_adjacency(rig, version):
    packet = into("own-link", version)
    expected = advanced(encapsulated(packet.hopped(), [plan.sid("End.X"), LAST]))
    rig.check("red1", packet, Tunneled("core2", expected))


@versions
def test_only_segment_is_an_own_service(rig, version):
    packet = into("own-vpn", version)
    rig.check("red1", packet, Out("blue", packet.hopped(2)))


@versions
def test_policy_without_a_route_to_its_first_segment(rig, version):
    packet = into("unrouted", version)
    rig.check("red1", packet, Dropped("policy_down"), Error(NO_ROUTE, packet, port="red1"))


def test_policy_counts_packets_and_bytes(rig):
    def counter():
        [row] = [row for row in rig.request("show policies") if row["name"] == "full5"]
        return row["packets"], row["bytes"]

    packet, (packets, size) = into("full5", 4), counter()
    rig.spread("red1", [packet] * 3)
    assert counter() == (packets + 3, size + 3 * len(bytes(packet)))


def frame(destination="06:00:00:00:00:01", payload=pattern(100), ethertype=0x88b5, **options):
    return ethernet(destination, "06:00:00:00:00:02", payload, ethertype, **options)


@pytest.mark.parametrize("port, count, reduced", [("circuit1", 2, False), ("circuit2", 1, True)])
@pytest.mark.parametrize("sent", [
    pytest.param(frame(), id="unknown type"),
    pytest.param(frame("ff:ff:ff:ff:ff:ff", bytes(46), 0x0806), id="ARP"),
    pytest.param(frame(payload=customer(4, plan.FAR_HOST, hop_limit=1), ethertype=None), id="IPv4"),
    pytest.param(frame(PORTS["circuit1"].mac(), customer(6, plan.VIA_CORE1), None),
                 id="for the port and the domain"),
    pytest.param(frame(tags=[(ETH_VLAN, 0xa064)]), id="tagged"),
    pytest.param(frame(tags=[(ETH_VLAN, 0)]), id="priority tag"),
    pytest.param(frame(tags=[(ETH_QINQ, 7), (ETH_VLAN, 100)]), id="two tags"),
])
def test_whole_frames(rig, port, count, reduced, sent):
    rig.send_frame(port, sent)
    rig.expect([Tunneled("core1", encapsulated(Raw(ETHERNET, sent), segments(count), reduced))])


def test_frames_of_different_flows_get_different_labels(rig):
    for number in range(50):
        packet = customer(4, plan.FAR_HOST, parts=[Udp(32, 1000 + number)])
        rig.send_frame("circuit1", frame(payload=packet, ethertype=None))
    assert len({label_of(sent.packet) for sent in rig.collect(50)}) >= 48
