"""The SIDs, policies and routes of the benchmarks' hard case."""

import ipaddress
import socket
import struct

SIDS, POLICIES, IPV6_ROUTES, IPV4_ROUTES, TABLES = 65_536, 10_000, 200_000, 1_000_000, 100
FIRST_TABLE = 1000
# Prefix lengths by their rough share of the Internet's tables, in percent.
IPV6_LENGTHS = {48: 46, 32: 11, 44: 9, 40: 9, 36: 4, 47: 4, 46: 3, 29: 2, 33: 2, 34: 2, 38: 1,
                42: 1, 45: 2, 35: 1, 41: 1, 56: 1, 64: 1}
IPV4_LENGTHS = {24: 61, 23: 10, 22: 12, 21: 5, 20: 5, 19: 3, 18: 1, 17: 1, 16: 2}

RTM_NEWROUTE, NLM_F_REQUEST, NLM_F_REPLACE, NLM_F_CREATE = 24, 1, 0x100, 0x400
RTA_DST, RTA_GATEWAY, RTA_TABLE = 1, 5, 15
RTPROT_STATIC, RTN_UNICAST = 4, 1


def route_message(table, destination, length, gateway):
    """As `ip route replace` sends it. Starting `ip` would take longer than what is measured."""
    family = socket.AF_INET if len(destination) == 4 else socket.AF_INET6
    body = struct.pack("8BI", family, length, 0, 0, 0, RTPROT_STATIC, 0, RTN_UNICAST, 0)
    attributes = {RTA_TABLE: struct.pack("I", table), RTA_DST: destination, RTA_GATEWAY: gateway}
    for kind, value in attributes.items():
        body += struct.pack("HH", 4 + len(value), kind) + value
    return struct.pack("IHHII", 16 + len(body), RTM_NEWROUTE,
                       NLM_F_REQUEST | NLM_F_CREATE | NLM_F_REPLACE, 0, 0) + body


def packed(address):
    return ipaddress.ip_address(address).packed


def prefixes(rng, count, lengths, bits, draw):
    found = {}
    while len(found) < count:
        for length in rng.choices(list(lengths), lengths.values(), k=count - len(found)):
            found[(draw() >> bits - length << bits - length).to_bytes(bits // 8), length] = None
    return found


def routes(rng):
    """IPv6 prefixes lie in 30,000 allocations of /32, and IPv4 prefixes anywhere in 11/8-99/8."""
    allocations = [rng.randrange(0x2400_0000, 0x2c00_0000) << 96 for _ in range(30_000)]
    gateways = [packed(f"fd00:1::{host}") for host in range(2, 18)]
    for prefix in prefixes(rng, IPV6_ROUTES, IPV6_LENGTHS, 128,
                           lambda: rng.choice(allocations) | rng.getrandbits(96)):
        yield 254, *prefix, rng.choice(gateways)
    gateways = [packed(f"10.0.1.{host}") for host in range(2, 18)]
    for table in range(FIRST_TABLE, FIRST_TABLE + TABLES):
        for prefix in prefixes(rng, IPV4_ROUTES // TABLES, IPV4_LENGTHS, 32,
                               lambda: rng.randrange(11 << 24, 100 << 24)):
            yield table, *prefix, rng.choice(gateways)


def config():
    for n in range(1, SIDS):
        behavior = f"End.DT46 table {FIRST_TABLE + n % TABLES}" if n % 2 else "End"
        yield f"sid 5f00:0:1:{n:x}:: {behavior}"
    for n in range(POLICIES):
        yield f"policy p{n} segments 5f00:1:{n:x}::,5f00:2:{n:x}::"
        yield f"steer 100.{n >> 8}.{n & 255}.0/24 table {FIRST_TABLE + n % TABLES} policy p{n}"


def add_routes(netlink, routes):
    """Takes the arguments of route_message() for each."""
    for start in range(0, len(routes), 1000):
        netlink.send(b"".join(route_message(*route) for route in routes[start:start + 1000]))
