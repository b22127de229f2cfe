"""Linux 6.1 has no tcx, so the TC program always needs a qdisc."""

import pytest

from harness.hooks import attached_programs, has_qdisc, hooks_of

pytestmark = pytest.mark.guest("6.1")


def test_only_the_qdisc_that_we_made_is_removed(lab):
    r1, peer = lab.router("r1"), lab.host("peer")
    for dev in "bare", "ready":
        lab.link(r1, peer, names=(dev, dev))
    r1.run("tc qdisc add dev ready clsact")
    r1.start("interface bare mode tc\ninterface ready mode tc")
    assert hooks_of(r1, "bare") == hooks_of(r1, "ready") == ["tc"]
    r1.ctl("detach")
    assert not has_qdisc(r1, "bare") and has_qdisc(r1, "ready") and not attached_programs(r1)


def test_a_qdisc_that_refuses_the_filter_is_not_blamed_for_existing(lab):
    r1 = lab.router("r1")
    lab.link(r1, lab.host("peer"))
    r1.run("tc qdisc add dev peer clsact")
    # Filters of one priority must be of one kind.
    r1.run("tc filter add dev peer ingress pref 8986 protocol all matchall classid 1:1")
    r1.start("interface peer mode tc", wait=False)
    assert r1.daemon.wait() == 1
    assert "cannot attach TC to peer: Invalid argument" in r1.log()
    assert has_qdisc(r1, "peer")
