"""The Prometheus exporter."""

import re
import socket

import pytest

from harness import ROOT, run, wait_for
from harness.pair import Pair, edge_config

LISTEN = "metrics listen ::1 port 9360\n"
EVERYTHING = """
    isis net 49.0001.0000.0000.000{n}.00
    isis interface r{far} point-to-point hello 1
    sid 5f00:0:{n}:f000:: End.Replicate
    branch 5f00:0:{n}:f000:: to 5f00:0:{far}:f000::
    mroute 239.1.1.1 table 10 replicate 5f00:0:{n}:f000:: source-sid 5f00:0:{n}:f010::
"""


@pytest.fixture(scope="module")
def pair(module_lab):
    return Pair(module_lab).start(LISTEN + EVERYTHING.format(n=1, far=2),
                                  EVERYTHING.format(n=2, far=1))


def ask(router, request=b"GET /metrics HTTP/1.1\r\nHost: r1\r\n\r\n", port=9360):
    """The status code and the body."""
    with router.socket(kind=socket.SOCK_STREAM) as sock, sock.makefile("rb") as answer:
        sock.connect(("::1", port))
        sock.sendall(request)
        head, body = answer.read().decode().split("\r\n\r\n", 1)
    return int(head.split()[1]), body


def samples(router):
    lines = ask(router)[1].splitlines()
    pairs = [line.rsplit(" ", 1) for line in lines if not line.startswith("#")]
    assert len(dict(pairs)) == len(pairs), "a sample is given twice"
    return {name: int(value) for name, value in pairs}


def test_off_by_default(pair):
    assert pair.r2.run("ss -Hltn").stdout == ""


def test_promtool_accepts_them_and_the_manual_lists_them(pair):
    wait_for(lambda: "srv6_isis_neighbor_up{" in ask(pair.r1)[1], "an IS-IS neighbor")
    body = ask(pair.r1)[1]
    run("promtool", "check", "metrics", input=body)
    families = set(re.findall(r"^# TYPE srv6_(\w+)", body, re.M))
    assert {"sid", "policy", "drop", "punts", "table", "isis"} <= {
        family.split("_")[0] for family in families}
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("commands.md", "isis.md"))
    assert [name for name in families if f"`{name.removeprefix('isis_')}`" not in manual] == []


def test_counters_follow_traffic(pair):
    before = samples(pair.r1)
    pair.ping(3)
    pair.send_unroutable()
    growth = {
        'srv6_sid_packets_total{sid="5f00:0:1:e046::/64",behavior="End.DT46",table="254"}': 3,
        'srv6_policy_bytes_total{policy="far",path="1"}': 3 * 84,
        'srv6_drop_packets_total{reason="no_route"}': 1,
        'srv6_punts_total{class="error"}': 1,
    }

    def grown():
        now = samples(pair.r1)
        assert {name: now[name] - before[name] for name in growth} == growth
        return True
    wait_for(grown)


def test_programs_stop_reporting_when_the_last_trace_ends(pair):
    def reports_for_a_ping():
        before = samples(pair.r1)[name]
        pair.ping(1)
        return samples(pair.r1)[name] - before

    name = 'srv6_punts_total{class="trace"}'
    trace = pair.r1.spawn_ctl("trace")
    trace.wait_output("listening")
    assert reports_for_a_ping() >= 2
    trace.kill()
    wait_for(lambda: reports_for_a_ping() == 0, "tracing to be off")


@pytest.mark.parametrize("request_bytes, status", [
    (b"GET /metrics?name=x HTTP/1.0\r\n\r\n", 200),
    (b"GET / HTTP/1.1\r\n\r\n", 404),
    (b"POST /metrics HTTP/1.1\r\n\r\n", 405),
    (b"\xff\0\r\n\r\n", 405),
    (b"GET /metrics HTTP/1.1\r\nX: ".ljust(8193, b"x"), 431),
], ids=lambda value: value if isinstance(value, int) else "")
def test_requests(pair, request_bytes, status):
    assert ask(pair.r1, request_bytes)[0] == status


def test_reload_moves_keeps_and_closes_the_listener(pair):
    r1 = pair.r1
    r1.reload(edge_config(1, "metrics listen ::1 port 9361"))
    assert r1.run("ss -Hltn").stdout.split()[3::5] == ["[::1]:9361"]
    failed = r1.reload(edge_config(1, "metrics listen :: port 9361\ninterface missing0"), False)
    assert failed.returncode == 1
    assert "srv6_last_reload_successful 0" in ask(r1, port=9361)[1]
    r1.reload(edge_config(1))
    assert r1.run("ss -Hltn").stdout == ""
