"""One network namespace: its commands, sockets and interfaces."""

import contextlib
import ctypes
import json
import os
import signal
import socket
from pathlib import Path

from .process import Process, run, words
from .waiting import DEADLINE, wait_for
from .wire import Wire

CLONE_NEWNET = 0x40000000
_libc = ctypes.CDLL(None, use_errno=True)


def _setns(file):
    if _libc.setns(file.fileno(), CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), f"setns({file.name})")


def family_of(address):
    return socket.AF_INET6 if ":" in address else socket.AF_INET


class Node:
    """A host. `name` is its name in the lab; `netns` is unique on the machine."""

    def __init__(self, lab, name):
        self.lab = lab
        self.name = name
        self.netns = f"{lab.prefix}-{name}"
        self.dir = lab.dir / name
        self._processes = []
        self._resources = contextlib.ExitStack()
        self.dir.mkdir()
        if not Path("/run/netns", self.netns).exists():  # an example's script may have made it
            run("ip", "netns", "add", self.netns)
        lab.nodes[name] = self
        self.sysctl("net.ipv6.conf.all.accept_dad=0", "net.ipv6.conf.default.accept_dad=0",
                    "net.ipv6.conf.default.router_solicitations=0",
                    "net.ipv4.conf.all.rp_filter=0", "net.ipv4.conf.default.rp_filter=0")
        self.ip("link set lo up")

    def __repr__(self):
        return f"<{self.name}>"

    def run(self, *command, **options):
        """Runs a command here, given as one string or as words. See process.run()."""
        __tracebackhide__ = True
        return run(["ip", "netns", "exec", self.netns, *words(command)], **options)

    def spawn(self, *command, log=None, **options):
        """Starts a command here in the background. It ends with the lab at the latest."""
        command = words(command)
        log = log or f"{Path(command[0]).name}-{len(self._processes)}.log"
        process = Process(["ip", "netns", "exec", self.netns, *command], self.dir / log, **options)
        self._processes = [*self._processes, process]
        return process

    def ip(self, *lines, **options):
        """Runs `ip` commands in one batch: ip("link set a up", "route add ...")."""
        __tracebackhide__ = True
        return run("ip", "-n", self.netns, "-batch", "-", input="\n".join(lines) + "\n",
                   **options).stdout

    def ip_json(self, command):
        """The parsed output of an `ip` command, such as ip_json("-6 route show table 10")."""
        return json.loads(run("ip", "-n", self.netns, "-json", *command.split()).stdout or "[]")

    def sysctl(self, *settings):
        """Applies settings written as for sysctl(8): "net.ipv4.ip_forward=1"."""
        with self.entered():
            for setting in settings:
                key, value = setting.split("=", 1)
                Path("/proc/sys", key if "/" in key else key.replace(".", "/")).write_text(value)

    def mac(self, dev):
        with self.socket(socket.AF_PACKET, socket.SOCK_RAW) as sock:
            sock.bind((dev, 0))
            return sock.getsockname()[4].hex(":")

    def ifindex(self, dev):
        with self.entered():
            return socket.if_nametoindex(dev)

    def link_local(self, dev):
        """The IPv6 link-local address of an interface, once it has one."""
        def address():
            links = self.ip_json(f"-6 addr show dev {dev} scope link -tentative")
            return [entry["local"] for entry in links[0]["addr_info"] if entry][0]
        return wait_for(address, f"a link-local address on {self.name}'s {dev}")

    def ping(self, address, *options):
        """Whether one echo request is answered within a second."""
        return self.run("ping", "-n", "-c1", "-W1", *options, address, check=False).returncode == 0

    def wait_ping(self, address, *options, timeout=DEADLINE):
        __tracebackhide__ = True
        wait_for(lambda: self.ping(address, *options), f"{self.name} to reach {address}", timeout)

    @contextlib.contextmanager
    def entered(self):
        """Moves the calling thread into the namespace for the length of a `with` block."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.netns}") as here:
            _setns(here)
            try:
                yield
            finally:
                _setns(home)

    def socket(self, family=socket.AF_INET6, kind=socket.SOCK_DGRAM, protocol=0):
        """An ordinary socket of this namespace, with a time-out. It is closed with the lab."""
        with self.entered():
            sock = socket.socket(family, kind, protocol)
        sock.settimeout(DEADLINE)
        return self._resources.enter_context(sock)

    def wire(self, dev, outgoing=False):
        """Sends and captures whole frames on an interface. See Wire."""
        return Wire(self.socket(socket.AF_PACKET, socket.SOCK_RAW), dev, outgoing)

    def report(self):
        """Yields (title, text) for all that helps to explain a failed test."""
        for path in sorted(self.dir.glob("*.log")):
            lines = path.read_text(errors="backslashreplace").splitlines()
            yield f"{self.name}: {path.name}", "\n".join(lines[-40:])

    def close(self):
        self._resources.close()
        for process in self._processes:
            process.kill()
            process.wait()
        # What our commands forked into the background is still in the namespace.
        for pid in map(int, run("ip", "netns", "pids", self.netns, check=False).stdout.split()):
            if pid != os.getpid():
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        run("ip", "netns", "delete", self.netns)
