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
