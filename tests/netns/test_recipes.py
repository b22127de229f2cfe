"""The bpftool and perf recipes of docs/troubleshooting.md, run as they are written."""

import ipaddress
import json
import re

import pytest

from harness import ROOT
from harness.pair import ADDRESS_OF_H2, Pair
from harness.router import only

PREAMBLE, *RECIPES = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/troubleshooting.md").read_text(),
                                re.S)


@pytest.fixture(scope="module")
def pair(module_lab):
    return Pair(module_lab).start()


def cook(pair, mark):
    """The lines that the one recipe with this text prints."""
    [recipe] = [recipe for recipe in RECIPES if mark in recipe]
    # perf samples the test's own traffic, in place of the whole machine.
    script = (PREAMBLE.replace("eth0", "r2") + "echo ====\n" + recipe).replace(
        "-a -- sleep 5", f"-- ip netns exec {pair.h1.netns} ping -fq -c30000 -w20 "
                         f"{ADDRESS_OF_H2}")
    output = pair.r1.run("bash", "-euo", "pipefail", "-c", script, cwd=pair.r1.dir).stdout
    return output.split("====\n")[1].splitlines()


def test_every_recipe_has_a_test():
    assert len(RECIPES) == 5


def test_sids(pair):
    address = list(ipaddress.IPv6Address("5f00:0:1:e046::").packed)
    assert only(list(map(json.loads, cook(pair, "srv6_sids"))), address=address, length=64)


def test_next_hops(pair):
    mac = [int(byte, 16) for byte in pair.r2.mac("r1").split(":")]
    assert {(hop["ifindex"], hop["mtu"]) for hop in map(json.loads, cook(pair, "srv6_nexthops"))
            if hop["mac"] == mac} == {(pair.r1.ifindex("r2"), 1600)}


def test_counters(pair):
    pair.send_unroutable()
    pair.ping(1)
    assert only(list(map(json.loads, cook(pair, "srv6_counters"))),
                name="drop no_route", packets=1)


def test_source_lines(pair):
    assert any("bpf/" in line and "line_num" in line for line in cook(pair, "xlated"))


def test_perf_names_our_code(pair):
    assert any("_srv6_xdp" in line for line in cook(pair, "perf record"))
