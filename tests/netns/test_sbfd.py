"""S-BFD: the reflector against packets of RFC 7880, and initiators that guard a policy's paths."""

import resource
import socket
import struct

import pytest
from scapy.layers.inet import UDP
from scapy.layers.inet6 import IPv6

from harness import Flow, wait_for
from harness.sbfd import (DISCRIMINATOR, H2, HEAD, PORT, R1, R2, REFLECTOR, SID, TAIL, VIA_A, VIA_B,
                          build, cut, paths, wait_states, watch)

# RFC 5880 section 4.1: version and diagnostic, state and flags, multiplier, length, my and your
# discriminators, desired TX, required RX, required echo RX.
BFD = struct.Struct("!BBBB5I")
UP, DOWN, POLL, FINAL, DEMAND = 0xc0, 0x40, 0x20, 0x10, 0x02


@pytest.fixture(scope="module")
def shared(module_lab):
    return build(module_lab)


@pytest.fixture
def net(shared):
    shared["r2"].reload(TAIL + REFLECTOR)
    watch(shared, "")
    return shared


def request(mine=7, flags=UP | DEMAND, yours=DISCRIMINATOR, version=1, multiplier=5, length=24):
    return BFD.pack(version << 5, flags, multiplier, length, mine, yours, 30000, 0, 0)


@pytest.mark.parametrize("address", [R2, SID])
def test_the_reflector_answers_sound_requests_and_no_others(net, address):
    sock, stranger, reflector = (net["r1"].socket() for _ in range(3))
    sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVHOPLIMIT, 1)
    with sock, stranger, reflector:
        sock.bind((R1, 0))
        stranger.bind(("2001:db8::99", 0))
        reflector.bind((R1, PORT))
        for other in stranger, reflector:
            other.sendto(request(), (address, PORT))
        for packet in (request(flags=UP), request(yours=9), request(mine=0), request(version=0),
                       request(multiplier=0), request(length=25), request()[:23],
                       request(flags=UP | DEMAND | 1), request(flags=UP | DEMAND | 4),
                       request(mine=8, flags=DOWN | DEMAND | POLL)):
            sock.sendto(packet, (address, PORT))
        reply, [(_, _, hop_limit)], _, sender = sock.recvmsg(100, 100)
        assert BFD.unpack(reply) == (1 << 5, UP | FINAL, 5, 24, DISCRIMINATOR, 8, 30000, 1000, 0)
        assert sender[:2] == (address, PORT) and hop_limit[0] == 254
        for other in stranger, reflector:
            other.setblocking(False)
            with pytest.raises(BlockingIOError):
                other.recv(100)


def test_the_reflector_works_at_a_sid_that_answers_no_ping(net):
    net["r2"].reload(f"{TAIL}{REFLECTOR}\noam no-sid-answers")
    before = net["r1"].json("show sbfd")[0]["received"]
    wait_for(lambda: net["r1"].json("show sbfd")[0]["received"] > before + 2, "replies")


def test_paths_stay_up_while_the_tail_has_no_daemon(net):
    def received():
        return min(session["received"] for session in net["r1"].json("show sbfd"))

    watch(net, "interval 50 multiplier 20")
    with Flow(net["h1"], net["h2"], H2) as flow:
        net["r2"].kill()
        before = received()
        wait_for(lambda: received() > before + 25, "replies for longer than the detection time")
        net["r2"].start()
    flow.assert_intact()


def test_a_port_that_is_taken_fails_the_reload(net):
    with net["r1"].socket() as sock:
        sock.bind(("::", PORT))
        result = net["r1"].reload(f"{REFLECTOR}\n{HEAD}{paths('')}", check=False)
    assert result.returncode == 1 and ":1: cannot listen on UDP port 7784" in result.stderr


def is_request(frame):
    return UDP in frame and frame[UDP].dport == PORT


def test_requests(net):
    watch(net, "interval 20 multiplier 50")
    with net["a"].wire("r1") as a, net["b"].wire("r1") as b:
        requests = [[wire.expect(is_request) for _ in range(3)] for wire in (a, b)]
    ports = [{frame[UDP].sport for frame in frames} for frames in requests]
    assert [len(each) for each in ports] == [1, 1] and ports[0] != ports[1]
    frame = requests[0][0]
    mine = net["r1"].json("show sbfd")[0]["local_discriminator"]
    assert (frame[IPv6].src, frame[IPv6].dst, frame[IPv6].hlim) == (R1, VIA_A, 255)
    assert BFD.unpack(frame.original[-24:]) == (
        1 << 5, UP | DEMAND, 50, 24, mine, DISCRIMINATOR, 20000, 0, 0)


