"""Random upsets on the network of examples/lab, under unicast and multicast traffic.

CHAOS_SEED chooses them, and CHAOS_SECONDS says for how long. One router's daemon is never
restarted, so that what it leaks adds up.
"""

import collections
import contextlib
import os
import random
import re
import signal
import time
from pathlib import Path

from harness import SRV6D, Flow, wait_for
from harness.paths import SRV6D_OTHER_LAYOUT

SEED = int(os.environ.get("CHAOS_SEED", 1))
SECONDS = float(os.environ.get("CHAOS_SECONDS", 8))
UPSETS_IN_A_ROUND = 8
# The allocator may keep a few more pages than it did at the first measurement.
MEMORY_SLACK_KB = 512

# The customer's traffic goes by r1, r3 and r4, so the links of r2 can break without loss.
BUSY_LINKS = [("r1", "r3"), ("r3", "r4")]
SPARE_LINKS = [("r1", "r2"), ("r2", "r4")]
COUNTERS = {"packets", "bytes", "icmp_errors", "latest_error"}


def without_counters(value):
    if isinstance(value, dict):
        return {key: without_counters(item) for key, item in value.items() if key not in COUNTERS}
    if isinstance(value, list):
        return sorted(map(without_counters, value), key=repr)
    return value


class Chaos:
    def __init__(self, lab):
        self.lab = lab
        self.random = random.Random(SEED)
        self.configs = lab.example("lab")
        self.routers = list(self.configs)
        self.survivor = lab[self.random.choice(["r1", "r3", "r4"])]
        self.done = collections.Counter()
        self.datagrams = 0
        lab.start(self.configs)
        self.wait_converged()

    def wait_converged(self):
        for router in self.routers:
            for other in self.routers:
                wait_for(lambda: router.ip_json(f"-6 route show 5f00:0:{other.name[1]}::/48"),
                         f"{router.name} to have a route to {other.name}")
            wait_for(lambda: [neighbor["state"] for neighbor in router.json("isis neighbors")]
                     == ["up", "up"], f"the adjacencies of {router.name}")
        for address in "10.2.0.2", "fd00:2::2", "10.3.0.2":
            self.lab["h1"].wait_ping(address)

    @contextlib.contextmanager
    def traffic(self):
        """No datagram may be lost or doubled during the `with` block."""
        h1, h2, h3 = (self.lab[name] for name in ("h1", "h2", "h3"))
        flows = [Flow(h1, h2, "10.2.0.2", rate=500), Flow(h2, h1, "fd00:1::2", rate=500),
                 Flow(h1, [h2, h3], "239.1.1.1", rate=500)]
        with flows[0], flows[1], flows[2]:
            yield
        for flow in flows:
            flow.assert_intact()
            self.datagrams += flow.sent

    def do(self, upset, *subjects):
        print(time.strftime("%T"), upset.__name__, *subjects, flush=True)
        self.done[upset.__name__] += 1
        upset(self, *subjects)

    # Upsets of a daemon's life

    def restart(self, router):
        router.restart()

    def kill(self, router):
        router.restart(signum=signal.SIGKILL)

    def kill_while_starting(self, router):
        router.kill()
        router.start(wait=False)
        time.sleep(self.random.uniform(0, 0.5))  # the moment is the point
        router.restart(signum=signal.SIGKILL)

    def upgrade(self, router):
        router.stop()
        router.start(program=SRV6D_OTHER_LAYOUT)

    def damage_saved_state(self, router):
        router.kill()
        saved = router.run_dir / "isis.state"
        saved.write_bytes(self.random.randbytes(saved.stat().st_size))
        router.start()
        assert "setting it aside" in router.log()

    def detach(self, router):
        router.ctl("detach")
        router.daemon.wait()
        router.start()

    # Upsets of a running daemon

    def extended(self, router, count):
        """The router's configuration, with more of everything."""
        own, lines = f"5f00:0:{router.name[1]}", [self.configs[router]]
        for n in self.random.sample(range(0x100, 0x1000), count):
            lines += [f"sid {own}:d{n:x}:: End.DT46 table {100 + n % 4}",
                      f"policy p{n} segments 5f00:0:2::,5f00:0:9:{n:x}::",
                      f"steer 172.{16 + (n >> 8)}.{n & 255}.0/24 table 10 policy p{n}",
                      f"source-sid 5f00:0:9:{n:x}:: Src.DT46 table 10",
                      f"mroute ff3e::{n:x} table 10 replicate 5f00:0:9:f000:: "
                      f"source-sid {own}:c{n:x}::"]
        if router.name != "r2":
            lines.append(f"branch {own}:f000:: to 5f00:0:2:f000::")
        return "\n".join(lines)

    def reload(self, router, most=False):
        router.reload(self.extended(router, 200 if most else self.random.choice([1, 20, 200])))
        router.reload(self.configs[router])

    def reload_by_signal(self, router):
        before = router.json("status")["reloads"]
        router.daemon.send_signal(signal.SIGHUP)
        wait_for(lambda: router.json("status")["reloads"] > before, "the reload")

    def bad_reload(self, router):
        mistake = self.random.choice(["steer 10.9.0.0/16 policy nowhere", "locater x 5f00:9::/48",
                                      "mroute 239.9.9.9 table 10 dev nothing"])
        assert router.reload(f"{self.extended(router, 20)}\n{mistake}", check=False).returncode == 1
        router.configure(self.configs[router])

    def grow_table(self, router):
        def routes():
            return len(router.json("show routes table 10"))

        before = routes()
        prefixes = [f"fd77:{n:x}::/48" for n in self.random.sample(range(1, 0x10000), 1000)]
        router.ip(*(f"route add blackhole {prefix} table 10" for prefix in prefixes))
        wait_for(lambda: routes() == before + len(prefixes), "the routes to reach the maps")
        router.ip(*(f"route del blackhole {prefix} table 10" for prefix in prefixes))
        wait_for(lambda: routes() == before, "the routes to leave the maps")

    def second_daemon(self, router):
        assert router.run(SRV6D, "-c", router.config_path, check=False).returncode == 1

    def rude_clients(self, router):
        with router.connect() as half, router.connect() as deaf, router.connect() as garbled:
            half.send(b'{"command": "sho')
            deaf.send(b'{"command": "trace"}\n')
            garbled.send(self.random.randbytes(1000) + b"\n")
            router.ctl("status")

    def flush_neighbors(self, router):
        router.ip("neigh flush all")

    # Upsets of a link, done at the end that is in `router`

    def flap(self, router, peer):
        router.ip(f"link set to-{peer.name} down")
        router.ip(f"link set to-{peer.name} up", self.address_command(router, peer))

    def rename(self, router, peer):
        router.ip(f"link set to-{peer.name} down", f"link set to-{peer.name} name other")
        router.ctl("status")
        router.ip(f"link set other name to-{peer.name}")
        self.flap(router, peer)

    def recreate(self, router, peer):
        router.ip(f"link del to-{peer.name}")
        self.lab.link(router, peer, names=(f"to-{peer.name}", f"to-{router.name}"), mtu=1600)
        router.ip(self.address_command(router, peer))
        peer.ip(self.address_command(peer, router))

    def change_mac(self, router, peer):
        # The kernel tells the neighbors only if asked to; otherwise they notice in half a minute.
        router.sysctl(f"net.ipv6.conf.to-{peer.name}.ndisc_notify=1")
        router.ip(f"link set to-{peer.name} address 02:{self.random.randbytes(5).hex(':')}")

    def change_mtu(self, router, peer):
        router.ip(f"link set to-{peer.name} mtu {self.random.randrange(1300, 1600)}")
        router.ctl("status")
        router.ip(f"link set to-{peer.name} mtu 1600")

    @staticmethod
    def address_command(router, peer):
        link = "".join(sorted([router.name[1], peer.name[1]]))
        return f"addr replace 2001:db8:{link}::{router.name[1]}/64 dev to-{peer.name}"

    RESTARTS = [restart, kill, kill_while_starting, upgrade]
    FRESH_STARTS = [damage_saved_state, detach]
    IN_PLACE = [reload, reload_by_signal, bad_reload, grow_table, second_daemon, rude_clients,
                flush_neighbors]
    OF_LINKS = [flap, rename, recreate, change_mac, change_mtu]

    def mortal(self):
        return self.random.choice([each for each in self.routers if each is not self.survivor])

    def ends(self, links):
        return [self.lab[name] for name in self.random.sample(self.random.choice(links), 2)]

    def harmless_upset(self):
        upset = self.random.choice(self.RESTARTS + self.IN_PLACE + self.OF_LINKS)
        if upset in self.OF_LINKS:
            self.do(upset, *self.ends(SPARE_LINKS))
        else:
            self.do(upset, self.mortal() if upset in self.RESTARTS
                    else self.random.choice([self.survivor, *self.routers]))

    def outage(self):
        """Loses traffic by its nature. The network must recover by itself."""
        upset = self.random.choice(self.FRESH_STARTS + self.OF_LINKS)
        self.do(upset, *(self.ends(BUSY_LINKS) if upset in self.OF_LINKS else [self.mortal()]))
        self.wait_settled()

    def warm_up(self):
        """Each upset once, so that a short run has them all, and the survivor is full-grown."""
        with self.traffic():
            self.do(Chaos.reload, self.survivor, True)
            for upset in self.IN_PLACE:
                self.do(upset, self.survivor)
            for upset in self.RESTARTS:
                self.do(upset, self.mortal())
            for upset in self.OF_LINKS:
                self.do(upset, *self.ends(SPARE_LINKS))
        for upset in self.FRESH_STARTS:
            self.do(upset, self.mortal())
        self.wait_settled()

    def wait_settled(self):
        """Until every locator's route is the shortest again."""
        self.wait_converged()
        for a, b in BUSY_LINKS + SPARE_LINKS:
            for near, far in (a, b), (b, a):
                wait_for(lambda: self.lab[near].ip_json(f"-6 route show 5f00:0:{far[1]}::/48")[0]
                         ["dev"] == f"to-{far}", f"{near} to reach {far} directly")
                self.lab[near].wait_ping(f"2001:db8::{far[1]}")

    def maps(self, router):
        """All that `show` reads from the maps, but for counters and what neighbors come and go."""
        return {what: without_counters(router.json("show", what))
                for what in ("interfaces", "sids", "routes", "policies", "mroutes")}

    def resources(self):
        process = Path("/proc", str(self.survivor.daemon.pid))
        return {
            "memory": int(re.search(r"RssAnon:\s*(\d+)", (process / "status").read_text())[1]),
            "descriptors": len(list((process / "fd").iterdir())),
        }

    def slots(self):
        return self.survivor.tables("used")


