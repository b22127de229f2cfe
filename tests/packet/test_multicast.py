"""End.Replicate (RFC 9524) and source SIDs (draft-xl-msr6-source-segment-00), frame by frame."""

import pytest

from harness import wait_for
from packet import plan, trees
from packet.frames import (DESTINATION_OPTIONS, IPV4, Icmp, Ipv6, Options, Raw, Srh, Udp, ethernet,
                           patch)
from packet.outcomes import BAD_UPPER_LAYER, TOO_BIG, Dropped, Error, Out, Sent, ToKernel, Tunneled
from packet.plan import LAST, PEER, PORTS, VIA_CORE1, VIA_CORE2
from packet.samples import advanced, encapsulated, remote, versions
from packet.trees import (BUD, INTO, LEAF, LEFT, MANY, ONE_DEV, OWN_BLUE, OWN_RED, RIGHT, SINGLE,
                          TRANSIT, TWO_DEVS, copy, datagram, delivered, from_host, lan_frame)


@pytest.fixture(scope="module", autouse=True)
def multicast(rig):
    with trees.configured(rig):
        yield


def branch(port, packet, to):
    """RFC 9524 section 2.2.1: a new destination, one hop less, and all else as it was."""
    return Out(port, packet.hopped().but(destination=to))


def rooted(port, payload, *segments, source=OWN_RED):
    return Tunneled(port, encapsulated(payload, list(segments), reduced=True).but(source=source))


def check_root(rig, port, frame, *outcomes):
    __tracebackhide__ = True
    rig.send_frame(port, frame)
    return rig.expect(outcomes)


def shown(rig, section, **keys):
    [item] = [item for item in rig.request("show mroutes")[section]
              if keys.items() <= item.items()]
    return item


