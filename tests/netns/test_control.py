"""The control socket is root's alone, and no client of any socket can hold the daemon up."""

import json
import shutil
import socket

import pytest

from harness import SRV6CTL, Flow, wait_for
from harness.pair import ADDRESS_OF_H2, Pair
from harness.process import NOBODY
from harness.router import only

ISIS = """
    isis net 49.0001.0000.0000.000{n}.00
    isis interface r{far} point-to-point hello 1 hello-multiplier 3
"""
# So many that no answer about them fits a socket's buffer.
SID_COUNT = 5000
SIDS = "".join(f"sid 2001:db8:51d::{number:x} End\n" for number in range(1, SID_COUNT + 1))


@pytest.fixture(scope="module")
def pair(module_lab):
    return Pair(module_lab).start(
        ISIS.format(n=1, far=2) + SIDS + "metrics listen ::1 port 9360", ISIS.format(n=2, far=1))


def test_other_users_are_kept_out(pair):
    r1 = pair.r1
    result = r1.run(*NOBODY, shutil.copy(SRV6CTL, r1.dir), "status", check=False)
    assert result.returncode == 1 and "use sudo" in result.stderr
    status = (r1.run_dir / "control").stat()
    assert (status.st_uid, status.st_mode & 0o077) == (0, 0)


def test_other_users_are_refused_when_the_files_let_them_in(pair):
    r1 = pair.r1
    inside = r1.run(*NOBODY, "--inh-caps=+dac_override", "--ambient-caps=+dac_override", SRV6CTL,
                    "status", check=False)
    assert inside.returncode == 1 and "the control socket is for root alone" in inside.stderr


@pytest.mark.parametrize("line, message", [
    (b"status\n", "not JSON"),
    (b"\n", "not JSON"),
    (b'{"command": "\xff"}\n', "not JSON"),
    (b'["status"]\n', "names no command"),
    (b'{"command": 7}\n', "names no command"),
    (b'{"command": "\\u001b[2J"}\n', "no command '\\x1b[2J'"),
    (b'{"command": "show routes", "prefix": "x"}\n', "not an address"),
    (b'{"command": "show routes", "table": "10"}\n', "table"),
    (b'{"command": "trace", "dst": 5}\n', "dst"),
    (b"[" * 60000 + b"\n", "not JSON"),
    (b" " * 65537, "the limit is 65536 bytes"),
], ids=range(11))
def test_bad_request(pair, line, message):
    with pair.r1.connect() as sock, sock.makefile("rb") as answer:
        sock.sendall(line)
        assert message in json.loads(answer.readline())["error"]


def test_long_listing_survives_a_reload_in_its_middle(pair):
    r1 = pair.r1
    whole = r1.config_path.read_text()
    with r1.connect() as sock, sock.makefile("rb") as answer:
        sock.sendall(b'{"command": "show sids"}\n')
        first = answer.readline()
        r1.reload(whole.replace(SIDS, ""))
        *items, last = map(json.loads, [first, *answer])
    r1.reload(whole)
    assert last == {"result": {"items": True}}
    sids = [line["item"]["sid"] for line in items]
    assert len(set(sids)) == len(sids) < SID_COUNT and "5f00:0:1:e046::" in sids
    assert sum(sid["sid"].startswith("2001:") for sid in r1.json("show sids")) == SID_COUNT


def stuck_clients(router):
    """More than either socket has room for: silent, cut short, and not reading their answer."""
    for request in [b"", b'{"command": "sta', b'{"command": "show sids"}\n'] * 50:
        router.connect().sendall(request)
    for request in [b"", b"GET /met", b"GET /metrics HTTP/1.1\r\n\r\n"] * 8:
        scraper = router.socket(kind=socket.SOCK_STREAM)
        scraper.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        scraper.connect(("::1", 9360))
        scraper.sendall(request)


def test_stuck_clients_delay_neither_isis_nor_others(pair):
    r1, r2 = pair.r1, pair.r2
    wait_for(lambda: r2.json("isis neighbors")[0]["usable"], "the adjacency")
    changes = r2.json("isis counters")["events"]["adjacency_changes"]
    tracer = r1.connect()
    tracer.sendall(b'{"command": "trace"}\n')
    stuck_clients(r1)
    hellos = r2.wire("r1")
    with Flow(pair.h1, pair.h2, ADDRESS_OF_H2, rate=2000) as flow:
        # More hellos than the hold time has room for.
        count = 0
        while count < 5:
            count += hellos.sock.recv(2048)[14:22].startswith(b"\xfe\xfe\x03\x83\x14")
        wait_for(lambda: flow.sent - only(r1.json("show events"), event="trace_lost")["packets"]
                 > 6000, "more events than the daemon keeps for a client", 120)
    flow.assert_intact()
    assert r2.json("isis counters")["events"]["adjacency_changes"] == changes
    # The trace kept its place among them, and learns what it missed.
    with tracer.makefile("rb") as lines:
        assert any("lost" in json.loads(line) for line in lines)
