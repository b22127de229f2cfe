"""The kernel routes of test_import.py, each with a packet for it.

Frames enter by `in0`, or by `ce0` in the VRF red. Where the outputs may differ, a case names a
function that turns the kernel's frame into what docs/import.md says that we send.
"""

from socket import IPPROTO_ICMP, IPPROTO_UDP
from typing import Callable, NamedTuple

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import ICMPv6EchoRequest, IPerror6, IPv6, IPv6ExtHdrSegmentRouting
from scapy.layers.l2 import Ether
from scapy.packet import Raw

PORTS = {"in0": 1, "out1": 2, "out2": 3, "ce0": 4, "ce1": 5}
MARK = b"through the router"
SOURCE, PEER = "2001:db8::1", "2001:db8:1::2"
FAR1, FAR2, LAST = "5f00:1::1", "5f00:2::1", "5f00:1::99"
TRAFFIC_CLASS = 0x48


def router_mac(port):
    return f"02:00:00:01:00:{PORTS[port]:02}"


def neighbor_mac(port):
    return f"02:00:00:02:00:{PORTS[port]:02}"


def plain(destination, port=1000):
    header = (IPv6(src="2001:db8:4::2", dst=destination, hlim=50, tc=TRAFFIC_CLASS, fl=7)
              if ":" in destination else IP(src="10.0.4.2", dst=destination, ttl=50,
                                            tos=TRAFFIC_CLASS))
    return header / UDP(sport=port, dport=2000) / MARK


INNER4, INNER6 = plain("10.9.0.1"), plain("fd00:9::1")
INNER_FRAME = Ether(src="02:00:00:00:aa:01", dst="02:00:00:00:aa:02") / INNER4


def tunneled(*segments, inner=INNER6, srh=True, label=9):
    packet = IPv6(src=PEER, dst=segments[0], hlim=60, tc=TRAFFIC_CLASS, fl=label)
    if srh:
        packet /= IPv6ExtHdrSegmentRouting(addresses=list(reversed(segments)),
                                           segleft=len(segments) - 1)
    packet.lastlayer().nh = {IP: 4, IPv6: 41, Ether: 143}[type(inner)]
    return packet / bytes(inner)


def same(kernels, ours):
    return kernels


def encapsulated(kernels, ours):
    """The outer hop limit is 64, the inner one is lowered, and label and class are the inner's."""
    frame = Ether(kernels)
    outer = frame[IPv6]
    outer.hlim, outer.tc, outer.fl = 64, TRAFFIC_CLASS, Ether(ours)[IPv6].fl
    assert outer.fl
    inner = outer.payload.payload if outer.nh == 43 else outer.payload
    if isinstance(inner, IP):
        inner.ttl -= 1
        del inner.chksum
    else:
        inner.hlim -= 1
    return bytes(frame)


def srh_popped(kernels, ours):
    frame = Ether(kernels)
    srh = frame[IPv6ExtHdrSegmentRouting]
    frame[IPv6].nh, frame[IPv6].plen = srh.nh, len(srh.payload)
    return bytes(frame)[:14 + 40] + bytes(srh.payload)


class Case(NamedTuple):
    prefix: str
    route: str
    packet: object
    out: str
    difference: Callable = same
    port: str = "in0"
    kernel_out: str = None


def sid_case(number, action, out, *rest, dev="out1", difference=same, kernel_out=None, **options):
    sid = f"5f00:b::{number}"
    return Case(f"{sid}/128", f"encap seg6local action {action} dev {dev}",
                tunneled(sid, *rest, **options), out, difference, kernel_out=kernel_out)


def steer_case(prefix, route, out="out1", port="in0"):
    return Case(prefix, route, plain(prefix.split("/")[0]), out, encapsulated, port)


def on_route_device(kernels, ours):
    return Ether(src=router_mac("out2"), dst=neighbor_mac("out2")).build()[:12] + kernels[12:]


