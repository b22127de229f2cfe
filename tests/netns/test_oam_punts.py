"""O-flag copies, their export, and what a SID answers. The sender is a plain host."""

import contextlib
import signal
import struct
import time
from http.client import HTTPConnection
from ipaddress import IPv6Address

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import (ICMPv6DestUnreach, ICMPv6EchoReply, ICMPv6EchoRequest,
                                ICMPv6ParamProblem, ICMPv6TimeExceeded, IPv6,
                                IPv6ExtHdrSegmentRouting as SRH, in6_chksum, in6_pseudoheader)
from scapy.layers.l2 import Ether
from scapy.utils import checksum

from harness import SRV6CTL, run, wait_for
from harness.probing import PATIENT, Punts, probe
from harness.router import only

SOURCE, ROUTER, SINK = "2001:db8:1::2", "2001:db8:1::1", "2001:db8:2::2"
END, END_X, OTP, DT6, NEXT = "5f00:1::", "5f00:1::c", "5f00:1::f", "5f00:1::6", "5f00:2::"
CONFIG = f"""
    interface src mode {{mode}}
    interface sink mode {{mode}}
    interface ce mode {{mode}} edge
    source-address {ROUTER}
    domain 5f00::/16
    locator main 5f00:1::/48 flavors psp
    sid {END_X} End.X via {SINK} dev sink
    sid {OTP} End.OTP
    sid {DT6} End.DT6 table 254
"""
ANSWERING = "oam answer-probes from 2001:db8:1::/64"


def is_answer(frame):
    return IPv6 in frame and frame[IPv6].hlim not in (1, 255)  # neither MLD nor ND


def is_last_error(frame):
    return ICMPv6TimeExceeded in frame and frame[ICMPv6TimeExceeded].payload.fl == 77


class Network:
    def __init__(self, lab):
        self.router, self.src, self.sink = lab.router("r"), lab.host("src"), lab.host("sink")
        self.ce = lab.host("ce")
        lab.link(self.src, self.router, f"{SOURCE}/64", f"{ROUTER}/64")
        lab.link(self.router, self.sink, "2001:db8:2::1/64", f"{SINK}/64")
        lab.link(self.ce, self.router, "2001:db8:3::2/64", "2001:db8:3::1/64")
        self.src.ip(f"route add default via {ROUTER}")
        self.ce.ip("route add default via 2001:db8:3::1")
        self.router.ip(f"route add 5f00:2::/48 via {SINK}")
        self.ether = Ether(src=self.src.mac("r"), dst=self.router.mac("src"))
        self.router.start(CONFIG.format(mode="xdp"))
        self.router.wait_ping(SINK)
        self.src.wait_ping(END)

    def configure(self, *lines, mode="xdp"):
        self.router.reload(CONFIG.format(mode=mode) + "\n".join(lines))

    def flagged(self, sid=END, payload=UDP(sport=1, dport=9), source=SOURCE, then=NEXT, **ip):
        """A frame for `sid`, which is the last segment if `then` is None."""
        segments = [then, sid] if then else [sid]
        return self.ether / IPv6(src=source, dst=sid, **ip) / SRH(
            addresses=segments, segleft=len(segments) - 1, oam=1, tag=0x1234) / payload

    def copies(self):
        return self.router.json("show oam")["copies"]

    def answers_to(self, *frames):
        """All that comes back for these frames. A copy and an error of ours show the end."""
        with self.src.wire("r") as wire, Punts(self.router) as punts:
            wire.send(*frames, self.flagged(payload=IPv6(dst="2001:db8::1"), fl=77))
            punts.wait(flow_label=77)
            answers = []
            # The daemon reads its rings in turn, so the second error follows every answer.
            for _ in range(2):
                wire.send(self.ether / IPv6(src=SOURCE, dst=NEXT, hlim=1, fl=77))
                while not is_last_error(frame := wire.expect(is_answer)):
                    answers.append(frame[IPv6])
        return answers


@pytest.fixture(scope="module")
def shared(module_lab):
    return Network(module_lab)


@pytest.fixture
def net(shared):
    shared.configure()
    return shared


def for_next(frame):
    return IPv6 in frame and frame[IPv6].dst == NEXT


def tshark(path, *arguments):
    return run("tshark", "-r", path, *arguments).stdout


