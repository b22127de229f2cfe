"""Multicast from senders that leave checksums and segmentation to the device."""

import socket

import pytest

from harness import wait_for
from harness.node import family_of
from harness.pair import Pair
from harness.traffic import Receiver, set_multicast_hops

UDP_SEGMENT = 103
TREE = "replicate 5f00:0:1:f000:: source-sid"

# One copy leaves the bud, one takes a further header to the leaf, and one goes there directly.
COPIES = 3
ROOT = f"""
    sid 5f00:0:1:f000:: End.Replicate
    branch 5f00:0:1:f000:: to 5f00:0:2:f000::
    branch 5f00:0:1:f000:: to 5f00:0:2:f001:: segments 5f00:0:2::
    mroute 239.1.1.1 table 10 {TREE} 5f00:0:1:f010::
    mroute ff3e::1 table 10 {TREE} 5f00:0:1:f010::
    mroute 01:00:5e:02:02:02 table 10 {TREE} 5f00:0:1:f020::
"""
EGRESS = """
    sid 5f00:0:2:f000:: End.Replicate leaf
    sid 5f00:0:2:f001:: End.Replicate leaf
    branch 5f00:0:2:f000:: to 5f00:0:2:f001:: segments 5f00:0:2:f002::
    sid 5f00:0:2:f002:: End flavors usd
    source-sid 5f00:0:1:f010:: Src.DT46 table 10
    source-sid 5f00:0:1:f020:: Src.DT2 table 10
    mroute 239.1.1.1 table 10 dev h2
    mroute ff3e::1 table 10 dev h2
    mroute 01:00:5e:02:02:02 table 10 dev h2
"""


@pytest.fixture(scope="module")
def pair(module_lab):
    return Pair(module_lab, offloads=True).start(ROOT, EGRESS)


@pytest.mark.parametrize("group", ["239.1.1.1", "ff3e::1", pytest.param("239.2.2.2", id="frames")])
@pytest.mark.parametrize("segment", [0, 1000], ids=["one datagram", "UDP GSO"])
@pytest.mark.parametrize("core_offload", ["on", "off"])
def test_copies_arrive_whole(pair, group, segment, core_offload):
    # Without offload the router finishes the checksum, and the host then checks it.
    pair.r1.run(f"ethtool -K r2 tx {core_offload}")
    pair.r2.run("ethtool -K h2 tx off")
    wait_for(lambda: pair.h1.ping("10.2.0.2"), "forwarding")
    datagrams = [bytes([number]) * 1000 for number in range(20 if segment else 1)]
    with pair.h1.socket(family_of(group)) as sender, \
            Receiver(pair.h2, group, 0, "r2").sock as receiver:
        receiver.settimeout(sender.gettimeout())
        set_multicast_hops(sender, group)
        sender.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, segment)
        sender.sendto(b"".join(datagrams), (group, receiver.getsockname()[1]))
        received = [receiver.recv(65536) for _ in datagrams * COPIES]
    assert sorted(received) == sorted(datagrams * COPIES)
