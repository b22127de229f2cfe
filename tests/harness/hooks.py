"""The BPF programs on a node's interfaces. Debian 12's bpftool does not list those in tcx."""

import ctypes
import errno
import json
import os
import socket

BPF_TCX_INGRESS = 46
MAX_PROGRAMS = 64


def _libbpf():
    return ctypes.CDLL("libbpf.so.1")


def _in_tcx(ifindex):
    """The IDs, or None if the kernel has no tcx."""
    ids, count = (ctypes.c_uint32 * MAX_PROGRAMS)(), ctypes.c_uint32(MAX_PROGRAMS)
    status = _libbpf().bpf_prog_query(ifindex, BPF_TCX_INGRESS, 0, None, ids, ctypes.byref(count))
    assert status in (0, -errno.EINVAL), os.strerror(-status)
    return None if status else ids[:count.value]


def has_tcx():
    return _in_tcx(socket.if_nametoindex("lo")) is not None


def attached_programs(node):
    """A sorted (interface, hook, ID) for each program. The hooks are xdp, tc and tcx."""
    [listed] = json.loads(node.run("bpftool -j net show").stdout)
    found = [(entry["devname"], hook, entry["id"]) for hook in ("xdp", "tc")
             for entry in listed[hook] if not entry.get("kind", "").startswith("tcx")]
    with node.entered():
        for ifindex, name in socket.if_nameindex():
            found += [(name, "tcx", number) for number in _in_tcx(ifindex) or ()]
    return sorted(found)


def program_ids(node):
    return {number for _, _, number in attached_programs(node)}


def hooks_of(node, dev):
    return [hook for name, hook, _ in attached_programs(node) if name == dev]


def take_off_tc(node, dev):
    """Removes the TC programs of an interface, as someone else might."""
    if "tc" in hooks_of(node, dev):
        node.run(f"tc qdisc del dev {dev} clsact")
    with node.entered():
        ifindex = socket.if_nametoindex(dev)
        for number in _in_tcx(ifindex) or ():
            fd = _libbpf().bpf_prog_get_fd_by_id(number)
            assert _libbpf().bpf_prog_detach2(fd, ifindex, BPF_TCX_INGRESS) == 0
            os.close(fd)


def has_qdisc(node, dev):
    return "clsact" in node.run(f"tc qdisc show dev {dev}").stdout