@pytest.mark.parametrize("mode", ["xdp", "tc"])
def test_a_copy_is_taken_before_the_behavior_and_the_original_goes_on(net, mode):
    net.configure(mode=mode)
    frames = [net.flagged(END, fl=5, tc=0x28), net.flagged(END_X),
              net.flagged(DT6, IPv6(src=SOURCE, dst=NEXT) / UDP(), then=None)]
    with Punts(net.router) as punts, net.src.wire("r") as wire, net.sink.wire("r") as sink:
        before = time.time_ns()
        wire.send(net.ether / IPv6(src=SOURCE, dst=END) / SRH(addresses=[NEXT, END]), *frames)
        arrived = [sink.expect(for_next) for _ in range(4)]
        after = time.time_ns()
        copies = punts.wait(3)
    # RFC 9259 leaves PSP as it is.
    assert [SRH in frame for frame in arrived] == [False, False, True, False]
    assert [(copy["sid"], copy["behavior"]) for copy in copies] == [
        (END, "End"), (END_X, "End.X"), (DT6, "End.DT6")]
    assert [copy["packet"] for copy in copies] == [bytes(frame[IPv6]).hex() for frame in frames]
    assert before < copies[0]["time_ns"] < copies[1]["time_ns"] < copies[2]["time_ns"] < after
    assert copies[0].items() >= {
        "type": "o_flag", "interface": "src", "source": SOURCE, "destination": END,
        "hop_limit": 64, "flow_label": 5, "traffic_class": 0x28, "protocol": 17, "length": 88,
        "srh": {"segment_list": [NEXT, END], "segments_left": 1, "last_entry": 1, "flags": 0x20,
                "tag": 0x1234}}.items()


@pytest.mark.parametrize("mode", ["xdp", "tc"])
def test_every_kind_of_sid_takes_one_copy(net, mode):
    inner6, inner4 = IPv6(src=SOURCE, dst=NEXT) / UDP(), IP(dst="192.0.2.2") / UDP()
    kinds = {
        "End flavors usp,usd": inner6, "End.T table 254": None, "End.B6.Encaps policy p": None,
        "End.B6.Encaps.Red policy p": None, f"End.DX6 via {SINK} dev sink": inner6,
        "End.DX4 via 192.0.2.2 dev sink": inner4, "End.DT4 table 254": inner4,
        "End.DT46 table 254": inner6, "End.DX2 dev ce": net.ether / inner6, "End.OTP": None,
        "End.Replicate leaf": inner6}
    sids = {f"5f00:1::a{k:x}": kind for k, kind in enumerate(kinds)}
    net.configure(f"policy p segments {NEXT}", "locator micro 5f00:0:7::/48 format usid",
                  *(f"sid {sid} {kind}" for sid, kind in sids.items()), mode=mode)
    with Punts(net.router) as punts, net.src.wire("r") as wire:
        for sid, kind in sids.items():
            wire.send(net.flagged(sid, kinds[kind], then=None) if kinds[kind] else net.flagged(sid))
        wire.send(net.flagged("5f00:0:7:8::"))
        punts.wait(sid="5f00:0:7::")
        assert [(copy["sid"], copy["behavior"]) for copy in punts.items()] == [
            *((sid, kind.split()[0]) for sid, kind in sids.items()), ("5f00:0:7::", "End")]


