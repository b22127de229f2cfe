"""`make demo`, `make lab` and `make lab-down`, through the scripts that they run."""

import os
import re
import signal
from pathlib import Path

import pytest

from harness import ROOT, SRV6CTL, Process, run, wait_for

DEMO, LAB = ROOT / "scripts/demo.sh", ROOT / "scripts/lab.sh"
WHOLE_DEMO = 300


def namespaces(prefix):
    return sorted(path.name for path in Path("/run/netns").glob(f"{prefix}*"))


def processes(prefix):
    return [Path("/proc", pid) for netns in namespaces(prefix)
            for pid in run("ip", "netns", "pids", netns, check=False).stdout.split()]


def is_alive(process):
    try:
        return "zombie" not in (process / "status").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return False


def assert_nothing_left(prefix, started=()):
    assert not namespaces(prefix)
    assert not [*Path("/run").glob(f"{prefix}*"), *Path("/run/srv6d").glob(f"{prefix}*")]
    wait_for(lambda: not any(map(is_alive, started)), "the lab's processes to end")


@pytest.fixture
def demo(needs_root, tmp_path):
    """The demo, in a process group of its own as a terminal would run it."""
    # A test run in the background of a shell would pass on its deafness to SIGINT.
    process = Process(["env", "--default-signal=INT", DEMO], tmp_path / "demo.log",
                      start_new_session=True)
    process.prefix = f"demo{process.pid}-"
    yield process
    process.stop()
    print(process.output())


def test_demo_shows_each_step_and_cleans_up(demo):
    assert demo.wait(WHOLE_DEMO) == 0
    output = demo.output()
    for shown in (r"64 bytes from 10\.2\.0\.2", "64 bytes from fd00:2::2", "all 10485760 bytes",
                  r"counted \d{3,} packets", r"(?s)traceroute to r4.* 1  r3 .* 2  r4 ",
                  "proven: 2 of 2 segments", "h2 received: hello", "h3 received: hello",
                  r"(?s)to-r2 down.*dev to-r3 .*64 bytes from 2001:db8::4"):
        assert re.search(shown, output), shown
    assert output.splitlines()[-1].startswith("== Done")
    assert_nothing_left(demo.prefix)


@pytest.mark.parametrize("signum, moment", [
    (signal.SIGINT, "wiring"),
    (signal.SIGTERM, "wiring"),
    (signal.SIGINT, "h1# ping"),
])
def test_interrupted_demo_cleans_up(demo, signum, moment):
    if moment == "wiring":
        wait_for(lambda: len(namespaces(demo.prefix)) > 1, "namespaces", interval=0.005)
    else:
        demo.wait_output(moment, WHOLE_DEMO)
    started = processes(demo.prefix)
    os.killpg(demo.pid, signum)
    assert demo.wait(WHOLE_DEMO) != 0
    assert "Done" not in demo.output()
    assert_nothing_left(demo.prefix, started)


@pytest.fixture
def script(lab):
    """Runs lab.sh with the lab's prefix."""
    def call(*arguments, **options):
        return run(LAB, *arguments, env={**os.environ, "LAB_PREFIX": f"{lab.prefix}-"}, **options)

    yield call
    call("down")


def test_lab_stays_up_until_it_is_removed(lab, script):
    prefix = f"{lab.prefix}-"
    assert f"ip netns exec {prefix}r1 build/srv6ctl status" in script("up").stdout
    run("ip", "netns", "exec", f"{prefix}r1", SRV6CTL, "status")
    wait_for(lambda: run(f"ip netns exec {prefix}h2 ping -c1 -W1 fd00:3::2"), "the VPN")

    again = script("up", check=False)
    assert again.returncode == 1 and "make lab-down" in again.stderr
    started = processes(prefix)
    assert len(started) >= 4

    script("down")
    assert_nothing_left(prefix, started)


def test_lab_spares_a_namespace_that_is_not_its_own(lab, script):
    taken = lab.host("r3")
    result = script("up", check=False)
    assert result.returncode == 1 and taken.netns in result.stderr
    assert namespaces(f"{lab.prefix}-") == [taken.netns]
