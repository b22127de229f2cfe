"""The Debian package under a real systemd, in a guest, whose root namespace is the router."""

import json
import os
import signal
from pathlib import Path

import pytest

from harness import BUILD, ROOT, Flow, run, wait_for

CONFIG = """
interface in edge table 10
interface out
source-address 2001:db8::1
sid 5f00::4 End.DT4 table 20
policy local segments 5f00::4
steer 10.0.2.0/24 table 10 policy local
isis net 49.0001.0000.0000.0001.00
isis interface out point-to-point
metrics listen ::1 port 960
"""
PATIENCE = 300


def make_package():
    for old in BUILD.glob("srv6d_*.deb"):
        old.unlink()
    run("make", "-C", ROOT, "deb", f"BUILD={os.path.relpath(BUILD, ROOT)}", timeout=PATIENCE)


def dpkg(*words):
    """With a database of its own, as the machine's is slow to read from a guest."""
    Path("/run/dpkg").mkdir(exist_ok=True)
    run("dpkg", "--admindir=/run/dpkg", "--force-depends", *words, timeout=PATIENCE)


def systemctl(*words, **options):
    return run("systemctl", *words, "srv6d", timeout=PATIENCE, **options)


def main_pid():
    return int(systemctl("show", "--value", "-p", "MainPID").stdout)


def status():
    return json.loads(run("srv6ctl", "--json", "status").stdout)


def wire(lab):
    hosts = lab.host("h1"), lab.host("h2")
    for number, (host, dev) in enumerate(zip(hosts, ("in", "out")), 1):
        run("ip", "-batch", "-", input=f"""
            link add name {dev} type veth peer name eth0 netns {host.netns}
            addr add 10.0.{number}.1/24 dev {dev}
            link set dev {dev} up
            route add 10.0.{number}.0/24 dev {dev} table {number}0\n""")
        host.ip(f"addr add 10.0.{number}.2/24 dev eth0", "link set dev eth0 up",
                f"route add default via 10.0.{number}.1")
        host.run("ethtool -K eth0 gro on tx off")
    return hosts


@pytest.mark.guest("6.1", systemd=True, needs=[make_package])
def test_life_of_the_service(lab):
    assert "SRV6D_GUEST" in os.environ, "this test installs, and must not run on the host"
    config = Path("/etc/srv6d/srv6d.conf")
    [package] = BUILD.glob("srv6d_*.deb")
    # Container images have this to keep packages from starting services.
    Path("/usr/sbin/policy-rc.d").unlink(missing_ok=True)
    dpkg("--install", package)
    assert systemctl("is-active", check=False).stdout == "inactive\n"
    config.write_text(CONFIG)
    Path("/run/systemd/system/srv6d.service.d").mkdir()
    Path("/run/systemd/system/srv6d.service.d/test.conf").write_text(
        f"[Unit]\nDefaultDependencies=no\n[Service]\nWatchdogSec=8\nTimeoutStartSec={PATIENCE}\n"
        "WatchdogSignal=SIGKILL\n")
    run("systemctl", "daemon-reload", timeout=PATIENCE)
    h1, h2 = wire(lab)
    lab.on_close(lambda: print(run("journalctl", "-u", "srv6d", check=False).stdout))

    systemctl("start")
    first = status()["pid"]  # ready means ready: there is no wait before this
    assert first == main_pid()
    assert {interface["mode"] for interface in json.loads(
        run("srv6ctl", "--json", "show", "interfaces").stdout)} == {"xdp"}
    with Flow(h1, h2, "10.0.2.2", rate=50) as flow:
        config.write_text(CONFIG + "frobnicate\n")
        assert systemctl("reload", check=False).returncode != 0
        config.write_text(CONFIG + "sid 5f00::5 End\n")
        systemctl("reload")
        assert status()["sids"] == 2
        wait_for(lambda: status()["uptime"] > 12, "longer than the watchdog allows", interval=1)
        assert main_pid() == first

        dpkg("--install", package)
        hung = main_pid()
        assert hung not in (0, first), "an upgrade restarts the daemon"
        os.kill(hung, signal.SIGSTOP)
        wait_for(lambda: main_pid() not in (0, hung) and systemctl("is-active"),
                 "the watchdog to replace a daemon that hangs", PATIENCE, interval=1)
        systemctl("stop")
        assert Path("/run/srv6d/default").is_dir()
    flow.assert_intact()
    dpkg("--remove", "srv6d")
    assert "xdp" not in run("ip link show dev in").stdout
