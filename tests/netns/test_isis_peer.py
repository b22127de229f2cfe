"""One of our routers beside a scripted neighbor, r2, which does what other routers have done."""

import http.client
import json
import re

import pytest

from harness import isis, run, wait_for
from harness import isis_speaker as pdu
from harness.isis import locator, wait_route
from harness.waiting import DEADLINE

END, END_PSP, END_USP, END_DT6, UN = 1, 2, 3, 18, 43


@pytest.fixture(scope="module")
def built(module_lab):
    r1, r2 = isis.add_router(module_lab, 1), module_lab.host("r2")
    module_lab.link(r1, r2, mtu=9000)
    r1.start(isis.config(1, "r2", "point-to-point no-padding"))
    return r1, pdu.Speaker(r2, "r1", 2)


@pytest.fixture
def r1(built):
    return built[0]


@pytest.fixture
def speaker(built):
    return built[1].wait_up()


def advertise(speaker, *body, hostname=b"r2"):
    speaker.advertise(2, pdu.identity(hostname), pdu.link(1), *body)


def end_x_sids(router):
    return [sid["sid"] for sid in router.json("show sids") if sid["behavior"] == "End.X"]


def paths(router, *policies, more=""):
    """Loads policies, each given by its segments, and returns the path of each."""
    lines = [f"policy p{i} segments {words}" for i, words in enumerate(policies)]
    router.reload(isis.config(1, "r2", "point-to-point no-padding", more="\n".join([*lines, more])))
    shown = {policy["name"]: policy["paths"][0] for policy in router.json("show policies")}
    return [shown[f"p{i}"] for i in range(len(policies))]


def test_capability_and_locator_in_later_fragments(r1, speaker):
    speaker.advertise(2, pdu.locator("5f00:5:2::/48", [("5f00:5:2::", UN)]), fragment=3)
    speaker.advertise(2, pdu.capability(), fragment=1)
    advertise(speaker)
    wait_route(r1, "5f00:5:2::/48", "r2")
    [node] = [node for node in r1.json("isis topology")["nodes"] if node["name"] == "r2"]
    assert node["capability"]["srv6"]
    for fragment in 3, 1:
        speaker.advertise(2, fragment=fragment, lifetime=0)
    wait_route(r1, "5f00:5:2::/48")


def test_locator_of_another_algorithm_is_shown_and_not_installed(r1, speaker):
    advertise(speaker, pdu.locator("5f00:128:2::/48", algorithm=128), pdu.locator("5f00:6:2::/48"))
    wait_route(r1, "5f00:6:2::/48", "r2")
    assert not isis.kernel_route(r1, "5f00:128:2::/48")
    assert "5f00:128:2::/48  metric 0  algorithm 128  (not installed)" in r1.ctl(
        "isis database r2").stdout


@pytest.mark.parametrize("offer, lack", [("protocols", pdu.IPV4), ("addresses", [])])
def test_end_x_only_while_the_neighbor_offers_ipv6(r1, speaker, offer, lack):
    sids = wait_for(lambda: end_x_sids(r1), "an End.X SID")
    before = getattr(speaker, offer)
    setattr(speaker, offer, lack)
    try:
        speaker.hello()
        isis.wait_problem(r1, "r2", "ipv6")
        wait_for(lambda: not end_x_sids(r1), "the SID to go")
        wait_for(lambda: sids[0] not in isis.advertised_sids(r1, "r1"), "its withdrawal")
    finally:
        setattr(speaker, offer, before)
    speaker.hello()
    assert wait_for(lambda: end_x_sids(r1), "the SID to return") == sids


def test_neighbor_that_keeps_losing_its_addresses(r1, speaker):
    addresses = speaker.addresses
    advertise(speaker, pdu.locator(locator(2)))
    for _ in range(100):
        for speaker.addresses in [], addresses:
            speaker.hello()
            wait_for(lambda: r1.request({"command": "isis neighbors"})["result"][0]["usable"]
                     == bool(speaker.addresses), "the change", interval=0.001)
    wait_route(r1, locator(2), "r2")
    assert len(end_x_sids(r1)) == 1


def test_hostname_from_a_peer_stays_text(r1, speaker):
    advertise(speaker, pdu.locator("5f00:8:2::/48"), hostname=b'\x1b[2J"];x[a="\n\\N&lt;\xff\\')
    wait_route(r1, "5f00:8:2::/48", "r2")
    for command in "neighbors", "database", "database brief", "routes", "topology":
        text = r1.ctl(f"isis {command}").stdout
        assert "\\x1b[2J" in text and text.replace("\n", "").isprintable()
        assert "\\x1b[2J" in json.dumps(r1.json(f"isis {command}"))
    drawing = json.loads(run("dot", "-Tjson", input=r1.ctl("isis topology --dot").stdout).stdout)
    first_lines = [next(step["text"] for step in node["_ldraw_"] if step["op"] == "T")
                   for node in drawing["objects"]]
    assert f"{isis.neighbor(r1, 'r2')['hostname']} (level 2)" in first_lines


