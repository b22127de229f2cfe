"""A set of nodes and the links between them, removed together."""

import contextlib
import itertools
import os
import shutil
import tempfile
from pathlib import Path

from .node import Node
from .paths import EXAMPLES, ROOT
from .process import run
from .router import Router


class Lab:
    """Use the `lab` or `module_lab` fixture, or `with Lab() as lab:`."""

    open_labs = []
    _serial = itertools.count()

    def __init__(self):
        self.prefix = f"t{os.getpid()}x{next(self._serial)}"
        self.dir = Path(tempfile.mkdtemp(prefix=f"srv6-{self.prefix}-"))
        self.dir.chmod(0o755)  # some tests run programs as another user
        self.nodes = {}
        self._macs = (f"02:00:00:00:{n >> 8:02x}:{n & 0xff:02x}" for n in itertools.count(1))
        self._cleanup = contextlib.ExitStack()
        self.open_labs.append(self)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()

    def __getitem__(self, name):
        return self.nodes[name]

    def host(self, name):
        return Node(self, name)

    def router(self, name):
        """A node with forwarding on. Give it links, then call its start()."""
        return Router(self, name)

    def link(self, a, b, a_addresses="", b_addresses="", names=None, mtu=1500, offloads=False):
        """Joins two nodes by a veth pair that is up. Each end is named after the node it faces.

        Addresses are separated by spaces. By default both ends are ready for native XDP: GRO is
        on, so that they accept redirected frames, and checksums are computed before sending.
        With offloads=True they stay as the kernel makes them. Returns the names of the ends.
        """
        a_dev, b_dev = names or (b.name, a.name)
        a.ip(f"link add name {a_dev} address {next(self._macs)} mtu {mtu} type veth "
             f"peer name {b_dev} address {next(self._macs)} mtu {mtu} netns {b.netns}")
        for node, dev, addresses in (a, a_dev, a_addresses), (b, b_dev, b_addresses):
            node.ip(*(f"addr add {address} dev {dev}" for address in addresses.split()),
                    f"link set dev {dev} up")
            # A veth's peer learns of GRO only if it is turned on while the veth is up.
            if not offloads:
                node.run(f"ethtool -K {dev} gro on tx off rxvlan off txvlan off")
        # The kernel gives an end its address once it has seen the carrier, up to a second later.
        if mtu >= 1280:
            a.link_local(a_dev)
            b.link_local(b_dev)
        return a_dev, b_dev

    def example(self, name):
        """Builds the network of examples/NAME as `make lab` does, and starts nothing.

        Returns the {router: configuration} of the example, ready for start().
        """
        folder = EXAMPLES / name
        state = Path(f"/run/{self.prefix}-lab")
        run(ROOT / "scripts/lab.sh", "wire", name,
            env={**os.environ, "LAB_PREFIX": f"{self.prefix}-"})
        configs = {}
        for netns in (state / "namespaces").read_text().split():
            node = netns.removeprefix(f"{self.prefix}-")
            if (folder / f"{node}.conf").exists():
                configs[self.router(node)] = (folder / f"{node}.conf").read_text()
            else:
                self.host(node)
        shutil.rmtree(state)
        return configs

    def start(self, configs):
        """Starts several routers at once, from {router: configuration}, and waits for all."""
        for router, config in configs.items():
            router.start(config, wait=False)
        for router in configs:
            router.wait_ready()

    def on_close(self, function, *arguments):
        """Calls a function when the lab closes, before its nodes are removed."""
        self._cleanup.callback(function, *arguments)

    def report(self):
        for node in self.nodes.values():
            yield from node.report()

    def close(self):
        self.open_labs.remove(self)
        with contextlib.ExitStack() as steps:
            steps.callback(shutil.rmtree, self.dir, ignore_errors=True)
            for node in self.nodes.values():
                steps.callback(node.close)
            steps.push(self._cleanup)
