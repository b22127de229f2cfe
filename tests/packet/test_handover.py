"""Routes that are left to the kernel: it gets the packet in the right table, and counts one hop."""

import pytest

from packet import plan
from packet.frames import Srh, Udp
from packet.outcomes import Dropped, Out, ToKernel, Tunneled
from packet.plan import BY_KERNEL, KERNEL_HOST, LAST, sid
from packet.samples import (advanced, customer, encapsulated, popped, remote, through, to, versions)


def forwarded(rig, port, packet):
    """The frame that the kernel sent on, and the table in which it got the packet."""
    rig.send(port, packet)
    arrival, sent = sorted(rig.collect(2), key=lambda item: not isinstance(item, ToKernel))
    return sent, plan.PORTS[arrival.port].table


def test_transit(rig):
    packet = to(BY_KERNEL)
    assert forwarded(rig, "core0", packet) == (Out("core1", packet.hopped()), plan.MAIN)


@pytest.mark.parametrize("flavor", ["", "psp"])
def test_next_segment(rig, flavor):
    packet = to(sid("End", flavor), Srh([BY_KERNEL], 1), Udp())
    expected = popped(advanced(packet)) if flavor else advanced(packet)
    assert forwarded(rig, "core0", packet) == (Out("core1", expected), plan.MAIN)


@versions
def test_customer_destination(rig, version):
    """The main table has a route to the same hosts."""
    packet, inner = customer(version, KERNEL_HOST), remote(version, KERNEL_HOST)
    assert forwarded(rig, "red1", packet) == (Out("red2", packet.hopped()), plan.RED)
    assert (forwarded(rig, "core0", to(sid("End.DT46"), inner))
            == (Out("red2", inner.hopped()), plan.RED))


@versions
def test_first_segment_of_a_policy(rig, version):
    packet = customer(version, plan.steered("by-kernel", version))
    rig.check("red1", packet,
              Tunneled("core1", encapsulated(packet.hopped(), [BY_KERNEL, LAST]).hopped()))


def test_table_without_an_interface(rig):
    rig.check("core0", through(sid("End.T"), BY_KERNEL), Dropped("no_handover"))