def test_hostname_from_a_peer_stays_inside_its_metric_label(r1, speaker):
    advertise(speaker, pdu.locator("5f00:9:2::/48"), hostname=b'x",evil="1"} 1\nevil 2 \\')
    wait_route(r1, "5f00:9:2::/48", "r2")
    paths(r1, more="metrics listen ::1 port 9600")
    with r1.entered():
        client = http.client.HTTPConnection("::1", 9600, timeout=DEADLINE)
        client.request("GET", "/metrics")
    text = client.getresponse().read().decode()
    run("promtool", "check", "metrics", input=text)
    [sample] = [line for line in text.splitlines() if "evil" in line]
    labels = {name: json.loads(value)
              for name, value in re.findall(r'(\w+)=("(?:[^"\\]|\\.)*")', sample)}
    assert sample.startswith("srv6_isis_neighbor_up{") and sample.endswith("} 1")
    assert labels.keys() == {"interface", "system_id", "hostname", "level", "mac"}
    assert labels["hostname"].startswith('x",evil="1"} 1\\x0aevil 2')
    assert 'srv6_isis_lsps{level="2"} ' in text


def test_policy_is_held_to_the_msds_of_its_routers(r1, speaker):
    end, psp, usp, table = (f"5f00:a:2:{function}::" for function in range(1, 5))
    advertise(speaker, pdu.capability(segments_left=2, end_pop=2, end_d=3),
              pdu.locator("5f00:a:2::/48", [(end, END), (psp, END_PSP), (usp, END_USP),
                                            (table, END_DT6)]),
              pdu.locator("5f00:b:2::/48", [("5f00:b:2::", UN)]))
    wait_route(r1, "5f00:a:2::/48", "r2")
    far = "2001:db8:99::1"
    expected = {
        f"{end},{far},{far}": None,
        f"{end},{far},{far},{far}": "Max Segments Left is 2, and the path needs 3",
        f"{end},{psp},{far} reduced": None,
        f"{end},{psp},{far}": "Max End Pop is 2, and the path needs 3",
        f"{end},{end},{usp}": "Max End Pop is 2, and the path needs 3",
        f"{end},{end},{table}": None,
        f"5f00:a:2:99::,{far},{far},{far}": "Max Segments Left is 2, and the path needs 3",
        f"{far},{far},{far},{table}": "Max End D is 3, and the path needs 4",
        ",".join(["5f00:b:2::"] * 6): None,
    }
    r1.ip(f"route replace {far} via {speaker.addresses[0]} dev r2")
    for (segments, reason), path in zip(expected.items(), paths(r1, *expected)):
        assert path["state"] == ("down" if reason else "up"), (segments, path)
        assert not reason or f"r2: its {reason}" in path["reason"]

    advertise(speaker, pdu.capability(), pdu.locator("5f00:a:2::/48", [(end, END)]))
    wait_for(lambda: r1.json("show policies")[1]["paths"][0]["state"] == "up", "a higher MSD")


def test_policy_with_an_unreachable_first_segment_is_down(r1, speaker):
    [path] = paths(r1, "5f00:c:2::")
    assert path["state"] == "down" and "5f00:c:2::" in path["reason"]
    advertise(speaker, pdu.locator("5f00:c:2::/48"))
    wait_for(lambda: r1.json("show policies")[0]["paths"][0]["state"] == "up", "the route")


def test_data_plane_does_what_the_msds_promise(r1, speaker):
    from scapy.layers.inet6 import UDP, IPv6, IPv6ExtHdrSegmentRouting as Srh
    from scapy.layers.l2 import Ether

    r2, far = r1.lab["r2"], "5f00:d:2::1"
    advertise(speaker, pdu.locator("5f00:d:2::/48"))
    wait_route(r1, "5f00:d:2::/48", "r2")
    msd = r1.json("isis database r1")[0]["capability"]["msd"]
    [path] = paths(r1, ",".join([far] * msd["max_h_encaps"]))
    assert path["state"] == "up"
    wire = r2.wire("r1")

    def through(size, left):
        segments = [far] * size
        if left < size:
            segments[left] = isis.end_sid(1)
        wire.send(Ether(src=r2.mac("r1"), dst=r1.mac("r2"))
                  / IPv6(src=far, dst=isis.end_sid(1)) / Srh(addresses=segments, segleft=left)
                  / IPv6(src="2001:db8::1", dst=far) / UDP(sport=9, dport=9))
        return wire.expect(lambda frame: UDP in frame)[IPv6]

    left = msd["max_segments_left"]
    assert through(left, left)[Srh].segleft == left - 1
    assert through(msd["max_end_pop"], 1).nh == 41
    assert through(msd["max_end_d"], 0).src == "2001:db8::1"


def test_full_database_sets_overload_and_says_so(lab):
    r1, r2 = isis.add_router(lab, 1), lab.host("r2")
    lab.link(r1, r2)
    r1.start(isis.config(1, "r2", net="max-lsps 500"))
    speaker = pdu.Speaker(r2, "r1", 2).wait_up()
    advertise(speaker)
    for number in range(3, 501):
        speaker.advertise(number, pdu.identity(b"r%d" % number), pdu.locator(locator(number)))
    wait_for(lambda: len(r1.json("isis database")) == 500, "all LSPs")
    assert len(r1.json("isis topology")["nodes"]) == 500
    assert not r1.json("isis status")["overload"]
    speaker.advertise(501, pdu.identity(b"r501"))
    wait_for(lambda: r1.json("isis database r1")[0]["overload"], "the overload bit")
    assert "database is full" in r1.ctl("status").stdout
    assert re.search(r"500 of 500 LSPs, \d+ of 32768 KiB, \d+ of 262144 KiB decoded; .* is full",
                     r1.ctl("isis status").stdout)
    assert len(r1.json("isis database brief")) == 500
