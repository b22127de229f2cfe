"""status, show and trace say what the maps hold and what became of packets."""

import json
import re
import signal

import pytest

from harness import ROOT, wait_for
from harness.pair import ADDRESS_OF_H2, Pair, edge_config
from harness.router import only

SID = "5f00:0:1:e046::"
VIEWS = ["interfaces", "sids", "routes", "policies", "drops", "events"]
MORE = """
    sid 5f00:0:1:e001:: uA via 2001:db8:12::2 dev r2 weight 3 via 2001:db8:12::3 dev r2
    sid 5f00:0:1:b6:: End.B6.Encaps.Red policy spread
    sid 5F00:0:1:F000:: End.Replicate leaf
    policy spread segments 5f00:0:2::, 5f00:0:2:e046:: weight 2
    policy spread segments 5f00:0:9::
    steer 2001:db8:2::/48 table 10 policy spread
"""


@pytest.fixture(scope="module")
def pair(module_lab):
    pair = Pair(module_lab)
    pair.r2.ip("addr add 2001:db8:12::3/64 dev r1 preferred_lft 0")
    return pair.start(MORE)


def test_status(pair):
    r1 = pair.r1
    status = r1.json("status")
    assert {"instance": r1.netns, "pid": r1.daemon.pid, "config_file": str(r1.config_path),
            "source_address": "2001:db8::1", "domain": ["5f00::/32"], "interfaces": 2,
            "sids": 5, "policies": 2, "isis": None}.items() <= status.items()
    assert all(0 <= table["used"] <= table["limit"] for table in status["tables"])
    [warning] = status["warnings"]
    assert "policy spread, path 2, is down" in warning
    assert re.search(r"^Warning +policy spread", r1.ctl("status").stdout, re.M)


def test_interfaces(pair):
    shown = pair.r1.json("show interfaces")
    assert only(shown, name="h1", edge=True, table=10, mode="xdp", state="up", mtu=1500,
                mac=pair.r1.mac("h1"), ifindex=pair.r1.ifindex("h1"))
    assert re.search(r"^r2 +up +xdp +1600 +no +main", pair.r1.ctl("show interfaces").stdout, re.M)


def test_sids(pair):
    shown = pair.r1.json("show sids")
    assert only(shown, sid="5f00:0:1::", length=48, behavior="End", usid_name="uN", code=43)
    assert only(shown, sid=SID, length=64, table=10, locator="main", origin="config")
    assert only(shown, sid="5f00:0:1:b6::", policy="spread")
    assert only(shown, sid="5f00:0:1:f000::", leaf=True)
    assert only(only(shown, usid_name="uA")["nexthops"], via="2001:db8:12::2", dev="r2", weight=3,
                mac=pair.r2.mac("r1"), state="resolved")
    assert re.search(rf"^{SID}/64 +End.DT46 \(uDT46\) .* table 10$",
                     pair.r1.ctl("show sids").stdout, re.M)


def test_routes(pair):
    r1 = pair.r1
    r1.ip("route add prohibit 10.9.0.0/16 table 10")
    wait_for(lambda: only(r1.json("show routes table 10"), prefix="10.9.0.0/16", type="drop",
                          drop_reason="prohibited"))
    assert {route["table"] for route in r1.json("show routes table main")} == {254}
    [steer] = r1.json(f"show routes table 10 {ADDRESS_OF_H2}")
    assert (steer["prefix"], steer["type"], steer["policy"]) == ("10.2.0.0/16", "steer", "far")
    assert re.search(r"^main +5f00:0:2::/48 +forward +via 2001:db8:12::2 dev r2$",
                     r1.ctl("show routes 5f00:0:2::1").stdout, re.M)
    assert r1.json("show routes table 77") == []


def test_policies(pair):
    policy = only(pair.r1.json("show policies"), name="spread", state="up")
    up, down = policy["paths"]
    assert (up["segments"], up["weight"]) == (["5f00:0:2::", "5f00:0:2:e046::"], 2)
    assert down["state"] == "down" and "5f00:0:9::" in down["reason"]
    assert only(policy["steers"], prefix="2001:db8:2::/48", table=10)
    assert down["reason"] in pair.r1.ctl("show policies").stdout


def test_counters_are_exact(pair):
    def counters():
        rows = (only(pair.r1.json("show policies"), name="far"),
                only(pair.r1.json("show sids"), sid=SID),
                only(pair.r1.json("show drops"), reason="no_route"))
        return [row[key] for row in rows for key in ("packets", "bytes")]

    before = counters()
    pair.ping(5)
    pair.send_unroutable()
    expected = [old + more for old, more in zip(before, [5, 5 * 84, 5, 5 * (40 + 84), 1, 52])]
    wait_for(lambda: counters() == expected, f"the counters to be {expected}")
    text = pair.r1.ctl("show drops").stdout
    assert "no_route" in text and "bad_srh" not in text
    assert "bad_srh" in pair.r1.ctl("show drops all").stdout


