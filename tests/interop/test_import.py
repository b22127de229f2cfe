"""`import kernel-srv6`: the same frames through Linux 6.12 alone and through us."""

import select

import pytest
from scapy.layers.inet6 import IPv6, IPv6ExtHdrSegmentRouting
from scapy.layers.l2 import Ether

from harness import wait_for
from harness.linux import add_vrf, counted, find_entry, show, start_or_reload
from harness.waiting import DEADLINE
from interop.import_cases import (CASES, DECLINED, DEPARTURES, END, EXCEPTIONS, FAR1, FAR2,
                                  IMPORTED, MARK, PEER, PORTS, SOURCE, SPREAD, altered,
                                  kernel_setup, neighbor_mac, plain, router_mac, tunneled)

pytestmark = pytest.mark.guest("6.12")


class Bench:
    """The router and the far ends of its links."""

    def __init__(self, lab):
        self.router, far = lab.router("r"), lab.host("far")
        far.sysctl("net.ipv6.conf.default.disable_ipv6=1")
        for port in PORTS:
            self.router.ip(f"link add {port} address {router_mac(port)} up type veth peer {port} "
                           f"address {neighbor_mac(port)} netns {far.netns}")
            far.run(f"ethtool -K {port} gro on tx off")
        far.ip(*(f"link set {port} up" for port in PORTS))
        self.wires = {port: far.wire(port) for port in PORTS}

    def send(self, packet, port="in0"):
        self.wires[port].send(Ether(src=neighbor_mac(port), dst=router_mac(port)) / packet)

    def forward(self, packet, port="in0"):
        """The port by which a packet leaves, and its frame."""
        self.send(packet, port)
        ports = {wire.sock: name for name, wire in self.wires.items()}
        while ready := select.select(ports, [], [], DEADLINE)[0]:
            frame = ready[0].recv(1 << 16)
            if MARK in frame:
                return ports[ready[0]], frame
        drops = {row["reason"]: row["packets"] for row in show(self.router, "drops")
                 if row["packets"]}
        raise AssertionError(f"{packet.summary()} was lost; drops so far: {drops}")

    def way_out(self, packet, port="in0"):
        return self.forward(packet, port)[0]

    def observe(self, case):
        return case.observe(Ether(self.forward(case.packet)[1]))

    def assert_ignored(self, packet):
        """A later packet must come out alone."""
        self.send(packet)
        later = plain(PEER)
        assert self.forward(later)[1].endswith(bytes(later[IPv6])[8:])
        for wire in self.wires.values():
            assert not wire.drain(lambda frame: MARK in frame.original)

    def entry(self, prefix):
        return find_entry(self.router, prefix, "kernel")

    def wait_accelerated(self, prefix):
        return wait_for(lambda: self.entry(prefix)["accelerated"] if self.entry(prefix) else None,
                        f"{prefix} to be accelerated")

    def wait_declined(self, prefix, reason):
        wait_for(lambda: reason in str((self.entry(prefix) or {}).get("reason")),
                 f"{prefix} to stay with the kernel for {reason!r}")
        assert not self.entry(prefix)["accelerated"]


def configuration(mode, more=""):
    return "".join(f"interface {port} mode {mode}\n" for port in PORTS) \
        + f"import kernel-srv6\n{more}\n"


@pytest.fixture(scope="module")
def kernel_alone(module_lab):
    bench = Bench(module_lab)
    add_vrf(bench.router, "red", 10, "ce0", "ce1")
    bench.router.ip(*kernel_setup())
    bench.router.run("setsid ip sr hmac set 7 sha256", input="secret\n")
    bench.kernels = {case.prefix: bench.forward(case.packet, case.port) for case in CASES}
    bench.departures = {
        name: bench.assert_ignored(case.packet) if case.kernels is None else bench.observe(case)
        for name, case in DEPARTURES.items()}
    return bench


@pytest.fixture(scope="module", params=["xdp", "tc"])
def bench(request, kernel_alone):
    kernel_alone.mode = request.param
    start_or_reload(kernel_alone.router, configuration(request.param))
    return kernel_alone


@pytest.fixture
def change(bench):
    """change(command, undo) runs `ip COMMAND` now and `ip UNDO` after the test."""
    undos = []

    def apply(command, undo=None):
        bench.router.ip(command)
        undos[:0] = [undo] if undo else []
    yield apply
    bench.router.ip(*undos)


def assert_like_the_kernel(bench, case):
    kernel_out, kernels = bench.kernels[case.prefix]
    with counted(bench.router, case.prefix):
        out, ours = bench.forward(case.packet, case.port)
    assert (out, kernel_out) == (case.out, case.kernel_out or case.out)
    assert ours.hex() == case.difference(kernels, ours).hex()


@pytest.mark.parametrize("case", IMPORTED.values(), ids=IMPORTED)
def test_we_send_what_the_kernel_sends(bench, case):
    assert bench.entry(case.prefix)["accelerated"]
    assert_like_the_kernel(bench, case)