class TestLeaf:
    @pytest.mark.parametrize("source, version", [
        (trees.FROM_RED, 4), (trees.FROM_RED, 6), (trees.FROM_RED4, 4), (trees.FROM_RED6, 6)])
    def test_one_copy_needs_no_cloning(self, rig, source, version):
        inner = datagram(version, ONE_DEV)
        rig.check_fast("core0", copy(LEAF, inner, source=source), delivered("red2", inner))

    @versions
    @pytest.mark.parametrize("size", [64, 1500])
    def test_each_interface_gets_a_copy(self, rig, version, size):
        inner = datagram(version, TWO_DEVS).sized(size)
        rig.check("core0", copy(LEAF, inner), delivered("red1", inner), delivered("red2", inner))

    @versions
    @pytest.mark.parametrize("extensions", [
        pytest.param([Srh([LEAF, VIA_CORE1], 0)], id="SRH"),
        pytest.param([Srh([LAST, LEAF], 1)], id="a SID of context"),
        pytest.param([Options(0), Srh([LEAF], 0), Options(DESTINATION_OPTIONS)], id="options"),
    ])
    def test_all_extensions_go(self, rig, version, extensions):
        inner = datagram(version, ONE_DEV)
        rig.check("core0", copy(LEAF, *extensions, inner), delivered("red2", inner))

    @versions
    def test_source_sid_chooses_the_table(self, rig, version):
        inner = datagram(version, ONE_DEV)
        rig.check("core0", copy(LEAF, inner, source=trees.FROM_BLUE), delivered("blue", inner))

    def test_argument_bits_are_ignored(self, rig):
        inner = datagram(4, ONE_DEV)
        rig.check("core0", copy(LEAF, inner, source=trees.FROM_RED + "1:2"),
                  delivered("red2", inner))

    @versions
    @pytest.mark.parametrize("source, group, port", [
        pytest.param(trees.CHOSEN_SENDER, ONE_DEV, "outside", id="(S,G)"),
        pytest.param(trees.SENDER, ONE_DEV, "red2", id="(*,G)"),
        pytest.param(trees.CHOSEN_SENDER, trees.IN_PREFIX, "red1", id="prefix"),
    ])
    def test_most_specific_route_wins(self, rig, version, source, group, port):
        inner = datagram(version, group, source)
        rig.check("core0", copy(LEAF, inner), delivered(port, inner))

    @pytest.mark.parametrize("destination, ports", [
        (trees.KNOWN_MAC, ["red2"]),
        (trees.UNKNOWN_MAC, ["red1", "red2"]),
        (trees.BROADCAST, ["red1", "red2"]),
        ("06:00:00:00:00:09", ["red1", "red2"]),
    ])
    def test_frames_go_by_mac_or_flood(self, rig, destination, ports):
        frame = lan_frame(destination)
        rig.check("core0", copy(LEAF, frame, source=trees.FROM_LAN),
                  *(Sent(port, bytes(frame)) for port in ports))

    @pytest.mark.parametrize("source, payload", [
        (trees.FROM_RED4, datagram(6, ONE_DEV)),
        (trees.FROM_RED6, datagram(4, ONE_DEV)),
        (trees.FROM_RED, lan_frame(trees.KNOWN_MAC)),
        (trees.FROM_RED, Udp()),
        (trees.FROM_QUIET_LAN, datagram(4, ONE_DEV)),
    ])
    def test_wrong_payload_is_dropped_in_silence(self, rig, source, payload):
        rig.check("core0", copy(LEAF, payload, source=source), Dropped("wrong_payload"))

    @pytest.mark.parametrize("extensions, pointer", [([], 40), ([Srh([LEAF], 0)], 64)])
    def test_dt2_reports_a_wrong_payload(self, rig, extensions, pointer):
        packet = copy(LEAF, *extensions, datagram(4, ONE_DEV), source=trees.FROM_LAN)
        rig.check("core0", packet, Dropped("wrong_payload"),
                  Error(BAD_UPPER_LAYER, packet, pointer))

    def test_dt2_errors_are_rate_limited(self, rig):
        packet = copy(LEAF, datagram(4, ONE_DEV), source=trees.FROM_LAN)
        original = rig.router.config_path.read_text()

        def errors_for(count):
            for _ in range(count):
                rig.send("core0", packet)
            seen = rig.collect(count)
            assert seen.count(Dropped("wrong_payload")) == count
            return sum(map(Error(BAD_UPPER_LAYER, packet, 40).matches, seen))

        try:
            rig.router.reload(original.replace("icmp-rate 100000", "icmp-rate 10"))
            assert 1 <= errors_for(100) < 50
        finally:
            rig.router.reload(original)
        wait_for(lambda: errors_for(20) == 20, "the limit to be lifted")

    @versions
    def test_unknown_source_sid(self, rig, version):
        rig.check("core0", copy(LEAF, datagram(version, ONE_DEV), source=PEER),
                  Dropped("unknown_source_sid"))

    @versions
    @pytest.mark.parametrize("group", [trees.UNKNOWN_GROUP, plan.RED2_HOST])
    def test_unknown_group(self, rig, version, group):
        rig.check("core0", copy(LEAF, datagram(version, group)), Dropped("unknown_group"))

    @versions
    @pytest.mark.parametrize("group", [ONE_DEV, TWO_DEVS])
    def test_inner_hop_limit_runs_out_in_silence(self, rig, version, group):
        rig.check("core0", copy(LEAF, datagram(version, group, hop_limit=1)), Dropped("hop_limit"))

    @pytest.mark.parametrize("damage", [
        pytest.param(lambda data: data[:15], id="cut short"),
        pytest.param(lambda data: patch(data, 10, b"??"), id="checksum"),
    ])
    def test_damaged_inner_packet(self, rig, damage):
        rig.check("core0", copy(LEAF, Raw(IPV4, damage(bytes(datagram(4, ONE_DEV))))),
                  Dropped("malformed"))

    def test_narrow_interface_costs_only_its_own_copy(self, rig):
        inner = datagram(4, TWO_DEVS).sized(2000)
        rig.check("core0", copy(LEAF, inner), delivered("red1", inner), Dropped("too_big"))

    @pytest.mark.parametrize("source", [PEER, trees.FROM_RED])
    def test_can_be_pinged(self, rig, source):
        reply = Ipv6(LEAF, source, [Icmp(129, value=7)], hop_limit=64)
        rig.send("core0", copy(LEAF, Icmp(128, value=7), source=source))
        [sent] = rig.collect(1)
        assert (sent.port, sent.packet[8:]) == ("core0", bytes(reply)[8:])

    def test_customer_cannot_reach_it(self, rig):
        rig.check("red1", copy(LEAF, datagram(4, ONE_DEV), source=plan.RED1_HOST[6]),
                  Dropped("edge_destination"))


