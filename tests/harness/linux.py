"""Helpers for the tests that run in a guest, where starting a process is slow."""

import contextlib
import json


def add_vrf(node, name, table, *members):
    node.ip(f"link add {name} up type vrf table {table}",
            *(f"link set {member} master {name}" for member in members))
    node.sysctl("net.vrf.strict_mode=1")


def start_or_reload(router, config):
    """A reload is spared the verifier."""
    if router.running():
        router.reload(config)
    else:
        router.start(config)


def show(router, what):
    """The items of `srv6ctl --json show WHAT`, straight from the control socket."""
    items = []
    with router.connect() as sock, sock.makefile("rb") as replies:
        sock.sendall(json.dumps({"command": f"show {what}"}).encode() + b"\n")
        for reply in map(json.loads, replies):
            if "item" not in reply:
                assert "result" in reply, reply
                return reply["result"] if isinstance(reply["result"], list) else items
            items.append(reply["item"])
    raise AssertionError("srv6d hung up")


def find_entry(router, destination, origin=None):
    """The SID of that address or else the policy that steers that prefix; None for neither."""
    for item in show(router, "sids"):
        if destination in (item["sid"], f"{item['sid']}/{item['length']}") \
                and origin in (None, item["origin"]):
            return item
    for item in show(router, "policies"):
        if origin in (None, item["origin"]) and (destination == item["name"] or any(
                steer.get("prefix") == destination for steer in item["steers"])):
            return item
    return None


def packets_of(entry):
    return sum(path["packets"] for path in entry.get("paths", [entry]))


@contextlib.contextmanager
def counted(router, destination, packets=1):
    """Checks that a SID, a policy or a steered prefix counts so many packets during the block."""
    before = packets_of(find_entry(router, destination))
    yield
    assert packets_of(find_entry(router, destination)) - before == packets


def event_count(router, name):
    return next(item["packets"] for item in show(router, "events") if item["event"] == name)