@pytest.mark.parametrize("reason", DECLINED)
def test_what_we_cannot_do_stays_with_the_kernel(bench, reason):
    case = DECLINED[reason]
    bench.wait_declined(case.prefix, reason)
    assert bench.forward(case.packet, case.port) == bench.kernels[case.prefix]


@pytest.mark.parametrize("case", EXCEPTIONS.values(), ids=EXCEPTIONS)
def test_a_longer_plain_route_wins(bench, case):
    assert bench.forward(case.packet) == bench.kernels[case.prefix]
    assert bench.kernels[case.prefix][0] == case.out


@pytest.mark.parametrize("name", DEPARTURES)
def test_where_linux_departs_from_the_rfcs(bench, name):
    case = DEPARTURES[name]
    assert bench.departures[name] == case.kernels
    assert bench.observe(case) == case.ours


@pytest.mark.parametrize("command", ["trace", "punts"])
def test_an_imported_sid_is_traced_and_honors_the_o_flag(bench, command):
    packet = altered(tunneled(END, FAR1), IPv6ExtHdrSegmentRouting, oam=1)
    stream = bench.router.spawn_ctl(f"--json {command} -c 1")
    wait_for(lambda: bench.way_out(packet) and stream.poll() is not None)
    assert stream.returncode == 0 and f'"{END}"' in stream.output()


def test_people_see_the_reasons_too(bench):
    assert "does not have this behavior" in bench.router.ctl("show sids").stdout
    assert "signs packets with an HMAC" in bench.router.ctl("show policies").stdout


@pytest.mark.parametrize("prefix, weights", zip(SPREAD, ([1, 3], [1, 1])), ids=["group", "list"])
def test_several_next_hops_share_the_flows(bench, prefix, weights):
    address = prefix.split("/")[0]
    with counted(bench.router, prefix, 40):
        taken = [bench.forward(plain(address, port), "ce0") for port in range(1000, 1040)]
    assert {(out, Ether(frame)[IPv6].dst) for out, frame in taken} \
        == {("out1", FAR1), ("out2", FAR2)}
    assert [path["weight"] for path in bench.entry(prefix)["paths"]] == weights


def test_a_sid_is_added_changed_and_removed(bench, change):
    sid, packet = "5f00:0:99::1/128", tunneled("5f00:0:99::1", FAR1)
    change(f"route add {sid} encap seg6local action End dev out1")
    bench.wait_accelerated(sid)
    change(f"route replace {sid} encap seg6local action End.T table 40 dev out1")
    wait_for(lambda: bench.entry(sid)["behavior"] == "End.T")
    with counted(bench.router, sid):
        assert bench.way_out(packet) == "out2"
    change(f"route replace {sid} encap seg6 mode encap segs {FAR2} dev out1")
    wait_for(lambda: "paths" in (bench.entry(sid) or {}))
    change(f"route del {sid}")
    wait_for(lambda: not bench.entry(sid))
    assert Ether(bench.forward(packet)[1])[IPv6].dst == "5f00:0:99::1"


@pytest.mark.parametrize("compat", [1, 0], ids=["compat", "no-compat"])
def test_routes_follow_their_next_hop_object(bench, change, compat):
    prefix, packet = "10.8.0.0/16", plain("10.8.0.1")
    bench.router.sysctl(f"net.ipv4.nexthop_compat_mode={compat}")
    change("nexthop add id 50 encap seg6 mode encap segs 5f00:1::50 via fe80::2 dev out1")
    change(f"route add {prefix} nhid 50")
    bench.wait_accelerated(prefix)
    change("nexthop replace id 50 encap seg6 mode encap segs 5f00:2::50 via fe80::2 dev out2")
    wait_for(lambda: bench.entry(prefix)["paths"][0]["segments"] == ["5f00:2::50"])
    with counted(bench.router, prefix):
        assert bench.way_out(packet) == "out2"
    # The kernel removes the route too, and does not say so.
    change("nexthop del id 50")
    wait_for(lambda: "::50" not in str(show(bench.router, "policies")))


def test_a_next_hop_follows_its_route(bench, change):
    case = IMPORTED["End.X-recursive"]
    change(f"route add {FAR2} via 2001:db8:2::2", f"route del {FAR2}")
    wait_for(lambda: bench.entry(case.prefix)["nexthops"][0]["dev"] == "out1")
    with counted(bench.router, case.prefix):
        assert bench.way_out(case.packet) == "out1"


def test_a_first_segment_leaked_into_the_vrf(bench, change):
    case = IMPORTED["encap-object-IPv4-VRF"]
    change(f"route add {FAR1} via 2001:db8:3::2 dev out2 vrf red", f"route del {FAR1} vrf red")
    bench.wait_declined(case.prefix, "its own route")
    assert bench.way_out(case.packet, "ce0") == "out2"
    change(f"route replace {FAR1} via 2001:db8:2::2 dev out1 vrf red")
    bench.wait_accelerated(case.prefix)
    assert_like_the_kernel(bench, case)