class TestTree:
    @pytest.mark.parametrize("extensions", [[], [Srh([LAST, TRANSIT], 1)]], ids=["bare", "SRH"])
    @pytest.mark.parametrize("source", [trees.FROM_RED, PEER], ids=["known", "unknown"])
    def test_transit_leaves_the_source_alone(self, rig, extensions, source):
        packet = copy(TRANSIT, *extensions, datagram(4, ONE_DEV), source=source, label=0x12345,
                      traffic_class=0xb8)
        rig.check("core0", packet, branch("core1", packet, LEFT), branch("core2", packet, RIGHT))

    def test_unicast_sid_ignores_a_source_sid(self, rig):
        end = plan.sid("End")
        packet = copy(end, Srh([LEFT, end], 1), datagram(4, ONE_DEV))
        rig.check_fast("core0", packet, Out("core1", advanced(packet)))
        inner = remote(4)
        rig.check_fast("core0", copy(plan.sid("End.DT46"), inner, source=trees.FROM_BLUE),
                       Out("red2", inner.hopped()))

    def test_one_branch_needs_no_cloning(self, rig):
        packet = copy(SINGLE, datagram(6, ONE_DEV))
        rig.check_fast("core0", packet, branch("core1", packet, LEFT))

    @versions
    def test_bud_replicates_and_delivers(self, rig, version):
        inner = datagram(version, TWO_DEVS)
        packet = copy(BUD, inner)
        rig.check("core0", packet, branch("core1", packet, LEFT), branch("core2", packet, RIGHT),
                  delivered("red1", inner), delivered("red2", inner))

    def test_bud_replicates_a_vpn_that_it_does_not_serve(self, rig):
        packet = copy(BUD, datagram(4, ONE_DEV), source=PEER)
        rig.check("core0", packet, branch("core1", packet, LEFT), branch("core2", packet, RIGHT),
                  Dropped("unknown_source_sid"))

    def test_segment_lists_add_a_header(self, rig):
        packet = copy(trees.ROUTED, datagram(4, ONE_DEV))

        def steered(port, to, *segments):
            inner = packet.hopped().but(destination=to)
            return rooted(port, inner, *segments, source=trees.FROM_RED)

        rig.check("core0", packet, steered("core2", LEFT, VIA_CORE2),
                  branch("core2", packet, RIGHT), steered("core1", trees.THIRD, VIA_CORE1, LAST))

    def test_most_branches(self, rig):
        packet = copy(trees.WIDE, datagram(4, ONE_DEV))
        rig.check("core0", packet, *(branch(port, packet, to) for to, port in MANY.items()))

    @pytest.mark.parametrize("sid", [LEAF, BUD, TRANSIT, SINGLE])
    def test_hop_limit_of_one_gives_no_copy_and_no_error(self, rig, sid):
        rig.check("core0", copy(sid, datagram(4, ONE_DEV), hop_limit=1), Dropped("hop_limit"))

    def test_hop_limit_of_two_is_enough(self, rig):
        packet = copy(TRANSIT, datagram(4, ONE_DEV), hop_limit=2)
        rig.check("core0", packet, branch("core1", packet, LEFT), branch("core2", packet, RIGHT))

    def test_hop_limit_threshold(self, rig):
        packet = copy(trees.GUARDED, datagram(4, ONE_DEV), hop_limit=trees.THRESHOLD)
        rig.check("core0", packet, branch("core1", packet, LEFT))
        rig.check("core0", packet.hopped(), Dropped("hop_limit"))

    def test_missing_state(self, rig):
        rig.check("core0", copy(trees.BARE, datagram(4, ONE_DEV)), Dropped("no_branch"))

    def test_unrouted_branch_costs_only_itself_and_no_error(self, rig):
        packet = copy(trees.BROKEN, datagram(4, ONE_DEV))
        rig.check("core0", packet, Dropped("no_route"), branch("core1", packet, LEFT))
        states = {item["to"]: item["state"]
                  for item in shown(rig, "trees", sid=trees.BROKEN)["branches"]}
        assert states == {LEFT: "up", plan.UNROUTED: "down"}

    def test_packet_too_big_is_reported(self, rig):
        packet = copy(trees.NARROW, datagram(4, ONE_DEV).sized(1400))
        unsent = packet.hopped().but(destination=plan.VIA_NARROW)
        rig.check("core0", packet, branch("core1", packet, LEFT), Dropped("too_big"),
                  Error(TOO_BIG, unsent, 1280, source="lo"))

    def test_loop_inside_the_router_ends(self, rig):
        rig.send("core0", copy(trees.LOOP, datagram(4, ONE_DEV), hop_limit=255))
        seen = []

        def ended():
            seen.extend(rig.look())
            return any(isinstance(item, Dropped) for item in seen)

        wait_for(ended, "the loop to end in a counted drop")
        assert len(seen + rig.look(0.2)) <= 255


