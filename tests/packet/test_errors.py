"""What an ICMP error holds, and when there must be none (RFC 4443, 1812, 4884 and 5837)."""

import re
import struct
import time

import pytest

from harness.paths import ROOT
from packet import plan
from packet.frames import (DESTINATION_OPTIONS, ICMP, MF, UDP, Fragment, Icmp, Options, Raw, Srh,
                           checksum, packed)
from packet.outcomes import TIME_EXCEEDED, TOO_BIG, Dropped, Error, IcmpError
from packet.plan import CORE_HOST, LAST, MAIN_STEERED, PORTS, sid, steered
from packet.samples import customer, ip, through, to, versions


def error_for(rig, port, packet):
    seen = rig.check(port, packet, Dropped("hop_limit"), Error(TIME_EXCEEDED, packet, port=port))
    return next(item for item in seen if isinstance(item, IcmpError))


@versions
@pytest.mark.parametrize("size", [48, 127, 128, 129, 500, 548, 549, 1232, 1233, 1400])
@pytest.mark.parametrize("port, host", [("core0", CORE_HOST), ("outside", plan.OUTSIDER)])
def test_quotes_as_much_as_fits(rig, version, size, port, host):
    error_for(rig, port, ip(version, host, MAIN_STEERED, hop_limit=1).sized(size))


@versions
def test_names_the_incoming_interface(rig, version):
    error = error_for(rig, "core0", ip(version, CORE_HOST, MAIN_STEERED, hop_limit=1))
    body = (struct.pack("!IHH", rig.router.ifindex("core0"), 1 if version == 4 else 2, 0)
            + packed(PORTS["core0"].address(version)) + b"\x08core0\0\0"
            + struct.pack("!I", plan.JUMBO))
    assert len(error.quote) == 128
    assert error.extension[:2] == b"\x20\x00" and checksum(error.extension) == 0
    assert error.extension[4:] == struct.pack("!HBB", 4 + len(body), 2, 0x0f) + body


@versions
def test_keeps_interface_names_from_customers(rig, version):
    packet = customer(version, steered("full2", version), hop_limit=1)
    assert error_for(rig, "red1", packet).extension == b""


def test_source_is_the_incoming_interface_on_any_way_back(rig):
    packet = through(sid("End"), hop_limit=1)
    rig.check("core2", packet, Dropped("hop_limit"), Error(TIME_EXCEEDED, packet, source="core2"))


@pytest.mark.parametrize("version, source, kind", [(4, "192.0.0.8", 11), (6, plan.SOURCE, 3)])
def test_source_in_a_table_without_addresses(rig, version, source, kind):
    inner = ip(version, plan.FAR_HOST, plan.FAR_HOST, hop_limit=1)
    rig.send("core0", to(sid("End.T", "usd"), inner))
    [error] = (item for item in rig.collect(2) if item != Dropped("hop_limit"))
    assert (error.port, error.kind, error.source) == ("core2", (kind, 0), packed(source))


@pytest.mark.parametrize("before", [[], [Options(DESTINATION_OPTIONS)], [Fragment()]],
                         ids=["plain", "after options", "first fragment"])
@pytest.mark.parametrize("kind, allowed", [(1, False), (2, False), (3, False), (4, False),
                                           (127, False), (128, True), (129, True), (137, False)])
def test_none_about_an_icmpv6_error_or_redirect(rig, before, kind, allowed):
    packet = to(sid("End"), Srh([LAST], 1), *before, Icmp(kind), hop_limit=1)
    rig.check("core0", packet, Dropped("hop_limit"), *[Error(TIME_EXCEEDED, packet)] * allowed)


@pytest.mark.parametrize("kind, allowed", [(0, True), (3, False), (4, False), (5, False), (8, True),
                                           (11, False), (12, False), (13, True)])
def test_none_about_an_icmpv4_error(rig, kind, allowed):
    packet = customer(4, steered("full2", 4), parts=[Icmp(kind, protocol=ICMP)], hop_limit=1)
    rig.check("red1", packet, Dropped("hop_limit"),
              *[Error(TIME_EXCEEDED, packet, port="red1")] * allowed)


def test_none_about_a_later_ipv4_fragment(rig):
    packet = customer(4, steered("full2", 4), parts=[Raw(UDP)], hop_limit=1, fragment=MF)
    error_for(rig, "red1", packet)
    rig.check("red1", packet.but(fragment=MF | 3), Dropped("hop_limit"))


def test_none_to_an_anycast_or_broadcast_source(rig):
    for version, source in (6, "2001:db8:10::"), (4, "10.0.10.255"):
        rig.check("core0", ip(version, source, MAIN_STEERED, hop_limit=1), Dropped("hop_limit"))


def test_too_big_about_an_error_is_forbidden_too(rig):
    allowed, forbidden = (to(plan.VIA_NARROW, Icmp(kind, body=bytes(1300))) for kind in (128, 1))
    rig.check("core0", allowed, Dropped("too_big"), Error(TOO_BIG, allowed, 1280))
    rig.check("core0", forbidden, Dropped("too_big"))


def test_rate_is_limited_and_the_rest_is_counted(rig):
    rate, count = 50, 500
    with rig.changed("oam icmp-rate 100000", f"oam icmp-rate {rate}"):
        lost, start = rig.events()["error_lost"], time.monotonic()
        for _ in range(count):
            rig.send("core0", through(sid("End"), hop_limit=1))
        seen = rig.collect(count)
        lost = rig.events()["error_lost"] - lost
        seen += rig.collect(2 * count - lost - len(seen))
        errors = sum(isinstance(item, IcmpError) for item in seen)
        assert (errors + lost, seen.count(Dropped("hop_limit"))) == (count, count)
        assert 1 <= errors <= rate * (time.monotonic() - start + 1)


def test_manual_explains_every_drop_reason(rig):
    section = (ROOT / "docs/dataplane.md").read_text().split("## Drop reasons")[1]
    assert (set(re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE))
            == {row["reason"] for row in rig.request("show drops")})
