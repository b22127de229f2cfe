"""Random packets, valid and damaged, must fare as model.py says.

PACKET_SEED and PACKET_COUNT in the environment choose other packets, and more.
"""

import collections
import os
import random
from ipaddress import IPv6Address

from packet import model, plan
from packet.frames import (DESTINATION_OPTIONS, DF, ETH_IPV4, ETH_IPV6, ETHERNET, HOP_BY_HOP, TCP,
                           Ipv6, Options, Raw, Srh, Udp, ethernet, patch)
from packet.samples import ip

SEED = int(os.environ.get("PACKET_SEED", 8986))
COUNT = int(os.environ.get("PACKET_COUNT", 500 if "SRV6D_GUEST" in os.environ else 1500))
MAX_REPORTED = 10

REMOTE_SEGMENTS = [plan.VIA_CORE1, plan.VIA_CORE2, plan.VIA_JUMBO, plan.VIA_NARROW,
                   plan.VIA_BOTH] * 3
BAD_SEGMENTS = [plan.UNROUTED, plan.UNREACHABLE, plan.PROHIBITED, plan.BLACKHOLE, "ff0e::1",
                "5f00:1:0:1:dead::"]
POLICIES = ["full1", "full2", "full16", "reduced1", "reduced4", "jumbo", "narrow", "ecmp",
            "weighted"]


class Generator(random.Random):
    def chance(self, percent):
        return self.randrange(100) < percent

    def fields(self):
        return {"hop_limit": self.choice([0, 1, 2, 3, 255]) if self.chance(15) else 64,
                "traffic_class": self.randrange(256) if self.chance(50) else 0}

    def udp(self):
        return Udp(self.randrange(1100, 1600) if self.chance(15) else self.randrange(8, 200),
                   self.randrange(1, 65536))

    def local_segment(self):
        sid = self.choice(plan.SIDS)
        address, room = int(IPv6Address(sid.address)), 128 - sid.length
        if sid.locator.format == "usid" and self.chance(50):
            csid = self.choice([self.randrange(1, 9), self.randrange(1, 65536)])
            address |= csid << room - 16 | self.getrandbits(room - 16) * self.chance(40)
        elif sid.locator.format == "replace-csid":
            address |= self.randrange(8) * self.chance(70)
        return str(IPv6Address(address))

    def entry(self):
        kind = self.randrange(100)
        if kind < 20:
            return b"".join(self.randbytes(4) if self.chance(70) else bytes(4) for _ in range(4))
        if kind < 40:
            return self.local_segment()
        return self.choice(BAD_SEGMENTS if kind < 50 else REMOTE_SEGMENTS)

    def srh(self):
        count = self.choice([1, 1, 2, 2, 3, 5, 16])
        return Srh([self.entry() for _ in range(count)],
                   self.choice([0, 0, 1, self.randrange(count + 1)]), tag=self.randrange(65536),
                   tlvs=bytes(self.choice([0, 0, 0, 8, 24])))

    def extensions(self):
        candidates = [(10, Options(HOP_BY_HOP, size=self.choice([8, 24]))),
                      (10, Options(DESTINATION_OPTIONS, b"\x1e\x01x", self.choice([8, 16]))),
                      (80, self.srh()), (5, self.srh()), (8, Options(DESTINATION_OPTIONS))]
        return [header for percent, header in candidates if self.chance(percent)]

    def customer_packet(self, source, destinations):
        version = self.choice([4, 6])
        destination = self.choice([*destinations, plan.steered(self.choice(POLICIES), version)])
        fields = self.fields() | ({"fragment": DF * self.chance(80)} if version == 4 else {})
        return ip(version, source, destination, parts=[self.udp()], **fields)

    def payload(self):
        if self.chance(10):
            return Raw(TCP, self.randbytes(20))
        if self.chance(10):
            return Raw(ETHERNET, ethernet("06:00:00:00:00:01", "06:00:00:00:00:02",
                                          self.randbytes(60), 0x88b5))
        source = self.choice([plan.CORE_HOST, plan.RED1_HOST])
        return self.customer_packet(source, [plan.RED2_HOST, plan.FAR_HOST] * 2)

    def damaged(self, data, end):
        """Spoils the lengths or the extension headers, which end at `end`, or cuts the packet."""
        if self.chance(20):
            data = data[:self.randrange(40, len(data))]
            return patch(data, 4, (len(data) - 40).to_bytes(2, "big")) if self.chance(70) else data
        at = self.choice([self.randrange(4, 7), self.randrange(40, 46),
                          self.randrange(40, end + 8)])
        return patch(data, at,
                     [self.choice([0, 1, 43, 60, 255, self.randrange(256), data[at] ^ 1])])

    def case(self):
        """A port, the bytes of a packet, and its IP version."""
        if self.chance(15):
            packet = self.customer_packet(plan.RED1_HOST, [plan.RED2_HOST, plan.FAR_HOST])
            return "red1", bytes(packet), 6 if isinstance(packet, Ipv6) else 4
        destination = self.local_segment() if self.chance(92) else self.choice(REMOTE_SEGMENTS)
        payload = self.payload()
        data = bytes(Ipv6(plan.PEER, destination, [*self.extensions(), payload],
                          label=self.getrandbits(20), **self.fields()))
        if self.chance(35):
            data = self.damaged(data, len(data) - len(bytes(payload)))
        return "outside" if self.chance(2) and len(data) <= 1500 else "core0", data, 6


def test_programs_agree_with_the_model(rig):
    generator, tally, disagreements = Generator(SEED), collections.Counter(), []
    for number in range(COUNT):
        port, data, version = generator.case()
        try:
            choices = model.predict(port, data, version)
        except model.NotModelled:
            tally["not modelled"] += 1
            continue
        rig.send(port, data, ethertype=ETH_IPV4 if version == 4 else ETH_IPV6)
        try:
            rig.expect(*choices)
        except AssertionError as error:
            disagreements.append(f"packet {number} of seed {SEED}, into {port}: "
                                 f"{data[:300].hex(' ', -2)}\n{error}")
            if len(disagreements) == MAX_REPORTED:
                break
        tally[getattr(choices[0][0], "reason", type(choices[0][0]).__name__)] += 1

    assert not disagreements, "\n".join(disagreements)
    assert tally["not modelled"] < COUNT / 5, tally
    assert tally["Out"] + tally["Tunneled"] > COUNT / 4, tally
    assert {"hop_limit", "bad_srh", "malformed", "upper_layer", "too_big", "no_route"} <= set(tally)