def source_of(bench, case):
    return Ether(bench.forward(case.packet, case.port)[1])[IPv6].src


def test_the_tunnel_source_is_followed(bench, change):
    ours, kernels = IMPORTED["encap-IPv6"], DECLINED["MTU"]
    for tunnel_source, expected in ("2001:db8::2",) * 2, ("::", "2001:db8:2::1"):
        change(f"sr tunsrc set {tunnel_source}", f"sr tunsrc set {SOURCE}")
        wait_for(lambda: source_of(bench, ours) == source_of(bench, kernels) == expected)
        assert bench.entry(ours.prefix)["accelerated"]
    change("addr add 2001:db8:2::3/64 dev out1", "addr del 2001:db8:2::3/64 dev out1")
    bench.wait_declined(ours.prefix, "ip sr tunsrc set")


def test_a_rule_leaves_what_it_can_divert_to_the_kernel(bench, change):
    diverted, untouched = IMPORTED["End"], IMPORTED["End.T"]
    wait_for(lambda: bench.entry(diverted.prefix)["accelerated"])
    bench.router.run(f"ip -6 rule add priority 100 to {FAR1} lookup 40")
    try:
        bench.wait_declined(diverted.prefix, "IPv6 policy rule 100")
        bench.wait_declined(IMPORTED["encap-IPv4"].prefix, "IPv6 policy rule 100")
        assert bench.way_out(diverted.packet) == "out2"
        assert_like_the_kernel(bench, untouched)
    finally:
        bench.router.run("ip -6 rule del priority 100")
    bench.wait_accelerated(diverted.prefix)


@pytest.mark.parametrize("selector, reason", [
    ("iif lo", None), ("oif out1", None), ("to 10.77.0.0/16", None), ("iif ce0", None),
    ("iif in0", "rule 200"), ("fwmark 1", "rule 200"), ("not to 10.77.0.0/16", "rule 200")])
def test_which_rules_matter(bench, change, selector, reason):
    case, witness = IMPORTED["encap-IPv4"], IMPORTED["encap.red"]
    bench.wait_accelerated(witness.prefix)
    change(f"rule add priority 200 {selector} lookup 41", "rule del priority 200")
    change(f"rule add priority 201 to {witness.prefix} lookup 41", "rule del priority 201")
    bench.wait_declined(witness.prefix, "policy rule")
    if reason:
        bench.wait_declined(case.prefix, reason)
    else:
        assert bench.entry(case.prefix)["accelerated"]


def test_a_required_hmac_is_not_bypassed(bench):
    prefix = IMPORTED["End"].prefix
    bench.router.sysctl("net.ipv6.conf.in0.seg6_require_hmac=1")
    try:
        bench.wait_declined(prefix, "in0 requires an HMAC")
    finally:
        bench.router.sysctl("net.ipv6.conf.in0.seg6_require_hmac=0")
    bench.wait_accelerated(prefix)


def test_the_configuration_wins_with_a_warning(bench):
    router, sid, steer = bench.router, IMPORTED["End"], IMPORTED["encap-IPv4"]
    router.reload(configuration(bench.mode, f"""
        source-address {SOURCE}
        sid 5f00:b::1 End.T table 40
        policy own segments {FAR2}
        steer {steer.prefix} policy own"""))
    try:
        for case in sid, steer:
            bench.wait_declined(case.prefix, "the configuration")
            assert bench.way_out(case.packet) == "out2"
            assert router.log().count(f"{case.prefix} in table 254 is overridden") == 1
    finally:
        router.reload(configuration(bench.mode))
    for case in sid, steer:
        bench.wait_accelerated(case.prefix)
        assert_like_the_kernel(bench, case)


def test_a_reload_turns_the_import_off_and_on(bench):
    case = IMPORTED["encap-IPv6"]
    bench.router.reload(configuration(bench.mode).replace("import kernel-srv6", ""))
    try:
        assert show(bench.router, "sids") == show(bench.router, "policies") == []
        assert bench.forward(case.packet) == bench.kernels[case.prefix]
    finally:
        bench.router.reload(configuration(bench.mode))
    assert_like_the_kernel(bench, case)


@pytest.mark.parametrize("bench", ["tc"], indirect=True)
def test_a_restart_finds_what_changed_meanwhile(bench, change):
    gone, kept = IMPORTED["End.T"], IMPORTED["encap-IPv4"]
    bench.forward(kept.packet)
    before = bench.entry(kept.prefix)
    bench.router.stop()
    change(f"route del {gone.prefix}", f"route add {gone.prefix} {gone.route}")
    bench.router.start()
    assert not bench.entry(gone.prefix)
    assert bench.entry(kept.prefix) == before
    assert_like_the_kernel(bench, kept)
