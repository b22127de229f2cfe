"""What the daemon makes of a policy: compression, reasons for being down, and its source."""

import pytest

from harness import wait_for
from harness.pair import Pair, edge_config


@pytest.fixture(scope="module")
def pair(module_lab):
    return Pair(module_lab).start()


def paths(router, name):
    return {row["name"]: row for row in router.json("show policies")}[name]["paths"]


def test_segments_of_our_block_are_compressed(pair):
    pair.r1.reload(edge_config(1).replace("segments ", "segments 5f00:0:2::,"))
    assert pair.h1.ping("10.2.0.2")
    assert paths(pair.r1, "far")[0]["compressed"] == ["5f00:0:2:2:e046::"]
    assert [sid["packets"] for sid in pair.r2.json("show sids") if sid["behavior"] == "End"] == [1]


def test_unknown_structure_is_left_alone(pair):
    segments = ["5f00:0:2::", "5f00:7:3::", "5f00:7:4::"]
    pair.r1.reload(edge_config(1) + f"policy other segments {','.join(segments)}")
    assert paths(pair.r1, "other")[0]["compressed"] == segments


def test_traffic_leaves_a_path_whose_first_segment_is_unreachable(pair):
    pair.r1.reload(edge_config(1) + "policy far segments 5f00:0:3::,5f00:0:2:e046:: weight 100")
    down = paths(pair.r1, "far")[1]
    assert down["state"] == "down" and "5f00:0:3:2:e046::" in down["reason"]
    assert pair.h1.ping("10.2.0.2")
    for command, state, reason in (("add 5f00:0:3::/48 via 2001:db8:12::2", "up", ""),
                                   ("replace blackhole 5f00:0:3::/48", "down", "blackhole"),
                                   ("del 5f00:0:3::/48", "down", "no route")):
        pair.r1.ip(f"route {command}")
        wait_for(lambda: (path := paths(pair.r1, "far")[1])["state"] == state
                 and reason in (path["reason"] or ""), f"the path to be {state}")


def test_source_is_the_loopback_address_and_else_the_locator(pair):
    pair.r1.reload(edge_config(1))
    for command, source in (("add 5f00:0:1::1/128", "5f00:0:1::1"),
                            ("del 5f00:0:1::1/128", "2001:db8::1"),
                            ("del 2001:db8::1/128", "5f00:0:1::")):
        pair.r1.ip(f"addr {command} dev lo")
        wait_for(lambda: paths(pair.r1, "far")[0]["source"] == source, f"the source {source}")
    assert pair.h1.ping("10.2.0.2")
    pair.r1.reload("policy far segments 5f00:0:2::")
    assert "source-address" in paths(pair.r1, "far")[0]["reason"]
