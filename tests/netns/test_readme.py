"""The router that README.md sets up, with its file and its commands as they are written."""

import re

from harness import ROOT, tcp_transfer
from harness.probing import PATIENT, probe_text

SECTION = (ROOT / "README.md").read_text().split("## Your own router")[1].split("\n## ")[0]
_, CONFIG, COMMANDS = re.findall(r"(?:^    .*\n)+", SECTION, re.M)
CORE = """
    interface r1
    interface r4
    locator main 5f00:0:2::/48 format usid
    isis net 49.0001.0000.0000.0002.00
    isis interface r1 point-to-point
    isis interface r4 point-to-point
"""


def as_router_4(text):
    """Swaps the numbers 1 and 4 where they name a router or its site."""
    return re.sub(r"(?:(?<=5f00:0:)|(?<=db8::)|(?<= 10\.)|(?<=0000\.000)(?=.\.00$))[14]",
                  lambda number: "14"[number[0] == "1"], text, flags=re.M)


def test_two_such_routers_join_their_sites(lab):
    core = lab.router("r2")
    configs = {core: CORE}
    for number, adapt in (1, str), (4, as_router_4):
        router, host = lab.router(f"r{number}"), lab.host(f"h{number}")
        lab.link(router, core, names=("eth0", router.name), offloads=True)
        lab.link(host, router, f"10.{number}.0.2/24", names=("eth0", "ce0"), offloads=True)
        host.ip(f"route add default via 10.{number}.0.1")
        router.ip(*re.findall(r"sudo ip (.*)", adapt(COMMANDS)))
        configs[router] = adapt(CONFIG)
    lab.start(configs)

    lab["h1"].wait_ping("10.4.0.2")
    tcp_transfer(lab["h1"], lab["h4"], "10.4.0.2")
    lab["r1"].wait_ping("2001:db8::4")
    probe_text(lab["r1"], f"ping 5f00:0:4:: -c 1 {PATIENT}")
    lab["r1"].ctl("doctor")
