#!/usr/bin/python3
"""Applies an `ip -batch` file and prints the kernel's netlink dumps, a message a line, in hex.

    tests/harness/guest.py 6.12 'cd tests/unit/data; unshare -n ./record-netlink.py \
        seg6-routes.batch' >tests/unit/data/seg6-routes.hex
"""

import socket
import struct
import subprocess
import sys
from pathlib import Path

NLMSG_ERROR, NLMSG_DONE = 2, 3
NLM_F_DUMP_REQUEST = 0x301
# Links, addresses, next-hop objects, routes and rules, each with the size of its header.
DUMPS = {18: 16, 22: 8, 106: 8, 26: 12, 34: 12}


def dump(kind, header_size):
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW) as sock:
        sock.send(struct.pack("IHHII", 16 + header_size, kind, NLM_F_DUMP_REQUEST, 1, 0)
                  + bytes(header_size))
        while data := sock.recv(1 << 16):
            while data:
                length, reply = struct.unpack_from("IH", data)
                assert reply != NLMSG_ERROR
                if reply == NLMSG_DONE:
                    return
                yield data[:length]
                data = data[length + 3 & ~3:]


def main():
    subprocess.run(["modprobe", "vrf"], check=True)
    Path("/proc/sys/net/vrf/strict_mode").write_text("1")
    # Routes then name their next-hop objects and do not repeat them.
    Path("/proc/sys/net/ipv4/nexthop_compat_mode").write_text("0")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    subprocess.run(["ip", "-batch", sys.argv[1]], check=True)
    for kind, header_size in DUMPS.items():
        for message in dump(kind, header_size):
            print(message.hex())


if __name__ == "__main__":
    main()
