"""Where the TC program goes, and that traffic of the kernel does not notice it come and go."""

import pytest

from harness import Flow, wait_for
from harness.hooks import attached_programs, has_qdisc, has_tcx, hooks_of, program_ids

BOTH = "interface h1 mode tc\ninterface h2 mode tc\n"


@pytest.fixture
def r1(lab):
    """Between h1 and h2, whose traffic the kernel forwards."""
    router = lab.router("r1")
    for site in 1, 2:
        host = lab.host(f"h{site}")
        lab.link(router, host, f"fd00:{site}::1/64", f"fd00:{site}::2/64")
        host.ip(f"route add default via fd00:{site}::1")
    lab["h1"].wait_ping("fd00:2::2")
    return router


def add_qdiscs(router):
    for dev in "h1", "h2":
        router.run(f"tc qdisc add dev {dev} clsact")


@pytest.mark.parametrize("qdiscs", [False, True], ids=["bare", "with qdiscs"])
def test_attaching_and_detaching_lose_nothing(lab, r1, qdiscs):
    if qdiscs or not has_tcx():  # as docs/operations.md advises before Linux 6.6
        add_qdiscs(r1)
    with Flow(lab["h1"], lab["h2"], "fd00:2::2", rate=5000) as flow:
        r1.start(BOTH)
        for _ in range(10):
            r1.reload("interface h1 mode tc")
            r1.reload(BOTH)
        r1.ctl("detach")
    flow.assert_intact()


@pytest.mark.parametrize("daemon", ["running", "killed"])
def test_a_qdisc_that_was_there_is_joined_and_stays(r1, daemon):
    add_qdiscs(r1)
    r1.start(BOTH)
    r1.restart()
    assert hooks_of(r1, "h1") == ["tc"]
    if daemon == "killed":
        r1.kill()
    r1.ctl("detach")
    assert has_qdisc(r1, "h1") and not attached_programs(r1)


def test_a_later_qdisc_does_not_double_the_program(r1):
    r1.start(BOTH)
    before = hooks_of(r1, "h1")
    r1.run("tc qdisc replace dev h1 clsact")
    r1.reload()
    r1.restart()
    assert hooks_of(r1, "h1") == before == ["tcx" if has_tcx() else "tc"]


@pytest.mark.parametrize("then, programs", [("restart", 1), ("kill and detach", 0)])
def test_a_program_that_came_with_a_link_goes(lab, r1, then, programs):
    r2 = lab.router("r2")
    lab.start({r1: BOTH, r2: "interface h1 mode tc optional"})
    r1.ip(f"link set h1 netns {r2.netns}")
    r2.ip("link set h1 up")
    [own] = {number for dev, _, number in attached_programs(r2) if dev == "srv6d"}
    wait_for(lambda: any(dev == "h1" and number == own for dev, _, number in attached_programs(r2)),
             "r2 to attach")
    if then == "restart":
        r2.restart()
    else:
        r2.kill()
        r2.ctl("detach")
    assert len(hooks_of(r2, "h1")) == programs


def test_the_filter_of_an_earlier_release_is_replaced_and_its_qdisc_goes(r1):
    r1.start("# no interface")
    r1.stop()
    [old] = program_ids(r1)
    add_qdiscs(r1)
    # A mount of the test's own, since tc takes a loaded program only by a path.
    r1.run("sh", "-ec", f"mount -t bpf bpf /sys/fs/bpf; bpftool prog pin id {old} /sys/fs/bpf/old; "
           "tc filter add dev h1 ingress pref 8986 handle 8754 bpf da pinned /sys/fs/bpf/old")
    assert ("h1", "tc", old) in attached_programs(r1)
    r1.start(BOTH)
    assert hooks_of(r1, "h1") == ["tc"]
    assert old not in program_ids(r1)
    r1.ctl("detach")
    assert not has_qdisc(r1, "h1") and not attached_programs(r1)