NEXT_CSID = "lblen 32 nflen 16 dev out1"
IMPORTED = {
    "End": sid_case(1, "End", "out1", FAR1),
    "End-count": sid_case(2, "End count", "out2", FAR2, LAST),
    "End-PSP": sid_case(3, "End flavors psp", "out1", FAR1),
    "End.X": sid_case(4, "End.X nh6 2001:db8:3::2", "out2", FAR1),
    "End.X-recursive": sid_case(5, f"End.X nh6 {FAR2}", "out2", FAR1),
    "End.X-link-local": sid_case(6, "End.X nh6 fe80::2", "out2", FAR1, dev="out2",
                                 difference=on_route_device, kernel_out="in0"),
    "End.T": sid_case(7, "End.T table 40", "out2", FAR1),
    "End.DX2": sid_case(8, "End.DX2 oif out2", "out2", inner=INNER_FRAME),
    "End.DX4": sid_case(9, "End.DX4 nh4 10.0.3.2", "out2", inner=plain("10.0.3.2")),
    "End.DX4-zero": sid_case(10, "End.DX4 nh4 0.0.0.0", "out1", inner=INNER4),
    "End.DX6": sid_case(11, "End.DX6 nh6 2001:db8:3::2", "out2"),
    "End.DX6-zero": sid_case(12, "End.DX6 nh6 ::", "out1"),
    "End.DT4": sid_case(13, "End.DT4 vrftable 10", "ce1", dev="red", inner=INNER4),
    "End.DT6": sid_case(14, "End.DT6 vrftable 10", "ce1", dev="red"),
    "End.DT6-table": sid_case(15, "End.DT6 table 40", "out2"),
    "End.DT46-IPv4": sid_case(16, "End.DT46 vrftable 10", "ce1", dev="red", inner=INNER4),
    "End.DT46-no-SRH": sid_case(17, "End.DT46 vrftable 10", "ce1", dev="red", srh=False),
    "End.B6.Encaps": sid_case(18, f"End.B6.Encaps srh segs {FAR2},{LAST}", "out2", FAR1,
                              difference=encapsulated),
    "End-object": Case("5f00:b::19/128", "nhid 1", tunneled("5f00:b::19", FAR1), "out1"),
    "End-in-VRF": Case("5f00:b::20/128", "encap seg6local action End dev ce1 vrf red",
                       tunneled("5f00:b::20", "fd00:9::1"), "ce1", port="ce0"),
    "uN": Case("5f00:0:b::/48", f"encap seg6local action End flavors next-csid {NEXT_CSID}",
               tunneled("5f00:0:b:1:2::", srh=False), "out1"),
    "uN-last": Case("5f00:0:c::/48", f"encap seg6local action End flavors next-csid {NEXT_CSID}",
                    tunneled("5f00:0:c::", FAR2), "out2"),
    "uN-PSP": Case("5f00:0:d::/48", f"encap seg6local action End flavors psp,next-csid {NEXT_CSID}",
                   tunneled("5f00:0:d::", FAR1), "out1", srh_popped),
    "uA": Case("5f00:0:e::/48",
               f"encap seg6local action End.X nh6 2001:db8:3::2 flavors next-csid {NEXT_CSID}",
               tunneled("5f00:0:e:1:2::"), "out2"),
    "uDT46-inside-uN": Case("5f00:0:b:e046::/64",
                            "encap seg6local action End.DT46 vrftable 10 dev red",
                            tunneled("5f00:0:b:e046::", srh=False), "ce1"),
    "uN-then-local": Case("5f00:0:a::/48",
                          f"encap seg6local action End flavors next-csid {NEXT_CSID}",
                          tunneled("5f00:0:a:b:e046::", srh=False), "ce1"),
    "encap-IPv4": steer_case("10.1.1.0/24", f"encap seg6 mode encap segs {FAR1},{LAST} dev out1"),
    "encap-IPv6": steer_case("fd00:1::/64", f"encap seg6 mode encap segs {FAR2},{LAST} dev out1",
                             "out2"),
    "encap-one": steer_case("fd00:2::/64", f"encap seg6 mode encap segs {FAR1} dev out1"),
    "encap.red": steer_case("10.1.2.0/24",
                            f"encap seg6 mode encap.red segs {FAR1},{FAR2},{LAST} dev out1"),
    "encap.red-one": steer_case("fd00:3::/64", f"encap seg6 mode encap.red segs {FAR1} dev out1"),
    "encap-object-IPv4-VRF": steer_case("10.1.3.0/24", "nhid 2 vrf red", port="ce0"),
    "encap-object-IPv6-VRF": steer_case("fd00:4::/64", "nhid 3 vrf red", "out2", port="ce0"),
}
SPREAD = {
    "10.1.4.0/24": "nhid 4 vrf red",
    "10.1.5.0/24": f"vrf red nexthop encap seg6 mode encap segs {FAR1} dev out1 "
                   f"nexthop encap seg6 mode encap segs {FAR2} dev out2",
}
DECLINED = {
    "inline mode": steer_case("fd00:11::/64", f"encap seg6 mode inline segs {FAR1} dev out1"),
    "HMAC": steer_case("fd00:12::/64", f"encap seg6 mode encap segs {FAR1} hmac 7 dev out1"),
    "frames": steer_case("fd00:13::/64", f"encap seg6 mode l2encap segs {FAR1} dev out1"),
    "MTU": steer_case("fd00:14::/64", f"encap seg6 mode encap segs {FAR1} dev out1 mtu 1400"),
    "16 segments": steer_case("fd00:15::/64",
                              f"encap seg6 mode encap segs {','.join([FAR1] * 17)} dev out1"),
    "table 10 has its own route": steer_case(
        "fd00:16::/64", "encap seg6 mode encap segs 5f00:1:1::1 dev out1 vrf red", "ce1", "ce0"),
    "this behavior": sid_case(30, f"End.B6 srh segs {FAR2}", "out2", FAR1),
    "its prefix 64": Case("5f00:0:b:f::/64",
                          f"encap seg6local action End flavors next-csid {NEXT_CSID}",
                          tunneled("5f00:0:b:f::"), "out1"),
}
# Longer than an imported prefix, so they must win over it.
EXCEPTIONS = {
    "in-a-steered-prefix": Case("10.1.1.128/25", "via 10.0.3.2", plain("10.1.1.129"), "out2"),
    "in-a-SID": Case("5f00:0:b:7::/64", "via 2001:db8:3::2", tunneled("5f00:0:b:7::"), "out2"),
}
CASES = [*IMPORTED.values(), *DECLINED.values(), *EXCEPTIONS.values()]


