"""What our programs cost the verifiers of Linux 6.12 and of 6.1, the oldest that we support."""

import ctypes
import os
import platform
import struct

import pytest

INSTRUCTION_LIMIT = 1_000_000
INFO_SIZE, NAME_AT, VERIFIED_AT = 224, 64, 216  # struct bpf_prog_info


def verified_instructions():
    """By name, for the programs of srv6d that are loaded."""
    libbpf = ctypes.CDLL("libbpf.so.1")
    counts = {}
    program = ctypes.c_uint32()
    while libbpf.bpf_prog_get_next_id(program, ctypes.byref(program)) == 0:
        fd = libbpf.bpf_prog_get_fd_by_id(program)
        if fd < 0:
            continue
        info = ctypes.create_string_buffer(INFO_SIZE)
        size = ctypes.c_uint32(INFO_SIZE)
        assert libbpf.bpf_obj_get_info_by_fd(fd, info, ctypes.byref(size)) == 0
        os.close(fd)
        name = info.raw[NAME_AT:NAME_AT + 16].rstrip(b"\0").decode()
        if name.startswith("srv6_"):
            counts[name], = struct.unpack_from("I", info.raw, VERIFIED_AT)
    return counts


@pytest.mark.parametrize("version", [pytest.param(version, marks=pytest.mark.guest(version))
                                     for version in ("6.1", "6.12")])
def test_the_programs_use_under_a_quarter_of_the_limit(lab, version, record_property):
    assert platform.release().startswith(f"{version}.")
    router = lab.router("r")
    lab.link(router, lab.host("h"))
    router.start("interface h mode xdp")
    counts = verified_instructions()
    record_property("figure", f"instructions verified by Linux {platform.release()}: {counts}")
    assert {"srv6_xdp", "srv6_tc"} <= counts.keys()
    assert all(0 < count < INSTRUCTION_LIMIT / 4 for count in counts.values()), counts