def test_policy_counts_what_a_reduced_binding_sid_sends(pair):
    pair.r2.socket().sendto(b"bound", ("5f00:0:1:b6:2::", 9))
    wait_for(lambda: only(pair.r1.json("show policies"), name="spread", packets=1))


def keys_in(value):
    if isinstance(value, dict):
        yield from value
        value = [value[key] for key in value.keys() - {"structure", "steers", "tables"}]
    if isinstance(value, list):
        for item in value:
            yield from keys_in(item)


@pytest.mark.parametrize("command", ["status", *(f"show {view}" for view in VIEWS)])
def test_json_keys_are_in_the_manual(pair, command):
    documented = re.findall(r"`([a-z_]+)`", (ROOT / "docs/commands.md").read_text())
    keys = set(keys_in(pair.r1.json(command)))
    assert keys and keys - set(documented) == set()


def start_trace(router, arguments):
    trace = router.spawn_ctl(arguments)
    trace.wait_output("listening")
    return trace


def events_of(trace):
    assert trace.wait(30) == 0
    return [json.loads(line) for line in trace.output().splitlines() if line.startswith("{")]


def test_each_trace_gets_what_passes_its_own_filter(pair):
    steered, at_sid, drops = (start_trace(pair.r1, f"--json trace -c 1 {words}") for words in (
        "dst 10.2.0.0/16", f"dst {SID}", "drops"))
    pair.ping(1)
    pair.send_unroutable()
    assert only(events_of(steered), interface="h1", hook="xdp", table=10, source="10.1.0.2",
                destination=ADDRESS_OF_H2, length=84, policy="far", verdict="forwarded",
                via="2001:db8:12::2", dev="r2")
    assert only(events_of(at_sid), interface="r2", source="2001:db8::2", sid=SID,
                behavior="End.DT46", verdict="forwarded", dev="h1")
    assert only(events_of(drops), destination="5f00:0:1:bad::", verdict="dropped",
                reason="no_route")


def test_trace_for_people_runs_until_interrupted(pair):
    trace = start_trace(pair.r1, "trace")
    pair.ping(1)
    trace.wait_output(f"sid {SID} End.DT46 forwarded")
    assert trace.stop(signal.SIGINT) == 0
    assert re.search(r"^\d\d:\d\d:\d\d\.\d{6} h1 xdp 10.1.0.2 > 10.2.0.2 length 84: policy far "
                     r"forwarded via 2001:db8:12::2 dev r2$", trace.output(), re.M)


def test_trace_ends_when_its_output_fails(pair):
    with open("/dev/full", "w") as full:
        trace = pair.r1.spawn_ctl("trace", stdout=full)
    trace.wait_output("listening")
    pair.ping(1)
    assert trace.wait(30) == 1
    assert "cannot write the output: No space left" in trace.output()


def test_printed_configuration_gives_the_same_state(pair):
    def state():
        views = json.dumps([r1.json(f"show {view}") for view in ("sids", "policies", "routes")])
        return r1.ctl("show config").stdout, re.sub(r'"(packets|bytes)": [^,}]+', "", views)

    r1 = pair.r1
    r1.reload(edge_config(1, MORE + "isis net 49.0001.0000.0000.0001.00\n"
                          'isis key 1 sha256 "open sesame"'))
    before = state()
    assert "sesame" not in before[0]
    r1.restart(before[0])
    wait_for(lambda: state()[1] == before[1], "the same SIDs, policies and routes")
    assert re.sub(" #.*", "", before[0]) == state()[0]
    pair.ping(1)


def test_failed_reload_is_explained_and_remembered(pair):
    r1 = pair.r1
    result = r1.reload(edge_config(1, "sid 5f00:0:1:e046:: End"), check=False)
    assert result.returncode == 1
    assert result.stderr.startswith(f"{r1.config_path}:8: duplicate SID")
    assert "duplicate SID" in r1.json("status")["reload_error"]
    r1.reload(edge_config(1, MORE))
    assert r1.json("status")["reload_error"] is None


def test_all_next_hops_of_the_largest_group_are_shown(lab):
    router, dev = lab.router("r1"), "a-long-dev-name"
    lab.link(router, lab.host("other"), names=(dev, dev))
    gateways = [f"fe80::1111:2222:3333:{0x1000 + number:x}" for number in range(64)]
    router.start(f"interface {dev}\nsid 5f00::1 End.X "
                 + " ".join(f"via {gateway} dev {dev} weight 100" for gateway in gateways))
    shown = re.findall(r"via (\S+)", router.ctl("show sids").stdout)
    assert sorted(shown) == gateways