class Departure(NamedTuple):
    """What `observe` finds in the frame that a packet leads to; the kernel may send None."""
    packet: object
    observe: Callable
    kernels: object
    ours: object


def altered(packet, layer, **fields):
    for name, value in fields.items():
        setattr(packet[layer], name, value)
    return packet


def icmp(frame):
    message = frame[IPv6].payload
    return message.type, message.code


END, DT46 = "5f00:b::1", "5f00:b::16"
OTHER_MAC = "02:00:00:03:00:03"
WRONG_HMAC = bytes([5, 38]) + bytes(5) + b"\7" + bytes(32)
ECT0, CE = 2, 3
DEPARTURES = {
    "damaged-SRH": Departure(altered(tunneled(END, FAR1), IPv6ExtHdrSegmentRouting, segleft=3),
                             icmp, None, (4, 0)),
    "wrong-payload": Departure(tunneled("5f00:b::13"), icmp, None, (4, 4)),
    "ping": Departure(IPv6(src=PEER, dst=END) / ICMPv6EchoRequest(data=MARK), icmp, None, (129, 0)),
    "time-exceeded": Departure(altered(tunneled(END, FAR1), IPv6, hlim=1),
                               lambda frame: frame[IPerror6].dst, FAR1, END),
    "ECN": Departure(altered(tunneled(DT46, inner=altered(plain("10.9.0.1"), IP, tos=ECT0)), IPv6,
                             tc=CE), lambda frame: frame[IP].tos, ECT0, CE),
    "DX4-neighbor": Departure(tunneled("5f00:b::9", inner=plain("10.0.3.3")),
                              lambda frame: frame.dst, OTHER_MAC, neighbor_mac("out2")),
    "no-route-in-VRF": Departure(tunneled(DT46, inner=plain("10.0.2.2")),
                                 lambda frame: (frame.src, frame[IP].proto),
                                 (router_mac("out1"), IPPROTO_UDP),
                                 (router_mac("ce0"), IPPROTO_ICMP)),
    "unrequired-HMAC": Departure(altered(tunneled(END, FAR1), IPv6ExtHdrSegmentRouting, hmac=1,
                                         tlv_objects=[Raw(WRONG_HMAC)]),
                                 lambda frame: frame[IPv6].dst, None, FAR1),
}


def kernel_setup():
    yield f"sr tunsrc set {SOURCE}"
    for port, number in PORTS.items():
        for ours, theirs, length in ((f"10.0.{number}.1", f"10.0.{number}.2", 24),
                                     (f"2001:db8:{number}::1", f"2001:db8:{number}::2", 64),
                                     ("fe80::1", "fe80::2", 64)):
            yield f"addr add {ours}/{length} dev {port}"
            yield f"neigh add {theirs} lladdr {neighbor_mac(port)} dev {port}"
    yield from f"""\
        neigh add 10.0.3.3 lladdr {OTHER_MAC} dev out2
        route add 5f00::/32 via 2001:db8:2::2
        route add 5f00:1::/32 via 2001:db8:2::2
        route add 5f00:2::/32 via 2001:db8:3::2
        route add 5f00:1::/32 via 2001:db8:3::2 table 40
        route add 5f00:1:1::/48 via 2001:db8:5::2 vrf red
        route add 10.9.0.0/16 via 10.0.2.2
        route add fd00:9::/32 via 2001:db8:2::2
        route add fd00:9::/32 via 2001:db8:3::2 table 40
        route add 10.9.0.0/16 via 10.0.5.2 vrf red
        route add fd00:9::/32 via 2001:db8:5::2 vrf red
        nexthop add id 1 encap seg6local action End via fe80::2 dev out1
        nexthop add id 2 encap seg6 mode encap segs {FAR1} via fe80::2 dev out1
        nexthop add id 3 encap seg6 mode encap segs {FAR2} via fe80::2 dev out2
        nexthop add id 4 group 2/3,3""".splitlines()
    for case in CASES:
        yield f"route add {case.prefix} {case.route}"
    for prefix, route in SPREAD.items():
        yield f"route add {prefix} {route}"
