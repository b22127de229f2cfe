"""The IPFIX export, as decoded by Debian 13's Wireshark, which knows the elements of RFC 9487."""

import calendar
import socket
import time
from ipaddress import IPv6Address

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrSegmentRouting as SRH
from scapy.utils import wrpcap

from harness import debian, run
from harness.probing import Punts

SOURCE, SID, DT6 = "2001:db8:1::2", "5f00:1::", "5f00:1::6"
END_WITH_PSP = 2  # RFC 8986 section 10.2.2


def decode(lab, messages, fields):
    """For each message, {field: its values, joined by commas}."""
    root = debian.unpacked("tshark", "trixie", ["tshark"])
    [libraries] = root.glob("usr/lib/*-linux-gnu")
    [loader] = libraries.glob("ld-linux*")
    path = lab.dir / "ipfix.pcap"
    wrpcap(str(path), [IP() / UDP(sport=4000, dport=4739) / message for message in messages])
    rows = run(loader, "--library-path", libraries, root / "usr/bin/tshark", "-nr", path,
               "-Tfields", *(f"-e{field}" for field in fields), env={"TZ": "UTC"}).stdout
    return [dict(zip(fields, row.split("\t"))) for row in rows.splitlines()]


def nanoseconds(text):
    whole, fraction = text.removesuffix(" UTC").split(".")
    return calendar.timegm(time.strptime(whole, "%b %d, %Y %H:%M:%S")) * 10**9 + int(fraction)


@pytest.fixture
def net(lab):
    router, host = lab.router("r"), lab.host("h")
    lab.link(host, router, f"{SOURCE}/64", "2001:db8:1::1/64")
    host.ip("route add default via 2001:db8:1::1")
    collector = router.socket(socket.AF_INET)
    collector.bind(("127.0.0.1", 0))
    router.start(f"""
        interface h
        locator main {SID}/48 flavors psp
        oam ioam node-id 7
        sid {DT6} End.DT6 table 254
        oam export ipfix 127.0.0.1 port {collector.getsockname()[1]}
    """)
    return router, host.socket(kind=socket.SOCK_RAW, protocol=socket.IPPROTO_RAW), collector


# The longer list needs the three-byte form of a variable length.
@pytest.mark.parametrize("count", [2, 20])
def test_a_copy_and_its_sid(lab, net, count):
    router, sender, collector = net
    segments = [f"5f00:2::{k}" for k in range(1, count)] + [SID]
    packet = IPv6(src=SOURCE, dst=SID, fl=5, tc=0x28, hlim=9) / SRH(
        addresses=segments, segleft=count - 1, oam=1, tag=0x1234) / UDP(sport=1, dport=9)
    messages = []
    with Punts(router) as punts:
        for _ in range(2):
            sender.sendto(bytes(packet), (SID, 0))
            messages.append(collector.recv(65535))
        times = [punt["time_ns"] for punt in punts.wait(2)]

    copy = {
        "_ws.expert": "",
        "cflow.inputint": str(router.ifindex("h")),
        "cflow.srcaddrv6": SOURCE,
        "cflow.dstaddrv6": SID,
        "cflow.ipv6flowlabel": "5",
        "cflow.tos": "0x28",
        "cflow.ip_ttl": "9",
        "cflow.protocol": "17",
        "cflow.packets": "1",
        "cflow.octets": str(len(packet)),
        "cflow.srh_flags_ipv6": "0x20",
        "cflow.srh_tag_ipv6": "0x1234",
        "cflow.srh_segments_ipv6_left": f"{count - 1:#04x}",
        "cflow.srh_active_segment_ipv6": SID,
        "cflow.srh_ipv6_active_segment_type": "0x00",
        "cflow.srh_segment_ipv6_list_section":
            "".join(IPv6Address(segment).packed.hex() for segment in segments),
        "cflow.srh_ipv6_section": bytes(packet)[40:-8].hex(),
    }
    sid = {
        "cflow.srh_segment_ipv6": SID,
        "cflow.srh_segment_ipv6_endpoint_behaviour": f"{END_WITH_PSP:04x}",
        "cflow.srh_segment_ipv6_locator_length": hex(48),
    }
    clock = "cflow.observation_time_nanoseconds"
    first, second = decode(lab, messages, [*copy, *sid, clock, "cflow.sequence"])
    assert [nanoseconds(message.pop(clock)) for message in (first, second)] == times
    assert first == {**copy, **sid, "cflow.sequence": "0"}
    assert second == {**copy, **dict.fromkeys(sid, ""), "cflow.sequence": "2"}


def test_an_ioam_trace(lab, net):
    _, sender, collector = net
    # RFC 9486 section 3: hop limit and node ID, with room for one node.
    options = bytes.fromhex("2902 0100 310e 0000 0000 0801 80000000 00000000 0102 0000")
    inner = IPv6(src=SOURCE, dst="2001:db8:1::1", nh=59)
    sender.sendto(bytes(IPv6(src=SOURCE, dst=DT6, nh=0) / (options + bytes(inner))), (DT6, 0))
    [message] = decode(lab, [collector.recv(65535)], ["cflow.dstaddrv6", "cflow.section_header"])
    headers = bytes.fromhex(message["cflow.section_header"])
    assert message["cflow.dstaddrv6"] == DT6 and len(headers) == 40 + len(options)
    assert (headers[51], headers[57:60]) == (0, (7).to_bytes(3, "big"))