def steady(measure):
    """A measurement, once it has stayed the same for a second: freed slots are reused late."""
    latest = collections.deque(maxlen=5)
    wait_for(lambda: latest.append(measure()) or list(latest) == [latest[0]] * 5,
             "a steady measurement", interval=0.25)
    return latest[0]


def wait_equal(measure, expected, what):
    with contextlib.suppress(AssertionError):
        wait_for(lambda: measure() == expected)
    assert measure() == expected, f"waited for {what}"


def test_chaos(lab):
    assert SRV6D_OTHER_LAYOUT.exists(), "run `make other-layout` first, as `make test` does"
    chaos = Chaos(lab)
    chaos.warm_up()
    before = steady(chaos.resources)

    end = time.monotonic() + SECONDS
    while time.monotonic() < end:
        with chaos.traffic():
            for _ in range(UPSETS_IN_A_ROUND):
                chaos.harmless_upset()
        chaos.outage()

    worn = steady(lambda: {router: chaos.maps(router) for router in chaos.routers})
    after, slots = steady(lambda: (chaos.resources(), chaos.slots()))
    print(f"seed {SEED}: {chaos.done.total()} upsets, {chaos.datagrams} datagrams; "
          f"{chaos.survivor.name} before {before}, after {after}, slots {slots}")
    assert after["memory"] <= before["memory"] + MEMORY_SLACK_KB
    assert after["descriptors"] <= before["descriptors"]

    # Slots depend on interface numbers and neighbors, which have changed; so ask a new daemon.
    chaos.survivor.restart()
    wait_equal(lambda: {name: (slots[name], fresh) for name, fresh in chaos.slots().items()
                        if slots[name] > fresh}, {}, "a new daemon to need as many slots")

    for router in chaos.routers:
        router.ctl("detach")
        router.daemon.wait()
    lab.start(chaos.configs)
    chaos.wait_settled()
    for router in chaos.routers:
        wait_equal(lambda: chaos.maps(router), worn[router], f"the same maps on {router.name}")
