"""Configurations for IS-IS routers, and ways to look at what they learned.

Router N is named rN, has the system ID 0000.0000.NNNN and the locator 5f00:0:N::/48.
"""

import struct

from .waiting import DEADLINE, wait_for


def system_id(number):
    return f"0000.0000.{number:04d}"


def locator(number):
    return f"5f00:0:{number}::/48"


def end_sid(number):
    return f"5f00:0:{number}::"


def loopback(number):
    return f"2001:db8:ff::{number}"


def add_router(lab, number, kind=None):
    """A node with its loopback address: one of ours, or of another class such as FrrRouter."""
    node = kind(lab, f"r{number}") if kind else lab.router(f"r{number}")
    node.ip(f"addr add {loopback(number)}/128 dev lo")
    return node


def add_lan(lab, nodes, name="lan"):
    """Joins the nodes to one bridge, each by an interface with the LAN's name."""
    switch = lab.host(name)
    switch.ip("link add name bridge type bridge mcast_snooping 0", "link set dev bridge up")
    for node in nodes:
        lab.link(node, switch)
        switch.ip(f"link set dev {node.name} master bridge")
    return switch


def config(number, interfaces, options="point-to-point", net="", area="49.0001",
           shape="format usid flavors psp,usd", more=""):
    """srv6d.conf. `interfaces` is names with spaces between, or {name: options}."""
    if isinstance(interfaces, str):
        interfaces = dict.fromkeys(interfaces.split(), options)
    lines = [f"hostname r{number}", f"isis net {area}.{system_id(number)}.00 {net}",
             "isis interface lo passive"]
    if shape is not None:
        lines += [f"locator main {locator(number)} {shape}"]
    for name, words in interfaces.items():
        lines += [f"interface {name}", f"isis interface {name} hello 1 {words}"]
    return "\n".join([*lines, more, ""])


def kernel_route(node, prefix):
    """The interfaces of the kernel's IS-IS route for a prefix, sorted."""
    routes = node.ip_json(f"-6 route show {prefix} proto isis")
    return sorted(hop["dev"] for route in routes for hop in route.get("nexthops", [route]))


def wait_route(node, prefix, *devs, timeout=DEADLINE):
    """Waits until the kernel's route leaves by just these interfaces; with none, is gone."""
    __tracebackhide__ = True

    def matches():
        assert kernel_route(node, prefix) == sorted(devs)
        return True
    wait_for(matches, f"{node.name}'s route to {prefix} by {devs}", timeout)


def neighbor(router, interface):
    """The one neighbor on an interface."""
    found = [entry for entry in router.json("isis neighbors") if entry["interface"] == interface]
    assert len(found) == 1, found
    return found[0]


def wait_problem(router, interface, problem):
    """Waits until `isis neighbors` names this problem, or none, and returns that neighbor."""
    __tracebackhide__ = True

    def matches():
        found = neighbor(router, interface)
        assert found["problem"] == problem and (problem or found["usable"]), found
        return found
    return wait_for(matches, f"the problem {problem} on {router.name}'s {interface}")


def adjacency_changes(router):
    return router.json("isis counters")["events"]["adjacency_changes"]


def advertised_sids(router, name):
    """{address: SID} for all that the router `name` advertises, as `router` has it."""
    return {sid["sid"]: sid for lsp in router.json(f"isis database {name}")
            for entry in lsp["locators"] + lsp["links"] for sid in entry["sids"]}


def resolve(router, name):
    """The SID of "r4" or of a link such as "r2>r3", once the router knows it."""
    return wait_for(lambda: router.request({"command": "isis resolve", "name": name})["result"],
                    f"{router.name} to know {name}")["sid"]


def is_isis(frame):
    return frame[14:18] == b"\xfe\xfe\x03\x83"


def captured(wire):
    """The IS-IS frames that have come to a Wire so far, as bytes."""
    frames = []
    wire.sock.setblocking(False)
    try:
        while True:
            frames.append(wire.sock.recv(1 << 17))
    except BlockingIOError:
        return [frame for frame in frames if is_isis(frame)]


def write_pcap(path, frames, link_type=1):
    records = (struct.pack("<IIII", 0, n, len(frame), len(frame)) + frame
               for n, frame in enumerate(frames))
    path.write_bytes(struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 1 << 18, link_type)
                     + b"".join(records))
    return path
