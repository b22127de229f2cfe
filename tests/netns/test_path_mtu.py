"""Hosts of a VPN find the MTU of a policy, wherever its narrowest link is."""

import os
import select
import socket
from pathlib import Path

import pytest

from harness import Lab, tcp_transfer, wait_for
from harness.node import family_of
from harness.router import only
from harness.vpn import Vpn, address

IP_MTU_DISCOVER, IP_PMTUDISC_DONT, UDP_SEGMENT = 10, 0, 103
OVERHEAD = {"encaps": 80, "reduced": 64, "no-srh": 40, "usid": 40}

versions = pytest.mark.parametrize("version", [4, 6])


@pytest.fixture(scope="module", params=["xdp", "auto"])
def mode(request):
    return request.param


def started(mode, mtus):
    with Lab() as lab:
        yield Vpn(lab, offloads=mode == "auto", core_mtus=mtus).start(mode)


@pytest.fixture(scope="module")
def narrowing(needs_root, mode):
    """For h1 the narrow link is beyond the next router. For h2 it is the headend's own."""
    yield from started(mode, (1700, 1400))


@pytest.fixture(scope="module")
def minimal(needs_root, mode):
    yield from started(mode, (1700, 1280))


def discovered_mtu(sender, receiver, destination):
    # What the receiver has learned would lower the MSS that it offers.
    receiver.run(f"ip {'-6' if ':' in destination else '-4'} route flush cache")
    tcp_transfer(sender, receiver, destination)
    [route] = sender.ip_json(f"route get {destination}")
    return route.get("mtu") or next((item["mtu"] for item in route.get("metrics", [])), None)


@versions
@pytest.mark.parametrize("kind", OVERHEAD)
def test_narrow_link_at_the_headend(narrowing, kind, version):
    destination = address(1, kind, version)
    assert discovered_mtu(narrowing.h2, narrowing.h1, destination) == 1400 - OVERHEAD[kind]


@versions
@pytest.mark.parametrize("kind", OVERHEAD)
def test_narrow_link_in_the_core(narrowing, kind, version):
    destination = address(2, kind, version)
    assert discovered_mtu(narrowing.h1, narrowing.h2, destination) == 1400 - OVERHEAD[kind]


@pytest.mark.parametrize("sender, receiver", [(1, 2), (2, 1)], ids=["core", "headend"])
@pytest.mark.parametrize("kind, version, size", [
    pytest.param("encaps", 4, 1472, id="IPv4 without DF"),
    pytest.param("encaps", 6, 1232, id="IPv6 of 1280 bytes"),
])
def test_what_cannot_shrink_is_fragmented(minimal, sender, receiver, kind, version, size):
    destination, data = address(receiver, kind, version), bytes(range(256)).ljust(size, b"x")
    with minimal.lab[f"h{sender}"].socket(family_of(destination)) as source, \
            minimal.lab[f"h{receiver}"].socket(family_of(destination)) as sink:
        sink.bind((destination, 0))
        source.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT)

        # The first datagram may be the one that teaches the headend.
        def arrives():
            source.sendto(data, sink.getsockname())
            return select.select([sink], [], [], 0.1)[0] and sink.recv(65536) == data

        wait_for(arrives, "the datagram")


def test_tcp_over_ipv6_crosses_the_narrowest_core(minimal):
    assert discovered_mtu(minimal.h2, minimal.h1, address(1, "reduced", 6)) == 1280


def test_datagrams_of_a_gso_packet_are_fragmented_one_by_one(minimal):
    destination, datagrams = address(1, "no-srh", 4), [bytes([n]) * 1400 for n in range(10)]
    with minimal.h2.socket(socket.AF_INET) as source, minimal.h1.socket(socket.AF_INET) as sink:
        sink.bind((destination, 0))
        source.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT)
        source.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 1400)
        source.sendto(b"".join(datagrams), sink.getsockname())
        assert sorted(sink.recv(65536) for _ in datagrams) == datagrams


def test_a_learned_mtu_is_forgotten_after_ten_minutes(lab):
    """libfaketime moves the headend's clocks by the offset in a file."""
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    if not library:
        pytest.skip("libfaketime is not installed")
    vpn = Vpn(lab, core_mtus=(1700, 1400)).start("xdp")
    headend, offset = vpn.r1, lab.dir / "clock-offset"

    def mtu_after(seconds):
        (lab.dir / "next-offset").write_text(f"+{seconds}")
        (lab.dir / "next-offset").replace(offset)
        headend.ctl("status")  # wakes the daemon, which then runs the timers that are due
        return only(headend.json("show policies"), name="encaps")["paths"][0]["mtu"]

    wide = mtu_after(0)
    headend.stop()
    headend.start(env={**os.environ, "LD_PRELOAD": str(library), "FAKETIME_NO_CACHE": "1",
                       "FAKETIME_TIMESTAMP_FILE": str(offset)})
    lab.on_close(headend.stop)  # only at a clean exit does the library remove its shared memory
    narrow = discovered_mtu(vpn.h1, vpn.h2, address(2, "encaps", 6))
    assert mtu_after(540) == narrow < wide
    wait_for(lambda: mtu_after(600) == wide, "the MTU to be forgotten")
