"""FRR 10 from Debian 13 as a peer, run from an unpacked folder in a chroot for each router."""

import functools
import json
import os
import socket
import textwrap
from pathlib import Path

from . import debian
from .node import Node
from .process import run
from .waiting import DEADLINE, wait_for

FRR_ID = 900
ISIS_DAEMONS = ("mgmtd", "zebra", "isisd")

# The mounts are private to the process, and vanish with it.
ENTER = """
root=$1 home=$2 name=$3; shift 3
hostname "$name"
mount -t proc proc "$root/proc"
mount --bind /dev "$root/dev"
mount --bind "$home" "$root/etc/frr"
mount --bind "$home/run" "$root/run"
mount --bind "$home/tmp" "$root/var/tmp"
mount --bind "$home/lib" "$root/var/lib/frr"
exec chroot "$root" "$@"
"""


def _prepare(root):
    """Does the little that FRR needs of the packages' installation scripts."""
    for folder in "proc", "dev", "run", "var/tmp", "var/lib/frr", "etc/frr", "etc/pam.d":
        (root / folder).mkdir(parents=True, exist_ok=True)
    for name, text in {
        "passwd": f"root:x:0:0::/:/bin/false\nfrr:x:{FRR_ID}:{FRR_ID}::/:/bin/false\n",
        "group": f"root:x:0:\nfrr:x:{FRR_ID}:\nfrrvty:x:{FRR_ID + 1}:frr\n",
        "pam.d/other": "",
        "pam.d/frr": "auth sufficient pam_rootok.so\naccount sufficient pam_rootok.so\n",
    }.items():
        (root / "etc" / name).write_text(text)


@functools.cache
def frr_root():
    """The folder that holds FRR: $SRV6_FRR_ROOT, or one that is fetched on first use."""
    if "SRV6_FRR_ROOT" in os.environ:
        return Path(os.environ["SRV6_FRR_ROOT"])
    return debian.unpacked("frr", "trixie", ["frr"], prepare=_prepare)


def isis_config(number, interfaces, locator=None, usid=False, level="level-2-only",
                area="49.0001", router=()):
    """frr.conf for the router 0000.0000.NNNN, whose lo is passive.

    `interfaces` is {name: [lines]}, and `router` has more lines for `router isis`.
    """
    lines = [f"ip router-id 0.0.0.{number}"]
    if locator:
        shape = [f"prefix {locator}", "behavior usid", "format usid-f3216"] if usid else [
            f"prefix {locator} block-len 40 node-len 24 func-bits 16"]
        lines += ["segment-routing", "srv6", "locators", "locator main", *shape, *["exit"] * 4]
    lines += ["router isis 1", f"is-type {level}", "lsp-gen-interval 1", "spf-interval 1",
              *router, f"net {area}.0000.0000.{number:04d}.00"]
    if locator:
        lines += ["segment-routing srv6", "locator main", "exit"]
    lines += ["exit"]
    for name, more in {"lo": ["isis passive"], **interfaces}.items():
        lines += [f"interface {name}", "ipv6 router isis 1", *more, "exit"]
    return "\n".join(lines) + "\n"


class Frr:
    """FRR's daemons in a node of a lab, which may be a Router that runs srv6d too."""

    def __init__(self, node):
        self.node = node
        self.home = node.dir / "frr"
        self.daemons = {}

    def _inside(self, *command):
        return ["unshare", "--uts", "sh", "-ec", ENTER, "-", frr_root(), self.home,
                self.node.name, *command]

    def start(self, config, daemons=ISIS_DAEMONS):
        """Starts the daemons and loads the text of a whole frr.conf."""
        for folder in "run/frr", "tmp", "lib":
            (self.home / folder).mkdir(parents=True, exist_ok=True)
        (self.home / "vtysh.conf").touch()
        (self.home / "frr.conf").write_text(textwrap.dedent(config))
        run("chown", "-R", f"{FRR_ID}:{FRR_ID}", self.home)
        for name in daemons:
            self.daemons[name] = self.node.spawn(
                self._inside(f"/usr/lib/frr/{name}", "-P", 0, "--limit-fds", 1024,
                             "--log", "stdout"), log=f"{name}.log")
            # A daemon that does not find mgmtd and zebra waits long before it tries again.
            wait_for(lambda: self.ask(name, "show version"), f"FRR's {name} to start",
                     timeout=4 * DEADLINE, interval=0.02)
        self.node.run(self._inside("/usr/bin/vtysh", "-b"), timeout=4 * DEADLINE)
        return self

    def stop(self):
        while self.daemons:
            self.daemons.popitem()[1].stop()

    def vtysh(self, *commands):
        """The output of commands given to vtysh in turn."""
        options = [word for command in commands for word in ("-c", command)]
        return self.node.run(self._inside("/usr/bin/vtysh", *options)).stdout

    def configure(self, *lines):
        self.vtysh("configure terminal", *lines)

    def json(self, command):
        return json.loads(self.vtysh(f"{command} json"))

    def ask(self, daemon, command):
        """Gives a `show` command straight to one daemon, at a fraction of the cost of vtysh."""
        with socket.socket(socket.AF_UNIX) as sock:
            sock.settimeout(DEADLINE)
            refused = sock.connect_ex(str(self.home / f"run/frr/{daemon}.vty"))
            assert not refused, f"{daemon}: {os.strerror(refused)}"
            _exchange(sock, "enable")
            return _exchange(sock, command)


def _exchange(sock, command):
    """A command ends with a zero byte, and its reply with three of them and a status."""
    sock.sendall(command.encode() + b"\0")
    reply = bytearray()
    while reply[-4:-1] != b"\0\0\0":
        more = sock.recv(1 << 16)
        assert more, f"FRR hung up on {command!r}"
        reply += more
    text = reply[:-4].decode(errors="backslashreplace")
    assert reply[-1] == 0, f"FRR refused {command!r}: {text}"
    return text


class FrrRouter(Node):
    """A node that forwards by the kernel, with FRR as `frr`. Give it links, then start()."""

    def __init__(self, lab, name):
        super().__init__(lab, name)
        self.frr = Frr(self)
        self.sysctl("net.ipv6.conf.all.forwarding=1", "net.ipv4.ip_forward=1")

    def start(self, config, daemons=ISIS_DAEMONS):
        self.frr.start(config, daemons)
        return self