def test_copies_that_find_the_ring_full_are_counted(net):
    net.configure("oam rate 10000000")
    before, count = net.copies(), 4000
    with net.src.wire("r") as wire, net.sink.wire("r") as sink:
        net.router.daemon.send_signal(signal.SIGSTOP)
        try:
            for _ in range(count // 100):
                wire.send(*[bytes(net.flagged(payload=UDP() / bytes(1200)))] * 100)
                for _ in range(100):
                    while len(sink.sock.recv(1500)) < 1200:
                        pass
        finally:
            net.router.daemon.send_signal(signal.SIGCONT)
    grown = {key: value - before[key] for key, value in net.copies().items()}
    assert grown["ring_full"] and grown["taken"] and sum(grown.values()) == count


def test_text_and_pcapng(net):
    path = net.router.dir / "punts.pcapng"
    with Punts(net.router, "-c", 1, as_json=False) as text, \
            Punts(net.router, "-c", 2, "-w", path) as capture, net.src.wire("r") as wire:
        wire.send(net.flagged(), net.flagged(END_X, UDP(sport=1, dport=9) / bytes(1400)))
        assert text.process.wait(30) == 0 and capture.process.wait(30) == 0
    assert (f" o_flag src End {END} {SOURCE} > {END} hlim 64 flow 0x00000 proto 17 length 88 "
            f"SRH: ({NEXT}, {END}; SL=1)\n") in text.process.output()
    fields = ["frame.time_epoch", "frame.interface_name", "frame.comment", "frame.len",
              "frame.cap_len", "ipv6.routing.srh.addr"]
    rows = tshark(path, "-Tfields", *(f"-e{field}" for field in fields)).splitlines()
    times = ["{}.{:09}".format(*divmod(item["time_ns"], 10**9)) for item in capture.items()]
    assert [row.split("\t") for row in rows] == [
        [times[0], "src", f"o_flag at {END}", "88", "88", f"{NEXT},{END}"],
        [times[1], "src", f"o_flag at {END_X}", "1488", "1280", f"{NEXT},{END_X}"]]
    assert len(run("tcpdump", "-nr", path, "-Z", "root").stdout.splitlines()) == 2


def test_a_capture_that_cannot_be_written_fails(net):
    result = net.router.ctl("punts -w /dev/full", check=False)
    assert result.returncode == 1 and "No space left" in result.stderr


def test_ipfix_templates_are_repeated_for_a_collector_that_comes_late(net):
    collector = net.router.socket()
    net.configure("oam export ipfix ::1")
    with net.src.wire("r") as wire:
        wait_for(lambda: wire.send(net.flagged())
                 or net.router.json("show oam")["ipfix_messages"]["failed"], "a refused message")
        collector.bind(("::1", 4739))
        collector.settimeout(0.3)

        def gets_templates():
            wire.send(net.flagged())
            try:
                return struct.unpack_from("!H", collector.recv(65535), 16) == (2,)
            except TimeoutError:
                return False
        wait_for(gets_templates, "the templates", timeout=10)
    collector.close()


def test_a_policy_marks_one_packet_in_n(net):
    net.configure(f"policy marked segments {NEXT},5f00:2::1 o-flag 10",
                  "steer 2001:db8:9::/64 policy marked")
    with net.src.wire("r") as wire, net.sink.wire("r") as sink:
        wire.send(*[bytes(net.ether / IPv6(src=SOURCE, dst="2001:db8:9::1") / UDP())] * 300)
        marked = sum(sink.expect(for_next)[SRH].oam for _ in range(300))
    assert 15 <= marked <= 50


def test_a_copy_is_never_answered_by_default(net):
    assert not net.answers_to(net.flagged(payload=ICMPv6EchoRequest()), net.flagged(),
                              net.flagged(OTP, ICMPv6EchoRequest(), then=END_X))


def test_only_allowed_sources_are_answered(net):
    net.configure(f"oam answer-probes from {SOURCE}/128")
    stranger = "2001:db8:1::3"
    net.router.ip(f"neigh replace {stranger} lladdr {net.ether.src} dev src")
    with net.sink.wire("r") as sink:
        [answer] = net.answers_to(
            net.flagged(payload=ICMPv6EchoRequest(), source=stranger),
            net.flagged(OTP, ICMPv6EchoRequest(), source=stranger, then=END_X),
            net.flagged(payload=ICMPv6EchoRequest(id=1, seq=2, data=b"allowed")))
        assert [SRH in sink.expect(for_next) for _ in range(2)] == [False, True]
    assert (answer.src, answer.dst) == (END, SOURCE)
    reply = answer[ICMPv6EchoReply]
    assert (reply.id, reply.seq, reply.data) == (1, 2, b"allowed")


@pytest.mark.parametrize("sid, request_, then, code, about", [
    (END, UDP(sport=1, dport=9) / bytes(1400), NEXT, 2, END),
    (OTP, ICMPv6EchoRequest(), "5f00:1::99", 1, "5f00:1::99"),
    ("5f00:1::99", ICMPv6EchoRequest(), NEXT, 1, "5f00:1::99"),
], ids=["transit", "otp", "unknown"])
def test_layout_of_the_srv6_oam_message(net, sid, request_, then, code, about):
    net.configure(ANSWERING)
    frame = net.flagged(sid, request_, then=then)
    frame[SRH].oam = sid != OTP
    before = time.time_ns()
    [answer] = [packet for packet in net.answers_to(frame) if bytes(packet)[40] == 200]
    message = answer.original[40:]
    assert (answer.src, answer.dst, answer.nh) == (ROUTER, SOURCE, 58)
    assert in6_chksum(58, answer, message) == 0
    assert struct.unpack_from("!BB2xI16s", message) == (200, code, 0, IPv6Address(about).packed)
    assert before < struct.unpack_from("!Q", message, 24)[0] < time.time_ns()
    assert message[32:] == bytes(frame[IPv6])[:1280 - 40 - 32]


@pytest.mark.parametrize("setting", ["", ANSWERING, f"{ANSWERING}\noam no-sid-answers"])
def test_a_flagged_probe_that_ends_at_a_sid_gets_one_answer(net, setting):
    net.configure(setting)
    echo, udp = net.answers_to(net.flagged(END_X, ICMPv6EchoRequest(), then=None),
                               net.flagged(END_X, then=None))
    assert ICMPv6EchoReply in echo and udp[ICMPv6DestUnreach].code == 4


@pytest.mark.parametrize("sid", [END, END_X, DT6])
def test_ping_and_traceroute_of_linux_end_at_a_sid(net, sid):
    """Traceroute never ends when VPP is its target (FDio/vpp issue 1243)."""
    assert f"64 bytes from {sid}:" in net.src.run(f"ping -n -c1 -W20 {sid}").stdout
    lines = net.src.run(f"traceroute -n -q1 -N1 -w20 -m3 {sid}").stdout.splitlines()
    assert len(lines) == 2 and ROUTER in lines[1] and "!" not in lines[1]


@pytest.mark.parametrize("sid", [END, OTP])
def test_udp_at_a_sid_is_checked_as_a_host_checks_it(net, sid):
    def datagram(port, data=bytes(2), **udp):
        return net.ether / IPv6(src=SOURCE, dst=sid) / UDP(sport=port, dport=9, **udp) / data

    net.configure(ANSWERING, mode="tc")
    # What a sender leaves for its device to complete is the sum of the pseudo-header.
    unfinished = ~checksum(in6_pseudoheader(17, datagram(1)[IPv6], 10).build()) & 0xffff
    answers = net.answers_to(
        datagram(1, chksum=1), datagram(2, len=11), datagram(3, len=7),
        datagram(4, bytes(datagram(4))[-4:-2], chksum=0), datagram(5, chksum=unfinished),
        datagram(6))
    assert [answer[ICMPv6DestUnreach].payload.sport for answer in answers] == [5, 6]


@pytest.mark.parametrize("size", [0, 1452, 4000])
def test_a_sid_echoes_any_size(net, size):
    assert net.src.ping(END, "-W20", "-s", size)


def test_a_request_that_is_too_long_for_the_daemon_is_dropped_by_name(net):
    largest = 16384 - 40 - 8
    assert net.src.ping(END, "-W20", "-s", largest)
    assert not net.src.ping(END, "-W0.1", "-s", largest + 1)
    wait_for(lambda: only(net.router.json("show drops"), reason="punt_too_long", packets=1))


def test_an_error_that_has_no_address_to_come_from_is_dropped_by_name(lab):
    router, src = lab.router("r"), lab.host("src")
    lab.link(src, router)
    router.ip("route add 5f00::/16 via fe80::2 dev src")
    router.start("interface src\ndomain 5f00::/16")
    src.wire("r").send(Ether(src=src.mac("r"), dst=router.mac("src"))
                       / IPv6(src=SOURCE, dst=NEXT, hlim=1) / UDP())
    wait_for(lambda: only(router.json("show drops"), reason="send_failed", packets=1))
    assert "set source-address" in router.log()


def test_answers_are_in_the_metrics(net):
    net.configure("metrics listen ::1 port 9100")
    count = net.router.json("show oam")["answers"]["echo_reply"]
    assert net.src.ping(END, "-W20")
    with net.router.entered(), contextlib.closing(HTTPConnection("::1", 9100)) as server:
        server.request("GET", "/metrics")
        text = server.getresponse().read().decode()
    assert f'oam_answers_total{{answer="echo_reply"}} {count + 1}\n' in text


def test_a_request_with_a_wrong_checksum_is_dropped_by_name(net):
    assert not net.answers_to(net.ether / IPv6(src=SOURCE, dst=END) / ICMPv6EchoRequest(cksum=1),
                              net.ether / IPv6(src=SOURCE, dst=END) / UDP(chksum=1))
    assert "bad_checksum" in net.router.ctl("show drops").stdout


def test_answers_can_be_turned_off(net):
    net.configure("oam no-sid-answers")
    answers = net.answers_to(net.ether / IPv6(src=SOURCE, dst=END) / ICMPv6EchoRequest(),
                             net.ether / IPv6(src=SOURCE, dst=END) / UDP())
    assert all(ICMPv6ParamProblem in answer for answer in answers)


def test_a_sid_does_not_answer_on_an_edge(net):
    net.configure("oam answer-probes from ::/0")
    probe(net.ce, f"ping 2001:db8:3::1 -c 1 {PATIENT}")
    before = net.router.json("show oam")["answers"]
    probe(net.ce, f"ping {END} each-segment -c 1 -W 0.3", status=1)
    assert net.router.json("show oam")["answers"] == before
    assert "edge_destination" in net.router.ctl("show drops").stdout


def test_probes_need_the_right_to_open_raw_sockets(net):
    result = net.src.run("setpriv", "--bounding-set=-net_raw", SRV6CTL, "ping", END, check=False)
    assert result.returncode == 2 and "CAP_NET_RAW" in result.stderr


def test_an_interrupted_ping_prints_its_statistics(net):
    process = net.src.spawn(SRV6CTL, "ping", END, "-i", "0.01")
    process.wait_output("icmp_seq=3")
    assert process.stop(signal.SIGINT) == 0 and "packets transmitted" in process.output()