def traffic_paths(net):
    """Which of a and b carry any of 64 flows."""
    receiver = net["h2"].socket()
    receiver.bind((H2, 0))
    with receiver, net["a"].wire("r1") as a, net["b"].wire("r1") as b:
        for _ in range(64):
            with net["h1"].socket() as sender:
                sender.sendto(b"", receiver.getsockname())
        for _ in range(64):
            receiver.recv(1)
        return {name for name, wire in (("a", a), ("b", b))
                if wire.drain(lambda frame: UDP in frame and not is_request(frame))}


def test_a_dead_path_takes_no_traffic_until_it_is_back(net):
    watch(net, "interval 50 multiplier 20")
    assert traffic_paths(net) == {"a", "b"}
    with cut(net["a"]):
        wait_states(net["r1"], "down", "up")
        assert traffic_paths(net) == {"b"}
        assert "S-BFD" in net["r1"].ctl("show policies").stdout
        net["r1"].reload()
        with Flow(net["h1"], net["h2"], H2) as flow:
            net["r1"].restart()
            assert traffic_paths(net) == {"b"}
        flow.assert_intact()
    wait_states(net["r1"], "up", "up")
    assert traffic_paths(net) == {"a", "b"}


def test_a_path_is_dead_after_three_unanswered_requests(net):
    """In requests, which load does not change. tests/bench/bench_sbfd.py has it in milliseconds."""
    watch(net, "interval 10 multiplier 3")
    with net["a"].wire("r1") as arriving, net["a"].wire("r2", outgoing=True) as leaving:
        arriving.expect(is_request)
        with cut(net["a"]):
            wait_states(net["r1"], "down", "up")
            states = [frame.original[-23] & 0xc0 for frame in arriving.drain(is_request)]
            forwarded = len(leaving.drain(is_request))
    assert DOWN in states and states[forwarded:].count(UP) <= 4


def test_a_path_that_is_no_longer_watched_is_used_again(net):
    with cut(net["a"]):
        wait_states(net["r1"], "down", "up")
        net["r1"].reload(f"{HEAD}policy p segments {VIA_A}\npolicy p segments {VIA_B}")
    assert traffic_paths(net) == {"a", "b"} and net["r1"].json("show sbfd") == []
    assert not list(net["r1"].run_dir.glob("sbfd*"))


def test_the_reflector_sets_the_pace_and_can_be_out_of_service(net):
    net["r2"].reload(f"{TAIL}{REFLECTOR} min-rx 150")
    wait_for(lambda: net["r1"].json("show sbfd")[0]["interval_ms"] == 150, "the slower pace")
    net["r2"].reload(f"{TAIL}{REFLECTOR} admin-down")
    wait_states(net["r1"], "admin-down", "admin-down")


def test_a_reflector_behind_the_last_sid(net):
    watch(net, f"reflector {R2}")
    with net["a"].wire("r1") as wire:
        outer = wire.expect(is_request)[IPv6]
    assert (outer.dst, outer.payload.addresses, outer[IPv6:2].dst) == (VIA_A, [VIA_A], R2)


def test_a_session_without_a_discriminator_says_so(net):
    net["r1"].reload(f"{HEAD}policy p segments {SID} sbfd\nisis net 49.0001.0000.0000.0001.00")
    assert "give one with `discriminator N`" in net["r1"].ctl("show sbfd").stdout


def test_many_sessions_leave_the_daemon_descriptors_for_its_other_work(net):
    r1, hard = net["r1"], 1000
    r1.stop()
    r1.start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (400, hard)))
    r1.reload(f"source-address {R1}\n{HEAD}{paths('')}" + "".join(
        f"policy q{k} segments {VIA_A} sbfd discriminator {DISCRIMINATOR} interval 1000\n"
        for k in range(hard)))
    wait_for(lambda: sum(session["state"] == "up" for session in r1.json("show sbfd")) > 600,
             "more sessions than the soft limit allows")
    assert r1.json("show sbfd")[-1]["reason"] == "Too many open files"
    r1.reload(f"source-address {R1}\n{HEAD}{paths('')}")