class TestRoot:
    @versions
    def test_each_branch_has_the_source_sid(self, rig, version):
        packet = datagram(version, INTO[TRANSIT], traffic_class=0x28)
        check_root(rig, "red1", from_host("red1", packet),
                   rooted("core1", packet.hopped(), LEFT), rooted("core2", packet.hopped(), RIGHT))

    @versions
    def test_vpns_share_a_tree(self, rig, version):
        packet = datagram(version, INTO[TRANSIT])
        check_root(rig, "blue", from_host("blue", packet),
                   rooted("core1", packet.hopped(), LEFT, source=OWN_BLUE),
                   rooted("core2", packet.hopped(), RIGHT, source=OWN_BLUE))

    @versions
    @pytest.mark.parametrize("tree", [SINGLE, LEFT], ids=["one branch", "a remote SID"])
    def test_one_copy_needs_no_cloning(self, rig, version, tree):
        packet = datagram(version, INTO[tree])
        before = rig.events()["tc_forwarded"]
        check_root(rig, "red1", from_host("red1", packet), rooted("core1", packet.hopped(), LEFT))
        assert rig.events()["tc_forwarded"] - before == (rig.mode == "tc")

    @versions
    def test_segment_lists_share_the_one_header(self, rig, version):
        """RFC 9524 section 2.2: at a root the two encapsulations should be combined."""
        packet = datagram(version, INTO[trees.ROUTED])
        inner = packet.hopped()
        check_root(rig, "red1", from_host("red1", packet), rooted("core2", inner, VIA_CORE2, LEFT),
                   rooted("core2", inner, RIGHT),
                   rooted("core1", inner, VIA_CORE1, LAST, trees.THIRD))

    def test_most_branches(self, rig):
        packet = datagram(4, INTO[trees.WIDE])
        check_root(rig, "red1", from_host("red1", packet),
                   *(rooted(port, packet.hopped(), to) for to, port in MANY.items()))

    @versions
    def test_narrow_branch_shows_at_the_source_sid(self, rig, version):
        def errors():
            return shown(rig, "root_source_sids", sid=OWN_RED)["icmp_errors"]["too_big"]

        before, packet = errors(), datagram(version, INTO[trees.NARROW]).sized(1400)
        check_root(rig, "red1", from_host("red1", packet), rooted("core1", packet.hopped(), LEFT),
                   Dropped("too_big"))
        wait_for(lambda: errors() == before + 1, "the error to be counted")

    @pytest.mark.parametrize("destination", [trees.UNKNOWN_MAC, trees.BROADCAST])
    def test_frames_go_whole(self, rig, destination):
        frame = lan_frame(destination)
        check_root(rig, "blue", bytes(frame), rooted("core1", frame, LEFT, source=OWN_BLUE),
                   rooted("core2", frame, RIGHT, source=OWN_BLUE))

    @versions
    @pytest.mark.parametrize("arrival, other", [("red1", "red2"), ("red2", "red1")])
    def test_no_copy_returns(self, rig, version, arrival, other):
        packet = datagram(version, TWO_DEVS)
        check_root(rig, arrival, from_host(arrival, packet), delivered(other, packet))
        packet = datagram(version, trees.INTO_TREE_AND_DEVS)
        check_root(rig, arrival, from_host(arrival, packet), delivered(other, packet),
                   rooted("core1", packet.hopped(), LEFT))

    @versions
    def test_only_interface_is_that_of_arrival(self, rig, version):
        check_root(rig, "red2", from_host("red2", datagram(version, ONE_DEV)), Dropped("no_branch"))

    @pytest.mark.parametrize("version, group", [(4, "224.0.0.251"), (6, "ff02::fb"),
                                                (6, "ff32::1234")])
    def test_link_local_groups_stay_with_the_kernel(self, rig, version, group):
        packet = datagram(version, group)
        check_root(rig, "blue", from_host("blue", packet), ToKernel(packet, "blue"))

    @versions
    def test_unrouted_group_stays_with_the_kernel(self, rig, version):
        packet = datagram(version, trees.UNKNOWN_GROUP)
        check_root(rig, "red1", from_host("red1", packet), ToKernel(packet, "red1"))

    @versions
    def test_hop_limit_of_one_gives_no_copy(self, rig, version):
        packet = datagram(version, INTO[TRANSIT], hop_limit=1)
        check_root(rig, "red1", from_host("red1", packet), ToKernel(packet, "red1"))

    @versions
    def test_route_of_another_table_is_not_used(self, rig, version):
        packet = datagram(version, INTO[TRANSIT])
        check_root(rig, "outside", from_host("outside", packet), ToKernel(packet, "outside"))

    def test_source_in_the_domain_is_refused(self, rig):
        check_root(rig, "red1", from_host("red1", datagram(6, INTO[TRANSIT], source=PEER)),
                   Dropped("edge_source"))

    def test_bridge_protocols_are_not_flooded(self, rig):
        rig.send_frame("blue", ethernet("01:80:c2:00:00:0e", PORTS["blue"].mac(end=2), bytes(50),
                                        0x88cc))
        packet = datagram(4, INTO[SINGLE])
        check_root(rig, "red1", from_host("red1", packet), rooted("core1", packet.hopped(), LEFT))

    @pytest.mark.parametrize("message, name, details", [
        (Icmp(1, 3), "unreachable", {"code": 3}),
        (Icmp(2, value=1400), "too_big", {"mtu": 1400}),
        (Icmp(3), "time_exceeded", {"code": 0}),
        (Icmp(4, 4, 40), "parameter_problem", {"code": 4}),
        (Icmp(100), "other", {}),
    ])
    def test_errors_to_a_source_sid_are_counted(self, rig, message, name, details):
        before = shown(rig, "root_source_sids", sid=OWN_RED)["icmp_errors"]
        quote = bytes(copy(LEFT, datagram(4, ONE_DEV), source=OWN_RED))
        rig.send("core0", Ipv6(PEER, OWN_RED, [Icmp(message.type, message.code, message.value,
                                                    quote)]))
        wait_for(lambda: shown(rig, "root_source_sids", sid=OWN_RED)["icmp_errors"]
                 == {**before, name: before[name] + 1}, "the error to be counted")
        latest = shown(rig, "root_source_sids", sid=OWN_RED)["latest_error"]
        assert latest == {**latest, "type": name, "from": PEER, "destination": LEFT, **details}
        assert not any(shown(rig, "root_source_sids", sid=OWN_BLUE)["icmp_errors"].values())
        assert not rig.look()

    def test_damaged_error_is_not_counted(self, rig):
        rig.check("core0", patch(bytes(Ipv6(PEER, OWN_BLUE, [Icmp(3)])), 50, b"??"),
                  Dropped("bad_checksum"))

    @pytest.mark.parametrize("payload", [Udp(), Icmp(128), datagram(4, ONE_DEV)])
    def test_other_traffic_to_a_source_sid_is_dropped(self, rig, payload):
        rig.check("core0", Ipv6(PEER, OWN_RED, [payload]), Dropped("source_sid_traffic"))


@pytest.mark.parametrize("sid, group, branches, devs", [
    pytest.param(BUD, TWO_DEVS, 2, 2, id="clones"),
    pytest.param(LEAF, ONE_DEV, 0, 1, id="one copy"),
])
def test_counters_of_each_entry_and_branch(rig, sid, group, branches, devs):
    def counters():
        tree = shown(rig, "trees", sid=sid)
        mroute = shown(rig, "mroutes", table=plan.RED, group=group[4], source=None)
        source = shown(rig, "source_sids", sid=trees.FROM_RED)
        return [(item["packets"], item["bytes"])
                for item in (tree, *tree["branches"], source, mroute, *mroute["devs"])]

    before = counters()
    rig.send("core0", copy(sid, datagram(4, group).sized(100)))
    rig.collect(branches + devs)
    growth = [(new[0] - old[0], new[1] - old[1]) for old, new in zip(before, counters())]
    assert growth == [(1, 140)] * (3 + branches) + [(1, 100)] * devs
