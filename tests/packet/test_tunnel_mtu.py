"""A headend learns from the core's Packet Too Big (RFC 2473 section 7, RFC 8201)."""

import contextlib
import itertools

import pytest

from packet import plan
from packet.frames import Icmp, Ipv6
from packet.outcomes import TOO_BIG, Dropped, Error, ToKernel, Tunneled
from packet.plan import PORTS, steered
from packet.samples import advanced, customer, encapsulated, popped, versions

FIRST, SECOND = plan.POLICIES["spare"][0].segments
serial = itertools.count(0x100)


@contextlib.contextmanager
def new_path(rig, *first, reduced=False):
    """Gives the policy `spare` segments of which nothing has been learned."""
    segments = [*first, f"5f00:c2:2:3:{next(serial):x}::"]
    with rig.changed(f"spare segments {FIRST},{SECOND}",
                     "spare segments " + ",".join(segments) + " reduced" * reduced):
        yield segments


def packet_of(size, version=4):
    return customer(version, steered("spare", version)).sized(size)


def report(rig, quoted, mtu, port="core2"):
    message = Ipv6(PORTS[port].address(6, end=2), plan.SOURCE,
                   [Icmp(2, value=mtu, body=bytes(quoted)[:1232])])
    rig.check(port, message, ToKernel(message))
    # The daemon reads its sockets in turns, and answers this in a later one.
    rig.request("status")


def assert_mtu(rig, segments, mtu, version=4, reduced=False):
    __tracebackhide__ = True
    fitting, packet = packet_of(mtu, version), packet_of(mtu + 1, version)
    rig.check_fast("red1", fitting,
                   Tunneled("core2", encapsulated(fitting.hopped(), segments, reduced)))
    rig.check("red1", packet, Dropped("too_big"), Error(TOO_BIG, packet, mtu, port="red1"))


@versions
@pytest.mark.parametrize("reduced, overhead", [(False, 80), (True, 64)])
def test_sender_hears_of_a_narrow_link_in_the_core(rig, version, reduced, overhead):
    with new_path(rig, FIRST, reduced=reduced) as segments:
        report(rig, encapsulated(packet_of(1400), segments, reduced), 1400)
        assert_mtu(rig, segments, 1400 - overhead, version, reduced)


def test_link_beyond_psp_has_no_srh_to_carry(rig):
    with new_path(rig, FIRST) as segments:
        report(rig, popped(advanced(encapsulated(packet_of(1400), segments))), 1400)
        assert_mtu(rig, segments, 1400 - 40)


def test_container_is_known_after_a_shift(rig):
    with new_path(rig, reduced=True) as [container]:
        report(rig, encapsulated(packet_of(1400), [container.replace(":2:3:", ":3:")], True), 1400)
        assert_mtu(rig, [container], 1400 - 40, reduced=True)


def test_mtu_only_falls(rig):
    with new_path(rig, FIRST) as segments:
        for mtu in 1450, 1380, 1420:
            report(rig, encapsulated(packet_of(1400), segments), mtu)
        assert_mtu(rig, segments, 1380 - 80)


def test_reports_that_are_not_believed(rig):
    with new_path(rig, FIRST) as segments:
        sent = encapsulated(packet_of(1400), segments)
        report(rig, sent, 1279)
        report(rig, sent.but(source=plan.PEER), 1400)
        report(rig, encapsulated(packet_of(1400), [plan.VIA_CORE1, segments[1]]), 1400)
        report(rig, encapsulated(packet_of(1400), [plan.UNROUTED], True), 1400)
        report(rig, encapsulated(packet_of(1300), segments), 1400)
        assert_mtu(rig, segments, 1500 - 80)


def test_source_address_that_is_a_sid(rig):
    source = plan.sid("End")
    with rig.changed(f"source-address {plan.SOURCE}", f"source-address {source}"):
        quoted = encapsulated(packet_of(1400), [FIRST, SECOND]).but(source=source)
        message = Ipv6(plan.PEER, source, [Icmp(2, value=1400, body=bytes(quoted)[:1232])])
        rig.check("core0", message, Dropped("upper_layer"))
        packet = packet_of(1321)
        rig.check("red1", packet, Dropped("too_big"), Error(TOO_BIG, packet, 1320, port="red1"))


def test_outsider_is_not_believed(rig):
    source = PORTS["core0"].address(6)
    with rig.changed(f"source-address {plan.SOURCE}", f"source-address {source}"):
        packet = packet_of(1400, 4).but(destination=steered("full2", 4))
        sent = encapsulated(packet.hopped(), plan.segments(2)).but(source=source)
        message = Ipv6(plan.OUTSIDER[6], source, [Icmp(2, value=1400, body=bytes(sent)[:1232])])
        rig.check("outside", message, ToKernel(message))
        rig.check("red1", packet, Tunneled("core1", sent))
